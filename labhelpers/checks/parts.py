"""Find f and g among the parts of a student's formula, to tell which of them is wrong.

After a run in which every candidate was the same x, the function's variables are still
there. Each expression in it is worked out from them, at several such x.
"""

import ast
import linecache
from collections.abc import Iterable, Sequence
from contextlib import suppress
from types import FrameType
from typing import Any

import numpy as np

from labhelpers.arguments import Array

_ACTIONS = {"rng", "propose", "rvs", "append", "extend", "pop", "sort", "print", "open"}
PROPOSAL = "proposal's density"


class Parts:
    """The expressions in a function, beside the logs of f and g at the same points.

    The points are at these `places` of the arrays in each frame. `name` is what the
    question calls f. If the function's source is out of reach, nothing is said.
    """

    def __init__(
        self,
        frames: Iterable[FrameType],
        log_f: Array,
        log_g: Array,
        name: str,
        places: Any = (0,),
    ) -> None:
        self.values: dict[str, Array] = {}
        if len(log_f) > 3:
            with suppress(Exception):
                self._evaluate(list(frames), places)
        self.name, self.is_flat = name, bool(self.values) and np.ptp(log_g) < 1e-9
        self.f, self.g = self.like(log_f), self.like(log_g)

    def _evaluate(self, frames: Sequence[FrameType], places: Any) -> None:
        code = frames[0].f_code
        nodes = list(ast.walk(ast.parse("".join(linecache.getlines(code.co_filename)))))
        lines = {line for *_, line in code.co_lines() if line}
        scopes = [frame.f_globals | frame.f_locals for frame in frames]
        nodes += [ast.Name(name, lineno=min(lines)) for name in frames[0].f_locals]
        # The base of a power can look like a log density by chance, as in (1 - x)**2.
        bases = {
            n.left
            for n in nodes
            if isinstance(n, ast.BinOp) and isinstance(n.op, ast.Pow)
        }
        for node in nodes:
            if (
                isinstance(node, ast.expr)
                and node.lineno in lines
                and node not in bases
            ):
                used = {
                    getattr(n, "id", getattr(n, "attr", "")) for n in ast.walk(node)
                }
                if used.isdisjoint({*_ACTIONS, code.co_name}):
                    with suppress(Exception):
                        text = ast.unparse(node)
                        row = [
                            np.take(eval(text, dict(each)), places, mode="clip")
                            for each in scopes
                        ]
                        self.values[text] = np.concatenate(row).astype(float)

    def like(self, log_shape: Array) -> dict[str, bool]:
        """Find the expressions of this shape, or their logs. Tell which are exact."""
        return {
            text: bool(abs(gap[0]) < 1e-4)
            for text, value in self.values.items()
            for gap in (np.log(abs(value)) - log_shape, value - log_shape)
            if np.ptp(gap) < 1e-4 * np.ptp(log_shape)
        }

    def holds(self, log_number: float) -> bool:
        """Tell whether some expression is this number, or its log."""
        fixed = np.array([row[0] for row in self.values.values() if np.ptp(row) == 0])
        return bool((np.abs(np.r_[np.log(fixed), fixed] - log_number) < 1e-4).any())

    def wrong_shape(self) -> str:
        """Say which of f and g has the wrong shape, if just one has."""
        if not self.f and (self.g or self.is_flat):
            right = "is flat" if self.is_flat else "has the right shape"
            wrong = f"your formula for the {self.name} is wrong"
            return f"The {PROPOSAL} {right}, but {wrong}."
        if self.f and not (self.g or self.is_flat):
            wrong = f"your formula for the {PROPOSAL} does not match the proposal"
            return f"The {self.name} has the right shape, but {wrong}."
        return ""

    def wrong_constant(self) -> str:
        """Say which of f and g has a wrong constant factor, if just one has."""
        if not (self.f and self.g) or any(self.f.values()) == any(self.g.values()):
            return ""
        name = PROPOSAL if any(self.f.values()) else self.name
        return (
            f"Your {name} has the right shape, but the wrong size. Look at the "
            "constants around it, and at any shift of x."
        )
