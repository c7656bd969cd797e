"""Share out a student's files among the notebooks of an assignment."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from labgrader.intake.archives import Entry
from labgrader.intake.candidates import is_notebook
from labgrader.intake.recognition import is_called, is_sibling, resemblance
from labgrader.source import notebooks
from labgrader.source.assignment import Assignment
from labgrader.source.source_notebook import SourceNotebook

# Browsers and course systems number a file whose name they have seen before.
_COPY_NUMBER = re.compile(r"(-\d+| ?\(\d+\))(?=\.\w+$)")


def for_this_assignment(assignment: Assignment, entries: list[Entry]) -> list[Entry]:
    """Leave out the ps2/ of a student's folder that holds ps1/ and ps2/."""
    return [
        entry
        for entry in entries
        if not (entry.parts[1:] and _is_another(assignment, entry.parts[0]))
    ]


def is_one_student(assignment: Assignment, entries: list[Entry]) -> bool:
    """Tell a student's folder by the assignment's own folder or notebooks in it."""
    names = {f"{source.name}.ipynb" for source in assignment.notebooks}
    paths = [e.parts for e in entries if e.parts[-1].endswith((".ipynb", ".zip"))]
    folders = (assignment.name, assignment.folder.name)
    if any(path[0] in folders and path[1:] and path[1] in names for path in paths):
        return True
    # Among a class's notebooks there may be a stray blank copy or two.
    count = sum(path[0] in names for path in paths)
    return count > max(len(paths) / 2, 1)


def _is_another(assignment: Assignment, folder: str) -> bool:
    """Tell whether a folder is named after another assignment of the course."""
    course, names = assignment.folder.parent, (assignment.name, assignment.folder.name)
    if folder in names:
        return False
    if course.name == "source" and (course / folder).is_dir():
        return True
    return any(is_sibling(folder, name) for name in names)


def share_out(
    assignment: Assignment, files: dict[str, bytes]
) -> dict[str, dict[str, bytes]]:
    """Give each source notebook the notebooks most like it, and every other file."""
    if len(assignment.notebooks) == 1:
        return {assignment.notebooks[0].name: files}
    owners = {
        name: _owner(assignment.notebooks, name, data)
        for name, data in files.items()
        if is_notebook(name, data)
    }
    return {
        source.name: {
            name: data
            for name, data in files.items()
            if owners.get(name, source.name) == source.name
        }
        for source in assignment.notebooks
    }


def replaced_files(given: dict[str, bytes], files: dict[str, bytes]) -> list[str]:
    """Name a student's files that are changed copies of the instructor's."""

    def versions(name: str) -> Iterable[list[bytes]]:
        base = PurePosixPath(name).name
        for ours, data in given.items():
            if PurePosixPath(ours).name in (base, _COPY_NUMBER.sub("", base)):
                yield data.rstrip().splitlines()  # editors change the ends of lines

    return [
        name
        for name, data in files.items()
        if (ours := list(versions(name))) and data.rstrip().splitlines() not in ours
    ]


def _owner(sources: list[SourceNotebook], name: str, data: bytes) -> str:
    """Go by what a notebook holds, and by its name where that leaves a doubt."""
    try:
        cells = notebooks.read(data).cells
    except ValueError:
        cells = []

    def evidence(source: SourceNotebook) -> tuple[float, bool]:
        # A name outweighs a few deleted cells, but not different questions.
        bonus = 0.25 * is_called(name, source.name)
        return resemblance(source, cells) + bonus, bool(source.questions)

    return max(sources, key=evidence).name
