"""Canvas.

A file is named ``<name>_[LATE_]<user id>_<file id>_<file>``, or under anonymous
marking ``[LATE_]anon_<code>_<file id>_<file>``. A download holds one attempt a
student, so file ids do not rank attempts. A group's files have the group's name and
the user id of one member.
"""

import re
import statistics
from collections import defaultdict
from pathlib import PurePosixPath

from labgrader.intake.archives import Entry
from labgrader.intake.submissions import Label, Sender
from labgrader.systems.system import (
    AMOUNT,
    Columns,
    Match,
    Roster,
    Row,
    System,
    find,
    plain_id,
    row_by_id,
    titles,
    words,
)

# Text and links that were typed into Canvas have no file id.
_TAIL = r"_(?:(?P<file_id>[1-9]\d*)_|(?=(?:text|link)\.html$))(?P<file>.+)"
_AFTER_NAME = rf"_(?P<late>(?i:late)_)?(?P<id>[1-9]\d*){_TAIL}"
_ANONYMOUS = re.compile(rf"(?P<late>LATE_)?(?P<id>(?P<name>anon)_[^\W_]{{5}}){_TAIL}")
_NAMED = re.compile(rf"(?P<name>.*?){_AFTER_NAME}")
_NAME_ENDS_IN_NUMBER = re.compile(rf"(?P<name>.+?_(?P<number>[1-9]\d*)){_AFTER_NAME}")
_GROUP = re.compile(r"team|gr(ou|u|oe)p|[eé]quip", re.I)
_FEW = 2  # so many names that fit no student may simply have been changed
_SHARED = (
    "a group, so filled in for one member (check in Canvas that the others get the "
    "score too)"
)

_COLUMN = re.compile(r"(?P<title>.+) \(\d+\)")
_IDENTITY = ("SIS User ID", "SIS Login ID", "Integration ID", "Root Account", "Section")


class Canvas(System):
    name = "Canvas"

    def labels(self, entries: list[Entry], assignment: str) -> dict[str, Label]:
        readings = [r for r in map(_readings, {e.parts[0] for e in entries}) if r]
        known = [
            int(r[0]["file_id"]) for r in readings if not r[1:] and r[0]["file_id"]
        ]
        usual = statistics.median_low(known) if known else None
        found = [_likelier(usual, *options) for options in readings]
        names: dict[str, set[str]] = defaultdict(set)
        for match in found:
            names[match["id"]].add(match["name"])
        # Names such as hw1_2026_10_anna fit the pattern too, and share one "id".
        return {
            m[0]: Label(
                m["id"],
                m["id"] if m.re is _ANONYMOUS else m["name"],
                m["file"],
                file_id=m["file_id"] or "",
                late=bool(m["late"]),
            )
            for m in found
            if len(names[m["id"]]) == 1 and m["name"] != assignment
        }

    def columns(self, header: list[str], rows: list[list[str]]) -> Columns | None:
        own, assignments = find(header, "ID"), titles(_COLUMN, header)
        if not own:
            return None
        name = find(header, "Student") or find(header, "LastName", "FirstName")
        certain = bool(assignments or find(header, "Student"))
        return Columns(
            own[0], name, assignments, name + find(header, *_IDENTITY), certain
        )

    def maximum(self, roster: Roster) -> str:
        cells = [row[roster.score] for row in roster.other_rows]
        return next(filter(AMOUNT.fullmatch, cells), "")

    def match(self, sender: Sender, roster: Roster) -> Match:
        if not plain_id(sender.id).isdigit():
            return Match(
                [],
                "anonymous, so left out (once Canvas shows the names, download and "
                "export again: typed marks will stay)",
            )
        return row_by_id(sender, roster, lambda row: _is_name_of(sender.name, row.name))

    def match_all(self, senders: list[Sender], roster: Roster) -> list[Match]:
        strangers = [sender for sender in senders if _is_stranger(sender, roster)]
        # In a group assignment most names are no student's, and each of those stands
        # for at least one more student, who seems to have handed in nothing.
        others = len(roster.students) - len(senders)
        in_groups = max(_FEW, len(senders) / 2) < len(strangers) <= others
        groups = {s.id for s in strangers if in_groups or _GROUP.search(s.name)}
        return [
            Match(roster.with_id(sender.id), _SHARED, sender.name)
            if sender.id in groups
            else self.match(sender, roster)
            for sender in senders
        ]

    def refusal(self, roster: Roster, row: Row, score: float) -> str:
        if row.cells[roster.score].upper() == "N/A":
            return "the cell says N/A: not assigned to them, or still anonymous"
        return ""

    def feedback_place(self, sender: Sender, roster: Roster | None) -> str:
        # Canvas shows feedback under the name of the student's own file, so it must be
        # a file of the same kind. The shortest name is the least likely to be a draft.
        for suffix in (".ipynb", ".zip", ".html"):
            files = [
                file
                for file in sender.file_ids.values()
                if PurePosixPath(file).suffix.lower() == suffix
            ]
            if files:
                return min(files, key=len)
        raise LookupError(
            "Canvas returns feedback only to those who sent a notebook, zip or web page"
        )


def _readings(top: str) -> list[re.Match[str]]:
    """Read a name. In ``a_7_101_9001_x``, either 7 or 101 could be the user id."""
    first = _ANONYMOUS.fullmatch(top) or _NAMED.fullmatch(top)
    second = _NAME_ENDS_IN_NUMBER.fullmatch(top)
    if first and second and second.start("number") == first.start("id"):
        return [first, second]
    return [first] if first else []


def _likelier(
    usual: int | None, first: re.Match[str], second: re.Match[str] | None = None
) -> re.Match[str]:
    """Tell a group's number from a user id. The gradebook's names check the choice."""
    if second is None:
        return first
    # Files that were uploaded for one assignment have ids close to each other.
    fitting = [
        match
        for match in (first, second)
        if usual and usual / 2 < int(match["file_id"] or 0) < usual * 2
    ]
    if len(fitting) == 1:
        return fitting[0]
    # Groups are counted from 1, and a site has more files than users.
    is_count = int(first["id"]) < 100 or _GROUP.search(first["name"])
    return second if _rises(second) and (is_count or not _rises(first)) else first


def _rises(match: re.Match[str]) -> bool:
    """Tell whether the file id, if there is one, is as long as the user id."""
    return len(match["file_id"] or match["id"]) >= len(match["id"])


def _is_stranger(sender: Sender, roster: Roster) -> bool:
    """Tell whether files have one student's id, but no student's name."""
    own = roster.with_id(sender.id)
    names = (row.name for row in own + roster.students)
    return len(own) == 1 and not any(_is_name_of(sender.name, n) for n in names)


def _is_name_of(in_download: str, in_export: str) -> bool:
    """Compare names, though a file's name runs their words together."""
    ours, theirs = words(in_download), words(in_export)
    joined = "".join(ours)
    # A file name may have lost its accented letters altogether.
    reduced = words(in_export.encode("ascii", "ignore").decode())
    if reduced and sorted(joined) == sorted("".join(reduced)):
        theirs = reduced
    if sorted(joined) == sorted("".join(theirs)):
        return all(word in joined for word in theirs)
    numbers = [{word for word in name if word.isdigit()} for name in (ours, theirs)]
    if all(numbers) and numbers[0] != numbers[1]:
        return False
    return all(word in joined for word in theirs) or joined in "".join(theirs)
