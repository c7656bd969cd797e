"""Judge the answer to one task: correct, not yet correct, or not attempted."""

import dis
import inspect
import linecache
import re
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from types import FunctionType
from typing import Any

import numpy as np

from labhelpers.checks import exhibits
from labhelpers.checks.advice import advice_on
from labhelpers.checks.edits import HERE
from labhelpers.checks.running import FAILS, isolated
from labhelpers.checks.watchdog import longest_call, setting, watched

CORRECT, NOT_YET, NOT_ATTEMPTED = "Correct", "Not yet", "Not attempted"
CALL_SECONDS = 1.5  # for one small call, which takes a right answer milliseconds
CHECK_SECONDS = 30.0  # for a whole check, so that a slow but right loop can finish
# Names that no lab sets for a task to use, so outside a function they are scratch work.
SCRATCH = ("x", "u", "k", "d", "size", "rate")


@dataclass(frozen=True)
class Verdict:
    """One of the three outcomes, what was seen, and perhaps a figure.

    Attributes
    ----------
    advice : str
        What to add to the message if no small repair is found.
    is_open : bool
        Whether to look for a repair: the answer is wrong, and no known mistake.
    pointers : tuple of str
        The sentences of the message that a repair makes needless.
    has_cause : bool
        Whether the message names a cause, to which a mere place would add nothing.
    """

    outcome: str
    message: str = ""
    exhibit: exhibits.Exhibit | None = None
    advice: str = ""
    is_open: bool = False
    pointers: tuple[str, ...] = ()
    has_cause: bool = False

    def closed(self, repair: str = "") -> "Verdict":
        """Return the verdict with its one cause: the repair, or else the advice."""
        message = self.message
        is_named = repair and not repair.endswith(HERE)
        for words in self.pointers[::-1] if is_named else ():
            message = message.replace(f" {words}", "")
        repair = repair if is_named or not self.has_cause else ""
        message = f"{message} {repair or self.advice}".strip()
        return Verdict(self.outcome, message, self.exhibit)


@dataclass(frozen=True)
class Task:
    """The name that a student must define, and a check that raises AssertionError."""

    name: str
    title: str
    check: Callable[[Any], object]
    variable: str = ""

    def judge(self, namespace: dict[str, Any]) -> Verdict:
        """Judge the answer in a notebook's namespace. No answer makes this raise."""
        if self.name not in namespace:
            return Verdict(
                NOT_ATTEMPTED,
                f"There is no `{self.name}` yet. Run the task's cell first. If that "
                "cell shows an error, mend it, and keep the name as it was given.",
            )
        answer, fault = namespace[self.name], None
        outside = {n: namespace[n] for n in _globals_read(answer) if n in namespace}
        lengths = {n: len(v) for n, v in outside.items() if isinstance(v, list)}
        with exhibits.collecting() as figures:
            try:
                with (
                    isolated(answer),
                    watched(namespace, CHECK_SECONDS, lazily=True),
                    setting(longest_call, CALL_SECONDS),
                ):
                    self.apply(answer)
            except AssertionError as error:
                fault = error
        figure = figures[-1] if figures else None
        if fault is None:
            return Verdict(CORRECT, figures.note, figure)
        unfinished = [name for name, value in outside.items() if _has_gap(value)]
        if _has_gap(answer) or isinstance(fault.__context__, NotImplementedError):
            return Verdict(
                NOT_ATTEMPTED,
                f"`{self.name}` still has a gap. Replace each `...` with your code, "
                "run that cell, and then run this check again.",
            )
        if unfinished:
            return Verdict(
                NOT_YET,
                f"Your code uses an earlier answer, and `{unfinished[0]}` still has a "
                "gap. Finish that task first, or do without it here.",
            )
        if grown := [name for name, n in lengths.items() if len(outside[name]) > n]:
            return Verdict(
                NOT_YET,
                f"The list `{grown[0]}` is made outside your function, so it still "
                "holds the values of earlier calls. Make it inside the function.",
            )
        if isinstance(answer, tuple) and list(map(type, answer)) == [int, int]:
            return Verdict(NOT_YET, f"{fault} A decimal needs a point and not a comma.")
        advice = ""
        if stray := [name for name in SCRATCH if name in outside]:
            advice = (
                f"Your function never sets `{stray[0]}`, so it uses a value left over "
                "from other work."
            )
        message = _explain(fault, namespace)
        is_open = not figures.is_known_mistake
        return Verdict(
            NOT_YET,
            self._in_own_letter(message),
            figure,
            advice,
            is_open,
            tuple(map(self._in_own_letter, figures.pointers)),
            figures.has_cause,
        )

    def _in_own_letter(self, words: str) -> str:
        letter = self.variable or "x"
        return re.sub(r"\b([Aa]t|near) x = ", lambda m: f"{m[1]} {letter} = ", words)

    def apply(self, answer: Any) -> None:
        """Run the check, which may also fail an answer by returning False."""
        outcome = self.check(answer)
        if isinstance(outcome, bool | np.bool_) and not outcome:
            raise AssertionError(FAILS)


def task(title: str, *, variable: str = "") -> Callable[[Callable[[Any], None]], Task]:
    """Make a task of a check. The check's name is the name of the student's answer.

    `variable`, in plain text, takes the place of x in the check's hint and figure.
    """
    return lambda check: Task(check.__name__, title, check, variable)


def failed_cell(name: str, error: BaseException) -> Verdict:
    """Return the verdict on a task whose cell raised before it set the answer."""
    seen = (
        f"The task's cell stopped with an error ({type(error).__name__}), so it did "
        f"not set `{name}`."
    )
    advice = f"{advice_on(error)} Mend it and run it again.".strip()
    return Verdict(NOT_YET, seen, advice=advice, is_open=True)


def _globals_read(answer: Any) -> list[str]:
    """Return the names that a function takes from outside itself, in order."""
    if not inspect.isfunction(answer):
        return []
    return [step.argval for step in _steps(answer) if step.opname == "LOAD_GLOBAL"]


def _steps(function: FunctionType) -> list[dis.Instruction]:
    """List a function's steps, with those of its comprehensions and inner functions."""
    codes = [function.__code__]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
    return [step for code in codes for step in dis.get_instructions(code)]


def _has_gap(answer: Any) -> bool:
    """Tell whether an answer is `...`, or a function that returns or assigns it."""
    if not inspect.isfunction(answer):
        return answer is ...
    steps = _steps(answer)
    return any(
        step.argval is ... and after.opname.startswith(("RETURN", "STORE", "UNPACK"))
        # Python 3.12 returns a constant in one step, so each also pairs with itself.
        for step, after in [*pairwise(steps), *zip(steps, steps, strict=True)]
    )


def _explain(fault: AssertionError, namespace: dict[str, Any]) -> str:
    """Return a check's hint. For an error in the answer, add its line."""
    parts, error = [str(fault)], fault.__cause__
    if error is not None:
        lines = [
            linecache.getline(frame.f_code.co_filename, number).strip()
            for frame, number in traceback.walk_tb(error.__traceback__)
            if frame.f_globals is namespace
        ]
        if lines and lines[-1]:
            parts.append(f"It happened in the line `{lines[-1]}`.")
    return " ".join(part if part[-1:] in ".?" else f"{part}." for part in parts)
