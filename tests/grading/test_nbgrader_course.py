"""A course in nbgrader's layout: several notebooks an assignment, and their files."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import grading_class as gc
import nbgrader
import pytest
from grading_class import cell

from labgrader import grade, release
from labgrader.intake import attempts
from labgrader.intake.findings import Findings
from labgrader.source.assignment import load

HEADER = [
    cell("markdown", f"Rule {n}: read the course's rules. " * 9) for n in range(9)
]
FILES = {
    "tools.py": b"def factor():\n    return int(open('deep/factor.txt').read())\n",
    "deep/factor.txt": b"2",
}


def problem(name, line, check, points, last=()):
    """Every problem has the same long header and the same grade ids."""
    return gc.notebook(
        [
            *HEADER,
            cell("markdown", f"Write `{name}`."),
            cell("code", gc.solution(f"{name}(x)", line), "answer", solution=True),
            cell("code", check, "check", points),
            *last,
        ]
    )


def solved(released, code):
    nb = json.loads(json.dumps(released))
    nb["cells"][gc.index(nb, "answer")]["source"] = code
    return nb


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    root = tmp_path_factory.mktemp("course")
    ps1 = root / "source" / "ps1"
    check = "import tools\nassert double(3) == 3 * tools.factor()"
    essay = [cell("markdown", "Why?"), cell("markdown", "So.", "why", 4, solution=True)]
    gc.save(ps1 / "problem1.ipynb", problem("double", "return 2 * x", check, 1))
    check = "assert square(3) == int(open('nine.txt').read())"
    gc.save(ps1 / "problem2.ipynb", problem("square", "return x * x", check, 2, essay))
    intro = cell("code", "_ = __import__('pathlib').Path('nine.txt').write_text('9')")
    gc.save(ps1 / "intro.ipynb", gc.notebook([*HEADER, intro]))
    for name, data in FILES.items():
        gc.save(ps1 / name, data)
    other = problem("triple", "return 3 * x", "assert triple(1) == 3", 5)
    ps2 = gc.save(root / "source" / "ps2" / "problem1.ipynb", other).parent
    release([ps1], root / "release" / "ps1")
    release([ps2], root / "release" / "ps2")

    def copy(name):
        return json.loads((root / "release" / f"{name}.ipynb").read_bytes())

    work = {
        "intro.ipynb": copy("ps1/intro"),
        "problem1.ipynb": solved(copy("ps1/problem1"), "double = lambda x: 2 * x"),
        "problem2.ipynb": solved(copy("ps1/problem2"), "square = lambda x: x * x"),
    }
    later = solved(copy("ps2/problem1"), "triple = lambda x: 3 * x")
    return SimpleNamespace(root=root, ps1=ps1, work=work, later=later)


def hand_in(folder, files):
    for name, content in files.items():
        gc.save(folder / name, content)


@pytest.fixture(scope="module")
def rows(course):
    work, submitted = course.work, course.root / "submitted"
    one, two = work["problem1.ipynb"], work["problem2.ipynb"]
    cheat = solved(one, "double = lambda x: 0")
    classes = {
        "whole": work | FILES,
        "swapped": work | {"problem1.ipynb": two, "problem2.ipynb": one},
        "half": {"intro.ipynb": work["intro.ipynb"], "problem2.ipynb": two},
        "edited": {"problem1.ipynb": cheat, "tools.py": b"factor = lambda: 0"},
    }
    for student, files in classes.items():
        hand_in(submitted / student / "ps1", files)
    for student in ("whole", "absent"):
        gc.save(submitted / student / "ps2" / "problem1.ipynb", course.later)
    report = grade(course.ps1, submitted, course.root / "out", jobs=2)
    assert report.warnings == []
    return gc.grades(course.root / "out")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("student", "score", "status", "reason"),
    [
        ("whole", "3", "graded", "problem2/why is not answered"),
        ("swapped", "3", "graded", ""),
        ("half", "2", "needs review", "problem1: no notebook was handed in"),
        ("edited", "0", "needs review", "tools.py handed in was not used"),
        ("absent", "", "needs review", "no notebook was handed in"),
    ],
)
def test_a_folder_gives_one_total_a_student(rows, student, score, status, reason):
    row = rows[student]
    assert (row["score"], row["max_score"], row["status"]) == (score, "7", status)
    assert reason in row["reason"]
    assert list(row)[6:] == ["problem1/check", "problem2/check", "problem2/why"]


@pytest.mark.slow
def test_feedback_shows_each_notebook_and_a_file_that_was_not_used(course, rows):
    feedback = course.root / "out" / "feedback"
    page = (feedback / "whole.html").read_text("utf-8")
    assert page.index("problem1.ipynb") < page.index("problem2/check: 2 / 2")
    assert "was not used" not in page
    assert "tools.py handed in was not" in (feedback / "edited.html").read_text("utf-8")


def test_a_folder_is_released_with_all_its_files(course):
    folder = course.root / "release" / "ps1"
    files = {
        p.relative_to(folder).as_posix(): d for p, d in gc.snapshot(folder).items()
    }
    assert files.keys() == {*course.work, *FILES}
    assert not any(b"SECRET" in data for data in files.values())


@pytest.mark.sweep
@pytest.mark.parametrize("given", ["submitted", "submitted/s01", "s01.zip"])
@pytest.mark.parametrize("source", ["", "problem1.ipynb"])
def test_one_students_folder_of_assignments_is_one_student(
    course, tmp_path, given, source
):
    # Damaged notebooks are told apart by name alone, and need no kernel.
    files = {f"ps{a}/problem{b}.ipynb": b"{" for a in "12" for b in "12"}
    hand_in(tmp_path / "submitted" / "s01", files)
    gc.save(tmp_path / "s01.zip", gc.zipped(files))
    out = course.root / f"lone-{source}"
    (row,) = grade(course.ps1 / source, tmp_path / given, out).grades
    assert row.student == "s01"
    assert "ps1/problem1.ipynb is truncated" in row.reason
    assert "ps2" not in row.reason


def test_the_course_itself_is_no_assignment(course, tmp_path):
    with pytest.raises(
        ValueError, match=r"give one assignment's folder, such as .*ps1"
    ):
        release([course.root / "source"], tmp_path)


def without_stamp(nb):
    return nb | {"metadata": {}}


def stripped(nb):
    return gc.strip(json.loads(json.dumps(nb)))


def choose(course, files):
    (source,) = load(course.ps1 / "problem1.ipynb").notebooks
    findings, files = Findings(), {n: gc.to_bytes(nb) for n, nb in files.items()}
    return attempts.choose(source, files, {}, findings), findings


@pytest.mark.parametrize("saved", [dict, without_stamp, stripped])
def test_notebooks_that_share_a_header_are_told_apart(course, saved):
    work = {name: saved(nb) for name, nb in course.work.items() if "problem" in name}
    chosen, findings = choose(course, dict(reversed(work.items())))
    assert (chosen.file, findings) == ("problem1.ipynb", Findings())
    for name in ("problem2.ipynb", "problem1.ipynb", "student01.ipynb"):
        for nb in (work["problem2.ipynb"], saved(course.later)):
            _, findings = choose(course, {name: nb})
            assert findings.problems or "wrong homework" in findings.doubts[-1]
    chosen, findings = choose(course, {"problem2.ipynb": work["problem1.ipynb"]})
    assert findings == Findings()


def test_the_name_decides_between_notebooks_that_differ_in_one_line(tmp_path):
    files = {}
    for name in ("problem2", "problem1"):
        nb = problem("f", "return x", gc.hidden("assert f(1)"), 1)
        nb["cells"].insert(0, cell("markdown", f"This is {name}."))
        (path,) = release([gc.save(tmp_path / f"{name}.ipynb", nb)], tmp_path / "out")
        files[path.name] = solved(without_stamp(json.loads(path.read_bytes())), "f = 1")
    course = SimpleNamespace(ps1=tmp_path)
    assert choose(course, files)[0].file == "problem1.ipynb"
    del files["problem1.ipynb"]
    assert "the wrong homework?" in choose(course, files)[1].problems[0]


@pytest.mark.slow
def test_nbgraders_own_example_gets_the_marks_in_its_guide(tmp_path):
    guide = Path(nbgrader.__file__).parent / "docs" / "source" / "user_guide"
    shutil.copytree(guide / "source" / "ps1", tmp_path / "ps1")
    report = grade(tmp_path / "ps1", guide / "submitted", tmp_path / "out", jobs=2)
    assert [row.score for row in report.grades] == [1.5, 3]
    assert "problem1: the edited cell correct_squares" in report.grades[0].problems[0]
    assert report.grades[1].problems == []
    assert (report.max_score, report.warnings) == (13, [])
