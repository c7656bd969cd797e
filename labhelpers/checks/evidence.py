"""Tests of draws against a CDF, each with a known chance of a false alarm."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, stats

from labhelpers.arguments import Array
from labhelpers.checks.words import say

Cdf = Callable[[Array], Array]

LOOKS, TESTS = 6, 5
ALPHA = 1e-6 / (LOOKS * TESTS)  # the chance of a false alarm, a test and a look
BETA = 1e-3  # the chance, a look, of passing a CDF that is off by the tolerance

_TAILS = np.array([1e-4, 3e-4, 1e-3, 2e-3, 3e-3, 5e-3, 1e-2])
_BODY = np.linspace(0, 1, 51)
STARTS = np.r_[np.zeros(7), 1 - _TAILS, _BODY[:-1]]  # of the cells, on the scale of F
ENDS = np.r_[_TAILS, np.ones(7), _BODY[1:]]
SLACK = 2.0**-23  # room in F(x) for quadrature and for 32-bit uniforms


def band(n: int, chance: float) -> float:
    """Return the distance that n draws' CDF exceeds with at most this chance (DKW)."""
    return float(np.sqrt(np.log(2 / chance) / (2 * n)))


@dataclass(frozen=True)
class Evidence:
    """Draws x, with bounds low <= F(x) <= high that allow for rounding.

    Each test returns None or a sentence that says what it saw. On independent draws
    from F it returns a sentence with probability at most `alpha`.
    """

    x: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, x: Array, cdf: Cdf) -> "Evidence":
        """Place the draws on the scale of the CDF."""
        with np.errstate(all="ignore"):
            single = x.astype(np.float32)
            step = np.abs(np.spacing(single if (single == x).all() else x))
            return cls(x, cdf(x - step) - SLACK, cdf(x + step) + SLACK)

    def distance(self) -> float:
        """Return the largest gap between the draws' CDF and F that rounding leaves."""
        return float(_gaps(self.low, self.high).max())

    def repeats(self, alpha: float) -> str | None:
        """Test whether more draws coincide than rounding explains."""
        n = len(self.x)
        values, counts = np.unique(self.x, return_counts=True)
        expected = np.arange(n)[::-1] @ (self.high - self.low)  # at most
        if n - len(values) <= (np.e - 1) * expected + np.log(1 / alpha):
            return None
        return (
            f"Only {len(values):,} of {n:,} draws differ, and "
            f"{say(values[counts.argmax()])} comes {counts.max():,} times."
        )

    def cdf_gap(self, alpha: float) -> str | None:
        """Test the whole CDF (Kolmogorov and Smirnov's statistic)."""
        gaps = _gaps(self.low, self.high)
        if gaps.max() <= band(len(self.x), alpha):
            return None
        i = np.argsort(self.x)[gaps.argmax()]
        return (
            f"{np.mean(self.x <= self.x[i]):.1%} of the draws are at most "
            f"{say(self.x[i], 4)}, where the target has {max(self.low[i], 0):.1%}."
        )

    def cell_counts(self, alpha: float) -> str | None:
        """Test the count in each of 50 equal cells and 14 tails."""
        n, p = len(self.x), ENDS - STARTS
        a, b = np.where(STARTS > 0, STARTS, -1), np.where(ENDS < 1, ENDS, 2)
        low, high = np.sort(self.low), np.sort(self.high)
        surely = np.maximum(high.searchsorted(b) - low.searchsorted(a), 0)
        perhaps = low.searchsorted(b) - high.searchsorted(a)
        many, few = stats.binom.sf(surely - 1, n, p), stats.binom.cdf(perhaps, n, p)
        i = np.minimum(many, few).argmin()
        if min(many[i], few[i]) > alpha / (2 * len(p)):
            return None
        return (
            f"{surely[i]:,} of {n:,} draws lie between the target's "
            f"{100 * STARTS[i]:g}% and {100 * ENDS[i]:g}% points, where about "
            f"{n * p[i]:,.0f} belong."
        )

    def dependence(self, alpha: float) -> str | None:
        """Test whether a draw's side, or its remoteness, foretells a later one's."""
        n, u = len(self.x), (self.low + self.high) / 2
        lags = np.arange(1.0, n)
        shares = alpha / (2 * lags * (lags + 1))
        limit = np.sqrt(2 * (n - lags) * np.log(2 / shares))
        for coin in (u > 0.5, np.abs(u - 0.5) > 0.25):
            spectrum = fft.rfft(np.where(coin, 1.0, -1.0), 2 * n)
            excess = np.abs(fft.irfft(np.abs(spectrum) ** 2)[1:n]) / limit
            if excess.max() > 1:
                return (
                    "The draws are not independent: each says something about the one "
                    f"that comes {1 + excess.argmax():,} place(s) after it."
                )
        return None

    def evenness(self, alpha: float) -> str | None:
        """Test whether the draws fit F better than chance allows."""
        widest = _gaps(self.high, self.low).max()
        if stats.kstwo.cdf(widest, len(self.x)) > alpha:
            return None
        return "The draws are spread more evenly than independent ones can be."


def _gaps(low: Array, high: Array) -> Array:
    """Return how far the empirical CDF lies outside (low, high), draw by draw."""
    steps = np.arange(len(low) + 1) / len(low)
    return np.maximum(steps[1:] - np.sort(high), np.sort(low) - steps[:-1])
