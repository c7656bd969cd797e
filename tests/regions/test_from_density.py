import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from region_cases import CASES, Lobes, Mixture, N, U, mass
from scipy import stats

from labhelpers.regions import exact_hdi
from labhelpers.target.density import Target


def close_to(intervals):
    return pytest.approx(np.array(intervals, dtype=float), abs=1e-6, rel=0)


@pytest.mark.parametrize("name", CASES)
def test_end_points_and_mass(name):
    dist, prob, intervals = CASES[name]
    region = exact_hdi(dist if hasattr(dist, "logpdf") else dist.pdf, prob)
    assert region.intervals == close_to(intervals)
    assert mass(dist, region) == pytest.approx(prob, abs=1e-6)


@pytest.mark.parametrize(
    ("prob", "pieces", "length"),
    [
        (0.6, 4, 3.1257036),
        (0.9, 8, 8.4105537),
        (0.95, 10, 11.1274023),
        (0.99, 14, 17.5408878),
    ],
)
def test_lobes(prob, pieces, length):
    region = exact_hdi(Lobes().pdf, prob)
    assert len(region.intervals) == pieces
    assert region.length == pytest.approx(length, abs=1e-6)


def test_gaps_far_narrower_than_any_grid():
    region = exact_hdi(Lobes().pdf, 1 - 1e-6)
    assert not region.contains(np.arange(-10, 11) * np.pi / 2).any()
    assert 1 - mass(Lobes(), region) == pytest.approx(1e-6, abs=1e-9)


def test_height_and_curve_are_normalised():
    region = exact_hdi(Target(logpdf=lambda x: -5000 - x**2 / 2))
    x, density = region.curve
    assert region.height == pytest.approx(N.pdf(N.ppf(0.975)))
    assert density == pytest.approx(N.pdf(x))
    assert x[0] < -3 < 3 < x[-1]


@pytest.mark.parametrize("prob", [1e-3, 0.5, 0.999999])
def test_any_probability(prob):
    half = N.ppf((1 + prob) / 2)
    assert exact_hdi(N(), prob).intervals == close_to([[-half, half]])


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("dist", "prob", "intervals"),
    [
        (U(2, 4), 0.5, [[3, 5]]),
        (Mixture((1, U()), (1, U(2, 1))), 0.8, [[0.1, 0.9], [2.1, 2.9]]),
        (Mixture((1, U()), (1, U(2, 2))), 0.75, [[0, 1], [2.5, 3.5]]),
        (Mixture((1, U()), (1, U(2, 2))), 0.5, [[0, 1]]),
        (Mixture((1, U()), (1, U(0, 4))), 0.75, [[0, 2]]),
        (stats.trapezoid(0.25, 0.75), 0.5, [[0.3125, 0.6875]]),
    ],
)
def test_plateaus_are_shared_evenly(dist, prob, intervals):
    assert exact_hdi(dist.pdf, prob).intervals == close_to(intervals)


def test_rounding_does_not_shred_a_plateau():
    target = Target(lambda x: np.sin(x) ** 2 + np.cos(x) ** 2, support=(0, 10))
    assert exact_hdi(target, 0.8).intervals == close_to([[1, 9]])


def test_scalar_function_with_a_jump():
    region = exact_hdi(lambda x: math.exp(x) if x < 2 else 0.0)
    assert region.intervals == close_to([[2 + math.log(0.05), 2]])


def test_far_tail_and_new_style_distribution():
    tail = Target(logpdf=lambda x: -(x**2) / 2, support=(38, np.inf))
    end = stats.truncnorm(38, np.inf).ppf(0.95)
    assert exact_hdi(tail).intervals == close_to([[38, end]])
    assert exact_hdi(stats.Normal()).intervals == close_to([N.interval(0.95)])


def test_bad_arguments():
    with pytest.raises(ValueError, match="prob"):
        exact_hdi(N(), 95)
    with pytest.raises(TypeError, match="target"):
        exact_hdi([1.0, 2.0])


@pytest.mark.slow
@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    shift=st.floats(-100, 100),
    log_scale=st.floats(-6, 6),
    sign=st.sampled_from([1, -1]),
    prob=st.floats(0.1, 0.99),
)
def test_region_moves_with_the_density(shift, log_scale, sign, prob):
    def pdf(x):
        return np.exp(-(x**2) / 2) + 2 * np.exp(-2 * (x - 4) ** 2)

    scale = sign * 10**log_scale
    moved = exact_hdi(lambda x: pdf(x / scale - shift), prob)
    back = np.sort(moved.intervals / scale - shift, None).reshape(-1, 2)
    assert back == close_to(exact_hdi(pdf, prob).intervals)
