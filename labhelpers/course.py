"""Where the course's labs and their checks are: in a wheel, or in a clone."""

import json
from itertools import pairwise
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_LAB = "[0-9][0-9]_*.ipynb"
START = "start.ipynb"


def folder() -> Path:
    """Return the folder that holds the labs, the start page and ``tasks/``."""
    for place in (_PACKAGE / "labs", _PACKAGE.parent / "notebooks"):
        if any(place.glob(_LAB)):
            return place
    raise FileNotFoundError(f"no labs came with {_PACKAGE}: reinstall labhelpers")


def sources() -> list[Path]:
    """Return the solved labs in order, and then the start page."""
    return [*sorted(folder().glob(_LAB)), folder() / START]


def model_answer(lab: int | str | None, task: str) -> str:
    """Return the solved cell of a lab's task, or "" if the lab has no such task."""
    for path in folder().glob(f"0{lab}_*.ipynb"):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        for code, check in pairwise("".join(cell["source"]) for cell in cells):
            if check == f'lab.check("{task}")':
                return code
    return ""
