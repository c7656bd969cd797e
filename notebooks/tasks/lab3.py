"""Lab 3: inversion, a Laplace envelope, and regions cut from draws."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from labhelpers import checks, plots
from labhelpers.arguments import Array
from labhelpers.checks.exhibits import offer, offer_draws, offer_region
from labhelpers.checks.running import as_numbers
from labhelpers.lesson import task
from labhelpers.regions import Region, exact_hdi, hdi, quantile_interval
from labhelpers.sampler import rejection_sample
from labhelpers.target import Target

Density = Callable[[Array], Array]


# Plain formulas, because a student's loop may call them for one point at a time.
def f(x: Array) -> Array:
    return np.asarray(np.exp(-np.abs(x) / 2) / 4 * np.abs(np.sin(2 * x)))


def shifted_laplace(x: Array) -> Array:
    return np.exp(-np.abs(x - 2) / 3) / 6


def normal(x: Array) -> Array:
    return np.asarray(np.exp(-((x / 2.2) ** 2) / 2) / (2.2 * np.sqrt(2 * np.pi)))


def falling(x: Array) -> Array:
    return np.asarray(np.exp(-x) * (x >= 0))


def rising(x: Array) -> Array:
    return falling(-x)


HUMPS, LAPLACE = Target(pdf=f), stats.laplace(0, 2)
BOX_REACH, BOX_TOP = 8, 0.18
BOXED = Target(pdf=f, support=(-BOX_REACH, BOX_REACH))
# Their regions begin at the first draw, and end at the last.
FALLING = Target(pdf=falling, support=(0, np.inf))
RISING = Target(pdf=rising, support=(-np.inf, 0))
SIZE = 20_000
SHARE_SLACK = 5 * np.sqrt(0.25 / SIZE)  # five standard errors of any share of SIZE
READY_MADE: list[Callable[..., Any]] = [hdi, exact_hdi, quantile_interval]


@cache
def _draws(density: Density) -> Array:
    """Return draws from one of the densities above, to hand to an answer."""
    if density is f:
        return rejection_sample(HUMPS, LAPLACE, SIZE, M=1, rng=0).samples
    sizes = np.random.default_rng(0).exponential(size=SIZE)
    return sizes if density is falling else -sizes


@cache
def _exact_region(target: Target, prob: float) -> Region:
    return exact_hdi(target, prob)


def _preview(answer: Any, *args: Any, size: int = 1) -> Array:
    """Return an answer's result for a figure, or NaN if it has the wrong size."""
    result = checks.run(answer, *args, without=READY_MADE)
    numbers = as_numbers(result, "a number" if size == 1 else f"{size} numbers")
    return numbers.ravel() if numbers.size == size else np.full(size, np.nan)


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

    offer(draw, alt)


@task("Invert a CDF")
def laplace_quantile(answer: Any) -> None:
    def right_half(formula: Callable[[float], float]) -> Callable[[float], float]:
        return lambda u: formula(u) if u >= 0.5 else LAPLACE.ppf(u)

    levels = [0.75, 0.95, 0.85, 0.65, 0.55, 0.45, 0.35, 0.25, 0.15, 0.05]
    x = np.ravel([_preview(answer, u) for u in levels])
    dots: dict[str, Any] = plots.ACCEPTED | {"markersize": 6}
    _offer_curve(
        LAPLACE.cdf,
        "$G(x)$",
        lambda ax: ax.plot(x, levels, label="your $x$ for ten values of $u$", **dots),
        "The Laplace CDF, and your ten points, which should lie on it.",
    )
    slips: dict[str, Callable[[float], float]] = {
        "The sign is wrong: a u above one half belongs to a positive x.": (
            lambda u: -LAPLACE.ppf(u)
        ),
        "Is the one half in front of the exponential lost? Multiply both sides by 2 "
        "before you take the log.": lambda u: -2 * np.log(1 - u),
        "This is x / 2. Multiply it by 2.": lambda u: LAPLACE.ppf(u) / 2,
        "This is the formula for the left half.": lambda u: 2 * np.log(2 * u),
        "This is G itself. Solve G(x) = u for x.": LAPLACE.cdf,
    }
    checks.check_function(
        answer,
        LAPLACE.ppf,
        levels,
        hint="Get the exponential alone on one side, and then take `np.log` of both.",
        mistakes={hint: right_half(slip) for hint, slip in slips.items()},
    )


