"""Rejection sampling and Monte Carlo integration, for the labs of this course.

Examples
--------
>>> from scipy import stats
>>> import labhelpers as lh
>>> draws = lh.rejection_sample(stats.norm(), stats.cauchy(), 100_000, rng=1)
>>> lh.hdi(draws.samples, 0.95).intervals.round()
array([[-2.,  2.]])
"""

from importlib import import_module
from types import ModuleType

from labhelpers.envelope import (
    Envelope,
    StepEnvelope,
    auto_envelope,
    find_envelope,
    tune_envelope,
)
from labhelpers.errors import EnvelopeError, LowAcceptanceError
from labhelpers.integrate import Estimate, mc_integrate
from labhelpers.regions import Region, exact_hdi, hdi, quantile_interval
from labhelpers.sampler import Draws, rejection_sample
from labhelpers.target import Target

__version__ = "0.3.0"

__all__ = [
    "Draws",
    "Envelope",
    "EnvelopeError",
    "Estimate",
    "LowAcceptanceError",
    "Region",
    "StepEnvelope",
    "Target",
    "auto_envelope",
    "exact_hdi",
    "find_envelope",
    "hdi",
    "mc_integrate",
    "quantile_interval",
    "rejection_sample",
    "tune_envelope",
]


def __getattr__(name: str) -> ModuleType:
    """Import the modules that are slow to load, such as `plots`, on first use."""
    if name in {"checks", "lesson", "plots", "r_compat"}:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
