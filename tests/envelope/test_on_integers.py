import math

import numpy as np
import pytest
from distribution_asserts import assert_binomial, assert_follows_integers
from scipy import special, stats
from scipy.stats._distr_params import distdiscrete

import labhelpers as lh
from labhelpers import Target

POISSON, GEOMETRIC = stats.poisson(3), stats.geom(0.25, loc=-1)
POISSON_M = math.exp(-3) * 3**4 / 24 / (0.25 * 0.75**4)
FROM_0, FROM_1, FAR = (0, np.inf), (1, np.inf), 10**12
SPARSE = stats.rv_discrete(values=([1, 1000, 123_457], [0.2, 0.3, 0.5]))


def test_poisson_under_a_geometric():
    envelope = lh.find_envelope(POISSON, GEOMETRIC)
    assert (round(envelope.M, 6), envelope.argmax) == (2.124248, 4)
    draws = lh.rejection_sample(POISSON, envelope, 50_000, rng=0, keep_proposals=True)
    assert_follows_integers(draws.samples, POISSON)
    assert_follows_integers(draws.candidates, GEOMETRIC)
    assert_binomial(50_000, draws.n_proposed, envelope.acceptance_rate)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "form",
    [
        {"pmf": lambda k: 3**k / special.factorial(k)},
        {"pmf": lambda k: 3**k / math.factorial(k)},
        {"pmf": lambda k: math.prod(3 / i for i in range(1, k + 1))},
        {"pmf": lambda k: np.prod(3 / np.arange(1, k + 1))},
        {"pmf": lambda k: 3**k / special.factorial(k, exact=True)},
        {"logpmf": lambda k: k * math.log(3) - math.log(math.factorial(k))},
        {"logpmf": lambda k: k * np.log(3) - special.gammaln(k + 1)},
    ],
)
def test_however_the_mass_function_is_written(form):
    target = Target(**form, support=FROM_0)
    assert pytest.approx(math.exp(3), rel=1e-12) == target.Z
    assert pytest.approx(POISSON_M * target.Z) == lh.find_envelope(target, GEOMETRIC).M
    # This proposal reaches numbers whose factorial could never be computed.
    draws = lh.rejection_sample(target, stats.zipf(1.5, loc=-1), 5000, rng=0)
    assert_follows_integers(draws.samples, POISSON)


@pytest.mark.parametrize(
    ("target", "proposal", "M", "argmax"),
    [
        (
            Target(pmf=lambda k: [1, 2, 7][k], support=(0, 2)),
            stats.randint(0, 3),
            21,
            2,
        ),
        (POISSON, POISSON, 1, 3),
        (POISSON, stats.poisson(4), math.e, 0),
        (stats.Binomial(n=5, p=0.5), stats.Binomial(n=5, p=0.4), 1.25**5, 5),
        (stats.poisson(3, -FAR), stats.geom(0.25, -1 - FAR), POISSON_M, 4 - FAR),
        (
            Target(logpmf=lambda k: -((k - FAR) ** 2) / 8),
            stats.dlaplace(0.6, loc=FAR),
            math.exp(1.2 - 0.5) / math.tanh(0.3),
            FAR + 2,
        ),
        (stats.geom(1e-9), stats.geom(5e-10), 2, 1),
        (SPARSE, stats.randint(0, 10**6), 5e5, 123_457),
        (stats.yulesimon(1), stats.zipf(2), np.pi**2 / 6, np.inf),
        (
            Target(pmf=lambda k: k / (k + 1) / 2**k, support=FROM_1),
            stats.geom(0.5),
            1,
            np.inf,
        ),
        (Target(pmf=lambda k: k % 2 / 3**k, support=FROM_1), stats.geom(0.5), 2 / 3, 1),
    ],
)
def test_the_bound_is_tight_and_errs_upward(target, proposal, M, argmax):
    envelope = lh.find_envelope(target, proposal)
    assert M <= envelope.M <= M * (1 + 1e-5)
    assert envelope.argmax == argmax


