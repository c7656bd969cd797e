"""Find where a density keeps its mass, assuming no location and no scale."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labhelpers.arguments import Array
from labhelpers.errors import EnvelopeError
from labhelpers.target.grids import Function, around, inside, merge, runs, scattered
from labhelpers.target.peaks import climb, find_peaks
from labhelpers.target.quadrature import integrate
from labhelpers.waiting import searching

PEAKS = 64  # local maxima refined in each pass
SLIVER = 1e-9  # in scales; nearer to a point than this, formulas cancel to noise
FAR = 20.0  # in scales; beyond this, a formula may overflow once the mass has run out
NEGLIGIBLE = 1e-7  # a share of the mass that a million draws would not show
ENDLESS = 1e30  # a tail that still has mass this far out is taken never to end


class Unusable(Exception):
    """The density has no usable value at `point`, or (None) is zero everywhere."""

    def __init__(self, point: float | None) -> None:
        self.point = point


class RunningTotal(Protocol):
    """The integral of a density, or the sum of a mass function."""

    @property
    def log_total(self) -> float: ...
    def cdf(self, x: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Survey:
    """A table of a log density, with nodes on every peak and in both tails.

    Attributes
    ----------
    x, log_f : ndarray
        The nodes in order, and the log density there.
    centre, scale : float
        About the median and the interquartile range.
    """

    function: Function
    support: tuple[float, float]
    x: Array
    log_f: Array
    centre: float
    scale: float

    @cached_property
    @searching()
    def integral(self) -> RunningTotal:
        """The running integral of the density, by adaptive quadrature."""
        return integrate(self.function, self.x, self.log_f, self.support)

    @cached_property
    def cumulative(self) -> Array:
        """The share of the mass below each node, by the trapezium rule."""
        return _cumulative(self.x, self.log_f)

    @cached_property
    def rough_log_total(self) -> float:
        """The log of the integral by the trapezium rule, which needs no new values."""
        top = self.log_f.max()
        return float(top + np.log(np.trapezoid(np.exp(self.log_f - top), self.x)))

    @property
    def error(self) -> float:
        """A generous bound on the relative error of `integral`."""
        return 1e-4

    def quantile(self, q: ArrayLike) -> Array:
        """Return approximate quantiles."""
        return np.asarray(np.interp(np.asarray(q, float), self.cumulative, self.x))

    def share(self, chosen: NDArray[np.bool_]) -> float:
        """Return about what share of the mass lies at the chosen nodes."""
        return float(np.diff(self.cumulative) @ (chosen[1:] / 2 + chosen[:-1] / 2))

    def tidy(self, point: float) -> float:
        """Return a point found by search, as 0 if only rounding tells it from 0."""
        return 0.0 if abs(point) < 100 * SLIVER * self.scale else float(point)

    def with_nodes(self, x: Array) -> "Survey":
        """Return a survey that has these nodes too, where the density has a value."""
        y = self.function(x)
        x, y = merge(self.x, self.log_f, x[~np.isnan(y)], y[~np.isnan(y)])
        return replace(self, x=x, log_f=y)

    def looking_also_at(self, x: Array) -> "Survey":
        """Return a survey with these nodes too, and with any peak that they reveal."""
        wider = self.with_nodes(inside(x, self.support))
        x, y = _with_peaks(self.function, wider.x, wider.log_f)
        return replace(self, x=x[~np.isnan(y)], log_f=y[~np.isnan(y)])

    def thinned(self, step: int) -> "Survey":
        """Return a survey with every step-th node, the peaks and the edges."""
        keep = np.arange(len(self.x)) % step == 0
        edges = np.flatnonzero(np.diff(self.log_f > -np.inf))
        special = np.r_[0, len(keep) - 1, find_peaks(self.log_f, PEAKS), edges]
        keep[np.clip(np.add.outer(special, [-1, 0, 1]), 0, len(keep) - 1)] = True
        return replace(self, x=self.x[keep], log_f=self.log_f[keep])

    def is_empty_at(self, x: Array) -> NDArray[np.bool_]:
        """Tell which points have next to no mass between the nodes nearest them."""
        cell = np.clip(np.searchsorted(self.x, x) - 1, 0, len(self.x) - 2)
        return np.asarray(np.diff(self.cumulative)[cell] < NEGLIGIBLE)


def take_survey(
    log_f: Function, support: tuple[float, float], hints: Array | None = None
) -> Survey:
    """Tabulate `log_f`, which is NaN wherever it fails.

    A first pass tries every order of magnitude, and the `hints`. A second looks
    closely around the mass that the first has found.
    """
    x = _wide_grid(support, hints)
    x, y = _with_peaks(log_f, x, log_f(x))
    if not (y > -np.inf).any():
        raise Unusable(_plainest(x[np.isnan(y)], 1.0) if np.isnan(y).any() else None)

    low, centre, high = np.interp([0.25, 0.5, 0.75], _cumulative(x, y), x)
    scale = max(high - low, np.spacing(abs(centre)))
    close = _close_grid(support, centre, scale)
    x, y = _with_peaks(log_f, *merge(x, y, close, log_f(close)))

    spent = _mass_has_run_out(x, y, centre)
    _refuse_harmful_failures(x, y, spent, centre, scale)
    _refuse_endless_tails(x, y, spent, support)
    valid = ~np.isnan(y)
    return Survey(log_f, support, x[valid], y[valid], float(centre), float(scale))


def _wide_grid(support: tuple[float, float], hints: Array | None) -> Array:
    """Return nodes at every order of magnitude from 0 and from each finite end."""
    ends = np.array([end for end in support if np.isfinite(end)])
    grid = [around(np.unique(np.r_[0.0, ends]), _magnitudes()), _round_numbers()]
    if len(ends) == 2:  # 4,000 more, evenly spread
        grid.append(ends[0] + (ends[1] - ends[0]) * scattered(0, 1, 2.5e-4))
    if hints is not None:
        grid.append(hints)
    return inside(np.concatenate(grid), support)


def _close_grid(support: tuple[float, float], centre: float, scale: float) -> Array:
    """Return nodes 0.3% of a scale apart, widening out to 80,000 scales each way."""
    with np.errstate(over="ignore"):
        return inside(centre + scale * np.sinh(scattered(-12, 12, 3e-3)), support)


@cache
def _magnitudes() -> Array:
    """Distances from 1e-300 to 1e150 (whose square is a float), densest near 1."""
    # Each stage is (first power of ten, last power of ten, step).
    stages = [(-300, -20, 1), (-20, -2, 0.04), (-2, 6, 0.002), (6, 20, 0.04)]
    return 10 ** np.concatenate([scattered(*s) for s in [*stages, (20, 150, 1)]])


@cache
def _round_numbers() -> Array:
    """Points beside 100, 110, ... 9.9e8, where a narrow, distant mode tends to be."""
    numbers = np.outer(10.0 ** np.arange(1, 8), np.arange(10, 100)).ravel()
    return around(np.zeros(1), np.outer(numbers, [1 - SLIVER, 1 + SLIVER]).ravel())


def _with_peaks(log_f: Function, x: Array, y: Array) -> tuple[Array, Array]:
    """Add each peak's top, and its slopes where it is narrower than the grid."""
    tops, heights = climb(log_f, x, y, find_peaks(y, PEAKS))
    i = np.clip(np.searchsorted(x, tops), 2, len(x) - 2)
    # A normal peak's log falls by 0.5 in one standard deviation.
    narrow = ~(heights - np.minimum(y[i - 2], y[i + 1]) < 0.5)
    # Peaks far below the highest hold no mass.
    narrow &= heights > np.max(heights, initial=-np.inf) - 100
    gap = (x[i + 1] - x[i - 2])[narrow]
    rungs = around(np.zeros(1), 2.0 ** np.arange(-52, 0, 0.5))  # down to one float
    slopes = inside((tops[narrow, None] + np.outer(gap, rungs)).ravel(), (x[0], x[-1]))
    return merge(x, y, np.r_[tops, slopes], np.r_[heights, log_f(slopes)])


