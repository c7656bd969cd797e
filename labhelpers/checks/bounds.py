"""Name the mistake behind a wrong M, from its value or from the student's working."""

import ast
import copy
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks.exhibits import pointer
from labhelpers.checks.parts import Parts
from labhelpers.checks.relations import off_by
from labhelpers.checks.running import call_that_gave
from labhelpers.checks.words import say
from labhelpers.checks.working import Recorder, Step, is_formula, side_by_side
from labhelpers.envelope.bound import Envelope, body_of
from labhelpers.target.peaks import find_peaks
from labhelpers.target.proposal import Proposal

SAFETY = 0.011  # the most by which a student raises log M, to be safe
_USUAL = [0.13, 0.31, 0.47, 0.66, 0.88]


class WrongBound:
    """A `claim` for log M beside the best one. If `plain`, the answer was M itself.

    Attributes
    ----------
    cause : str
        What the working proves to be wrong: the place, the search or the formula.
    rest : str
        What else it shows, for when no cause is found.
    """

    def __init__(self, best: Envelope, claim: float, answer: Any, plain: bool) -> None:
        self.best, self.claim, self.plain = best, claim, plain
        self.log_f, self.g = best.target.unchecked, Proposal(best.proposal)
        self.cause = self.rest = ""
        self.claims = np.array([claim])
        self.grid: Array | None = None
        self.call = call_that_gave(answer)
        if self.call and not np.ndim(best.argmax):
            with suppress(Exception):  # wild numbers in the working only cost the hint
                self._read_working(self.call[0])

    def _read_working(self, function: Any) -> None:
        self.peak = _at(self.best.argmax)
        self.recorder = Recorder(function)
        self.steps = self._record()
        self.single = [step for step in self.steps if step.values.size == 1]
        # The claim as it may have been before it was raised for safety.
        logs = self._logs(np.array([step.values[-1:].sum() for step in self.steps]))
        self.claims = np.r_[self.claim, logs[abs(logs - self.claim) < SAFETY]]
        self.cause = self._search() or self._place() or self._height()

    def _record(self, instead: dict[str, Any] | None = None) -> list[Step]:
        assert self.call is not None
        function, args = self.call
        return self.recorder.steps(partial(function, *map(copy.copy, args)), instead)

    def _logs(self, values: Any) -> Any:
        return np.log(values) if self.plain else values

    def _ratio(self, x: Any) -> Any:
        return np.nan_to_num(self.log_f(x) - self.g.logpdf(x), nan=-np.inf)

    def _parts(self, values: dict[str, Array], x: Array) -> Parts:
        return Parts(values, self.log_f(x), self.g.logpdf(x), "Your ratio")

    def _search(self) -> str:
        """Judge a search, whose x is the first name that takes many values."""
        many = (s.values for s in self.steps if s.text.isidentifier())
        x = next((v for v in many if len(np.unique(v)) > 9 and (v % 1).any()), None)
        if x is None:
            return ""
        top, steps = self._ratio(x).max(), np.diff(x)
        is_grid = bool((steps > 0).all())
        self.grid = x if is_grid else None
        if (abs(self.claims - top) < 1e-6).any():
            if top > self.best.log_M - 1e-4:
                last = [s.text for s in self.single if is_formula(s.text)][-1:]
                right = "Your search finds the right value, but"
                return pointer("".join(f"{right} `{t}` spoils it." for t in last))
            if not is_grid:
                return ""
            if x[1] <= self.best.argmax <= x[-2]:
                step = steps[x.searchsorted(self.best.argmax) - 1]
                return (
                    f"Your grid is too coarse: its steps of {say(step, 2)} miss the "
                    "top of the peak."
                )
            ends = f"Your grid runs from {say(x[0])} to {say(x[-1])}"
            return f"{ends}, and does not reach the peak {self.peak}."
        order = np.argsort(x)
        i = x[order].searchsorted(self.best.survey.quantile(_USUAL))
        i = order[np.unique(i.clip(max=len(x) - 1))] if is_grid else np.arange(5)
        rows = [s for s in self.steps if s.values.size == x.size]
        values = {s.text: s.values[i] for s in rows}
        values |= {s.text: s.values.repeat(len(i)) for s in self.single}
        parts = self._parts(values, x[i])
        if parts.has_ratio:
            self.rest = pointer("Your ratio is right, so look at the steps after it.")
            return ""
        varied = [s.values for s in rows[::-1] if not _is_running(s.values)]
        for row in (sign * each for each in varied for sign in (1, -1)):
            for logs, own in (np.log(row), np.log(abs(row))), (row, row):
                if (abs(self.claims - np.nanmax(logs)) < 1e-9).any():
                    return self._formula(parts, own[i])
        return ""

    def _place(self) -> str:
        """Say if the right formula is taken at a wrong x."""
        x = np.array([s.values[-1] for s in self.steps if s.values.size])
        gaps = abs(self.claims - self._ratio(x)[:, None]).min(axis=1, initial=1)
        for place in x[(gaps < 1e-9) & (abs(x - self.best.argmax) > 1e-3)][:1]:
            words = f"You take the ratio at x = {say(place, 4)}, but its peak is "
            if len(self.single) > len(self.steps) / 2:  # and there was no search
                return f"{words}{self.peak}."
            self.rest = f"{words}{self.peak}."
        return ""

    def _height(self) -> str:
        """If the peak is found, try the student's formula for its height at other x."""
        constants = {s.text: s.values for s in self.single}
        found = [
            text
            for text, (value,) in constants.items()
            if np.isclose(value, self.best.argmax, 1e-4, 0)
            and text not in self.recorder.arguments
            and text.isidentifier()
        ]
        gap = self.claim - self.best.log_M
        factor = off_by(gap, constants, "Your result", in_logs=not self.plain)
        self.rest = self.rest or factor
        if self.steps and isinstance(last := self.steps[-1].node, ast.Constant):
            self.rest = pointer(
                f"Your code returns the fixed value in line {last.lineno} here, so "
                "look at that value, and at the condition that leads to it."
            )
        if not found:
            return ""
        right = f"You find the peak {self.peak}, but your formula for its height"
        self.rest = self.rest or pointer(f"{right} is wrong.")
        x, runs, heights = self.best.survey.quantile(_USUAL), [], list[Any]()
        for place in x:
            runs.append(self._record(dict.fromkeys(found, place)))
            heights.append(self.recorder.result)
        if not all(runs) or np.ndim(heights) != 1:
            return ""
        parts = self._parts(side_by_side(runs), x)
        logs = self._logs(np.array(heights, float))
        # A formula that was simplified by hand may hold at the peak alone.
        if parts.f or parts.g or np.ptp(logs - self._ratio(x)) < 1e-6:
            return self._formula(parts, logs)
        return ""

    def _formula(self, parts: Parts, logs: Array) -> str:
        gap = logs - parts.log_f + parts.log_g
        self.rest = self.rest or parts.somewhere(logs)
        if np.ptp(gap) < 1e-6:
            self.rest = pointer(
                "Your ratio varies with x as it should, but it is always "
                f"{say(np.exp(gap[0]), 4)} times the right one. So a constant of f or "
                "of g is missing or wrong."
            )
        return parts.wrong(logs)

    def usual_slip(self) -> str:
        """Return the hint for a common slip that leads to this very number."""
        for wrong, words in self._slips():
            if self.is_from(wrong):
                return words
        return ""

    def is_from(self, wrong: float) -> bool:
        """Tell whether a slip gives the claim. One that gives the right M is none."""
        is_near = (abs(self.claims - wrong) < 1.5e-3).any()
        return bool(is_near and abs(wrong - self.best.log_M) > 2e-3)

    def _slips(self) -> Iterator[tuple[float, str]]:
        best, plain = self.best, self.plain
        if plain:
            yield np.log(best.log_M), "This is log M, where M itself is asked for."
            yield 2 * best.log_M, "This is M squared. Take its square root."
        else:
            yield np.exp(best.log_M), "This is M, where log M is asked for."
        yield -best.log_M, "This is 1 / M." if plain else "This has the wrong sign."
        if np.ndim(best.argmax):  # the other slips need a table of one variable
            return
        yield (
            self._logs(best.argmax),
            "The ratio peaks at this x, but M is the height of that peak.",
        )
        x = best.survey.x if self.grid is None else self.grid
        heights = np.nan_to_num(self.log_f(x), nan=-np.inf)
        top, log_f = x[[heights.argmax()]], heights.max()
        x = best.survey.x if self.g.discrete else body_of(self.g)
        log_g, log_ratio = self.g.logpdf(x).max(), self._ratio(x)
        due = f"You need the greatest value of f / g, which is {_at(best.argmax)}."
        also = f", and also the ratio {_at(round(top[0], 2))}"
        also *= bool(abs(self.g.logpdf(top)[0]) < 2e-3)
        yield log_f, f"This is the target's greatest height{also}. {due}"
        yield (
            self.log_f(np.array([best.argmax]))[0],
            "This is the target at the ratio's peak. Divide it by the proposal there.",
        )
        yield best.log_M + log_g, "This leaves out the constant factor of g."
        yield (
            best.log_M + 2 * log_g,
            "This multiplies by the constant factor of g. Divide by it.",
        )
        for i in find_peaks(log_ratio, 64):
            yield (
                log_ratio[i],
                f"This is the height of a lower peak of the ratio, {_at(x[i])}. The "
                f"highest is {_at(best.argmax)}, so search there too.",
            )
        yield self._ratio(top)[0], f"This is the ratio where the target peaks. {due}"
        yield log_f - log_g, f"This is the peak of f over the peak of g. {due}"
        yield (
            -best.log_acceptance_rate,
            "This is the bound for the normalised target. Use f as it is given.",
        )
        for place in (0.0, 1.0, 2.0, 3.0) * (not self.call):
            if abs((wrong := self._ratio(np.array([place]))[0]) - self.claim) < 2e-4:
                yield wrong, f"This is the ratio at x = {place:g}. {due}"


def _is_running(values: Array) -> bool:
    """Tell whether values could be the greatest so far, which has the same top."""
    steps = np.diff(values)
    return bool((steps >= 0).all() and not steps.all())


def _at(x: float) -> str:
    return "far out" if np.isinf(x) else f"at x = {say(round(x, 9))}"
