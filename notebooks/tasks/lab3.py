"""Lab 3: inversion, a Laplace envelope, and regions cut from draws."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

import labhelpers as lh
from labhelpers import checks, plots
from labhelpers.lesson import task

Density = Callable[[Any], Any]

# Each edition's tasks, in order. Those in square brackets are optional.
EDITIONS = {
    1: """
        laplace_quantile box_draws laplace_M highest_ratio laplace_sampler
        middle_interval cut_height split_region [share_inside] [grid_cut]
    """,
    2: """
        laplace_quantile [box_draws] laplace_M highest_ratio laplace_sampler
        middle_interval cut_height
        [run_starts] [split_region] [share_inside] [grid_cut] [visit_minutes]
    """,
}


# Plain formulas, because a student's loop may call them for one point at a time.
def f(x: Any) -> Any:
    return np.exp(-np.abs(x) / 2) / 4 * np.abs(np.sin(2 * x))


def laplace_centred_on_2(x: Any) -> Any:
    return np.exp(-np.abs(x - 2) / 3) / 6


def laplace_centred_on_minus_2(x: Any) -> Any:
    return laplace_centred_on_2(-x)


def normal(x: Any) -> Any:
    return np.exp(-((x / 2.2) ** 2) / 2) / (2.2 * np.sqrt(2 * np.pi))


def falling(x: Any) -> Any:
    return np.exp(-x) * (x >= 0)


def rising(x: Any) -> Any:
    return falling(-x)


HUMPS, LAPLACE = lh.Target(pdf=f), stats.laplace(0, 2)
BOXED, BOX_FLOOR, BOX_TOP = (
    lh.Target(pdf=f, support=(-8, 8)),
    stats.uniform(-8, 16),
    0.18,
)
# The regions of the last two begin at the first draw, and end at the last.
TARGETS: dict[Density, lh.Target] = {
    f: HUMPS,
    falling: lh.Target(pdf=falling, support=(0, np.inf)),
    rising: lh.Target(pdf=rising, support=(-np.inf, 0)),
}
SIZE = 20_000
SHARE_SLACK = 5 * np.sqrt(0.25 / SIZE)  # five standard errors of any share of SIZE
READY_MADE: list[Callable[..., Any]] = [lh.hdi, lh.exact_hdi, lh.quantile_interval]
# How many of Old Faithful's 272 waits took each of these minutes, in R's `faithful`.
MINUTES = np.arange(40, 101)
ERUPTIONS = np.fromstring(
    """
    0 0 0 1 0 3 5 4 3 5 5 6 5 7 9 6 4 3 4 7 6 0 4 3 4 3 2 1 1 2 4 5 1 7 6 8 9 12 15
    10 8 13 12 14 10 6 6 2 6 3 6 1 1 2 1 0 1 0 0 0 0
    """,
    dtype=int,
    sep=" ",
)


@cache
def _draws(density: Density) -> Any:
    """Return draws from one of the densities above, to hand to an answer."""
    if density is f:
        return lh.rejection_sample(HUMPS, LAPLACE, SIZE, M=1, rng=0).samples
    sizes = np.random.default_rng(0).exponential(size=SIZE)
    return sizes if density is falling else -sizes


def _result(answer: Any, *args: Any, size: int = 1) -> Any:
    """Return an answer's result for a figure."""
    numbers = checks.as_numbers(checks.run(answer, *args), "numbers").ravel()
    assert numbers.size == size
    return numbers


def _offer_curve(
    curve: Density, label: str, add: Callable[[Axes], Any], alt: str
) -> None:
    """Offer a figure of a curve, to which `add` adds the student's result."""

    def draw(ax: Axes) -> None:
        x = np.linspace(-8, 8, 1601)
        ax.plot(x, curve(x), label=label, **plots.TARGET)
        add(ax)
        ax.set(xlabel="$x$", ylabel=label)
        plots.legend(ax)

    checks.offer(draw, alt)


@task("Invert a CDF")
def laplace_quantile(answer: Any) -> None:
    levels = [0.75, 0.95, 0.85, 0.65, 0.55, 0.45, 0.35, 0.25, 0.15, 0.05]
    dots: dict[str, Any] = plots.ACCEPTED | {"markersize": 6}
    _offer_curve(
        LAPLACE.cdf,
        "$G(x)$",
        lambda ax: ax.plot(
            [_result(answer, u) for u in levels],
            levels,
            label="your $x$ for ten values of $u$",
            **dots,
        ),
        "The Laplace CDF, and your ten points, which should lie on it.",
    )
    slips = {
        "This is the formula for the left half.": lambda u: 2 * np.log(2 * u),
        "This is G itself. Solve G(x) = u for x.": (
            lambda u: LAPLACE.cdf(u) if u >= 0.5 else LAPLACE.ppf(u)
        ),
    }
    checks.check_function(answer, list(LAPLACE.ppf(levels)), levels, mistakes=slips)


