import numpy as np
import pytest
from course_targets import DENSITIES, target
from distribution_asserts import (
    Z,
    assert_binomial,
    assert_follows,
    assert_independent,
    assert_mean,
)
from scipy import stats

import labhelpers as lh
from labhelpers.envelope import automatic

phi = stats.norm.pdf
FAR_APART = stats.Mixture([stats.Normal(), stats.Normal(mu=20)])


def draw(f, size, **options):
    return lh.rejection_sample(f, lh.auto_envelope(f), size, rng=0, **options)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "dist", [stats.norm(), stats.cauchy(), stats.expon(), stats.gamma(0.5), FAR_APART]
)
def test_two_million_draws_are_exact_into_the_tails(dist):
    n = 2_000_000
    u = dist.cdf(draw(dist, n).samples)
    assert_follows(u, "uniform")
    assert_independent(u)
    for tail in (1e-4, 1e-5):
        assert_binomial((u < tail).sum(), n, tail)
        assert_binomial((u > 1 - tail).sum(), n, tail)
    # Tail draws take the slow path, and must not gather anywhere in the order.
    assert_follows(np.flatnonzero(abs(u - 0.5) > 0.5 - 1e-4) / n, "uniform")


def test_draws_are_exact_when_the_squeeze_is_poor(monkeypatch):
    """With four slots most draws take the slow path, so a fault there would show."""
    monkeypatch.setattr(automatic, "SLOTS", 4)
    monkeypatch.setattr(automatic, "MARGIN", 0.5)
    draws = draw(stats.norm(), 500_000)
    assert draws.envelope.squeeze_rate < 0.5
    assert_follows(draws.samples, stats.norm.cdf)
    assert_independent(stats.norm.cdf(draws.samples))
    assert_binomial(500_000, draws.n_proposed, 1 / draws.envelope.M)


@pytest.mark.parametrize("name", DENSITIES)
def test_every_target_of_the_labs(name):
    f = target(name)
    draws = draw(f, 200_000)
    envelope = draws.envelope
    assert_follows(draws.samples, f.cdf)
    assert envelope.squeeze_rate > 0.985
    along = np.random.default_rng(0).random((5, len(envelope.upper)))
    heights = f.pdf(envelope.edges[:-1] + along * np.diff(envelope.edges)) / envelope.M
    assert (envelope.lower <= heights).all()
    assert (heights <= envelope.upper + 1e-280).all()  # a pdf has no digits below that


@pytest.mark.parametrize(
    "f",
    [
        stats.t(0.3),
        stats.lognorm(2),
        stats.uniform(-3, 1),
        stats.beta(0.5, 0.5),
        stats.norm(1e6, 1e-3),
        stats.norm(0, 1e-40),
        lh.Target(lambda x: phi(x) + phi(x, 1000, 3)),
        lh.Target(lambda x: 1.0 * (abs(x) < 1) + 3 * (abs(x - 5) < 0.1)),
        lh.Target(lambda x: phi(x) * (1.1 + np.sin(60 * x))),
        lh.Target(lambda x: np.sin(x) ** 2 / x**2),
        lh.Target(lambda x: (1 - np.cos(x)) / x**2),
        lh.Target(lambda x: np.exp(-x) / (1 + np.exp(-x)) ** 2),
    ],
)
def test_hard_shapes(f):
    assert_follows(draw(f, 200_000).samples, f.cdf)


def test_a_slice_far_in_the_tail():
    f = lh.Target(logpdf=stats.norm.logpdf, support=(100, 101))
    assert_mean(draw(f, 10**6).samples, 100.009998, rounding=5e-7)


def test_a_log_density_that_overflows():
    def log_f(v):
        return 50 * v - 45 * np.log(np.exp(v) + 0.5) - 2 * np.sqrt(0.5 + np.exp(v))

    samples = draw(lh.Target(logpdf=log_f), 10**6).samples
    assert_mean(samples, 3.46117, rounding=5e-6)
    assert_mean((samples - 3.46117) ** 2, 0.52039**2, rounding=6e-6)


def test_the_density_is_spared():
    evaluated = []
    f = lh.Target(lambda x: evaluated.append(np.size(x)) or phi(x))
    envelope = lh.auto_envelope(f)
    evaluated.clear()
    draws = lh.rejection_sample(f, envelope, 10**6, rng=0)
    expected = draws.n_proposed * (1 - envelope.squeeze_rate)
    assert abs(sum(evaluated) - expected) < Z * np.sqrt(expected)
    assert expected < 0.01 * 10**6


@pytest.mark.parametrize(("factor", "bound"), [(1.01, "envelope"), (0.99, "squeeze")])
def test_evaluated_points_are_checked_against_both_bounds(factor, bound):
    scale = [1.0]
    f = lh.Target(lambda x: phi(x) * scale[0])
    envelope = lh.auto_envelope(f)
    scale[0] = factor
    with pytest.raises(lh.EnvelopeError, match=f"automatic {bound} is broken at x = "):
        lh.rejection_sample(f, envelope, 10**5, rng=0)


def test_the_same_density_written_anew_keeps_the_squeeze():
    draws = lh.rejection_sample(phi, lh.auto_envelope(stats.norm()), 1000, rng=0)
    np.testing.assert_array_equal(draws.samples, draw(stats.norm(), 1000).samples)


def test_candidates_can_be_kept():
    draws = draw(stats.norm(), 50_000, keep_proposals=True)
    assert len(draws.candidates) == draws.n_proposed
    assert_follows(draws.samples, stats.norm.cdf)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (stats.beta(0.1, 0.1), "pole"),
        (lh.Target(lambda x: 1 / x, support=(0, 1)), "pole"),
        (lambda x: np.exp(-(x**2)) / abs(x - 1), "pole"),
        (lh.Target(lambda x: 1 / x, support=(1, np.inf)), "finite integral"),
        (lambda x: np.ones_like(x), "finite integral"),
    ],
)
def test_what_steps_cannot_cover_is_refused(f, message):
    with pytest.raises(lh.EnvelopeError, match=message):
        lh.auto_envelope(f)
