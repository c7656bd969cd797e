"""Look for one small edit of a failed answer that makes its check pass.

An edit may loop for ever or ask for all of the memory. So it runs with a guard in each
loop and on each large argument, and on copies of the notebook's variables. On Linux the
whole search also has a process of its own, with hard limits.
"""

import ast
import copy
import inspect
import os
import re
import select
import signal
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import chain, islice, takewhile
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import psutil

from labhelpers.checks import exhibits
from labhelpers.checks.edits import (
    HERE,
    OTHER,
    SWAPS,
    Edit,
    comparisons,
    edits,
    operators_on,
)
from labhelpers.checks.grafts import grafts
from labhelpers.checks.running import is_bottomless, isolated
from labhelpers.checks.watchdog import (
    Stop,
    hurried,
    longest_call,
    memory,
    setting,
    suspect,
)

SECONDS = 2.0  # of processor time, for one search
GRAFTING = 0.35  # the share of that time in which the place of the slip is sought
MOST_BYTES = 300 * 2**20
LARGE = 3_000_000  # no right answer needs a count or a length above this
FORKS = sys.platform == "linux"  # elsewhere a copy of the kernel is not safe to make


class Trials:
    """Runs versions of the code that sets one answer, and checks what they give."""

    def __init__(
        self,
        name: str,
        check: Callable[[Any], object],
        namespace: Mapping[str, Any],
        seconds: float,
    ) -> None:
        self.name, self.check, self.namespace = name, check, namespace
        self.end = time.process_time() + seconds
        self._process = psutil.Process()
        self._ceiling = self._process.memory_info().rss + MOST_BYTES
        self._next_look = 0.0

    def passes(self, source: str, changed: Mapping[str, Any] | None = None) -> bool:
        """Tell whether the code gives an answer that passes with nothing to note."""
        space = {"_guard": self._guard, "_small": _small, "_sized": _sized}
        space["_arange"] = _arange
        try:
            with warnings.catch_warnings(action="ignore"):  # about absurd edits
                tree = ast.fix_missing_locations(_Guards().visit(ast.parse(source)))
                code = compile(tree, "<edit>", "exec")
            outer = {**self.namespace, **(changed or {})}
            outer.pop(self.name, None)  # an edit must not build on the wrong answer
            self._copy(code, outer, space)
            with exhibits.collecting() as shown, isolated(FunctionType(code, space)):
                exec(code, space)
                self.check(space[self.name])
        except (AssertionError, SyntaxError):
            return False
        return not shown.note

    def _copy(
        self, code: CodeType, outer: dict[str, Any], space: dict[str, Any]
    ) -> None:
        """Give `space` its own copy of each variable that the code can reach."""
        for inner in filter(inspect.iscode, code.co_consts):
            self._copy(inner, outer, space)
        for name in (
            set(code.co_names) | {"__builtins__"}
        ) & outer.keys() - space.keys():
            space[name] = value = outer[name]
            if inspect.isfunction(value) and value.__globals__ is self.namespace:
                parts = copy.deepcopy(value.__defaults__), value.__closure__
                space[name] = FunctionType(value.__code__, space, name, *parts)
                space[name].__kwdefaults__ = value.__kwdefaults__
                self._copy(value.__code__, outer, space)
            elif not (name == "__builtins__" or hasattr(value, "rvs")):
                with suppress(Exception):  # a module, for one, cannot be copied
                    space[name] = copy.deepcopy(value)
        space.setdefault("np", np)

    def _guard(self) -> None:
        if time.monotonic() > self._next_look:  # the cheapest clock
            is_full = self._process.memory_info().rss > self._ceiling
            if is_full or time.process_time() > self.end:
                raise Stop("The search is over.")
            self._next_look = time.monotonic() + 0.002


def _small(value: Any) -> Any:
    if isinstance(value, float):
        return value
    is_large = isinstance(value, int | np.integer) and abs(int(value)) > LARGE
    if is_large or is_bottomless(value):
        raise Stop("An argument is too large.")
    return value


def _arange(*args: Any, **kwargs: Any) -> Any:
    start, stop, step = [*(0,) * (len(args) == 1), *args, kwargs.get("step", 1)][:3]
    _small(int((stop - start) / step))
    return np.arange(*args, **kwargs)


def _sized(left: Any, is_power: bool, right: Any) -> Any:
    """Multiply or raise to a power, unless Python would build something huge."""
    if is_power:
        if isinstance(left, int) and isinstance(right, int) and abs(right) > 1000:
            raise Stop("A power is too large.")
        return left**right
    for items, times in (left, right), (right, left):
        if isinstance(items, list | tuple | str):
            _small(min(len(items) * times, 10 * LARGE))
    return left * right


class _Guards(ast.NodeTransformer):
    def generic_visit(self, node: Any) -> Any:
        node = super().generic_visit(node)
        if isinstance(node, ast.While | ast.For | ast.FunctionDef):
            node.body.insert(0, ast.Expr(_call("_guard")))
        elif isinstance(node, ast.comprehension):
            node.ifs.insert(0, ast.UnaryOp(ast.Not(), _call("_guard")))
        elif isinstance(node, ast.ExceptHandler):  # it must not swallow a stop
            node.body.insert(0, ast.Expr(_call("_guard")))
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow | ast.Mult):
            is_power = ast.Constant(isinstance(node.op, ast.Pow))
            return _call("_sized", node.left, is_power, node.right)
        elif isinstance(node, ast.Attribute) and node.attr == "arange":
            return ast.Name("_arange", ast.Load())
        elif isinstance(node, ast.keyword) and node.arg:
            node.value = _call("_small", node.value)
        elif isinstance(node, ast.Call):
            node.args = [
                arg if isinstance(arg, ast.Starred) else _call("_small", arg)
                for arg in node.args
            ]
        return node