def _cumulative(x: Array, y: Array) -> Array:
    f = np.exp(np.where(np.isnan(y), -np.inf, y - np.nanmax(y)))
    total = np.r_[0, np.cumsum(np.diff(x) * (f[1:] + f[:-1]))]
    return np.asarray(total / total[-1])


def _plainest(x: Array, near: float) -> float:
    """Choose the point to name in a message: the one closest in size to `near`."""
    with np.errstate(divide="ignore"):
        return float(x[np.argmin(np.abs(np.log(np.abs(x)) - np.log(near)))])


def _mass_has_run_out(x: Array, y: Array, centre: float) -> NDArray[np.bool_]:
    """Mark the nodes where going as far again would add next to no mass."""
    with np.errstate(divide="ignore"):
        log_mass = y + np.log(np.abs(x - centre))
    heaviest_cell = np.nanmax(y[1:] + np.log(np.diff(x)))
    return np.asarray(~(log_mass > heaviest_cell + np.log(NEGLIGIBLE)))


def _refuse_harmful_failures(
    x: Array, y: Array, spent: NDArray[np.bool_], centre: float, scale: float
) -> None:
    """Raise if the formula gives NaN where that could matter.

    A sound formula may fail in a sliver (0/0 beside zero) or after the mass has run
    out (inf/inf at x = 1000). Any other failure is the caller's to mend.
    """
    for first, last in runs(np.isnan(y)):
        run = x[first : last + 1]
        border = [i for i in (first - 1, last + 1) if 0 <= i < len(x)]
        far = (np.abs(x[border] - centre) > FAR * scale).all() and spent[border].all()
        if not (far or run[-1] - run[0] <= SLIVER * scale):
            raise Unusable(_plainest(run, abs(centre) + scale))


def _refuse_endless_tails(
    x: Array, y: Array, spent: NDArray[np.bool_], support: tuple[float, float]
) -> None:
    """Raise if a tail still has mass at its last positive value.

    That need not be at the last node: 1 / sqrt(1 + x**2) overflows to zero before it.
    """
    outermost = np.flatnonzero(y > -np.inf)[[0, -1]]
    for end, last in zip(support, outermost, strict=True):
        if np.isinf(end) and abs(x[last]) > ENDLESS and not spent[last]:
            raise EnvelopeError(
                f"the target does not fall off fast enough as x goes to {end:+}, so it "
                "has no finite integral and is not a density. If it is meant to be "
                "zero outside an interval, say so: Target(pdf=f, support=(a, b))."
            )
