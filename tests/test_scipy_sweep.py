"""A sample of tests/benchmarks/continuous_sweep.py."""

import pytest
from scipy_sweep import CASES, IMPROPER, TRIALS, frozen

import labhelpers as lh

# Poles, kinks, jumps, bounded and one-sided supports, and tails of every weight.
NAMES = """alpha arcsine burr cauchy crystalball dgamma dweibull gompertz
johnsonsb kappa3 laplace_asymmetric levy_l loglaplace lomax powerlaw rdist
semicircular trapezoid truncpareto vonmises_line weibull_max wrapcauchy"""
CHOSEN = [case for case in CASES if CASES[case][0] in NAMES.split()]


@pytest.mark.sweep
@pytest.mark.parametrize("trial", TRIALS)
@pytest.mark.parametrize("case", CHOSEN)
def test_a_distribution_of_scipys(case, trial):
    trial(frozen(case))


@pytest.mark.parametrize("trial", TRIALS)
def test_a_density_that_repeats_for_ever_is_refused(trial):
    with pytest.raises(lh.EnvelopeError, match="integra"):
        trial(frozen(IMPROPER))
