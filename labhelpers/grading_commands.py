"""The ``release`` and ``grade`` commands, which load the grading extra on first use."""

import argparse
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_EXTRA = ("nbgrader", "joblib", "latex2mathml")


def add_commands(subparsers: Any) -> None:
    """Add ``release`` and ``grade`` to a command line.

    Parameters
    ----------
    subparsers : object
        What ``ArgumentParser.add_subparsers`` returns. Each command sets ``run`` to a
        function that takes the parsed arguments and returns an exit code.

    Examples
    --------
    >>> parser = argparse.ArgumentParser()
    >>> add_commands(parser.add_subparsers())
    >>> parser.parse_args("grade hw1.ipynb all.zip --out hw1 --jobs 4".split()).jobs
    4
    """
    release = subparsers.add_parser(
        "release",
        help="write student copies of homework",
        description="Write student copies of nbgrader source notebooks, with no "
        "solution, hidden test, rubric or stored output.",
        epilog="example: labhelpers release notebooks/homework --out handout",
    )
    add = release.add_argument
    add(
        "sources",
        nargs="+",
        type=Path,
        metavar="SOURCE",
        help="a source notebook, or a folder of them",
    )
    add("--out", required=True, type=Path, metavar="DIR", help="folder for the copies")
    release.set_defaults(run=_release)

    grade = subparsers.add_parser(
        "grade",
        help="grade a class's homework",
        description="Grade every submission, and write grades.csv, feedback pages, a "
        "class summary and a sheet for marking written answers. Run it again to take "
        "in typed marks and late work. Students' code runs with your privileges: use "
        "a throwaway account or container.",
        epilog="example: labhelpers grade hw1.ipynb submissions.zip --out graded/hw1",
    )
    add = grade.add_argument
    add("source", type=Path, metavar="SOURCE", help="the notebook with the solutions")
    add(
        "submissions",
        type=Path,
        metavar="SUBMISSIONS",
        help="a Canvas, Moodle or Blackboard zip, or a folder with one notebook or "
        "one folder a student",
    )
    add("--out", required=True, type=Path, metavar="DIR", help="the grading folder")
    for option, kind, metavar, text in [
        ("--timeout", float, "SECONDS", "limit for one cell (default: 30)"),
        (
            "--submission-timeout",
            float,
            "SECONDS",
            "limit for one submission (default: 20 times --timeout)",
        ),
        ("--memory", int, "MB", "limit for one submission (default: 2048)"),
        ("--jobs", int, "N", "submissions to run at once (default: one a core)"),
        ("--gradebook", Path, "EXPORT", "write a filled-in copy of this export"),
        ("--column", str, "TITLE", "the export's column (default: by SOURCE's name)"),
        (
            "--encoding",
            str,
            "NAME",
            "code page of a sheet or export that is not Unicode (default: cp1252)",
        ),
    ]:
        add(option, type=kind, metavar=metavar, help=text)
    grade.set_defaults(run=_grade)


def _require_extra() -> None:
    if missing := [name for name in _EXTRA if find_spec(name) is None]:
        raise OSError(
            f"this command needs the grading extra ({', '.join(missing)} not found): "
            'in a clone of the project, run pip install ".[grading]"'
        )


def _say(text: str) -> None:
    """Print, though the terminal may lack a letter of a student's name."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _release(args: argparse.Namespace) -> int:
    _require_extra()
    from labhelpers.grading import release

    for path in release(args.sources, args.out):
        _say(f"Wrote {path}")
    return 0


def _grade(args: argparse.Namespace) -> int:
    _require_extra()
    from labhelpers.grading import grade

    try:
        report = grade(
            args.source,
            args.submissions,
            args.out,
            timeout=args.timeout,
            submission_timeout=args.submission_timeout,
            memory=args.memory,
            jobs=args.jobs,
            gradebook=args.gradebook,
            column=args.column,
            encoding=args.encoding,
        )
    except KeyboardInterrupt:
        print("Stopped. Run the same command to carry on.", file=sys.stderr)
        return 130
    grades, out = report.grades, args.out
    done = sum(row.status == "graded" for row in grades)
    _say(
        f"Submissions: {len(grades)} ({report.reused} unchanged). "
        f"Graded: {done}. Needs review: {len(grades) - done}."
    )
    for row in grades:
        if row.problems:
            _say(f"  {row.student}: {' '.join('; '.join(row.problems).split())}")
    if unmarked := sum(len(row.unmarked) for row in grades):
        _say(
            f"Written answers to mark: {unmarked}. Read {out / 'marking.html'}, type "
            f"into {out / 'marks.csv'}, and run this command again."
        )
    _say(f"Wrote {out / 'grades.csv'}, {out / 'summary.html'} and {out / 'feedback'}")
    if report.upload:
        _say(f"Wrote {report.upload}, with the scores under {report.column!r}")
    for warning in report.warnings:
        _say(f"Warning: {warning}")
    return 0
