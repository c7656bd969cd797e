"""Moodle, whose export is the assignment's offline grading worksheet.

A folder, or the start of a file's name, is ``<name>_<number>_assignsubmission_file``.
The number is a participant's or a group's, and only the worksheet can tell which.
Moodle translates the worksheet's headings but keeps their order: identifier, name
(unless marking is anonymous), ..., status, group, marker, grade, maximum or scale,
workflow state, whether the grade can be changed, dates, feedback.
"""

import re
from functools import cache

from labgrader.intake.archives import Entry
from labgrader.intake.submissions import Label, Sender
from labgrader.marks.sheets import as_number
from labgrader.systems.system import (
    AMOUNT,
    SEVERAL,
    Columns,
    Match,
    Roster,
    Row,
    System,
    amount,
    find,
    plain_id,
    row_by_id,
    same_person,
    words,
)

# The students who are in no group hand in as a group that has no number.
_FILE = re.compile(
    r"(?P<name>.+?)(?:_(?P<id>\d+))?_assignsubmission_[a-z]+(?:_(?P<file>.*))?"
)
_PARTICIPANT = re.compile(r"([^\W\d][^\d@]*)(\d+)")  # "Participant 7", in any language
_DATE_OR_DASH = re.compile(r"-|.*\d{4}.*\d:\d\d.*")
_NO = re.compile(
    r"no|non|n[aã]o|ne|nee|nei|nein|nej|nem|nie|nu|ei|hay.r|нет|ні|否|いいえ|لا"
)


class Moodle(System):
    name = "Moodle"

    def labels(self, entries: list[Entry], assignment: str) -> dict[str, Label]:
        found = filter(None, (_FILE.fullmatch(entry.parts[0]) for entry in entries))
        return {
            m[0]: Label(m["id"] or m["name"], m["name"], m["file"] or "") for m in found
        }

    def columns(self, header: list[str], rows: list[list[str]]) -> Columns | None:
        named = find(header, "Identifier")
        for own in named or range(len(header)):
            students = [row for row in rows if _PARTICIPANT.fullmatch(row[own])]
            stems = {row[own].rstrip("0123456789") for row in rows if row[own]}
            if (students and (named or len(stems) == 1)) or (named and not rows):
                break
        else:
            return None
        grade = _grade_column(header, students)
        name = find(header, "Full name")
        if not name and not find(header, "Grade") and own + 1 < min(grade, default=0):
            name = [own + 1]
        kept = name + find(header, "Group") + _date_columns(header, students)
        # Usernames such as s01 look like participants, but have no maximum beside them.
        certain = bool(named) or (
            bool(grade) and own == 0 and "|" not in "".join(header)
        )
        return Columns(own, name, {i: header[i] for i in grade}, kept, certain)

    def student_id(self, cell: str) -> str:
        match = _PARTICIPANT.fullmatch(cell)
        return plain_id(match[2]) if match else ""

    def maximum(self, roster: Roster) -> str:
        (at, *_) = [*roster.find("Maximum grade"), roster.score + 1]
        cells = (cell for row in roster.students for cell in row.cells[at : at + 1])
        return next(filter(AMOUNT.fullmatch, cells), "")

    def match(self, sender: Sender, roster: Roster) -> Match:
        rows, members = roster.with_id(sender.id), _members(sender, roster)
        agrees = any(_is_participant(sender.name, row, roster) for row in rows)
        if not members and not agrees and roster.find("Group"):
            why = "no group or participant has this name in the gradebook, so left out"
            return Match([], why, sender.name)
        if not members:
            return row_by_id(sender, roster, lambda row: agrees)
        if agrees and rows[0] not in members:
            return SEVERAL
        return Match(members)

    def refusal(self, roster: Roster, row: Row, score: float) -> str:
        # In another language, the columns after Grade are known only by their order.
        after = list(range(roster.score + 1, len(roster.header)))
        is_english, scale = roster.find("Grade"), roster.find("Scale")
        locks = roster.find("Grade can be changed") if is_english else after[1:3]
        if any(_NO.fullmatch(row.cells[column].lower()) for column in locks):
            return "the grade cannot be changed"
        for column in scale or after[:1]:
            steps = [step.strip() for step in row.cells[column].splitlines()]
            if (scale or steps[1:]) and as_number(score) not in steps:
                return "the assignment is graded on a scale, not in points"
        top = amount(self.maximum(roster))
        return "the score is over the maximum" if top and score > top else ""

    def cautions(self, roster: Roster) -> list[str]:
        if _date_columns(roster.header, [row.cells for row in roster.students]):
            return []
        return ['Moodle refuses a worksheet without its column "Last modified (grade)"']

    def feedback_place(self, sender: Sender, roster: Roster | None) -> str:
        if not sender.id.isdigit():
            raise LookupError("Moodle takes no feedback files for its default group")
        # Moodle reads the number as its download means it, a group's included. Its
        # first releases to number downloads by group took it for a participant's.
        if roster and not roster.trust_ids and _is_number_shared(sender, roster):
            raise LookupError(
                "the group's number is also another student's, whom an older Moodle "
                "would send it to: give --trust-ids to include it, and check Moodle's "
                "preview"
            )
        name = sender.name.replace("_", " ")
        return f"{name}_{sender.id}_assignsubmission_file/feedback.html"


