import numpy as np
import pytest
from distribution_asserts import assert_binomial, assert_follows, assert_mean
from scipy import optimize, special, stats

import labhelpers as lh
from labhelpers import Target

NORMAL, CAUCHY, UNIT, SIDE = (
    stats.norm(),
    stats.cauchy(),
    stats.uniform(),
    stats.uniform(-1, 2),
)
normal, student = stats.multivariate_normal, stats.multivariate_t
DOSES, DEATHS = np.array([-0.86, -0.3, -0.05, 0.73]), np.array([0, 1, 3, 5])
MODE, SPREAD = [0.85, 7.75], np.array([[2, 7], [7, 47]])


def bowl(x, y):
    return 1 + x**2 + y**2


def log_bioassay(a, b):
    logit = a + b * DOSES
    return np.sum(DEATHS * logit - 5 * np.logaddexp(0, logit))


@pytest.mark.parametrize("pdf", [bowl, lambda v: 1 + v @ v])
def test_a_square(pdf):
    target = Target(pdf, support=(-1, 1))
    envelope = lh.find_envelope(target, [SIDE, SIDE])
    assert 12 <= envelope.M <= 12 * 1.002
    assert abs(envelope.argmax) == pytest.approx([1, 1])
    draws = lh.rejection_sample(target, envelope, 20_000, rng=0)
    assert_mean(draws.samples[:, 0] ** 2, 0.386667)
    assert_binomial(20_000, draws.n_proposed, envelope.acceptance_rate)
    assert_mean(lh.mc_integrate(pdf, [SIDE, SIDE], 20_000, rng=0).weights, 20 / 3)


def test_the_bioassay_posterior():
    target = Target(logpdf=log_bioassay)
    draws = lh.rejection_sample(target, student(MODE, SPREAD, df=4), 10_000, rng=0)
    assert_mean(draws.samples[:, 0], 1.315, rounding=5e-4)
    assert_mean(draws.samples[:, 1], 11.64, rounding=5e-3)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("target", "proposal", "M"),
    [
        (Target(bowl, support=[(0, 1), (0, 2)]), (UNIT, stats.Uniform(a=0, b=2)), 12),
        (lambda x, y: x * y if 0 < x < y < 1 else 0, [UNIT, UNIT], 1),
        (lambda v: (v @ v < 1) * (2 + v.sum()), [SIDE] * 3, 8 * (2 + 3**0.5)),
        (Target(np.vectorize(lambda x, y: min(x, y)), support=(0, 1)), [UNIT] * 2, 1),
        (normal([0, 0]).pdf, [NORMAL, NORMAL], 1),
        (normal([0, 0]), [CAUCHY, CAUCHY], 2 * np.pi / np.e),
        (normal([1e6, 0], [1, 1e-6]), [stats.norm(1e6, 2), stats.norm(0, 2e-3)], 4),
        (student([0, 0], 2, df=3), student([0, 0], df=3), 2**1.5),  # a limit
        (
            lambda x, y: NORMAL.pdf(x) * NORMAL.pdf(y) * special.expit(x + y),
            normal([0, 0]),
            1,
        ),
        (
            Target(lambda x, y: y / x**0.5, support=(0, 1)),
            [stats.beta(0.5, 1), UNIT],
            2,
        ),
    ],
)
def test_the_bound_is_tight_and_errs_upward(target, proposal, M):
    assert M <= lh.find_envelope(target, proposal).M <= 1.002 * M


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("d", [2, 3])
def test_a_peak_a_tenth_as_wide_as_the_proposal(d, seed):
    place, proposal = np.random.default_rng(seed).uniform(-2, 2, d), normal(np.zeros(d))

    def hills(v):  # many of them, of height 1
        return 0.6 + 0.4 * np.prod(np.cos(2 * v), axis=-1)

    def ratio(v):
        peak = np.exp(-np.sum((v - place) ** 2, axis=-1) / (2 * 0.1**2))
        return hills(v) + (1.2 - hills(place)) * peak

    envelope = lh.find_envelope(lambda v: ratio(v) * proposal.pdf(v), proposal)
    top = -optimize.minimize(lambda v: -ratio(v), place).fun
    assert 1.2 <= top <= envelope.M <= 1.002 * top


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("target", "proposal"),
    [
        (normal([0, 0], 1.01).pdf, normal([0, 0])),
        (normal([0.01, 0]), normal([0, 0])),
        (student([0, 0, 0], df=3), student([0, 0, 0], df=4)),
        (Target(logpdf=log_bioassay), normal(MODE, 4 * SPREAD)),
        (
            Target(logpdf=lambda x, y: -np.log1p(x**2) - (y - 0.37 * x) ** 2),
            student([0, 0], df=1),
        ),
    ],
)
def test_a_ratio_that_grows_along_a_ray_is_refused(target, proposal):
    with pytest.raises(lh.EnvelopeError, match="in the direction"):
        lh.find_envelope(target, proposal)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("pdf", "first"),
    [
        (lambda x, y: x**-0.5, UNIT),
        (lambda x, y: 1 / np.hypot(x - 0.3, y - 0.2), UNIT),
        (bowl, stats.beta(2, 2)),
    ],
)
def test_a_pole_is_refused(pdf, first):
    with pytest.raises(lh.EnvelopeError, match="unbounded towards"):
        lh.find_envelope(Target(pdf, support=(0, 1)), [first, UNIT])


