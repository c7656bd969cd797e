"""Right answers pass however they are written, and wrong ones fail with their cause."""

import contextlib
import math
import random
import sys
import warnings

import numpy as np
import pytest
from numpy.random import PCG64, Generator, default_rng
from scipy import signal, special, stats

import labhelpers as lh
from labhelpers import checks
from labhelpers.checks import evidence, running, samplers
from labhelpers.checks.evidence import Evidence, band

NORMAL = stats.norm()
HALF_NORMAL_M = math.sqrt(2 * math.e / math.pi)
TESTS = [
    Evidence.repeats,
    Evidence.cdf_gap,
    Evidence.cell_counts,
    Evidence.dependence,
    Evidence.evenness,
]

# Unseeded, as at the top of a student's notebook.
GENERATOR, LEGACY, STANDARD = default_rng(), np.random.RandomState(), random.Random()
STRAY_UNIFORMS = {
    "np.random": lambda: np.random.random(),  # noqa: NPY002
    "random": lambda: random.random(),
    "rvs": lambda: stats.uniform.rvs(),
    "default_rng()": lambda: default_rng().random(),
    "PCG64()": lambda: Generator(PCG64()).random(),
    "a global Generator": lambda: GENERATOR.random(),
    "a global RandomState": lambda: LEGACY.random(),
    "a global Random": lambda: STANDARD.random(),
}


def hint_of(check, *args, **kwargs):
    with pytest.raises(AssertionError) as caught:
        check(*args, **kwargs)
    return str(caught.value)


def passes(check, *args, **kwargs):
    try:
        check(*args, **kwargs)
    except AssertionError:
        return False
    return True


def normal(size, rng):
    return rng.normal(size=size)


def by_loop(size, rng):
    draws = []
    while len(draws) < size:
        x = -math.log(rng.random())
        if rng.random() <= math.exp(-((1 - x) ** 2) / 2):
            draws.append(x if rng.random() < 0.5 else -x)
    return draws


def box_muller(size, rng):
    radius = np.sqrt(rng.exponential(2, size))
    angle = rng.uniform(0, 2 * np.pi, size)
    return np.c_[radius * np.cos(angle), radius * np.sin(angle)].ravel()[:size]


@pytest.mark.sweep
@pytest.mark.parametrize(
    "sampler",
    [
        normal,
        by_loop,
        box_muller,
        lambda size, rng: (rng.normal() for _ in range(size)),
        lambda size, rng: rng.normal(size=(size, 1)),
        lambda size, rng: rng.standard_normal(size, dtype=np.float32).tolist(),
        lambda size, rng: default_rng(rng.integers(2**62)).normal(size=size),
        lambda size, rng: (
            lh.rejection_sample(NORMAL, stats.cauchy(), size, rng=rng).samples
        ),
    ],
)
def test_any_correct_sampler_passes(sampler):
    assert passes(checks.check_sampler, sampler, NORMAL)


@pytest.mark.parametrize(
    ("dist", "target"),
    [
        (stats.cauchy(), lambda x: 1 / (1 + x * x)),
        (stats.expon(), lambda x: math.exp(-x) if x > 0 else 0),
        (stats.gamma(0.5), lh.Target(pdf=stats.gamma(0.5).pdf, support=(0, np.inf))),
        (stats.norm(2, 3), stats.Normal(mu=2, sigma=3)),
        # Rounding to floats makes these repeat, and puts 1% of the last on an edge.
        (stats.norm(1e6, 1e-6), stats.norm(1e6, 1e-6)),
        (stats.beta(0.1, 0.1), stats.beta(0.1, 0.1)),
    ],
)
def test_any_continuous_target_will_do(dist, target):
    assert passes(
        checks.check_sampler, lambda n, rng: dist.rvs(n, random_state=rng), target
    )


@pytest.mark.slow
def test_no_seed_fails_a_correct_sampler():
    assert all(
        passes(checks.check_sampler, normal, NORMAL, size=3000, seed=s)
        for s in range(100)
    )


