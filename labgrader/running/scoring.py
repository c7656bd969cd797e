"""Score a test cell by nbgrader's rules, but for those that give unfair marks."""

import re
from typing import Any, NamedTuple

from labgrader.running.execution import Run

_NUMPY_WRAPPER = re.compile(r"(?:np\.\w+|array)\(\[?([^,\[\]]+)\]?(?:, dtype=\w+)?\)")
# What a failure looks like as a cell's result, by NumPy, doctest, pytest and unittest.
_FALSE = re.compile(
    r"(np\.)?False_?|array\([^()]*False[^()]*\)|TestResults\(failed=[1-9].*"
    r"|<ExitCode\.(?!OK).*|<unittest\..*(errors|failures)=[1-9].*"
)
_UNITTEST_FAILED = re.compile(r"^Ran \d+ tests? in .*\n\nFAILED \(", re.M)
_UNITTEST_PASSED = re.compile(
    r"^(?:[.sx]+\n|(?:\w+ \([\w.]+\)\n)?.* \.\.\. (?:ok|skipped.*)\n)*\n?"
    r"-{70}\nRan [1-9]\d* tests? in .*\n\nOK.*$",
    re.M,
)
# The kernel prints its own warnings on stdout; these are those of its children.
_WARNING = re.compile(
    r"^(.*:\d+: \w*Warning: .*(\n  .*)?|Matplotlib is building the font cache.*)$", re.M
)
_ESCAPE_CODE = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


class Score(NamedTuple):
    """A mark, a hint unless the test passed, and why the mark may be unfair."""

    mark: float
    hint: str = ""
    doubt: str = ""


def score(run: Run, points: float) -> Score:
    """Score a test cell.

    Raises ValueError if the cell ends in a number that cannot be its mark.
    """
    if run.stopped:
        return Score(0.0, f"Stopped: your code {run.stopped}.")
    if errors := [o for o in run.outputs if o.output_type == "error"]:
        return Score(0.0, describe(errors[0]))
    if failure := _failure_on_stderr(run):
        return failure
    results = [o for o in run.outputs if o.output_type == "execute_result"]
    text = results[0].data["text/plain"].strip() if results else ""
    if _FALSE.fullmatch(text):
        return Score(0.0, "The check did not pass.")
    mark = _partial_credit(text, points)
    if mark == points:
        return Score(points)
    hint = "Only part of the check passed." if mark else "The check did not pass."
    return Score(mark, hint)


def _failure_on_stderr(run: Run) -> Score | None:
    """Give 0 for text on stderr, as nbgrader does, unless it is surely harmless."""
    streams = (o.text for o in run.outputs if o.get("name") == "stderr")
    text = plain("".join(streams)).replace("\r\n", "\n")
    if _UNITTEST_FAILED.search(text):
        cause = re.search(r"^\w*(Error|Exception)\b.*", text, re.M)
        return Score(0.0, cause[0] if cause else "The check did not pass.")
    rest = _UNITTEST_PASSED.sub("", _WARNING.sub("", text)).strip()
    if not rest:
        return None
    last = rest.splitlines()[-1].strip()[:200]
    return Score(
        0.0,
        f"This was written to stderr during the check, which counts as failing: {last}",
        f"got 0 for writing to stderr, which may be harmless: {last}",
    )


def describe(error: Any) -> str:
    """Put an error into words. A traceback would quote the hidden tests."""
    message = plain(error.evalue).strip()
    if error.ename == "AssertionError":
        return message or "The check did not pass."
    if error.ename == "NotImplementedError" and not message:
        return "Not answered: the placeholder is still there."
    if error.ename == "StdinNotImplementedError":
        return "input() cannot be answered during grading."
    return f"{error.ename}: {message}".rstrip(": ")


def plain(text: str) -> str:
    """Remove terminal colours."""
    return _ESCAPE_CODE.sub("", text)


def _partial_credit(text: str, points: float) -> float:
    """Read a test's result as its mark. One that is no number earns all the points."""
    wrapped = _NUMPY_WRAPPER.fullmatch(text)
    text = wrapped[1] if wrapped else text
    try:
        value = round(float(text), 9)
    except ValueError:
        return points
    if points and not 0 <= value <= round(points, 9):
        raise ValueError(f"ends in {text}, which is no mark from 0 to {points:g}")
    return value if 0 <= value < round(points, 9) else points
