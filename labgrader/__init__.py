"""Release nbgrader assignments and grade a whole class (the ``grading`` extra).

Read `batch.py` first: it takes a class through the folders below, each of which
imports only those before it: source, intake, running, marks, systems, pages.
`storage.py` serves them all, and `commands.py` is the command line.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from labgrader.batch import grade
    from labgrader.pages.update import Report
    from labgrader.source.student_copies import release

__all__ = ["Report", "grade", "release"]

_HOMES = {
    "Report": "pages.update",
    "grade": "batch",
    "release": "source.student_copies",
}


def __getattr__(name: str) -> Any:
    """Import a name on first use, so that ``--help`` works without nbgrader."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
