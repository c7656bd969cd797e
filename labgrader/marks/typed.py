"""The sheet that people type marks into. Here it is only read and added to.

A row is found by its key, not by its student and question, which a spreadsheet may
turn into numbers or dates. The key also names the version of the answer, so a mark
never passes to an answer that its marker has not seen.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from labgrader.marks import sheets
from labgrader.marks.sheets import as_number, as_text
from labgrader.source.assignment import Outline
from labgrader.storage import FORMAT, check_format, digest, locked, write

ADJUSTMENT = "(adjustment)"  # no grade id has brackets
COLUMNS = ["student", "name", "question", "max_mark", "mark", "comment", "key"]
# The marking page adds these, under names that no marker's own column will have.
PARTS, SAVE = "page_parts", "page_save"

_NEEDED = {"student", "question", "mark", "comment", "key"}
_KEY = re.compile(r"v(\d+)-(.*)")
_KEY_BODY = re.compile(r"([0-9a-f]{12})-([0-9a-f]{8})")
_KEY_IN_TEXT = re.compile(rf"v\d+-{_KEY_BODY.pattern}")


@dataclass(frozen=True)
class Mark:
    """What was typed in one row. A row added by hand has no version."""

    row: int
    value: float | None
    comment: str
    version: str | None
    parts: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    """A row that the sheet should have."""

    student: str
    name: str
    question: str
    points: float | None
    version: str

    @property
    def key(self) -> str:
        return f"v{FORMAT}-{_slot(self.student, self.question)}-{self.version}"


class Marks:
    """The checked contents of marks.csv, which need not exist yet.

    Given `data`, it is the sheet as it would be if the file held that.
    """

    def __init__(
        self,
        path: Path,
        assignment: Outline,
        students: Iterable[str],
        encoding: str | None,
        data: bytes | None = None,
    ) -> None:
        self.path, self.encoding, self.data = path, encoding, data
        self.warnings: list[str] = []
        self._typed: dict[tuple[str, str], list[Mark]] = {}
        # The cells of each row, by its key and then by its number.
        self._rows: dict[str, dict[int, dict[str, str]]] = defaultdict(dict)
        self._ranges = {q.id: (0.0, q.points) for q in assignment.questions}
        self._ranges[ADJUSTMENT] = (-assignment.max_score, assignment.max_score)
        self._students = set(students)
        self._slots = {
            _slot(s, q): (s, q) for s in self._students for q in self._ranges
        }
        self._sheet = self._read() if data is None else self._table(data)
        if self._sheet:
            self._parse(self._sheet)
        self.warnings += [
            f"{other} is not read: copy its marks into {path.name}, saved as CSV"
            for other in sorted(path.parent.glob("[!.~]*"))
            if other != path and _looks_like_marks(other)
        ]

    def get(self, student: str, question: str, version: str | None) -> Mark | None:
        """Return what was typed for this version of an answer.

        A row added by hand replaces the mark in the grader's own row, except that
        adjustments add up.
        """
        rows = [
            mark
            for mark in self._typed.get((student, question), [])
            if mark.version in (None, version)
        ]
        if not rows:
            return None
        comment = "\n".join(dict.fromkeys(m.comment for m in rows if m.comment))
        marked = [mark for mark in rows if mark.value is not None]
        if not marked:
            return replace(rows[0], comment=comment)
        by_hand = [mark for mark in marked if mark.version is None]
        keyed = [mark for mark in marked if mark.version is not None]
        if question == ADJUSTMENT:
            # Merging two markers' sheets repeats rows, which are not two adjustments.
            distinct = {(mark.value, mark.comment): mark for mark in keyed}.values()
            if any(mark.value for mark in keyed if mark not in distinct):
                self.warnings.append(
                    f"{self.path} rows {_numbers(keyed)} repeat an adjustment for "
                    f"{student}, which counts once: to count a row again, clear its key"
                )
            value = round(sum(mark.value or 0 for mark in [*by_hand, *distinct]), 6)
            return Mark(marked[-1].row, value, comment, version if keyed else None)
        if len({mark.value for mark in by_hand or keyed}) > 1:
            raise ValueError(
                f"{self.path} rows {_numbers(by_hand or keyed)} give {student} "
                f"different marks for {question}: keep one"
            )
        return replace((by_hand or keyed)[0], comment=comment)

    @property
    def marked_students(self) -> set[str]:
        return {student for student, _ in self._typed}

    def outdated(self, student: str, question: str, version: str | None) -> list[int]:
        """Return the rows that marked another version of this answer."""
        return [
            mark.row
            for mark in self._typed.get((student, question), [])
            if mark.value is not None and mark.version not in (None, version)
        ]

    def add_rows(self, requests: Iterable[Request]) -> None:
        """Append the missing rows, leaving every byte that is there as it is."""
        with locked(self.path):
            self._append(requests)

    def _append(self, requests: Iterable[Request]) -> None:
        sheet = self._read()  # again, in case it has just been saved
        header = column_names(sheet.header) if sheet else COLUMNS
        records = sheet.records() if sheet else []
        present = {cells[header.index("key")].lower() for _, cells in records}
        rows = []
        for request in requests:
            row = {
                "student": as_text(request.student),
                "name": as_text(request.name),
                "question": as_text(request.question),
                "max_mark": as_number(request.points),
                "key": request.key,
            }
            if row["key"] not in present:
                rows.append([row.get(column, "") for column in header])
        if sheet is None:
            write(self.path, sheets.Style().encode([COLUMNS, *rows]))
        elif rows:
            ended = sheet.data.decode(sheet.style.encoding).endswith(("\n", "\r"))
            new = sheet.style.encode(rows, start="" if ended else sheet.style.newline)
            try:
                write(self.path, sheet.data + new)
            except PermissionError as error:
                self.warnings.append(f"{len(rows)} new rows are not added yet: {error}")

    def _read(self) -> sheets.Sheet | None:
        return self._table(self.path.read_bytes()) if self.path.exists() else None

    def _table(self, data: bytes) -> sheets.Sheet:
        return sheets.parse(
            self.path,
            data,
            self.encoding,
            lambda row, _: all(column_names(row).count(name) == 1 for name in _NEEDED),
            f"a marking sheet, with one column each for {', '.join(sorted(_NEEDED))}",
        )

    def _parse(self, sheet: sheets.Sheet) -> None:
        header, faults, unused = column_names(sheet.header), [], []
        for number, cells in sheet.records():
            row = dict(zip(header, cells, strict=False))
            self._rows[row["key"].lower()][number] = row
            try:
                if any(cells[len(header) :]):
                    raise ValueError(
                        "has more cells than the header, so its mark is ambiguous: "
                        f"put quotes round a cell that holds {sheet.style.delimiter!r}"
                    )
                place, version = self._identify(row)
                if not (row["mark"] or row["comment"]):
                    continue
                if place is None:
                    unused.append(str(number))
                    continue
                value = sheet.number(row["mark"]) if row["mark"] else None
                low, high = self._ranges[place[1]]
                if value is not None and not low <= value <= high:
                    raise ValueError(
                        f"the mark {row['mark']} for {place[0]}, {place[1]} is out of "
                        f"range ({low:g} to {high:g})"
                    )
            except ValueError as error:
                faults.append(f"row {number}: {error}")
                continue
            if sheet.guessed_encoding and not row["comment"].isascii():
                self.warnings = [
                    f"{self.path} does not name its encoding and was read as Windows "
                    f"Western text. If row {number} should not say {row['comment']!r}, "
                    "save it as CSV UTF-8 or give --encoding"
                ]
            parts = read_parts(row.get(PARTS, ""), value)
            mark = Mark(number, value, sheets.from_text(row["comment"]), version, parts)
            self._typed.setdefault(place, []).append(mark)
        if faults:
            more = f"; and {len(faults) - 5} more" if faults[5:] else ""
            raise ValueError(f"{self.path} {'; '.join(faults[:5])}{more}")
        if unused:
            self.warnings.append(
                f"{self.path} has marks for a student or question that is not in this "
                f"run, which are kept but not used: row {', '.join(unused)}"
            )

    def _identify(
        self, row: dict[str, str]
    ) -> tuple[tuple[str, str] | None, str | None]:
        """Return a row's student and question, if in this run, and its version."""
        student, question = row["student"].removeprefix("'"), row["question"]
        if not row["key"]:
            if _slot(student, question) in self._slots:
                return (student, question), None
            # A note or a total under the table names no question.
            if question and (row["mark"] or row["comment"]):
                raise ValueError(
                    f"there is no student {student!r} with a question {question!r}. "
                    "Copy the student's id, and the question's heading, from grades.csv"
                )
            if row["mark"] and student in self._students:
                raise ValueError(f"the mark for {student} names no question")
            return None, None
        key = _KEY.fullmatch(row["key"].lower())
        if key:
            check_format(int(key[1]), "the key")
        body = _KEY_BODY.fullmatch(key[2]) if key else None
        if body is None:
            raise ValueError(f"the key {row['key']!r} was changed: restore or clear it")
        place = self._slots.get(body[1])
        if place and (
            student in self._students - {place[0]}
            or question in self._ranges.keys() - {place[1]}
        ):
            raise ValueError(
                f"its key belongs to {place[0]}, {place[1]}: clear the key of a copied "
                "row, and sort whole rows only"
            )
        return place, body[2]


