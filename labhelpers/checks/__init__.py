"""Checks of a student's answer that judge what it does, not how it is written.

Each returns None, or raises AssertionError with what was seen, and with the cause if
that has been shown. Read `samplers.py` first. It records a run with `tape.py`, reads
the acceptance rule off it with `following.py`, judges that in `rules.py`, and tests the
draws with `evidence.py`. `estimators.py` and `weights.py` do the like for an estimate.
`working.py` records the value of each expression in an answer that has failed, and
`repairs.py` tries the small edits of `edits.py` on it.
"""

from labhelpers.checks.envelopes import check_envelope
from labhelpers.checks.estimators import check_estimate
from labhelpers.checks.exhibits import known_mistake, offer
from labhelpers.checks.functions import check_function, names_inputs
from labhelpers.checks.proposals import check_proposal
from labhelpers.checks.results import check_region, check_value
from labhelpers.checks.running import as_numbers, as_pair, run
from labhelpers.checks.samplers import check_rejection, check_sampler

__all__ = [
    "as_numbers",
    "as_pair",
    "check_envelope",
    "check_estimate",
    "check_function",
    "check_proposal",
    "check_region",
    "check_rejection",
    "check_sampler",
    "check_value",
    "known_mistake",
    "names_inputs",
    "offer",
    "run",
]