@task("Fill a box")
def box_draws(answer: Any) -> None:
    def kept(count: int, rng: np.random.Generator) -> Any:
        result = answer(count, rng)
        if getattr(result, "dtype", None) == np.bool_:
            raise checks.known_mistake("This is the mask. Use it to pick out the x.")
        return np.atleast_1d(checks.as_numbers(result, "the x values that are kept"))

    def draws(size: int, rng: np.random.Generator) -> Any:
        x = np.empty(0)
        while len(x) < size:
            x = np.r_[x, kept(4 * size, rng)]
        return x[:size]

    share = len(checks.run(kept, SIZE, np.random.default_rng(0))) / SIZE
    rate = BOXED.Z / (16 * BOX_TOP)
    assert share > 0.01, f"You keep only {share * SIZE:.0f} of {SIZE:,} points."
    checks.check_sampler(draws, BOXED, proposal=BOX_FLOOR, size=18_000)
    assert abs(share - rate) < SHARE_SLACK, (
        f"You keep {share:.0%} of the points, and not {rate:.0%}, as if the box were "
        f"about {BOX_TOP * rate / share:.1g} high. It should be {BOX_TOP} high."
    )


@task("Find M")
def laplace_M(answer: Any) -> None:
    slips = {
        "The ratio peaks at x = pi / 4, but M is the height of that peak.": np.pi / 4,
        "This is the height of the box. M is the peak of f / g, not of f.": BOX_TOP,
    }
    checks.check_envelope(HUMPS, LAPLACE, answer, slack=0.005, mistakes=slips)


@task("Search for the highest peak")
def highest_ratio(answer: Any) -> None:
    def search(
        g: Density, reach: float, start: float = -1, points: int = 20_001
    ) -> Any:
        x = np.linspace(start * reach, reach, points)
        return np.max(f(x) / g(x))

    _offer_curve(
        lambda x: f(x) / laplace_centred_on_2(x),
        "ratio",
        lambda ax: ax.axhline(
            _result(answer, laplace_centred_on_2, 8)[0],
            label="your result, for a Laplace centred on 2",
            **plots.ENVELOPE,
        ),
        "A ratio with many peaks, and your result, which should touch the highest.",
    )
    at_the_ends = [(laplace_centred_on_minus_2, 0.5), (laplace_centred_on_2, 0.5)]
    checks.check_function(
        answer,
        search,
        [(laplace_centred_on_2, 8), (normal, 6), (normal, 10), *at_the_ends],
        mistakes={
            "Search the negative values of x too.": lambda g, reach: search(
                g, reach, 0
            ),
            "Your grid has 50 points, which is too few. Use some 20,000.": (
                lambda g, reach: search(g, reach, points=50)
            ),
            "This is the target's peak. Divide by the proposal first.": (
                lambda g, reach: search(np.ones_like, reach)
            ),
            "This divides one peak by the other. Divide at each x first.": (
                lambda g, reach: (
                    search(np.ones_like, reach)
                    / g(np.linspace(-reach, reach, 20_001)).max()
                )
            ),
        },
        rtol=2e-3,  # a grid of 1,000 points is this close
    )


@task("Write the sampler")
def laplace_sampler(answer: Any) -> None:
    checks.check_sampler(answer, HUMPS, proposal=LAPLACE, rejecting=True, size=36_000)


@task("Find the quantile interval")
def middle_interval(answer: Any) -> None:
    def add(ax: Axes) -> None:
        ends = _result(answer, _draws(f).copy(), 0.6, size=2)
        exact = HUMPS.survey.quantile([0.2, 0.8])
        ax.vlines(exact, -0.02, 0.18, label="exact ends", **plots.REFERENCE)
        colour = plots.OTHER["color"]
        plots.plot_intervals(ends, -0.012, ax, color=colour, label="your 60% interval")

    _offer_curve(f, "target $f$", add, "The target, with your interval beneath it.")
    checks.check_function(
        answer,
        lambda x, prob: tuple(np.quantile(x, [(1 - prob) / 2, (1 + prob) / 2])),
        [(_draws(f), 0.6), (_draws(falling), 0.9), (_draws(rising), 0.8)],
        mistakes={
            "This leaves out 1 - prob on each side. Split it between the two.": (
                lambda x, prob: np.quantile(x, [1 - prob, prob])
            ),
            "This leaves out `prob`, which is the share to keep.": (
                lambda x, prob: np.quantile(x, [prob / 2, 1 - prob / 2])
            ),
            "These are the two levels. Now find the quantiles of x at them.": (
                lambda x, prob: [(1 - prob) / 2, (1 + prob) / 2]
            ),
            "This always holds 60%. Work out the levels from `prob`.": (
                lambda x, prob: np.quantile(x, [0.2, 0.8])
            ),
        },
        without=READY_MADE,
        atol=0.01,  # several gaps between draws, so that any rule for a quantile passes
    )


