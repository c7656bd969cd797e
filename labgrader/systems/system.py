"""What the grader needs to know of a course system."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from labgrader.intake.archives import Entry
from labgrader.intake.submissions import Label, Sender

AMOUNT = re.compile(r"-?\d+([.,]\d+)?")


@dataclass(frozen=True)
class Columns:
    """Which columns of an export hold what, by position."""

    id: int
    name: list[int]
    titles: dict[int, str]  # the columns that can take scores
    kept: list[int]  # what an upload has besides the id and the scores
    certain: bool = True  # False if another system's export could look like this


@dataclass(frozen=True)
class Row:
    """One student's row of an export. The header is not always number 1."""

    number: int
    id: str
    name: str
    cells: list[str]

    @cached_property
    def words(self) -> frozenset[str]:
        return frozenset(words(self.name))


@dataclass(frozen=True)
class Roster:
    """An export, read for the one column that is to take this assignment's scores."""

    header: list[str]
    columns: Columns
    score: int
    students: list[Row]
    other_rows: list[list[str]]
    trust_ids: bool

    def find(self, *headings: str) -> list[int]:
        return find(self.header, *headings)

    def with_id(self, student: str) -> list[Row]:
        key = plain_id(student)
        return [row for row in self.students if row.id == key]


@dataclass(frozen=True)
class Match:
    """The rows that get a submission's score, and what the instructor should know."""

    rows: list[Row]
    remark: str = ""
    detail: str = ""


NOT_FOUND = Match([], "not found in the gradebook, so left out")
SEVERAL = Match([], "in several rows of the gradebook, so left out")


class System(ABC):
    """The formats of one course system."""

    name: str
    # The heading of a score column, if it has a group "points" with the maximum.
    heading: re.Pattern[str] | None = None

    @abstractmethod
    def labels(self, entries: list[Entry], assignment: str) -> dict[str, Label]:
        """Read those top-level names of a download that this system made."""

    @abstractmethod
    def columns(self, header: list[str], rows: list[list[str]]) -> Columns | None:
        """Read an export's layout, or return None if it is not this system's."""

    def student_id(self, cell: str) -> str:
        """Return the id in a cell of the id column: empty if it is no student's."""
        return plain_id(cell)

    def maximum(self, roster: Roster) -> str:
        """Return the score column's maximum as it is written, or an empty string."""
        match = self.heading and self.heading.fullmatch(roster.header[roster.score])
        return (match and match["points"]) or ""

    @abstractmethod
    def match(self, sender: Sender, roster: Roster) -> Match:
        """Find the rows of whoever sent files that this system named."""

    def match_all(self, senders: list[Sender], roster: Roster) -> list[Match]:
        """Match a whole download, which may show what no single name does."""
        return [self.match(sender, roster) for sender in senders]

    def refusal(self, roster: Roster, row: Row, score: float) -> str:
        """Say why the system would drop this score from an upload, if it would."""
        return ""

    def cautions(self, roster: Roster) -> list[str]:
        """Say what in an export would make the system refuse the whole upload."""
        return []

    def feedback_place(self, sender: Sender, roster: Roster | None) -> str | None:
        """Return the path that takes feedback to a sender in a bulk upload.

        Return None if the system has no such upload. Raise LookupError, with the
        reason, if it has one that cannot reach this sender.
        """
        return None


def only_row(rows: list[Row]) -> Match:
    """Accept the rows that fit a sender, if there is exactly one."""
    return SEVERAL if rows[1:] else Match(rows) if rows else NOT_FOUND


def row_by_id(sender: Sender, roster: Roster, is_named: Callable[[Row], bool]) -> Match:
    """Accept the row with a sender's id, if it is alone and has the sender's name."""
    rows = roster.with_id(sender.id)
    if len(rows) != 1 or roster.trust_ids or is_named(rows[0]):
        return only_row(rows)
    return Match(
        [],
        "named differently in the download and the gradebook, so left out (check "
        "that both are of this assignment, and if the ids are right give --trust-ids)",
        f"{sender.name!r} and {rows[0].name!r}",
    )


def same_person(in_download: str, in_export: str) -> bool:
    """Compare names in any order of words. One may add words, such as a middle name."""
    ours, theirs = Counter(words(in_download)), Counter(words(in_export))
    return theirs <= ours or (ours <= theirs and ours.total() > 1)


def words(name: str) -> list[str]:
    """Split a name into words and numbers, without what a file name may lose."""
    kept = [
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    ]
    return re.findall(
        r"\d+|[^\W\d_]+", re.sub(r"""['’`"/]""", "", "".join(kept)).casefold()
    )


def plain_id(text: str) -> str:
    """Undo what a spreadsheet does to an id: lost zeros, or an added .0."""
    text = text.strip().lstrip("'#").casefold()
    number = re.fullmatch(r'=?"?(\d{1,30})(?:[.,]0{1,2})?"?', text)
    return str(int(number[1])) if number else text


def find(header: list[str], *names: str) -> list[int]:
    """Return the positions of the columns with these headings, however spaced."""
    wanted = {"".join(words(name)) for name in names}
    return [i for i, name in enumerate(header) if "".join(words(name)) in wanted]


def titles(pattern: re.Pattern[str], header: list[str]) -> dict[int, str]:
    """Return the title of each column whose heading fits a pattern."""
    matches = enumerate(map(pattern.fullmatch, header))
    return {index: match["title"] for index, match in matches if match}


def amount(text: str) -> float | None:
    """Read a number with either decimal sign."""
    return float(text.replace(",", ".")) if AMOUNT.fullmatch(text) else None
