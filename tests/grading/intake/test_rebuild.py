import grading_class as gc
import pytest
from grading_class import RIGHT, answer, cell, delete, insert, strip

from labgrader.intake import attempts
from labgrader.intake.findings import Findings
from labgrader.source.assignment import load


def choose(assignment, files, order=None):
    findings = Findings()
    files = {name: gc.to_bytes(content) for name, content in files.items()}
    return attempts.choose(
        assignment.notebooks[0], files, order or {}, findings
    ), findings


def rebuilt(assignment, nb):
    return choose(assignment, {"hw1.ipynb": nb})[0].work


def essay(work):
    return [each.source for each in work.written["q3"]]


def renumber(nb):
    ids = [each.get("id") for each in nb["cells"]]
    for each, new in zip(nb["cells"], ids[1:] + ids[:1], strict=True):
        each["id"] = new
    return strip(nb, ids=False)


def as_colab_saves(nb):
    for number, each in enumerate(strip(nb)["cells"]):
        each["metadata"]["id"] = f"colab{number}"
        each["source"] = each["source"].replace("\n", "\r\n").splitlines(True)
    return nb


@pytest.mark.parametrize(
    "damage", [strip, lambda nb: strip(nb, ids=False), renumber, as_colab_saves]
)
def test_lost_metadata_changes_nothing(assignment, released, damage):
    def make():
        nb = answer(released, q3=gc.ESSAY)
        insert(nb, "q1_answer", cell("code", "scratch = 1"))
        return insert(nb, "q2_a", cell("code", "square(5)"))

    intact, damaged = rebuilt(assignment, make()), rebuilt(assignment, damage(make()))
    assert [(c.source, c.role) for c in damaged.cells] == [
        (c.source, c.role) for c in intact.cells
    ]
    assert essay(damaged) == [gc.ESSAY]
    assert damaged.findings == Findings()


def test_stripped_and_reordered_answers_come_before_their_tests(assignment, released):
    nb = strip(answer(released))
    nb["cells"].reverse()
    work = rebuilt(assignment, nb)
    assert {c.grade_id: c.source for c in work.cells}.items() >= RIGHT.items()


def test_an_answer_in_a_new_cell_is_not_undone_by_the_placeholder(assignment, released):
    nb = insert(answer(released), "q1_answer", cell("code", "double = lambda x: 2 * x"))
    code = "".join(c.source for c in rebuilt(assignment, delete(nb, "q1_answer")).cells)
    assert "lambda x" in code
    assert "NotImplementedError" not in code


def test_both_halves_of_a_split_answer_are_kept(assignment, released):
    half = cell("code", "double.half = 1", "q1_answer", solution=True)
    work = rebuilt(assignment, insert(answer(released), "q1_a", half))
    assert [c.source for c in work.cells[3:5]] == [RIGHT["q1_answer"], half["source"]]
    assert work.findings.doubts == ["q1_answer is duplicated: each copy ran"]


def test_a_student_cannot_add_a_test_or_change_its_points(assignment, released):
    nb = insert(answer(released), "q1_a", cell("code", "pass", "bonus", 50))
    tests = [c.grade_id for c in rebuilt(assignment, nb).cells if c.role == "test"]
    assert tests == list(gc.FULL)


def test_a_corrected_source_is_not_blamed_on_the_student(tmp_path, released):
    changed = gc.source()
    changed["cells"][4]["source"] = "assert double(3) == 6"
    changed["cells"][-2]["source"] += " Give two reasons."
    work = rebuilt(load(gc.save(tmp_path / "hw1.ipynb", changed)), answer(released))
    assert work.cells[4].source == "assert double(3) == 6"
    assert (work.findings, essay(work)) == (Findings(), [])


def test_a_written_answer_is_found_wherever_it_was_typed(assignment, released):
    below = insert(answer(released, q3="One."), None, cell("markdown", "Two."))
    assert essay(rebuilt(assignment, below)) == ["One.", "Two."]
    elsewhere = insert(answer(released), "setup", cell("markdown", "Q3: because."))
    assert essay(rebuilt(assignment, elsewhere)) == ["Q3: because."]
    inside = answer(released)
    inside["cells"][-2]["source"] += "\nBecause both integrate to one."
    assert "Because both" in essay(rebuilt(assignment, strip(inside)))[0]


def test_a_blank_answer_is_blank_but_a_lost_one_needs_review(assignment, released):
    for text in ("YOUR ANSWER HERE\n", " "):
        work = rebuilt(assignment, answer(released, q3=text))
        assert (essay(work), work.findings.problems) == ([], [])
    work = rebuilt(assignment, delete(answer(released), "q3"))
    assert work.findings.problems == ["the answer cell q3 is missing"]


def test_a_blank_answer_beside_a_pdf_goes_to_the_marker(assignment, released):
    attempt, _ = choose(assignment, {"a.ipynb": answer(released), "q3.pdf": b"%PDF"})
    assert "q3.pdf" in essay(attempt.work)[0]


def test_a_linked_photograph_is_kept(assignment, released):
    nb = answer(released, q3="![](my%20proof.png)")
    attempt, _ = choose(assignment, {"z/a.ipynb": nb, "z/my proof.png": b"abc"})
    images = attempt.work.written["q3"][0].images
    assert images == {"my proof.png": "data:image/png;base64,YWJj"}


def test_the_latest_attempt_counts_even_if_it_is_worse(assignment, released):
    files = {
        "9/a.ipynb": answer(released),
        "10/a.ipynb": answer(released, q2_answer=""),
    }
    attempt, findings = choose(assignment, files, {"9": 9, "10": 10})
    assert (attempt.file, findings.problems) == ("10/a.ipynb", [])


@pytest.mark.parametrize("latest", ["truncated", "blank"])
def test_an_unusable_last_attempt_needs_review(assignment, released, latest):
    bad = {"truncated": b'{"cells": [', "blank": released}[latest]
    files = {"1/a.ipynb": answer(released), "2/a.ipynb": bad}
    attempt, findings = choose(assignment, files, {"1": 1, "2": 2})
    assert attempt.file == "1/a.ipynb"
    assert "2/a.ipynb" in findings.problems[0]


def test_blank_copies_and_other_notebooks_are_passed_over(assignment, released):
    scratch = gc.notebook([cell("code", "1 + 1")])
    files = {"hw1.ipynb": released, "mine.txt": answer(released), "z.ipynb": scratch}
    attempt, findings = choose(assignment, files)
    assert (attempt.file, findings.problems) == ("mine.txt", [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7", "is a PDF"),
        (b"<!DOCTYPE html>", "is a web page"),
        (b"\x89PNG\xff", "is not UTF-8"),
        (b'{"worksheets": []}', "has no cells"),
        (b'{"cells": ' + b"[" * 100_000, "damaged JSON"),
        (
            {"cells": [], "metadata": {"labhelpers": {"format": 2}}},
            "upgrade labhelpers",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_notebook_says_why(assignment, content, cause):
    attempt, findings = choose(assignment, {"a.ipynb": content})
    assert attempt is None
    assert cause in findings.problems[0]


def test_odd_encodings_and_damaged_cells_are_read(assignment, released):
    nb = answer(released, q3="half an emoji \ud83d")
    nb["cells"][0]["metadata"] = None
    nb["cells"][1]["metadata"]["nbgrader"] = "locked"
    nb["cells"] += [None, {"cell_type": "code"}]
    data = gc.to_bytes(nb).decode().encode("utf-16")
    assert essay(rebuilt(assignment, data)) == ["half an emoji ?"]
