"""Estimate a density with ArviZ, on an axis stretched to fit the draws.

One bandwidth cannot serve a spike, a pole and a heavy tail at once. So the axis
is stretched, like asinh, around every peak and valley that `modes` finds, until
one bandwidth does. Between a peak and a valley the estimate is then made
monotone, which removes the wiggles that would split a region for no reason.
"""

from itertools import pairwise

import numpy as np
from scipy import ndimage, optimize

from labhelpers.arguments import Array
from labhelpers.modes import Span, find_peaks, find_valleys, resolution, sparsest

_KERNELS_PER_WINDOW = 8  # bandwidths across a peak's or a valley's window
_NODES_PER_KERNEL = 4
_FEWEST_KERNELS = 25  # ArviZ reflects only a fifth of its grid at each end


def estimate_density(draws: Array, independent: Array) -> tuple[Array, Array]:
    """Return nodes and the estimated density there.

    Both arguments are sorted and scaled to order 1. `independent` is `draws`
    without the repeats that carry no evidence of a mode.
    """
    x = independent
    peaks = find_peaks(x)
    valleys = find_valleys(x, peaks)

    # A valley with no draw in it may have cliffs for sides, so nothing is
    # smoothed across one: the groups of draws it parts are estimated alone.
    empty = [i for i, (first, last) in enumerate(valleys) if last - first == 1]
    nodes: list[Array] = []
    values: list[Array] = []
    for before, after in pairwise([-1, *empty, len(valleys)]):
        start = valleys[before][1] if before >= 0 else 0
        stop = valleys[after][0] if after < len(valleys) else x.size - 1
        if before >= 0:
            gap = x[start - 1 : start + 1]
            nodes.append(np.nextafter(gap, gap[::-1]))
            values.append(np.full(2, 0.5 / x.size / np.diff(gap)[0]))
        turns = [_foot(x, start, peaks[before + 1][0])]
        for i in range(before + 1, after):
            turns += [peaks[i], valleys[i]]
        turns += [peaks[after], _foot(x, peaks[after][1], stop)]

        group = draws[
            draws.searchsorted(x[start]) : draws.searchsorted(x[stop], "right")
        ]
        windows = x[np.array(turns)]
        at, density, widths = _smooth(group, windows, growth=x.size**-0.2)
        density = _monotone(at, density, widths, windows) * group.size / draws.size
        nodes.append(np.r_[group[0], at.clip(group[0], group[-1]), group[-1]])
        values.append(np.r_[density[0], density, density[-1]])
    return np.concatenate(nodes), np.concatenate(values)


def _foot(x: Array, start: int, stop: int) -> Span:
    """Return the sparsest window on the outer side of a group's outer peak."""
    return sparsest(x, start, stop) if stop > start else (start, stop)


def _smooth(draws: Array, windows: Array, growth: float) -> tuple[Array, Array, Array]:
    """Return the centres of cells, ArviZ's estimate there, and their widths."""
    from arviz_stats.base import array_stats

    if draws[0] == draws[-1]:
        width = resolution(draws[:1])
        return draws[:1], 1 / width, width
    x, t = _stretch(draws[0], draws[-1], windows, growth)
    t *= max(1, _FEWEST_KERNELS / t[-1])
    cells = int(_NODES_PER_KERNEL * t[-1]) + 1
    _, stretched, _ = array_stats.kde(
        np.interp(draws, x, t).clip(0, t[-1]),
        bw=1.0,
        grid_len=cells,
        custom_lims=(0.0, float(t[-1])),
    )
    edges = np.interp(np.linspace(0, t[-1], cells + 1), t, x)
    # Smoothed mass over equally smoothed length: stretching then leaves a flat
    # density flat, right up to the ends.
    widths = ndimage.gaussian_filter1d(np.diff(edges), cells / t[-1], mode="reflect")
    widths = np.maximum(widths, resolution(edges[1:]) / 1024)
    return (edges[:-1] + edges[1:]) / 2, stretched / stretched.sum() / widths, widths


def _stretch(
    low: float, high: float, windows: Array, growth: float
) -> tuple[Array, Array]:
    """Tabulate t(x), the number of local bandwidths between `low` and x.

    The bandwidth is a fixed part of each window at its centre, and grows by
    `growth` per unit of distance from there, which makes t an asinh.
    """
    centres = windows.mean(axis=1)
    sizes = np.diff(windows).ravel() / _KERNELS_PER_WINDOW
    sizes = np.where(sizes > 0, sizes, high - low)
    sizes = np.maximum(sizes, resolution(centres))
    centres, sizes = np.r_[low, centres, high], np.r_[np.inf, sizes, np.inf]
    for order in (range(centres.size), range(centres.size)[::-1]):
        for i, j in pairwise(order):
            reach = np.hypot(sizes[i], growth * (centres[j] - centres[i]))
            sizes[j] = min(sizes[j], reach)

    x, steps = [np.array([low])], [np.zeros(1)]
    for i, (a, b) in enumerate(pairwise(centres)):
        scales = sizes[i : i + 2, None] / growth
        far = np.arcsinh((b - a) / scales.min())
        offsets = scales * np.sinh(np.arange(0, far, growth / 2))
        nodes = np.unique(np.r_[a, b, a + offsets[0], b - offsets[1]].clip(a, b))
        middles = (nodes[:-1] + nodes[1:]) / 2
        bandwidth = growth * np.hypot(scales, [middles - a, b - middles]).min(axis=0)
        x.append(nodes[1:])
        steps.append(np.diff(nodes) / bandwidth)
    return np.concatenate(x), np.cumsum(np.concatenate(steps))


def _monotone(x: Array, density: Array, widths: Array, windows: Array) -> Array:
    """Make the estimate rise to each peak and fall to each valley."""
    turns = [0]
    for i, window in enumerate(windows[1:-1]):
        first, last = x.searchsorted(window).clip(turns[-1], x.size - 1)
        near = density[first : last + 1]
        turns.append(first + (near.argmin() if i % 2 else near.argmax()))
    result = density.copy()
    for i, (first, last) in enumerate(pairwise([*turns, x.size - 1])):
        uphill = np.arange(first, last + 1)[:: -1 if i % 2 else 1]
        fit = optimize.isotonic_regression(density[uphill], weights=widths[uphill]).x
        # The tilt ranks a flat stretch by nearness to the peak.
        result[uphill] = fit * np.linspace(1 - 1e-6, 1, fit.size)
    return result
