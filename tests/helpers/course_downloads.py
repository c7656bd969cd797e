"""Take file names and an export to the upload, with no notebook run."""

import csv
import io
import tempfile
from pathlib import Path

import grading_class as gc

from labgrader.intake.submissions import collect
from labgrader.marks.totals import Grade
from labgrader.systems import gradebook, read_labels


def submissions(files):
    """Sort a download by student. `files` is names, or contents by name."""
    files = files if isinstance(files, dict) else dict.fromkeys(files, b"")
    with tempfile.TemporaryDirectory() as folder:
        path = gc.save(Path(folder, "all.zip"), gc.zipped(files))
        with collect(path, "hw1", lambda _: False, read_labels) as found:
            return found


def read(export, name="hw1", **options):
    data = export if isinstance(export, bytes) else export.encode()
    return gradebook.read(Path("export.csv"), data, name, **options)


def fill(export, scores, max_score=10, extra=None, **options):
    """Return the upload and its warnings, given a score for each downloaded file."""
    found = submissions(dict.fromkeys(scores, b"") | (extra or {})) if scores else []
    by_top = {name.split("/")[0]: score for name, score in scores.items()}
    grades = [
        Grade(s.student, s.name, next(by_top[f] for f in s.sender.files if f in by_top))
        for s in found
    ]
    senders = {s.student: s.sender for s in found}
    return read(export, **options).fill(grades, senders, max_score)


def filled(export, scores, **options):
    """Return the upload's scores by the text of its id column, and its warnings."""
    upload, warnings = fill(export, scores, **options)
    book = read(export, **{k: v for k, v in options.items() if k in ("name", "column")})
    text = io.StringIO(upload.decode("utf-8-sig"), newline="")
    rows = csv.DictReader(text, delimiter=book.sheet.style.delimiter)
    own = book.roster.header[book.roster.columns.id]
    cells = {row[own]: row[book.title] for row in rows if row[own] and row[book.title]}
    return cells, "\n".join(warnings)
