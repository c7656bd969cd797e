"""Lab 4: the posterior of a Cauchy location, sampled without its constant."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special, stats

from labhelpers import checks, plots
from labhelpers.arguments import Array
from labhelpers.checks import exhibits
from labhelpers.checks.running import as_numbers
from labhelpers.checks.watchdog import NO_PROGRESS, TOO_SLOW
from labhelpers.envelope import find_envelope
from labhelpers.lesson import task
from labhelpers.sampler import rejection_sample
from labhelpers.target import Target
from labhelpers.target.proposal import Proposal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

READINGS = np.array(
    [-21.847, -0.718, 3.069, 3.616, 4.462, 4.768, 4.880, 5.218, 5.355, 5.726]
)
REPEATS = 100  # the lab's thousand readings are the ten, repeated this often
BETA, BETA_M = stats.beta(3, 3, scale=10), 5.1e-6
BEST_LOC, BEST_SCALE = 4.72, 0.41  # of the Student t that the lab tunes
STANDARD_ERRORS = 5  # a right count is further off less than once in a million runs


def _log_f(theta: Any, readings: Array = READINGS, repeats: int = 1) -> Any:
    brackets = np.log1p(np.subtract.outer(theta, readings) ** 2)
    return -np.square(theta) / 50 - repeats * brackets.sum(axis=-1)


POSTERIOR = Target(logpdf=_log_f)
_log_f_of_many = partial(_log_f, repeats=REPEATS)
POSTERIOR_OF_MANY = Target(logpdf=_log_f_of_many)


@contextmanager
def _theta_axis() -> Iterator[None]:
    """Label the enclosed check's figure with this lab's variable."""

    def draw(ax: "Axes") -> None:
        figures[-1].draw(ax)
        ax.set_xlabel(r"$\theta$")

    try:
        with exhibits.collecting() as figures:
            yield
    finally:
        if figures:
            exhibits.offer(draw, figures[-1].alt)


@contextmanager
def _if_endless(hint: str) -> Iterator[None]:
    """Give this hint for a loop that does not end, and add it for a slow one."""
    try:
        yield
    except AssertionError as error:
        if TOO_SLOW in str(error):
            raise AssertionError(f"{error} {hint}") from None
        if NO_PROGRESS not in str(error):
            raise
        raise AssertionError(
            f"Your loop was stopped, as it accepts nothing or almost nothing. {hint}"
        ) from None


@task("Write the likelihood")
def likelihood(answer: Any) -> None:
    def each(theta: float, y: Array) -> Any:
        return stats.cauchy.pdf(y, theta)

    checks.check_function(
        answer,
        lambda theta, y: each(theta, y).prod(),
        [(1.0, np.array([0.0, 3.0])), (4.5, READINGS)],
        hint="Work out the density of each value in `y`, and multiply them together.",
        mistakes={
            "These are the separate densities. Multiply them with `np.prod`.": each,
            "This adds the densities. For independent readings they multiply.": (
                lambda theta, y: each(theta, y).sum()
            ),
            "Each reading's density has a factor 1 / pi, which is missing.": (
                lambda theta, y: np.prod(np.pi * each(theta, y))
            ),
            "The factor 1 / pi comes once for each reading, and not just once.": (
                lambda theta, y: np.prod(np.pi * each(theta, y)) / np.pi
            ),
            "3.14 is too rough. Use `np.pi`.": (
                lambda theta, y: np.prod(each(theta, y) * np.pi / 3.14)
            ),
            "Put brackets around everything that you divide by.": (
                lambda theta, y: np.prod((1 + (theta - y) ** 2) / np.pi)
            ),
            "This uses the lab's ten readings. Use the argument `y`.": (
                lambda theta, y: each(theta, READINGS).prod()
            ),
        },
    )


@task("Stretch the beta")
def stretched_beta(answer: Any) -> None:
    def unit(b: float) -> float:
        return 30 * b**2 * (1 - b) ** 2

    checks.check_function(
        answer,
        BETA.pdf,
        [5.0, 2.0, 9.0],
        hint="Take the density of B at b = theta / 10, and then make the area 1.",
        mistakes={
            "This curve is ten times as wide as the density of B and just as high, so "
            "its area is 10. Make the area 1.": lambda theta: unit(theta / 10),
            "A wider curve must be lower: divide by 10, and do not multiply.": (
                lambda theta: 10 * unit(theta / 10)
            ),
            "Multiplying a density by 10 makes it taller, and not wider. Start from "
            "the density of B at b = theta / 10.": lambda theta: 10 * unit(theta),
            "The candidate theta comes from b = theta / 10. Use that in the formula.": (
                lambda theta: unit(theta) / 10
            ),
        },
    )


@task("Draw and count")
def one_draw(answer: Any) -> None:
    counts: list[float] = []

    def sampler(size: int, rng: np.random.Generator) -> Array:
        pairs = np.array([_draw_and_count(answer(rng)) for _ in range(size)])
        counts[:] = pairs[:, 1]  # the last batch alone, as the first ones share a seed
        if np.mean(counts) > 2 * BETA_M / POSTERIOR.Z:  # too slow to wait for more
            _check_counts(np.array(counts))
        if np.ptp(counts) == 0 and pairs[:, 0].std() > BETA.std() / 2:
            raise AssertionError(
                "These draws follow the proposal. Are rejected candidates kept? The "
                "test needs a uniform number, since `f(theta) <= beta_M * g(theta)` "
                "alone passes every candidate. So does a ratio that is upside down."
            )
        return pairs[:, 0]

    hint = (
        "Is the candidate multiplied by 10? Is `beta_M` in the test? Are a new "
        "candidate and a new uniform drawn each time round?"
    )
    # Few draws will do, because the counts show the finer mistakes.
    with _theta_axis(), _if_endless(hint):
        checks.check_sampler(
            sampler,
            POSTERIOR,
            hint="Is the candidate 10 B, and do `f` and `g` both get that same theta? "
            "Is a new uniform compared with `f(theta) / (beta_M * g(theta))`?",
            size=12_000,
        )
    _check_counts(np.array(counts))


def _draw_and_count(result: Any) -> Array:
    pair = as_numbers(result, "two numbers, the draw and the count").ravel()
    if pair.size != 2:
        raise AssertionError("Return two numbers, as in `return theta, count`.")
    if pair[0] % 1 == 0 and pair[1] % 1 != 0:
        raise AssertionError("Return the draw first, and the count second.")
    return pair


def _check_counts(counts: Array) -> None:
    law = stats.geom(POSTERIOR.Z / BETA_M)
    allowed = STANDARD_ERRORS * law.std() / np.sqrt(len(counts))
    if np.ptp(counts) == 0:
        cause = "Does the count start before the loop, and go up by 1 inside it?"
    elif counts.min() == 0:
        cause = "Some are 0. Count the accepted candidate as well as the rejected ones."
    elif counts.min() == 2 and counts.mean() - 1 < law.mean() + allowed:
        cause = "None is 1. Is the first candidate counted twice?"
    elif abs(counts.mean() - law.mean()) > allowed:
        cause = (
            "Is each candidate counted once? Does the test divide by the whole "
            "envelope, with brackets around `beta_M * g(theta)`?"
        )
    else:
        return
    raise AssertionError(
        f"Your counts average {counts.mean():.1f}, and should average "
        f"{law.mean():.1f}. {cause}"
    )


@task("Summarise the draws")
def summarise(answer: Any) -> None:
    def version(
        centre: Callable[[Array], Any] = np.mean,
        above: Callable[[Array], Any] = lambda x: np.mean(x > 5),
        ends: Callable[[Array], Any] = lambda x: np.quantile(x, [0.025, 0.975]),
    ) -> Callable[[Array], Array]:
        return lambda x: np.r_[centre(x), above(x), ends(x)]

    # Evenly spread and many, so that every usual rule for a quantile gives the same.
    levels = np.random.default_rng(0).permutation(np.arange(0.5, 20_000) / 20_000)
    draws = POSTERIOR.survey.quantile(levels)
    what = "four numbers (`return mean, chance, low, high`)"
    found = as_numbers(checks.run(answer, draws.copy()), what).ravel()
    if found.size != 4:
        raise AssertionError(f"Expected {what}, but got {found.size}.")
    exhibits.offer(
        partial(_draw_summary, draws, found),
        "The posterior, with your mean and your interval marked on it.",
    )
    wanted = version()(draws)
    hints = [
        "The first number should be the mean of the draws.",
        "The second number should be the share of the draws above 5, from 0 to 1.",
        "The third number should have 2.5% of the draws below it, a share of 0.025.",
        "The fourth number should have 2.5% of the draws above it, so 97.5% below.",
    ]
    wrong = ~np.isclose(found, wanted, atol=0.005)
    hint = hints[wrong.argmax()] if wrong.any() else "Use the argument `draws`."
    if wrong.any() and np.allclose(np.sort(found), np.sort(wanted), atol=0.005):
        hint = "The order is the mean, the chance, the low end and the high end."
    checks.check_function(
        answer,
        version(),
        [draws, 10 - draws],
        atol=0.005,
        hint=hint,
        mistakes={
            "The first number is the median, and not the mean.": version(np.median),
            "The second number is a count. Divide it by the number of draws.": version(
                above=lambda x: np.sum(x > 5)
            ),
            "The second number is the share below 5.": version(
                above=lambda x: np.mean(x < 5)
            ),
            "The second number is the mean of the draws above 5. Take the mean of the "
            "mask itself.": version(above=lambda x: x[x > 5].mean()),
            "This interval holds 90%. Leave 2.5% out on each side.": version(
                ends=lambda x: np.quantile(x, [0.05, 0.95])
            ),
            "`np.percentile` takes per cent, and `np.quantile` takes shares.": version(
                ends=lambda x: np.percentile(x, [0.025, 0.975])
            ),
            "This interval treats the posterior as normal. Use quantiles.": version(
                ends=lambda x: x.mean() + 1.96 * x.std() * np.array([-1, 1])
            ),
        },
    )


def _draw_summary(draws: Array, summary: Array, ax: "Axes") -> None:
    plots.plot_histogram(draws, POSTERIOR, ax, (2.5, 6.5), bins=60)
    ax.axvline(summary[0], label="your mean", **plots.REFERENCE)
    colour = plots.OTHER["color"]
    plots.plot_intervals(summary[2:], -0.07, ax, color=colour, label="your interval")
    ax.set(xlabel=r"$\theta$", ylim=(-0.14, None))
    plots.legend(ax)


@task("Find the chance of a short wait")
def chance_within(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda k, a: 1 - (1 - a) ** k,
        [(3, 0.1), (1, 0.25), (4, 0.185), (20, 0.3)],
        hint="First find the chance that k candidates in a row are all rejected.",
        mistakes={
            "This is the chance of exactly k candidates, and not of at most k.": (
                lambda k, a: (1 - a) ** (k - 1) * a
            ),
            "This is the chance of more than k candidates.": lambda k, a: (1 - a) ** k,
            "This is the chance of fewer than k candidates. Include k itself.": (
                lambda k, a: 1 - (1 - a) ** (k - 1)
            ),
            "Your sum runs from 0 to k - 1. Use `range(1, k + 1)`.": (
                lambda k, a: (1 - (1 - a) ** k) / (1 - a)
            ),
            "Your sum starts at 0, but a draw takes at least one candidate.": (
                lambda k, a: 1 - (1 - a) ** k + a / (1 - a)
            ),
            "A candidate is rejected with chance 1 - a, and not a.": (
                lambda k, a: 1 - a**k
            ),
        },
    )


@task("Choose a Student t")
def my_proposal(answer: Any) -> None:
    with _theta_axis():
        checks.check_proposal(POSTERIOR, answer)
    rate = find_envelope(POSTERIOR, answer).acceptance_rate
    if rate >= 0.8:
        return
    low, centre, high = Proposal(answer).quantile([0.25, 0.5, 0.75])
    if abs(centre - BEST_LOC) > 1:
        advice = (
            f"Its centre is {centre:.3g}. Centre it on the target's peak, and give all "
            "three numbers of `stats.t(5, loc, scale)`: the 5 is not the centre."
        )
    elif abs(centre - BEST_LOC) > 0.05:  # any nearer, and the right scale reaches 80%
        advice = f"Its centre is {centre:.3g}. Centre it nearer to the peak, at 4.74."
    elif (high - low) / 2 > stats.t.ppf(0.75, 5, scale=BEST_SCALE + 0.03):
        advice = "It is too wide, which leaves room at the sides. Lower the scale."
    else:
        advice = (
            "It is too narrow, so the M that covers the target's tails lifts the whole "
            "envelope. Raise the scale."
        )
    raise AssertionError(
        f"Your proposal gives a true envelope, but it accepts {rate:.1%} of its "
        f"candidates, and 80% is asked for. {advice}"
    )


@task("Write the log posterior")
def log_posterior(answer: Any) -> None:
    constants = (
        "This keeps constants that f leaves out. It is a log posterior too, but a "
        "bound for f would not fit it. Follow the formula for f."
    )
    checks.check_function(
        answer,
        _log_f,
        [(2.0, np.array([0.0, 3.0])), (4.5, READINGS)],
        hint="The log of f is the log of its top, minus the log of each bracket below.",
        mistakes={
            "The prior's term is missing.": lambda t, y: _log_f(t, y) + t**2 / 50,
            "The brackets divide, so their logs are subtracted.": (
                lambda t, y: -_log_f(t, y) - t**2 / 25
            ),
            "The prior's term comes once, so keep it outside the sum.": (
                lambda t, y: _log_f(t, y) - (len(y) - 1) * t**2 / 50
            ),
            "Take the log of each bracket first, and then add.": (
                lambda t, y: -(t**2) / 50 - np.log(np.sum(1 + (t - y) ** 2))
            ),
            "The log of a quotient is a difference: subtract, and do not divide.": (
                lambda t, y: -(t**2) / 50 / np.log1p((t - y) ** 2).sum()
            ),
            "This keeps the likelihood's factors of 1 / pi, which f leaves out.": (
                lambda t, y: _log_f(t, y) - len(y) * np.log(np.pi)
            ),
            "This is f itself. Return its log.": lambda t, y: np.exp(_log_f(t, y)),
            "This uses the lab's ten readings. Use the argument `y`.": (
                lambda t, y: _log_f(t)
            ),
            constants: lambda t, y: (
                stats.norm.logpdf(t, 0, 5) + stats.cauchy.logpdf(y, t).sum()
            ),
        },
    )
    checks.check_function(
        answer,
        _log_f,
        [(4.5, np.tile(READINGS, REPEATS))],
        hint="Your function works for ten readings, but not for a thousand. Take the "
        "log of each bracket first, and then add, so that no product is ever formed.",
    )


@task("Sample on the log scale")
def log_sampler(answer: Any) -> None:
    def check(log_f: Any, target: Target, scale: float, size: int, hint: str) -> None:
        proposal = stats.t(5, 4.75, scale)
        args = log_f, proposal, find_envelope(target, proposal).log_M
        with _theta_axis(), _if_endless(hint):
            rng = np.random.default_rng(0)
            checks.run(answer, 10, rng, *args, without=[rejection_sample])
            checks.check_sampler(answer, target, args=args, hint=hint, size=size)

    in_the_test = (
        "Are both `log_M` and `proposal.logpdf(theta)` in the test, and subtracted? "
        "They are logs already, but do you take the log of u? Do not apply `np.exp` to "
        "`log_f(theta)` or to `log_M` alone, as they underflow to 0."
    )
    any_target = (
        "It works for the thousand readings, but we also tried the ten. Use the "
        "arguments `log_f`, `proposal` and `log_M`, and not the lab's own variables."
    )
    # Few draws, because a loop that calls SciPy is slow.
    check(_log_f_of_many, POSTERIOR_OF_MANY, 0.05, 9_000, in_the_test)
    with exhibits.collecting():  # keep the figure of the thousand readings
        check(_log_f, POSTERIOR, 0.8, 3_000, any_target)


@task("Exercise: when tuning pays")
def break_even(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda setup, old, new: setup / (old - new),
        [(6000, 5, 2), (90_000, 5.5, 1.5), (300, 2.5, 1)],
        hint="Set the two total costs of n draws equal, and solve for n.",
        mistakes={
            "The tuned sampler's draws are not free. Divide by what each one saves.": (
                lambda setup, old, new: setup / old
            ),
            "Put brackets around `old - new`.": (
                lambda setup, old, new: setup / old - new
            ),
            "The saving on each draw is `old - new`, and not `new - old`.": (
                lambda setup, old, new: setup / (new - old)
            ),
        },
    )


@task("Exercise: the next reading")
def next_above(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda draws, level: stats.cauchy.sf(level, draws).mean(),
        [(np.array([3.5, 4.6, 4.8, 5.6]), 5.0), (np.array([-1.0, 0.0, 6.0]), 2.0)],
        hint="Find the chance at each draw of theta, and return their mean.",
        mistakes={
            "This is the chance that theta is above the level. The next reading also "
            "scatters around theta.": lambda draws, level: np.mean(draws > level),
            "This uses the mean draw alone, as if theta were known. Find the chance at "
            "each draw, and then average.": (
                lambda draws, level: stats.cauchy.sf(level, draws.mean())
            ),
            "This is the chance of a reading below the level.": (
                lambda draws, level: stats.cauchy.cdf(level, draws).mean()
            ),
            "These are the chances at each draw. Return their mean.": (
                lambda draws, level: stats.cauchy.sf(level, draws)
            ),
        },
    )


@task("Exercise: the prior as the proposal")
def coin_log_M(answer: Any) -> None:
    def right(heads: int, tails: int) -> Any:
        counts = np.array([heads, tails])
        return special.xlogy(counts, counts / counts.sum()).sum()

    def check(cases: list[tuple[int, int]], hint: str, **options: Any) -> None:
        checks.check_function(answer, right, cases, hint=hint, atol=1e-9, **options)

    check(
        [(3, 7), (12, 4)],
        "Take the log of the likelihood at its peak, theta = heads / (heads + tails).",
        mistakes={
            "This is M. Return its log.": lambda h, t: np.exp(right(h, t)),
            "The count comes first in `special.xlogy`, and the chance second.": (
                lambda h, t: special.xlogy(np.divide([h, t], h + t), [h, t]).sum()
            ),
            "The log of a product is a sum. Add the two terms.": (
                lambda h, t: special.xlogy([h, t], np.divide([h, t], h + t)).prod()
            ),
            "This is where the peak is. Return the log of its height.": (
                lambda h, t: h / (h + t)
            ),
        },
    )
    check([(3000, 7000)], "With many tosses, take logs before you multiply.")
    try:
        check([(0, 5), (8, 0)], "")
    except AssertionError as error:
        raise AssertionError(
            "Your function fails when there are no heads, or no tails, as in "
            "`coin_log_M(0, 5)`. A term 0 * log(0) should count as 0: use "
            "`special.xlogy` for both terms."
        ) from error
