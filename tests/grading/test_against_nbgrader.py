"""Generated assignments and classes get the same marks from us and from nbgrader.

The deliberate differences are those that docs/grading-reference.md lists. To try more
courses than the one that CI does, set LABHELPERS_COURSES to their number.
"""

import json
import os
import random
import subprocess
import sys

import grading_class as gc
import pytest
from grading_class import cell
from nbgrader.api import Gradebook

from labgrader import grade

# Ways to test that the function {f} multiplies by {k}.
TESTS = [
    "assert {f}(2) == 2 * {k}",
    "assert {f}(1) == {k}\n" + gc.hidden("assert {f}(-5) == -5 * {k}"),
    "sum({f}(x) == x * {k} for x in (1, 2)) / 2",
    "assert {f}(1) == {k}\n{f}(0);",
    "print({f}(3))\n{f}(3) == 3 * {k} or 0",
    "import sys\nif {f}(2) != 2 * {k}:\n    print('wrong', file=sys.stderr)",
    "assert 'return' in In[-2] and {f}(1) == {k}",
    "import tools\nassert {f}(tools.seven()) == 7 * {k}",
    "assert {f}(int(open(f'run{{1}}.txt').read())) == 4 * {k}",
    "import os\nassert os.environ['NBGRADER_EXECUTION'] == 'autograde' and {f}(1)",
]
ANSWERS = [
    "def {f}(x):\n    return {k} * x",
    "def {f}(x):\n    print('working')\n    return x * {k}",
    "def {f}(x):\n    return {k}",
    "def {f}(x):\n    return abs({k} * x)",
    "def {f}(x)\n    return {k} * x",
    "def {f}(x):\n    return {k} * x\n1 / 0",
    None,  # left as released
]
UNITTEST = (
    "import unittest\nclass T(unittest.TestCase):\n    def test(self):\n"
    "        self.assertEqual(1, {})\n"
    "unittest.main(argv=['', 'T', *{}], exit=False)"
)
# A test worth 1 point: our mark, and nbgrader's.
FIXED = {
    "import warnings; warnings.warn('old')": (1, 0),
    UNITTEST.format(1, []): (1, 0),
    UNITTEST.format(1, ["-v"]): (1, 0),
    "import tqdm; _ = list(tqdm.tqdm('ab'))": (1, 0),
    "1 == 2": (0, 1),
    "import doctest; doctest.TestResults(1, 2)": (0, 1),
    "-1": (0, 1),
    UNITTEST.format(2, []): (0, 0),
    "import logging; logging.error('failed')": (0, 0),
}


def run_nbgrader(root, *arguments):
    # nbgrader runs the program alembic, which is installed beside Python.
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    done = subprocess.run(
        [sys.executable, "-m", "nbgrader", *arguments],
        cwd=root,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def make_source(folder, rng):
    """Deal every kind of test twice, over two notebooks with the same grade ids."""
    gc.save(folder / "tools.py", b"seven = lambda: int(open('data/7.txt').read())")
    gc.save(folder / "data" / "7.txt", b"7")
    gc.save(folder / "run1.txt", b"4")
    functions = {}
    for name in ("a", "b"):
        cells = [cell("markdown", "# The course's header")]
        for number, test in enumerate(rng.sample(TESTS, len(TESTS))):
            words = {"f": f"{name}{number}", "k": rng.randint(2, 9)}
            functions[name, f"answer{number}"] = words
            model = gc.solution("{f}(x)", "return {k} * x").format(**words)
            cells += [
                cell("markdown", "Write `{f}`, to multiply by {k}.".format(**words)),
                cell("code", model, f"answer{number}", solution=True),
                cell("code", test.format(**words), f"t{number}", rng.choice([1, 2.5])),
            ]
        skipped = cell("code", "import os; os._exit(1)")
        skipped["metadata"]["tags"] = ["skip-execution"]
        cells.insert(1, skipped)
        if name == "b":
            cells += [cell("code", t, f"fixed{i}", 1) for i, t in enumerate(FIXED)]
        gc.save(folder / f"{name}.ipynb", gc.notebook(cells))
    return functions


def make_student(root, student, functions, rng):
    folder = root / "submitted" / student / "ps"
    for name in ("a", "b"):
        nb = json.loads((root / "release" / "ps" / f"{name}.ipynb").read_bytes())
        for each in nb["cells"]:
            grade_id = each["metadata"].get("nbgrader", {}).get("grade_id", "")
            if words := functions.get((name, grade_id)):
                text = rng.choice(ANSWERS)
                each["source"] = text.format(**words) if text else each["source"]
            elif grade_id.startswith("t") and rng.random() < 0.2:
                each["source"] = "pass"
        scratch = cell("code", rng.choice(["scratch = 1", "1 / 0", "print('hello')"]))
        nb["cells"].insert(rng.randrange(len(nb["cells"])), scratch)
        gc.save(folder / f"{name}.ipynb", nb)
    gc.save(folder / rng.choice(["tools.py", "mine.py"]), b"seven = lambda: 0")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("LABHELPERS_COURSES", 1))))
def test_marks_agree_but_for_the_listed_differences(tmp_path, seed):
    rng, students = random.Random(seed), ["student01", "student02"]
    functions = make_source(tmp_path / "source" / "ps", rng)
    run_nbgrader(tmp_path, "generate_assignment", "ps")
    for student in students:
        make_student(tmp_path, student, functions, rng)
    run_nbgrader(tmp_path, "autograde", "ps")
    with Gradebook(f"sqlite:///{tmp_path / 'gradebook.db'}") as book:
        theirs = {
            student: {
                f"{notebook.name}/{mark.name}": mark.auto_score
                for notebook in book.find_submission("ps", student).notebooks
                for mark in notebook.grades
            }
            for student in students
        }
    report = grade(tmp_path / "source" / "ps", tmp_path / "submitted", tmp_path / "out")
    assert [row.student for row in report.grades] == students
    for row in report.grades:
        ours, peer = dict(row.marks), theirs[row.student]
        fixed = [f"b/fixed{number}" for number in range(len(FIXED))]
        assert [(ours.pop(key), peer.pop(key)) for key in fixed] == [*FIXED.values()]
        assert ours == peer
        assert len(set(ours.values())) > 1
        assert "fixed8 got 0 for writing to stderr" in row.reason
        assert row.hints["b/fixed7"] == "AssertionError: 1 != 2"
