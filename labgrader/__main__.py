"""The ``labgrader`` command. ``labhelpers`` offers the same three subcommands."""

import sys
from collections.abc import Sequence

from labgrader.commands import add_commands
from labhelpers.cli import execute, new_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default that of this process, and return its exit code."""
    parser, commands = new_parser(
        "labgrader", "Hand out nbgrader assignments, grade them and mark them."
    )
    add_commands(commands)
    return execute(parser.prog, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
