"""A slow test runs when it is asked for, and is counted when it is not."""

import shutil

import pytest
from course import ROOT

TESTS = """
import pytest

def test_quick(): pass

@pytest.mark.slow
def test_long(): pass

@pytest.mark.sweep
@pytest.mark.parametrize("case", range(3))
def test_cases(case): pass
"""


@pytest.mark.parametrize(
    ("arguments", "passed", "skipped"),
    [
        ("", 2, 3),
        ("tests", 2, 3),
        ("-k long", 0, 1),
        ("--slow", 5, 0),
        ("-m slow", 3, 0),
        ("tests/test_both.py", 5, 0),
        ("tests/test_both.py::test_long", 1, 0),
    ],
)
def test_what_runs(pytester, monkeypatch, arguments, passed, skipped):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    shutil.copy(ROOT / "conftest.py", pytester.path)
    pytester.makeini("[pytest]\nmarkers = slow\n  sweep")
    pytester.makepyfile(**{"tests/test_both": TESTS})
    result = pytester.runpytest("--import-mode=importlib", *arguments.split())
    result.assert_outcomes(passed=passed, skipped=skipped)
    notice = f"Slow tests left out: {skipped}. To run them too, add --slow."
    assert (notice in result.outlines) == bool(skipped)
