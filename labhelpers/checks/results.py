"""Judge a number or a region."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labhelpers.arguments import Array
from labhelpers.checks.exhibits import known_mistake, offer_region, pointer, showing
from labhelpers.checks.relations import relation
from labhelpers.checks.running import as_numbers, call_that_gave, run
from labhelpers.checks.watchdog import hurried, remembered
from labhelpers.checks.words import brief, joined, say
from labhelpers.checks.working import Recorder
from labhelpers.regions import Region, exact_hdi
from labhelpers.target.density import Target, as_target


def check_value(
    value: Any,
    expected: ArrayLike,
    *,
    rtol: float = 1e-4,
    atol: float = 0.0,
    hint: str = "",
    mistakes: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Check a number, or an array of them, and recognise known wrong ones.

    Parameters
    ----------
    value : object
        The answer.
    expected : array_like
    rtol, atol : float
        The tolerances, as for `numpy.isclose`.
    hint : str
        What to add if no cause of a wrong value has been shown.
    mistakes : mapping, optional
        From a hint to the value that its mistake leads to.

    Raises
    ------
    AssertionError
        With the value and a hint. It does not give the expected value.

    Examples
    --------
    >>> check_value(1.3155, 0.7602, mistakes={"This is the reciprocal.": 1 / 0.7602})
    Traceback (most recent call last):
    AssertionError: 1.3155 is not right. This is the reciprocal.
    """
    right = np.asarray(expected, dtype=float)
    what = "one number" if right.size == 1 else f"{right.size} numbers"
    got = as_numbers(value, what)
    if got.size != right.size:
        raise AssertionError(f"Expected {what}, but got {got.size}.")
    got = got.reshape(right.shape)
    # Among hundreds of edits, one would come near the right number by luck.
    if np.allclose(got, right, min(rtol, 1e-4) if hurried.get() else rtol, atol):
        return
    seen = f"{brief(got, 5)} is not right."
    for cause, wrong in (mistakes or {}).items():
        if np.allclose(got, np.asarray(wrong, dtype=float), rtol, atol):
            raise known_mistake(f"{seen} {cause}")
    with np.errstate(all="ignore"):
        cause = relation([got], [right], rtol, atol) if got.size == 1 else ""
    raise AssertionError(f"{seen} {cause or hint}".strip())


