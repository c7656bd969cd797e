"""JupyterLab around the labs, and the checks that the labs are put through."""

import re

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}


def write(server, name, cells):
    nbformat.write(new_notebook(cells=cells, metadata=KERNEL), server.folder / name)
    return name


def test_a_student_sees_no_grading_tools(open_lab, server):
    lab = open_lab(write(server, "plain.ipynb", [new_code_cell("1 + 1")]))
    lab.run_all()
    assert lab.faults() == []
    assert not re.search("nbgrader|validate", lab.page.inner_text("body"), re.I)
    log = server.log.read_text(encoding="utf-8")
    assert re.findall(r"^\[E .*|^\[W .*nbgrader.*|^Traceback", log, re.M) == []


def test_every_kind_of_fault_is_noticed(open_lab, server):
    cells = [
        ("", new_markdown_cell(r"Sound: $\frac{f}{g}$, `$\x` and **bold**.")),
        ("MathJax error", new_markdown_cell(r"$\nosuchcommand x$")),
        ("MathJax error", new_markdown_cell(r"$x^1^2$")),
        ("raw LaTeX", new_markdown_cell(r"Unclosed $\alpha")),
        ("raw Markdown", new_markdown_cell("<details>\n**no blank line**\n</details>")),
        ("clipped formula", new_markdown_cell("$$" + "x + " * 80 + "x$$")),
        ("broken image", new_markdown_cell("![lost](missing.png)")),
        ("no alt text", new_code_cell("import matplotlib.pyplot as p\np.plot([1]);")),
        (
            "error or warning",
            new_code_cell("import warnings\nwarnings.warn('careful')"),
        ),
        ("error or warning", new_code_cell("1 / 0")),
    ]
    lab = open_lab(write(server, "faulty.ipynb", [cell for _, cell in cells]))
    lab.run_all()
    assert {fault.partition(":")[0] for fault in lab.faults()} == {
        f"{kind} in cell {i}" for i, (kind, _) in enumerate(cells) if kind
    }
