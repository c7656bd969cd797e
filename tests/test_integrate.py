import dataclasses
import math
import warnings

import numpy as np
import pytest
from scipy import stats

from labhelpers.integrate import mc_integrate

SIZE = 100_000
N, U = stats.norm(), stats.uniform()


def wiggle(x):
    return np.sin(np.cos(x) / x**3)


BOUNDED = {
    "sine": (np.sin, stats.uniform(0, np.pi), None, 2),
    "signed": (wiggle, stats.cauchy(), None, 0),
    "limits": (np.exp, N, (-1, 1), 2 * np.sinh(1)),
    "half line": (lambda x: np.exp(-x), stats.cauchy(), (0, np.inf), 1),
    "rare event": (N.pdf, N, (3, np.inf), N.sf(3)),
    "indicator": (lambda x: x < 0.3, U, None, 0.3),
    "steps": (lambda x: np.floor(x * 400), U, None, 199.5),
    "rare step": (lambda x: 1 + 100 * (x < 0.001), U, None, 1.1),
    "spike": (stats.norm(0.5, 0.001).pdf, U, None, 1),
    "wide proposal": (N.pdf, stats.norm(0, 300), None, 1),
    "huge": (lambda x: 1e300 * x, U, None, 5e299),
    "tiny": (lambda x: 1e-300 * x, U, None, 5e-301),
    "new style": (N.pdf, stats.Normal(mu=0, sigma=2), None, 1),
    "disc": (
        lambda v: (v**2).sum(axis=-1) < 1,
        stats.multivariate_normal([0, 0]),
        None,
        np.pi,
    ),
}


@pytest.mark.parametrize("name", BOUNDED)
def test_bounded_weights_are_right_and_quiet(name):
    f, proposal, limits, exact = BOUNDED[name]
    estimate = mc_integrate(f, proposal, SIZE, rng=0, limits=limits)
    assert estimate.reliable
    assert estimate.pareto_k < 0.5
    assert abs(estimate.value - exact) < 4 * estimate.std_error < np.inf


@pytest.mark.parametrize(
    ("f", "proposal"), [(lambda x: 1, U), (N.pdf, N), (stats.t(3).pdf, stats.t(3))]
)
def test_constant_weights_are_quiet(f, proposal):
    estimate = mc_integrate(f, proposal, 1000, rng=0)
    assert estimate.reliable
    assert estimate.value == pytest.approx(1, abs=1e-12)
    assert estimate.std_error < 1e-12


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x**-0.8,
        lambda x: -(x**-0.8),
        lambda x: 1e6 - x**-0.8,
        lambda x: np.sign(x - 0.5) * np.abs(x - 0.5) ** -0.8,
    ],
)
def test_infinite_variance_of_either_sign_is_flagged(f):
    with pytest.warns(UserWarning, match="variance looks infinite") as caught:
        estimate = mc_integrate(f, U, SIZE, rng=0)
    assert caught[0].filename == __file__
    assert not estimate.reliable
    assert "NOT reliable" in repr(estimate)
    # The standard error of k is (1 + k) / sqrt(length of the tail).
    assert estimate.pareto_k == pytest.approx(0.8, abs=4 * 1.8 / (3 * SIZE**0.5) ** 0.5)


def test_unbounded_weights_with_a_finite_variance_are_quiet():
    assert mc_integrate(lambda x: x**-0.2, U, SIZE, rng=0).reliable


@pytest.mark.slow
def test_lab_5_flags_the_normal_and_never_the_cauchy():
    seeds = range(60)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        flagged = [not mc_integrate(wiggle, N, SIZE, seed).reliable for seed in seeds]
    assert np.mean(flagged) >= 0.9
    assert all(mc_integrate(wiggle, stats.cauchy(), SIZE, s).reliable for s in seeds)


@pytest.mark.parametrize(
    ("size", "limits", "cause"),
    [
        (1, None, "too few draws"),
        (10, None, "too few draws"),
        (2000, (3, 4), "too few draws"),
        (2000, (10, 11), "every weight is zero"),
    ],
)
def test_too_little_evidence_is_flagged(size, limits, cause):
    with pytest.warns(UserWarning, match=cause):
        estimate = mc_integrate(np.cos, N, size, rng=0, limits=limits)
    assert not estimate.reliable
    assert "nan" in repr(estimate)


def test_standard_error_and_interval():
    estimate = mc_integrate(lambda x: x, U, SIZE, rng=0)
    assert estimate.std_error == pytest.approx((12 * SIZE) ** -0.5, rel=0.01)
    expected = stats.norm.interval(0.9, estimate.value, estimate.std_error)
    assert estimate.interval(0.9) == pytest.approx(expected)
    with pytest.raises(ValueError, match="prob"):
        estimate.interval(95)
    with pytest.raises(dataclasses.FrozenInstanceError):
        estimate.value = 0


def test_weights_follow_the_draws_and_vanish_outside_the_limits():
    estimate = mc_integrate(math.sqrt, N, 1000, rng=3, limits=(0, 1))
    x = estimate.points
    assert np.array_equal(x, N.rvs(1000, np.random.default_rng(3)))
    expected = np.where((x > 0) & (x < 1), np.sqrt(np.abs(x)) / N.pdf(x), 0)
    assert estimate.weights == pytest.approx(expected)
    assert estimate.value == pytest.approx(expected.mean())
    assert estimate.size == 1000


def test_limits_may_miss_the_support_by_rounding():
    proposal = stats.uniform(0.2, 0.9 - 0.2)
    assert proposal.support()[1] < 0.9
    estimate = mc_integrate(lambda x: 1, proposal, 100, rng=0, limits=(0.2, 0.9))
    assert estimate.value == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("changes", "error", "cause"),
    [
        ({"limits": (0, 2)}, ValueError, "beyond the support"),
        ({"limits": (-np.inf, 1)}, ValueError, "beyond the support"),
        ({"limits": (1, 0)}, ValueError, "limits"),
        ({"size": 0}, ValueError, "size"),
        ({"size": 10**15}, MemoryError, "size"),
        ({"f": N}, TypeError, "f must be a function"),
        ({"f": np.log, "proposal": N}, ValueError, "f is nan"),
        ({"f": math.log, "proposal": N}, ValueError, "f raises ValueError"),
        ({"proposal": stats.poisson(3)}, TypeError, "proposal"),
        (
            {"proposal": stats.multivariate_normal([0, 0]), "limits": (0, 1)},
            ValueError,
            "univariate",
        ),
    ],
)
def test_bad_arguments(changes, error, cause):
    with pytest.raises(error, match=cause):
        mc_integrate(**{"f": np.sin, "proposal": U, "size": 100, "rng": 0} | changes)
