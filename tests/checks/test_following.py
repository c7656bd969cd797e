"""A sampler's own rule is read off its run, however the sampler is written."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from lab_cells import run_as_cell
from scipy import stats

import labhelpers as lh
from labhelpers import checks
from labhelpers.checks import exhibits, following, samplers
from labhelpers.checks.tape import Tape
from labhelpers.checks.watchdog import longest_call, setting

HALF_NORMAL, EXPONENTIAL = stats.halfnorm(), stats.expon()
BEST = math.sqrt(2 * math.e / math.pi)


def f(x):
    return np.sqrt(2 / np.pi) * np.exp(-(x**2) / 2)


def chance(x, M=BEST):
    return f(x) / (M * np.exp(-x))


def batches(batch, cut=lambda kept, size: kept[:size], join=lambda a, b: np.r_[a, b]):
    """Make a sampler of ``batch(size, rng, M)``, which returns accepted candidates."""

    def sampler(size, rng, M=BEST):
        kept = np.empty(0)
        while len(kept) < size:
            kept = join(kept, batch(size, rng, M))
        return cut(kept, size)

    return sampler


def loop(one):
    """Make a sampler of ``one(rng, M)``, which returns a candidate and its fate."""

    def sampler(size, rng, M=BEST):
        kept = []
        while len(kept) < size:
            x, accepted = one(rng, M)
            kept += [x] * bool(accepted)
        return kept

    return sampler


def arrays(size, rng, M):
    x = rng.exponential(size=size)
    return x[rng.random(size) <= chance(x, M)]


def primed(size, rng, M=BEST):
    kept = []
    for _ in range(size):
        x, u = rng.exponential(), rng.random()
        while u > chance(x, M):
            x, u = rng.exponential(), rng.random()
        kept.append(x)
    return kept


def first_of_each_batch(size, rng, M=BEST):
    return [arrays(30, rng, M)[0] for _ in range(size)]


def one_by_recursion(rng, M):
    x = rng.exponential()
    return x if rng.random() < chance(x, M) else one_by_recursion(rng, M)


def by_scipy(size, rng, M):
    x = EXPONENTIAL.rvs(size, random_state=rng)
    return x[stats.uniform.rvs(size=size, random_state=rng) < chance(x, M)]


def in_pairs(size, rng, M):
    v, u = rng.random((size, 2)).T
    return -np.log(v)[u < chance(-np.log(v), M)]


def uniform_first(rng, M):
    u, x = rng.uniform(), rng.standard_exponential()
    return x, math.log(u) <= math.log(chance(x, M))


FOLLOWED = {
    "arrays": batches(arrays),
    "a loop": loop(
        lambda rng, M: (x := rng.exponential(), rng.random() < chance(x, M))
    ),
    "SciPy": batches(by_scipy),
    "the uniform first, and logs": loop(uniform_first),
    "a first try above the loop": primed,
    "inversion": loop(
        lambda rng, M: (x := -math.log(1 - rng.random()), rng.random() < chance(x, M))
    ),
    "pairs from one call": batches(in_pairs),
    "heights": loop(
        lambda rng, M: (x := rng.exponential(), rng.uniform(0, M * np.exp(-x)) < f(x))
    ),
    "1 - u": loop(
        lambda rng, M: (x := rng.exponential(), 1 - rng.random() < chance(x, M))
    ),
    "an exponential for -log u": loop(
        lambda rng, M: (
            x := rng.exponential(),
            rng.exponential() > -math.log(chance(x, M) + 1e-300),
        )
    ),
    "a coin": loop(
        lambda rng, M: (x := rng.exponential(), rng.binomial(1, min(1, chance(x, M))))
    ),
    "a choice of True or False": loop(
        lambda rng, M: (
            x := rng.exponential(),
            rng.choice([True, False], p=[p := min(1, chance(x, M)), 1 - p]),
        )
    ),
    "SciPy's coins": batches(
        lambda n, rng, M: (x := rng.exponential(size=n))[
            stats.bernoulli.rvs(chance(x, M).clip(max=1), random_state=rng) == 1
        ]
    ),
    "a uniform only when needed": loop(
        lambda rng, M: (x := rng.exponential(), x < 9 and rng.random() < chance(x, M))
    ),
    "a loop over a long batch": batches(
        lambda n, rng, M: [
            x
            for x in EXPONENTIAL.rvs(500, random_state=rng)
            if rng.random() < chance(x, M)
        ]
    ),
    "recursion": loop(lambda rng, M: (one_by_recursion(rng, M), True)),
    "the first of each batch": first_of_each_batch,
    "batches of what is missing": batches(lambda n, rng, M: arrays(n // 3 + 1, rng, M)),
    "the last draws": batches(arrays, cut=lambda kept, size: kept[-size:]),
    "new batches in front": batches(arrays, join=lambda a, b: np.r_[b, a]),
}


def judged(sampler, target=HALF_NORMAL, proposal=EXPONENTIAL, **options):
    """Return the hint, which is "" for a pass, and what the check offers to show."""
    with exhibits.collecting() as shown:
        try:
            checks.check_sampler(
                sampler, target, proposal=proposal, size=3000, **options
            )
        except AssertionError as error:
            return str(error), shown
    return "", shown


@pytest.mark.sweep
@pytest.mark.parametrize("style", FOLLOWED)
def test_an_M_one_percent_low_fails_and_a_rounded_one_passes(style):
    hint, shown = judged(FOLLOWED[style], args=[0.999 * BEST])
    assert (hint, shown.note) == ("", "")
    hint, _ = judged(FOLLOWED[style], args=[0.99 * BEST])
    assert hint.startswith(
        "Your test amounts to M = 1.302, and M must be at least 1.315"
    )


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(1, 11))
def test_the_verdict_on_a_rule_does_not_depend_on_the_seed(seed):
    assert judged(FOLLOWED["arrays"], args=[0.999 * BEST], seed=seed)[0] == ""
    assert "M = 1.302" in judged(FOLLOWED["arrays"], args=[0.99 * BEST], seed=seed)[0]


def two_stages(rng, M):
    x = rng.exponential()
    first = min(1, chance(x, 0.8 * M))  # on its own, this M would be too small
    return x, rng.random() < first and rng.random() < chance(x, M) / first


def mended_at_the_peak(rng, M):
    """Its second uniform matters for one candidate in 300."""
    x = rng.exponential()
    first = min(1, chance(x, M) * (1.02 if abs(x - 1.3) < 0.3 else 1))
    return x, (rng.random() < first) & (rng.random() < chance(x, M) / (first + 1e-300))


def with_a_tail_of_its_own(rng, M):
    """Candidates stop at 4, and a rare branch draws from beyond."""
    if rng.random() < HALF_NORMAL.sf(4):
        return stats.truncnorm.rvs(4, np.inf, random_state=rng), True
    while True:
        x = rng.uniform(0, 4)
        if rng.random() < np.exp(-(x**2) / 2):
            return x, True


def own_proposal(size, rng, M):
    x = np.abs(rng.standard_cauchy(size))
    return x[rng.random(size) < (1 + x**2) * np.exp((1 - x**2) / 2) / 2]


def median_of_five(rng, M):
    """Its candidate is one of five uniforms, so each draw is among their numbers."""
    x = 9 * np.median(rng.random(5)) - 1
    g = stats.beta.pdf(x, 3, 3, -1, 9)
    return x, x > 0 and rng.random() < f(x) / (20 * g)


def M_from_the_batch(size, rng, M):
    x = rng.exponential(size=20_000)
    return x[rng.random(len(x)) < chance(x) / chance(x).max()]


@pytest.mark.parametrize(
    "sampler",
    [
        loop(lambda rng, M: (x := rng.exponential(), rng.binomial(1, chance(x)))),
        loop(
            lambda rng, M: (
                x := rng.exponential(),
                abs(rng.random() - 0.5) < chance(x) / 2,
            )
        ),
        loop(
            lambda rng, M: (x := rng.exponential(), (rng.random() + x) % 1 < chance(x))
        ),
        loop(
            lambda rng, M: (
                x := rng.exponential(),
                (u := rng.random()) < 1 - (x - 1) ** 2 / 2 or u < chance(x),
            )
        ),
        loop(two_stages),
        loop(mended_at_the_peak),
        pytest.param(loop(with_a_tail_of_its_own), marks=pytest.mark.slow),
        pytest.param(loop(median_of_five), marks=pytest.mark.slow),
        batches(own_proposal),
        batches(M_from_the_batch),
        lambda size, rng: rng.permutation(batches(arrays)(2 * size, rng))[:size],
        lambda size, rng: batches(arrays)(2 * size, rng)[::2],
        lambda size, rng: batches(arrays)(size, rng.spawn(1)[0]),
        lambda size, rng: np.sqrt(rng.chisquare(1, size)),
    ],
)
def test_a_right_sampler_with_an_unusual_rule_passes(sampler, monkeypatch):
    monkeypatch.setattr(samplers, "SLOW", np.inf)  # no note on a slow machine
    hint, shown = judged(sampler)
    assert (hint, shown.note) == ("", "")


def test_the_draws_still_judge_a_sampler_that_cannot_be_followed():
    sampler = loop(
        lambda r, M: (x := r.exponential(), (r.random() + x) % 1 < chance(x, 0.3))
    )
    assert "98% and 100% points, where about 20 belong" in judged(sampler)[0]


@pytest.mark.parametrize(
    ("count", "margin"),
    [(lambda n: 10, 1), (lambda n: n, 1), (lambda n: 2 * n, 1), (lambda n: n, 1.1)],
)
def test_an_M_from_each_small_batch_fails(count, margin):
    def batch(size, rng, M):
        x = rng.exponential(size=count(size))
        return x[rng.random(len(x)) < chance(x) / (margin * chance(x).max())]

    assert "the largest f / g in each batch" in judged(batches(batch))[0]


def test_a_recorded_coin_falls_as_a_plain_one_does():
    p = np.linspace(0, 1, 1000)
    tape, plain = Tape(3), np.random.default_rng(3)
    assert np.array_equal(tape.binomial(1, p), plain.binomial(1, p))
    assert tape.binomial(7, 0.4) == plain.binomial(7, 0.4)
    assert tape.random() == plain.random()


def rule(accepts, candidates=lambda n, rng: rng.exponential(size=n)):
    def batch(size, rng, M):
        x = candidates(size, rng)
        return x[accepts(x, rng.random(size))]

    return batches(batch)


def used_twice(size, rng, M):
    u = rng.random(size)
    return -np.log(u)[u < chance(-np.log(u))]


def retried_until_it_passes(size, rng):
    kept = []
    for _ in range(size):
        x = rng.exponential(0.7)
        while rng.random() > max(chance(x), 0.01):
            pass
        kept.append(x)
    return kept


def usual(x, u):
    return u < chance(x)


def shared(size, rng, M):
    x = rng.exponential(size=5)
    return x[rng.random() < chance(x)]


WRONG = {
    "Every candidate between 0.68 and 1.32 is accepted": rule(
        lambda x, u: u < chance(x, 1.25)
    ),
    "test is reversed": rule(lambda x, u: u > chance(x)),
    "g is missing": rule(lambda x, u: u < f(x) / BEST),
    "proportional to f times g": rule(lambda x, u: u < f(x) / BEST * np.exp(-x)),
    "upside down": rule(lambda x, u: u < 1 / chance(x)),
    "log(u), which is negative": rule(lambda x, u: np.log(u) < chance(x)),
    "does not have the shape": rule(lambda x, u: u < np.exp(-((x - 1) ** 2) / 2.02)),
    "never accepted": rule(lambda x, u: usual(x, u) & (x < 4)),
    "`stats.expon(loc=0, scale=1.02)`": rule(
        usual, lambda n, r: r.exponential(1.02, n)
    ),
    "never above 4. That leaves out 0.0063%": rule(
        lambda x, u: u < f(x), lambda n, rng: rng.uniform(0, 4, n)
    ),
    "not one that made the candidate": batches(used_twice),
    "tested again with new uniforms": retried_until_it_passes,
    "needs a uniform of its own": batches(shared),
    "one draw too many": lambda size, rng: FOLLOWED["a loop"](size + 1, rng),
    "You pass `size`": lambda size, rng: [rng.exponential(size) for _ in range(size)],
}


@pytest.mark.parametrize("words", WRONG)
def test_a_wrong_rule_is_named(words):
    assert words in judged(WRONG[words])[0]


@pytest.mark.parametrize(
    ("target", "density", "words"),
    [
        ("np.exp(-x**2)", "np.exp(-x)", "`-x ** 2` does not fit the target"),
        ("f(x)", "np.exp(-2 * x)", "`-2 * x` does not fit the proposal"),
        ("f(x)", "np.exp(-x - 0.1)", "density divided by `np.exp(0.1)`"),
        (
            "f(x)",
            "1 / np.exp(x + 1 / 7)",
            "has the shape of the proposal's density, but not",
        ),
        ("f(x)", "0.9 / np.exp(x)", "density times `0.9`"),
        ("f(x) * x", "np.exp(-x)", "It equals the target times `x`"),
        ("np.exp(-x**2 / 2 / 3)", "np.exp(-x)", "exponent is 0.333 times"),
        ("f(x)", "np.exp(-x / M)", "exponent equals the right one divided by `M`"),
        ("f(x) * abs(np.cos(x))", "np.exp(-x)", "times `np.abs(np.cos(x))`"),
        ("np.exp(np.log(x) - x**2 / 2)", "np.exp(-x)", "Its exponential equals the"),
        ("f(x) * np.sin(9 * x)", "np.exp(-x)", "Your formula is negative there"),
    ],
)
def test_the_wrong_one_of_f_and_g_is_told(target, density, words):
    namespace = {"np": np, "f": f}
    cell = (
        "def batch(size, rng, M):\n"
        "    x = rng.exponential(size=size)\n"
        f"    return x[rng.random(size) < {target} / (M * ({density}))]"
    )
    run_as_cell(cell, namespace)
    assert words in judged(batches(namespace["batch"]))[0]


def test_uniforms_that_start_below_zero_are_named():
    def batch(size, rng, M):
        x = rng.exponential(size=size)
        return x[rng.uniform(-1, 1, size) < chance(x)]

    assert "start at -1, and must start at 0" in judged(batches(batch))[0]


def test_candidates_from_a_fixed_seed_are_named():
    def batch(size, rng, M):
        x = EXPONENTIAL.rvs(size, random_state=1)
        return x[rng.random(size) < chance(x)]

    assert "do not come from `rng`" in judged(batches(batch))[0]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_a_uniform_close_to_its_chance_does_not_hide_a_discrete_rule(seed):
    target, proposal = stats.poisson(3), stats.geom(0.25, loc=-1)
    sampler = rule(
        lambda k, u: u * 2.1243 * proposal.pmf(k) < target.pmf(k),
        lambda n, rng: rng.geometric(0.3, n) - 1,
    )
    with pytest.raises(AssertionError, match="do not follow the proposal"):
        checks.check_sampler(sampler, target, proposal=proposal, seed=seed)


def test_a_loop_that_takes_no_numbers_cannot_hang_an_experiment(monkeypatch):
    monkeypatch.setattr(following, "SECONDS", 0.2)

    def once(size, rng, M=BEST):
        x, u, kept = rng.exponential(size=size), rng.random(size), np.empty(0)
        while len(kept) < size:
            kept = np.r_[kept, x[u < chance(x)]]
        return kept[:size]

    assert "A whole batch comes again" in judged(once)[0]


def test_batches_that_double_do_not_fill_the_memory_in_an_experiment():
    largest = []

    def doubling(size, rng, M=BEST):
        kept, n = np.empty(0), size
        while len(kept) < size:
            largest.append(n)
            kept, n = np.r_[kept, arrays(n, rng, M)], 4 * n
        return kept[:size]

    assert "M = 1.2," in judged(doubling, args=[1.2])[0]
    assert max(largest) < 10**6


def test_a_variance_is_blamed_only_for_normal_candidates():
    squared = rule(lambda x, u: u < 0.5, lambda n, rng: rng.exponential(4, n))
    hint, _ = judged(squared, stats.expon(0, 2), stats.expon(0, 2))
    assert "scale=4" in hint and "variance" not in hint


def test_a_pair_with_no_M_is_told_so():
    pole = stats.beta(0.5, 3)
    sampler = rule(lambda x, u: u < pole.pdf(x) / 20, lambda n, rng: rng.random(n))
    assert "No M exists" in judged(sampler, pole, stats.uniform())[0]
    light = rule(
        lambda x, u: u < np.exp(x**2 / 8 - np.abs(x)) / 1.5,
        lambda n, r: r.normal(0, 2, n),
    )
    assert "heavier tails" in judged(light, stats.laplace(), stats.norm(0, 2))[0]


def test_a_proposal_that_stops_short_is_named():
    short = rule(lambda x, u: u < np.exp(-0.3 * x), lambda n, r: r.uniform(0, 20, n))
    hint, _ = judged(short, stats.expon(0, 1 / 0.3), stats.uniform(0, 20))
    assert "never above 20. That leaves out 0.25%" in hint


def test_candidates_from_another_distribution_are_named():
    sampler = rule(lambda x, u: u < stats.norm.pdf(x) / (1.53 * stats.cauchy.pdf(x)))
    assert (
        "do not follow the proposal" in judged(sampler, stats.norm(), stats.cauchy())[0]
    )


@pytest.mark.parametrize("by_inversion", [False, True])
def test_a_discrete_rule_is_read_too(by_inversion):
    target, proposal = stats.poisson(3), stats.geom(0.25, loc=-1)

    def candidates(n, rng):
        if by_inversion:
            return np.floor(np.log(rng.random(n)) / np.log(0.75))
        return rng.geometric(0.25, n) - 1

    def sampler(M):
        return rule(lambda k, u: u * M * proposal.pmf(k) < target.pmf(k), candidates)

    assert judged(sampler(2.123), target, proposal)[0] == ""
    assert (
        "M = 2.1, and M must be at least 2.124"
        in judged(sampler(2.1), target, proposal)[0]
    )


@pytest.mark.parametrize(("share", "words"), [(0.5, ""), (0.48, "chance 0.48")])
def test_signs_are_followed_and_their_coin_must_be_fair(share, words):
    def signed(size, rng, M=BEST):
        sizes = batches(arrays)(size, rng, M)
        return np.where(rng.random(size) < share, -sizes, sizes)

    hint, _ = judged(signed, stats.norm())
    assert words in hint and bool(hint) == bool(words)
    assert "M = 1.25," in judged(signed, stats.norm(), args=[1.25])[0]


def test_check_rejection_reads_the_rule_too():
    def sampler(size, rng, propose, M):
        return rule(lambda x, u: u < chance(x, M), propose)(size, rng)

    checks.check_rejection(sampler, HALF_NORMAL, EXPONENTIAL, args=[1.315], size=3000)
    with pytest.raises(AssertionError, match=r"amounts to M = 1\.302"):
        checks.check_rejection(
            sampler, HALF_NORMAL, EXPONENTIAL, args=[1.302], size=3000
        )


def test_a_loop_over_a_long_batch_from_propose_is_followed():
    def batch(size, rng, propose):
        return [x for x in propose(500, rng) if rng.random() < chance(x, 1.302)]

    with pytest.raises(AssertionError, match=r"amounts to M = 1\.302"):
        checks.check_rejection(batches(batch), HALF_NORMAL, EXPONENTIAL, size=3000)


def test_a_sampler_too_wasteful_to_end_is_not_told_that_M_is_the_cause():
    sampler = loop(
        lambda rng, M: (x := rng.exponential(), rng.random() < 1e-6 * chance(x))
    )
    with setting(longest_call, 0.5):
        assert "a wrong constant factor in your f, g or M" in judged(sampler)[0]


def test_a_wasteful_sampler_passes_and_is_told_the_best_rate(capsys):
    checks.check_sampler(batches(arrays), HALF_NORMAL, args=[2 * BEST], size=3000)
    assert capsys.readouterr().out == (
        "Your test accepts 38% of the candidates. With the smallest M it would accept "
        "76%.\n"
    )


@pytest.mark.parametrize(
    "ready_made",
    [
        lambda size, rng: np.abs(rng.normal(size=size)),
        lambda size, rng: HALF_NORMAL.ppf(rng.random(size)),
        lambda size, rng: (
            lh.rejection_sample(HALF_NORMAL, EXPONENTIAL, size, M=2, rng=rng).samples
        ),
    ],
)
def test_a_sampler_can_be_required_to_reject(ready_made):
    assert judged(ready_made)[0] == ""
    assert "yourself" in judged(ready_made, rejecting=True)[0]


@pytest.mark.parametrize("M", [1.0, BEST])
def test_the_figure_shows_the_students_own_candidates(M):
    _, shown = judged(batches(arrays), args=[M])
    run, rng = shown[-1].run, np.random.default_rng(0)
    assert run.samples == pytest.approx(batches(arrays)(len(run.samples), rng, M))
    assert pytest.approx(M, rel=1e-3) == run.envelope.M
    assert np.mean(run.accepted == (run.heights < f(run.candidates))) > 0.99
    labels = shown[-1].draw(plt.subplots()[1]).get_legend_handles_labels()[1]
    assert labels == ["target", "envelope", "accepted", "rejected"]


def test_recording_changes_no_number():
    def numbers(rng):
        return [
            rng.uniform(2, [3, 4]).tolist(),
            rng.integers(5),
            rng.choice([1, 2, 3], 4, p=[0.2, 0.3, 0.5]).tolist(),
            rng.random(2, dtype=np.float32).tolist(),
            rng.multivariate_normal([0, 0], np.eye(2)).tolist(),
            stats.t.rvs(3, random_state=rng),
        ]

    assert numbers(Tape(1)) == numbers(np.random.default_rng(1))


def test_a_proved_fault_fails_even_if_its_explanation_breaks(monkeypatch):
    def batch(size, rng, M):
        x = rng.exponential(size=size)
        return x[rng.random(size) < 1.02 * chance(x)]

    monkeypatch.setattr("labhelpers.checks.rules.Explanation", lambda *args: 1 / 0)
    assert "is not one fixed multiple of f / g" in judged(batches(batch))[0]