def test_rounding_in_a_very_wide_target_does_not_break_the_envelope():
    target = stats.poisson(1e9)
    draws = lh.rejection_sample(target, stats.dlaplace(3e-5, loc=10**9), 10**5, rng=0)
    assert_follows_integers(draws.samples, target)


@pytest.mark.parametrize(
    ("target", "proposal"),
    [
        (stats.geom(0.3), stats.poisson(5)),
        (POISSON, stats.poisson(2.999)),
        (stats.nbinom(2, 0.3), stats.geom(0.3, loc=-1)),
        (stats.zipf(2), stats.zipf(2.01)),
        (stats.dlaplace(1), stats.skellam(5, 5)),
        (Target(pmf=lambda k: np.log(k + 1) / 2**k, support=FROM_1), stats.geom(0.5)),
        (Target(pmf=lambda k: k % 2 * k / 2**k, support=FROM_1), stats.geom(0.5)),
        (
            Target(pmf=lambda k: 3**k / math.factorial(k), support=FROM_0),
            stats.poisson(2.9),
        ),
    ],
)
def test_a_tail_that_is_too_light_is_refused(target, proposal):
    with pytest.raises(lh.EnvelopeError, match="tails are too light"):
        lh.find_envelope(target, proposal)


@pytest.mark.parametrize("M", [None, 100])
@pytest.mark.parametrize(
    ("target", "proposal", "missed"),
    [
        (POISSON, stats.geom(0.25), 0),
        (stats.binom(20, 0.3), stats.randint(0, 20), 20),
        (stats.binom(2, 0.5), stats.rv_discrete(values=([0, 2], [0.5, 0.5])), 1),
    ],
)
def test_an_integer_that_is_never_proposed_is_named(target, proposal, missed, M):
    with pytest.raises(lh.EnvelopeError, match=f"never proposes x = {missed},"):
        lh.rejection_sample(target, proposal, 10, M=M)


def test_a_given_bound_that_is_too_low_is_caught():
    with pytest.raises(lh.EnvelopeError, match=r"x = [34]\b"):
        lh.rejection_sample(POISSON, GEOMETRIC, 1000, M=2, rng=0)


def test_tuning():
    def family(p):
        return stats.geom(p, loc=-1)

    envelope = lh.tune_envelope(POISSON, family, {"p": (0, 1)})
    assert envelope.params["p"] == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize("M", [None, 3])
def test_discrete_and_continuous_do_not_mix(M):
    with pytest.raises(TypeError, match=r"is discrete, .* is continuous"):
        lh.rejection_sample(POISSON, stats.expon(), 10, M=M)
    for density in stats.expon(), POISSON.pmf:
        with pytest.raises(TypeError, match=r"is discrete, .*Target\(pmf="):
            lh.rejection_sample(density, GEOMETRIC, 10, M=M)


@pytest.mark.parametrize(
    "dist", [SPARSE, stats.poisson(1e6), stats.geom(1e-8), stats.randint(3, 4)]
)
def test_automatic_envelope(dist):
    envelope = lh.auto_envelope(dist)
    assert envelope.acceptance_rate > 0.98
    assert_follows_integers(
        lh.rejection_sample(dist, envelope, 20_000, rng=0).samples, dist
    )


@pytest.mark.parametrize(("name", "shapes"), distdiscrete)
def test_scipys_distributions_from_the_bare_log_mass(name, shapes):
    dist = getattr(stats, name)(*shapes)
    target = Target(logpmf=dist.logpmf, support=dist.support())
    assert pytest.approx(1, rel=1e-6) == target.Z
    draws = lh.rejection_sample(target, lh.auto_envelope(target), 10_000, rng=0)
    assert_follows_integers(draws.samples, dist)
    assert pytest.approx(1, rel=1e-5) == lh.find_envelope(target, dist).M
