"""Copies of the released homework are graded by today's sources, and keep marks."""

import json

import grading_class as gc
import pytest
from homework_cells import HOMEWORK, NAMES, RELEASED, cells

from labgrader.intake.attempts import choose
from labgrader.intake.findings import Findings
from labgrader.source.assignment import load
from labhelpers.grading import grade, release


def handed_in(name, folder):
    """Return a released copy, filled in with the released solutions."""
    (path,) = release([RELEASED / f"{name}.ipynb"], folder)
    notebook = json.loads(path.read_bytes())
    for cell in notebook["cells"]:
        grade_id = cell["metadata"]["nbgrader"]["grade_id"]
        if cell["metadata"]["nbgrader"]["solution"]:
            cell["source"] = cells(name, RELEASED)[grade_id].source.split("=== BEG")[0]
    return notebook


def read(folder, name, file, notebook):
    findings = Findings()
    source = load(folder / f"{name}.ipynb").notebooks[0]
    return choose(source, {file: gc.to_bytes(notebook)}, {}, findings), findings


def written(chosen):
    return {key: [c.source for c in each] for key, each in chosen.work.written.items()}


@pytest.mark.parametrize("name", NAMES)
def test_a_released_copy_is_recognised_and_keeps_its_own_questions(name, tmp_path):
    notebook = handed_in(name, tmp_path)
    before, _ = read(RELEASED, name, "student01.ipynb", notebook)
    chosen, findings = read(HOMEWORK, name, "student01.ipynb", notebook)
    assert (chosen.recognised, findings) == (True, Findings())
    assert written(chosen) == written(before)
    for cell in chosen.work.cells:
        if cell.role == "test":
            assert cell.source == cells(name)[cell.grade_id].source
        elif cell.grade_id.endswith("_text"):
            assert cell.source == cells(name, RELEASED)[cell.grade_id].source


@pytest.mark.parametrize("ids", [True, False])
@pytest.mark.parametrize("name", NAMES)
def test_a_released_copy_without_metadata_has_the_same_answers(name, ids, tmp_path):
    notebook = gc.strip(handed_in(name, tmp_path), ids=ids)
    before, _ = read(RELEASED, name, "student01.ipynb", notebook)
    chosen, findings = read(HOMEWORK, name, "student01.ipynb", notebook)
    assert (chosen.recognised, findings.problems) == (True, [])
    assert written(chosen) == written(before)


@pytest.mark.parametrize("name", NAMES[1:])
def test_a_released_copy_of_another_homework_is_still_refused(name, tmp_path):
    notebook = gc.strip(handed_in(name, tmp_path))
    assert not read(HOMEWORK, "hw1", "hw1.ipynb", notebook)[0].recognised


def test_marks_typed_under_the_released_source_stay(tmp_path):
    submissions, out = tmp_path / "in", tmp_path / "out"
    gc.save(submissions / "student01.ipynb", handed_in("hw2", tmp_path))
    grade(RELEASED / "hw2.ipynb", submissions, out)
    gc.type_mark(out, "student01", "q1", "5")
    gc.type_mark(out, "student01", "q6", "2.5")
    sheet = (out / "marks.csv").read_bytes()
    report = grade(HOMEWORK / "hw2.ipynb", submissions, out)
    (result,) = report.grades
    assert (result.score, result.status, result.reason) == (15 + 7.5, "graded", "")
    assert (report.warnings, (out / "marks.csv").read_bytes()) == ([], sheet)