@showing()
def check_region(
    region: Any,
    target: Any,
    prob: float,
    *,
    tol: float = 0.01,
    grid: ArrayLike | None = None,
) -> None:
    """Check that a region is the target's highest-density region of probability `prob`.

    Parameters
    ----------
    region : Region or array_like
        The answer: one (start, end) pair a piece, in order.
    target : Target, callable or SciPy distribution
    prob : float
    tol : float
        How far its probability may be from `prob`. Twice this much probability may
        lie in it or in the exact region and not in both.
    grid : array_like, optional
        The points that the answer was given, if any. They help to name a mistake.

    Raises
    ------
    AssertionError
        With what was seen, and the cause if it has been shown.

    Examples
    --------
    >>> from scipy import stats
    >>> check_region([(0, 2.996)], stats.expon(), 0.95)
    >>> check_region([(0.025, 3.689)], stats.expon(), 0.95)
    Traceback (most recent call last):
    AssertionError: ... This is the quantile interval, with equal tails.
    """
    pairs = as_numbers(getattr(region, "intervals", region), "(start, end) pairs")
    pairs = np.atleast_2d(pairs)
    density = remembered(as_target, target)
    shortest = remembered(exact_hdi, density, prob)
    if not pairs.size:
        first, last = np.isclose(shortest.intervals.flat[[0, -1]], density.support)
        edge = (
            f"The true one {'starts at the first' if first else 'ends at the last'} "
            f"x that you were given, so there is no x {'before' if first else 'after'} "
            "it that is below the cut. Your code must find such a piece too."
        )
        is_edge = bool(first != last and len(shortest.intervals) == 1)
        raise AssertionError(
            joined("Your region is empty.", edge if is_edge else _first_empty(region))
        )
    if pairs.shape[1:] != (2,) or np.isnan(pairs).any():
        advice = " `list(zip(starts, ends))` pairs up two arrays." * (len(pairs) == 2)
        raise AssertionError(
            f"Expected one (start, end) pair of numbers a piece, but got an array of "
            f"shape {pairs.shape}{' with NaN' if np.isnan(pairs).any() else ''}."
            + advice
        )
    exact, ends = shortest.intervals, pairs.ravel()
    if (
        not (density.discrete or (ends % 1).any())
        and ends.max() > 50 * np.abs(exact).max()
    ):
        raise known_mistake("These are positions in an array. Return the x at them.")
    offer_region(pairs, shortest)
    if (ends[1:] < ends[:-1]).any():
        i = np.argmax(ends[1:] < ends[:-1])
        raise AssertionError(
            f"The pieces overlap or are out of order: {say(ends[i + 1], 4)} comes "
            f"after {say(ends[i], 4)}."
        )
    levels, exact_levels = _levels(pairs, density), _levels(exact, density)
    if density.discrete:  # whole integers may hold more than was asked for
        prob = float(np.diff(exact_levels).sum())
    mass = float(np.diff(levels).sum())
    apart = _apart(levels, exact_levels)
    if abs(mass - prob) > tol:
        seen = f"The region holds {mass:.1%} of the target, not {prob:.1%}."
    elif apart > 2 * tol:
        seen = (
            f"The region holds {mass:.1%}, but its length is "
            f"{say(np.diff(pairs).sum())} and the shortest has "
            f"{say(np.diff(exact).sum())}."
        )
    else:
        return
    middle = [[(1 - prob) / 2, (1 + prob) / 2]]
    inside = np.nan if grid is None else Region(pairs, prob).contains(grid).mean()
    causes = {
        "Your one piece bridges the gaps between the right ones.": (
            len(pairs) == 1 < len(exact)
            and np.allclose(levels, exact_levels.flat[[0, -1]], 0, tol / 2)
        ),
        "This is the quantile interval, with equal tails.": (
            len(pairs) == 1 and np.allclose(levels, middle, 0, tol)
        ),
        f"It has {prob:.0%} of the grid's points. A quantile counts every point "
        "equally, but here each counts in proportion to its height.": (
            abs(inside - prob) < 1e-3
        ),
        "It has the right length, but lies at one end of the grid, so you look for the "
        "pieces among sorted heights. Sort a copy, and keep `heights` as it is.": (
            grid is not None
            and len(pairs) == 1
            and np.isin(np.take(grid, [0, -1]), ends).any()
            and np.isclose(np.ptp(ends), shortest.length, 0.005)
        ),
        "This is the part of the target below the cut. Keep the part above it.": (
            apart > 1 - 2 * tol
        ),
    }
    for cause in filter(causes.get, causes):
        raise known_mistake(f"{seen} {cause}")
    if hurried.get() or density.discrete:
        raise AssertionError(seen)
    if tol < mass < 1 - tol:
        same_size = _levels(exact_hdi(density, mass).intervals, density)
        is_cut = _apart(levels, same_size) < tol / 2
    else:
        is_cut = mass > prob or bool(shortest.contains(ends).all())
    if grid is not None and _depends_on_scale(region, grid):
        cause = (
            "It changes when all of the heights are multiplied by 10, so your code "
            "takes them to be normalised. But `prob` is a share of their whole area."
        )
    elif is_cut and abs(mass + prob - 1) < tol:
        cause = "Your cut has the share `prob` below it, and should have that above it."
    elif is_cut:
        side = "low" if mass > prob else "high"
        cause = pointer(f"Your cut is too {side}, so look at how you find the cut.")
    else:
        cause = pointer(
            "No cut through the density gives these pieces, so look at how you get "
            "from the cut to the ends of the pieces."
        )
        if len(pairs) != len(exact):
            seen += f" You have {len(pairs):,} piece(s), and should have {len(exact)}."
    raise AssertionError(f"{seen} {cause}")


def _first_empty(region: Any) -> str:
    if call := call_that_gave(region):
        for step in Recorder(call[0]).steps(partial(call[0], *call[1])):
            if not step.values.size and not step.text.startswith("np.empty"):
                return pointer(f"That starts at `{step.text}`, which finds nothing.")
    return ""


def _apart(levels: Array, others: Array) -> float:
    """Return the probability that lies in one of two regions, and not in both."""
    return float(np.diff(np.sort(np.r_[levels, others], axis=None))[::2].sum())


def _depends_on_scale(region: Any, grid: ArrayLike) -> bool:
    """Tell whether the call that gave a region gives another from scaled heights."""
    if not (call := call_that_gave(region)):
        return False
    function, args = call
    scaled = [
        10 * arg if np.ndim(arg) == 1 and not np.array_equal(arg, grid) else arg
        for arg in args
    ]
    with suppress(AssertionError):
        one, other = (as_numbers(r, "") for r in (region, run(function, *scaled)))
        return one.shape != other.shape or not np.allclose(one, other, 1e-2, 0)
    return False


def _levels(pairs: Array, target: Target) -> Array:
    """Return the CDF just below the start of each piece, and at its end."""
    starts = np.ceil(pairs[:, 0]) - 1 if target.discrete else pairs[:, 0]
    return target.cdf(np.column_stack([starts, pairs[:, 1]]))
