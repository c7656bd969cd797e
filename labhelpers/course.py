"""Where the course's labs and their checks are: in a wheel, or in a clone."""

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
