"""The ``labhelpers`` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from labhelpers import __version__, grading_commands, launcher


class _Parser(argparse.ArgumentParser):
    """A parser that reports a mistake in one line."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see '{self.prog} --help')\n")


def _lab(arguments: argparse.Namespace) -> int:
    folder = (arguments.folder or launcher.default_folder()).expanduser()
    if copies := launcher.copy_labs(folder):
        print("Copied", ", ".join(copy.name for copy in copies))
    print(f"Opening the labs in {folder.resolve()}. Ctrl-C twice stops.", flush=True)
    launcher.open_jupyterlab(folder, arguments.options)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = _Parser(
        prog="labhelpers",
        description="Labs on rejection sampling and Monte Carlo integration: "
        "open them, hand out their homework and grade it.",
        epilog="Run 'labhelpers COMMAND --help' for a command's arguments.",
    )
    parser.add_argument(
        "--version", action="version", version=f"%(prog)s {__version__}"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    lab = commands.add_parser(
        "lab",
        help="copy the labs to a folder and open them in JupyterLab",
        usage="%(prog)s [-h] [DIR] [ARGS ...]",
        description="Copy the labs to DIR and open JupyterLab there. A file that "
        "exists is never overwritten: to start a lab again, rename your copy.",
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
    lab.set_defaults(run=_lab)
    grading_commands.add_commands(commands)
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Parse a command line without running it.

    Parameters
    ----------
    argv : sequence of str
        The words after ``labhelpers``.

    Returns
    -------
    argparse.Namespace
        The arguments, with the function that carries them out as ``run``.

    Examples
    --------
    >>> arguments = parse(["lab", "--port", "8890"])
    >>> arguments.folder, arguments.options
    (None, ['--port', '8890'])
    """
    ours = len(argv)
    if argv and argv[0] == "lab" and not {"-h", "--help"}.intersection(argv):
        # Left to argparse, the 8890 of "--port 8890" would be taken for DIR.
        ours = next((i for i, word in enumerate(argv) if word.startswith("-")), ours)
    options = argparse.Namespace(options=list(argv[ours:]))
    return _parser().parse_args(argv[:ours], options)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command.

    Parameters
    ----------
    argv : sequence of str, optional
        The words after ``labhelpers``. By default, those of this process.

    Returns
    -------
    int
        The exit code.

    Examples
    --------
    >>> main(["lab", "my-labs"])  # doctest: +SKIP
    """
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        return int(arguments.run(arguments))
    except (ValueError, OSError) as error:
        message = str(error)
        if isinstance(error, OSError) and error.filename and error.strerror:
            message = f"{error.filename}: {error.strerror}"
        print("labhelpers:", " ".join(message.splitlines()), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("labhelpers: interrupted", file=sys.stderr)
        return 130
