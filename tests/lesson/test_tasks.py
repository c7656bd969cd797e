"""Each task passes right answers, however written, and explains the likely wrong ones.

answers/ has one file a lab. A task's `right` lists answers other than the lab's own,
`wasteful` those that pass with a note, and `wrong` maps words of the expected hint to
an answer. An answer is a whole cell, or code to put between the solution markers. A
line `# next cell` ends an earlier cell. Every other task is left untouched.
"""

import re
import textwrap
import tomllib
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import matplotlib.pyplot as plt
import pytest
from course import LABS, START, stem
from lab_cells import copy_with, model_answers, namespaces, run_as_cell

from labhelpers import checks, lesson
from labhelpers.checks import repairs, samplers
from labhelpers.cli.lab_copies import SOLUTION

PATHS = {"start": START} | {int(path.name[:2]): path for path in LABS}
ANSWERS = {
    lab: tomllib.loads(file.read_text("utf-8"))
    for lab, path in PATHS.items()
    if (file := Path(__file__).with_name("answers") / f"{path.stem}.toml").exists()
}
TASKS = [(lab, name) for lab in ANSWERS for name in ANSWERS[lab]]


def solved(lab, name):
    return model_answers(copy_with(PATHS[lab], name))[name]


def judge(lab, name, code, words=""):
    """Judge an answer. Look for a repair only if the verdict lacks these words."""
    *earlier, code = code.split("# next cell\n")
    if not re.search(rf"^(def {name}\(|{name} = )", code, re.M):
        gap = code.strip("\n")
        code, gaps = SOLUTION.subn(
            lambda m: textwrap.indent(gap, m[1]), solved(lab, name)
        )
        assert gaps, "give a whole cell for a task that only an older edition sets"
    namespace = dict(namespaces(copy_with(PATHS[lab], name))[name])
    tasks = lesson.Lab(lab, namespace)
    tasks._first = dict(namespace)  # a notebook notes these as its cells run
    for cell in [*earlier, code]:
        run_as_cell(cell, namespace)
    verdict = tasks._observe(name).closed()
    if words not in verdict.message:
        with patch.object(repairs, "SECONDS", 15):  # on any machine, however slow
            verdict = tasks.judge(name, code)
    return verdict


def draw(verdict):
    if verdict.exhibit:
        with suppress(AssertionError):  # the answer gives nothing that can be drawn
            verdict.exhibit.draw(plt.subplots()[1])
        plt.close("all")


@pytest.mark.parametrize("lab", PATHS)
def test_every_task_has_right_and_wrong_answers(lab):
    assert set(ANSWERS[lab]) == set(lesson.Lab(lab).tasks)
    for answers in ANSWERS[lab].values():
        assert len(set(answers["right"])) >= 2
        assert len(answers["wrong"]) >= 2


def each_task(*quick):
    """Run a test for every task with --slow, and otherwise only for these."""
    return pytest.mark.parametrize(
        ("lab", "name"),
        [
            pytest.param(*t, marks=[] if t[1] in quick else pytest.mark.slow)
            for t in TASKS
        ],
    )


@each_task("ratio", "array_sampler", "best_M", "random_sign")
def test_a_right_answer_is_correct(lab, name, monkeypatch):
    monkeypatch.setattr(samplers, "SLOW", float("inf"))  # no note on a slow machine
    for code in [solved(lab, name), *ANSWERS[lab][name]["right"]]:
        verdict = judge(lab, name, code)
        assert (verdict.outcome, verdict.message) == ("Correct", ""), code
    draw(verdict)
    for code in ANSWERS[lab][name].get("wasteful", []):
        verdict = judge(lab, name, code)
        assert verdict.outcome == "Correct", code
        assert "With the smallest M it would accept" in verdict.message


@each_task("ratio", "array_sampler", "best_M", "accept")
def test_a_wrong_answer_gets_its_hint(lab, name):
    for words, code in ANSWERS[lab][name]["wrong"].items():
        verdict = judge(lab, name, code, words)
        assert verdict.outcome == "Not yet", code
        assert words in verdict.message, code
        draw(verdict)


@each_task("ratio", "array_sampler", "best_M")
def test_an_answer_of_the_wrong_kind_is_explained(lab, name):
    for value in ("None", "'text'", "lambda *args: None", "lambda *args: 1 / 0"):
        verdict = judge(lab, name, f"{name} = {value}")
        assert verdict.outcome == "Not yet"
        assert len(verdict.message.split()) >= 5


@pytest.mark.parametrize(
    "file", sorted(START.with_name("tasks").glob("*.py")), ids=stem
)
def test_the_tasks_use_only_the_public_package(file):
    source = file.read_text("utf-8")
    assert set(re.findall(r"^(?:from|import) labhelpers.*", source, re.M)) <= {
        "import labhelpers as lh",
        "from labhelpers import checks",
        "from labhelpers import checks, plots",
        "from labhelpers.lesson import task",
    }
    assert set(re.findall(r"\bchecks\.(\w+)", source)) <= set(checks.__all__)
