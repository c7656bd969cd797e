"""Lab 2: the proof of the rejection method, its cost, and the tail of a normal."""

from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import optimize, stats

import labhelpers as lh
from labhelpers import checks, plots
from labhelpers.lesson import task

HUMPS = lh.Target(pdf=lambda x: x**2 * stats.norm.pdf(x))
WIDE_NORMAL, HUMPS_M = stats.norm(0, np.sqrt(3)), 3 * np.sqrt(3) / np.e
EXPONENTIAL, UNIFORM, SKEWED_M = stats.expon(), stats.uniform(), np.e / (np.e - 1)
SKEWED = lh.Target(
    logpdf=lambda x: np.log(SKEWED_M) - x - np.exp(-x), support=(0, np.inf)
)
ANGLE, FLAT = (
    lh.Target(logpdf=np.cos, support=(0, 2 * np.pi)),
    stats.uniform(0, 2 * np.pi),
)
POISSON, GEOMETRIC = stats.poisson(3), stats.geom(0.25, loc=-1)
BOWL = lh.Target(pdf=lambda x1, x2: 1 + x1**2 + x2**2, support=(-1, 1))
SQUARE = [stats.uniform(-1, 2)] * 2
check_bound = partial(checks.check_envelope, slack=0.005)  # so three digits can do
check_draws = partial(checks.check_sampler, rejecting=True, size=36_000)

# Each edition's tasks, in order. Those in square brackets are optional.
EDITIONS = {
    1: """
        humps_M share_given_accepted chance_of_long_wait estimate_area throw_points
        skewed_M angle_sampler [count_sampler] shifted_exponential tail_bound
        best_rate accept_from_logs tail_sampler candidates_needed [skewed_rate]
        [bowl_envelope]
    """,
    2: """
        humps_M share_given_accepted chance_of_long_wait estimate_area throw_points
        skewed_M angle_sampler [count_sampler] shifted_exponential tail_bound
        best_rate accept_from_logs tail_chance tail_sampler candidates_needed
        [skewed_rate] [bowl_envelope]
    """,
}


@cache
def _tail(d: float, rate: float) -> tuple[Any, Any]:
    return stats.truncnorm(d, np.inf), stats.expon(d, 1 / rate)


def _best_rate(d: float) -> Any:
    return (d + np.sqrt(d**2 + 4)) / 2


@task("Find M for two humps")
def humps_M(answer: Any) -> None:
    slips = {
        "This is x squared at the peak. Now put it into the ratio.": 3,
    }
    check_bound(HUMPS, WIDE_NORMAL, answer, mistakes=slips)


@task("Estimate a conditional probability")
def share_given_accepted(answer: Any) -> None:
    x = np.array([-2.0, -1.0, 0.5, 1.5, 2.0, 3.0, -0.5])
    accepted = np.array([True, False, False, True, True, True, False])
    checks.check_function(
        answer,
        lambda x, accepted, y: np.mean(x[accepted] <= y),
        [
            *((x, accepted, y) for y in (1.0, 2.5, 1.5, -3.0, -1.0)),
            (np.sin(np.arange(200)), np.arange(200) % 3 > 0, 0.3),
        ],
        mistakes={
            "This is a share of all the candidates, as in step 1. Divide by the "
            "share that is accepted.": lambda x, ok, y: np.mean((x <= y) & ok),
            "This counts the rejected candidates too.": (
                lambda x, ok, y: np.mean(x <= y)
            ),
            "This is the chance of acceptance given X <= y, which is the other way "
            "round.": lambda x, ok, y: np.sum(ok[x <= y]) / np.sum(x <= y),
        },
    )


