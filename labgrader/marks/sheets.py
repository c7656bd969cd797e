"""Read tables as spreadsheets save them, and write them back in the same way."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from labgrader.source.notebooks import byte_order_encoding

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=\s*[=+\-@])")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


@dataclass(frozen=True)
class Style:
    """How a table was saved. The default is what Excel opens as UTF-8."""

    encoding: str = "utf-8"
    bom: str = "\ufeff"
    delimiter: str = ","
    newline: str = "\r\n"
    quote_all: bool = False

    def encode(self, rows: Iterable[list[str]], start: str | None = None) -> bytes:
        lines = [self.bom if start is None else start]
        for row in rows:
            # With any other ending, csv can leave a line break in a cell unquoted.
            text = io.StringIO()
            csv.writer(
                text,
                delimiter=self.delimiter,
                quoting=csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL,
            ).writerow(row)
            lines.append(text.getvalue().removesuffix("\r\n") + self.newline)
        return "".join(lines).encode(self.encoding, "replace")


@dataclass(frozen=True)
class Sheet:
    """Every row of a file, blank ones too, so that row numbers are the user's."""

    path: Path
    data: bytes
    style: Style
    rows: list[list[str]]
    header_row: int
    guessed_encoding: bool

    @property
    def header(self) -> list[str]:
        return [_narrow(tidy(cell)) for cell in self.rows[self.header_row]]

    def records(self) -> list[tuple[int, list[str]]]:
        """Return the number and tidied cells of each row that holds data."""
        header, found = self.header, []
        for number, row in enumerate(self.rows, 1):
            cells = [tidy(cell) for cell in row] + [""] * (len(header) - len(row))
            if number > self.header_row + 1 and any(cells) and cells != header:
                found.append((number, cells))
        return found

    def number(self, text: str) -> float:
        """Read a number with either decimal sign, or say why it is unclear."""
        text = _narrow(text).lstrip("'").replace("−", "-")
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"{text!r} is not a number")
        grouping = "[.,]" if self.style.delimiter == ";" else ","
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}{grouping}\d{{3}}", text):
            raise ValueError(
                f"{text!r} is ambiguous (thousands or decimals?): use two decimals"
            )
        return float(text.replace(",", "."))


def parse(
    path: Path,
    data: bytes,
    encoding: str | None,
    is_header: Callable[[list[str], list[list[str]]], bool],
    expected: str,
) -> Sheet:
    """Read a table whose header `is_header` can tell, given the rows below it."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook: save it as CSV UTF-8")
    text, used, guessed = _decode(path, data, encoding)
    bom = "\ufeff" * text.startswith("\ufeff")
    text = text.removeprefix(bom)
    ending = re.search(r"\r\n|\n|\r", text)
    # One cell can hold a whole essay, and the limit can only be set for all readers.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    for delimiter in ",;\t|":
        try:
            rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
        except csv.Error:
            continue
        table = [[tidy(cell) for cell in row] for row in rows]
        for index, row in enumerate(table[:20]):
            if is_header(list(map(_narrow, row)), table[index + 1 :]):
                _check_quotes(path, text, delimiter)
                quote_all = f'"{delimiter}"'.join(rows[index]) in text
                newline = ending[0] if ending else "\r\n"
                style = Style(used, bom, delimiter, newline, quote_all)
                return Sheet(path, data, style, rows, index, guessed)
    raise ValueError(f"{path} is not {expected}")


def tidy(cell: str) -> str:
    return unicodedata.normalize("NFC", cell).strip().strip("\ufeff\u200b\x1a")


def as_text(text: str) -> str:
    """Keep a spreadsheet from running a student's text as a formula."""
    return _FORMULA.sub(r"\1'", text)


def from_text(text: str) -> str:
    """Undo `as_text`."""
    return re.sub(r"(^|[;\t\r\n])'(?=\s*[=+\-@])", r"\1", text)


def as_number(value: float | None) -> str:
    return "" if value is None else f"{value + 0.0:.6f}".rstrip("0").rstrip(".")


def _narrow(text: str) -> str:
    """Turn the full-width digits and signs of East Asian keyboards into ASCII."""
    return text.translate(_FULL_WIDTH)


def _decode(path: Path, data: bytes, given: str | None) -> tuple[str, str, bool]:
    marked = byte_order_encoding(data)
    legacy = [given] if given else ["cp1252", "latin-1"]
    for encoding in [marked] if marked else ["utf-8", *legacy]:
        try:
            guessed = not given and encoding in legacy
            return data.decode(encoding), encoding, guessed
        except UnicodeError:
            continue
        except LookupError:
            raise ValueError(f"--encoding {given} is not known") from None
    raise ValueError(f"{path} is not {marked or given} text: save it as CSV UTF-8")


def _check_quotes(path: Path, text: str, delimiter: str) -> None:
    """Refuse a quotation mark left open, which swallows the rows below it."""
    lines = io.StringIO(text.rstrip("\x1a"), newline="")
    done = 0
    try:
        for _ in csv.reader(lines, delimiter=delimiter, strict=True):
            done += 1
    except csv.Error:
        raise ValueError(
            f"{path} row {done + 1} has a stray or unclosed quotation mark"
        ) from None
