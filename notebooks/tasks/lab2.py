"""Lab 2: the proof of the rejection method, its cost, and the tail of a normal."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import optimize, stats

from labhelpers import checks, plots
from labhelpers.arguments import Array
from labhelpers.checks.exhibits import offer
from labhelpers.checks.running import as_numbers
from labhelpers.checks.slips import check_bound, check_draws
from labhelpers.lesson import task
from labhelpers.target import Target

HUMPS = Target(pdf=lambda x: x**2 * stats.norm.pdf(x))
WIDE_NORMAL, HUMPS_M = stats.norm(0, np.sqrt(3)), 3 * np.sqrt(3) / np.e
SKEWED_M = np.e / (np.e - 1)
SKEWED = Target(logpdf=lambda x: np.log(SKEWED_M) - x - np.exp(-x), support=(0, np.inf))
ANGLE = Target(logpdf=np.cos, support=(0, 2 * np.pi))
BOWL = Target(pdf=lambda x1, x2: 1 + x1**2 + x2**2, support=(-1, 1))
LOOP_SIZE = 36_000  # enough to show a wrong test, and quick for a loop
ROUGH_SIZE = 6_000  # where any likely mistake is gross


@contextmanager
def _case(before: str, after: str = "") -> Iterator[None]:
    """Say which case a failed check was trying."""
    try:
        yield
    except AssertionError as error:
        error.args = (f"{before} {error} {after}".strip(),)
        raise


def _tail(d: float) -> Any:
    return stats.truncnorm(d, np.inf)


def _best_rate(d: float) -> Any:
    return (d + np.sqrt(d**2 + 4)) / 2


@task("Find M for two humps")
def humps_M(answer: Any) -> None:
    slips = {
        "The ratio peaks at this x, but M is the height of that peak.": np.sqrt(3),
        "This is x squared at the peak. Now put it into the ratio.": 3,
        "Is the factor `np.sqrt(3)` missing, or is x put in place of x squared?": (
            3 / np.e
        ),
        "This is the ratio where the target peaks. The ratio peaks further out.": (
            2 * np.sqrt(3) * np.exp(-2 / 3)
        ),
    }
    check_bound(HUMPS, WIDE_NORMAL, answer, slips)


@task("Estimate a conditional probability")
def share_given_accepted(answer: Any) -> None:
    x = np.array([-2.0, -1.0, 0.5, 1.5, 2.0, 3.0, -0.5])
    accepted = np.array([True, False, False, True, True, True, False])
    checks.check_function(
        answer,
        lambda x, accepted, y: np.mean(x[accepted] <= y),
        [(x, accepted, y) for y in (1.0, 2.5, 1.5)],
        hint="Count the accepted candidates that are at most y, and divide by the "
        "number accepted.",
        mistakes={
            "This is a share of all the candidates, the top of step 1. Divide by the "
            "share that is accepted.": lambda x, ok, y: np.mean((x <= y) & ok),
            "This counts the rejected candidates too.": (
                lambda x, ok, y: np.mean(x <= y)
            ),
            "This is the chance of acceptance given X <= y, which is the other way "
            "round.": lambda x, ok, y: np.mean(ok[x <= y]),
            "This is a count. Divide it by the number accepted.": (
                lambda x, ok, y: np.sum(x[ok] <= y)
            ),
            "`accepted` is a mask, and holds no candidates. They are `x[accepted]`.": (
                lambda x, ok, y: np.mean(ok <= y)
            ),
            "This is a mask. Its mean is the share that you want.": (
                lambda x, ok, y: x[ok] <= y
            ),
            "This is the mean of the values. Take the mean of a mask instead.": (
                lambda x, ok, y: np.mean(x[ok & (x <= y)])
            ),
            "A value equal to y counts too: use `<=`.": (
                lambda x, ok, y: np.mean(x[ok] < y)
            ),
        },
    )


@task("The chance of a long wait")
def chance_of_long_wait(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda M, t: (1 - 1 / M) ** t,
        [(4.0, 2), (1.25, 1), (10.0, 20)],
        hint="What is the chance of one rejection, and how many must come in a row?",
        mistakes={
            "This is the chance of exactly t attempts.": (
                lambda M, t: (1 - 1 / M) ** (t - 1) / M
            ),
            "This is the chance of t or more attempts. More than t takes one more "
            "rejection.": lambda M, t: (1 - 1 / M) ** (t - 1),
            "This is the chance of at most t attempts.": (
                lambda M, t: 1 - (1 - 1 / M) ** t
            ),
            "This is the chance of any number of attempts but t. More than t means "
            "that the first t are all rejected.": (
                lambda M, t: 1 - (1 - 1 / M) ** (t - 1) / M
            ),
            "Are the brackets around `1 - 1 / M` missing?": lambda M, t: 1 - 1 / M**t,
            "1 / M is the chance of an acceptance. You need that of a rejection.": (
                lambda M, t: M**-t
            ),
        },
    )


@task("Estimate the target's area")
def estimate_area(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda accepted, M: M * np.mean(accepted),
        [(np.array([True, False, False, False]), 10.0), (np.arange(5) > 1, 0.5)],
        hint="The acceptance rate is Z / M, and `np.mean(accepted)` estimates it. "
        "Solve that for Z.",
        mistakes={
            "This is the acceptance rate, which is Z / M.": lambda ok, M: np.mean(ok),
            "This divides by M. Multiply instead.": lambda ok, M: np.mean(ok) / M,
            "Use the share that is accepted, and not the count.": (
                lambda ok, M: M * np.sum(ok)
            ),
        },
    )
    area, M = 5.0, 5 * HUMPS_M
    accepted = np.random.default_rng(0).random(20_000) <= area / M
    counts = np.geomspace(10, len(accepted), 80).astype(int)
    estimates = [answer(accepted[:n], M) for n in counts]

    def draw(ax: Axes) -> None:
        ax.semilogx(counts, estimates, label="your estimate", **plots.ESTIMATE)
        ax.axhline(area, label="true area, in a test run", **plots.REFERENCE)
        ax.set(xlabel="number of candidates", ylabel="area $Z$")
        plots.legend(ax)

    offer(draw, "Your estimate settles on the true area as the run grows.")


@task("Throw points under the envelope")
def throw_points(answer: Any) -> None:
    # The second envelope shows an answer that ignores its arguments.
    for proposal, M in [(stats.expon(), 3.0), (WIDE_NORMAL, HUMPS_M)]:
        _check_points(partial(answer, proposal, M), proposal, M)


def _check_points(throw: Any, proposal: Any, M: float) -> None:
    def points(size: int, rng: np.random.Generator) -> Array:
        pair = throw(size, rng)
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise AssertionError("Return two arrays: end with `return x, heights`.")
        x, heights = (as_numbers(part, "an array of numbers") for part in pair)
        if not x.shape == heights.shape == (size,):
            raise AssertionError(
                f"Expected {size:,} candidates and as many heights, but got {x.size:,} "
                f"and {heights.size:,}. Give each candidate one height, and drop none."
            )
        return np.array([x, heights])

    def fractions(size: int, rng: np.random.Generator) -> Any:
        x, heights = points(size, rng)
        return heights / (M * proposal.pdf(x))

    def draw(ax: Axes) -> None:
        line = np.linspace(proposal.ppf(1e-4), proposal.isf(1e-4), 200)
        ax.plot(*shown, ".", label="your points", color="0.4", markersize=2)
        ax.plot(line, M * proposal.pdf(line), label="envelope", **plots.ENVELOPE)
        ax.set(xlabel="$x$", ylabel="height")
        plots.legend(ax)

    shown = checks.run(points, 1000, np.random.default_rng(0))
    try:
        _check_reach(shown[1] / (M * proposal.pdf(shown[0])))
        checks.check_sampler(
            lambda size, rng: points(size, rng)[0],
            proposal,
            size=ROUGH_SIZE,
            hint="Leave the line that draws `x` as it was given.",
        )
        with _case("We divided each height by the envelope, which should give U."):
            checks.check_sampler(
                fractions,
                stats.uniform(),
                size=ROUGH_SIZE,
                hint="Multiply the envelope by plain uniforms from `rng.random`.",
            )
    finally:
        offer(draw, "Your points, and the envelope that they should fill.")


def _check_reach(fractions: Array) -> None:
    """Check how far up the envelope the points go."""
    if np.allclose(fractions, fractions[0]):
        raise AssertionError(
            "Every point is the same fraction of the way up to the envelope. Each "
            "needs a uniform of its own: use `rng.random(size=size)`."
        )
    if fractions.max() > 1:
        raise AssertionError(
            "Some points are above the envelope. The top of each point's range is M "
            "times the density of `proposal` at that point's own x."
        )
    if fractions.max() < 0.9:
        raise AssertionError("No point comes near the envelope. Is M missing?")


@task("Find M for example 1")
def skewed_M(answer: Any) -> None:
    slips = {
        "This is the ratio at x = 0, where it is lowest.": SKEWED_M / np.e,
        "This is the limit of the last factor. Keep the constant in front too.": 1,
        "This is the ratio at the edge of the figure. It goes on rising.": (
            SKEWED_M * np.exp(-np.exp(-5))
        ),
    }
    check_bound(SKEWED, stats.expon(), answer, slips)


@task("Draw random angles")
def angle_sampler(answer: Any) -> None:
    flat = stats.uniform(0, 2 * np.pi)
    check_draws(answer, ANGLE, flat, LOOP_SIZE)


@task("Exercise: a discrete target")
def count_sampler(answer: Any) -> None:
    geometric = stats.geom(0.25, loc=-1)

    def slip(draws: Array) -> str:
        if draws.min() != 1:
            return ""
        return (
            "No draw is 0. NumPy's geometric starts at 1, so subtract 1 from each "
            "candidate before you test it."
        )

    check_draws(answer, stats.poisson(3), geometric, LOOP_SIZE, slip)


@task("Build the shifted exponential")
def shifted_exponential(answer: Any) -> None:
    for d, rate in [(2.0, 4.0), (-1.0, 0.5)]:
        with _case(f"We tried d = {d:g} and rate = {rate:g}."):
            _check_shifted(checks.run(answer, d, rate), d, rate)


def _check_shifted(proposal: Any, d: float, rate: float) -> None:
    if not hasattr(proposal, "dist"):
        raise AssertionError(
            "The result is not a SciPy distribution. Return `stats.expon(...)` with "
            "its two arguments, and with no `.pdf` or `.rvs`."
        )
    start, scale = proposal.support()[0], proposal.std()
    if not np.isclose(start, d):
        raise AssertionError(
            f"Your proposal starts at {start:g}, and should start at d. Set `loc`."
        )
    if not np.isclose(scale, 1 / rate):
        raise AssertionError(
            f"Your proposal has scale {scale:g}, so its rate is {1 / scale:g}. The "
            "scale is what E is multiplied by, and here E is divided by the rate."
        )
    if not np.isclose(proposal.sf(d + scale), 1 / np.e):
        raise AssertionError("Your proposal is not an exponential. Use `stats.expon`.")


@task("Find the bound for each rate")
def tail_bound(answer: Any) -> None:
    for d, rate in [(2.0, 3.0), (-0.5, 0.8), (3.0, 1.5), (2.0, 2.0), (2.0, 1.0)]:
        target, proposal = _tail(d), stats.expon(d, 1 / rate)
        at_cut = target.pdf(d) / rate
        at_peak = at_cut * np.exp((d - rate) ** 2 / 2)
        slips = {
            "This is the formula at x = rate, which here is below the cut-off. Which "
            "allowed x is nearest to it?": at_peak,
            "This is the ratio at the cut-off. Here it rises from there.": at_cut,
            "This is where the ratio is highest. Return its height.": max(d, rate),
            "Is the division by K missing?": (
                (at_peak if rate >= d else at_cut)
                * (np.sqrt(2 * np.pi) * rate * stats.norm.sf(d))
            ),
        }
        with _case(f"We tried d = {d:g} and rate = {rate:g}."):
            M = as_numbers(checks.run(answer, d, rate), "one number for the bound")
            check_bound(target, proposal, M, slips)


@task("Find the best rate")
def best_rate(answer: Any) -> None:
    checks.check_function(
        answer,
        _best_rate,
        [2.0, 0.0, 5.0, -1.0],
        rtol=1e-3,
        hint="The derivative is rate - d - 1 / rate. Set it to zero, multiply by the "
        "rate, and use the quadratic formula.",
        mistakes={
            "This is the negative root, and a rate is positive.": (
                lambda d: d - _best_rate(d)
            ),
            "This is 1 / rate, the scale. Or has d the wrong sign?": (
                lambda d: 1 / _best_rate(d)
            ),
            "Is the derivative of -log(rate) missing?": lambda d: d,
            "Python reads `y**1/2` as half of y. Use `np.sqrt`.": (
                lambda d: (d + (d**2 + 4) / 2) / 2
            ),
            "Divide the whole sum by 2: are its brackets missing?": (
                lambda d: d + np.sqrt(d**2 + 4) / 2
            ),
        },
    )


@task("Test on the log scale")
def accept_from_logs(answer: Any) -> None:
    # The chance is exp(-1) = 0.368 in the first five, and exp(-0.1) = 0.905 after.
    near, far, close = (-2.0, -3.0, 2.0), (-800.0, 3.0, -802.0), (-799.1, -800.0, 1.0)
    checks.check_function(
        answer,
        lambda u, log_f, log_g, log_M: np.log(u) <= log_f - log_M - log_g,
        [(u, *logs) for logs in (near, far) for u in (0.36, 0.38)]
        + [(0.05, *near)]
        + [(u, *close) for u in (0.9, 0.91)],
        hint="The log of f / (M g) is log f minus each of the other two logs. Compare "
        "it with the log of u, and do not turn any one log back with `np.exp`.",
        mistakes={
            "Nothing is ever accepted. Did you take the log of u too?": (
                lambda u, f, g, M: False
            ),
            "The comparison is the wrong way round: a small u accepts.": (
                lambda u, f, g, M: np.log(u) > f - M - g
            ),
            "The other logs are natural, so use `np.log` and not base 10.": (
                lambda u, f, g, M: np.log10(u) <= f - M - g
            ),
            "Subtract both logs: M and g(x) are both in the bottom of the fraction.": (
                lambda u, f, g, M: np.log(u) <= f - M + g
            ),
            "`np.exp(-800)` underflows to zero. Subtract the logs first.": (
                lambda u, f, g, M: u <= np.exp(f) / (np.exp(M) * np.exp(g))
            ),
            "This is the log of the chance. Now compare the log of u with it.": (
                lambda u, f, g, M: f - M - g
            ),
        },
    )


@task("Draw from a far tail")
def tail_sampler(answer: Any) -> None:
    # A wrong test shows only at a low cut-off, and underflow only at a high one.
    hint = (
        "Is each candidate `d + rng.exponential() / rate`? With a rate of d or more, "
        "is the chance of acceptance the bell curve of section 9, which peaks at x = "
        "rate? Are the two sides of the test both logs, or both plain?"
    )
    far = "That far out, does a density underflow, or is every candidate below d?"
    for d, size, after in [
        (0.0, LOOP_SIZE, ""),
        (1.0, LOOP_SIZE, ""),
        (40.0, ROUGH_SIZE, far),
    ]:
        with _case(f"We tried d = {d:g}.", after):
            checks.check_sampler(answer, _tail(d), args=[d], hint=hint, size=size)


@task("The cost in many dimensions")
def candidates_needed(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda size, m, sigma: size * sigma**m,
        [(100, 3, 2.0), (10_000, 10, 1.2), (5000, 1, 1.5)],
        hint="M is the product of the peaks of m factors, and a draw costs M "
        "candidates.",
        mistakes={
            "This is the cost of one draw, and you need `size` of them.": (
                lambda size, m, sigma: sigma**m
            ),
            "The m factors are multiplied together, and not added.": (
                lambda size, m, sigma: size * m * sigma
            ),
            "This is the number of draws that `size` candidates give.": (
                lambda size, m, sigma: size / sigma**m
            ),
        },
    )


@task("Exercise: tune example 1")
def skewed_rate(answer: Any) -> None:
    if hasattr(answer, "params"):
        raise AssertionError(
            'This is the whole envelope. Its best scale is `.params["scale"]`, and the '
            "rate is 1 / scale."
        )
    # With r = 1 - rate, log M is r log r - r - log(rate) plus a constant. That is
    # least where log(1 - rate) = -1 / rate.
    best = optimize.brentq(lambda rate: np.log1p(-rate) + 1 / rate, 0.1, 0.99)
    checks.check_value(
        answer,
        best,
        rtol=5e-3,
        hint="Is the target `skewed_target`, and does the proposal start at 0?",
        mistakes={
            "This is the best scale. The rate is 1 / scale.": 1 / best,
            "This is the acceptance rate. Give the exponential's own rate.": (
                best * np.exp(1 - best) / (SKEWED_M * (1 - best) ** (1 - best))
            ),
        },
    )


@task("Exercise: a target on a square")
def bowl_envelope(answer: Any) -> None:
    pair = checks.run(answer)
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise AssertionError("Return two things: end with `return proposal, M`.")
    sides, M = pair
    _check_square(sides)
    bound = as_numbers(M, "one number for M")
    slips = {
        "This is the bowl's greatest height. Divide it by the proposal's density.": 3,
        "The proposal's density is a product: both sides give a factor of 1/2.": 6,
        "This is the ratio at the centre, where the bowl is lowest.": 4,
        "This is the ratio at the middle of an edge. The corners are higher.": 8,
        "This multiplies by the proposal's density. Divide instead.": 3 / 4,
    }

    def draw(ax: Axes) -> None:
        # Contours cannot show a flat envelope, so cut from corner to corner.
        x = np.linspace(-1, 1, 101)
        ax.plot(x, 1 + 2 * x**2, label="target", **plots.TARGET)
        ax.plot([-1, 1], [bound.item() / 4] * 2, label="envelope", **plots.ENVELOPE)
        ax.set(xlabel="$x_1 = x_2$, along the diagonal", ylabel="density")
        ax.set_ylim(0, None)
        plots.legend(ax)

    try:
        check_bound(BOWL, list(sides), bound, slips)
    finally:
        if bound.size == 1:
            offer(draw, "The target and your envelope, along the square's diagonal.")


def _check_square(sides: Any) -> None:
    two = isinstance(sides, list | tuple) and len(sides) == 2
    if not two or not all(hasattr(side, "dist") for side in sides):
        raise AssertionError(
            "The proposal should be a list of two SciPy distributions, in square "
            "brackets, with no `.pdf` or `.rvs`."
        )
    for number, side in enumerate(sides, 1):
        start, stop = side.support()
        if not np.allclose([start, stop], [-1, 1]):
            raise AssertionError(
                f"Coordinate {number} is proposed between {start:g} and {stop:g}, and "
                "not between -1 and 1. The second argument of `stats.uniform` is the "
                "width, and not the end."
            )
        if not np.allclose(side.pdf([-0.9, 0.0, 0.5]), 0.5):
            raise AssertionError(f"Coordinate {number} is not proposed uniformly.")
