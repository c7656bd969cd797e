"""What the check of a sampler does differently for a target on the integers.

Each draw is moved to a uniformly random place on its own step of the CDF. Right draws
then give independent uniforms, so the tests for a density keep their error rates.
"""

from dataclasses import dataclass

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks.evidence import SLACK, Cdf, Evidence
from labhelpers.target.density import Target


@dataclass(frozen=True)
class IntegerEvidence(Evidence):
    """Integer draws, with the target's CDF just below each one and at it."""

    below: Array
    up_to: Array

    @classmethod
    def of(cls, x: Array, cdf: Cdf) -> "IntegerEvidence":
        """Place each draw on its step of the CDF, by a stream that no sampler uses."""
        below, up_to = cdf(x - 1), cdf(x)
        rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=[2**31]))
        u = below + rng.random(len(x)) * (up_to - below)
        return cls(x, u - SLACK, u + SLACK, below, up_to)

    def repeats(self, alpha: float) -> None:
        """Find nothing: integers repeat."""

    def cdf_gap(self, alpha: float) -> str | None:
        """Test the whole CDF, and say what was seen in terms of the integers."""
        return super().cdf_gap(alpha) and self._oddest_count()

    def cell_counts(self, alpha: float) -> str | None:
        """Test the counts in cells, and say what was seen in the same terms."""
        return super().cell_counts(alpha) and self._oddest_count()

    def _oddest_count(self) -> str:
        """Describe the value, or the tail, whose count is furthest from its due."""
        n = len(self.x)
        k, first, counts = np.unique(self.x, return_index=True, return_counts=True)
        below, up_to, so_far = self.below[first], self.up_to[first], counts.cumsum()
        seen = np.array([counts, so_far - counts, n - so_far])
        due = n * np.array([up_to - below, below, 1 - up_to]).clip(0, 1)
        surprise = np.abs(seen - due) / np.sqrt(due * (1 - due / n) + 10)
        row, i = np.unravel_index(surprise.argmax(), seen.shape)
        return (
            f"{seen[row, i]:,} of {n:,} draws are {('', 'below ', 'above ')[row]}"
            f"{k[i]:.0f}, where about {due[row, i]:,.0f} should be."
        )


def draws_that_must_differ(target: Target, alpha: float) -> float:
    """Return how many draws two seeds must make, to agree only with chance `alpha`."""
    log_likeliest = target.survey.log_f.max() - target.log_Z
    return float(np.ceil(np.log(alpha) / log_likeliest)) if log_likeliest else np.inf
