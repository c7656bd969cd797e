"""Run a rebuilt notebook so that a cell that breaks costs that cell alone."""

import ast
import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from labgrader.running.kernel import Kernel

_INSTALL = re.compile(
    r"^([ \t]*)(?:[%!][^\n#]*?\b)?(?:pip3?|conda|mamba|apt|apt-get)[ \t]+"
    r"(?:-\S+[ \t]+)*(?:un)?install\b(?:.*\\\n)*.*",
    re.M,
)


@dataclass(frozen=True)
class Run:
    """A cell's outputs in nbformat's form, and why it did not finish, if so."""

    outputs: list[Any]
    stopped: str | None


def without_installs(source: str) -> str:
    """Take out commands that would change the packages for the rest of the class."""
    return _INSTALL.sub(r"\1pass", source)


def run_cells(sources: list[str], kernel: Kernel) -> list[Run]:
    """Run code cells in order, replacing the kernel whenever it is lost."""

    async def run_and_close() -> list[Run]:
        try:
            return await _run_cells(sources, kernel)
        finally:
            await kernel.close()

    def in_new_loop() -> list[Run]:
        # ZeroMQ cannot use the default loop of Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            return runner.run(run_and_close())

    # The caller's thread has a loop running already if it belongs to a notebook.
    thread = ThreadPoolExecutor(1)
    try:
        return thread.submit(in_new_loop).result()
    finally:
        thread.shutdown(wait=False)


async def _run_cells(sources: list[str], kernel: Kernel) -> list[Run]:
    history: list[str] = []  # what brings a new kernel to the present state

    runs: list[Run] = []
    for source in sources:
        while not kernel.alive and not kernel.out_of_time:
            await kernel.start()
            for index, earlier in enumerate(history):
                await kernel.run(earlier)
                if not kernel.alive:
                    del history[index]
                    break
        runs.append(Run(*await kernel.run(source)))
        history.append(_definitions(source) if runs[-1].stopped else source)
    return runs


def _definitions(source: str) -> str:
    """Keep of a cell that broke what later questions may need, and cannot hang."""

    def is_safe(node: ast.stmt) -> bool:
        if isinstance(node, ast.Assign):
            return not any(isinstance(part, ast.Call) for part in ast.walk(node))
        kinds = (ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef)
        return isinstance(node, kinds)

    try:
        body = ast.parse(re.sub(r"^[%!].*", "", source, flags=re.M)).body
        return "\n".join(ast.unparse(node) for node in body if is_safe(node))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return ""
