"""A lab's tasks as the student meets them: a check for each, and a closing tally."""

import html
import keyword
import re
import sys
import warnings
from collections.abc import Callable
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from typing import Any

import matplotlib.pyplot as plt
from IPython.core.getipython import get_ipython
from IPython.display import display

from labhelpers import course
from labhelpers.checks.exhibits import Exhibit
from labhelpers.lesson.display import show, table
from labhelpers.lesson.verdicts import (
    CORRECT,
    NOT_ATTEMPTED,
    NOT_YET,
    Task,
    Verdict,
    failed_cell,
)

COLOURS = {CORRECT: "#009E73", NOT_YET: "#D55E00", NOT_ATTEMPTED: "#888888"}


class Lab:
    """The tasks of one lab, checked against the notebook that creates this object.

    Parameters
    ----------
    name : int or str, optional
        The lab's number, or "start" for the start page. With no name, the lab has no
        tasks until you `add` some.
    namespace : dict, optional
        Where the answers are looked up. By default, the caller's global variables.

    Examples
    --------
    >>> lab = Lab("start", {"square": lambda x: x + x})
    >>> lab.judge("square").outcome
    'Not yet'
    """

    def __init__(
        self, name: int | str | None = None, namespace: dict[str, Any] | None = None
    ) -> None:
        self.tasks = {} if name is None else {t.name: t for t in _tasks_of(name)}
        self._namespace = sys._getframe(1).f_globals if namespace is None else namespace
        self._judged: dict[str, tuple[Any, str]] = {}  # each answer, and its outcome
        self._before: dict[str, Any] = {}  # each answer, as the running cell found it
        self._failed: dict[str, BaseException] = {}  # what kept a cell from setting it
        shell = get_ipython()
        if shell is not None and shell.user_ns is self._namespace:
            shell.events.register("pre_run_cell", self._note_answers)
            shell.events.register("post_run_cell", self._note_failure)

    def add(self, name: str, title: str, check: Callable[[Any], object]) -> None:
        """Add a task of your own, or replace the task of this name.

        Parameters
        ----------
        name : str
            The name of the variable or function that the student must define.
        title : str
            What the table of progress calls the task.
        check : callable
            ``check(answer)`` raises AssertionError, with a hint, if the answer is
            wrong. The functions of `labhelpers.checks` do that.

        Examples
        --------
        >>> def check_half(answer):
        ...     assert answer(8) == 4, "Half of 8 is 4."
        >>> lab = Lab(namespace={"half": lambda x: x / 2})
        >>> lab.add("half", "Halve it", check_half)
        >>> lab.judge("half").outcome
        'Correct'
        """
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(
            name
        ):
            raise ValueError(
                f"name must be that of the student's variable or function, not {name!r}"
            )
        if not callable(check):
            raise TypeError(f"check must be a function, not {type(check).__name__}")
        self.tasks[name] = Task(name, title, check)
        self._judged.pop(name, None)

    def _note_answers(self, cell: Any) -> None:
        self._before = {name: self._namespace.get(name) for name in self.tasks}

    def _note_failure(self, result: Any) -> None:
        """Remember a task's cell that failed, as it leaves an older answer in place."""
        if result is None or result.info is None:
            return
        error = result.error_before_exec or result.error_in_exec
        for name, before in self._before.items():
            changed = self._namespace.get(name) is not before
            sets_it = rf"^\s*def\s+{name}\b|^{name}\s*=(?!=)"
            if changed or re.search(sets_it, result.info.raw_cell, re.MULTILINE):
                self._failed.pop(name, None)
                self._judged.pop(name, None)
                if error is not None and not changed:
                    self._failed[name] = error

    def judge(self, name: str) -> Verdict:
        """Return the verdict on the answer of this name, and display nothing."""
        if name not in self.tasks:
            known = ", ".join(f'"{name}"' for name in self.tasks)
            hint = f"Give the check a task's name, in quotation marks: {known}."
            return Verdict(NOT_ATTEMPTED, hint)
        if name in self._failed:
            return failed_cell(name, self._failed[name])
        verdict = self.tasks[name].judge(self._namespace)
        self._judged[name] = self._namespace.get(name), verdict.outcome
        return verdict

    def check(self, name: str) -> None:
        """Display the verdict on the answer of this name, and any figure of it."""
        verdict = self.judge(name if isinstance(name, str) else "")
        marked = re.sub("`(.+?)`", r"<code>\1</code>", html.escape(verdict.message))
        box = (
            f'<div role="status" class="tex2jax_ignore" style="padding: 0.4em 0.8em; '
            f'border-left: 5px solid {COLOURS[verdict.outcome]}; max-width: 56em">'
            f"<strong>{verdict.outcome}.</strong> {marked}</div>"
        )
        words = f"{verdict.outcome}. {verdict.message}".strip()
        display({"text/html": box, "text/plain": words}, raw=True)
        if verdict.exhibit is not None:
            _draw(verdict.exhibit)

    def progress(self) -> None:
        """Display which tasks are done, judging any answer changed since its check."""
        rows = []
        for number, (name, task) in enumerate(self.tasks.items(), 1):
            answer, outcome = self._judged.get(name, (None, None))
            if outcome is None or answer is not self._namespace.get(name):
                outcome = self.judge(name).outcome
            rows.append([f"{number}. {task.title}", outcome])
        done = sum(outcome == CORRECT for _, outcome in rows)
        print(f"You have done {done} of {len(rows)} tasks.")
        table(["task", "state"], rows)


@cache
def _tasks_of(lab: int | str) -> list[Task]:
    """Load a lab's checks from their file, which lies beside the labs."""
    stem = lab if lab == "start" else f"lab{lab}"
    file = course.folder() / "tasks" / f"{stem}.py"
    spec = spec_from_file_location(f"labhelpers.labs.tasks.{stem}", file)
    if not (file.is_file() and spec and spec.loader):
        raise ValueError(f"the course has no lab {lab!r}")
    sys.modules[spec.name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return [task for task in vars(module).values() if isinstance(task, Task)]


def _draw(exhibit: Exhibit) -> None:
    figure, ax = plt.subplots(figsize=(6.5, 2.6), layout="constrained")
    try:
        with warnings.catch_warnings(action="ignore"):
            exhibit.draw(ax)
            show(figure, exhibit.alt)
    except (ValueError, ArithmeticError):  # a wild answer, such as 1e308 everywhere
        print("Your result cannot be drawn.")
    finally:
        plt.close(figure)
