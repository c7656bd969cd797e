"""Work out whose files are whose, in a folder or a course system's download."""

import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from labgrader.intake.archives import Entry, list_folder, list_zip


@dataclass(frozen=True)
class Label:
    """What the name of a file or folder at the top of a download says of it."""

    id: str  # empty for a file of the course system's own, such as an index
    name: str
    file: str = ""  # the name that the student gave it; empty for a folder
    attempt: str = ""  # as the system writes it, if a download can hold several
    order: int = 0  # higher for a later attempt, and 0 if unknown
    file_id: str = ""
    late: bool = False
    system: str = ""  # empty for a plain file or folder


@dataclass(frozen=True)
class Sender:
    """A student or group as a download names them. `system` gives `id` its meaning."""

    system: str
    id: str
    name: str
    files: list[str]  # top-level names, the latest attempt's first
    file_ids: dict[str, str]  # those names, by the id that the system gave the file


# Labels the top-level names that a course system made, given the assignment's name.
ReadLabels = Callable[[list[Entry], str], dict[str, Label]]
# Tells that a folder with these contents is one student's, and holds no class.
IsOneStudent = Callable[[list[Entry]], bool]


@dataclass
class Submission:
    """One student's files. `attempts` numbers them where the system gives an order."""

    student: str
    name: str
    sender: Sender
    entries: list[Entry] = field(default_factory=list)
    attempts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@contextmanager
def collect(
    path: Path,
    assignment: str,
    skip: Callable[[Path], bool],
    read_labels: ReadLabels,
    is_one_student: IsOneStudent = lambda entries: False,
) -> Iterator[list[Submission]]:
    """Yield the submissions, sorted by student. Their files are read on demand."""

    def group(entries: list[Entry], name: str) -> list[Submission]:
        if is_one_student(entries):
            entries = [replace(e, parts=(name, *e.parts)) for e in entries]
        else:
            entries = _unwrap(entries, assignment, read_labels, is_one_student)
        return _group(entries, read_labels(entries, assignment), path)

    if path.is_dir():
        yield group(list(list_folder(path, skip)), path.resolve().name)
    elif not path.exists():
        raise FileNotFoundError(f"the submissions {path} do not exist")
    elif path.suffix.lower() == ".ipynb":
        entry = Entry((path.name,), lambda: path.open("rb"))
        yield group([entry], path.stem)
    else:
        try:
            archive = zipfile.ZipFile(path)
        except zipfile.BadZipFile:
            raise ValueError(
                f"{path} is not a folder or a complete zip: download it again"
            ) from None
        with archive:
            yield group(list(list_zip(archive)), path.stem)


def _group(
    entries: list[Entry], labels: dict[str, Label], path: Path
) -> list[Submission]:
    by_student: dict[str, list[tuple[Label, Entry]]] = defaultdict(list)
    for entry in entries:
        label = labels.get(entry.parts[0]) or _plain_label(entry)
        if label.id:
            by_student[label.id].append((label, entry))
    if not by_student:
        raise ValueError(f"there are no submissions in {path}")
    return [_submission(by_student[student]) for student in sorted(by_student)]


def _plain_label(entry: Entry) -> Label:
    top, *inside = entry.parts
    if entry.open is None or inside:
        return Label(top, top)
    return Label(Path(top).stem, Path(top).stem, top)


def _submission(labelled: list[tuple[Label, Entry]]) -> Submission:
    """Put one student's files under their own names, in a folder for each attempt."""
    labels = {entry.parts[0]: label for label, entry in labelled}
    tops = sorted(
        labels, key=lambda t: (not labels[t].system, -labels[t].order, len(t))
    )
    first = labels[tops[0]]
    file_ids = {label.file_id: top for top, label in labels.items() if label.file_id}
    sender = Sender(first.system, first.id, first.name, tops, file_ids)
    submission = Submission(first.id, first.name, sender)
    if any(label.late for label in labels.values()):
        submission.notes.append("handed in late")
    # One attempt that has no date could be the latest, so then none is.
    dated = all(label.order for label in labels.values())
    for label, entry in labelled:
        parts = (*filter(None, [label.file]), *entry.parts[1:])
        if entry.open is None or not parts:
            continue
        if label.attempt:
            parts = (label.attempt, *parts)
            submission.attempts[label.attempt] = label.order if dated else 0
        submission.entries.append(replace(entry, parts=parts))
    return submission


def _unwrap(
    entries: list[Entry],
    assignment: str,
    read_labels: ReadLabels,
    is_one_student: IsOneStudent,
) -> list[Entry]:
    """Step into a lone folder that holds the class, not one student's work."""
    tops = {entry.parts[0] for entry in entries}
    inner = [replace(e, parts=e.parts[1:]) for e in entries if e.parts[1:]]
    if len(tops) != 1 or not inner or is_one_student(inner):
        return entries
    if any(not label.file for label in read_labels(entries, assignment).values()):
        return entries
    deeper = _unwrap(inner, assignment, read_labels, is_one_student)
    if deeper is not inner:
        return deeper
    holders = {
        entry.parts[0]
        for entry in inner
        if entry.parts[-1].lower().endswith((".ipynb", ".zip"))
    }
    is_class = len(holders) > 1 and f"{assignment}.ipynb" not in holders
    return inner if is_class or read_labels(inner, assignment) else entries
