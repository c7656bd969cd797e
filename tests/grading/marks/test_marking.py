"""Typing marks and grading again, on copies of one small graded class."""

import asyncio
import csv
import io
import json
import shutil
from pathlib import Path

import grading_class as gc
import pytest
from grading_class import answer, type_mark

from labgrader import grade
from labgrader.pages.update import update_reports
from labgrader.running.autograde import Autograder

ADJUSTMENT = "(adjustment)"


@pytest.fixture(scope="module")
def graded(source, released, tmp_path_factory):
    root = tmp_path_factory.mktemp("marking")
    shutil.copy(source, root)
    gc.save(root / "in" / "007.ipynb", answer(released, q3="Because."))
    gc.save(root / "in" / "Zoë.ipynb", answer(released, q3="It just is."))
    gc.save(root / "in" / "pdf.pdf", b"%PDF")
    grade(root / "hw1.ipynb", root / "in", root / "out")
    return root


@pytest.fixture
def out(graded, tmp_path):
    shutil.copytree(graded, tmp_path, dirs_exist_ok=True)
    return tmp_path / "out"


def again(out, **options):
    return grade(out.parent / "hw1.ipynb", out.parent / "in", out, **options)


def outcome(out, student):
    row = gc.grades(out)[student]
    return row["score"], row["status"]


def feedback(out, student):
    return (out / "feedback" / f"{student}.html").read_text("utf-8")


def append(out, line):
    with (out / "marks.csv").open("a", encoding="utf-8") as file:
        file.write(line + "\n")


def test_marks_and_comments_reach_totals_and_feedback(out):
    assert outcome(out, "007") == ("6", "needs review")
    assert "not final" in feedback(out, "007")
    type_mark(out, "007", "q3", "2.5", "Say <why>.")
    type_mark(out, "Zoë", "q3", "0")
    typed = (out / "marks.csv").read_bytes()
    assert again(out).reused == 3
    assert outcome(out, "007") == ("8.5", "graded")
    assert outcome(out, "Zoë") == ("6", "graded")
    assert "Say &lt;why&gt;." in feedback(out, "007")
    assert "not final" not in feedback(out, "007")
    assert (out / "marks.csv").read_bytes() == typed


@pytest.mark.parametrize(
    ("encoding", "delimiter", "mark"),
    [
        ("utf-8", ",", "2,5"),
        ("utf-8-sig", ";", "2,5"),
        ("utf-16", "\t", " 2.50"),
        ("utf-16-be", "\t", "\uff12\uff0e\uff15"),
        ("cp1252", ";", "2,50"),
    ],
)
def test_a_sheet_saved_by_a_spreadsheet_is_read_and_added_to(
    out, encoding, delimiter, mark
):
    type_mark(out, "007", "q3", mark, "Très bien;\nmais court")
    rows = gc.read_rows(out / "marks.csv")
    rows[0]["student"] = "7"
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows([["Marks"], ["marker", *rows[0]], [""] * 8, []])
    writer.writerows(["me", *row.values()] for row in reversed(rows))
    saved = text.getvalue().rstrip().encode(encoding)
    gc.save(out / "marks.csv", saved)
    gc.save(out.parent / "in" / "late.pdf", b"%PDF")
    assert bool(again(out).warnings) == (encoding == "cp1252")
    assert outcome(out, "007") == ("8.5", "graded")
    assert "Très bien;\nmais court" in feedback(out, "007")
    now = (out / "marks.csv").read_bytes()
    assert now.startswith(saved)
    last = now.decode(encoding).splitlines()[-1].split(delimiter)
    assert last[:4] == ["", "late", "late", ADJUSTMENT]


@pytest.mark.parametrize(
    "name", ["marks.xlsx", "marks-ta2.csv", "Copy of Marks.ods", "ta2.csv"]
)
def test_marks_saved_in_another_file_are_not_overlooked(out, name):
    shutil.copy(out / "marks.csv", out / name)
    gc.save(out / "~$marks.xlsx", b"a spreadsheet's lock")
    (warning,) = again(out).warnings
    assert f"{name} is not read" in warning


