"""Which cells a marker is shown as the question."""

import pytest
from course import ROOT

from labgrader.source.assignment import load
from labgrader.source.notebooks import Cell
from labgrader.source.questions import prompt_positions

ANSWER = Cell("markdown", "YOUR ANSWER HERE", "answer")
TEST = Cell("code", "assert f(1)", "test")
TABLE = Cell("code", "print(table)", "locked")


def prompt(*cells):
    made = [Cell("markdown", c, "given") if isinstance(c, str) else c for c in cells]
    return [made[p].source for p in prompt_positions(made, len(made) - 1)]


def test_a_question_runs_from_its_heading_and_includes_its_code():
    found = prompt("# Title", "## 1", ANSWER, "## 2", TABLE, "Why?", ANSWER)
    assert found == ["## 2", "print(table)", "Why?"]


def test_a_part_is_shown_under_the_opening_of_its_question():
    cells = ["# Title", "## 1", "## 2", TABLE, "### a", "First?", ANSWER, "### b"]
    assert prompt(*cells, ANSWER) == ["## 2", "print(table)", "### b"]


def test_without_headings_it_runs_from_the_last_answer_or_test():
    cells = ["# Title", "Write f.", TEST, "One.", "```\n# no heading\n```", "Why?"]
    assert prompt(*cells, ANSWER) == cells[3:]
    assert prompt("Write f, and explain it.", TEST, ANSWER) == [
        "Write f, and explain it."
    ]


@pytest.mark.parametrize("name", ["hw2", "hw4"])
def test_question_6_has_its_text_and_the_code_of_its_table(name):
    question = load(ROOT / f"tests/released/notebooks/{name}.ipynb").questions[-1]
    assert [cell.grade_id for cell in question.prompt] == ["q6_text", "q6_table"]