def test_the_chances_of_a_false_failure_add_up_to_one_in_a_million():
    assert len(TESTS) * evidence.LOOKS * evidence.ALPHA == pytest.approx(1e-6)
    n = samplers.SIZE
    assert stats.kstwo.sf(band(n, evidence.ALPHA), n) <= evidence.ALPHA


@pytest.mark.parametrize("test", TESTS)
def test_each_test_keeps_to_its_level(test):
    """At a level high enough to measure. Coarse floats give the repeats some work."""
    rng, runs, alpha = default_rng(0), 300, 0.1
    alarms = sum(
        test(
            Evidence.of(
                rng.normal(1e3, size=500).astype(np.float32).astype(float),
                lambda x: special.ndtr(x - 1e3),
            ),
            alpha,
        )
        is not None
        for _ in range(runs)
    )
    assert alarms <= stats.binom.isf(1e-6, runs, alpha)


def test_the_default_size_is_enough_for_an_error_of_two_hundredths():
    n = samplers.SIZE
    assert band(n, evidence.ALPHA) + band(n, 2 * evidence.BETA) <= 0.02
    assert evidence.LOOKS * evidence.BETA <= 0.01


@pytest.mark.sweep
@pytest.mark.parametrize("level", [0.03, 0.25, 0.5, 0.9])
def test_a_cdf_that_is_off_by_two_hundredths_at_one_point_is_caught(level):
    def bent(size, rng):
        return np.interp(rng.random(size), [0, level + 0.02, 1], [0, level, 1])

    runs = 10
    missed = sum(
        passes(checks.check_sampler, bent, stats.uniform(), seed=s) for s in range(runs)
    )
    assert missed <= stats.binom.isf(1e-3, runs, evidence.LOOKS * evidence.BETA)


def test_a_correct_sampler_is_asked_for_under_half_the_size_on_average():
    asked = []

    def counted(size, rng):
        asked.append(size)
        return rng.normal(size=size)

    for seed in range(20):
        checks.check_sampler(counted, NORMAL, seed=seed)
    assert sum(asked) / 20 < samplers.SIZE / 2


def chain(size, rng, rho=0.15):
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=size))


