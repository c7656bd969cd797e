"""Judge the acceptance rule that `following.py` reads off a run.

Candidates have a density q, and one at x is accepted with chance a(x). The draws then
have a density proportional to q a. So a sampler is right if and only if a is one fixed
multiple of f / q, and q reaches all of f.
"""

from contextlib import suppress

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks import exhibits
from labhelpers.checks.explaining import CHANCE, Explanation
from labhelpers.checks.following import FEW, FLOOR, Call, Follower, Lost, guesses
from labhelpers.checks.goals import Goal, View
from labhelpers.checks.tape import Tape
from labhelpers.checks.watchdog import hurried, suspect
from labhelpers.checks.words import say
from labhelpers.envelope.bound import Envelope
from labhelpers.errors import EnvelopeError
from labhelpers.sampler.draws import Draws
from labhelpers.target.density import Target

ROUNDING = 0.004  # how much a / (f / q) may vary from one candidate to another
WIDTH = 0.003  # of the bracket around a chance, so that an error of 0.7% surely fails
WASTEFUL = 0.95  # of the best acceptance rate


class Rule(View):
    """The verdict on what a followed sampler does.

    Attributes
    ----------
    fault : str
        What is wrong with it, or "" if nothing is.
    is_cause : bool
        Whether `fault` names a cause, and does not only say what was seen.
    log_M : float
        The M that its test uses.
    """

    def __init__(self, run: Follower, goal: Goal) -> None:
        super().__init__(run, goal)
        self.is_cause, self.log_M = True, np.nan
        # A candidate should be accepted if and only if this is at most -log M.
        self._heights = np.log(run.u) - self.log_ratio(run.x)
        if hurried.get() and run.testers and not self.q.discrete:
            # The record alone refutes most edits: a repair has nearly the smallest M.
            highest = self._heights[run.kept].max()
            lowest = np.nanmin(self._heights[~run.kept], initial=np.inf)
            if highest > lowest + ROUNDING or not (
                highest - ROUNDING < -self.log_best < lowest - np.log(WASTEFUL)
            ):
                raise Lost
        # With no draws the sampler has failed already, and only a cause is wanted.
        early = "" if run.x.size else self.cut_short()
        self.fault = (
            early or self._shared_uniform() or self._batch_bound() or self._judge()
        )
        if self.fault and self.cut_short():
            suspect(run.makers[0].line)

    def _shared_uniform(self) -> str:
        run = self.run
        if not run.shares:
            return ""
        if run.run([], [], (run.sure, 1 - FLOOR)) is not None:
            raise Lost
        return (
            "One uniform number decides the fate of a whole batch of candidates. Each "
            "candidate needs a uniform of its own."
        )

    def _batch_bound(self) -> str:
        """Say if M follows the largest f / g in each batch, and that is too small."""
        run = self.run
        x = run.usable(self.grid)
        x = x[self.log_ratio(x) > self.log_best + np.log(0.1)]
        x = x[np.argsort(self.log_ratio(x))[:2]]
        if len(x) < 2 or not (run.testers and run.x.size):
            return ""
        point, company = x[:1], np.array([x[1], self.peak])
        most = np.exp(self.log_ratio(x) - self.log_best)  # chances with a valid M
        batches = [run.filled_with(other) for other in company]
        try:
            if most[1] > 0.9 or not batches[0].accepts(point, 1.05 * most[:1]):
                return ""
            chances = [batch.chances(point, WIDTH)[1][0] for batch in batches]
        except Lost:
            return ""
        if np.ptp(np.log(chances) + self.log_ratio(company)) > 3 * WIDTH:
            return ""
        tape = Tape()
        with suppress(AssertionError):
            tape.play(run.call, 1)
        size = np.size(tape.places[run.makers[0].place].calls[0])
        # How near to the peak do the other candidates come, if one draw is asked for?
        levels = np.arange(0.5, 10_000) / 10_000
        ratios = np.exp(self.log_ratio(self.q.quantile(levels)) - self.log_best)
        largest = np.quantile(ratios, levels ** (1 / (size - 1)) if size > 1 else 0)
        if np.mean(largest) > 0.99:
            return ""
        return (
            "Your M comes from the largest f / g in each batch, so it changes from "
            "batch to batch. A small batch misses the peak of f / g, and its draws "
            "then do not follow the target. Find one M that holds for every x."
        )

    def _measure(self) -> tuple[Array, Array, Array, Array]:
        """Find M from a few candidates. Then bracket the chances of some sixty."""
        run = self.run
        x = run.usable(np.r_[run.x[:40], self.grid[len(self.grid) // 2]])
        x = x[np.argsort(-np.nan_to_num(self.log_ratio(x), nan=-np.inf))]
        x = np.unique(x[np.linspace(0, 0.7 * (len(x) - 1), FEW).astype(int)])
        log_ratio = self.log_ratio(x)
        best = _around(log_ratio - self.log_best, WIDTH / 6)  # the likeliest chances
        bounds = log_ratio - np.log(run.chances(x, WIDTH / 6, best)[1])
        self.log_M = float(np.min(bounds[np.isfinite(bounds)], initial=np.inf))
        surprises = (
            run.x[(self._heights <= -self.log_M) != run.kept]
            if not self.q.discrete
            else []
        )
        spread = self.grid[:: 1 if len(self.grid) < 60 else 16]
        x = run.usable(
            np.r_[run.x[:30], surprises[:30], spread, self.grid[-1], self.peak]
        )
        log_ratio = self.log_ratio(x)
        x, log_ratio = x[~np.isnan(log_ratio)], log_ratio[~np.isnan(log_ratio)]
        low, high = run.chances(x, WIDTH, _around(log_ratio - self.log_M, WIDTH))
        run.hold_to_run(x, low, high)
        return x, log_ratio, low, high

    def _judge(self) -> str:
        run, (x, log_ratio, low, high) = self.run, self._measure()
        # Bounds on log(a / (f / q)). Tiny chances may differ by a tiny amount.
        slack = 1e-6 * high.max() + 1e-9
        least = np.where(low > slack, np.log(low - slack) - log_ratio, -np.inf)
        most = np.log(high + slack) - log_ratio
        differ, cut = least.max() > most.min() + ROUNDING, self.cut_short()
        if not (differ or cut):
            margin = self._heights + self.log_M
            if run.testers and (np.where(run.kept, margin, -margin) > 0.02).any():
                raise Lost
            return self._unfair_signs()
        if hurried.get():
            raise Lost
        pair = [least.argmax(), most.argmin()]
        run.confirm(x[pair], low[pair], high[pair], x)
        if not differ:
            return cut
        try:
            why = Explanation(self, x)
        except Lost:
            raise
        except Exception:  # the fault is proved, whether or not it can be explained
            self.is_cause = False
            return f"{CHANCE} is not one fixed multiple of f / g."
        self.is_cause, self.log_M = why.is_cause, why.log_M
        return why.words

    def _unfair_signs(self) -> str:
        """Say if a symmetric target's sign comes from a coin that is not fair."""
        run, log_f = self.run, self.goal.log_f
        coins = run.others or (run.testers if run.kept.all() else [])
        if not (run.folded and len(coins) == 1 and coins[0].family):
            return ""
        if not np.allclose(log_f(self.grid), log_f(-self.grid)):
            return ""
        # A fair coin changes its side at the middle level. If not, look at all levels.
        for levels in np.linspace(0.4925, 0.5075, FEW), np.arange(0.5, 400) / 400:
            draws = run.run([], [], (run.sure, FLOOR), levels)
            changes = 2 if draws is None else np.count_nonzero(np.diff(draws < 0))
            if changes == 1 and len(levels) == FEW:
                return ""
        if draws is None or changes != 1 or abs(np.mean(draws < 0) - 0.5) < 0.005:
            return ""
        return (
            f"A draw is made negative with chance {say(np.mean(draws < 0), 2)}. The "
            "sign needs a fair coin."
        )

    def waste(self) -> str:
        """Give a right sampler's acceptance rate, if it is well below the best."""
        log_best = self.log_best
        if log_best - self.log_M < np.log(WASTEFUL):
            with suppress(EnvelopeError):
                log_best = self.log_smallest_M()
        if log_best - self.log_M > np.log(WASTEFUL):
            return ""
        rates = np.exp(self.goal.target.log_Z - np.array([self.log_M, log_best]))
        rate, best = (
            f"{r:.0%}" if r > 0.02 else f"1 in {say(1 / r, 2)}" for r in rates
        )
        return (
            f"Your test accepts {rate} of the candidates. With the smallest M it would "
            f"accept {best}."
        )

    def offer(self) -> None:
        """Offer the figure of the student's own candidates."""
        run, target = self.run, self.goal.target
        if not (run.kept.any() and run.testers and np.isfinite(self.log_M)):
            return
        if run.folded:
            target = Target(logpdf=lambda x: self.log_f(x), support=(0, np.inf))
        u = np.where(np.isnan(run.u), 0.5, run.u)  # some are rejected with no uniform
        if run.upward and self.fault:  # show a reversed test upside down
            u = 1 - u
        with np.errstate(divide="ignore"):
            heights = np.log(u) + self.log_M + self.q.logpdf(run.x)
        envelope = Envelope(target, self.q.dist, self.log_M)
        exhibits.offer_candidates(
            Draws(run.x[run.kept], len(u), envelope, run.x, heights, run.kept)
        )


def _around(log_chance: Array, width: float) -> list[Array]:
    """Return uniforms just below and just above these chances."""
    chance = np.exp(log_chance).clip(FLOOR, 1)
    return [chance * (1 - width / 2.1), np.maximum(chance * (1 + width / 2.1), 1e-9)]


def read_rule(call: Call, tape: Tape, draws: Array | None, goal: Goal) -> Rule | None:
    """Return the rule of the recorded run, or None if the run cannot be followed."""
    for run in guesses(call, tape, 0 if draws is None else len(draws)):
        # Whatever goes wrong in an experiment, the sampler is not to blame.
        with suppress(Exception):
            run.find_candidates(draws, goal.proposal)
            if run.source.discrete != goal.target.discrete:
                continue
            with suppress(Lost):
                return Rule(run, goal)
            if hurried.get():
                return None
            if not goal.target.discrete:
                run.cycles, run.by_call = True, False
                run.find_candidates(draws, goal.proposal)
                return Rule(run, goal)
    return None
