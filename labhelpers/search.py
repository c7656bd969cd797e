"""Grids, and the search for every peak of a function on one."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from labhelpers.arguments import Array

Function = Callable[[Array], Array]


def scattered(start: float, stop: float, step: float) -> Array:
    """Return a grid with a fixed jitter, so that no period can hide between nodes."""
    n = max(int((stop - start) / step), 1)
    return start + (stop - start) / n * (np.arange(n) + _jitter()[:n])


@cache
def _jitter() -> Array:
    return np.random.default_rng(0).uniform(0.25, 0.75, 2**15)


def around(points: Array, distances: Array) -> Array:
    """Return the places at the given distances on either side of each point."""
    return np.add.outer(points, np.r_[-distances[::-1], distances]).ravel()


def inside(x: Array, support: tuple[float, float]) -> Array:
    """Return the distinct points strictly within the support, in order."""
    x = np.sort(x[(x > support[0]) & (x < support[1])], kind="stable")
    return x[np.diff(x, prepend=-np.inf) > 0]


def merge(x: Array, y: Array, more_x: Array, more_y: Array) -> tuple[Array, Array]:
    """Join two tables of a function into one, in order and without repeats."""
    x, first = np.unique(np.r_[x, more_x], return_index=True)
    return x, np.r_[y, more_y][first]


def runs(kept: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return the first and last index of each run of True, one run a row."""
    changes = np.flatnonzero(np.diff(kept, prepend=False, append=False))
    return np.column_stack([changes[::2], changes[1::2] - 1])


def find_peaks(y: Array, most: int, noise: float = 0.0) -> NDArray[np.intp]:
    """Return the indices of the local maxima that are worth a closer look.

    Those are the `most` highest, and the `most` that could rise highest between the
    nodes: a narrow spike seen only by its flank is low but steep.
    """
    y = np.where(np.isnan(y), -np.inf, y)
    i = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]))
    with np.errstate(all="ignore"):
        drop = y[i] - np.minimum(y[i - 1], y[i + 1])
        real = drop > noise + 1e-13 * (1 + np.abs(y[i]))  # not rounding on a plateau
        i, drop = i[real], drop[real]
        highest, steepest = np.argsort(-y[i]), np.argsort(-(y[i] + drop))
    return np.union1d(i[highest[:most]], i[steepest[:most]])


def climb(
    function: Function, x: Array, y: Array, i: NDArray[np.intp]
) -> tuple[Array, Array]:
    """Return the place and height of the peak beside each node i of a table (x, y).

    All brackets shrink together, eightfold a step, to the spacing of floats. No
    smoothness is assumed, so a jump or a cusp is found as well as a round top.
    """
    best, height = x[i], y[i]
    low, high = x[i - 1], x[i + 1]
    steps = np.linspace(0, 1, 9)[:-1]
    active = np.arange(len(i))
    for _ in range(18):
        if not active.size:
            break
        a, m, b = (end[active, None] for end in (low, best, high))
        grid = np.hstack([a + (m - a) * steps, m + (b - m) * steps, b])
        values = function(grid.ravel()).reshape(grid.shape)
        values[np.isnan(values)] = -np.inf
        rows, top = np.arange(len(grid)), 1 + values[:, 1:-1].argmax(axis=1)
        best[active], height[active] = grid[rows, top], values[rows, top]
        low[active], high[active] = grid[rows, top - 1], grid[rows, top + 1]
        with np.errstate(invalid="ignore"):
            drop = height[active] - values[rows, [top - 1, top + 1]].min(axis=0)
        active = active[drop > 1e-13]
    return best, height