@task("Fill a box")
def box_draws(answer: Any) -> None:
    result = checks.run(answer, SIZE, np.random.default_rng(0))
    if getattr(result, "dtype", None) == np.bool_:
        raise AssertionError("This is the mask. Use it to pick out the x values.")
    kept = as_numbers(result, "the x values of the points that are kept")
    if kept.ndim != 1:
        raise AssertionError(
            f"Expected one list or array of x values, but got shape {kept.shape}."
        )
    if kept.size and np.isfinite(kept).all():
        offer_draws(kept, BOXED)
    share, rate = kept.size / SIZE, BOXED.Z / (2 * BOX_REACH * BOX_TOP)
    # One shared height keeps every x at which f is above it, and no other.
    curve = f(np.linspace(-BOX_REACH, BOX_REACH, SIZE))
    above = np.mean(curve >= f(kept).min(initial=np.inf))
    if 0 < share < 1 and abs(share - above) < SHARE_SLACK:
        raise AssertionError(
            "All your points seem to share one height. Give each a height of its own, "
            "with `size=count`."
        )
    slips = {
        "Return only the points under the curve.": 1,
        "Is the comparison the wrong way round?": 1 - rate,
        "Do the heights go up to 1, and not 0.18?": rate * BOX_TOP,
    }
    if abs(share - rate) > SHARE_SLACK:
        causes = (hint for hint, s in slips.items() if abs(share - s) < SHARE_SLACK)
        usual = (
            "Scatter `count` points, each with an x between -8 and 8 and a height of "
            "its own between 0 and 0.18. Keep those whose height is below `f(x)`."
        )
        raise AssertionError(
            f"Of {SIZE:,} points you keep {share:.0%}, but {rate:.0%} of the box lies "
            f"under the curve. {next(causes, usual)}"
        )
    checks.check_sampler(
        # Over a fifth are kept, so this many points all but surely give enough.
        lambda size, rng: answer(6 * size + 300, rng)[:size],
        BOXED,
        hint="Return the x values and not the heights. Does x run from -8 to 8?",
        size=18_000,
    )


@task("Find M")
def laplace_M(answer: Any) -> None:
    slips = {
        "The ratio peaks at x = pi / 4, but M is the height of that peak.": np.pi / 4,
        "The factor of one quarter is in both f and g, so it cancels.": 0.25,
        "This is the height of the box. M is the peak of f / g, not of f.": BOX_TOP,
        "The 2 in sin 2x makes the sine swing faster, but no higher.": 2,
    }
    checks.check_envelope(HUMPS, LAPLACE, answer, slack=0.005, mistakes=slips)


@task("Search for the highest peak")
def highest_ratio(answer: Any) -> None:
    def search(
        summary: Callable[[Array, Array], Any], start: float = -1
    ) -> Callable[[Density, float], Any]:
        def searcher(proposal: Density, reach: float) -> Any:
            x = np.linspace(start * reach, reach, 20_001)
            return summary(f(x), proposal(x))

        return searcher

    def peak(target: Array, proposal: Array) -> Any:
        return np.max(target / proposal)

    (found,) = _preview(answer, shifted_laplace, 8)
    _offer_curve(
        lambda x: f(x) / shifted_laplace(x),
        "ratio",
        lambda ax: ax.axhline(
            found, label="your result, for a Laplace centred on 2", **plots.ENVELOPE
        ),
        "A ratio with many peaks, and your result, which should touch the highest.",
    )
    checks.check_function(
        answer,
        search(peak),
        [(shifted_laplace, 8), (normal, 6), (normal, 10)],
        hint="Divide `f` by `proposal` at some 20,000 points from `-reach` to `reach`, "
        "and return the largest value. Too few points, or an optimiser, can miss the "
        "highest peak.",
        mistakes={
            "Divide by the argument `proposal`, and not by `g`.": lambda *_: 1,
            "These are all the ratios. Return the largest.": search(np.divide),
            "The ratio is upside down. Put `f` on top.": search(
                lambda target, proposal: peak(proposal, target)
            ),
            "Search the negative values of x too.": search(peak, start=0),
            "This is the target's peak. Divide by the proposal before you take the "
            "maximum.": search(lambda target, proposal: target.max()),
            "This divides one peak by the other. Divide at each x first, and then take "
            "the maximum.": search(lambda top, bottom: top.max() / bottom.max()),
        },
        rtol=2e-3,  # a grid of 1,000 points is this close
    )


