"""Record a student's working: the values that each expression in their code takes.

The cell is compiled again with a note-taker around every expression, and its functions
use that code for one call. This is done only to explain an answer that has failed.
"""

import ast
import gc
import inspect
import linecache
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from numbers import Real
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks.running import OVERFLOW, UNDERFLOW, isolated
from labhelpers.checks.watchdog import watched
from labhelpers.checks.words import joined, say

SECONDS = 3.0  # for one call
MOST_NUMBERS = 20_000_000  # in the arrays of one call
_LEAVES = ast.Name | ast.Constant | ast.Attribute | ast.Subscript
_NOTED = _LEAVES | ast.BinOp | ast.UnaryOp | ast.Call


class Step(NamedTuple):
    """An expression, and all of the numbers that it gave, in order."""

    text: str
    values: Array
    node: ast.expr


def is_formula(text: str) -> bool:
    """Tell an expression that works something out from a lone name or number."""
    return not re.fullmatch(r"-?[\w.]+", text)


class _Wrapper(ast.NodeTransformer):
    def __init__(self) -> None:
        self.nodes: list[tuple[str, ast.expr]] = []

    def visit(self, node: Any) -> Any:
        if isinstance(node, ast.JoinedStr | ast.pattern):
            return node
        if isinstance(node, ast.FunctionDef):  # note the arguments, used or not
            given = [ast.Name(arg.arg, ast.Load()) for arg in node.args.args]
            node.body[:0] = [ast.Expr(name) for name in given]
            ast.fix_missing_locations(node)
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            name = ast.Name(node.targets[0].id, ast.Load())  # and likewise a variable
            return [
                self.generic_visit(node),
                self.visit(ast.copy_location(ast.Expr(name), node)),
            ]
        is_read = isinstance(getattr(node, "ctx", ast.Load()), ast.Load)
        if not (is_read and isinstance(node, _NOTED)):
            return self.generic_visit(node)
        number = ast.Constant(len(self.nodes))
        self.nodes.append((ast.unparse(node), node))
        arguments: list[Any] = [number, self.generic_visit(node)]
        call = ast.Call(ast.Name("__note__", ast.Load()), arguments, [])
        return ast.copy_location(call, node)


def _within(code: CodeType) -> Iterator[CodeType]:
    for inner in filter(inspect.iscode, code.co_consts):
        yield inner
        yield from _within(inner)


class Recorder:
    """Records the cell that holds this function or frame, if its text can be found."""

    def __init__(self, place: Any) -> None:
        self._twins: dict[FunctionType, CodeType] = {}
        self._wrapper = _Wrapper()
        self.result: Any = None
        code: Any = getattr(place, "f_code", getattr(place, "__code__", None))
        self.arguments = code.co_varnames[: code.co_argcount] if code else ()
        self._space = getattr(place, "f_globals", getattr(place, "__globals__", {}))
        if self._space.get("__name__", "").startswith("labhelpers."):
            return
        with suppress(AssertionError, AttributeError, SyntaxError):
            file = code.co_filename
            tree = self._wrapper.visit(ast.parse("".join(linecache.getlines(file))))
            with isolated(place):  # the compiler may warn
                module = compile(ast.fix_missing_locations(tree), file, "exec")
            codes = list(_within(module))
            for function in filter(inspect.isfunction, gc.get_referrers(self._space)):
                twins = [c for c in codes if _key(c) == _key(function.__code__)]
                if len(twins) == 1:
                    self._twins[function] = twins[0]

    def steps(
        self, action: Callable[[], Any], instead: Mapping[str, Any] | None = None
    ) -> list[Step]:
        """List what an action works out, in order. Its own value becomes `result`.

        The expressions in `instead` are given those values in place of their own.
        """
        nodes, room, chosen = self._wrapper.nodes, MOST_NUMBERS, instead or {}
        notes: dict[int, list[Any]] = {}
        empty: dict[int, list[Any]] = {}  # these come last

        def note(i: int, value: Any) -> Any:
            nonlocal room
            value = chosen.get(nodes[i][0], value)
            if isinstance(value, float | int | np.integer):
                notes.setdefault(i, []).append(value)
            elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
                if (room := room - value.size) < 0:
                    raise MemoryError
                (notes if value.size else empty).setdefault(i, []).append(
                    value.flatten()
                )
            return value

        self.result = None
        if not self._twins:
            return []
        with suppress(AssertionError), ExitStack() as undo:
            self._space["__note__"] = note
            undo.callback(self._space.pop, "__note__")
            for function, twin in self._twins.items():
                undo.callback(setattr, function, "__code__", function.__code__)
                function.__code__ = twin
            undo.enter_context(isolated(function))
            with watched(self._space, SECONDS):
                self.result = action()
            return [
                Step(nodes[i][0], _flat(values), nodes[i][1])
                for i, values in (notes | empty | notes).items()
            ]
        return []


def _key(code: CodeType) -> tuple[Any, ...]:
    return code.co_filename, code.co_firstlineno, code.co_name, code.co_freevars


def _flat(values: list[Any]) -> Array:
    is_plain = all(isinstance(value, Real) for value in values)
    return np.asarray(values if is_plain else np.hstack(values), dtype=float)


def side_by_side(runs: list[list[Step]]) -> dict[str, Array]:
    """Return the first number of each expression that all of these runs have."""
    rows = [{s.text: s.values[0] for s in run[::-1] if s.values.size} for run in runs]
    return {
        step.text: np.array([row[step.text] for row in rows])
        for step in (runs[0] if runs else [])
        if all(step.text in row for row in rows)
    }


def first_not_finite(steps: list[Step]) -> str:
    """Quote the first formula that was nan or infinite, and say what it was given."""
    for i, step in enumerate(steps):
        wild = np.flatnonzero(~np.isfinite(step.values))
        if not (wild.size and is_formula(step.text)):
            continue
        inside = _below(step.node)
        deeper = {n for s in steps if s.node in inside for n in _below(s.node)}
        given = {
            s.text: s.values[wild[0] % s.values.size]
            for s in steps
            if s.node in inside - deeper
            and s.values.size in (1, step.values.size)
            and not isinstance(s.node, ast.Constant)
        }
        if not np.isfinite(list(given.values())).all():
            continue
        facts = " and ".join(f"`{text}` is {say(v)}" for text, v in given.items())
        seen = f"`{step.text}` is {say(step.values[wild[0]])}"
        return joined(
            f"The trouble starts where {seen}{', because ' * bool(facts)}{facts}.",
            _why_wild(step, list(given.values()), steps[:i]),
        )
    return ""


def _below(node: ast.AST) -> set[ast.AST]:
    return set(ast.walk(node)) - {node}


def _why_wild(step: Step, given: list[float], earlier: list[Step]) -> str:
    if 0 in given:
        worked = [s for s in earlier if not isinstance(s.node, ast.Constant)]
        # The first zero that was worked out, and not typed, shows whether it is a loss.
        first = next((s for s in worked if not s.values.any()), None)
        return UNDERFLOW if first and has_vanished(first) else ""
    return OVERFLOW if np.isinf(step.values).any() else ""


def has_vanished(step: Step) -> bool:
    """Tell whether a step is a density, an exponential or a power that came to 0."""
    is_power = isinstance(getattr(step.node, "op", None), ast.Pow)
    is_density = bool(re.match(r"[\w.]*(exp|pdf|pmf|sf)\(", step.text))
    return (is_power or is_density) and not step.values.any()
