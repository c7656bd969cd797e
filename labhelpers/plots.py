"""The course's figures and their style.

Each role keeps one colour, from Okabe and Ito's colour-blind-safe set, and one line
or marker. Pass a role's dict to Matplotlib: ``ax.plot(x, y, **plots.TARGET)``.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes

from labhelpers.arguments import Array
from labhelpers.draws import Draws
from labhelpers.envelope import Envelope
from labhelpers.integrate import Estimate
from labhelpers.regions import Region
from labhelpers.step_envelope import StepEnvelope
from labhelpers.target import as_target

Style = dict[str, Any]

TARGET: Style = {"color": "#000000", "linestyle": "-", "linewidth": 1.8}
ENVELOPE: Style = {"color": "#0072B2", "linestyle": "--", "linewidth": 1.8}
OTHER: Style = {"color": "#CC79A7", "linestyle": "-.", "linewidth": 1.8}
SQUEEZE: Style = {"color": "#E69F00", "linestyle": ":", "linewidth": 1.8}
REFERENCE: Style = {"color": "#666666", "linestyle": ":", "linewidth": 1.2}
ACCEPTED: Style = {
    "color": "#009E73",
    "marker": "o",
    "markersize": 2.5,
    "linestyle": "",
}
REJECTED: Style = {"color": "#D55E00", "marker": "x", "markersize": 3, "linestyle": ""}
DRAWS: Style = {"color": "#009E73", "alpha": 0.45}  # histograms and shaded areas
ESTIMATE: Style = {"color": "#009E73", "linestyle": "-", "linewidth": 1.4}

MOST_POINTS = 2000  # candidates in a scatter; more would hide one another


def use_style() -> None:
    """Set Matplotlib's defaults for the course.

    Figures keep a white background, so that they read in a dark theme too.
    """
    colours = ["#0072B2", "#CC79A7", "#E69F00", "#56B4E9"]
    plt.rcParams.update(
        {
            "figure.figsize": (7.5, 3.6),
            "figure.dpi": 100,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "axes.prop_cycle": cycler(color=colours, linestyle=["--", "-.", ":", "-"]),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": "medium",
            "legend.frameon": False,
        }
    )


def legend(ax: Axes, ncols: int = 4) -> None:
    """Put the legend above the axes, where it hides no data, and under any title."""
    labels = ax.get_legend_handles_labels()[1]
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=ncols,
        frameon=False,
        borderaxespad=0.2,
        columnspacing=1.4,
        markerscale=1.5,
    )
    ax.yaxis.get_offset_text().set_horizontalalignment("right")  # as in "1e-7"
    if ax.get_title():
        ax.set_title(ax.get_title(), pad=10 + 15 * -(-len(labels) // ncols))


def plot_envelope(
    envelope: Envelope, ax: Axes | None = None, xlim: tuple[float, float] | None = None
) -> Axes:
    """Draw the target under its envelope, and the squeeze if there is one.

    Parameters
    ----------
    envelope : Envelope
    ax : Axes, optional
        A new figure by default.
    xlim : pair of float, optional
        By default, a little more than the central 99% of the target.

    Examples
    --------
    >>> from scipy import stats
    >>> import labhelpers as lh
    >>> ax = plot_envelope(lh.find_envelope(stats.norm(), stats.cauchy()))
    >>> ax.get_legend_handles_labels()[1]
    ['target', 'envelope']
    >>> plt.close(ax.figure)
    """
    ax, xlim = _axes(ax), xlim or _body(envelope)
    x, unit = _grid(envelope, xlim), _unit(envelope)
    ax.plot(x, np.exp(envelope.target.logpdf(x) - unit), label="target", **TARGET)
    ax.plot(x, np.exp(envelope.log_height(x) - unit), label="envelope", **ENVELOPE)
    if isinstance(envelope, StepEnvelope):
        lower = np.r_[0, envelope.lower, 0][np.searchsorted(envelope.edges, x)]
        ax.plot(x, lower * np.exp(envelope.log_M - unit), label="squeeze", **SQUEEZE)
    ax.set(xlabel="$x$", ylabel="density / $M$" if unit else "density")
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
        ax = _axes(ax)
        ax.plot(*draws.samples[:MOST_POINTS, :2].T, label="accepted", **ACCEPTED)
        ax.set(xlabel="$x_1$", ylabel="$x_2$", xlim=xlim)
        return ax
    if draws.candidates is None:
        xlim = xlim or _body(draws.envelope)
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
    ax = plot_envelope(draws.envelope, ax, xlim)
    x, kept = draws.candidates[:MOST_POINTS], draws.accepted[:MOST_POINTS]
    y = np.exp(draws.log_heights[:MOST_POINTS] - _unit(draws.envelope))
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
    ax, target = _axes(ax), as_target(target)
    samples = np.asarray(samples, dtype=float)
    low, high = xlim or np.quantile(samples, [0.002, 0.998])
    counts, edges = np.histogram(samples, bins, (low, high))
    heights = counts / (len(samples) * np.diff(edges))
    ax.stairs(heights, edges, fill=True, label="draws", **DRAWS)
    x = np.linspace(low, high, 1001)[1:-1]
    ax.plot(x, np.exp(target.logpdf(x) - target.log_Z), label="target", **TARGET)
    ax.set(xlabel="$x$", ylabel="density", xlim=(low, high), ylim=(0, None))
    legend(ax)
    return ax


def plot_region(region: Region, ax: Axes | None = None) -> Axes:
    """Draw a region's pieces as bars beneath the density that it was cut from."""
    ax, top = _axes(ax), 1.0
    label = f"{100 * region.prob:g}% region"
    if region.curve is not None:
        x, density = region.curve
        ax.plot(x, density, label="density", **TARGET)
        ax.fill_between(x, density, where=region.contains(x), linewidth=0, **DRAWS)
        top = _ceiling(x, density)
        if region.height > 0:
            ax.axhline(region.height, label="cut", **REFERENCE)
    else:
        ax.set_yticks([])
    plot_intervals(region.intervals, -0.05 * top, ax, label=label)
    ax.set(xlabel="$x$", ylabel="density", ylim=(-0.1 * top, 1.05 * top))
    legend(ax)
    return ax


