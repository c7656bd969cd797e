"""Lab 5: Monte Carlo integration, and when to trust its standard error."""

from functools import partial
from typing import Any
from unittest.mock import Mock

import numpy as np
from matplotlib.axes import Axes
from scipy import integrate, special, stats

import labhelpers as lh
from labhelpers import checks, plots
from labhelpers.lesson import task

CAUCHY, EXPONENTIAL, UNIFORM = stats.cauchy(), stats.expon(), stats.uniform()
NORMAL, F1_AREA = stats.norm(), 4 * np.pi / 27**0.5
READINGS = [-21.847, -0.718, 3.069, 3.616, 4.462, 4.768, 4.880, 5.218, 5.355, 5.726]
TAIL = lh.Target(logpdf=lambda x: -(x**2) / 2, support=(1, np.inf))
SHIFTED = stats.expon(1)
F3 = lh.Target(pdf=special.ndtr, support=(-np.inf, 0))
LEFT_HALF = stats.truncnorm(-np.inf, 0)
FAR = 4.0  # where the integral of task 10 starts
FAR_AREA = np.sqrt(2 * np.pi) * stats.norm.sf(FAR)
MOST_SPREAD = 0.5  # of one weight in task 10, as a share of the integral

# Each edition's tasks, in order. Those in square brackets are optional.
EDITIONS = {
    1: """
        f1_M tail_bound under_curve band_score uniform_weights mean_and_error
        importance_estimate coverage [nu_limit] [far_proposal] [f3_sampler]
    """,
    2: """
        uniform_weights mean_and_error importance_integral square_area missed_area
        nu_limit repaired_proposal coverage [weighted_posterior] [far_proposal]
        [band_score]
    """,
}


def f1(x: Any) -> Any:
    return 1 / (1 + np.abs(x) ** 3)


def bell(x: Any) -> Any:
    return np.exp(-(x**2) / 2)


def wave(x: Any) -> Any:
    """An integrand that is negative in places."""
    return np.cos(2 * x) * np.exp(-x)


@task("Find M on a grid")
def f1_M(answer: Any) -> None:
    checks.check_envelope(f1, CAUCHY, answer, slack=0.005)