def test_reports_are_rebuilt_from_the_grading_folder_alone(out):
    type_mark(out, "007", "q3", "3", "Nearly.")
    moved = shutil.copytree(out, out.parent / "elsewhere")
    again(out)
    shutil.rmtree(out.parent / "in")
    (out.parent / "hw1.ipynb").unlink()
    (moved / "marking.html").unlink()
    assert update_reports(moved).grades[0].score == 9
    for path, data in gc.snapshot(out).items():
        assert (moved / path.relative_to(out)).read_bytes() == data


def test_a_folder_that_cannot_be_rebuilt_says_what_to_do(out):
    with pytest.raises(FileNotFoundError, match="not a grading folder"):
        update_reports(out.parent)
    for name in ("results/007.json", "class.json"):
        gc.save(out / name, b"{")
        with pytest.raises(ValueError, match="labhelpers grade again"):
            update_reports(out)


def test_grading_works_inside_a_running_event_loop(out):
    async def as_in_a_notebook():
        return again(out, jobs=1)

    (out / "results" / "007.json").unlink()
    assert asyncio.run(as_in_a_notebook()).grades[0].score == 6


def test_another_code_page_can_be_named(out):
    type_mark(out, "007", "q3", "4", "Хорошо")
    text = (out / "marks.csv").read_text("utf-8-sig")
    gc.save(out / "marks.csv", text.encode("cp1251", "replace"))
    assert again(out, encoding="cp1251").warnings == []
    assert "Хорошо" in feedback(out, "007")


@pytest.mark.parametrize(
    ("mark", "message"),
    [
        ("4.5", r"out of range \(0 to 4\)"),
        ("-1", "out of range"),
        ("1,250", "ambiguous"),
        ("3/4", "not a number"),
        ("02-May", "not a number"),
        ("nan", "not a number"),
    ],
)
def test_a_bad_mark_names_its_row_and_changes_nothing(out, mark, message):
    type_mark(out, "Zoë", "q3", mark)
    before = gc.snapshot(out)
    with pytest.raises(ValueError, match=rf"marks\.csv row 3: .*{message}"):
        again(out)
    assert gc.snapshot(out) == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4,,,", "4,2,5,,", "row 2: has more cells"),
        ("4,,,", '4,2,"open,', "row 2 has a stray or unclosed"),
        ("007,007", "Zoë,007", "row 2: its key belongs to 007"),
        (",v1-", ",v2-", "row 2: the key has format 2.*upgrade"),
        (",v1-", ",x", "row 2: the key .* was changed"),
        (",mark,", ",points,", "not a marking sheet"),
    ],
)
def test_a_damaged_sheet_is_refused(out, old, new, message):
    path = out / "marks.csv"
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode(), 1))
    with pytest.raises(ValueError, match=message):
        again(out)


def test_rows_added_by_hand_override_adjust_and_must_agree(out):
    type_mark(out, "007", "q3", "4")
    append(out, "007,,q1_b,,1,Too slow,")
    append(out, f"007,,{ADJUSTMENT},,-2,Late,")
    again(out)
    assert outcome(out, "007") == ("7", "graded")
    assert gc.grades(out)["007"]["reason"] == "q1_b was set by hand; adjusted by -2"
    append(out, "007,,q3,,3,,")
    again(out)
    assert outcome(out, "007") == ("6", "graded")
    assert "q3 was set by hand" in gc.grades(out)["007"]["reason"]
    append(out, "007,,q3,,2,,")
    with pytest.raises(ValueError, match="rows 7 and 8 give 007 different marks"):
        again(out)
    append(out, "008,,q3,,3,,")
    with pytest.raises(ValueError, match="row 9: there is no student '008'"):
        again(out)


def test_an_adjustment_settles_a_review_until_the_files_change(out):
    assert outcome(out, "pdf") == ("", "needs review")
    type_mark(out, "pdf", ADJUSTMENT, "7", "Marked on paper.")
    again(out)
    assert outcome(out, "pdf") == ("7", "graded")
    assert "Marked on paper." in feedback(out, "pdf")
    gc.save(out.parent / "in" / "pdf.pdf", b"%PDF, another")
    again(out)
    assert outcome(out, "pdf") == ("", "needs review")


