"""A log of what the marking page saved, to notice when a spreadsheet undoes it.

A spreadsheet that was opened before a mark was saved will write its old copy over
marks.csv. Each save puts its name in its rows, so such a row is told from one that
was changed on purpose. No grade is ever read from the log.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from labgrader.marks.editing import EditableMarks, Entry
from labgrader.marks.typed import Request


class History:
    """The log beside a marking sheet. It need not exist, and is only appended to."""

    def __init__(self, sheet: Path) -> None:
        self.path = sheet.with_name("marks-history.jsonl")
        self._latest: dict[str, tuple[str, Entry]] = {}
        self._stamps = {""}
        self._bytes_read = 0

    def add(self, entries: list[tuple[Request, Entry]], stamp: str) -> None:
        time = datetime.now(UTC).isoformat(timespec="seconds")
        lines = [
            {"time": time, "student": r.student, "question": r.question, **vars(entry)}
            | {"key": r.key, "saved": stamp}
            for r, entry in entries
        ]
        # The newline comes first, to end any line that a killed run left unfinished.
        with self.path.open("a", encoding="ascii") as file:
            file.write("".join(f"\n{json.dumps(line)}" for line in lines))

    def overwritten(
        self, marks: EditableMarks, requests: Iterable[Request]
    ) -> dict[Request, Entry]:
        """Return what was saved, for each row that an older copy has replaced."""
        self._catch_up()
        found = {}
        for request in requests:
            if request.key in self._latest:
                stamp, saved = self._latest[request.key]
                stamps, now = marks.stamps(request), marks.entry(request)
                is_older = stamp not in stamps and stamps <= self._stamps
                if is_older and (now.mark, now.comment) != (saved.mark, saved.comment):
                    found[request] = saved
        return found

    def _catch_up(self) -> None:
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            file.seek(self._bytes_read)
            for text in file:
                with suppress(ValueError, KeyError, TypeError):
                    line = json.loads(text)
                    entry = Entry(line["mark"], line["parts"], line["comment"])
                    self._latest[line["key"]] = line["saved"], entry
                    self._stamps.add(line["saved"])
                    self._bytes_read = file.tell()


def overwritten_warnings(marks: EditableMarks, requests: list[Request]) -> list[str]:
    count = len(History(marks.path).overwritten(marks, requests))
    return [
        f"an older copy was saved over {marks.path}, and undid {count} of the marks "
        f"given on the marking page: run labhelpers mark {marks.path.parent} to put "
        "them back"
    ] * bool(count)