@pytest.mark.parametrize("M", [None, 100])
@pytest.mark.parametrize("support", [(-np.inf, np.inf), [(0, 1), (0, 1.001)]])
def test_a_box_that_is_too_small_is_refused(support, M):
    with pytest.raises(lh.EnvelopeError, match="never proposes"):
        lh.rejection_sample(Target(bowl, support=support), [UNIT, UNIT], 10, M=M)


def test_a_list_has_independent_coordinates_in_its_order():
    points = lh.mc_integrate(
        lambda x, y: NORMAL.pdf(y), [UNIT, NORMAL], 5000, rng=0
    ).points
    assert_follows(points[:, 0], UNIT.cdf)
    assert_follows(points[points[:, 0] < 0.5, 1], NORMAL.cdf)


def test_pairs_of_integers_need_a_given_bound():
    target, dice = (
        Target(pmf=lambda i, j: i + j, support=(1, 6)),
        [stats.randint(1, 7)] * 2,
    )
    draws = lh.rejection_sample(target, dice, 5000, M=12 * 36, rng=0)
    assert draws.samples.dtype == np.int64
    assert_binomial((draws.samples == 6).all(axis=1).sum(), 5000, 12 / 252)
    with pytest.raises(TypeError, match="your own M"):
        lh.find_envelope(target, dice)


@pytest.mark.parametrize(
    ("target", "proposal", "message"),
    [
        (bowl, NORMAL, r"2 arguments \(x, y\).*single numbers"),
        (bowl, [NORMAL] * 3, r"2 arguments \(x, y\).*vectors of 3"),
        (Target(bowl, support=[(0, 1), (0, 2)]), [UNIT] * 3, "has 2 variable"),
        (normal(np.zeros(4)), [CAUCHY] * 4, "your own M"),
        (stats.dirichlet([2, 1, 1]), stats.dirichlet([1, 1, 1]), "your own M"),
        (bowl, [], "one univariate distribution for each"),
        (bowl, [NORMAL, normal([0, 0])], "one univariate distribution for each"),
        (bowl, [NORMAL, 3], r"proposal\[1\] must be a SciPy distribution"),
        (bowl, [NORMAL, stats.poisson(3)], "all continuous or all discrete"),
    ],
)
def test_what_does_not_fit_is_explained(target, proposal, message):
    with pytest.raises(TypeError, match=message):
        lh.find_envelope(target, proposal)