def test_adjustments_add_up(out):
    type_mark(out, "007", "q3", "4")
    type_mark(out, "pdf", ADJUSTMENT, "7", "Marked on paper.")
    for student in ("007", "007", "pdf"):
        append(out, f"{student},,{ADJUSTMENT},,-2,A day late.,")
    assert again(out).warnings == []
    assert outcome(out, "007") == ("6", "graded")
    assert outcome(out, "pdf") == ("5", "graded")
    assert "Marked on paper.\nA day late." in feedback(out, "pdf")


def test_a_repeated_row_of_the_graders_own_counts_once_and_is_named(out):
    type_mark(out, "pdf", ADJUSTMENT, "3")
    append(out, (out / "marks.csv").read_text("utf-8").splitlines()[-1])
    (warning,) = again(out).warnings
    assert "rows 4 and 5 repeat an adjustment for pdf" in warning
    assert outcome(out, "pdf") == ("3", "graded")


def test_a_penalty_stops_at_zero_and_settles_no_review(out):
    type_mark(out, "007", "q3", "0")
    for student in ("007", "pdf"):
        append(out, f"{student},,{ADJUSTMENT},,-7,Late,")
    (warning,) = again(out).warnings
    assert "would take 007 to -1" in warning
    assert outcome(out, "007") == ("0", "graded")
    assert outcome(out, "pdf") == ("", "needs review")


def test_an_adjustment_cannot_leave_the_range(out):
    append(out, f"007,,{ADJUSTMENT},,5,,")
    with pytest.raises(ValueError, match=r"row 5: .* 11, which is out of range"):
        again(out)


def test_a_resubmission_keeps_a_mark_only_if_the_answer_is_the_same(out, released):
    type_mark(out, "007", "q3", "4")
    type_mark(out, "Zoë", "q3", "1", "For the first try")
    same = answer(released, q3="Because.\n", q2_answer="")
    gc.save(out.parent / "in" / "007.ipynb", same)
    gc.save(out.parent / "in" / "Zoë.ipynb", answer(released, q3="Better."))
    assert again(out).reused == 1
    assert outcome(out, "007") == ("7", "graded")
    assert outcome(out, "Zoë") == ("6", "needs review")
    assert "changed since q3 was marked in row 3" in gc.grades(out)["Zoë"]["reason"]
    assert "first try" not in feedback(out, "Zoë")
    type_mark(out, "Zoë", "q3", "3")
    again(out)
    assert outcome(out, "Zoë") == ("9", "graded")
    assert gc.read_rows(out / "marks.csv")[1]["comment"] == "For the first try"


@pytest.mark.slow
def test_a_changed_source_regrades_and_keeps_the_marks(out):
    type_mark(out, "007", "q3", "4")
    changed = gc.source()
    changed["cells"][5]["source"] = gc.hidden("assert double('a') == 'aa'")
    changed["cells"][5]["metadata"]["nbgrader"]["points"] = 12
    renamed = gc.save(out.parent / "hw1_fixed.ipynb", changed)
    assert grade(renamed, out.parent / "in", out).reused == 0
    assert outcome(out, "007") == ("20", "graded")


def test_a_student_who_is_left_out_is_named_and_loses_nothing(out):
    type_mark(out, "007", "q3", "4")
    path = out.parent / "in" / "007.ipynb"
    moved = path.rename(out.parent / "007.ipynb")
    unused, absent = again(out).warnings
    assert unused.endswith("kept but not used: row 2")
    assert absent.endswith("left out: 007")
    assert not (out / "feedback" / "007.html").exists()
    moved.rename(path)
    assert again(out).reused == 3
    assert outcome(out, "007") == ("10", "graded")


def test_files_locked_by_a_spreadsheet_lose_nothing(out, monkeypatch):
    replace, locked = Path.replace, {"marks.csv"}

    def replace_as_windows_does(path, target):
        if target.name in locked:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    type_mark(out, "007", "q3", "4")
    gc.save(out.parent / "in" / "late.pdf", b"%PDF")
    monkeypatch.setattr(Path, "replace", replace_as_windows_does)
    assert "close it" in again(out).warnings[0]
    assert outcome(out, "007") == ("10", "graded")
    locked = {"grades.csv"}
    with pytest.raises(PermissionError, match=r"grades\.csv: .*close it"):
        again(out)
    assert gc.read_rows(out / "marks.csv")[-1]["student"] == "late"
    assert list(out.glob("*.partial")) == []


