"""Lab 5: checks on a sampler, and Monte Carlo integration."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import integrate, special, stats

from labhelpers import checks, plots
from labhelpers.arguments import Array
from labhelpers.checks import exhibits
from labhelpers.checks.running import as_numbers
from labhelpers.integrate import mc_integrate
from labhelpers.lesson import task
from labhelpers.target import Target
from labhelpers.target.proposal import Proposal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SLACK = 0.005  # an M may be this much above the best, so that 3.52 will do
FAR = 4.0  # where the integral of task 10 starts
FAR_AREA = np.sqrt(2 * np.pi) * stats.norm.sf(FAR)
MOST_SPREAD = 0.5  # of one weight in task 10, as a share of the integral


def f1(x: Any) -> Any:
    return 1 / (1 + np.abs(x) ** 3)


def bell(x: Any) -> Any:
    return np.exp(-(x**2) / 2)


@task("Find M on a grid")
def f1_M(answer: Any) -> None:
    slips = {
        "This is the ratio at x = 0. It rises from there.": np.pi,
        "This is where the ratio peaks, but M is the height of the peak.": 0.5961,
        "The Cauchy density has a factor 1 / pi, which is missing.": 3.5137 / np.pi,
    }
    if isinstance(answer, np.ndarray) and answer.size > 1:
        raise AssertionError("This is a whole array. M is one number, its largest.")
    checks.check_envelope(f1, stats.cauchy(), answer, slack=SLACK, mistakes=slips)


@task("Bound the truncated normal")
def tail_bound(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda d: bell(max(d, 1)) / np.exp(d - max(d, 1)),
        [0.5, 2.0, 0.1, 1.0, 3.0, 6.0],
        hint="Find the x, at least d, at which the ratio is highest. Return the ratio. "
        "If you use a grid, it must run upwards from d, however large d is.",
        mistakes={
            "This is the ratio at the cut-off. When d is below 1, the ratio is still "
            "rising there.": bell,
            "This is the ratio at x = 1. When d is above 1, no candidate lands there, "
            "so a smaller M will do.": lambda d: np.exp(0.5 - d),
            "This is where the ratio peaks, but M is the height of the peak.": (
                lambda d: max(d, 1)
            ),
            "This is the target at the peak. Divide it by the proposal there.": (
                lambda d: bell(max(d, 1))
            ),
        },
    )


@task("Keep the points under the curve")
def under_curve(answer: Any) -> None:
    def points(size: int, rng: np.random.Generator) -> Array:
        kept = np.empty((2, 0))
        while kept.shape[1] < size:
            kept = np.c_[kept, _as_points(answer(size, rng))]
        return kept[:, :size]

    def height_shares(size: int, rng: np.random.Generator) -> Any:
        x, y = points(size, rng)
        return y / bell(x)

    x, y = _as_points(checks.run(answer, 1500, np.random.default_rng(0)))
    try:
        if (x < 1).any():
            raise AssertionError(
                "Some x are below the cut-off. Add 1 to each candidate."
            )
        if (y > bell(x)).any():
            raise AssertionError(
                "Some points lie above the target. Is y the height under the envelope, "
                "and not the uniform number? Keep a point only if `y <= bell(x)`."
            )
        checks.check_sampler(
            lambda size, rng: points(size, rng)[0],
            stats.truncnorm(1, np.inf),
            hint="Does each candidate get its own y, up to the envelope at its own "
            "x? Is x exponential? Is the test `y <= bell(x)`?",
            size=36_000,
        )
        checks.check_sampler(
            height_shares,
            stats.uniform(),
            hint="Your x are right, but `y / bell(x)` should be uniform. Draw a height "
            "for each candidate, and return the same heights that you tested.",
            size=36_000,
        )
    finally:  # last, so that this figure is the one shown
        alt = "Your points, which should fill the region under the target evenly."
        exhibits.offer(partial(_draw_points, x, y), alt)


def _as_points(result: Any) -> Array:
    what = "a pair `x, y` of arrays of the same length"
    points = as_numbers(result, what)
    if points.ndim != 2 or len(points) != 2:
        raise AssertionError(f"Expected {what}, but got the shape {points.shape}.")
    if points.size == 0:
        raise AssertionError("No point was kept. Is the test `y <= bell(x)`?")
    return points


def _draw_points(x: Array, y: Array, ax: "Axes") -> None:
    line = np.linspace(1, 4.5, 200)
    ax.plot(x, y, label=f"your {len(x):,} points", **plots.ACCEPTED)
    ax.plot(line, bell(line), label="target", **plots.TARGET)
    ax.set(xlabel="$x$", ylabel="height $y$", ylim=(0, None))
    plots.legend(ax)


@task("Test the share in a band")
def band_score(answer: Any) -> None:
    def share(x: Array, a: float, b: float) -> Any:
        return np.mean((a < x) & (x <= b))

    def score(seen: float, p: float, n: int) -> Any:
        return (seen - p) / np.sqrt(p * (1 - p) / n)

    draws = np.array([1.1, 1.6, 2.4, 1.9, 1.2, 1.7, 3.0, 1.4])
    checks.check_function(
        answer,
        lambda x, a, b, p: score(share(x, a, b), p, len(x)),
        [(draws, 1.5, 2.0, 0.25), (draws[:5], 1.8, 2.5, 0.7)],
        hint="Subtract p from the share of x between a and b, and divide by "
        "`np.sqrt(p * (1 - p) / len(x))`.",
        mistakes={
            "This is the share. Now compare it with p.": (
                lambda x, a, b, p: share(x, a, b)
            ),
            "Now divide this difference by the standard error.": (
                lambda x, a, b, p: share(x, a, b) - p
            ),
            "This uses the count in the band. Use the share, with `np.mean`.": (
                lambda x, a, b, p: score(share(x, a, b) * len(x), p, len(x))
            ),
            "The sign is the wrong way round: subtract p from the share.": (
                lambda x, a, b, p: -score(share(x, a, b), p, len(x))
            ),
            "Keep the sign, which tells too many draws from too few.": (
                lambda x, a, b, p: abs(score(share(x, a, b), p, len(x)))
            ),
            "Put brackets around the share minus p, before you divide.": (
                lambda x, a, b, p: share(x, a, b) - p / np.sqrt(p * (1 - p) / len(x))
            ),
            "Use p in the standard error, and not the share that you saw.": (
                lambda x, a, b, p: -score(p, share(x, a, b), len(x))
            ),
            "This uses the mean of the draws in the band. Take the mean of the mask "
            "itself.": lambda x, a, b, p: score(
                x[(a < x) & (x <= b)].mean(), p, len(x)
            ),
            "The square root is missing from the standard error.": (
                lambda x, a, b, p: (share(x, a, b) - p) / (p * (1 - p) / len(x))
            ),
        },
    )


@task("Write the weights")
def uniform_weights(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda x, a, b: (b - a) * bell(x),
        [(np.array([1.6, 1.9]), 1.5, 2.0), (np.array([0.0, -1.0, 1.5]), -2.0, 3.0)],
        hint="Return one weight for each x: `bell(x)` divided by the uniform density.",
        mistakes={
            "This is the integrand alone. Divide it by the uniform density, which is "
            "not 1.": lambda x, a, b: bell(x),
            "This multiplies by the density, 1 / (b - a). Divide by it instead.": (
                lambda x, a, b: bell(x) / (b - a)
            ),
            "SciPy's uniform takes a start and a width: `stats.uniform(a, b - a)`.": (
                lambda x, a, b: bell(x) / stats.uniform.pdf(x, a, b)
            ),
            "This is the mean of the weights. Return the weights themselves.": (
                lambda x, a, b: (b - a) * bell(x).mean()
            ),
        },
    )


@task("Estimate, with a standard error")
def mean_and_error(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda w: (w.mean(), w.std(ddof=1) / np.sqrt(len(w))),
        # So many weights that it does not matter whether s divides by n or n - 1.
        [np.linspace(0, 10, 1001), np.linspace(-1, 2, 2001) ** 3],
        rtol=1e-3,
        hint="Return two numbers: the mean first, and then its standard error.",
        mistakes={
            "This is the standard deviation of one weight. Divide it by the square "
            "root of their number.": lambda w: (w.mean(), w.std(ddof=1)),
            "This divides by n. Divide by its square root.": (
                lambda w: (w.mean(), w.std(ddof=1) / len(w))
            ),
            "The 1.96 belongs to the interval. Return the standard error alone.": (
                lambda w: (w.mean(), 1.96 * stats.sem(w))
            ),
            "This uses the variance. Use the standard deviation, `np.std`.": (
                lambda w: (w.mean(), w.var(ddof=1) / np.sqrt(len(w)))
            ),
        },
    )


@task("Integrate with any proposal")
def importance_estimate(answer: Any) -> None:
    for integrand, proposal, exact, name in [  # the last is the one drawn
        (bell, stats.expon(), np.sqrt(np.pi / 2), "`bell` and an exponential"),
        (f1, stats.cauchy(), 4 * np.pi / 27**0.5, "`f1` and a Cauchy"),
    ]:
        checks.check_estimate(
            answer,
            exact,
            args=[integrand, proposal],
            without=[mc_integrate],
            hint=f"We tried {name} proposal, for which the true value is {exact:.4g}. "
            "Is each weight `h(x) / proposal.pdf(x)`, with x drawn from that same "
            "proposal? The check passes in its own `h` and `proposal`.",
            size=100,
        )


@task("Count the intervals that cover")
def coverage(answer: Any) -> None:
    values = np.array([5.18, 4.7, 5.3, 4.01, 6.5, 3.0, 5.9, 5.0])
    errors = np.array([0.2, 0.2, 0.2, 0.5, 0.5, 0.5, 0.5, 0.1])
    checks.check_function(
        answer,
        lambda v, e, exact: np.mean(np.abs(v - exact) <= 1.96 * e),
        [(values, errors, 5.0), (values[:5], errors[:5], 5.6)],
        hint="Return the share of runs whose value is within 1.96 errors of `exact`.",
        mistakes={
            "This is the count. Return the share, between 0 and 1.": (
                lambda v, e, exact: np.sum(np.abs(v - exact) <= 1.96 * e)
            ),
            "The interval reaches 1.96 standard errors each way, not one.": (
                lambda v, e, exact: np.mean(np.abs(v - exact) <= e)
            ),
            "Two standard errors is close, but the 95% interval uses 1.96.": (
                lambda v, e, exact: np.mean(np.abs(v - exact) <= 2 * e)
            ),
            "`errors` holds standard errors already. Do not divide them again.": (
                lambda v, e, exact: np.mean(abs(v - exact) <= 1.96 * e / len(v) ** 0.5)
            ),
            "An estimate can also be too low. Take `np.abs` of the difference.": (
                lambda v, e, exact: np.mean(v - exact <= 1.96 * e)
            ),
            "This is the share that miss. Turn the comparison round.": (
                lambda v, e, exact: np.mean(np.abs(v - exact) > 1.96 * e)
            ),
        },
    )


@task("Exercise: how light may the tail be?")
def nu_limit(answer: Any) -> None:
    checks.check_value(
        answer,
        4,
        hint="Write h squared over g as one power of x. That power must be below -1.",
        mistakes={
            "Up to here the weights are bounded, but unbounded weights can still have "
            "a finite variance. Is h squared?": 2,
            "It is not enough that h squared over g falls: it must fall faster than "
            "1 / x. And the power in g is -(nu + 1).": 5,
            "This nu works, but so do larger ones: it need not be a whole number.": 3,
            "Is h squared? The variance depends on h squared over g.": 1,
        },
    )


@task("Exercise: choose a proposal")
def far_proposal(answer: Any) -> None:
    try:
        g = Proposal(answer)
    except (TypeError, ValueError) as error:
        raise AssertionError(f"The {error}") from None
    if g.ndim or not (hasattr(answer, "pdf") and g.support[0] <= FAR):
        raise AssertionError(
            "The proposal must have a density that is positive from x = 4 on, or part "
            "of the integral is missed. Does yours start later?"
        )
    alt = "Your proposal, and the integrand scaled to area 1. They should be alike."
    exhibits.offer(partial(_draw_proposal, g), alt)
    if g.support[1] < np.inf:
        raise AssertionError(
            f"The proposal stops at x = {g.support[1]:.4g}, so the part of the "
            "integral beyond that is missed. Choose one that goes on for ever."
        )
    spread = _relative_spread(g)
    if not spread <= MOST_SPREAD:
        size = (
            f"{spread:.3g} times the integral" if spread < 1e6 else "huge or infinite"
        )
        raise AssertionError(
            f"The standard deviation of one weight is {size}, and at most "
            f"{MOST_SPREAD} times the integral is asked for. Does the proposal start "
            "at 4, and fall about as fast as the integrand, but no faster far out? "
            "SciPy's scale is 1 / rate."
        )


def _relative_spread(g: Proposal) -> float:
    """Return a weight's standard deviation over its mean, from the area of h^2 / g."""
    x = FAR + np.geomspace(1e-9, 1e4, 20_001)  # far enough to expose a light tail
    log_g = g.logpdf(x)
    # Where h has underflowed, a density of zero has only underflowed too.
    usable = np.isfinite(log_g) | (bell(x) > 0)
    x, log_g = x[usable], log_g[usable]
    square = integrate.trapezoid(np.exp(-(x**2) - log_g), x)
    return float(np.sqrt(np.maximum(square / FAR_AREA**2 - 1, 0)))


def _draw_proposal(g: Proposal, ax: "Axes") -> None:
    x = np.linspace(FAR, FAR + 2, 200)
    ax.plot(x, bell(x) / FAR_AREA, label="integrand, scaled to area 1", **plots.TARGET)
    ax.plot(x, np.exp(g.logpdf(x)), label="your proposal", **plots.OTHER)
    ax.set(xlabel="$x$", ylabel="density", ylim=(0, None))
    plots.legend(ax)


@task("Exercise: a CDF as a target")
def f3_sampler(answer: Any) -> None:
    target = Target(pdf=special.ndtr, support=(-np.inf, 0))
    hint = (
        "Are rejected candidates kept? Does the test divide `f3(x)` by the whole "
        "envelope, `(bell(x) / 2)`, with its brackets? The envelope is not half of the "
        "normal density, which has another constant."
    )
    checks.check_sampler(answer, target, hint=hint, size=18_000)
