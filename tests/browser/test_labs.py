"""Each lab in real JupyterLab, as a student meets it."""

import os

import nbformat
import pytest
from course import LABS, stem
from playwright.sync_api import expect

SCREENSHOTS = os.environ.get("LABHELPERS_SCREENSHOTS")
each_lab = pytest.mark.parametrize("lab", LABS, ids=stem)


def stored_figures(cells):
    return [
        sum("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
        for cell in cells
    ]


@each_lab
def test_lab_reads_well_before_it_is_run(open_lab, server, lab):
    page = open_lab(lab.name)
    if SCREENSHOTS:
        page.save_screenshots(SCREENSHOTS, "unrun", ["light"])
    assert page.faults() == []
    assert page.figures() == stored_figures(
        nbformat.read(server.folder / lab.name, 4).cells
    )


@each_lab
def test_lab_runs_and_responds(open_lab, server, lab):
    cells = nbformat.read(server.folder / lab.name, 4).cells
    (slider,) = [
        i for i, cell in enumerate(cells) if "slider" in cell.metadata.get("tags", [])
    ]
    page = open_lab(lab.name)
    page.run_all()

    solutions = page.solutions()
    assert len(solutions) >= 3
    for solution in solutions:
        body = solution.locator("> :not(summary)").first
        expect(body).to_be_hidden()
        solution.locator("summary").click()
        expect(body).to_be_visible()

    if SCREENSHOTS:
        page.save_screenshots(SCREENSHOTS, "run", ["light", "dark"])
    assert page.faults() == []
    code_cells = sum(cell.cell_type == "code" for cell in cells)
    assert page.execution_counts() == [str(n + 1) for n in range(code_cells)]
    expected = stored_figures(cells)
    expected[slider] = 1
    assert page.figures() == expected

    page.drag_slider(slider)
    assert page.figures() == expected
    assert page.faults() == []
