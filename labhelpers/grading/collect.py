"""Work out whose files are whose, in a folder or a course system's download."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from labhelpers.grading.archives import Entry, list_folder, list_zip

_MOODLE = re.compile(
    r"(?P<name>.+)_(?P<id>\d+)_assignsubmission_[a-z]+(?:_(?P<file>.*))?"
)
_BLACKBOARD = re.compile(
    r"(?P<head>.+?_.+?)_attempt_(?P<attempt>\d{4}(?:-\d\d){5})(?:_(?P<file>.+)|\.txt)"
)
_CANVAS = re.compile(
    r"(?P<name>.+?)_(?P<late>(?i:late)_)?(?P<id>[1-9]\d*)_"
    r"(?:(?P<attempt>[1-9]\d*)_|(?=(?:text|link)\.html$))(?P<file>.+)"
)
_RECEIPT = re.compile(r"[^:\n]+: *(?P<name>.+) \((?P<id>.+)\)")


@dataclass
class Submission:
    """One student's files. `attempts` numbers them where the system gives an order."""

    student: str
    name: str
    entries: list[Entry] = field(default_factory=list)
    attempts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@contextmanager
def collect(
    path: Path, assignment: str, skip: Callable[[Path], bool]
) -> Iterator[list[Submission]]:
    """Yield the submissions, sorted by student. Their files are read on demand."""
    if path.is_dir():
        yield _group(list(list_folder(path, skip)), assignment, path)
    elif not path.exists():
        raise FileNotFoundError(f"the submissions {path} do not exist")
    elif path.suffix.lower() == ".ipynb":
        entry = Entry((path.name,), lambda: path.open("rb"))
        yield _group([entry], assignment, path)
    else:
        try:
            archive = zipfile.ZipFile(path)
        except zipfile.BadZipFile:
            raise ValueError(
                f"{path} is not a folder or a complete zip: download it again"
            ) from None
        with archive:
            yield _group(list(list_zip(archive)), assignment, path)


def _group(entries: list[Entry], assignment: str, path: Path) -> list[Submission]:
    entries = _unwrap(entries, assignment)
    labels = _system_labels(entries, assignment)
    found: dict[str, Submission] = {}
    for entry in entries:
        top, *inside = entry.parts
        label = labels.get(top)
        if label is None:
            is_file = entry.open is not None and not inside
            student = Path(top).stem if is_file else top
            label = {"id": student, "name": student, "file": top if is_file else ""}
        submission = found.setdefault(
            label["id"], Submission(label["id"], label["name"])
        )
        if label.get("late"):
            submission.notes = ["handed in late"]
        parts = (*filter(None, [label.get("file")]), *inside)
        if entry.open is None or not parts:
            continue
        if attempt := label.get("attempt"):
            parts = (attempt, *parts)
            submission.attempts[attempt] = int(attempt.replace("-", ""))
        submission.entries.append(replace(entry, parts=parts))
    if not found:
        raise ValueError(f"there are no submissions in {path}")
    return sorted(found.values(), key=lambda submission: submission.student)


def _unwrap(entries: list[Entry], assignment: str) -> list[Entry]:
    """Step into a lone folder that holds the class, not one student's work."""
    tops = {entry.parts[0] for entry in entries}
    inner = [replace(e, parts=e.parts[1:]) for e in entries if e.parts[1:]]
    if len(tops) != 1 or not inner or _MOODLE.fullmatch(tops.pop()):
        return entries
    if (deeper := _unwrap(inner, assignment)) is not inner:
        return deeper
    holders = {
        entry.parts[0]
        for entry in inner
        if entry.parts[-1].lower().endswith((".ipynb", ".zip"))
    }
    is_class = len(holders) > 1 and f"{assignment}.ipynb" not in holders
    return inner if is_class or _system_labels(inner, assignment) else entries


def _system_labels(entries: list[Entry], assignment: str) -> dict[str, dict[str, str]]:
    """Read id, name, attempt and file from each top-level name that gives them."""
    labels: dict[str, dict[str, str]] = {}
    canvas_names: dict[str, set[str]] = defaultdict(set)
    for top in {entry.parts[0] for entry in entries}:
        match = _MOODLE.fullmatch(top) or _BLACKBOARD.fullmatch(top)
        if not match and (match := _CANVAS.fullmatch(top)):
            canvas_names[match["id"]].add(match["name"])
        if match:
            labels[top] = match.groupdict("")
    # Names such as hw1_2026_10_anna fit Canvas's pattern too, and share one "id".
    for top, label in list(labels.items()):
        names = canvas_names.get(label.get("id", ""), set())
        if len(names) > 1 or assignment in names:
            del labels[top]
    _split_blackboard_heads(labels, entries)
    return labels


def _split_blackboard_heads(
    labels: dict[str, dict[str, str]], entries: list[Entry]
) -> None:
    """Split <Title>_<username>, though both may hold underscores."""
    heads = [label["head"] for label in labels.values() if "head" in label]
    title = heads[0].rpartition("_")[0] if heads else ""
    while not all(head.startswith(f"{title}_") for head in heads) and title:
        title = title.rpartition("_")[0]
    names: dict[str, str] = {}
    for entry in entries:
        label = labels.get(entry.parts[0], {})
        if "head" in label and not label["file"] and (receipt := _receipt(entry)):
            suffix = f"_{receipt['id']}"
            if label["head"].endswith(suffix):
                title = label["head"].removesuffix(suffix)
                names[receipt["id"]] = receipt["name"]
    for label in labels.values():
        if head := label.get("head"):
            has_title = head.startswith(f"{title}_")
            user = head[len(title) + 1 :] if has_title else head.rpartition("_")[2]
            label.update(id=user, name=names.get(user, user))


def _receipt(entry: Entry) -> re.Match[str] | None:
    """Read "Name: Full Name (username)" from the text file beside each attempt."""
    if entry.open is None:
        return None
    try:
        with entry.open() as file:
            return _RECEIPT.match(file.read(500).decode("utf-8-sig", "replace"))
    except Exception:  # a damaged receipt costs only the student's full name
        return None
