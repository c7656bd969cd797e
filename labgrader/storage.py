"""What every stored file has in common: a format version and a safe write."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

# Released notebooks, marking sheets and grading folders all record this number.
# A release that raises it must still read every lower one.
FORMAT = 1
MARKER = "labhelpers-grading.json"  # the file that makes a folder a grading folder


def check_format(found: object, what: object) -> None:
    """Refuse a stored file that this release cannot be sure to understand."""
    if found not in range(1, FORMAT + 1):
        raise ValueError(
            f"{what} has format {found!r}, and this labhelpers reads up to format "
            f"{FORMAT}: upgrade labhelpers"
        )


def digest(*parts: object) -> str:
    """Return a fingerprint of bytes and JSON values, the same on every machine."""
    total = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else json.dumps(part).encode()
        total.update(hashlib.sha256(data).digest())
    return total.hexdigest()


def write(path: Path, content: bytes | Iterable[str], *, sync: bool = False) -> None:
    """Write bytes or UTF-8 text so that an interruption leaves the old file whole.

    `sync` waits for the disk, so that a power cut does too.
    """
    chunks = (
        [content]
        if isinstance(content, bytes)
        else (text.encode("utf-8", "replace") for text in content)
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines(chunks)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        try:
            partial.replace(path)
        except PermissionError:
            raise PermissionError(
                f"cannot write {path}: if it is open in a spreadsheet, close it and "
                "run the command again"
            ) from None
    finally:
        partial.unlink(missing_ok=True)


def write_record(path: Path, fields: dict[str, Any], indent: int | None = None) -> None:
    """Store fields as JSON, with the format number."""
    write(path, [json.dumps({"format": FORMAT, **fields}, indent=indent)])


@contextmanager
def open_record(path: Path, if_damaged: str) -> Iterator[Any]:
    """Yield what `write_record` stored, to be unpacked within the block.

    A missing file or field, or a field of the wrong shape, raises a ValueError with
    the message `if_damaged`.
    """
    unreadable = (FileNotFoundError, UnicodeError, json.JSONDecodeError)
    try:
        fields = json.loads(path.read_bytes())
        check_format(fields["format"], path)
        yield fields
    except (*unreadable, KeyError, TypeError, AttributeError):
        raise ValueError(if_damaged) from None


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Make our own processes and threads take turns at changing a file.

    SQLite's lock works on every system, and ends with a process that is killed.
    """
    lock = path.with_name(f".{path.name}.lock")
    try:
        connection = sqlite3.connect(lock, timeout=10)
    except sqlite3.Error:
        raise PermissionError(f"cannot write in the folder {path.parent}") from None
    with closing(connection):
        # Some network drives have no locks, and marking must still work there.
        with suppress(sqlite3.Error):
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
        yield


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    """Lay out files, keyed by relative paths that are known to be safe."""
    for name, data in files.items():
        write(folder / name, data)