def version_of(*parts: object) -> str:
    """Fingerprint an answer. Stored sheets depend on this never changing."""
    return digest(*parts)[:8]


def read_parts(text: str, mark: float | None) -> dict[str, float]:
    """Read `a=1 b=2.5`. The mark decides, so parts that do not add up to it lapse."""
    with suppress(ValueError):
        pairs = (word.split("=") for word in text.split())
        parts = {label: float(value) for label, value in pairs}
        added = sum(parts.values())
        if math.isfinite(added) and (mark is None or abs(added - mark) < 1e-6):
            return parts
    return {}


def _looks_like_marks(path: Path) -> bool:
    """Spot a second marker's sheet, or one that was saved as a workbook."""
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xlsm", ".xls", ".ods", ".numbers"):
        return "marks" in path.name.lower()
    if suffix not in (".csv", ".tsv", ".txt") or not path.is_file():
        return False
    text = path.read_bytes().replace(b"\0", b"").decode("latin-1")  # UTF-16 too
    return "marks" in path.name.lower() or bool(_KEY_IN_TEXT.search(text))


def _numbers(marks: list[Mark]) -> str:
    return " and ".join(str(mark.row) for mark in marks)


@cache  # the marking page reads the sheet at every key
def _slot(student: str, question: str) -> str:
    return digest(student, question)[:12]


def column_names(header: list[str]) -> list[str]:
    return [name.lower().replace(" ", "_") for name in header]
