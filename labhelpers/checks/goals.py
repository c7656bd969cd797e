"""What a sampler should do: its target, and the ratio of that to its own proposal."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from labhelpers.arguments import Array
from labhelpers.checks.following import Follower
from labhelpers.checks.words import say
from labhelpers.envelope.bound import find_envelope
from labhelpers.target.density import as_target
from labhelpers.target.proposal import Proposal

RARE = 1e-7  # the share of the target, at each end, that is not looked at
LOST = 1e-6  # the share of the target that candidates may fail to reach
_LEVELS = special.expit(np.linspace(-1, 1, 401) ** 3 * -special.logit(RARE))


class Goal:
    """A target with its CDF and quantile function, and the proposal if it is known."""

    def __init__(self, target: Any, proposal: Any) -> None:
        self.target = density = as_target(target)
        self.proposal = None if proposal is None else Proposal(proposal)
        if self.proposal is not None:
            density.check_suits(self.proposal)
        exact = density.is_normalised and not density.discrete
        self.cdf = (
            density.cdf if density.discrete else getattr(target, "cdf", density.cdf)
        )
        self.log_f = Proposal(target).logpdf if exact else density.unchecked
        self.quantile: Callable[[Any], Array]
        self.quantile = Proposal(target).quantile if exact else density.survey.quantile

    @cached_property
    def grid(self) -> Array:
        """Points all over the target, far into its tails."""
        return np.unique(self.quantile(_LEVELS))


class View:
    """The target f beside the density q of a followed sampler's candidates.

    If the sampler adds random signs, f is the density of the sizes of the draws.
    """

    def __init__(self, run: Follower, goal: Goal) -> None:
        self.run, self.goal, self.q = run, goal, run.source
        self.g = goal.proposal or run.source
        self.grid = np.unique(np.abs(goal.grid)) if run.folded else goal.grid

    def log_f(self, x: Array) -> Any:
        log_f = self.goal.log_f
        return np.logaddexp(log_f(x), log_f(-x)) if self.run.folded else log_f(x)

    def log_ratio(self, x: Array) -> Any:
        return self.log_f(x) - self.q.logpdf(x)

    @cached_property
    def peak(self) -> float:
        """The place within the grid at which f / q is highest."""
        x = np.union1d(self.grid, self.run.x[:1000].clip(*self.grid[[0, -1]]))
        for _ in range(1 if self.q.discrete else 3):
            i = np.nan_to_num(self.log_ratio(x), nan=-np.inf, posinf=-np.inf).argmax()
            top, x = x[i], np.linspace(x[max(i - 1, 0)], x[min(i + 1, len(x) - 1)], 41)
        return float(top)

    @cached_property
    def log_best(self) -> float:
        """The log of f / q at `peak`."""
        return float(self.log_ratio(np.array([self.peak]))[0])

    def log_smallest_M(self) -> float:
        """Return `log_best`, or search on if f / q still rises at the grid's end."""
        is_edge = np.isclose(self.peak, self.grid[[0, -1]], 1e-6, 0).any()
        if is_edge and not self.run.folded:
            return find_envelope(self.goal.target, self.q.dist).log_M
        return self.log_best

    def cut_short(self) -> str:
        """Say if the candidates stop short of the target, by more than rounding."""
        (low, high), cdf = self.q.support, self.goal.cdf
        ends, step = self.goal.target.support, float(self.q.discrete)
        needed = (0, np.abs(ends).max()) if self.run.folded else ends
        if low <= needed[0] and needed[1] <= high:
            return ""
        room = 1e-3 * np.ptp(ends) if np.isfinite(ends).all() and not step else 0.0
        left, right = cdf(low - room - step), 1 - cdf(high + room)
        if self.run.folded:
            left, right = max(left - cdf(room - low), 0), right + cdf(-high - room)
        sides = [
            f"{word} {say(end)}"
            for word, end, lost in (("below", low, left), ("above", high, right))
            if lost > LOST
        ]
        if not sides:
            return ""
        return (
            f"Your candidates are never {' or '.join(sides)}. That leaves out "
            f"{say(100 * (left + right), 2)}% of the target."
        )
