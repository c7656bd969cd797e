"""Lab 4: the posterior of a Cauchy location, sampled without its constant."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special, stats

import labhelpers as lh
from labhelpers import checks, plots
from labhelpers.lesson import task

READINGS = np.array(
    [-21.847, -0.718, 3.069, 3.616, 4.462, 4.768, 4.880, 5.218, 5.355, 5.726]
)
REPEATS = 100  # the lab's thousand readings are the ten, repeated this often
BETA = stats.beta(3, 3, scale=10)
# Newcomb's passage times of light, from `newcomb` in R's MASS package.
NEWCOMB = np.fromstring(
    """
    28 -44 29 30 24 28 37 32 36 27 26 28 29 26 27 22 23 20 25 25 36 23 31 32 24 27
    33 16 24 29 36 21 28 26 27 27 32 25 28 24 40 21 31 32 28 26 30 27 26 24 32 29 34
    -2 25 19 36 29 30 22 28 33 39 25 16 23
    """,
    dtype=int,
    sep=" ",
)

# Each edition's tasks, in order. Those in square brackets are optional.
EDITIONS = {
    1: """
        likelihood stretched_beta one_draw summarise chance_within my_proposal
        log_posterior log_sampler [break_even] [next_above] [coin_log_M]
    """,
    2: """
        likelihood stretched_beta one_draw summarise chance_within my_proposal
        log_posterior log_sampler [break_even] [next_above] [coin_log_M] [light_draws]
    """,
}


def _log_f(theta: Any, readings: Any = READINGS, repeats: int = 1) -> Any:
    brackets = np.log1p(np.subtract.outer(theta, readings) ** 2)
    return -np.square(theta) / 50 - repeats * brackets.sum(axis=-1)


POSTERIOR = lh.Target(logpdf=_log_f)


@task("Write the likelihood")
def likelihood(answer: Any) -> None:
    def each(theta: float, y: Any) -> Any:
        return 1 / (np.pi * (1 + (theta - y) ** 2))

    checks.check_function(
        answer,
        lambda theta, y: each(theta, y).prod(),
        [(1.0, np.array([0.0, 3.0])), (4.5, READINGS), (-0.5, READINGS[1:4])],
        mistakes={
            "Each reading's density has a factor 1 / pi, which is missing.": (
                lambda theta, y: np.prod(np.pi * each(theta, y))
            ),
            "The factor 1 / pi comes once for each reading, and not just once.": (
                lambda theta, y: np.prod(np.pi * each(theta, y)) / np.pi
            ),
            "3.14 is too rough. Use `np.pi`.": (
                lambda theta, y: np.prod(each(theta, y) * np.pi / 3.14)
            ),
        },
    )


@task("Stretch the beta")
def stretched_beta(answer: Any) -> None:
    def unit(b: float) -> float:
        return 30 * b**2 * (1 - b) ** 2

    slips = {
        "This curve is ten times as wide as the density of B and just as high, so its "
        "area is 10. Make the area 1.": lambda theta: unit(theta / 10),
        "Multiplying a density by 10 makes it taller, and not wider. Start from the "
        "density of B at b = theta / 10.": lambda theta: 10 * unit(theta),
        "The candidate theta comes from b = theta / 10. Use that in the formula.": (
            lambda theta: unit(theta) / 10
        ),
    }
    theta = [5.0, 2.0, 8.5]
    checks.check_function(answer, list(BETA.pdf(theta)), theta, mistakes=slips)


class _Remembering(np.random.Generator):
    betas = np.empty(0)

    def beta(self, *args: Any, **kwargs: Any) -> Any:
        b = super().beta(*args, **kwargs)
        self.betas = np.append(self.betas, b)
        return b


@task("Draw and count", variable="θ")
def one_draw(answer: Any) -> None:
    def draw_and_count(rng: np.random.Generator) -> Any:
        pair = checks.as_pair(answer(rng), "the draw and the count")
        theta, count = checks.as_numbers(pair, "two numbers").ravel()
        assert count % 1 == 0, "Return the draw first, and the count second."
        return theta, count

    def draws(size: int, rng: np.random.Generator) -> Any:
        return [draw_and_count(rng)[0] for _ in range(size)]

    checks.check_sampler(draws, POSTERIOR, proposal=BETA, rejecting=True, size=12_000)
    pairs = []  # the candidates that a draw took, and the student's count of them
    for seed in range(30):
        rng = _Remembering(np.random.PCG64(seed))
        theta, count = checks.run(draw_and_count, rng)
        places = np.flatnonzero(np.isclose(10 * rng.betas, theta, 1e-12, 0)) + 1
        pairs += [(place, int(count)) for place in places]
    for took, count in pairs:
        cause = ""
        if len({given for _, given in pairs}) == 1:
            cause = " Your count never changes. It must go up by 1 for each candidate."
        elif all(given == due - 1 for due, given in pairs):
            cause = " Count the accepted one too."
        assert count == took, (
            f"Your count is {count} for a draw that was candidate number {took}.{cause}"
        )


@cache
def _even_draws() -> Any:
    """Return draws so many and so even that all rules for a quantile agree."""
    levels = np.random.default_rng(0).permutation(np.arange(0.5, 20_000) / 20_000)
    return POSTERIOR.survey.quantile(levels)


@task("Summarise the draws")
def summarise(answer: Any) -> None:
    def version(ends: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda x: (np.mean(x), np.mean(x > 5), *ends(x))

    def draw(ax: Axes) -> None:
        plots.plot_histogram(draws, POSTERIOR, ax, (2.5, 6.5), bins=60)
        ax.axvline(found[0], label="your mean", **plots.REFERENCE)
        colour = plots.OTHER["color"]
        plots.plot_intervals(found[2:], -0.07, ax, color=colour, label="your interval")
        ax.set(xlabel=r"$\theta$", ylim=(-0.14, None))
        plots.legend(ax)

    draws, what = _even_draws(), "four numbers (`return mean, chance, low, high`)"
    found = checks.as_numbers(checks.run(answer, draws.copy()), what).ravel()
    assert found.size == 4, f"Expected {what}, but got {found.size}."
    checks.offer(draw, "The posterior, with your mean and your interval marked on it.")
    checks.check_function(
        answer,
        version(lambda x: np.quantile(x, [0.025, 0.975])),
        [draws, 10 - draws, -draws, (draws - 2.5) ** 2],
        atol=0.005,
        mistakes={
            "This interval holds 90%. Leave 2.5% out on each side.": version(
                lambda x: np.quantile(x, [0.05, 0.95])
            ),
            "`np.percentile` takes per cent, and `np.quantile` takes shares.": version(
                lambda x: np.percentile(x, [0.025, 0.975])
            ),
            "This interval treats the posterior as normal. Use quantiles.": version(
                lambda x: x.mean() + 1.96 * x.std() * np.array([-1, 1])
            ),
        },
    )


@task("Find the chance of a short wait")
def chance_within(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda k, a: 1 - (1 - a) ** k,
        [(3, 0.1), (1, 0.25), (4, 0.185), (20, 0.3)],
        mistakes={
            "This is the chance of exactly k candidates, and not of at most k.": (
                lambda k, a: (1 - a) ** (k - 1) * a
            ),
            "This is the chance of fewer than k candidates. Include k itself.": (
                lambda k, a: 1 - (1 - a) ** (k - 1)
            ),
            "Your sum runs from 0 to k - 1, and should run from 1 to k.": (
                lambda k, a: (1 - (1 - a) ** k) / (1 - a)
            ),
            "Your sum starts at 0, but a draw takes at least one candidate.": (
                lambda k, a: 1 - (1 - a) ** k + a / (1 - a)
            ),
        },
    )


@task("Choose a Student t", variable="θ")
def my_proposal(answer: Any) -> None:
    checks.check_proposal(POSTERIOR, answer, 0.8)


@task("Write the log posterior")
def log_posterior(answer: Any) -> None:
    checks.check_function(
        answer,
        _log_f,
        [
            (2.0, np.array([0.0, 3.0])),
            (-4.5, READINGS),
            (4.5, np.tile(READINGS, REPEATS)),
        ],
        mistakes={
            "The prior's term is missing.": lambda t, y: _log_f(t, y) + t**2 / 50,
            "The prior's term comes once, so keep it outside the sum.": (
                lambda t, y: _log_f(t, y) - (len(y) - 1) * t**2 / 50
            ),
            "This keeps the likelihood's factors of 1 / pi, which f leaves out.": (
                lambda t, y: _log_f(t, y) - len(y) * np.log(np.pi)
            ),
            "This keeps constants that f leaves out. It is a log posterior too, but a "
            "bound for f would not fit it.": lambda t, y: (
                stats.norm.logpdf(t, 0, 5) + stats.cauchy.logpdf(y, t).sum()
            ),
            "This works for ten readings, but no float can hold the product of a "
            "thousand. Take the log of each bracket first, and then add.": (
                lambda t, y: np.log(np.exp(_log_f(t, y)))
            ),
        },
    )


@cache
def _log_problem(repeats: int, scale: float) -> tuple[Any, tuple[Any, Any, float]]:
    log_f, proposal = partial(_log_f, repeats=repeats), stats.t(5, 4.75, scale)
    target = lh.Target(logpdf=log_f)
    return target, (log_f, proposal, lh.find_envelope(target, proposal).log_M)


@task("Sample on the log scale", variable="θ")
def log_sampler(answer: Any) -> None:
    @checks.names_inputs
    def check(n_readings: int, *, scale: float, size: int) -> None:
        target, args = _log_problem(n_readings // len(READINGS), scale)
        checks.check_sampler(
            answer, target, args=args, proposal=args[1], rejecting=True, size=size
        )

    # Few draws, because a loop that calls SciPy is slow.
    check(10, scale=0.8, size=3_000)
    check(1000, scale=0.05, size=9_000)


@task("When tuning pays")
def break_even(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda setup, old, new: setup / (old - new),
        [(6000, 5, 2), (90_000, 5.5, 1.5), (300, 2.5, 1)],
        mistakes={
            "The tuned sampler's draws are not free. Divide by what each one saves.": (
                lambda setup, old, new: setup / old
            )
        },
    )


@task("The next reading")
def next_above(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda draws, level: stats.cauchy.sf(level, draws).mean(),
        [(np.array([3.5, 4.6, 4.8, 5.6]), 5.0), (np.array([-1.0, 0.0, 6.0]), -0.5)],
        mistakes={
            "This is the chance that theta is above the level. The next reading also "
            "scatters around theta.": lambda draws, level: np.mean(draws > level),
            "This uses the mean draw alone, as if theta were known. Find the chance at "
            "each draw, and then average.": (
                lambda draws, level: stats.cauchy.sf(level, draws.mean())
            ),
        },
    )


@task("The prior as the proposal")
def coin_log_M(answer: Any) -> None:
    def right(heads: int, tails: int, xlogy: Any = special.xlogy) -> Any:
        counts = np.array([heads, tails])
        return xlogy(counts, counts / counts.sum()).sum()

    checks.check_function(
        answer,
        right,
        [(3, 7), (12, 4), (3000, 7000), (0, 5), (8, 0)],
        atol=1e-9,
        mistakes={
            "This is where the peak is. Return the log of its height.": (
                lambda h, t: h / (h + t)
            ),
            "A term 0 * log(0) should count as 0. Use `special.xlogy` for both.": (
                lambda h, t: right(h, t, lambda a, b: a * np.log(b))
            ),
            "With many tosses the likelihood underflows. Take logs before you "
            "multiply.": lambda h, t: np.log(np.exp(right(h, t))),
        },
    )


def _log_likelihood(y: Any, noise: Any, theta: Any) -> Any:
    return noise.logpdf(np.subtract.outer(y, theta)).sum(axis=0)


@task("Time light with Newcomb", variable="θ")
def light_draws(answer: Any) -> None:
    def draw(ax: Axes) -> None:
        for row, draws in enumerate(found.values()):
            colour = (plots.OTHER if row < 2 else plots.ESTIMATE)["color"]
            ends = np.quantile(draws, [0.025, 0.975])
            plots.plot_intervals(ends, row, ax, color=colour)
            ax.plot(draws.mean(), row, "ko")
        ax.set_yticks(range(len(found)), list(found))
        ax.set(xlabel="θ: your mean and 95% interval", ylabel="model", ylim=(3.5, -0.5))

    @checks.names_inputs
    def watch(noise: Any, n_readings: int, *, y: Any) -> None:
        target = lh.Target(logpdf=partial(_log_likelihood, y, noise))
        checks.check_sampler(answer, target, args=[y.copy(), noise], size=3_000)

    size, theta = 1000, np.linspace(20, 35, 1501)
    found: dict[str, Any] = {}
    for model, noise in [("normal", stats.norm(0, 5)), ("Cauchy", stats.cauchy(0, 3))]:
        for which, y in [("all 66", NEWCOMB), ("no outliers", NEWCOMB[NEWCOMB > 0])]:
            result = checks.run(answer, size, np.random.default_rng(0), y.copy(), noise)
            draws = checks.as_numbers(result, "an array of draws")
            assert draws.shape == (size,), (
                f"We asked for a row of {size} draws, and got the shape {draws.shape}."
            )
            found[f"{model}, {which}"] = draws
            checks.offer(
                draw, "Your interval for each model, with and without outliers."
            )

            log_f = partial(_log_likelihood, y, noise)
            shares = special.softmax(log_f(theta))
            mean = shares @ theta
            sd = np.sqrt(shares @ (theta - mean) ** 2)
            levels = np.interp(draws, theta, shares.cumsum() - shares / 2)
            is_near = stats.kstest(levels, "uniform").pvalue > 1e-7
            # Each call searches for M again, so watch only one run that seems right.
            if len(set(draws)) == size and (len(found) == 1 or not is_near):
                watch(noise, len(y), y=y)
            assert is_near, (
                f"For the {model} model and {len(y)} readings, your draws do not "
                f"follow the posterior. Their mean is {draws.mean():.2f} and their "
                f"standard deviation {draws.std():.2f}. The posterior has {mean:.2f} "
                f"and {sd:.2f}."
            )
