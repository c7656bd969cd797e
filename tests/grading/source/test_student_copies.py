import json

import grading_class as gc
import nbformat
import pytest
from grading_class import cell
from nbgrader.nbgraderformat import MetadataValidator

from labgrader import release


def released_text(tmp_path, nb):
    (path,) = release([gc.save(tmp_path / "hw1.ipynb", nb)], tmp_path / "out")
    return path.read_text("utf-8")


def test_copy_is_a_valid_nbgrader_notebook_with_the_visible_tests(released):
    nb = nbformat.from_dict(released)
    nbformat.validate(nb)
    MetadataValidator().validate_nb(nb)
    sources = [each.source for each in nb.cells]
    assert "assert square(3) == 9" in sources
    assert "YOUR ANSWER HERE" in sources
    assert nb.metadata.labhelpers.format == 1


def test_nothing_secret_is_anywhere_in_the_file(tmp_path):
    nb = gc.source()
    nb["metadata"]["widgets"] = {"state": "SECRET_SOLUTION"}
    for each in nb["cells"]:
        each["metadata"] |= {"tags": ["nbval-skip"], "colab": "SECRET_SOLUTION"}
        if each["cell_type"] == "code":
            each["source"] = "# NBVAL_CHECK_OUTPUT\n" + each["source"]
            each["outputs"] = [{"output_type": "stream", "text": "secret_argument"}]
    nb["cells"][-1]["source"] += "\n![](attachment:proof.png)"
    nb["cells"][-1]["attachments"] = {"proof.png": {"image/png": "SECRET_MODEL"}}
    nb["cells"][0]["source"] += "\n![](attachment:my%20logo.png)"
    nb["cells"][0]["attachments"] = {"my logo.png": {"image/png": "PUBLIC"}}
    nb["cells"].append(
        cell("markdown", "=== BEGIN MARK SCHEME\nSECRET_RUBRIC\n=== END MARK SCHEME")
    )
    text = released_text(tmp_path, nb)
    assert [s for s in [*gc.SECRETS, "NBVAL", "nbval", "BEGIN"] if s in text] == []
    assert "PUBLIC" in text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("### BEGIN HIDDEN TEST\nx\n### END HIDDEN TEST", "misspelt"),
        ("### begin hidden tests\nx\n### end hidden tests", "misspelt"),
        ("# BEGIN HIDDEN_TESTS\nx\n# END HIDDEN_TESTS", "misspelt"),
        ("x\n### END HIDDEN TESTS", "not in pairs"),
        ("### BEGIN HIDDEN TESTS\nx", "not in pairs"),
        ("### BEGIN SOLUTION\nx\n### END SOLUTION", "not marked as an answer cell"),
        ("### AUTOTEST double(3)", "--source_with_tests"),
    ],
)
def test_a_marker_that_would_leak_is_refused(tmp_path, text, message):
    nb = gc.source()
    nb["cells"][4]["source"] = text
    with pytest.raises(ValueError, match=f"cell 5: .*{message}"):
        released_text(tmp_path, nb)
    assert not (tmp_path / "out").exists()


def test_unsound_sources_are_refused_by_name(tmp_path, released):
    twice = gc.insert(gc.source(), None, cell("code", "pass", "q1_a", 1))
    for content, message in [
        (twice, "Duplicate grade id: q1_a"),
        (released, "is a student copy"),
        (gc.notebook([cell("code", "1")]), "no graded cell"),
        (gc.notebook([3]), "damaged cell"),
        (gc.notebook([cell("python", "1")]), "damaged cell"),
        (b'{"cells": [', "truncated"),
    ]:
        with pytest.raises(ValueError, match=rf"hw1\.ipynb .*{message}"):
            released_text(tmp_path, content)


def test_older_nbgrader_metadata_is_upgraded(tmp_path):
    nb = gc.source()
    for each in nb["cells"]:
        each["metadata"].get("nbgrader", {})["schema_version"] = 1
    assert '"schema_version": 3' in released_text(tmp_path, nb)


def test_only_an_untouched_copy_is_replaced(tmp_path):
    first = released_text(tmp_path, gc.source())
    assert released_text(tmp_path, gc.source()) == first
    gc.save(tmp_path / "out" / "hw1.ipynb", gc.answer(json.loads(first)))
    before = gc.snapshot(tmp_path)
    for out in (tmp_path, tmp_path / "out"):
        with pytest.raises(FileExistsError, match="another folder"):
            release([tmp_path / "hw1.ipynb"], out)
    assert gc.snapshot(tmp_path) == before


def test_two_sources_of_one_name_are_refused(tmp_path, source):
    other = gc.save(tmp_path / "hw1.ipynb", gc.source(written=False))
    with pytest.raises(ValueError, match="both write"):
        release([source, other], tmp_path / "out")


def test_only_files_that_students_need_go_with_the_copy(tmp_path):
    nb = gc.source()
    nb["cells"][1]["source"] = "import tools\nopen('data/x.csv')  # no solutions here"
    nb["cells"][5]["source"] = gc.hidden("open('key.csv'), open('data/key.csv')")
    for name in ["tools.py", "data/x.csv", "data/key.csv", "key.csv", "solutions.py"]:
        gc.save(tmp_path / "in" / name, b"1")
    gc.save(tmp_path / "in" / "hw1.ipynb", nb)
    written = release([tmp_path / "in"], tmp_path / "out")
    names = {path.relative_to(tmp_path / "out").as_posix() for path in written}
    assert names == {"hw1.ipynb", "tools.py", "data/x.csv"}
