"""Make a student's copy of a lab from its solved source."""

import ast
import json
import re
import textwrap
from pathlib import Path
from typing import Any

SOLUTION = re.compile(
    r"^( *)### BEGIN SOLUTION\n(.*?)\n *### END SOLUTION", re.M | re.S
)
MARKER = re.compile(r"^ *### (BEGIN|END) SOLUTION\n?", re.M)
ANSWER = "<summary>Answer</summary>\n"


def student_copy(source: Path) -> bytes:
    """Return the notebook with no outputs, and a gap in place of each task's answer.

    The answer's code moves into the folded answer below the task's check.
    """
    try:
        notebook = json.loads(source.read_bytes())
        cells = notebook["cells"]
        for place, cell in enumerate(cells):
            if cell["cell_type"] != "code":
                continue
            cell.update(outputs=[], execution_count=None)
            tags = cell["metadata"].get("tags", [])
            if "nbval-check-output" in tags:  # nothing is stored to compare with
                tags.remove("nbval-check-output")
            if "your-turn" in tags or MARKER.search("".join(cell["source"])):
                _open_task(cell, cells[place + 1 :])
    except (ValueError, LookupError, TypeError, SyntaxError) as error:
        raise ValueError(f"cannot make a student's copy of {source}: {error}") from None
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def _open_task(cell: dict[str, Any], below: list[dict[str, Any]]) -> None:
    solved = "".join(cell["source"])
    fold = "".join(below[1]["source"]) if len(below) > 1 else ""
    stub = SOLUTION.sub(_gap, solved)
    if stub == solved or MARKER.search(stub) or ANSWER not in fold:
        raise ValueError(
            f"the task that begins {solved[:40]!r} needs both solution markers, then "
            "a check, and then a cell with a folded Answer"
        )
    code = f"\n```python\n{MARKER.sub('', solved).rstrip()}\n```\n"
    cell["source"] = stub.splitlines(keepends=True)
    below[1]["source"] = fold.replace(ANSWER, ANSWER + code).splitlines(keepends=True)


def _gap(solution: re.Match[str]) -> str:
    """Keep only the start of a solution's last statement: `name =` or `return`."""
    indent, last = solution[1], ast.parse(textwrap.dedent(solution[2])).body[-1]
    start = "return"
    if isinstance(last, ast.Assign):
        start = f"{ast.unparse(last.targets[0]).strip('()')} ="
    return f"{indent}{start} ...  # replace the dots with your code"
