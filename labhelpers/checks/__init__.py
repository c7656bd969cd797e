"""Checks of a student's answer that judge what it does, not how it is written.

Each returns None, or raises AssertionError with what was seen and the likely cause.
"""

from labhelpers.checks.envelopes import check_envelope, check_proposal
from labhelpers.checks.results import check_estimate, check_region, check_value
from labhelpers.checks.running import run
from labhelpers.checks.samplers import check_rejection, check_sampler

__all__ = [
    "check_envelope",
    "check_estimate",
    "check_proposal",
    "check_region",
    "check_rejection",
    "check_sampler",
    "check_value",
    "run",
]
