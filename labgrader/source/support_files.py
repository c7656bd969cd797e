"""Find the data files and modules that travel with an assignment."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from labgrader.source.notebooks import Cell
from labgrader.storage import MARKER

MAX_BYTES = 200 * 2**20
# A single notebook may lie in a home folder. Only the nearest files are considered.
MAX_UNNAMED = 2000

# nbgrader's own list, with what tools and systems leave behind.
_IGNORED = re.compile(
    r"\..*(?<=checkpoints)|\.(git|DS_Store|.?venv|.*_cache)|.*\.pyc|__pycache__"
    r"|feedback|Thumbs\.db|desktop\.ini"
)
PRIVATE_NAME = re.compile(r"solution|soln|solved|answer|(^|/)\.", re.I)
_SECRET = re.compile(rb'BEGIN (SOLUTION|HIDDEN TESTS|MARK SCHEME)|"nbgrader":\s*\{')


def find(
    folder: Path,
    cells: list[Cell],
    *,
    whole: bool,
    exclude: Iterable[Path],
    include: Sequence[str],
) -> tuple[dict[str, bytes], dict[str, Path]]:
    """Read the files that travel, and list the others that lie in `folder`.

    Those travel that the cells name. With `whole` the rest do too, as in nbgrader,
    but outside an nbgrader course not those with a private name. Neither way takes a
    notebook, a copy of a source, or a folder that holds another assignment.
    """
    found = _list_files(folder, cells, whole, exclude, include)
    sources = {n for n, p in found.items() if _is_notebook(n) and holds_solutions(p)}
    foreign = tuple(f"{name.rpartition('/')[0]}/" for name in sources)
    others = {name: found[name] for name in sorted(found.keys() - sources)}
    own = [n for n in others if not _is_notebook(n) and not n.startswith(foreign)]
    chosen = named_files({name: others[name] for name in own}, cells)
    if whole:
        is_open = is_in_course(folder)
        chosen |= {name for name in own if is_open or not PRIVATE_NAME.search(name)}
    imported = {n for n in chosen if n.endswith(".py") and is_named(n, cells)}
    paths = {
        name: others.pop(name)
        for name in [*others]
        if is_wanted(name, others[name], include)
        or (name in chosen and (name in imported or not holds_solutions(others[name])))
    }
    if sum(path.stat().st_size for path in paths.values()) > MAX_BYTES:
        raise ValueError(
            f"the files that go with the source in {folder} are over "
            f"{MAX_BYTES >> 20} MB: keep large data elsewhere, under an absolute path"
        )
    return {name: path.read_bytes() for name, path in paths.items()}, others


def is_in_course(folder: Path) -> bool:
    """Tell a folder in nbgrader's source/. Any other may hold private files too."""
    return folder.resolve().parent.name == "source"


def named_files(paths: dict[str, Path], cells: list[Cell]) -> set[str]:
    """Return the files that the cells name, directly or through a module.

    To name a folder is to name its files, except those with a private name.
    """
    named: set[str] = set()
    cells, entries = list(cells), {name.split("/")[0] for name in paths}
    while True:
        tops = {top for top in entries if is_named(top, cells)}
        code = "\n".join(cell.source for cell in cells if cell.kind == "code")
        new = [
            name
            for name in paths.keys() - named
            if name.split("/")[0] in tops
            if not PRIVATE_NAME.search(name.partition("/")[2])
            or re.search(rf"[\"'/.]{re.escape(PurePosixPath(name).stem)}\b", code)
            or is_named(name, cells)
        ]
        if not new:
            return named
        named.update(new)
        modules = (paths[name] for name in new if name.endswith(".py"))
        cells += [Cell("code", path.read_text("utf-8", "replace")) for path in modules]


def is_named(entry: str, cells: Iterable[Cell]) -> bool:
    """Tell whether code quotes or imports a file or folder, or Markdown links to it."""
    stem = entry.removesuffix(".py")
    name, module = re.escape(entry), re.escape(stem)
    in_code = (
        rf"""["'](\./)?{name}["'/\\]|^\s*(import|from)\s+([\w.]+,\s*)*{module}\b"""
        rf"|^\s*[%!].*\s{name}(\s|$)"
    )
    in_text = rf"""(\]\(|src=["'])(\./)?{name}[)/"'\s]"""
    return any(
        re.search(in_code if cell.kind == "code" else in_text, cell.source, re.M)
        for cell in cells
        if stem in cell.source
    )


def is_included(name: str, include: Sequence[str]) -> bool:
    """Tell whether a pattern matches a file, or a folder that it is in."""
    path = PurePosixPath(name)
    return any(
        fnmatchcase(str(part), pattern) or str(part) == pattern
        for pattern in (Path(each).as_posix() for each in include)
        for part in [path, *path.parents[:-1]]
    )


def is_wanted(name: str, path: Path, include: Sequence[str]) -> bool:
    """Apply `include`, which must give the very name of a file with solutions."""
    return is_included(name, include) and (name in include or not holds_solutions(path))


def check_included(include: Sequence[str], names: Collection[str]) -> None:
    """Refuse a pattern that brought in no file, since it must be a mistake."""
    for pattern in include:
        if not any(is_included(name, [pattern]) for name in names):
            raise FileNotFoundError(
                f"--include {pattern} matches no file that can go with the source. "
                "Give a path from the source's folder; other source notebooks never go"
            )


def holds_solutions(path: Path) -> bool:
    """Tell an nbgrader source by its markers, also if it was saved as a script."""
    try:
        with path.open("rb") as file:
            return bool(_SECRET.search(file.read(MAX_BYTES)))
    except OSError:
        return False


def _list_files(
    folder: Path,
    cells: list[Cell],
    whole: bool,
    exclude: Iterable[Path],
    include: Sequence[str],
) -> dict[str, Path]:
    """List all that is named or included, and of the rest only the nearest."""
    excluded = {path.resolve() for path in exclude}
    entries = sorted(folder.iterdir())
    named = {entry for entry in entries if whole or is_named(entry.name, cells)}
    rest = [e for e in entries if e not in named and not e.name.startswith(".")]
    certain = _walk([*named, *_matches(folder, include)], folder, excluded, None)
    return certain | _walk(rest, folder, excluded, MAX_UNNAMED)


def _is_notebook(name: str) -> bool:
    return name.endswith(".ipynb")


def _matches(folder: Path, include: Sequence[str]) -> Iterator[Path]:
    for pattern in map(Path, include):
        if pattern.parts and not pattern.anchor and ".." not in pattern.parts:
            yield from folder.glob(str(pattern))


def _walk(
    entries: Iterable[Path], folder: Path, excluded: set[Path], limit: int | None
) -> dict[str, Path]:
    """List the files among and under `entries`, the nearest first."""
    found, queue = {}, list(entries)
    for count, path in enumerate(queue):
        if count == limit:
            break
        real = Path(os.path.realpath(path))
        if _IGNORED.fullmatch(path.name) or real in excluded:
            continue
        try:
            if path.is_file():
                found[path.relative_to(folder).as_posix()] = path
            elif path.is_dir() and not (
                any((path / sign).exists() for sign in (MARKER, "pyvenv.cfg"))
                or path.parent.resolve().is_relative_to(real)  # a link in a circle
            ):
                queue += sorted(path.iterdir())
        except PermissionError:
            continue
    return found