@task("Find the cut")
def cut_height(answer: Any) -> None:
    def add(ax: Axes) -> None:
        (cut,) = _result(answer, _draws(f).copy(), f, 0.6)
        ax.axhline(cut, label="your cut for 60%", **plots.OTHER)
        exact = lh.exact_hdi(HUMPS, 0.6).height * HUMPS.Z
        ax.axhline(exact, label="exact cut", **plots.REFERENCE)

    _offer_curve(f, "target $f$", add, "The target, with your cut and the exact one.")
    checks.check_function(
        answer,
        lambda x, density, prob: np.quantile(density(x), 1 - prob),
        [(_draws(f), f, 0.6), (_draws(rising), rising, 0.8)],
        mistakes={
            "This cut has the share `prob` below it. That share should be above it.": (
                lambda x, density, prob: np.quantile(density(x), prob)
            ),
            "This is the density at a quantile of x, not a quantile of `density(x)`.": (
                lambda x, density, prob: density(np.quantile(x, 1 - prob))
            ),
        },
        without=READY_MADE,
        rtol=0.01,  # so that any rule for a quantile passes
    )


@task("Find where runs start")
def run_starts(answer: Any) -> None:
    def before(mask: Any, first: bool = False) -> Any:
        return np.r_[first, mask[:-1]]

    def masks_only(mask: Any) -> None:
        result = checks.run(answer, mask.copy())
        marks = checks.as_numbers(result, "a mask", truth_values=True)
        if np.array_equal(marks, np.flatnonzero(mask & ~before(mask))):
            raise checks.known_mistake(
                "These are the right positions. Return a mask that is `True` at them."
            )
        assert not marks.any() or np.asarray(result).dtype == bool, (
            "This holds numbers, and a mask holds `True` and `False`. NumPy makes "
            "numbers of a whole array if you join a 0 or a 1 to it."
        )

    rows = ["0110", "1101", "0011", "100", "1", "000", "1110010110111"]
    masks = [np.array(list(row)) == "1" for row in rows]
    masks_only(masks[-1])
    checks.check_function(
        answer,
        lambda mask: mask & ~before(mask),
        masks,
        mistakes={
            "This marks the last place of each run, and not the first.": (
                lambda mask: mask & ~np.r_[mask[1:], False]
            ),
            "This also marks the place just after each run.": (
                lambda mask: mask != before(mask)
            ),
            "This marks every place of a run except its first.": (
                lambda mask: mask & before(mask)
            ),
            "This misses a run that starts at position 0.": (
                lambda mask: mask & ~before(mask, True)
            ),
            "This treats the last value as if it came before the first.": (
                lambda mask: mask & ~np.roll(mask, 1)
            ),
        },
    )


@task("Cut a region from draws")
def split_region(answer: Any) -> None:
    @checks.names_inputs
    def check(density: Density, prob: float) -> None:
        def judge(x: Any) -> None:
            pieces = checks.run(answer, x, density, prob, without=READY_MADE)
            checks.check_region(pieces, TARGETS[density], prob, tol=SHARE_SLACK)

        judge(np.sort(_draws(density)))
        try:
            judge(_draws(density).copy())
        except AssertionError:
            raise AssertionError(
                "Your code works only if the draws are in order. Sort them first."
            ) from None

    # The lab's own region is the first to fail, or else the last to be drawn.
    for case in [(f, 0.6), (falling, 0.8), (rising, 0.8), (f, 0.9), (f, 0.6)]:
        check(*case)


@task("Test a region")
def share_inside(answer: Any) -> None:
    def share(x: Any, pieces: list[tuple[float, float]]) -> Any:
        return lh.Region(np.array(pieces), np.nan).contains(x).mean()

    x = np.array([0.5, 2.5, -1.5, 4.5, 0.7, 3.2, 6.0, 1.5])
    checks.check_function(
        answer,
        share,
        [
            (x, [(0, 1), (2, 5)]),
            (x[:5], [(-2, -1), (0.6, 1), (2, 3)]),
            (x, [(1, 7)]),
            (_draws(f)[:999], [(-3.1, -0.4), (0.3, 1.2), (2.1, 2.9)]),
        ],
        mistakes={
            "This counts the draws in the gaps too.": (
                lambda x, pieces: share(x, [(pieces[0][0], pieces[-1][1])])
            ),
            "Only the first piece is counted.": lambda x, pieces: share(x, pieces[:1]),
            "Only the last piece is counted.": lambda x, pieces: share(x, pieces[-1:]),
        },
    )


