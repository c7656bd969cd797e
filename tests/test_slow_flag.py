"""A slow test runs when it is asked for, and is counted when it is not."""

import shutil

import pytest
from course import ROOT

TESTS = """
import pytest

def test_quick(): pass

@pytest.mark.slow
def test_long(): pass
"""


@pytest.mark.parametrize(
    ("arguments", "passed", "skipped"),
    [
        ("", 1, 1),
        ("tests", 1, 1),
        ("-k long", 0, 1),
        ("--slow", 2, 0),
        ("-m slow", 1, 0),
        ("tests/test_both.py", 2, 0),
        ("tests/test_both.py::test_long", 1, 0),
    ],
)
def test_what_runs(pytester, monkeypatch, arguments, passed, skipped):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    shutil.copy(ROOT / "conftest.py", pytester.path)
    pytester.makeini("[pytest]\nmarkers = slow")
    pytester.makepyfile(**{"tests/test_both": TESTS})
    result = pytester.runpytest("--import-mode=importlib", *arguments.split())
    result.assert_outcomes(passed=passed, skipped=skipped)
    notice = "Slow tests left out: 1. To run them too, add --slow."
    assert (notice in result.outlines) == bool(skipped)
