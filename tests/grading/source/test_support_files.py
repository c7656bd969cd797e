"""Which files beside a source reach students, and their code when it is graded."""

import json
import sqlite3
from contextlib import closing

import grading_class as gc
import pytest
from grading_class import cell

from labgrader import grade, release
from labgrader.running import needed_files
from labgrader.source.assignment import load
from labhelpers.cli import main

OPENINGS = {
    "built": "assert [open(f'run{i}.txt').read() for i in (1, 2)] == ['1', '2']",
    "helper": "import tools\nassert tools.value == 'deep'",
    "globbed": "import glob\nassert [open(p).read() for p in glob.glob('*/*.dat')]",
    "in_c": "import sqlite3\nsqlite3.connect('a' + '.db').execute('select * from t')",
    "written": "assert open('res' + 'ult.txt').read() == 'mine'",
}
PRIVATE = {
    "hw2.ipynb": gc.source(),
    "hw2.ipynb.bak": gc.source(),
    "hw2_answers.py": b"answer = 42",
    "ps2/hw2.ipynb": gc.source(),
    "ps2/key.txt": b"42",
    "roster.csv": b"student01",
    "result.txt": b"mine",
}


@pytest.fixture
def source(tmp_path):
    answer = gc.solution("f()", "return open('heights.csv')") + (
        "\n### BEGIN SOLUTION\nprint('mine', end='', file=open('res' + 'ult.txt', 'w'))"
        "\n### END SOLUTION"
    )
    nb = gc.notebook(
        [
            cell("markdown", "Read `heights.csv`, or extra.csv if you like."),
            cell("code", "'ps2'  # is next week's"),
            cell("code", answer, "answer", solution=True),
            *(cell("code", code, name, 1) for name, code in OPENINGS.items()),
            cell("code", gc.hidden("open('key.csv')"), "hidden", 1),
        ]
    )
    files = PRIVATE | {
        "run1.txt": b"1",
        "run2.txt": b"2",
        "tools.py": b"value = open('table.txt').read()",
        "table.txt": b"deep",
        "more/x.dat": b"x",
        **dict.fromkeys(["heights.csv", "extra.csv", "key.csv"], b"1"),
    }
    for name, content in files.items():
        gc.save(tmp_path / "course" / name, content)
    with closing(sqlite3.connect(tmp_path / "course" / "a.db")) as database:
        database.execute("create table t (x)")
    return gc.save(tmp_path / "course" / "hw1.ipynb", nb)


def names(folder):
    return {path.relative_to(folder).as_posix() for path in gc.snapshot(folder)}


@pytest.mark.slow
def test_tests_find_their_files_and_students_code_finds_no_others(
    source, tmp_path, monkeypatch
):
    nb = json.loads(release([source], tmp_path / "handout")[0].read_bytes())
    look = f"import shutil\nshutil.copytree('.', {str(tmp_path / 'seen')!r})"
    nb["cells"][gc.index(nb, "answer")]["source"] = look
    work = gc.save(tmp_path / "student01.ipynb", nb)
    report = grade(source, work, tmp_path / "out")
    assert report.warnings == []
    assert list(report.grades[0].hints) == ["written"]
    assert names(tmp_path / "seen") & PRIVATE.keys() == set()
    assert b"SECRET" not in (tmp_path / "seen" / "hw1.ipynb").read_bytes()

    with monkeypatch.context() as patch:
        patch.delattr(needed_files, "run_cells")
        assert grade(source, work, tmp_path / "out").reused == 1
    gc.save(source.with_name("run2.txt"), b"changed")
    assert "built" in grade(source, work, tmp_path / "out").grades[0].hints


def test_release_lists_what_it_holds_back_and_takes_more(source, tmp_path, capsys):
    command = ["release", str(source), "--out", str(tmp_path / "out")]
    assert main(command) == 0
    given = {"hw1.ipynb", "heights.csv", "tools.py", "table.txt"}
    assert names(tmp_path / "out") == given
    printed = capsys.readouterr().out
    assert "so do students need it?): extra.csv" in printed
    assert "(only solutions or hidden tests use it): key.csv" in printed
    assert "run1.txt, run2.txt" in printed
    assert main([*command, "--include", "run*.txt", "--include=./more/"]) == 0
    assert names(tmp_path / "out") == given | {"run1.txt", "run2.txt", "more/x.dat"}
    assert "run1.txt," not in capsys.readouterr().out


def test_no_pattern_releases_another_source(source, tmp_path):
    release([source], tmp_path / "out", include=["*"])
    assert "roster.csv" in names(tmp_path / "out")
    assert not any(b"SECRET" in d for d in gc.snapshot(tmp_path / "out").values())


@pytest.mark.parametrize("pattern", ["missing.csv", "hw2.ipynb", "../course", "/", ""])
def test_a_pattern_that_brings_no_file_is_refused(source, tmp_path, pattern):
    with pytest.raises(FileNotFoundError, match="matches no file"):
        release([source], tmp_path / "out", include=[pattern])
    assert not (tmp_path / "out").exists()


def test_a_folder_keeps_back_other_assignments_and_litter(source, tmp_path):
    gc.save(source.parent / ".ipynb_checkpoints" / "notes.txt", b"old")
    release([source.parent], tmp_path / "out")
    given = names(tmp_path / "out")
    assert {"hw1.ipynb", "hw2.ipynb", "run1.txt", "more/x.dat", "extra.csv"} <= given
    assert not any(
        n.startswith(("ps2", ".", "key", "hw2.ipynb.", "hw2_")) for n in given
    )


@pytest.mark.slow
def test_a_folders_private_files_are_graded_with_only_if_it_opens_them(tmp_path):
    check = "assert open('answer%d.txt' % 1).read()"
    look = "import os\nassert len(os.listdir()) == 2  # with the notebook"
    nb = gc.notebook([cell("code", check, "opens", 1), cell("code", look, "sees", 1)])
    source = gc.save(tmp_path / "week1" / "hw1.ipynb", nb)
    for name in ("answer1.txt", "hw2_solutions.py", "solved/hw2.html", ".env"):
        gc.save(source.parent / name, b"42")
    (copy,) = release([source.parent], tmp_path / "handout")
    (row,) = grade(source.parent, copy, tmp_path / "out").grades
    assert row.marks == {"opens": 1, "sees": 1}


@pytest.mark.parametrize("given", ["hw1.ipynb", ""])
def test_naming_a_folder_does_not_bring_its_private_files(tmp_path, given):
    code = "import kit\nopen('data/x.csv'), open(Path('data') / 'survey_answers.csv')"
    nb = gc.notebook([cell("markdown", "Write answers."), cell("code", code, "t", 1)])
    needed = ["data/x.csv", "data/survey_answers.csv", "kit/answer_boxes.py"]
    private = ["data/answers.csv", "data/solutions/hw2.csv", "kit/hw2_solution.py"]
    files = dict.fromkeys(needed + private, b"1") | {"hw1.ipynb": nb}
    files["kit/__init__.py"] = b"from .answer_boxes import *"
    for name, content in files.items():
        gc.save(tmp_path / "course" / name, content)
    release([tmp_path / "course" / given], tmp_path / "out")
    assert names(tmp_path / "out") == files.keys() - private
    assert not load(tmp_path / "course" / given).files.keys() & private
