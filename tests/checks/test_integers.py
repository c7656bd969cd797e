import numpy as np
import pytest
from scipy import stats

import labhelpers as lh
from labhelpers import checks
from labhelpers.checks.integers import IntegerEvidence

POISSON, GEOMETRIC = stats.poisson(3), stats.geom(0.25, loc=-1)


def by_rejection(size, rng, propose=GEOMETRIC.rvs, M=2.125):
    k = propose(8 * size, rng)
    return k[rng.random(len(k)) * M * GEOMETRIC.pmf(k) < POISSON.pmf(k)][:size]


def two_poissons(mean, n, rng):
    return rng.poisson(mean, n) + rng.poisson(mean, n)


def geometric(n, rng):
    return rng.geometric(0.25, n) - 1


@pytest.mark.parametrize(
    "dist",
    [POISSON, stats.bernoulli(1e-4), stats.poisson(3, loc=10**12), stats.randint(3, 4)],
)
def test_right_samplers_pass(dist):
    assert checks.check_sampler(lambda n, rng: dist.rvs(n, rng), dist) is None


def test_right_draws_become_uniform():
    """The false-alarm rates of all five tests rest on this."""
    x = POISSON.rvs(100_000, np.random.default_rng(0)).astype(float)
    assert stats.kstest(IntegerEvidence.of(x, POISSON.cdf).low, "uniform").pvalue > 1e-6


@pytest.mark.parametrize(
    ("sampler", "hint"),
    [
        (
            lambda n, rng: by_rejection(n, rng, geometric, M=1),
            "M = 1, and M must be at least 2.124",
        ),
        (geometric, "Every candidate is accepted"),
        (
            lambda n, rng: by_rejection(n, rng, lambda n, r: r.geometric(0.25, n)),
            "never below 1",
        ),
        (lambda n, rng: rng.poisson(3, n) + 1, r"poisson\(3, loc=1\)"),
        (lambda n, rng: rng.poisson(3, n) - 1, r"poisson\(3, loc=-1\)"),
        (lambda n, rng: rng.poisson(3.1, n), r"poisson\(3.1\)"),
        # Sums of two numbers cannot be followed, so the draws alone must tell.
        (lambda n, rng: two_poissons(1.5, n, rng) + 1, "1 too high"),
        (lambda n, rng: two_poissons(1.5, n, rng) - 1, "such as -1.*1 too low"),
        (lambda n, rng: two_poissons(1.55, n, rng), "are (below|above) .*should be"),
        (lambda n, rng: rng.gamma(3, size=n), "whole numbers"),
        (lambda n, rng: np.sort(rng.poisson(3, n)), "not independent"),
        (
            lambda n, rng: np.random.default_rng(1).poisson(3, n),
            "no number from the `rng`",
        ),
    ],
)
def test_wrong_samplers_are_told_why(sampler, hint):
    with pytest.raises(AssertionError, match=hint):
        checks.check_sampler(sampler, POISSON, proposal=GEOMETRIC)


def test_reseeding_is_seen_when_most_draws_are_equal_anyway():
    def reseeded(size, rng):
        return np.random.default_rng(1).binomial(1, 0.02, size)

    with pytest.raises(AssertionError, match="no number from the `rng`"):
        checks.check_sampler(reseeded, stats.bernoulli(0.02))


def test_the_draws_must_come_from_the_candidates():
    def ready_made(size, rng, propose):
        propose(100 * size, rng)
        return rng.poisson(3, size)

    checks.check_rejection(by_rejection, POISSON, GEOMETRIC, size=6000)
    with pytest.raises(AssertionError, match="must be a candidate"):
        checks.check_rejection(ready_made, POISSON, GEOMETRIC, size=6000)


def test_bounds_and_proposals():
    checks.check_envelope(POISSON, GEOMETRIC, 2.1242, slack=0.01)
    with pytest.raises(AssertionError, match="too small: near x = 4 "):
        checks.check_envelope(POISSON, GEOMETRIC, 2.1)
    checks.check_proposal(POISSON, GEOMETRIC, 0.47)
    for proposal, hint in [
        (stats.geom(0.1, loc=-1), "at best it accepts"),
        (stats.geom(0.25), "never proposes"),
        (stats.expon(), "is continuous"),
    ]:
        with pytest.raises(AssertionError, match=hint):
            checks.check_proposal(POISSON, proposal, 0.47)


def test_a_region_of_integers_includes_its_ends():
    checks.check_region([(0, 6)], POISSON, 0.95)
    with pytest.raises(AssertionError, match=r"holds 91\.7%"):
        checks.check_region([(1, 6)], POISSON, 0.95)


def test_an_exact_bound_for_vectors_passes_despite_the_search_margin():
    bowl = lh.Target(lambda x, y: 1 + x**2 + y**2, support=(-1, 1))
    square = [stats.uniform(-1, 2)] * 2
    checks.check_envelope(bowl, square, 12, slack=1e-3)
    with pytest.raises(AssertionError, match=r"too small: near x = \(-?1, -?1\)"):
        checks.check_envelope(bowl, square, 11.99)
    with pytest.raises(AssertionError, match="single numbers"):
        checks.check_proposal(bowl, stats.norm())
