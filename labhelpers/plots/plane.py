"""Figures of two variables: draws as points, and densities as contours."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from labhelpers.arguments import Array
from labhelpers.plots.results import Draws, Envelope
from labhelpers.plots.style import (
    ACCEPTED,
    ENVELOPE,
    MOST_POINTS,
    REJECTED,
    TARGET,
    Style,
    axes_or_new,
    legend,
)
from labhelpers.target import Proposal

CELLS = 80  # along each side of the grid that contours are traced on
LEVELS = 5  # contours, evenly spaced in height


def plot_vectors(
    draws: Draws, ax: Axes | None, xlim: tuple[float, float] | None
) -> Axes:
    """Scatter the first two coordinates, over the target's contours if that is all."""
    ax, shown = axes_or_new(ax), draws.samples[:MOST_POINTS]
    window = _window(shown, xlim)
    if draws.candidates is not None and draws.accepted is not None:
        x, kept = draws.candidates[:MOST_POINTS], draws.accepted[:MOST_POINTS]
        shown = x[kept]
        ax.plot(*x[~kept, :2].T, label="rejected", **REJECTED)
    ax.plot(*shown[:, :2].T, label="accepted", **ACCEPTED)
    target = draws.envelope.target
    if shown.shape[1] == 2 and not target.discrete:
        grid = _grid(window)
        log_f = target.unchecked(grid)
        _contours(ax, grid, log_f, _levels(log_f), "target", TARGET)
    return _finished(ax, window)


def plot_contours(
    envelope: Envelope, ax: Axes | None, xlim: tuple[float, float] | None
) -> Axes:
    """Draw contours of the target and of its envelope, at the same heights."""
    proposal = Proposal(envelope.proposal)
    if proposal.shape != (2,) or proposal.discrete:
        raise ValueError(
            "an envelope can be drawn for one variable, or for two continuous ones. "
            "Plot the draws instead."
        )
    ax = axes_or_new(ax)
    window = _window(proposal.sample(MOST_POINTS, np.random.default_rng(0)), xlim)
    grid = _grid(window)
    log_f, log_Mg = envelope.target.unchecked(grid), envelope.log_height(grid)
    _contours(ax, grid, log_f, _levels(log_f), "target", TARGET)
    _contours(ax, grid, log_Mg, _levels(log_f), "envelope", ENVELOPE)
    return _finished(ax, window)


def _window(points: Array, xlim: tuple[float, float] | None) -> Array:
    """Return the range of each axis: a little more than the body of the points."""
    low, first, third, high = np.quantile(points[:, :2], [0, 0.25, 0.75, 1], axis=0)
    reach = 3 * (third - first)  # a heavy tail would shrink the body to a dot
    low, high = np.maximum(low, first - reach), np.minimum(high, third + reach)
    pad = np.where(high > low, 0.05 * (high - low), 1)
    window = np.column_stack([low - pad, high + pad])
    if xlim is not None:
        window[0] = xlim
    return window


def _grid(window: Array) -> Array:
    mesh = np.meshgrid(*(np.linspace(low, high, CELLS) for low, high in window))
    return np.column_stack([axis.ravel() for axis in mesh])


def _levels(log_f: Array) -> Array:
    """Return the logs of evenly spaced heights, between the lowest and the highest."""
    known = log_f[np.isfinite(log_f)]
    if not known.size or np.ptp(known) < 1e-9:  # flat: only its outline can be drawn
        return np.asarray(known[:1] - np.log(2))
    shares = np.linspace(np.exp(-np.ptp(known)), 1, LEVELS + 2)[1:-1]
    return np.asarray(known.max() + np.log(shares))


def _contours(
    ax: Axes, grid: Array, log_f: Array, levels: Array, label: str, style: Style
) -> None:
    if not levels.size:
        return
    # Heights far outside the levels are capped, so that no float overflows.
    heights = np.exp(np.nan_to_num(log_f - levels[-1], nan=-np.inf).clip(max=5))
    mesh: list[Any] = [each.reshape(CELLS, CELLS) for each in (*grid.T, heights)]
    lines: Style = {"colors": style["color"], "linestyles": style["linestyle"]}
    ax.contour(*mesh, np.exp(levels - levels[-1]), linewidths=1, zorder=3, **lines)
    ax.plot([], [], label=label, **style)  # contours have no entry in the legend


def _finished(ax: Axes, window: Array) -> Axes:
    ax.set(xlabel="$x_1$", xlim=window[0], ylabel="$x_2$", ylim=window[-1])
    legend(ax)
    return ax
