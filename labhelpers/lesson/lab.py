"""A lab's tasks as the student meets them: a check for each, and a closing tally."""

import html
import inspect
import keyword
import linecache
import re
import sys
from collections.abc import Callable
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from typing import Any

from IPython.core.getipython import get_ipython

from labhelpers import course
from labhelpers.checks.repairs import find_repair
from labhelpers.checks.watchdog import memory, setting
from labhelpers.lesson.display import table
from labhelpers.lesson.player import play_folded
from labhelpers.lesson.verdicts import (
    CORRECT,
    NOT_ATTEMPTED,
    NOT_YET,
    Task,
    Verdict,
    failed_cell,
)
from labhelpers.plots.display import display
from labhelpers.waiting import searching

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
    edition : int, optional
        The edition of the lab that this notebook is. It decides which tasks `progress`
        lists, so that an older copy is not asked for tasks that it does not have.

    Examples
    --------
    >>> lab = Lab("start", {"square": lambda x: x + x})
    >>> lab.judge("square").outcome
    'Not yet'
    """

    def __init__(
        self,
        name: int | str | None = None,
        namespace: dict[str, Any] | None = None,
        *,
        edition: int = 1,
    ) -> None:
        tasks, editions = ([], {1: ""}) if name is None else _tasks_of(name)
        if edition not in editions:
            raise ValueError(
                f"this notebook is edition {edition!r} of its lab, and the installed "
                f"labhelpers has none after {max(editions)}. Install a newer one."
            )
        self._name = name
        self.tasks = {task.name: task for task in tasks}
        self._listed = {  # the tasks in this notebook, and whether each is optional
            word.strip("[]"): word.startswith("[") for word in editions[edition].split()
        }
        self._namespace = sys._getframe(1).f_globals if namespace is None else namespace
        self._judged: dict[str, tuple[Any, str]] = {}  # each answer, and its outcome
        self._before: dict[str, Any] = {}  # each answer, as the running cell found it
        self._failed: dict[str, BaseException] = {}  # what kept a cell from setting it
        self._cells: dict[str, str] = {}  # the code that last set each answer
        self._first: dict[str, Any] = {}  # the first value of each variable
        shell = get_ipython()
        if shell is not None and shell.user_ns is self._namespace:
            shell.events.register("pre_run_cell", self._note_answers)
            shell.events.register("post_run_cell", self._note_cell)

    def add(
        self,
        name: str,
        title: str,
        check: Callable[[Any], object],
        *,
        optional: bool = False,
    ) -> None:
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
        optional : bool, optional
            Whether `progress` counts the task among the optional ones.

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
        self._listed[name] = optional
        self._judged.pop(name, None)

    def _note_answers(self, cell: Any) -> None:
        self._before = {name: self._namespace.get(name) for name in self.tasks}

    def _note_cell(self, result: Any) -> None:
        """Remember a task's cell, and its error if it left an older answer in place."""
        if result is None or result.info is None:
            return
        error = result.error_before_exec or result.error_in_exec
        self._first = self._namespace | self._first
        for name, before in self._before.items():
            changed = self._namespace.get(name) is not before
            sets_it = rf"^\s*def\s+{name}\b|^{name}\s*=(?!=)"
            if changed or re.search(sets_it, result.info.raw_cell, re.MULTILINE):
                self._cells[name] = result.info.raw_cell
                self._failed.pop(name, None)
                self._judged.pop(name, None)
                if error is not None and not changed:
                    self._failed[name] = error

    def judge(self, name: str, cell: str | None = None) -> Verdict:
        """Return the verdict on the answer of this name, and display nothing.

        `cell` is the code that set the answer. A notebook keeps track of that itself.
        """
        with setting(memory, {}):
            return self._with_cause(name, self._observe(name), cell)

    @searching(show=False)
    def _observe(self, name: str) -> Verdict:
        if name not in self.tasks:
            known = ", ".join(f'"{name}"' for name in self.tasks)
            hint = f"Give the check a task's name, in quotation marks: {known}."
            return Verdict(NOT_ATTEMPTED, hint)
        if name in self._failed:
            return failed_cell(name, self._failed[name])
        verdict = self.tasks[name].judge(self._namespace)
        self._judged[name] = self._namespace.get(name), verdict.outcome
        return verdict

    @searching(show=False)
    def _with_cause(self, name: str, verdict: Verdict, cell: str | None) -> Verdict:
        if not verdict.is_open:
            return verdict.closed()
        cell, answer = cell or self._cells.get(name, ""), self._namespace.get(name)
        if not cell and inspect.isfunction(answer):
            cell = "".join(linecache.getlines(answer.__code__.co_filename))
        check = self.tasks[name].apply
        model = course.model_answer(self._name, name)
        return verdict.closed(
            find_repair(name, check, cell, self._namespace, self._first, model)
        )

    def check(self, name: str) -> None:
        """Display the verdict on the answer of this name, and any figure of it.

        The verdict appears at once. If a search then finds the slip, it is added.
        """
        name = name if isinstance(name, str) else ""
        with setting(memory, {}):
            verdict = self._observe(name)
            shown = display(_box(verdict), raw=True, display_id=verdict.is_open or None)
            if verdict.exhibit is not None:
                variable = self.tasks[name].variable
                verdict.exhibit.show(variable)
                if verdict.outcome == CORRECT and verdict.exhibit.run is not None:
                    play_folded(verdict.exhibit.run, variable or "x")
            final = self._with_cause(name, verdict, None)
        if final.message != verdict.message:
            (shown.update if shown else display)(_box(final), raw=True)

    def progress(self) -> None:
        """Display which tasks are done, judging any answer changed since its check."""
        rows: list[list[str]] = []
        done: dict[bool, list[bool]] = {False: [], True: []}
        for number, (name, optional) in enumerate(self._listed.items(), 1):
            answer, outcome = self._judged.get(name, (None, None))
            if outcome is None or answer is not self._namespace.get(name):
                outcome = self._observe(name).outcome
            title = self.tasks[name].title + " (optional)" * optional
            rows.append([f"{number}. {title}", outcome])
            done[optional].append(outcome == CORRECT)
        required, others = (f"{sum(part)} of {len(part)}" for part in done.values())
        if done[True]:
            print(f"You have done {required} required tasks, and {others} optional.")
        else:
            print(f"You have done {required} tasks.")
        table(["task", "state"], rows)


@cache
def _tasks_of(lab: int | str) -> tuple[list[Task], dict[int, str]]:
    """Load a lab's checks and editions from their file, which lies beside the labs."""
    stem = lab if lab == "start" else f"lab{lab}"
    file = course.folder() / "tasks" / f"{stem}.py"
    spec = spec_from_file_location(f"labhelpers.labs.tasks.{stem}", file)
    if not (file.is_file() and spec and spec.loader):
        raise ValueError(f"the course has no lab {lab!r}")
    sys.modules[spec.name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    tasks = [task for task in vars(module).values() if isinstance(task, Task)]
    only_edition = {1: " ".join(task.name for task in tasks)}
    return tasks, getattr(module, "EDITIONS", only_edition)


def _box(verdict: Verdict) -> dict[str, str]:
    marked = re.sub("`(.+?)`", r"<code>\1</code>", html.escape(verdict.message))
    box = (
        f'<div role="status" class="tex2jax_ignore" style="padding: 0.4em 0.8em; '
        f'border-left: 5px solid {COLOURS[verdict.outcome]}; max-width: 56em">'
        f"<strong>{verdict.outcome}.</strong> {marked}</div>"
    )
    return {
        "text/html": box,
        "text/plain": f"{verdict.outcome}. {verdict.message}".strip(),
    }