@task("Write the sampler")
def laplace_sampler(answer: Any) -> None:
    rng = np.random.default_rng(0)
    result = checks.run(answer, 1000, rng, without=[rejection_sample])
    x = as_numbers(result, "a list or an array of draws").ravel()
    if x.size > 100 and (np.sin(2 * x) > 0).all() and (np.abs(x) > np.pi).any():
        offer_draws(x, HUMPS)
        raise AssertionError(
            "Every other hump has no draws. Is `np.abs` missing around the sine?"
        )
    # Two slips give the same draws, exp(-|x|) |sin 2x|, whose mean size is near 1.
    if x.size > 100 and 0.9 < np.abs(x).mean() < 1.4:  # the target's is near 2
        offer_draws(x, HUMPS)
        raise AssertionError(
            "The draws are too close to 0. Do the candidates have scale 2, as in "
            "`rng.laplace(0, 2, size=size)`? Does the test divide `f(x)` by `g(x)`?"
        )
    # Of right draws, 2% have |sin 2x| < 0.2. A batch that shares one u often has none.
    for _ in range(5):
        x = as_numbers(checks.run(answer, 1000, rng), "a list or an array of draws")
        if x.size >= 1000 and np.abs(np.sin(2 * x)).min() > 0.2:
            offer_draws(x.ravel(), HUMPS)
            raise AssertionError(
                "No draw lies low on the side of a hump. Does a whole batch share one "
                "uniform number? Each candidate needs its own, so use `size=size`."
            )
    checks.check_sampler(answer, HUMPS, proposal=LAPLACE, size=36_000)
    many = np.ravel(checks.run(answer, SIZE, rng))
    offer(  # with finer bars than the check's own figure, to show the valleys
        lambda ax: plots.plot_histogram(many, HUMPS, ax, (-8, 8), bins=128),
        "A histogram of your draws follows every hump of the density.",
    )


@task("Find the quantile interval")
def middle_interval(answer: Any) -> None:
    ends = _preview(answer, _draws(f).copy(), 0.6, size=2)

    def add(ax: Axes) -> None:
        exact = HUMPS.survey.quantile([0.2, 0.8])
        ax.vlines(exact, -0.02, 0.18, label="exact ends", **plots.REFERENCE)
        colour = plots.OTHER["color"]
        plots.plot_intervals(ends, -0.012, ax, color=colour, label="your 60% interval")

    _offer_curve(f, "target $f$", add, "The target, with your interval beneath it.")
    checks.check_function(
        answer,
        lambda x, prob: np.quantile(x, [(1 - prob) / 2, (1 + prob) / 2]),
        [(_draws(f), 0.6), (_draws(falling), 0.9)],
        hint="Return two quantiles of x, the lower first. Work out their levels from "
        "`prob`, so that the same share is left out on each side.",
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
        },
        without=READY_MADE,
        atol=0.01,  # several gaps between draws, so that any rule for a quantile passes
    )


@task("Find the cut")
def cut_height(answer: Any) -> None:
    (cut,) = _preview(answer, _draws(f).copy(), f, 0.6)

    def add(ax: Axes) -> None:
        ax.axhline(cut, label="your cut for 60%", **plots.OTHER)
        exact = _exact_region(HUMPS, 0.6).height * HUMPS.Z
        ax.axhline(exact, label="exact cut", **plots.REFERENCE)

    _offer_curve(f, "target $f$", add, "The target, with your cut and the exact one.")
    checks.check_function(
        answer,
        lambda x, density, prob: np.quantile(density(x), 1 - prob),
        [(_draws(f), f, 0.6), (_draws(falling), falling, 0.8)],
        hint="Work out `density(x)`, and take a quantile of those values and not of x.",
        mistakes={
            "A cut has only one side to leave out, so do not halve 1 - prob.": (
                lambda x, density, prob: np.quantile(density(x), (1 - prob) / 2)
            ),
            "This cut has the share `prob` below it. That share should be above it.": (
                lambda x, density, prob: np.quantile(density(x), prob)
            ),
            "Use the argument `density` in place of `f`, so that any target works.": (
                lambda x, density, prob: np.quantile(f(x), 1 - prob)
            ),
        },
        without=READY_MADE,
        rtol=0.01,  # so that any rule for a quantile passes
    )


@task("Cut a region from draws")
def split_region(answer: Any) -> None:
    found = []
    for density, target, prob, name in [
        (f, HUMPS, 0.6, "the lab's target"),
        (f, HUMPS, 0.9, "the lab's target"),
        (falling, FALLING, 0.8, "exp(-x) for x > 0"),
        (rising, RISING, 0.8, "exp(x) for x < 0"),
    ]:
        x, exact = _draws(density), _exact_region(target, prob)
        try:
            pieces = checks.run(answer, x.copy(), density, prob, without=READY_MADE)
            pairs = _as_pieces(pieces)
            _count_draws(pairs, x, exact)
            checks.check_region(pairs, target, prob, tol=SHARE_SLACK)
        except AssertionError as error:
            seen = f"We tried {name}, with `prob` = {prob}. {error}"
            if isinstance(error.__cause__, IndexError):
                seen += ". A step down is one place after the end of its run."
            elif density is not f:
                seen += " Check too that you use `density`, and not `f`."
            error.args = (seen,)
            raise
        found.append((pairs, exact))
    offer_region(*found[0])  # a right answer is shown the lab's own region


