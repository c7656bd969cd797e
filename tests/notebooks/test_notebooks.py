"""The notebooks as they are stored, and the tool that stores them. nbval runs them."""

import json
import re
import subprocess
import sys

import nbformat
import pytest
from course import HOMEWORK, LABS, ROOT, START, stem
from nbformat.v4 import new_code_cell, new_notebook

MACHINE_SPECIFIC = re.compile(
    r"(?<![\w.)}])/(home|Users|root|tmp|work|usr|opt|var|private)/"
    r"|\b[A-Z]:\\+(Users|Program)|site-packages|\bat 0x[0-9a-fA-F]{6}"
)
each_notebook = pytest.mark.parametrize("path", [START, *LABS, *HOMEWORK], ids=stem)
each_lab = pytest.mark.parametrize("path", LABS, ids=stem)


def cells(path, kind):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def outputs(path):
    return [output for cell in cells(path, "code") for output in cell.outputs]


def tagged(path, tag):
    return [
        cell for cell in cells(path, "code") if tag in cell.metadata.get("tags", [])
    ]


def test_every_lab_has_its_homework():
    assert [int(lab.name[:2]) for lab in LABS] == [1, 2, 3, 4, 5]
    assert [path.stem for path in HOMEWORK] == [f"hw{int(p.name[:2])}" for p in LABS]


@each_notebook
def test_is_valid_and_small(path):
    notebook = json.loads(path.read_bytes())
    nbformat.validate(notebook)
    assert notebook["metadata"]["kernelspec"]["name"] == "python3"
    assert "widgets" not in notebook["metadata"]
    assert path.stat().st_size < 1_000_000


@each_notebook
def test_was_run_from_top_to_bottom(path):
    counts = [cell.execution_count for cell in cells(path, "code")]
    assert counts == list(range(1, len(counts) + 1)), "run tools/refresh.py"


@each_notebook
def test_shows_no_error_warning_or_dead_widget(path):
    for output in outputs(path):
        assert output.output_type != "error"
        assert output.get("name") != "stderr", output.text
        assert not any("widget" in mime for mime in output.get("data", {}))


@each_notebook
def test_says_nothing_of_the_machine(path):
    text = re.sub(r"[\w+/=]{200,}", "", path.read_text(encoding="utf-8"))  # pictures
    assert [match[0] for match in MACHINE_SPECIFIC.finditer(text)] == []


@each_notebook
def test_every_figure_has_alt_text(path):
    for output in outputs(path):
        if any(mime.startswith("image/") for mime in output.get("data", {})):
            alt = output.metadata.get("image/png", {}).get("alt", "")
            assert len(alt.split()) >= 3, "display it with lesson.show(figure, alt)"
            assert output.data["text/html"].startswith('<img alt="')


@each_lab
def test_lab_has_headline_outputs_for_nbval(path):
    headlines = tagged(path, "nbval-check-output")
    headlines += [c for c in cells(path, "code") if "# NBVAL_CHECK_OUTPUT" in c.source]
    assert headlines
    for cell in headlines:
        assert cell.outputs, cell.source
        # nbval would compare the picture inside the HTML, byte for byte.
        assert not any("image/png" in o.get("data", {}) for o in cell.outputs)


@each_lab
def test_lab_links_only_to_what_is_installed_with_it(path):
    prose = "\n".join(cell.source for cell in cells(path, "markdown"))
    files = re.findall(r"\]\((?!https?:)([\w./-]+\.[a-z]+)(?:#[^)]*)?\)", prose)
    assert set(files) <= {lab.name for lab in [START, *LABS]}


def refresh(*paths):
    command = [sys.executable, ROOT / "tools" / "refresh.py", *paths]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.slow
def test_refresh_stores_only_what_is_repeatable(tmp_path):
    path = tmp_path / "lab.ipynb"
    chunks = new_code_cell(
        "print(1, flush=True)\nprint(2)", metadata={"scrolled": True}
    )
    slider = new_code_cell(
        "import ipywidgets\nipywidgets.interact(lambda x: print(x), x=1)",
        metadata={"tags": ["slider"]},
    )
    nbformat.write(new_notebook(cells=[chunks, slider]), path)
    assert refresh(path, path).stdout == f"{path}: updated\n{path}: unchanged\n"
    assert [output.text for output in outputs(path)] == ["1\n2\n"]
    notebook = nbformat.read(path, 4)
    assert notebook.cells[0].metadata == {}
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    assert notebook.metadata.language_info.version == f"3.{sys.version_info.minor}"


def test_refresh_leaves_a_failing_notebook_as_it_was(tmp_path):
    path = tmp_path / "lab.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell("print(1)\n1 / 0")]), path)
    before = path.read_bytes()
    result = refresh(path)
    assert result.returncode == 1
    assert "ZeroDivisionError" in result.stderr
    assert path.read_bytes() == before
