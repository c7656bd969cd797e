"""What commits 8856d07 and abc2d52 document keeps working.

For 8856d07, names.txt lists the names and signatures, and notebooks/ holds the code of
the labs and the homework sources. The folder abc2d52/ holds the same for that release,
and a grading folder. nbval runs every notebook. Add to these; never change them.
"""

import dataclasses
import inspect
import math
import pkgutil
import runpy
from pathlib import Path

import pytest
from course import ROOT

from labhelpers import cli

LISTS = Path(__file__).parent.rglob("names.txt")
LINES = sorted({line for f in LISTS for line in f.read_text("utf-8").splitlines()})


def parameters(function):
    return inspect.signature(function).parameters


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.partition("(")[0])
def test_a_released_name_takes_every_call_that_it_took(line):
    name, bracket, signature = line.partition("(")
    owner, _, member = name.rpartition(".")
    if not bracket and ":" in owner:
        result = pkgutil.resolve_name(owner)
        fields = dataclasses.fields(result) if dataclasses.is_dataclass(result) else []
        assert hasattr(result, member) or member in [field.name for field in fields]
        return
    today = pkgutil.resolve_name(name)
    if not bracket:
        assert today is not None
        return

    released = eval(f"lambda {signature[:-1]}: 0", {"inf": math.inf, "nan": math.nan})
    then, now = parameters(released), parameters(today)
    for place, old in enumerate(then.values()):
        new = now[old.name]
        if old.kind != old.KEYWORD_ONLY:
            assert new.kind == old.kind
        if old.kind == old.POSITIONAL_OR_KEYWORD:
            assert list(now).index(old.name) == place
        if old.default is not old.empty:
            assert repr(new.default) == repr(old.default)
    for added in now.keys() - then.keys():
        assert now[added].default is not now[added].empty


@pytest.mark.parametrize(
    "command",
    [
        "lab",
        "lab my-labs --no-browser --port 8890",
        "release a.ipynb b.ipynb --out out",
        "grade a.ipynb all.zip --out out --timeout 1 --submission-timeout 2 --memory 3 "
        "--jobs 4 --gradebook export.csv --column HW --encoding cp1250",
        "release source/ps1 --out out --include run*.txt --include tables",
        "grade source/ps1 submitted --out out --include a --include b --trust-ids",
        "mark out",
        "mark out --no-browser",
    ],
)
def test_a_released_command_line_parses(command):
    assert callable(cli.parse(command.split()).run)


def test_run_py_keeps_its_released_commands():
    commands = runpy.run_path(ROOT / "run.py")["COMMANDS"]
    assert commands.keys() >= {"lab", "release", "grade", "mark", "site", "test"}
