"""Read an estimator's weights off its runs.

If every random number that an estimator gets is the same, its estimate is the weight of
that one point. A point is named by its *level*, between 0 and 1, in each lane.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
from scipy import integrate, stats

from labhelpers.arguments import Array
from labhelpers.checks.exhibits import shown
from labhelpers.checks.following import Call
from labhelpers.checks.parts import Parts
from labhelpers.checks.relations import relation
from labhelpers.checks.tape import Feed, Lane, Spent, Tape
from labhelpers.checks.words import SCALE_SLIPS, joined, say
from labhelpers.checks.working import Recorder, side_by_side

ALPHA = 1e-7  # for each of an estimator's three tests
BIAS = 0.01  # the largest share by which a followed estimator may be off
REPEATS, REPEAT_SIZE = 24, 512  # of the runs that confirm a bias
UNDIVIDED = "Is each value divided by the density that its point was drawn from?"
NO_MEAN = "Each single weight is right, but your estimate is not their plain mean."
_STEPS = np.array([0.6180339887, 0.4142135624, 0.7320508076, 0.6457513111])


def evenly(
    lanes: list[Lane], times: float, rng: np.random.Generator
) -> dict[Lane, Feed]:
    """Feed `times` as many numbers as the lanes had, spread evenly and shuffled."""
    known = [lane for lane in lanes if lane.family][: len(_STEPS) + 1]
    n = round(times * min((lane.count for lane in known), default=0))
    if not 0 < n <= 200_000 or len({lane.count for lane in lanes}) > 1:
        return {}
    k = rng.permutation(n)
    levels = [(k + rng.random(n)) / n, *((k * s + rng.random()) % 1 for s in _STEPS)]
    return {
        lane: Feed(lane.at(v), True) for lane, v in zip(known, levels, strict=False)
    }


class Weights:
    """Experiments on an estimator whose recorded run of this size is on `tape`."""

    def __init__(
        self, call: Call, size: int, tape: Tape, exact: float, integrand: Any
    ) -> None:
        self.call, self.size, self.tape, self.exact = call, size, tape, exact
        self.lanes, self.integrand = tape.lanes(), integrand
        self.rng = np.random.default_rng(0)
        counts = {lane.count if lane.family else 0 for lane in self.lanes}
        self.count = counts.pop() if len(counts) == 1 else 0  # of points in a run
        self.is_single = bool(self.count) and len(self.lanes) == 1

    def _run(self, feeds: dict[Lane, Feed], times: int = 1) -> Array:
        """Return the mean result of some runs."""
        tape = Tape(0, feeds, 4 * self.tape.load * times + 20)
        with suppress(Exception, Spent):
            results = [tape.play(self.call, self.size) for _ in range(times)]
            return np.asarray(np.mean(results, axis=0))
        return np.full(2, np.nan)

    def _weight(self, z: Any) -> float:
        """Return the weight of the point with these numbers, one for each lane."""
        feeds = {
            lane: Feed(np.array([x])) for lane, x in zip(self.lanes, z, strict=True)
        }
        return float(self._run(feeds)[0])

    def _mix(self, one_in: int = 2) -> tuple[Array, Array] | None:
        """Run a mix of two points. If the result is their mean, return both."""
        for _ in range(8 * (self.count > 1)):
            z = np.array([n.at(self.rng.uniform(0.05, 0.95, 2)) for n in self.lanes])
            w = np.array([self._weight(point) for point in z.T])
            if not np.isclose(w[0], w[1], 1e-6, 0):
                order = np.sign(self.rng.permutation(self.count) % one_in)
                feeds = {n: Feed(x[order]) for n, x in zip(self.lanes, z, strict=True)}
                result = self._run(feeds)
                gap = abs(result[0] - w[order].mean())
                return (w[order], result) if gap <= 1e-9 * abs(w).max() else None
        return None

    @cached_property
    def _first(self) -> tuple[Array, Array] | None:
        """The first mix. If it is None, the estimator cannot be followed."""
        return self._mix()

    def is_biased(self, mean: float, sd: float) -> bool:
        """Tell whether the estimator is surely off, by too little to show in runs."""
        allowed = BIAS * max(abs(self.exact), sd / 10)
        if abs(mean - self.exact) < allowed / 50:
            return False
        if self._reach(mean):  # however little is left out, it is a mistake
            allowed = abs(mean - self.exact) / 2
        if abs(mean - self.exact) < allowed or self._first is None:
            return False
        if self.is_single:  # leave room for tails that the runs may not meet
            tails = [
                abs(self._end(side, v)) * v for side in (0, 1) for v in (1e-4, 1e-6)
            ]
            allowed += 3 * np.nansum(tails)
        rng, gaps = np.random.default_rng(1), []
        # Points in a plane fill it less evenly than points on a line.
        times = -(-REPEAT_SIZE * (1 if self.is_single else 4) // self.size)
        for n in range(1, REPEATS + 1):
            feeds = evenly(self.lanes, times, rng)
            gaps.append(self._run(feeds, times)[0] - self.exact)
            if n % 6 == 0:
                gap, error = abs(np.mean(gaps)), stats.sem(gaps)
                if not gap > allowed:
                    return False
                if gap > stats.t.isf(ALPHA / 8, n - 1) * error:
                    return True
        return False

    def _end(self, side: int, level: float, lane: int = 0) -> float:
        """Return the weight of the point that has this share of a lane beyond it."""
        z, law = [each.at(0.4) for each in self.lanes], self.lanes[lane].law
        z[lane] = law.isf(level) if side else law.ppf(level)
        return self._weight(z)

    def infinite_variance(self) -> str:
        """Say if the weights grow so fast in a tail that their variance is infinite."""
        for i, side in product(range(len(self.lanes) if self.count else 0), (0, 1)):
            # The variance is infinite if w^2 times the level does not die away.
            law = self.lanes[i].law
            if not hasattr(law, "pdf") or abs(self._end(side, 1e-14, i)) < 1e4 * abs(
                self.exact
            ):
                continue
            levels = [1e-14, 1e-11, 1e-8]
            if law.support()[side] in (0, np.inf, -np.inf):  # floats go much further
                levels = [1e-60, 1e-30, *levels]
            loads = np.array([np.square(self._end(side, v, i)) * v for v in levels])
            loads = loads[np.isfinite(loads)][:3]  # the furthest first
            holds_up = len(loads) > 1 and (loads[:-1] > 0.98 * loads[1:]).all()
            if holds_up and self._first:
                return self._two_sets() or (
                    "Your weights have an infinite variance, so the standard error "
                    "cannot be trusted. Towards one end of its range the proposal is "
                    "far too low beside the integrand. Use one with a heavier tail."
                )
        return ""

    def wasted(self) -> str:
        """Say if many of the points have no weight at all."""
        levels = np.arange(0.5, 20 * self.is_single) / 20
        zeros = sum(self._weight([self.lanes[0].at(v)]) == 0 for v in levels)
        return (
            f"About {5 * zeros}% of your draws have the weight 0. Start the proposal "
            "where the integral starts."
        ) * (zeros > 3)

    def _two_sets(self) -> str:
        laws = [lane.family for lane in self.lanes]
        if len(laws) != 2 or laws[0] != laws[1] or self.lanes[0].is_uniform:
            return ""
        return (
            "Each weight depends on two separate draws. Take the integrand and the "
            "density at one and the same point."
        )

    def is_exact(self, mean: float, sd: float) -> bool:
        """Tell whether the estimator is followed and all but exact, as a repair is."""
        if self._first is None or abs(mean - self.exact) > 0.003 * max(
            abs(self.exact), sd
        ):
            return False
        w, result = self._first
        return bool(np.allclose(result[1:] * np.sqrt(len(w)), w.std(), 1 / len(w), 0))

    def wrong_error(self) -> str:
        """Say if the standard error is a wrong formula of the weights."""
        if self._first is None:
            return ""
        (w, (_, error)), n = self._first, self.count
        is_right = 0.9 < error / (w.std() / np.sqrt(n)) < 1.1 + 1 / n
        if is_right or (second := self._mix()) is None:
            return ""
        # Equal weights have no spread. A known standard error would not follow them.
        pairs = [
            self._run({n: Feed(np.array([n.at(v)])) for n in self.lanes})
            for v in (0.3, 0.6)
        ]
        shares = np.array([error * np.sqrt(n) / abs(w) for w, error in pairs])
        if np.allclose(shares, 1, 2 / n) and pairs[0][1] != pairs[1][1]:
            return (
                "Your standard error is not 0 even when all of the weights are equal. "
                "Their variance is their mean square less the square of their mean."
            )
        errors, sd = (
            np.array([error, second[1][1]]),
            np.array([w.std(), second[0].std()]),
        )
        times, squared = errors * np.sqrt(n) / sd, errors / sd**2
        is_multiple = np.ptp(times) < 1e-6 * times[0]
        slips = {
            "uses the variance": np.isclose(squared[0], squared[1], 1e-6, 0),
            "is that of one weight": np.allclose(times, np.sqrt(n), 2 / n, 0),
            "divides by the number of weights": np.allclose(times, n**-0.5, 2 / n, 0),
            f"is {say(times[0], 2)} times too large": times[0] > 1 and is_multiple,
            f"is only {say(times[0], 2)} times the right one": is_multiple,
        }
        for words in filter(slips.get, slips):
            return (
                f"Your standard error {words}. It should be the standard deviation of "
                "the weights, divided by the square root of their number."
            )
        return ""

    @cached_property
    def _recorder(self) -> Recorder:
        return Recorder(next((lane.frame for lane in self.tape.places.values()), None))

    def source_of_error(self) -> str:
        """Say which values a wrong standard error comes from, if not the weights."""
        steps = self._recorder.steps(lambda: self.call(self.size, self.rng))
        value, error = self._recorder.result if steps else (0, 0)
        rows = {s.text: s.values for s in steps if s.values.size == self.size}
        is_near = partial(np.isclose, rtol=1e-9, atol=0)
        weights = [text for text, row in rows.items() if is_near(row.mean(), value)]
        spreads: dict[str, Any] = {
            f"the spread of `{t}`": [v.std(), v.std(ddof=1)]
            for t, v in rows.items()
            if t not in weights
        }
        spreads |= {
            f"`{s.text}`": s.values for s in steps if s.text in self._recorder.arguments
        }
        used = [
            t for t, sd in spreads.items() if is_near(sd, error * self.size**0.5).any()
        ]
        if not (weights and used):
            return ""
        return (
            f"Your standard error uses {min(used, key=len)}, and should use the spread "
            f"of the weights, `{min(weights, key=len)}`."
        )

    def _calls(self, action: Callable[[], Any]) -> list[tuple[Any, Any]]:
        """List each Python function that an action calls, with its first argument."""
        calls = []

        def note(frame: Any, event: str, arg: Any) -> None:
            if event == "call" and (code := frame.f_code).co_argcount:
                calls.append((code, frame.f_locals.get(code.co_varnames[0])))

        previous = sys.getprofile()
        sys.setprofile(note)
        try:
            action()
        finally:
            sys.setprofile(previous)
        return calls

    @cached_property
    def _codes(self) -> set[Any]:
        """The integrand's code, and that of any function to which it passes its x."""
        x = np.ones(1)
        return {
            code for code, first in self._calls(lambda: self.integrand(x)) if first is x
        }

    def _place(self, level: float) -> tuple[float, bool]:
        """Return the estimator's x at this level, and whether that is surely its x."""
        lane, z = self.lanes[0], float(self.lanes[0].at(level))
        calls = self._calls(lambda: self._weight([z]))
        seen = [first for code, first in calls if code in self._codes]
        x = float(np.ravel(seen[-1] if seen else lane.loc + lane.scale * z)[0])
        return x, bool(seen) or (not lane.is_uniform and lane.scale != 1)

    def _reach(self, mean: float) -> str:
        """Say if the estimate is the integral over another range than the right one."""
        if not (self.integrand and self.is_single):
            return ""
        with suppress(Exception):  # the integrand may fail outside its own range
            x = np.sort([self._place(v)[0] for v in (1e-14, 1e-8, 1 - 1e-8, 1 - 1e-14)])
            stops = np.abs(x[[0, 3]] - x[[1, 2]]) < 1e-3 * (x[2] - x[1])
            low, high = np.where(stops, x[[0, 3]].round(9), [-np.inf, np.inf])
            area = integrate.quad(self.integrand, low, high, epsabs=0)[0]
            if abs(mean - area) < min(abs(area - self.exact) / 5, 0.02 * abs(area)):
                lost = 1 - area / self.exact
                return (
                    f"Your draws reach from {say(low)} to {say(high)}, so you get the "
                    "integral over that range. "
                    + (f"It leaves out {say(100 * lost, 2)}%." if 0 < lost < 1 else "")
                ).strip()
        return ""

    def why_biased(self, mean: float) -> str:
        """Return the cause of a bias, if it can be shown."""
        if reach := self._reach(mean) or self._two_sets():
            return reach
        if self.integrand and self.is_single:
            with suppress(Exception):
                if cause := self._wrong_weights():
                    return cause
        if np.isclose(mean, self.exact * self.size, 0.02, 0):
            return "This is the sum of the weights, and not their mean."
        return relation([mean], [self.exact], 0.005, 0)

    def _wrong_weights(self) -> str:
        """Set a few weights beside the integrand over the true density of the draws."""
        levels = np.array([0.03, 0.2, 0.45, 0.7, 0.97])
        x, is_seen = np.transpose([*map(self._place, levels)])
        beside = np.array([self._place(level + 1e-6)[0] for level in levels])
        if not is_seen.all():  # the points may not be what the generator gave
            return ""
        h, density = np.array([*map(self.integrand, x)]), 1e-6 / np.abs(beside - x)
        weigh = [partial(self._weight, [z]) for z in self.lanes[0].at(levels)]
        w = np.array([each() for each in weigh])
        causes = {
            NO_MEAN * (self._mix(3) is None): h / density,
            f"Your weights are the integrand alone. {UNDIVIDED}": h,
            "Your weights multiply by the density. Divide by it.": h * density,
            "Your weights are upside down: the integrand goes on top.": density / h,
            "Your weights drop the integrand's sign. Keep it.": abs(h) / density,
            "This is the sum of the weights, and not their mean.": self.size
            * h
            / density,
        }
        short = "You divide the sum of the weights by one less than their number."
        causes[short] = h / density * self.size / (self.size - 1)
        if self.lanes[0].family == ("expon",):
            rate = density[0] / (1 - levels[0])  # that of the draws
            start = x[0] - self.lanes[0].at(levels[0]) / rate
            causes[SCALE_SLIPS[-1]] = h / stats.expon.pdf(x, start, rate)
        for cause, wrong in causes.items():
            if np.allclose(w, wrong, 1e-3, 0):
                return shown(cause)
        values = side_by_side([*map(self._recorder.steps, weigh)])
        logs = np.log(np.abs([h, density]))
        parts = Parts(values, logs[0], logs[1], "Your weight", "integrand")
        times = w * density / h
        if np.allclose(times, times[0], 1e-3, 0):
            seen = f"Every estimate is {say(times[0], 4)} times what it should be."
            return joined(seen, parts.wrong_constant(np.log(times[0])))
        i = 1 + np.nan_to_num(np.abs(np.log(np.abs(times[1:4])))).argmax()
        seen = (
            f"At x = {say(x[i])} your weight is {say(w[i])}, but the integrand over "
            f"the density of your draws is {say(h[i] / density[i])}."
        )
        return joined(seen, parts.wrong(np.log(w)) or parts.somewhere(np.log(w)))
