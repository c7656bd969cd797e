"""``labhelpers lab`` and ``copy``: write student copies, and open JupyterLab."""

import argparse
import os
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from labhelpers.cli.lab_copies import student_copy
from labhelpers.course import START, sources


def add_commands(commands: Any) -> None:
    lab = commands.add_parser(
        "lab",
        help="copy the labs to a folder and open them in JupyterLab",
        usage="%(prog)s [-h] [DIR] [ARGS ...]",
        description="Write student copies of the labs to DIR and open JupyterLab "
        "there. A file that exists is never overwritten: for a fresh copy of a lab, "
        "rename yours and run this command again. In a clone, 'labhelpers lab "
        "notebooks' opens the solved sources.",
        epilog="ARGS, from the first option on, go to JupyterLab. "
        "Example: labhelpers lab my-labs --no-browser --port 8890",
    )
    lab.add_argument(
        "folder",
        nargs="?",
        type=Path,
        metavar="DIR",
        help="where your copies live "
        "(default: the current folder if it holds a lab, otherwise ./labs)",
    )
    lab.set_defaults(run=_open)

    copy = commands.add_parser(
        "copy",
        help="write student copies of labs of your own",
        description="Write a copy of each solved lab, with no outputs and a gap in "
        "place of each answer. A file that exists is never overwritten.",
        epilog="example: labhelpers copy my_lab.ipynb --out handout",
    )
    add = copy.add_argument
    add("sources", nargs="+", type=Path, metavar="SOURCE", help="a solved lab")
    add("--out", required=True, type=Path, metavar="DIR", help="folder for the copies")
    copy.set_defaults(run=_copy)


def _copy(arguments: argparse.Namespace) -> int:
    copies = [arguments.out / source.name for source in arguments.sources]
    for source, copy in zip(arguments.sources, copies, strict=True):
        student_copy(source)  # refuse a damaged lab before anything is written
        if copies.count(copy) > 1:
            raise ValueError(f"two of the sources are called {copy.name}")
        if copy.exists():
            raise ValueError(f"{copy} exists: remove it, or name another folder")
    for copy in copy_labs(arguments.out, arguments.sources):
        print("Wrote", copy)
    return 0


def _open(arguments: argparse.Namespace) -> int:
    folder = (arguments.folder or default_folder()).expanduser()
    if copies := copy_labs(folder):
        print("Copied", ", ".join(copy.name for copy in copies))
    print(f"Opening the labs in {folder.resolve()}. Ctrl-C twice stops.", flush=True)
    open_jupyterlab(folder, arguments.options)
    return 0


def default_folder() -> Path:
    """Return the current folder if it already holds a lab, and ``labs`` otherwise.

    Examples
    --------
    >>> from contextlib import chdir
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as empty, chdir(empty):
    ...     print(default_folder())
    labs
    """
    started = any(Path(lab.name).exists() for lab in sources()[:-1])
    return Path() if started else Path("labs")


def copy_labs(folder: Path, labs: Sequence[Path] = ()) -> list[Path]:
    """Write the student copies that `folder` lacks, never over an existing file.

    Parameters
    ----------
    folder : pathlib.Path
        Where the labs go. It is made if missing.
    labs : sequence of pathlib.Path
        The solved sources. By default, those of the course.

    Returns
    -------
    list of pathlib.Path
        The new files.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     copy_labs(Path(folder))[0].name, copy_labs(Path(folder))
    ('01_half_normal.ipynb', [])
    """
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: name a folder for the labs")
    folder.mkdir(parents=True, exist_ok=True)
    copies = []
    for lab in labs or sources():
        copy = folder / lab.name
        if copy.exists():
            continue
        content = student_copy(lab)
        try:
            file = copy.open("xb")
        except FileExistsError:
            continue
        try:
            with file:
                file.write(content)
        except BaseException:
            copy.unlink()  # half a notebook would pass for a student's work next time
            raise
        copies.append(copy)
    return copies


def open_jupyterlab(folder: Path, options: Sequence[str] = ()) -> None:
    """Serve `folder` in JupyterLab from this process, until the user stops it.

    Parameters
    ----------
    folder : pathlib.Path
        The root of the file browser.
    options : sequence of str
        Command-line options for JupyterLab.

    Examples
    --------
    >>> open_jupyterlab(Path("labs"), ["--no-browser"])  # doctest: +SKIP
    """
    first_in_search_path = {
        # `!pip` in a cell, a terminal and the python3 kernel all mean this
        # environment, whatever other kernel of that name the user has registered.
        "PATH": Path(sysconfig.get_path("scripts")),
        "JUPYTER_PATH": Path(sys.prefix, "share", "jupyter"),
        # Hides the pop-up about Jupyter's news, and nbgrader's menus for an exchange
        # folder, which the course has none of.
        "JUPYTER_CONFIG_PATH": Path(__file__).resolve().with_name("jupyter"),
    }
    for name, path in first_in_search_path.items():
        paths = [str(path), os.environ.get(name)]
        os.environ[name] = os.pathsep.join(filter(None, paths))

    arguments = [f"--ServerApp.root_dir={folder.resolve()}", *options]
    if not any("default_url" in option for option in options):
        arguments.insert(0, f"--LabApp.default_url=/lab/tree/{START}")
    if sys.platform != "win32" and os.geteuid() == 0 and "--allow-root" not in options:
        arguments.append("--allow-root")  # in a container, root is often the only user

    from jupyterlab.labapp import LabApp

    LabApp.launch_instance(arguments)