@task("Bound the truncated normal")
def tail_bound(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda d: bell(max(d, 1)) / np.exp(d - max(d, 1)),
        [0.5, 2.0, 0.1, 1.0, 3.0, 6.0, 0.9, 1.1],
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
    def batch(size: int, rng: np.random.Generator) -> Any:
        pair = checks.as_pair(answer(size, rng), "`x, y`")
        x, y = (checks.as_numbers(part, "an array").ravel() for part in pair)
        assert x.size == y.size, f"You return {x.size:,} x and {y.size:,} y."
        return np.array([x, y, y / bell(x)])

    def points(size: int, rng: np.random.Generator) -> Any:
        kept = np.empty((3, 0))
        while kept.shape[1] < size:
            kept = np.c_[kept, batch(2 * size, rng)]
        return kept[:, :size]

    def draw(ax: Axes) -> None:
        line = np.linspace(1, 4.5, 200)
        ax.plot(x, y, label=f"your {len(x):,} points", **plots.ACCEPTED)
        ax.plot(line, bell(line), label="target", **plots.TARGET)
        ax.set(xlabel="$x$", ylabel="height $y$", ylim=(0, None))
        plots.legend(ax)

    x, y, shares = checks.run(batch, 1500, np.random.default_rng(0))
    assert x.size, "No point was kept."
    checks.check_sampler(
        lambda *run: points(*run)[0], TAIL, proposal=SHIFTED, size=36_000
    )
    try:
        assert shares.max() < 1, (
            "Your x are right, but some points are not below the target. Return the "
            "heights that you compared with `bell(x)`."
        )
        hint = "Your x are right, but `y / bell(x)` is not uniform."
        checks.check_sampler(
            lambda *run: points(*run)[2], UNIFORM, hint=hint, size=36_000
        )
    finally:  # last, so that this figure is the one shown
        alt = "Your points, which should fill the region under the target evenly."
        checks.offer(draw, alt)


@task("Test the share in a band")
def band_score(answer: Any) -> None:
    def share(x: Any, a: float, b: float) -> Any:
        return np.mean((a < x) & (x <= b))

    def score(seen: float, p: float, n: int) -> Any:
        return (seen - p) / np.sqrt(p * (1 - p) / n)

    draws = np.array([1.1, 1.6, 2.4, 1.9, 1.2, 1.7, 3.0, 1.4])
    checks.check_function(
        answer,
        lambda x, a, b, p: score(share(x, a, b), p, len(x)),
        [
            (draws, 1.5, 2, 0.25),
            (draws[:5], 1.8, 2.5, 0.7),
            (-draws[1:], -2, -1.3, 0.1),
        ],
        mistakes={
            "This is the share. Now compare it with p.": (
                lambda x, a, b, p: share(x, a, b)
            ),
            "Now divide this difference by the standard error.": (
                lambda x, a, b, p: share(x, a, b) - p
            ),
            "Use p in the standard error, and not the share that you saw.": (
                lambda x, a, b, p: -score(p, share(x, a, b), len(x))
            ),
        },
    )


@task("Write the weights")
def uniform_weights(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda x, a, b: (b - a) * bell(x),
        [(np.array([1.6, 1.9]), 1.5, 2.0), (np.array([-1.0, -2.5]), -3.0, -0.5)],
        mistakes={
            "This is the integrand alone. Divide it by the uniform density, which is "
            "not 1.": lambda x, a, b: bell(x),
            "This multiplies by the density, 1 / (b - a). Divide by it instead.": (
                lambda x, a, b: bell(x) / (b - a)
            ),
            "SciPy's uniform takes a start and a width: `stats.uniform(a, b - a)`.": (
                lambda x, a, b: bell(x) / stats.uniform.pdf(x, a, b)
            ),
        },
    )


@task("Estimate, with a standard error")
def mean_and_error(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda w: (w.mean(), w.std(ddof=1) / np.sqrt(len(w))),
        # So many weights that it does not matter whether s divides by n or n - 1.
        [np.linspace(0, 10, 1001), np.linspace(-2, 1, 2001) ** 3],
        rtol=1e-3,
        mistakes={
            "This is the standard deviation of one weight. Divide it by the square "
            "root of their number.": lambda w: (w.mean(), w.std(ddof=1)),
        },
    )


def _check_integrator(answer: Any, *cases: tuple[Any, Any, float]) -> None:
    """Try each integrand, proposal and integral. The last is the one drawn."""

    @checks.names_inputs
    def check(h: Any, proposal: Any, *, exact: float) -> None:
        checks.check_estimate(
            answer, exact, args=[h, proposal], without=[lh.mc_integrate], size=100
        )

    h = Mock(side_effect=wave)
    result = checks.run(answer, 9, np.random.default_rng(0), h, CAUCHY)
    assert h.called or result is None, (
        "Your code never calls `h`, the integrand that it is given."
    )
    for integrand, proposal, exact in cases:
        check(integrand, proposal, exact=exact)


@task("Integrate with any proposal")
def importance_estimate(answer: Any) -> None:
    _check_integrator(answer, (wave, EXPONENTIAL, 1 / 5), (f1, CAUCHY, F1_AREA))


@task("Integrate with any proposal")
def importance_integral(answer: Any) -> None:
    # Not f1, whose area the student is not yet to know.
    bell_area = np.sqrt(2 * np.pi)
    _check_integrator(answer, (wave, EXPONENTIAL, 1 / 5), (bell, CAUCHY, bell_area))


@task("Diagnose the two programs")
def square_area(answer: Any) -> None:
    def area(h_power: int, g_power: int, h: Any, g: Any, r: float) -> Any:
        x = np.linspace(-r, r, 2001)
        return integrate.simpson(h(x) ** h_power / g.pdf(x) ** g_power, x=x)

    checks.check_function(
        answer,
        partial(area, 2, 1),
        [(f1, CAUCHY, 2.0), (f1, NORMAL, 5.0), (wave, stats.norm(1, 2), 1.5)],
        rtol=5e-3,  # enough for a sum over a fine grid
        mistakes={
            "This is the area under h / g. Square h.": partial(area, 1, 1),
            "This squares g as well as h. One g cancels, because the draws come "
            "from g.": partial(area, 2, 2),
            "This is the area under h squared. Divide by g.": partial(area, 2, 0),
            "This doubles the area from 0 to r, but this curve is not symmetric.": (
                lambda h, g, r: (
                    2 * integrate.quad(lambda x: h(x) ** 2 / g.pdf(x), 0, r)[0]
                )
            ),
        },
    )

    def draw(ax: Axes) -> None:
        reaches = range(1, 8)
        for name, g, style in ("A", CAUCHY, plots.ESTIMATE), ("B", NORMAL, plots.OTHER):
            areas = [checks.run(answer, f1, g, float(r)) for r in reaches]
            ax.semilogy(reaches, areas, marker="o", label=f"program {name}", **style)
        ax.set(xlabel="$r$", ylabel="your area, from $-r$ to $r$")
        plots.legend(ax)

    checks.offer(draw, "Your area settles for program A, and soars for program B.")


@task("Find the area that a run misses")
def missed_area(answer: Any) -> None:
    runs = [[0.5, -4.0, 3.0], [-1.0, 5.0, 0.2, 2.0], [-12.5, -7.0], [3.7, -3.6, 0.0]]
    checks.check_function(
        answer,
        lambda x: np.abs(x).max() ** -2,
        map(np.array, runs),
        rtol=0.02,  # the tails of f1 itself will do too
        mistakes={
            "This is one tail, and there are two.": lambda x: np.abs(x).max() ** -2 / 2,
            "This is the curve's height at r. Integrate it from r to infinity.": (
                lambda x: np.abs(x).max() ** -3
            ),
            "This is twice the curve's height at r. Integrate each tail.": (
                lambda x: 2 * np.abs(x).max() ** -3
            ),
            "The furthest draw may be a negative one.": lambda x: x.max() ** -2,
            "This is r. Now find the area beyond it.": lambda x: np.abs(x).max(),
            "This starts each tail at its own furthest draw. Use one r for both.": (
                lambda x: (x.max() ** -2 + x.min() ** -2) / 2
            ),
        },
    )


@task("Repair program B")
def repaired_proposal(answer: Any) -> None:
    assert isinstance(getattr(answer, "dist", None), stats.rv_continuous), (
        "The proposal should be a continuous SciPy distribution with its arguments, "
        "as in `stats.t(10)`."
    )
    start, stop = answer.support()
    assert not np.isnan(start), "SciPy does not allow these arguments."
    assert (start, stop) == (-np.inf, np.inf), (
        f"Your proposal runs from {start:.3g} to {stop:.3g}, so it misses part of the "
        "area. It must reach the whole line."
    )

    def draw(ax: Axes) -> None:
        rng = np.random.default_rng(0)
        programs = {"A": CAUCHY, "the old B": NORMAL, "your B": answer}
        for place, g in enumerate(programs.values()):
            x = g.rvs((30, 10_000), random_state=rng)
            w, run = f1(x) / g.pdf(x), place + np.linspace(-0.4, 0.4, 30)
            reach = 1.96 * stats.sem(w, axis=1)
            ax.errorbar(run, w.mean(axis=1), reach, elinewidth=0.6, **plots.ACCEPTED)
        ax.set_xticks(range(3), programs)
        ax.set(xlabel="30 runs of each program", ylabel="estimate and 95% interval")
        ax.set_ylim(2.28, 2.55)

    checks.offer(
        draw, "Thirty runs each of A, the old B and yours. Compare their levels."
    )
    # With x = sinh(t), an even grid in t reaches far enough to tell one power of x from
    # another. The area is finite if the heights are falling at both ends of that grid.
    t = np.linspace(-100, 100, 40_001)
    with np.errstate(all="ignore"):
        heights = np.exp(2 * np.log(f1(np.sinh(t))) - answer.logpdf(np.sinh(t)))
        heights *= np.cosh(t)
    if not np.all(heights[[0, -1]] < 0.999 * heights[[1000, -1001]]):
        raise checks.known_mistake(
            "The area under f1 squared over g is still infinite, and so is the "
            "variance. Your proposal's tails are too light."
        )
    spread = np.sqrt(integrate.trapezoid(heights, t) - F1_AREA**2)
    if spread > 1:
        size = f"{spread:.2f}" if spread < 100 else "over 100"
        raise checks.known_mistake(
            f"The variance is finite, which is the main thing. But a weight's standard "
            f"deviation is {size}, and at most 1 is asked for. Try a shape nearer f1's."
        )


@task("Weight lab 4's candidates")
def weighted_posterior(answer: Any) -> None:
    def f(theta: Any) -> Any:
        factors = 1 + np.subtract.outer(theta, READINGS) ** 2
        return np.exp(-(theta**2) / 50) / factors.prod(axis=-1)

    def means(theta: Any, w: Any) -> Any:
        return np.array([np.mean(theta * w), np.mean((theta > 5) * w)])

    def ratios(theta: Any, w: Any) -> Any:
        return means(theta, w) / np.mean(w)

    checks.check_function(
        answer,
        lambda theta, g: ratios(theta, f(theta) / g.pdf(theta)),
        [
            (np.array([4.0, 4.7, 5.2, 6.0]), stats.t(5, 4.72, 0.82)),
            (np.linspace(-2, 9, 500), stats.norm(0, 5)),
        ],
        mistakes={
            "These describe the proposal. Give each candidate its weight.": (
                lambda theta, g: means(theta, 1)
            ),
            "Divide both by the mean weight, because the area under f is not 1.": (
                lambda theta, g: means(theta, f(theta) / g.pdf(theta))
            ),
            "The mean is right. For the chance, divide the sum of the weights above 5 "
            "by the sum of all the weights.": lambda theta, g: (
                ratios(theta, w := f(theta) / g.pdf(theta))[0],
                w[theta > 5].mean() / w.mean(),
            ),
            "This weights by f alone. Divide it by the proposal's density.": (
                lambda theta, g: ratios(theta, f(theta))
            ),
            "The mean is right, but the chance needs the weights too.": (
                lambda theta, g: (
                    ratios(theta, f(theta) / g.pdf(theta))[0],
                    np.mean(theta > 5),
                )
            ),
        },
    )


@task("Count the intervals that cover")
def coverage(answer: Any) -> None:
    values = np.array([5.18, 4.7, 5.3, 4.01, 6.5, 3.0, 5.9, 5.0, 5.39, 4.03])
    errors = np.array([0.2, 0.2, 0.2, 0.5, 0.5, 0.5, 0.5, 0.1, 0.2, 0.5])
    checks.check_function(
        answer,
        lambda v, e, exact: np.mean(np.abs(v - exact) <= 1.96 * e),
        [
            (values, errors, 5.0),
            (values[:5], errors[:5], 5.6),
            (np.linspace(-3, 9, 500), np.linspace(2, 0.5, 500), -1.5),
        ],
        mistakes={
            "The interval reaches 1.96 standard errors each way, not one.": (
                lambda v, e, exact: np.mean(np.abs(v - exact) <= e)
            ),
            "Two standard errors is close, but the 95% interval uses 1.96.": (
                lambda v, e, exact: np.mean(np.abs(v - exact) <= 2 * e)
            ),
        },
    )


@task("How light may the tail be?")
def nu_limit(answer: Any) -> None:
    slips = {
        "Up to this nu the weights are bounded, but unbounded weights can still have "
        "a finite variance.": 2,
        "One of two steps has gone wrong. Far out, g falls as 1 / x^(nu + 1). And f1 "
        "squared over g must not merely fall, but fall faster than 1 / x.": 5,
        "This nu works, but so do larger ones: it need not be a whole number.": 3,
    }
    hint = "Write f1 squared over g, far out, as 1 / x^q. You need q > 1."
    checks.check_value(answer, 4, mistakes=slips, hint=hint)


@task("Choose a proposal")
def far_proposal(answer: Any) -> None:
    assert hasattr(answer, "logpdf") and hasattr(answer, "support"), (
        "The proposal should be a continuous SciPy distribution, with its arguments."
    )

    def draw(ax: Axes) -> None:
        x = np.linspace(FAR, FAR + 2, 200)
        label = "integrand, scaled to area 1"
        ax.plot(x, bell(x) / FAR_AREA, label=label, **plots.TARGET)
        ax.plot(x, answer.pdf(x), label="your proposal", **plots.OTHER)
        ax.set(xlabel="$x$", ylabel="density", ylim=(0, None))
        plots.legend(ax)

    start, stop = answer.support()
    alt = "Your proposal, and the integrand scaled to area 1. They should be alike."
    checks.offer(draw, alt)
    assert start <= FAR and stop == np.inf, (
        f"Your proposal runs from {start:.3g} to {stop:.3g}, so it misses part of the "
        "integral. It must reach every x above 4."
    )
    # A weight's variance comes from the area under h^2 / g, far enough out to expose a
    # light tail. Where h has underflowed, a density of zero has only underflowed too.
    x = FAR + np.geomspace(1e-9, 1e4, 20_001)
    x = x[np.isfinite(answer.logpdf(x)) | (bell(x) > 0)]
    square = integrate.trapezoid(np.exp(-(x**2) - answer.logpdf(x)), x)
    spread = np.sqrt(np.maximum(square / FAR_AREA**2 - 1, 0))
    if spread <= MOST_SPREAD:
        return
    if (wasted := answer.cdf(FAR)) > 0.1:
        cause = f"Your proposal puts {wasted:.0%} of its draws below 4."
    elif np.isclose(answer.mean() - FAR, answer.std()) and 2.5 < answer.std() < 6:
        cause = "You use the rate as the scale, but the scale is 1 / rate."
    elif not spread < 1e6:
        cause = "Far out, your proposal falls much faster than the integrand."
    else:
        is_wide = answer.median() > stats.norm.isf(stats.norm.sf(FAR) / 2)
        cause = f"Your proposal is too {'wide' if is_wide else 'narrow'}."
    size = f"{spread:.3g} times the integral" if spread < 1e3 else "huge or infinite"
    raise checks.known_mistake(
        f"The standard deviation of one weight is {size}, and at most {MOST_SPREAD} "
        f"times the integral is asked for. {cause}"
    )


@task("A CDF as a target")
def f3_sampler(answer: Any) -> None:
    checks.check_sampler(answer, F3, proposal=LEFT_HALF, rejecting=True, size=18_000)