def _call(name: str, *args: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(args), [])


def needed_for(name: str, cell: str) -> str:
    """Blank out the lines of a cell that the answer does not depend on."""
    lines = ["" if line.startswith(("%", "!")) else line for line in cell.split("\n")]
    statements = ast.parse("\n".join(lines)).body
    needed, kept = {name}, set[int]()
    for statement in statements[::-1] * 2:  # a helper may stand below the answer
        names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            sets = {statement.name}
        else:
            sets = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        if sets & needed:
            needed |= {node.id for node in names}
            kept |= set(range(statement.lineno - 1, statement.end_lineno or 0))
    return "\n".join(line * (i in kept) for i, line in enumerate(lines))


def find_repair(
    name: str,
    check: Callable[[Any], object],
    cell: str,
    namespace: Mapping[str, Any],
    earlier: Mapping[str, Any],
    model: str = "",
) -> str:
    """Name the place and the kind of a slip whose repair passes the check, or give "".

    `cell` is the code that set the answer, and `earlier` has the first value of each
    variable in the notebook. `model` is a right answer, which guides the search.
    """
    try:
        source = needed_for(name, cell)
    except SyntaxError:
        return ""
    if not source.strip():
        return ""

    @isolated(check)
    @setting(hurried, True)
    @setting(longest_call, 0.5)
    def search() -> str:
        trials = Trials(name, check, namespace, SECONDS)
        if trials.passes(source):
            return ""
        for old in sorted(earlier.keys() & set(re.findall(r"\w+", source)) - {name}):
            is_changed = earlier[old] is not namespace.get(old)
            if is_changed and trials.passes(source, {old: earlier[old]}):
                return (
                    f"Your code is right, but other work has changed `{old}`. Run the "
                    "cell that first set it, and then this task again."
                )
        found = _locate(trials, source, model)
        suspects = [ast.unparse(each.node) for each in found[:1]]
        ranked = edits(source, suspects or memory.get({}).get(suspect, ()))
        if found:  # an edit that makes the same code as a graft is sure to pass
            shape = _shape(found[0].source)
            near = list(islice(ranked, 150))
            same = [each for each in near if _shape(each.source) == shape]
            # But a graft may merely force a test whose sign is the real slip.
            ranked = chain(comparisons(source, found[0].line), same, near, ranked)
        untried = takewhile(lambda _: time.process_time() < trials.end, ranked)
        passing = (each for each in untried if trials.passes(each.source))
        edit = next(chain(passing, found[::-1]), None)
        if edit and found and edit.slip == HERE:
            edit = found[-1]
        if edit is None:
            return ""
        slip = edit.slip
        if slip.endswith(SWAPS):  # by symmetry, another function may do as well
            rivals = (each for each in islice(untried, 60) if OTHER in each.slip)
            if rival := next((e for e in rivals if trials.passes(e.source)), None):
                slip = f"{slip[:-1]}, or {rival.slip}"
        for rival in operators_on(source, edit.line):  # the variable may be right
            if slip != HERE and trials.passes(rival.source):
                return (
                    f"Line {edit.line} does not fit line {rival.line}. Change either "
                    f"`{edit.quote}` or the operator in `{rival.quote}`."
                )
        return f"Look at `{edit.quote}` in line {edit.line}. {slip}"

    return _in_own_process(search) if FORKS else search()


def _shape(source: str) -> str:
    return ast.dump(ast.parse(source))


def _locate(trials: Trials, source: str, model: str) -> list[Edit]:
    """Return grafts that pass, each of which lies within the one before."""
    end, found = time.process_time() + SECONDS * GRAFTING, list[Edit]()
    for edit in grafts(source, model):
        if time.process_time() > end:
            break
        is_inside = not found or edit.node in list(ast.walk(found[-1].node))[1:]
        if is_inside and trials.passes(edit.source):
            found.append(edit)
    return found


def _in_own_process(search: Callable[[], str]) -> str:
    """Search in a copy of this process. If that is stopped, nothing was found."""
    assert sys.platform == "linux"
    import resource

    reader, writer = os.pipe()
    with open(reader, "rb") as result, open(writer, "wb", buffering=0) as sender:
        try:
            with warnings.catch_warnings(action="ignore"):  # about the kernel's threads
                child = os.fork()
        except OSError:
            return ""
        if not child:
            try:
                room = psutil.Process().memory_info().vms + 3 * MOST_BYTES
                with suppress(ValueError):  # the limit is lower already
                    resource.setrlimit(resource.RLIMIT_AS, (room, room))
                signal.setitimer(signal.ITIMER_PROF, SECONDS + 0.2)
                sender.write(search().encode())
            finally:
                os._exit(0)
        sender.close()
        try:
            is_over = select.select([result], [], [], 30 * SECONDS)[0]
            return result.read().decode() if is_over else ""
        finally:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
