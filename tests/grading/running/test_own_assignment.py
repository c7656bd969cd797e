"""An instructor's own notebook, with nbgrader's rarer features and its traps."""

import json
import re

import grading_class as gc
import pytest
from grading_class import cell

from labgrader import grade, release
from labgrader.running.execution import without_installs

# The last line of a test cell worth 2, and the mark that it earns.
ENDINGS = {
    "np.float64(0.0)": 0,
    "np.float32(0.5)": 0.5,
    "np.int64(1)": 1,
    "np.array(1.5)": 1.5,
    "1.25": 1.25,
    "2 + 1e-12": 2,
    "False": 0,
    "np.False_": 0,
    "np.array([True, False])": 0,
    "True": 2,
    "np.True_": 2,
    "'All passed'": 2,
    "import sys; print('FAILED', file=sys.stderr)": 0,
    "print('x' * 50_000, flush=True); print('FAILED', file=sys.stderr)": 0,
    "import warnings; warnings.warn('one\\ntwo', type('Odd', (Warning,), {}))": 2,
    "np.log(np.zeros(1)).size + 1": 2,
    "import tqdm; list(tqdm.tqdm('abc'))": 2,
    "import doctest; doctest.TestResults(1, 3)": 0,
    "doctest.TestResults(0, 3)": 2,
    "abs(0);": 2,
    gc.hidden("abs(0);"): 2,
    "abs(0)": 0,
    "assert In[-2] == 'abs(0)'": 2,
    "print('x' * 50_000); assert False": 0,
    "float('nan')": 0,
    "-1": 0,
    "3": 0,
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    root = tmp_path_factory.mktemp("own")
    task = "Comment on it.\n=== BEGIN MARK SCHEME\nSECRET_RUBRIC\n=== END MARK SCHEME"
    nb = gc.notebook(
        [
            cell("code", "import numpy as np\nsize = len(open('data.txt').read())"),
            cell("code", "assert size == 3", "score", 1),
            *(cell("code", line, f"t{i}", 2) for i, line in enumerate(ENDINGS)),
            cell("code", "assert size == 4, 'Count again.'", "practice", 0),
            cell("code", "print('SECRET_SOLUTION')", "plot", 5, solution=True),
            cell("markdown", task, "essay", 3, task=True),
        ]
    )
    source = gc.save(root / "ps.ipynb", nb)
    gc.save(root / "data.txt", b"abc")
    copy = json.loads(release([source], root / "released")[0].read_bytes())
    draw = "import IPython\nIPython.display.SVG('<svg><circle/></svg>')"
    copy["cells"][gc.index(copy, "plot")]["source"] = draw
    gc.insert(copy, None, cell("markdown", "It is round."))
    gc.save(root / "in" / "s01" / "ps.ipynb", copy)
    gc.save(root / "in" / "s01" / "data.txt", b"the student's own")
    grade(source, root / "in", root / "out")
    return root / "out"


@pytest.mark.parametrize(("number", "ending"), list(enumerate(ENDINGS)))
def test_the_value_that_a_test_ends_in_is_its_mark(out, number, ending):
    assert float(gc.grades(out)["s01"][f"t{number}"]) == ENDINGS[ending]


def test_an_impossible_mark_and_a_failing_source_need_review(out):
    reason = gc.grades(out)["s01"]["reason"]
    for value in ("nan", "-1", "3"):
        assert f"ends in {value}, which is no mark from 0 to 2" in reason
    assert "the source itself fails t0" in reason
    assert "fails its own test t0" in (out / "summary.html").read_text("utf-8")


def test_a_failed_test_worth_no_points_shows_its_hint(out):
    assert "Count again." in (out / "feedback" / "s01.html").read_text("utf-8")
    summary = re.sub("<.*?>", " ", (out / "summary.html").read_text("utf-8"))
    assert "practice 0 0 0 0 1 0" in " ".join(summary.split())


def test_the_instructors_data_file_is_used(out):
    assert gc.grades(out)["s01"]["score (question)"] == "1"


def test_tasks_and_code_marked_by_hand_reach_the_marker(out):
    rows = gc.read_rows(out / "marks.csv")
    assert [(row["question"], row["max_mark"]) for row in rows] == [
        ("plot", "5"),
        ("essay", "3"),
        ("(adjustment)", ""),
    ]
    page = (out / "marking.html").read_text("utf-8")
    for part in ("data:image/svg+xml;base64,", "It is round.", "SECRET_RUBRIC"):
        assert part in page
    assert "SECRET" not in (out / "feedback" / "s01.html").read_text("utf-8")


def test_the_limit_on_a_submission_keeps_the_marks_earned_before_it(
    tmp_path, source, released
):
    slow = gc.insert(gc.answer(released), "q2_a", cell("code", "while True: pass"))
    path = gc.save(tmp_path / "slow.ipynb", slow)
    (row,) = grade(source, path, tmp_path / "out", submission_timeout=1).grades
    assert (row.score, row.status) == (3, "needs review")
    assert "q2_a passed the submission's limit of 1 s" in row.reason


@pytest.mark.parametrize(
    "line",
    [
        "%pip install x",
        "!pip3 -q install \\\n  x",
        "pip install x",
        "!{sys.executable} -m pip install x",
        "%conda install -y x",
        "!pip uninstall -y x",
    ],
)
def test_install_commands_are_skipped(line):
    assert without_installs(f"if a:\n    {line}\nb = 1") == "if a:\n    pass\nb = 1"
    assert without_installs("# pip install x") == "# pip install x"