def plot_intervals(
    intervals: Any, y: float, ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw (low, high) pairs as bars at height y, with one entry in the legend."""
    ax, pairs = _axes(ax), np.reshape(intervals, (-1, 2))
    x = np.c_[pairs, np.full(len(pairs), np.nan)].ravel()
    bar: Style = {
        "linewidth": 4,
        "solid_capstyle": "butt",
        "marker": "|",
        "markersize": 8,
    }
    ax.plot(x, np.full(len(x), y), **(ESTIMATE | bar | style))
    return ax


def plot_estimate(estimate: Estimate, ax: Axes | None = None) -> Axes:
    """Draw the running estimate, with a band of two standard errors either side."""
    ax = _axes(ax)
    deviations = estimate.weights - estimate.value
    size = len(deviations)
    n = np.unique(
        np.geomspace(max(2, min(100, size // 100)), size, 600).round().astype(int)
    )
    shift = np.cumsum(deviations)[n - 1] / n
    variance = np.maximum(np.cumsum(deviations**2)[n - 1] / n - shift**2, 0)
    mean, error = estimate.value + shift, np.sqrt(variance / (n - 1))
    label = "±2 standard errors" + ("" if estimate.reliable else " (unreliable)")
    ax.plot(n, mean, label="running estimate", **ESTIMATE)
    band: Style = DRAWS | {"alpha": 0.2, "linewidth": 0}
    ax.fill_between(n, mean - 2 * error, mean + 2 * error, label=label, **band)
    ax.set(xscale="log", xlabel="number of draws", ylabel="estimate of the integral")
    legend(ax)
    return ax


def _axes(ax: Axes | None) -> Axes:
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def _body(envelope: Envelope) -> tuple[float, float]:
    """Return a little more than the central 99% of the target."""
    survey = envelope.survey
    low, first, third, high = survey.quantile([0.005, 0.25, 0.75, 0.995])
    reach = 8 * (third - first)  # a heavy tail would flatten the body
    low, high = max(low, first - reach), min(high, third + reach)
    pad = 0.2 * (high - low)
    return max(low - pad, survey.support[0]), min(high + pad, survey.support[1])


def _grid(envelope: Envelope, xlim: tuple[float, float]) -> Array:
    """Return points to draw at, with some on each part of the target's mass."""
    inset = 1e-4 * (xlim[1] - xlim[0])  # a density may be infinite on its edge
    x = np.linspace(xlim[0] + inset, xlim[1] - inset, 1000)
    on_mass = envelope.survey.quantile(np.linspace(0, 1, 500))
    return np.union1d(x, on_mass.clip(x[0], x[-1]))


def _ceiling(x: Array, density: Array) -> float:
    """Return the height of the peak, or less if a pole would flatten the rest."""
    mass = np.diff(x) * np.minimum(density[:-1], density[1:])
    usable = np.isfinite(mass)
    median = np.quantile(
        density[1:][usable], 0.5, weights=mass[usable], method="inverted_cdf"
    )
    return float(min(density[np.isfinite(density)].max(), 10 * median))


def _unit(envelope: Envelope) -> float:
    """Return the log of the unit of height: 1, or M where floats cannot hold that."""
    return envelope.log_M if abs(envelope.log_M) > 100 else 0.0