def mirrored(size, rng):
    half = rng.normal(size=size // 2 + 1)
    return np.r_[half, -half][:size]


def stratified(size, rng):
    return special.ndtri((rng.permutation(size) + rng.random(size)) / size)


def light_tailed(size, rng):
    x = rng.normal(0, 1.2, 5 * size)
    accept = rng.random(x.size) < stats.laplace.pdf(x) / (2 * stats.norm.pdf(x, 0, 1.2))
    return x[accept][:size]


@pytest.mark.parametrize(
    ("sampler", "target", "hint"),
    [
        (lambda n, rng: None, NORMAL, "without a `return`"),
        (lambda n, rng: "draws", NORMAL, "the text 'draws'"),
        (lambda n, rng: (normal(n, rng), 0.76), NORMAL, "Expected a list or an array"),
        (lambda n, rng: rng.normal(size=(n, 2)), NORMAL, "shape (101, 2)"),
        (lambda n, rng: normal(n - 1, rng), NORMAL, "and got 100"),
        (lambda n, rng: normal(10_000, rng), NORMAL, "and got 10,000"),
        (lambda n, rng: np.log(normal(n, rng)), NORMAL, "NaN or infinite"),
        (lambda n, rng: np.r_[-1e-9, rng.random(n - 1)], stats.uniform(), "outside"),
        (normal, lambda x: np.exp(-x * x / 2) * (x > -3), "norm(loc=0, scale=1)"),
        (lambda n, rng: normal(n, default_rng(1)), NORMAL, "no number from the `rng`"),
        (lambda n, rng: 2 + 0 * normal(n, rng), NORMAL, "Every draw is 2."),
        (lambda n, rng: rng.choice(normal(10**5, rng), n), NORMAL, "draws differ"),
        (lambda n, rng: normal(n, rng) * (rng.random(n) > 0.01), NORMAL, "exactly 0"),
        (lambda n, rng: rng.random(n), NORMAL, "a uniform between 0 and 1"),
        (
            lambda n, rng: rng.exponential(2, n),
            stats.expon(0, 0.5),
            "You use the rate as the scale",
        ),
        (lambda n, rng: normal(n, rng), stats.norm(3), "norm(loc=0, scale=1)"),
        (lambda n, rng: rng.laplace(size=n), NORMAL, "laplace(loc=0, scale=1)"),
        (
            lambda n, rng: stats.truncnorm.rvs(-9, 2.7, size=n, random_state=rng),
            NORMAL,
            "lie between -3.7 and 2.7",
        ),
        (light_tailed, stats.laplace(), "No M exists"),
        (lambda n, rng: np.sort(normal(n, rng)), NORMAL, "not independent"),
        (chain, NORMAL, "comes 1 place"),
        (mirrored, NORMAL, "comes 4,801 place"),
        (stratified, NORMAL, "more evenly"),
    ],
)
def test_a_wrong_sampler_fails_with_its_cause(sampler, target, hint):
    assert hint in hint_of(checks.check_sampler, sampler, target)


def test_a_known_proposal_sharpens_the_hint():
    def all_kept(size, rng):
        return rng.exponential(size=size)

    hint = hint_of(
        checks.check_sampler, all_kept, stats.halfnorm(), proposal=stats.expon()
    )
    assert "Every candidate is accepted" in hint


@pytest.mark.parametrize("uniform", STRAY_UNIFORMS.values(), ids=STRAY_UNIFORMS)
def test_stray_randomness_gets_the_same_verdict_and_is_left_as_it_was(uniform):
    first = checks.run(uniform)
    uniform()
    assert checks.run(uniform) == first

    def states():
        legacy = [np.random.get_state(), LEGACY.get_state()]  # noqa: NPY002
        return [
            *((state[1].tolist(), *state[2:]) for state in legacy),
            GENERATOR.bit_generator.state,
            random.getstate(),
            STANDARD.getstate(),
        ]

    before, tracer = states(), sys.gettrace()
    hint = hint_of(
        checks.check_sampler,
        lambda n, rng: [uniform() for _ in range(n)],
        stats.uniform(),
    )
    assert "do not come from `rng`" in hint
    assert states() == before
    assert sys.gettrace() is tracer
    assert default_rng().random() != default_rng().random()


def test_warnings_and_prints_neither_show_nor_fail(capfd):
    def noisy(size, rng):
        print("a draw")
        print("a progress bar", file=sys.stderr)
        warnings.warn("harmless", RuntimeWarning, stacklevel=1)
        return np.exp(-np.exp(1e3)) + rng.normal(size=size)

    assert passes(checks.check_sampler, noisy, NORMAL)
    assert capfd.readouterr() == ("", "")


def test_a_slow_sampler_passes_with_a_note(monkeypatch, capsys):
    monkeypatch.setattr(samplers, "SLOW", -1)
    assert passes(checks.check_sampler, normal, NORMAL)
    assert "may run out of time" in capsys.readouterr().out


def test_an_endless_loop_is_stopped_even_if_it_catches_exceptions(monkeypatch):
    def endless(size, rng):
        while True:
            with contextlib.suppress(Exception):
                rng.random()

    monkeypatch.setattr(running, "TRIAL_SECONDS", 0.05)
    assert "may never end" in hint_of(checks.check_sampler, endless, NORMAL)


def test_an_error_becomes_a_hint_and_an_interrupt_does_not():
    def interrupted():
        raise KeyboardInterrupt

    assert "SystemExit" in hint_of(checks.run, sys.exit)
    with pytest.raises(KeyboardInterrupt):
        checks.run(interrupted)


def test_a_forbidden_tool_is_noticed_under_a_bare_except():
    def sly():
        with contextlib.suppress(BaseException):
            lh.find_envelope(NORMAL, NORMAL)

    assert "calls find_envelope" in hint_of(checks.run, sly, without=[lh.find_envelope])


def test_only_a_sampler_that_rejects_its_own_candidates_passes_check_rejection():
    def honest(size, rng, propose):
        x = propose(3 * size, rng)
        x *= rng.choice([-1, 1], x.size)
        return x[rng.random(x.size) < np.exp(-((1 - np.abs(x)) ** 2) / 2)][:size]

    def ready_made(size, rng, propose):
        honest(size, rng, propose)
        return rng.normal(size=size)

    assert passes(checks.check_rejection, honest, NORMAL, stats.expon())
    assert "ready-made" in hint_of(
        checks.check_rejection, ready_made, NORMAL, stats.expon()
    )


def test_an_instructors_mistake_is_not_a_students_failure():
    with pytest.raises(ValueError, match="size must be at least 3,000"):
        checks.check_sampler(normal, NORMAL, size=100)
    with pytest.raises(TypeError, match="target must be"):
        checks.check_sampler(normal, 3)
    with pytest.raises(TypeError, match="not both"):
        checks.check_envelope(NORMAL, NORMAL, 1, log_M=0)


SPIKED = lh.Target(
    pdf=lambda x: 0.7 * stats.norm.pdf(x, -2) + 0.3 * stats.norm.pdf(x, 3, 0.1),
    support=(-6, 6),
)


@pytest.mark.parametrize(
    ("target", "proposal", "M"),
    [
        (stats.halfnorm(), stats.expon(), HALF_NORMAL_M),
        (NORMAL, NORMAL, 1),
        (SPIKED, stats.uniform(-6, 12), 14.36193),
        (
            lh.Target(pdf=lambda x: np.exp(-x - np.exp(-x)), support=(0, np.inf)),
            stats.expon(),
            1,
        ),
    ],
)
def test_an_M_one_percent_low_fails_and_the_supremum_passes(target, proposal, M):
    assert passes(checks.check_envelope, target, proposal, M, slack=0.01)
    assert passes(checks.check_envelope, target, proposal, log_M=np.log(M))
    assert passes(checks.check_envelope, target, proposal, 2 * M)
    assert not passes(checks.check_envelope, target, proposal, 1.02 * M, slack=0.01)
    assert "too small" in hint_of(checks.check_envelope, target, proposal, 0.99 * M)


@pytest.mark.parametrize(
    ("target", "proposal", "M", "hint"),
    [
        (SPIKED, stats.uniform(-6, 12), 3.351, "lower peak of the ratio, at x = -2"),
        (stats.halfnorm(), stats.expon(), 1 / HALF_NORMAL_M, "This is 1 / M"),
        (stats.halfnorm(), stats.expon(), math.log(HALF_NORMAL_M), "This is log M"),
        (stats.halfnorm(), stats.expon(), -HALF_NORMAL_M, "not positive"),
        (lambda x: np.exp(-x * x / 2), stats.laplace(), HALF_NORMAL_M, "normalised"),
        (stats.laplace(), stats.norm(0, 3), 1e9, "lighter tails"),
        (NORMAL, stats.expon(), 2, "never proposes"),
        (NORMAL, stats.gamma, 2, "family of distributions"),
        (NORMAL, NORMAL, None, "without a `return`"),
        (NORMAL, NORMAL, np.inf, "finite number"),
    ],
)
def test_a_wrong_envelope_fails_with_its_cause(target, proposal, M, hint):
    assert hint in hint_of(checks.check_envelope, target, proposal, M)


def test_a_region_must_be_the_shortest_of_its_probability():
    def two_modes(x):
        return stats.norm.pdf(x) + stats.norm.pdf(x, 10)

    assert passes(checks.check_region, [(-1.96, 1.96), (8.04, 11.96)], two_modes, 0.95)
    assert passes(checks.check_region, lh.exact_hdi(two_modes, 0.5), two_modes, 0.5)
    for region, hint in [
        ([(-1.645, 11.645)], "quantile interval"),
        ([(-1.96, 11.96)], "bridges the gaps"),
        ([(-1.645, 9), (9, 11.645)], "the shortest has 7.84"),
        ([(-1.645, 1.645), (8.355, 11.645)], "holds 90.0%"),
        ([(8.04, 11.96), (-1.96, 1.96)], "out of order"),
        ([-1.96, 1.96, 8.04, 11.96], "shape (1, 4)"),
        ([], "Your region is empty"),
    ]:
        assert hint in hint_of(checks.check_region, region, two_modes, 0.95)


def test_a_value_is_checked_without_giving_the_answer_away():
    assert passes(checks.check_value, np.array([0.76017]), 0.7601735)
    assert (
        hint_of(checks.check_value, 0.7, 0.76, hint="Why?") == "0.7 is not right. Why?"
    )
    assert not passes(checks.check_value, np.nan, 0.76)
    assert not passes(checks.check_value, 0, 1e-30)
    assert "Expected 2 numbers" in hint_of(checks.check_value, 1, [1, 1])


def third(size, rng, bias=0.0, factor=1.0):
    squares = rng.random(size) ** 2
    return squares.mean() + bias, factor * stats.sem(squares)


def test_no_seed_fails_a_correct_estimator():
    assert all(passes(checks.check_estimate, third, 1 / 3, seed=s) for s in range(20))


@pytest.mark.parametrize(
    ("estimator", "options", "hint"),
    [
        (third, {"args": [0.03]}, "and not 0.333"),
        (third, {"args": [0, 0.2]}, "0.2 times the right one"),
        (lambda size, rng: (third(size, rng)[0], 0.3), {}, "from run to run"),
        (third, {"max_sd": 0.25}, "at most 0.25"),
        (lambda size, rng: (1 / 3, 0.015), {}, "All 50 runs gave 0.3333"),
        (lambda size, rng: third(size, rng)[0], {}, "got 1 number"),
        (lambda size, rng: (np.nan, 1), {}, "NaN"),
    ],
)
def test_a_wrong_estimator_fails_with_its_cause(estimator, options, hint):
    assert hint in hint_of(checks.check_estimate, estimator, 1 / 3, **options)


def test_a_proposal_that_falls_short_gets_the_hint_that_fits_it():
    def hint(proposal, least=0.75, **options):
        return hint_of(checks.check_proposal, NORMAL, proposal, least, **options)

    assert hint(stats.laplace(), 0.9, hint="Nearly.").endswith("Nearly.")
    assert "another shape" in hint(stats.laplace(0, 0.6), 0.9)
    # The best Laplace for a standard normal has scale 1.
    assert "too narrow: with 1.7 times the scale" in hint(stats.laplace(0, 0.6))
    assert "too wide: with 0.25 times the scale" in hint(stats.laplace(0, 4))
    assert "Its scale will do, but its `loc` will not" in hint(stats.laplace(3))
    assert "Neither its `loc` nor its scale" in hint(stats.laplace(3, 4))
    assert "too narrow" in hint(stats.norm(0, 0.5))  # for which no M exists
    assert "scale is -2, and must be positive" in hint(stats.laplace(0, -2))


def test_results_can_stand_for_the_right_function_and_its_mistakes():
    assert passes(checks.check_function, abs, [1, 2], [-1, 2])
    slip = {"The sign is lost.": [1, 2]}
    assert "sign is lost" in hint_of(
        checks.check_function, abs, [-1, 2], [-1, 2], mistakes=slip
    )
    with pytest.raises(ValueError, match="1 results are given for 2 cases"):
        checks.check_function(abs, [1], [-1, 2])
