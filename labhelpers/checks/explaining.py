"""Put the fault of a followed sampler into the student's own terms.

The chances of acceptance are measured finely, and set beside the formula that each
usual mistake gives. A mistake is named only if its formula fits at every point.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks.exhibits import pointer
from labhelpers.checks.following import FLOOR, Lost, Stretched
from labhelpers.checks.goals import View
from labhelpers.checks.parts import POWERS, Parts
from labhelpers.checks.watchdog import suspect
from labhelpers.checks.words import SCALE_SLIPS, digits_to_tell, joined, say, say_bound
from labhelpers.checks.working import first_not_finite, side_by_side
from labhelpers.errors import EnvelopeError

CHANCE = "Your chance of acceptance"


class Explanation:
    """The fault of a sampler whose chances at the points `x` are wrong.

    Attributes
    ----------
    words : str
    is_cause : bool
        Whether the words name a cause, and do not only say what was seen.
    log_M : float
        The M that the test uses, if it has one, and otherwise the smallest valid one.
    """

    def __init__(self, view: View, x: Array) -> None:
        run = view.run
        self.view, self.x, self.log_M = view, x, view.log_best
        self.is_plain = bool(run.testers) and run.testers[0].is_uniform
        # A "uniform" above 1 shows what u is compared with, where that exceeds 1.
        self.top = 1 / FLOOR if self.is_plain and not run.upward else 1.0
        if self.top > 1:
            try:
                run.accepts(x, np.full(len(x), 2.0))
            except Lost:  # as from `rng.choice`, which has no item for such a number
                self.top = 1.0
        self.limit = run.chances(x, 1e-5, top=self.top)[1]
        self.chance = np.where(self.limit < 2 * FLOOR, 0, self.limit.clip(max=1))
        self.log_f, self.log_g = view.log_f(x), view.g.logpdf(x)
        self.follows_g = np.allclose(view.q.logpdf(x), self.log_g, atol=1e-6)
        cause = self._formula() or self._no_test() or view.cut_short() or self._stray()
        if not self.follows_g:
            suspect(run.makers[0].line)
        self.words, self.is_cause = cause or self._mismatch(), bool(cause)

    def _parts(self) -> tuple[Parts, Any]:
        """Return the parts of the student's formula at a few x, and which those are."""
        view = self.view
        usual = (self.chance > 1e-6) & (abs(view.goal.cdf(self.x) - 0.5) < 0.49)
        usual &= (self.limit < 0.99 * self.top) | (self.limit.min() > 0.99 * self.top)
        i = np.flatnonzero(usual)[:: max(usual.sum() // 5, 1)]
        x = self.x[i]
        values = side_by_side(view.run.working(x))
        return Parts(values, self.log_f[i], view.q.logpdf(x), CHANCE), i

    def _multiple(self, values: Array, log_shape: Array) -> float | None:
        """Return log c if the values are c times the shape, or that cut off at 1."""
        free = (values > 1e-7) & (values < self.top * 0.999) & (abs(values - 1) > 1e-4)
        if free.sum() < 3 or not np.ptp(log_shape[free]) > 0.01:
            return None
        log_c = float(np.median(np.log(values[free]) - log_shape[free]))
        due = np.exp(log_c + log_shape)
        pairs = (values[free], due[free]), (values.clip(max=1), due.clip(max=1))
        return log_c if all(np.allclose(a, b, 2e-3, 2e-5) for a, b in pairs) else None

    def _formula(self) -> str:
        view, limit, log_ratio = self.view, self.limit, self.log_f - self.log_g
        if (log_c := self._multiple(limit, view.log_ratio(self.x))) is not None:
            self.log_M = -log_c
            return view.cut_short() or self._too_small()
        if not self.follows_g and self._multiple(limit, log_ratio) is not None:
            return joined(
                "Your candidates do not follow the proposal g that your test divides "
                f"by, which is `{view.g}`.",
                self._source(view.g.quantile).replace("Your candidates", "They"),
                view.cut_short(),
            )
        for step in (-1, 1) if view.q.discrete else ():
            shifted = view.log_f(self.x + step) - view.g.logpdf(self.x + step)
            if self._multiple(limit, shifted) is not None:
                side = "above" if step > 0 else "below"
                return f"The value that you test is 1 {side} the one that you keep."
        reverse = ""
        if view.run.upward:
            limit, reverse = 1 - self.chance, "The test is also reversed."
            if (log_c := self._multiple(limit, log_ratio)) is not None:
                self.log_M = -log_c
                return (
                    "Your test is reversed: it rejects the candidates that it should "
                    "accept, and accepts those that it should reject."
                )
        for (i, j), words in POWERS.items():
            if self._multiple(self.limit, i * self.log_f + j * self.log_g) is not None:
                return f"{CHANCE} {words}"
            if self._multiple(limit, i * self.log_f + j * self.log_g) is not None:
                return joined(CHANCE, words, reverse)
        for lane in view.run.testers * self.is_plain:
            start = np.ravel(lane.loc / lane.scale)[0]
            if start and self._multiple(limit + start, log_ratio) is not None:
                return (
                    f"Your uniform numbers start at {say(np.ravel(lane.loc)[0])}, and "
                    "must start at 0."
                )
        if self._multiple(limit, np.log(10) * log_ratio) is not None:
            return (
                "You take the log of u to base 10. Use `np.log`, as for the densities."
            )
        if (limit > 1).all() and self._multiple(np.log(limit), log_ratio) is not None:
            return (
                "Every candidate is accepted, because log(u), which is negative, is "
                "compared with the plain ratio. Take the log of both or of neither."
            )
        return ""

    def _no_test(self) -> str:
        """Say if no uniform number has a say in a candidate's fate."""
        view = self.view
        if view.run.testers or not np.isin(self.chance.round(4), [0, 1]).all():
            return ""
        if not self.chance.all():
            return view.cut_short() or (
                "A candidate's own value settles whether it is accepted. The test "
                "needs a new uniform number, and not one that made the candidate."
            )
        if view.goal.proposal and self.follows_g:
            return "Every candidate is accepted: no uniform number is drawn to test it."
        source = self._source(view.goal.quantile).replace("Your candidates", "They")
        return joined("Your draws do not follow the target.", source, view.cut_short())

    def _stray(self) -> str:
        stray = self.x[(self.chance > 0) & (self.log_f == -np.inf)]
        if not stray.size:
            return ""
        return joined(
            f"A candidate at x = {say(stray[len(stray) // 2])} can be accepted, but "
            "the target is zero there.",
            "" if self.follows_g else self._source(self.view.g.quantile),
        )

    def _source(self, wanted: Callable[[Any], Any]) -> str:
        """Say where the candidates come from, and whether their scale is a rate."""
        source = self.view.q.dist
        if not isinstance(source, Stretched):
            return f"Your candidates come from `{self.view.q}`."
        quartiles, scale = np.array([0.25, 0.75]), abs(source.stretch)
        needed = scale * np.ptp(wanted(quartiles)) / np.ptp(source.ppf(quartiles))
        slips = [
            words
            for power, words in SCALE_SLIPS.items()
            if np.isclose(scale**power, needed, 1e-3)
            and abs(scale - 1) > 0.01
            and (source.base.dist.name == "norm") == (power > 0)
        ]
        return joined(f"Your candidates come from {source}.", *slips)

    def _too_small(self) -> str:
        """Set the student's M beside the smallest valid one, if there is one."""
        view = self.view
        try:
            log_best = view.log_smallest_M()
        except EnvelopeError:
            side = np.abs(view.peak - view.grid[[0, -1]]).argmin()
            end = view.goal.target.support[side]
            return (
                "No M exists for this target and proposal: the ratio f / g grows "
                f"without limit as x goes to {say(end)}. Use a proposal with "
                f"{'heavier tails' if np.isinf(end) else 'more weight there'}."
            )
        (name, theirs), (needed, best) = map(say_bound, (self.log_M, log_best))
        flat, log_q = "", view.q.logpdf(view.grid)
        if np.ptp(log_q) < 1e-9 < abs(log_q[0]):  # then students leave g out
            used, due = np.exp(log_q[0] + np.array([self.log_M, log_best]))
            flat = f"So your envelope is {say(used, 4)} high, and needs {say(due, 4)}."
        # Find the stretch around the peak where the envelope is below the target.
        x = np.union1d(view.grid, view.peak)
        if not view.q.discrete:
            x = np.union1d(x, np.linspace(x[0], x[-1], 20_001))
        under = np.r_[-1, np.flatnonzero(~(view.log_ratio(x) >= self.log_M)), len(x)]
        i = under.searchsorted(x.searchsorted(view.peak))
        ends = x[[under[i - 1] + 1, under[i] - 1]]
        a, b = ends.round(2 - int(np.floor(np.log10(np.ptp(ends) or 1))))
        n = digits_to_tell(a, b)
        place = f"between {say(a, n)} and {say(b, n)}" if a < b else f"at {say(a)}"
        parts = self._parts()[0]
        cause = parts.wrong_constant(log_best - self.log_M)
        if parts.holds(log_best) and abs(self.log_M + log_best) < 1e-3:
            cause = "You multiply f by M, and should divide f by it."
        elif parts.holds(log_best) and abs(self.log_M) < 1e-3:
            cause = "M is missing from the test."
        return joined(
            f"Your test amounts to {name} = {theirs}, and {needed} must be at least "
            f"{best}.",
            flat,
            f"Every candidate {place} is accepted, since the envelope dips below the "
            "target there.",
            cause,
        )

    def _why_never(self, place: float, usual: float) -> str:
        """A negative u passes any plain test. See whether it passes at this place."""
        if self.top == 1:
            return ""
        x = np.array([place, usual])
        far, near = (self.view.run.accepts(x, np.full(2, u)) for u in (-1e9, -1e-9))
        if far[0] and not near[0]:
            return "Your formula is negative there."
        return "A second condition in your code rules it out." * bool(
            far[1] and not far[0]
        )

    def _mismatch(self) -> str:
        """Show that the shape is wrong, at typical points if they will do."""
        view, x, chance = self.view, self.x, self.chance
        if (chance > 0.999).all():
            seen = "Every candidate is accepted, whatever its uniform number is."
            return joined(seen, self._parts()[0].put_together())
        due = np.exp(view.log_ratio(x) - view.log_best)
        usual = (abs(view.goal.cdf(x) - 0.5) < 0.48) & (due > 0.01)
        if not usual.any() or np.ptp(np.log(chance / due)[usual]) < 0.03:
            usual = due > 1e-5
        x, chance, due = x[usual], chance[usual], due[usual]
        parts, i = self._parts()
        log_limit = np.log(self.limit[i])
        suspect(*sorted(parts.like(log_limit), key=len)[-1:])
        cause = parts.wrong(log_limit, sized=False)
        if not self.follows_g and (text := parts.quote(log_limit)):
            cause = pointer(f"`{text}` does not fit your candidates.")
        if not chance.all():
            place = x[np.argmax(due * (chance == 0))]
            return joined(
                f"A candidate at x = {say(place)} is never accepted, although the "
                "target is positive there.",
                first_not_finite(view.run.working([place])[0])
                or self._why_never(place, x[chance.argmax()]),
                cause,
            )
        i = np.argmax(np.abs(chance - due))
        return joined(
            "Your chance of acceptance does not have the shape of f / g. At x = "
            f"{say(x[i])} it is {say(chance[i])}, and with the smallest M it should be "
            f"{say(due[i])}.",
            cause or parts.somewhere(log_limit),
            "" if self.follows_g else self._source(view.g.quantile),
        )