def test_a_failure_of_the_grader_costs_one_student_and_is_retried(out, monkeypatch):
    def fail(*args):
        raise RuntimeError("Kernel died before replying")

    gc.save(out / "results" / "007.json", b'{"cut')
    with monkeypatch.context() as patch:
        patch.setattr(Autograder, "grade", fail)
        again(out)
    assert outcome(out, "007") == ("", "needs review")
    assert "Kernel died" in gc.grades(out)["007"]["reason"]
    assert again(out).reused == 2
    assert outcome(out, "007") == ("6", "needs review")


def test_out_source_and_gradebook_may_lie_among_the_submissions(out):
    inside = out.parent / "in"
    source = (out.parent / "hw1.ipynb").rename(inside / "hw1.ipynb")
    export = gc.save(inside / "export.csv", b"Student,ID,HW 1 (5)\nS,7,\n")
    shutil.copytree(out, inside / "an earlier grading")
    out = out.rename(inside / "graded")
    report = grade(source, inside, out, gradebook=export)
    assert [row.student for row in report.grades] == ["007", "Zoë", "pdf"]
    assert report.upload.read_bytes() == b"Student,ID,HW 1 (5)\nS,7,6\n"
    export.unlink()
    assert "from an earlier run" in grade(source, inside, out).warnings[0]
    with pytest.raises(ValueError, match="its own folder"):
        grade(source, inside, inside)


def test_a_folder_of_another_kind_is_refused(out):
    other = gc.notebook([gc.cell("code", "assert True", "q1_a", 1)])
    with pytest.raises(ValueError, match="holds the grading of hw1, not hw2"):
        grade(gc.save(out.parent / "hw2.ipynb", other), out.parent / "in", out)
    marker = out / "labhelpers-grading.json"
    gc.save(marker, json.loads(marker.read_bytes()) | {"format": 2})
    with pytest.raises(ValueError, match=r"has format 2.*upgrade labhelpers"):
        again(out)
    marker.unlink()
    with pytest.raises(FileExistsError, match="not a grading folder"):
        again(out)


def test_files_stored_in_format_1_still_open(tmp_path):
    """The folder holds real output of format 1. It must never be regenerated."""
    shutil.copytree(Path(__file__).parents[1] / "format1", tmp_path, dirs_exist_ok=True)
    source = gc.save(tmp_path / "hw1.ipynb", gc.source())
    report = grade(source, tmp_path / "in", tmp_path / "out")
    assert [(row.score, row.status) for row in report.grades] == [(8.5, "graded")]


@pytest.mark.slow
def test_reviews_and_changed_marks_stored_in_format_1_still_hold(tmp_path):
    """This too is real output of format 1, with every kind of row in its sheet."""
    stored = Path(__file__).parents[1] / "format1_class"
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    out = tmp_path / "out"
    with pytest.raises(ValueError, match="typed marks are kept"):
        update_reports(out)
    report = grade(gc.save(tmp_path / "hw1.ipynb", gc.source()), tmp_path / "in", out)
    assert report.warnings == []
    assert gc.grades(out) == gc.grades(stored / "out")
    assert (out / "marks.csv").read_bytes() == (stored / "out/marks.csv").read_bytes()


def test_feedback_gives_the_cause_of_a_zero(source, released, tmp_path):
    work = answer(
        released,
        q1_answer="def double(x)\n    return 2 * x",
        q2_answer="def square(x):\n    return power(x, 2)",
    )
    gc.insert(work, "q1_answer", gc.cell("code", "double(1)"))
    gc.insert(work, "q2_a", gc.cell("code", "square(1)  # calls power"))
    gc.save(tmp_path / "in" / "student01.ipynb", work)
    (student,) = grade(source, tmp_path / "in", tmp_path / "out").grades
    assert (student.score, student.status) == (0, "graded")
    assert "An earlier cell with that name failed: SyntaxError" in student.hints["q1_a"]
    assert student.hints["q2_a"] == "NameError: name 'power' is not defined"
    assert student.hints["q3"] == "No answer was found."
