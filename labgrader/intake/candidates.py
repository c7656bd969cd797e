"""Read the notebooks that a student handed in, as answers to one source notebook."""

from dataclasses import dataclass
from pathlib import PurePosixPath

from labgrader.intake.rebuild import Rebuilt, rebuild
from labgrader.intake.recognition import (
    AnotherNotebookError,
    is_called,
    recognise,
)
from labgrader.source import notebooks
from labgrader.source.source_notebook import SourceNotebook, cells_digest
from labgrader.storage import digest

_DOCUMENTS = (
    ".pdf",
    ".doc",
    ".docx",
    ".odt",
    ".html",
    ".jpg",
    ".jpeg",
    ".png",
    ".heic",
)


@dataclass
class Candidate:
    """A readable notebook, with the files that lay beside it."""

    file: str
    work: Rebuilt
    recognised: bool
    order: int
    text: str
    files: dict[str, bytes]
    another: bool  # it answers some other source notebook


def read_candidates(
    assignment: SourceNotebook, files: dict[str, bytes], order: dict[str, int]
) -> tuple[list[Candidate], list[str]]:
    """Return the readable notebooks among the files, and the faults of the others."""
    candidates: list[Candidate] = []
    faults: list[str] = []
    strays: list[str] = []
    for name in sorted(files, key=lambda name: not is_called(name, assignment.name)):
        if is_notebook(name, files[name]):
            try:
                candidates.append(_read(assignment, name, files, order))
            except ValueError as error:
                is_stray = isinstance(error, AnotherNotebookError)
                (strays if is_stray else faults).append(f"{name} {error}")
    # Another homework does no harm beside the right one.
    if any(candidate.recognised for candidate in candidates):
        return [c for c in candidates if not c.another], faults
    return candidates, faults + strays


def is_notebook(name: str, data: bytes) -> bool:
    """Browsers and mail programs turn hw1.ipynb into hw1.ipynb.txt or hw1.json."""
    is_named = name.lower().endswith((".ipynb", ".ipynb.txt", ".ipynb.json"))
    return is_named or (b'"cells"' in data[:2000] and b'"cell_type"' in data)


def _read(
    assignment: SourceNotebook,
    name: str,
    files: dict[str, bytes],
    order: dict[str, int],
) -> Candidate:
    notebook = notebooks.read(files[name])
    verdict = recognise(assignment, name, notebook)
    beside = _files_beside(name, files, order)
    for cell in notebook.cells:
        notebooks.embed_pictures(cell, beside)
    work = rebuild(assignment, notebook.cells)
    question = f"{name} does not look like {assignment.name}: the wrong homework?"
    if not verdict.recognised:
        work.findings.problems.append(question)
    elif not verdict.certain:
        work.findings.doubts.append(question)
    attempt, text = order.get(name.split("/")[0], 0), cells_digest(notebook.cells)
    return Candidate(
        name, work, verdict.recognised, attempt, text, beside, verdict.another
    )


def _files_beside(
    notebook: str, files: dict[str, bytes], order: dict[str, int]
) -> dict[str, bytes]:
    """Key files by their path from the notebook; a later upload of a name wins."""

    def path(name: str) -> PurePosixPath:
        top, _, rest = name.partition("/")
        return PurePosixPath(rest if top in order else name)

    folder = path(notebook).parent
    return {
        str(path(name).relative_to(folder)): files[name]
        for name in sorted(files, key=lambda name: order.get(name.split("/")[0], 0))
        if folder in path(name).parents
    }


def point_to_documents(
    assignment: SourceNotebook, chosen: Candidate, files: dict[str, bytes]
) -> None:
    """Send a blank answer to the marker if it may be in another file."""
    given = set(assignment.files.values())
    documents = [
        f"{PurePosixPath(name).name} ({digest(data)[:6]})"
        for name, data in files.items()
        if name.lower().endswith(_DOCUMENTS) and data not in given
    ]
    for answer in chosen.work.written.values():
        if documents and not answer:
            text = f"Blank in the notebook. Also handed in: {', '.join(documents)}"
            answer.append(notebooks.Cell("raw", text))