def _as_pieces(result: Any) -> Array:
    pairs = as_numbers(result, "a list of (start, end) pairs")
    if not pairs.size:
        raise AssertionError(
            "No pieces came back. Is a run lost if it begins at the first draw, or "
            "ends at the last?"
        )
    if pairs.shape[1:] != (2,) or not np.isfinite(pairs).all():
        raise AssertionError(
            "Expected a list with one (start, end) pair of finite numbers for each "
            f"piece, but got shape {pairs.shape}. `list(zip(starts, ends))` pairs up "
            "two arrays."
        )
    if (pairs == pairs.round()).all():
        raise AssertionError(
            "These look like positions in the array. Return the draws at them."
        )
    if (np.diff(pairs.ravel()) < 0).any():
        raise AssertionError(
            "The pieces overlap or are out of order. Do you sort the draws before "
            "anything else, and is each start paired with its own end?"
        )
    return pairs


def _count_draws(pairs: Array, x: Array, exact: Region) -> None:
    """Check that the pieces hold the right share of the draws that they came from."""
    offer_region(pairs, exact)
    share = Region(pairs, exact.prob).contains(x).mean()
    if len(pairs) > 10 * len(exact.intervals):
        raise AssertionError(
            f"There are {len(pairs):,} pieces. Sort the draws before you work out "
            "their densities, and make one piece of each unbroken run."
        )
    if abs(share - exact.prob) <= SHARE_SLACK:
        return
    if abs(share - (1 - exact.prob)) <= SHARE_SLACK:
        cause = "The share `prob` should be at or above the cut, and be the part kept."
    elif len(pairs) == 1 < len(exact.intervals) and share > exact.prob:
        cause = "Are the gaps bridged? Each unbroken run is a piece of its own."
    else:
        cause = (
            "Does the mask compare `density(x)` with the cut, and not x itself? Does "
            "the cut come from `density` and `prob`, and is every run kept?"
        )
    raise AssertionError(f"Your pieces hold {share:.1%} of the draws. {cause}")


@task("Exercise: test a region")
def share_inside(answer: Any) -> None:
    def count(x: Array, pieces: list[tuple[float, float]]) -> float:
        return float(Region(np.array(pieces), np.nan).contains(x).sum())

    x = np.array([0.5, 2.5, -1.5, 4.5, 0.7, 3.2, 6.0, 1.5])
    checks.check_function(
        answer,
        lambda x, pieces: count(x, pieces) / len(x),
        [(x, [(0, 1), (2, 5)]), (x[:5], [(-2, -1), (0.6, 1), (2, 3)]), (x, [(1, 7)])],
        hint="Count the draws between the start and the end of each piece, add up the "
        "counts, and divide by the number of draws.",
        mistakes={
            "This is the count. Divide it by the number of draws.": count,
            "`len` of a mask counts its `False` values too. Use `np.sum`.": (
                lambda x, pieces: len(pieces)
            ),
            "This counts the draws in the gaps too.": (
                lambda x, pieces: count(x, [(pieces[0][0], pieces[-1][1])]) / len(x)
            ),
            "Only the last piece is counted. Add to the total each time round.": (
                lambda x, pieces: count(x, pieces[-1:]) / len(x)
            ),
            "Only the first piece is counted. Is `return` inside the loop?": (
                lambda x, pieces: count(x, pieces[:1]) / len(x)
            ),
        },
    )


@task("Exercise: a cut from a grid")
def grid_cut(answer: Any) -> None:
    def last_kept(heights: Array, prob: float, short: int = 0) -> Any:
        ranked = np.sort(heights)[::-1]
        return ranked[np.argmax(ranked.cumsum() >= prob * ranked.sum()) - short]

    heights = np.array([1.0, 8.0, 3.0, 6.0, 2.0])
    checks.check_function(
        answer,
        last_kept,
        [
            (heights, 0.8),
            (heights, 0.6),
            (np.array([0.5, 4, 9, 2, 7, 1]), 0.9),
            (np.array([3, 6, 1, 5, 1.5, 4, 2, 2.5]), 0.3),
        ],
        hint="Add up the heights from the highest down, and return the one that brings "
        "the sum to `prob` times their total.",
        mistakes={
            "A quantile counts every point equally, which is right only for draws. "
            "Here each point counts in proportion to its height.": (
                lambda heights, prob: np.quantile(heights, 1 - prob)
            ),
            "The heights do not add up to 1. Compare the running sum with `prob` times "
            "their total.": lambda heights, prob: heights.max(),
            "This stops one point short, before the sum has reached `prob`.": (
                lambda heights, prob: last_kept(heights, prob, short=1)
            ),
            "This goes one point too far. Add each height before you test the sum.": (
                lambda heights, prob: last_kept(heights, prob, short=-1)
            ),
            "This is the running sum. Return the last height that you added.": (
                lambda heights, prob: heights[heights >= last_kept(heights, prob)].sum()
            ),
            "This is a share of the total. Return the height as it was given.": (
                lambda heights, prob: last_kept(heights, prob) / heights.sum()
            ),
        },
    )
