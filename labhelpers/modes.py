"""Find the peaks and valleys of a sample that noise cannot explain.

The probability between a draw and the k-th next one is close to Gamma(k) / n,
whatever the density. So every such window gives confidence bounds on its mean
density, with no bandwidth to choose and no unit of length. A valley is real
when its upper bound is below the lower bound of some window on each side.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from labhelpers.arguments import Array

# A stretch of draws is searched through at most this many of them. Valleys
# are found by splitting it, so shorter stretches are seen in finer detail.
_KNOTS = 4096

# The largest of m normal errors is about sqrt(2 log m). The bounds lie this far
# from that, which finds a false valley in under 1% of uniform samples: the
# worst case, as every stretch of a flat density is a near miss.
_MARGIN = 0.8

Span = tuple[int, int]  # the first and last index of a stretch of sorted draws


class _Windows(NamedTuple):
    first: NDArray[np.intp]  # positions in `knots`
    last: NDArray[np.intp]
    lower: Array  # bounds on the number of draws per unit length
    upper: Array
    knots: NDArray[np.intp]  # indices of draws

    def span(self, i: np.intp) -> Span:
        return int(self.knots[self.first[i]]), int(self.knots[self.last[i]])


def resolution(x: Array) -> Array:
    """Return the shortest length worth resolving at x, for draws of order 1."""
    return np.maximum(8 * np.spacing(np.abs(x)), 1e-200)


def find_peaks(x: Array) -> list[Span]:
    """Return the densest window of each mode of the sorted draws, in order."""
    peaks, pending = [], [(0, x.size - 1)]
    while pending:
        start, stop = pending.pop()
        valley = _clearest_valley(_windows(x, start, stop))
        if valley is None:
            peaks.append(_extreme(x, start, stop, densest=True))
        else:
            pending += [(valley[1], stop), (start, valley[0])]
    return peaks


def find_valleys(x: Array, peaks: list[Span]) -> list[Span]:
    """Return the sparsest window between each peak and the next."""
    return [sparsest(x, left[1], right[0]) for left, right in pairwise(peaks)]


def sparsest(x: Array, start: int, stop: int) -> Span:
    """Return the window of ``x[start : stop + 1]`` that is most surely sparse."""
    return _extreme(x, start, stop, densest=False)


def _extreme(x: Array, start: int, stop: int, *, densest: bool) -> Span:
    """Zoom in on the window with the best bound.

    A longer window is less noisy and a shorter one is closer to the extreme,
    so the winner's width is the scale on which the density is flat there.
    """
    while True:
        windows = _windows(x, start, stop)
        best = windows.lower.argmax() if densest else windows.upper.argmin()
        first, last = windows.span(best)
        count = last - first
        if stop - start <= max(_KNOTS, 64 * count):
            return first, last
        start, stop = max(start, first - 2 * count), min(stop, last + 2 * count)


def _clearest_valley(windows: _Windows) -> Span | None:
    """Return the window furthest below a window on each side, if any is."""
    before, after = np.zeros((2, windows.knots.size))
    np.maximum.at(before, windows.last, windows.lower)
    np.maximum.at(after, windows.first, windows.lower)
    before = np.maximum.accumulate(before)
    after = np.maximum.accumulate(after[::-1])[::-1]
    depth = np.minimum(before[windows.first], after[windows.last]) / windows.upper
    return windows.span(depth.argmax()) if depth.max() > 1 else None


def _windows(x: Array, start: int, stop: int) -> _Windows:
    """Bound the density in overlapping windows of every length."""
    cells = min(stop - start, _KNOTS)
    knots = np.linspace(start, stop, cells + 1).round().astype(np.intp)
    lengths = np.unique(np.geomspace(1, cells, 2 * cells.bit_length()).round())
    firsts = [
        np.r_[0 : cells - k : max(1, k // 8), cells - k] for k in map(int, lengths)
    ]
    level = np.repeat(np.arange(lengths.size), [each.size for each in firsts])
    first = np.concatenate(firsts)
    last = first + lengths.astype(np.intp)[level]

    typical = lengths * (stop - start) / cells
    tail = special.ndtr(-np.sqrt(2 + 2 * np.log(x.size / typical)) - _MARGIN)
    at = x[knots]
    width = np.maximum(at[last] - at[first], resolution(at)[first])
    density = (knots[last] - knots[first]) / width
    lower = density * (special.gammaincinv(typical, tail) / typical)[level]
    upper = density * (special.gammainccinv(typical, tail) / typical)[level]
    return _Windows(first, last, lower, upper, knots)