def _grade_column(header: list[str], rows: list[list[str]]) -> list[int]:
    """Find Grade: it comes just before the maximum or scale, which all rows share."""
    if named := find(header, "Grade"):
        return named[:1]
    for index in reversed(range(1, len(header) - 1) if rows else []):
        first, *others = {row[index + 1] for row in rows}
        is_scale = "\n" in first and all(row[index] in first for row in rows)
        if not others and (amount(first) or is_scale):
            fits = all(not r[index] or amount(r[index]) is not None for r in rows)
            return [index] if fits or is_scale else []
    return []


def _date_columns(header: list[str], rows: list[list[str]]) -> list[int]:
    """Find "Last modified (grade)", or in another language each column like it."""
    return find(header, "Last modified (grade)") or [
        index
        for index, name in enumerate(header)
        if "(" in name or all(_DATE_OR_DASH.fullmatch(row[index]) for row in rows)
    ]


def _members(sender: Sender, roster: Roster) -> list[Row]:
    """Return the rows whose group has the sender's name."""
    after_name = max([roster.columns.id, *roster.columns.name]) + 1
    translated = range(max(roster.score - 2, after_name), roster.score)
    is_english = roster.find("Grade")
    groups = roster.find("Group") or ([] if is_english else translated)
    name = _as_file_name(sender.name)
    found = [
        (row.cells[column], row)
        for column in groups
        for row in roster.students
        if _as_file_name(row.cells[column]) == name
    ]
    # "A/B" and "AB" are two groups, but one name in a download.
    return [row for _, row in found] if len({cell for cell, _ in found}) == 1 else []


def _is_number_shared(sender: Sender, roster: Roster) -> bool:
    """Tell whether a group has the number of a participant who is not in it."""
    members = _members(sender, roster)
    return bool(members) and any(r not in members for r in roster.with_id(sender.id))


def _is_participant(name: str, row: Row, roster: Roster) -> bool:
    """Tell whether a name in the download is this row's, and not some group's."""
    stem = words(row.cells[roster.columns.id])[:-1]
    if words(name)[-len(stem) :] == stem:  # anonymous marking
        return True
    if not roster.find("Group"):
        return not row.name or same_person(name, row.name)
    # A member's folder may add the group's name. Any other word makes it a group's.
    is_own = set(words(name)) <= set(words(" ".join(row.cells)))
    return bool(row.name) and is_own and same_person(name, row.name)


@cache  # every sender is compared with every row
def _as_file_name(group: str) -> str:
    dropped = re.sub(r"""amp;|[&<>"`|':\\/]""", "", group)
    return " ".join(dropped.replace("_", " ").split())
