"""Read a notebook however it was saved, into cells that are safe to work with."""

import base64
import json
import mimetypes
import re
from dataclasses import dataclass, field
from typing import Any, Literal
from urllib.parse import unquote

import nbformat
from nbgrader.utils import compute_checksum

from labgrader.storage import check_format

MAX_CELLS = 2000
SKIP_TAG = "skip-execution"
IMAGE_TYPES = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/svg+xml")

# "given" cells come with the assignment and may be edited; "locked" ones may not.
Role = Literal["answer", "test", "locked", "given", "added"]


@dataclass
class Cell:
    """One cell, with the outputs of its last run as (kind, text) pairs."""

    kind: str
    source: str
    role: Role = "added"
    id: str = ""
    grade_id: str = ""
    edited: bool | None = None  # by nbgrader's checksum, where the cell has one
    images: dict[str, str] = field(default_factory=dict)  # link to data URI
    outputs: list[tuple[str, str]] = field(default_factory=list)
    skipped: bool = False  # tagged so that it does not run

    @property
    def words(self) -> list[str]:
        """The source without its layout, which editors change."""
        return self.source.split()


@dataclass(frozen=True)
class Notebook:
    """The cells of a notebook, and the assignment that it was released as."""

    cells: list[Cell]
    released_as: str | None


def byte_order_encoding(data: bytes) -> str | None:
    """Name the encoding that a byte-order mark or zero bytes give away."""
    for encoding in ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    if data[:200].count(0) > len(data[:200]) / 4:
        even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def parse(data: bytes) -> dict[str, Any]:
    """Return a notebook's JSON, or raise ValueError with what the file is instead."""
    if data.startswith(b"%PDF"):
        raise ValueError("is a PDF, not a notebook")
    try:
        text = data.decode(byte_order_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        raise ValueError("is not UTF-8 text, as a notebook must be") from None
    text = text.lstrip("\ufeff").strip()
    if not text:
        raise ValueError("is empty")
    if not text.startswith("{"):
        kind = "a web page" if text.startswith("<") else "plain text"
        raise ValueError(f"is {kind}, not a notebook")
    try:
        raw: dict[str, Any] = json.loads(text, strict=False)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is truncated or damaged JSON ({error})") from None
    if not isinstance(raw.get("cells"), list):
        raise ValueError("has no cells, so it is not a version 4 notebook")
    if len(raw["cells"]) > MAX_CELLS:
        raise ValueError(f"has more than {MAX_CELLS} cells")
    return raw


def release_stamp(raw: dict[str, Any]) -> dict[str, Any]:
    """Return what ``release`` recorded in a notebook's metadata, if it is there."""
    stamp = _mapping(_mapping(raw, "metadata"), "labhelpers")
    if stamp:
        check_format(stamp.get("format"), "the released copy")
    return stamp


def read(data: bytes) -> Notebook:
    """Read a submission. Only its text has to be intact, not its metadata."""
    raw = parse(data)
    try:
        name = release_stamp(raw).get("assignment")
    except ValueError as error:
        raise ValueError(f"is too new: {error}") from None
    cells = [to_cell(cell) for cell in raw["cells"] if isinstance(cell, dict)]
    return Notebook(cells, None if name is None else _text(name))


def to_cell(raw: dict[str, Any]) -> Cell:
    """Keep what grading needs of a cell, leaving out its stored outputs."""
    metadata = _mapping(raw, "metadata")
    nbgrader = _mapping(metadata, "nbgrader")
    kind, tags = raw.get("cell_type"), metadata.get("tags")
    cell = Cell(
        kind=kind if kind in ("code", "markdown") else "raw",
        source=_text(raw.get("source")).replace("\r\n", "\n"),
        id=_text(raw.get("id") or metadata.get("id")),
        grade_id=_text(nbgrader.get("grade_id")),
        skipped=isinstance(tags, list) and SKIP_TAG in tags,
    )
    attachments = _mapping(raw, "attachments")
    for name in attachments:
        if uri := image_uri(_mapping(attachments, name)):
            cell.images[f"attachment:{name}"] = uri
    try:
        node = nbformat.from_dict({**raw, "source": cell.source})
        cell.edited = nbgrader["checksum"] != compute_checksum(node)
    except (AttributeError, KeyError, TypeError, ValueError):
        cell.edited = None
    return cell


def image_uri(bundle: dict[str, Any]) -> str | None:
    """Return the picture in a MIME bundle as a data URI, if there is one."""
    for mime in IMAGE_TYPES:
        if data := _text(bundle.get(mime)):
            if data.lstrip().startswith("<"):
                data = base64.b64encode(data.encode()).decode()
            return f"data:{mime};base64,{''.join(data.split())}"
    return None


def embed_pictures(cell: Cell, files: dict[str, bytes]) -> None:
    """Put into a cell the pictures that it links to, so that pages can show them."""
    for link in re.findall(r"""(?:\]\(|src=["'])([^()"'\s]+)""", cell.source):
        name, mime = unquote(link), mimetypes.guess_type(link)[0]
        data = files.get(name.removeprefix("./"))
        if data and mime in IMAGE_TYPES:
            cell.images[name] = f"data:{mime};base64,{base64.b64encode(data).decode()}"


def _mapping(parent: dict[str, Any], key: str) -> dict[str, Any]:
    value = parent.get(key)
    return value if isinstance(value, dict) else {}


def _text(value: object) -> str:
    parts = value if isinstance(value, list) else [] if value is None else [value]
    # JSON can hold half a surrogate pair, which no file or kernel accepts.
    return "".join(map(str, parts)).encode("utf-8", "replace").decode()