@task("A cut from a grid")
def grid_cut(answer: Any) -> None:
    def last_kept(heights: Any, prob: float, short: int = 0, order: int = -1) -> Any:
        ranked = np.sort(heights)[::order]
        return ranked[np.argmax(ranked.cumsum() >= prob * ranked.sum()) - short]

    heights = np.array([1.0, 8.0, 3.0, 6.0, 2.0])
    others = np.random.default_rng(0).random(40).round(3)
    checks.check_function(
        answer,
        last_kept,
        [(heights, 0.8), (heights, 0.6), (others, 0.9), (others, 0.3), (others, 0.55)],
        mistakes={
            "A quantile counts every point equally, which is right only for draws. "
            "Here each point counts in proportion to its height.": (
                lambda heights, prob: np.quantile(heights, 1 - prob)
            ),
            "The heights do not add up to 1. Compare the running sum with `prob` times "
            "their total.": lambda heights, prob: last_kept(
                heights, prob / heights.sum()
            ),
            "This adds up the lowest heights first. Begin with the highest.": (
                lambda heights, prob: last_kept(heights, prob, order=1)
            ),
            "This stops one point short, before the sum is large enough.": (
                lambda heights, prob: last_kept(heights, prob, short=1)
            ),
            "This goes one point too far. Add each height before you test the sum.": (
                lambda heights, prob: last_kept(heights, prob, short=-1)
            ),
        },
    )


@task("Plan a visit to Old Faithful")
def visit_minutes(answer: Any) -> None:
    def caught(plan: Any) -> int:
        return int(ERUPTIONS[plan].sum())

    def draw(ax: Axes) -> None:
        ax.bar(MINUTES, ERUPTIONS, width=1, **plots.DRAWS)
        for name, shown, y, role in [
            ("your plan", plan, -1.5, plots.ESTIMATE),
            ("quantile interval", middle, -3.5, plots.OTHER),
        ]:
            label = f"{name}: {shown.sum()} minutes catch {caught(shown)} of 272"
            ax.bar(MINUTES[shown], 1, 1, y, color=role["color"], label=label)
        ax.set(xlabel="minutes since the last eruption", ylabel="eruptions")
        ax.set(ylim=(-4.5, 16), yticks=[0, 5, 10, 15])
        plots.legend(ax, ncols=1)

    if getattr(answer, "dtype", None) == np.bool_:
        raise checks.known_mistake("This is a mask. Use it to pick from `minutes`.")
    chosen = checks.as_numbers(answer, "an array of minutes")
    assert chosen.ndim == 1 and np.isin(chosen, MINUTES).all(), (
        "Give one array of all the whole minutes that you choose, from 40 to 100."
    )
    plan, waits = np.isin(MINUTES, chosen), np.repeat(MINUTES, ERUPTIONS)
    assert plan.any(), "Your plan has no minutes in it."
    low, high = np.quantile(waits, [0.1, 0.9])
    middle = np.isin(MINUTES, np.arange(low, high + 1))
    checks.offer(draw, "The waits, with your minutes and the quantile interval below.")

    heights = stats.norm.pdf(np.subtract.outer(MINUTES, waits), scale=3).mean(axis=1)
    cut, high_cut = np.quantile(np.repeat(heights, ERUPTIONS), [0.2, 0.8])
    best = heights >= cut
    slips = {
        "This is the quantile interval. Cut the density instead.": middle,
        "You leave out the minute that is exactly at the cut.": heights > cut,
        "Your cut has 80% of the waits below it, and not above.": heights >= high_cut,
        "Your cut is a quantile over the minutes. Take it over `waits`.": (
            heights >= np.quantile(heights, 0.2)
        ),
    }
    seen = f"Your {plan.sum()} minutes catch {caught(plan)} of the 272 eruptions."
    for cause, wrong in slips.items():
        if np.array_equal(plan, wrong):
            raise checks.known_mistake(f"{seen} {cause}")
    assert len(chosen) == plan.sum(), (
        f"You list {len(chosen)} values, but only {plan.sum()} of them differ. Pick "
        "from `minutes`, which has each minute once."
    )
    assert caught(plan) >= 0.8 * 272, f"{seen} For 80% you need 218."
    assert plan.sum() <= best.sum(), f"{seen} You can reach 80% in {best.sum()}."
    stretches = np.sum(np.diff(np.r_[0, plan]) == 1)
    assert stretches <= 2, (
        f"Your plan has {stretches} separate stretches. A cut through the two humps of "
        "`wait_density` leaves two at most."
    )
