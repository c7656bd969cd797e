"""Blackboard, which has no bulk upload of feedback files.

A file is named ``<title>_<username>_attempt_<time>_<file>``, with "attempt" in the
site's language. Each attempt has a receipt, ``<title>_<username>_attempt_<time>.txt``.
"""

import re

from labgrader.intake.archives import Entry
from labgrader.intake.submissions import Label, Sender
from labgrader.systems.system import (
    SEVERAL,
    Columns,
    Match,
    Roster,
    System,
    find,
    only_row,
    row_by_id,
    same_person,
    titles,
)

_FILE = re.compile(
    r"(?P<head>.+?_.+?)_[^\d_]+_(?P<time>\d{4}(?:-\d\d){5})(?:_(?P<file>.+)|\.txt)"
)
_RECEIPT = re.compile(r"[^\n]+?[:\uff1a] *(?P<name>.+) \((?P<id>.+)\)")
_COLUMN = re.compile(r"(?P<title>.+?) ?\[[^\]\d]*(?P<points>\d[\d.,]*)?[^\]]*\] ?\|\d+")


class Blackboard(System):
    name = "Blackboard"
    heading = _COLUMN

    def labels(self, entries: list[Entry], assignment: str) -> dict[str, Label]:
        found = [(e, m) for e in entries if (m := _FILE.fullmatch(e.parts[0]))]
        heads = [match["head"] for _, match in found]
        # Title and username may both hold underscores. The title is what all names
        # start with, unless a receipt gives the username.
        title = heads[0].rpartition("_")[0] if heads else ""
        while title and not all(head.startswith(f"{title}_") for head in heads):
            title = title.rpartition("_")[0]
        names: dict[str, str] = {}
        for entry, match in found:
            receipt = None if match["file"] else _receipt(entry)
            if receipt and match["head"].endswith(suffix := f"_{receipt['id']}"):
                title = match["head"].removesuffix(suffix)
                names[receipt["id"]] = receipt["name"]
        labels = {}
        for _, match in found:
            head, time = match["head"], match["time"]
            has_title = head.startswith(f"{title}_")
            user = head[len(title) + 1 :] if has_title else head.rpartition("_")[2]
            labels[match[0]] = Label(
                user,
                names.get(user, user),
                match["file"] or "",
                attempt=time,
                order=int(time.replace("-", "")),
            )
        return labels

    def columns(self, header: list[str], rows: list[list[str]]) -> Columns | None:
        assignments, number = titles(_COLUMN, header), find(header, "Student ID")
        if own := find(header, "Username"):
            name = find(header, "Last Name", "First Name")
            return Columns(own[0], name, assignments, name + number, bool(assignments))
        # In another language: last name, first name, username.
        return (
            Columns(2, [0, 1], assignments, [0, 1])
            if min(assignments, default=0) > 2
            else None
        )

    def match(self, sender: Sender, roster: Roster) -> Match:
        if sender.name != sender.id:
            return row_by_id(sender, roster, lambda r: same_person(sender.name, r.name))
        # With no receipt, HW_a_b could be the work of a_b or of b.
        match = _FILE.fullmatch(sender.files[0])
        head = match["head"].casefold() if match else ""
        rows = roster.with_id(sender.id)
        rivals = (row for row in roster.students if row not in rows)
        is_unclear = any(head.endswith(f"_{row.id}") for row in rivals)
        return SEVERAL if is_unclear else only_row(rows)


def _receipt(entry: Entry) -> re.Match[str] | None:
    """Read the first line of a receipt: "Name: Full Name (username)"."""
    if entry.open is None:
        return None
    try:
        with entry.open() as file:
            return _RECEIPT.match(file.read(500).decode("utf-8-sig", "replace"))
    except Exception:  # a damaged receipt costs only the student's full name
        return None
