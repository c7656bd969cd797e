"""Release and grade on the course's own assignments."""

import html
import json
import re
import shutil
from pathlib import Path

import grading_class as gc
import pytest

from labgrader import grade, release

HOMEWORK = Path(__file__).parents[2] / "notebooks" / "homework"
SECRET = re.compile(
    r"BEGIN (SOLUTION|HIDDEN TESTS|MARK SCHEME)[^\n]*\n(.*?)[^\n]*END \1", re.S
)


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    out = tmp_path_factory.mktemp("handout")
    names = [path.name for path in release([HOMEWORK], out)]
    assert names == [f"hw{number}.ipynb" for number in range(1, 6)]
    return out


def secret_lines(name):
    """The longer lines that only solutions, hidden tests and rubrics have."""
    secret, public = [], []
    for cell in json.loads((HOMEWORK / name).read_bytes())["cells"]:
        text = "".join(cell["source"])
        is_answer = cell["metadata"].get("nbgrader", {}).get("solution")
        if is_answer and "BEGIN SOLUTION" not in text:
            secret.append(text)
        else:
            secret += [match[2] for match in SECRET.finditer(text)]
            public.append(SECRET.sub("", text))
    lines = {line.strip() for text in secret for line in text.splitlines()}
    return {line for line in lines if len(line) > 20 and line not in "\n".join(public)}


@pytest.mark.parametrize("name", [f"hw{number}.ipynb" for number in range(1, 6)])
def test_a_released_copy_gives_nothing_away(handout, name):
    text, secrets = (handout / name).read_text("utf-8"), secret_lines(name)
    assert len(secrets) > 10
    as_json = [json.dumps(line, ensure_ascii=False)[1:-1] for line in secrets]
    assert [line for line in as_json if line in text] == []
    assert not re.search("(?i)nbval|output_type", text)


@pytest.mark.slow
def test_the_solutions_earn_every_mark_and_the_blank_copy_none(handout, tmp_path):
    source, submissions, out = HOMEWORK / "hw1.ipynb", tmp_path / "in", tmp_path / "out"
    submissions.mkdir()
    shutil.copy(source, submissions / "solved.ipynb")
    shutil.copy(handout / "hw1.ipynb", submissions / "blank.ipynb")
    other = gc.strip(json.loads((handout / "hw2.ipynb").read_bytes()))
    gc.save(submissions / "other.ipynb", other)
    report = grade(source, submissions, out, timeout=120)
    blank, other, solved = report.grades
    assert (report.warnings, solved.hints, solved.problems) == ([], {}, [])
    assert (blank.score, blank.status) == (0, "needs review")
    assert "no question is answered" in blank.reason
    assert (other.score, other.status) == (None, "needs review")
    page = html.unescape((out / "feedback" / "blank.html").read_text("utf-8"))
    assert [line for line in secret_lines("hw1.ipynb") if line in page] == []
    marking = (out / "marking.html").read_text("utf-8")
    assert marking.count("<h3>Rubric</h3>") == len(solved.unmarked) > 0

    for row in gc.read_rows(out / "marks.csv"):
        if row["student"] == "solved":
            gc.type_mark(out, "solved", row["question"], row["max_mark"])
    solved = grade(source, submissions, out, timeout=120).grades[-1]
    assert (solved.score, solved.status) == (report.max_score, "graded")
