"""The copy of a lab that a student opens."""

import subprocess
import sys

import nbformat
import pytest
from course import LABS, ROOT, START, stem
from lab_cells import FOLD, has, source_cells, student_cells

from labhelpers.cli.lab_copies import MARKER, student_copy

each_lab = pytest.mark.parametrize("path", [START, *LABS], ids=stem)


@each_lab
def test_a_copy_has_gaps_and_folded_answers_and_no_outputs(path):
    nbformat.validate(nbformat.reads(student_copy(path).decode(), 4))
    cells = student_cells(path)
    for i, (solved, cell) in enumerate(zip(source_cells(path), cells, strict=True)):
        assert not cell.get("outputs") and not has(cell, "nbval-check-output")
        assert "SOLUTION" not in cell.source
        if has(cell, "your-turn"):
            assert " ...  # replace" in cell.source
            answer = dict(FOLD.findall(cells[i + 2].source))["Answer"]
            assert MARKER.sub("", solved.source).strip() in answer


@pytest.mark.sweep
@each_lab
def test_an_untouched_copy_runs_to_the_end(path, tmp_path):
    copy = tmp_path / path.name
    copy.write_bytes(student_copy(path))
    command = [sys.executable, ROOT / "tools" / "refresh.py", copy]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    for cell in nbformat.read(copy, 4).cells:
        assert [
            out for out in cell.get("outputs", []) if out.get("name") == "stderr"
        ] == []
        if has(cell, "check"):
            (verdict,) = cell.outputs
            assert verdict.data["text/plain"].startswith("Not attempted.")
        if cell.source == "lab.progress()":
            assert cell.outputs[0].text.startswith("You have done 0 of ")


@pytest.mark.parametrize("lost", ["### END SOLUTION", "<summary>Answer", '"cells"'])
def test_a_damaged_source_is_refused_by_name(lost, tmp_path):
    damaged = tmp_path / "damaged.ipynb"
    damaged.write_text(START.read_text("utf-8").replace(lost, "x"), "utf-8")
    with pytest.raises(ValueError, match=r"cannot make .*damaged\.ipynb"):
        student_copy(damaged)
