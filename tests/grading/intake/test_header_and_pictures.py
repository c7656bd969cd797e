"""What a submission holds that is the instructor's: a header, and linked pictures."""

import json

import grading_class as gc
import pytest
from grading_class import cell

from labgrader import grade, release
from labgrader.intake import attempts
from labgrader.intake.findings import Findings
from labgrader.source.assignment import load

HEADER = [cell("markdown", "Restart and run all."), cell("code", 'NAME = ""')]


@pytest.fixture
def in_course(tmp_path):
    return gc.save(tmp_path / "source" / "ps1" / "hw1.ipynb", gc.source())


def with_header(nb):
    return nb | {"cells": [*HEADER, *nb["cells"]]}


def choose(in_course, files, order=None):
    findings, files = Findings(), {n: gc.to_bytes(nb) for n, nb in files.items()}
    (notebook,) = load(in_course).notebooks
    return attempts.choose(notebook, files, order or {}, findings), findings


def test_a_header_does_not_make_a_blank_last_attempt_count(in_course, released):
    files = {"1/hw1.ipynb": gc.answer(released), "2/hw1.ipynb": released}
    files = {name: with_header(nb) for name, nb in files.items()}
    chosen, findings = choose(in_course, files, {"1": 1, "2": 2})
    assert chosen.file == "1/hw1.ipynb"
    assert "2/hw1.ipynb" in findings.problems[0]


def test_an_answer_below_the_last_cell_or_the_header_is_work(in_course, released):
    gc.save(in_course.parents[1] / "header.ipynb", gc.notebook(HEADER))
    mine, cells = cell("markdown", "Because."), released["cells"]
    below, _ = choose(in_course, {"a.ipynb": with_header({"cells": [*cells, mine]})})
    assert not below.work.is_blank
    above, _ = choose(in_course, {"a.ipynb": with_header({"cells": [mine, *cells]})})
    assert above.work.written["q3"][-1].source == "Because."


@pytest.mark.slow
def test_a_header_is_no_answer_but_a_mark_typed_for_it_stays(
    in_course, released, tmp_path
):
    work, out = tmp_path / "submitted", tmp_path / "out"
    for student in ("student01", "student02"):
        gc.save(work / f"{student}.ipynb", with_header(released))
    # Without header.ipynb the header goes to the marker, as it did in format 1.
    for row in grade(in_course, work, out).grades:
        assert row.problems == ["no question is answered: is this the blank copy?"]
        assert row.unmarked == ["q3"]
    gc.type_mark(out, "student01", "q3", "1.5", "Answered in class.")
    gc.save(in_course.parents[1] / "header.ipynb", gc.notebook(HEADER))
    marked, blank = grade(in_course, work, out).grades
    assert (marked.marks["q3"], marked.comments["q3"]) == (1.5, "Answered in class.")
    assert (blank.marks["q3"], blank.unmarked) == (0, [])
    assert marked.problems == blank.problems


def test_the_instructors_linked_pictures_are_shown(tmp_path):
    nb = gc.source()
    nb["cells"][0]["source"] += "\n![](figures/title.png)"
    nb["cells"][-2] = cell("markdown", "Why? ![](./why.png)", "prompt")
    nb["cells"][-1]["source"] += "\n![](model.png)"
    source = gc.save(tmp_path / "course" / "hw1.ipynb", nb)
    pictures = {"figures/title.png": b"one", "why.png": b"two", "model.png": b"key"}
    for name, data in pictures.items():
        gc.save(source.parent / name, data)
    released = json.loads(release([source], tmp_path / "handout")[0].read_bytes())
    work = gc.save(tmp_path / "student01.ipynb", gc.answer(released, q3="So."))
    grade(source, work, tmp_path / "out")
    page = (tmp_path / "out" / "feedback" / "student01.html").read_text("utf-8")
    assert "picture not included" not in page
    shown = [f"png;base64,{data}" in page for data in ("b25l", "dHdv", "a2V5")]
    assert shown == [True, True, False]
    assert "base64,a2V5" in (tmp_path / "out" / "marking.html").read_text("utf-8")


def test_notes_above_a_blank_copy_are_not_passed_over_in_silence(source, released):
    notes = {"cells": [cell("markdown", "Q3: because."), *released["cells"]]}
    chosen, findings = choose(
        source, {"a.ipynb": notes, "b.ipynb": gc.answer(released)}
    )
    assert chosen.file == "b.ipynb"
    assert "not a.ipynb" in findings.problems[0]
