"""Figures of an envelope, of the candidates under it and of the draws."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from labhelpers.arguments import Array
from labhelpers.plots.plane import plot_contours, plot_vectors
from labhelpers.plots.results import Draws, Envelope
from labhelpers.plots.style import (
    ACCEPTED,
    DRAWS,
    ENVELOPE,
    MOST_POINTS,
    REJECTED,
    SQUEEZE,
    TARGET,
    as_bars,
    axes_or_new,
    label_axes,
    legend,
)
from labhelpers.target import Proposal, Target, as_target


def plot_envelope(
    envelope: Envelope, ax: Axes | None = None, xlim: tuple[float, float] | None = None
) -> Axes:
    """Draw the target under its envelope, and the squeeze if there is one.

    A mass function is drawn as a bar on each integer, and two variables as contours.

    Parameters
    ----------
    envelope : Envelope
    ax : Axes, optional
        A new figure by default.
    xlim : pair of float, optional
        By default, a little more than the central 99% of the target.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from scipy import stats
    >>> import labhelpers as lh
    >>> ax = plot_envelope(lh.find_envelope(stats.norm(), stats.cauchy()))
    >>> ax.get_legend_handles_labels()[1]
    ['target', 'envelope']
    >>> plt.close(ax.figure)
    """
    if Proposal(envelope.proposal).ndim:
        return plot_contours(envelope, ax, xlim)
    ax, xlim = axes_or_new(ax), xlim or body(envelope)
    target, x, unit = envelope.target, _grid(envelope, xlim), log_unit(envelope)
    ax.plot(*_curve(target, target.logpdf, x, unit), label="target", **TARGET)
    ax.plot(*_curve(target, envelope.log_height, x, unit), label="envelope", **ENVELOPE)
    if (log_squeeze := envelope.log_squeeze(x)) is not None:
        ax.plot(x, np.exp(log_squeeze - unit), label="squeeze", **SQUEEZE)
    label_axes(ax, target.discrete, " / $M$" if unit else "")
    ax.set(xlim=xlim, ylim=(0, None))
    legend(ax)
    return ax


def plot_draws(
    draws: Draws, ax: Axes | None = None, xlim: tuple[float, float] | None = None
) -> Axes:
    """Draw the candidates if they were kept, and a histogram if not.

    Of vectors, the first two coordinates are drawn. Arguments are as in
    `plot_envelope`.
    """
    if draws.samples.ndim > 1:
        return plot_vectors(draws, ax, xlim)
    if draws.candidates is None:
        xlim = xlim or body(draws.envelope)
        return plot_histogram(draws.samples, draws.envelope.target, ax, xlim)
    return plot_candidates(draws, ax, xlim)


def plot_candidates(
    draws: Draws, ax: Axes | None = None, xlim: tuple[float, float] | None = None
) -> Axes:
    """Scatter the first 2,000 candidates under the envelope.

    The accepted ones also drop to a strip beneath. Arguments are as in
    `plot_envelope`.
    """
    if draws.candidates is None or draws.log_heights is None or draws.accepted is None:
        raise ValueError("draws has no candidates: sample with keep_proposals=True")
    if draws.candidates.ndim > 1:
        return plot_vectors(draws, ax, xlim)
    ax = plot_envelope(draws.envelope, ax, xlim)
    x, kept = draws.candidates[:MOST_POINTS], draws.accepted[:MOST_POINTS]
    if draws.envelope.target.discrete:  # spread each integer's points across its bar
        x = x + np.random.default_rng(0).uniform(-0.4, 0.4, len(x))
    y = np.exp(draws.log_heights[:MOST_POINTS] - log_unit(draws.envelope))
    top = ax.get_ylim()[1]
    ax.plot(x[kept], y[kept], label="accepted", zorder=1, **ACCEPTED)
    ax.plot(x[~kept], y[~kept], label="rejected", zorder=1, **REJECTED)
    ax.vlines(x[kept], -0.08 * top, -0.03 * top, linewidth=0.5, **DRAWS)
    ax.set_ylim(-0.1 * top, top)
    legend(ax)
    return ax


def plot_histogram(
    samples: Any,
    target: Any,
    ax: Axes | None = None,
    xlim: tuple[float, float] | None = None,
    bins: int = 80,
) -> Axes:
    """Draw a histogram of draws under the normalised target.

    Draws outside `xlim` still count in the total, so the bars are true densities.
    """
    ax, target = axes_or_new(ax), as_target(target)
    samples = np.asarray(samples, dtype=float)
    low, high = xlim or np.quantile(samples, [0.002, 0.998])
    if target.discrete:  # every bin takes the same number of whole integers
        low, high = np.ceil(low - 0.5) - 0.5, np.floor(high + 0.5) + 0.5
        width = np.ceil((high - low) / bins)
        bins = int(np.ceil((high - low) / width))
        high = low + bins * width
    counts, edges = np.histogram(samples, bins, (low, high))
    heights = counts / (len(samples) * np.diff(edges))
    ax.stairs(heights, edges, fill=True, label="draws", **DRAWS)
    x = np.linspace(low, high, 1001)[1:-1]
    ax.plot(*_curve(target, target.logpdf, x, target.log_Z), label="target", **TARGET)
    ax.set(xlim=(low, high), ylim=(0, None))
    label_axes(ax, target.discrete)
    legend(ax)
    return ax


def _curve(
    target: Target, log_height: Callable[[Array], Array], x: Array, unit: float
) -> tuple[Array, Array]:
    """Return a curve over x, as bars on the integers if the target is discrete."""
    if not target.discrete:
        return x, np.exp(log_height(x) - unit)
    k = np.unique(x.round())
    return as_bars(k, np.exp(log_height(k) - unit))


def body(envelope: Envelope) -> tuple[float, float]:
    """Return a little more than the central 99% of the target."""
    survey = envelope.survey
    low, first, third, high = survey.quantile([0.005, 0.25, 0.75, 0.995])
    step = float(envelope.target.discrete)  # the width of an integer's bar
    reach = 8 * (third - first + step)  # a heavy tail would flatten the body
    low, high = max(low, first - reach), min(high, third + reach)
    pad = np.ceil(0.2 * (high - low)) if step else 0.2 * (high - low)
    low, high = max(low - pad, survey.support[0]), min(high + pad, survey.support[1])
    return low - step / 2, high + step / 2


def _grid(envelope: Envelope, xlim: tuple[float, float]) -> Array:
    """Return points to draw at, with some on each part of the target's mass."""
    inset = 1e-4 * (xlim[1] - xlim[0])  # a density may be infinite on its edge
    x = np.linspace(xlim[0] + inset, xlim[1] - inset, 1000)
    on_mass = envelope.survey.quantile(np.linspace(0, 1, 500))
    return np.union1d(x, on_mass.clip(x[0], x[-1]))


def log_unit(envelope: Envelope) -> float:
    """Return the log of the unit of height: 1, or M where floats cannot hold that."""
    return envelope.log_M if abs(envelope.log_M) > 100 else 0.0