@task("The chance of a long wait")
def chance_of_long_wait(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda M, t: (1 - 1 / M) ** t,
        [(4.0, 2), (1.25, 1), (10.0, 20)],
        mistakes={
            "This is the chance of exactly t attempts.": (
                lambda M, t: (1 - 1 / M) ** (t - 1) / M
            ),
            "This is the chance of t or more attempts. More than t takes one more "
            "rejection.": lambda M, t: (1 - 1 / M) ** (t - 1),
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
    )

    def draw(ax: Axes) -> None:
        area, M = 5.0, 5 * HUMPS_M
        accepted = np.random.default_rng(0).random(20_000) <= area / M
        counts = np.geomspace(10, len(accepted), 80).astype(int)
        estimates = [M * accepted[:n].mean() for n in counts]
        ax.semilogx(counts, estimates, label="your estimate", **plots.ESTIMATE)
        ax.axhline(area, label="true area, in a test run", **plots.REFERENCE)
        ax.set(xlabel="number of candidates", ylabel="area $Z$")
        plots.legend(ax)

    checks.offer(draw, "Your estimate settles on the true area as the run grows.")


@task("Throw points under the envelope")
def throw_points(answer: Any) -> None:
    # The second envelope shows an answer that ignores its arguments.
    for proposal, M in [(EXPONENTIAL, 3.0), (WIDE_NORMAL, HUMPS_M)]:
        _check_points(partial(answer, proposal, M), proposal, M)


def _check_points(throw: Any, proposal: Any, M: float) -> None:
    def points(size: int, rng: np.random.Generator) -> Any:
        pair = checks.as_pair(throw(size, rng), "`x, heights`")
        x, heights = (checks.as_numbers(part, "an array of numbers") for part in pair)
        assert x.shape == heights.shape == (size,), (
            f"Expected {size:,} candidates and as many heights, but got {x.size:,} and "
            f"{heights.size:,}. Give each candidate one height, and drop none."
        )
        return x, heights, heights / (M * proposal.pdf(x))

    def draw(ax: Axes) -> None:
        line = np.linspace(proposal.ppf(1e-4), proposal.isf(1e-4), 200)
        ax.plot(x, heights, ".", label="your points", color="0.4", markersize=2)
        ax.plot(line, M * proposal.pdf(line), label="envelope", **plots.ENVELOPE)
        ax.set(xlabel="$x$", ylabel="height")
        plots.legend(ax)

    x, heights, shares = checks.run(points, 1000, np.random.default_rng(0))
    try:
        assert not np.allclose(shares, shares[0]), (
            "Every point is the same fraction of the way up to the envelope. Each "
            "needs a uniform of its own."
        )
        assert 0.9 < shares.max() <= 1, (
            f"Your points {'go above' if shares.max() > 1 else 'stay well below'} the "
            "envelope. Each height is uniform up to M times the density of `proposal` "
            "at its own x."
        )
        assert 0 <= shares.min() < 0.1, (
            f"Your heights start {shares.min():.0%} of the way up to the envelope, and "
            "should start at 0."
        )
        checks.check_sampler(lambda *run: points(*run)[0], proposal, size=6000)
        hint = "Your heights are not spread evenly between 0 and the envelope."
        checks.check_sampler(
            lambda *run: points(*run)[2], UNIFORM, size=6000, hint=hint
        )
    finally:
        checks.offer(draw, "Your points, and the envelope that they should fill.")


@task("Find M for example 1")
def skewed_M(answer: Any) -> None:
    slips = {
        "This is the limit of the last factor. Keep the constant in front too.": 1,
        "This is the ratio at the edge of the figure. It goes on rising.": (
            SKEWED_M * np.exp(-np.exp(-5))
        ),
    }
    check_bound(SKEWED, EXPONENTIAL, answer, mistakes=slips)


@task("Draw random angles")
def angle_sampler(answer: Any) -> None:
    check_draws(answer, ANGLE, proposal=FLAT)


@task("A discrete target")
def count_sampler(answer: Any) -> None:
    check_draws(answer, POISSON, proposal=GEOMETRIC)


@task("Build the shifted exponential")
def shifted_exponential(answer: Any) -> None:
    @checks.names_inputs
    def check(d: float, rate: float) -> None:
        g = checks.run(answer, d, rate)
        assert hasattr(g, "dist"), (
            "The result is not a SciPy distribution. Return `stats.expon(...)` with "
            "its two arguments, and with no `.pdf` or `.rvs`."
        )
        start, scale = g.support()[0], g.std()
        assert np.isclose(start, d), f"Your proposal starts at {start:g}, and not at d."
        assert np.isclose(scale, 1 / rate), (
            f"Your proposal has scale {scale:.3g}, so its rate is {1 / scale:.3g}."
        )
        assert np.isclose(g.sf(d + scale), 1 / np.e), "This is not an exponential."

    check(2.0, 4.0)
    check(-1.5, 0.3)


@task("Find the bound for each rate")
def tail_bound(answer: Any) -> None:
    @checks.names_inputs
    def check(d: float, rate: float) -> None:
        target, proposal = _tail(d, rate)
        at_peak = np.exp(rate**2 / 2 - rate * d) / (np.sqrt(2 * np.pi) * rate)
        slips = {
            "This is the formula at x = rate, which here is below the cut-off.": (
                at_peak / stats.norm.sf(d)
            )
        }
        check_bound(target, proposal, checks.run(answer, d, rate), mistakes=slips)

    for case in [(2.0, 3.0), (-1.5, 0.8), (3.5, 1.5), (2.0, 2.0), (2.0, 1.0)]:
        check(*case)


@task("Find the best rate")
def best_rate(answer: Any) -> None:
    slips = {
        "This is the negative root, and a rate is positive.": (
            lambda d: d - _best_rate(d)
        ),
        "This leaves out the derivative of -log(rate).": lambda d: d,
    }
    cases = [2.0, 0.0, 5.0, -1.5]
    checks.check_function(answer, _best_rate, cases, rtol=1e-3, mistakes=slips)


@task("Test on the log scale")
def accept_from_logs(answer: Any) -> None:
    # The chance is exp(-1) = 0.3679 in the first five, and exp(-0.1) = 0.9048 after.
    near, far, close = (-2.0, -3.0, 2.0), (-800.0, 3.0, -802.0), (-799.6, -800.0, 0.5)
    checks.check_function(
        answer,
        lambda u, log_f, log_g, log_M: np.log(u) <= log_f - log_M - log_g,
        [(u, *logs) for logs in (near, far) for u in (0.367, 0.369)]
        + [(0.05, *near), (0.903, *close), (0.907, *close), (0.99, -1.0, -2.5, 1.5)],
        mistakes={
            "`np.exp(-800)` underflows to zero. Subtract the logs first.": (
                lambda u, f, g, M: u <= np.exp(f) / (np.exp(M) * np.exp(g))
            ),
            "Both sides underflow to zero. Compare the logs themselves.": (
                lambda u, f, g, M: u * np.exp(M) * np.exp(g) <= np.exp(f)
            ),
            "This is the log of the chance. Now compare the log of u with it.": (
                lambda u, f, g, M: f - M - g
            ),
        },
    )


@task("Simplify the chance of acceptance")
def tail_chance(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda x, d, rate: np.exp(-((x - rate) ** 2) / 2),
        [(2.5, 2.0, 3.0), (3.1, 0.0, 1.0), (1.0, 0.5, 1.7), (40.2, 40.0, 41.0)],
        mistakes={
            "The bell in the ratio is centred on the rate, and not on d.": (
                lambda x, d, rate: np.exp(-((x - d) ** 2) / 2)
            ),
            "This is f / g. Divide it by M.": (
                lambda x, d, rate: (
                    stats.norm.pdf(x)
                    / (stats.norm.sf(d) * rate * np.exp(-rate * (x - d)))
                )
            ),
        },
    )


@task("Draw from a far tail")
def tail_sampler(answer: Any) -> None:
    @checks.names_inputs
    def check(d: float, *, size: int) -> None:
        target, proposal = _tail(d, _best_rate(d))
        check_draws(answer, target, args=[d], proposal=proposal, size=size)

    check(1.0, size=36_000)
    check(40.0, size=6_000)  # underflow shows only this far out
    check(0.0, size=36_000)
    check(10.0, size=6_000)  # the last is drawn: the lab's opening question


@task("The cost in many dimensions")
def candidates_needed(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda size, m, sigma: size * sigma**m,
        [(100, 3, 2.0), (10_000, 10, 1.2), (5000, 1, 1.5)],
        mistakes={
            "This has m times sigma, where you need sigma to the power m.": (
                lambda size, m, sigma: size * m * sigma
            ),
        },
    )


@task("Tune example 1")
def skewed_rate(answer: Any) -> None:
    # With r = 1 - rate, log M is r log r - r - log(rate) plus a constant. That is
    # least where log(1 - rate) = -1 / rate.
    best = optimize.brentq(lambda rate: np.log1p(-rate) + 1 / rate, 0.1, 0.99)
    slips = {
        "This is the best scale. The rate is 1 / scale.": 1 / best,
        "This is the acceptance rate. Give the exponential's own rate.": (
            best * np.exp(1 - best) / (SKEWED_M * (1 - best) ** (1 - best))
        ),
    }
    checks.check_value(answer, best, rtol=5e-3, mistakes=slips)


@task("A target on a square")
def bowl_envelope(answer: Any) -> None:
    sides, M = checks.as_pair(checks.run(answer), "`proposal, M`")
    two = isinstance(sides, list | tuple) and len(sides) == 2
    assert two and all(hasattr(side, "dist") for side in sides), (
        "The proposal should be a list of two SciPy distributions, in square brackets."
    )
    for number, side in enumerate(sides, 1):
        start, stop = side.support()
        if not np.allclose([start, stop], [-1, 1]):
            raise checks.known_mistake(
                f"Coordinate {number} is proposed between {start:g} and {stop:g}, and "
                "not between -1 and 1. `stats.uniform` takes a start and a width."
            )
        is_flat = np.allclose(side.pdf([-0.9, 0.0, 0.5]), 0.5)
        assert is_flat, f"Coordinate {number} is not proposed uniformly."
    bound = checks.as_numbers(M, "one number for M")
    slips = {
        "This is the bowl's greatest height. Divide it by the proposal's density.": 3,
        "The proposal's density is a product: both sides give a factor of 1/2.": 6,
        "This is the ratio at the centre, where the bowl is lowest.": 4,
        "This is the ratio at the middle of an edge. The corners are higher.": 8,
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
        check_bound(BOWL, SQUARE, bound, mistakes=slips)
    finally:
        checks.offer(draw, "The target and your envelope, along the square's diagonal.")
