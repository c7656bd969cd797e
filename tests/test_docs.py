"""The README and the manual: code runs, commands parse and links lead somewhere."""

import doctest
import re
import runpy
import shlex
import sys
import textwrap
from types import ModuleType
from urllib.parse import unquote

import pytest
from course import HOMEWORK, ROOT, stem

from labhelpers import cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)[^\n]*\n(.*?)^ *```", re.M | re.S)
PYTHON = {"python", "py", "pycon"}
SHELL = {"", "bash", "console", "sh", "shell", "powershell"}


def blocks(text, languages):
    """Yield each fenced block in one of `languages`, after the lines before it."""
    for block in FENCE.finditer(text):
        if block[1] in languages:
            yield text.count("\n", 0, block.start(2)), textwrap.dedent(block[2])


def run_python(page, namespace):
    for line, code in blocks(page.read_text(encoding="utf-8"), PYTHON):
        if code.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(code, {}, "", str(page), line)
            test.globs = namespace
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            runner = doctest.DocTestRunner(verbose=False, optionflags=flags)
            assert not runner.run(test, clear_globs=False).failed
        else:
            exec(compile("\n" * line + code, page, "exec"), namespace)


def check_commands(page):
    for _, code in blocks(page.read_text(encoding="utf-8"), SHELL):
        lines = code.replace("\\\n", " ")
        pattern = r"^(?:\$ )?(?:\w+=\S+ )*(?:\S*/)?((?:labhelpers|python3?) .*)"
        for line in re.findall(pattern, lines, re.M):
            check_command(shlex.split(line, comments=True))


def check_command(words):
    match words:
        case ["labhelpers", *argv] | [_, "-m", "labhelpers", *argv]:
            try:
                cli.parse(argv)
            except SystemExit as stop:
                assert stop.code == 0, words
        case [_, "run.py", command, *_]:
            commands = runpy.run_path(ROOT / "run.py")["COMMANDS"]
            assert command in [*commands, "--help"], words
        case [_, script, *_] if script.startswith(("tests/", "tools/")):
            assert (ROOT / script).exists(), words


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """Return a page's headings, spelled as GitHub spells them in links."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def broken_links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    broken = []
    for link in re.findall(r'(?:\]\(|src="|href=")(?!\w+:)([^\s)"]+)', text):
        name, _, anchor = unquote(link).partition("#")
        file = page.parent / name if name else page
        if not file.exists() or (
            anchor and file.suffix == ".md" and anchor not in anchors(file)
        ):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=stem)
def test_python_blocks_run(page, tmp_path, monkeypatch):
    module = ModuleType("manual")  # dataclasses look their module up by name
    monkeypatch.setitem(sys.modules, "manual", module)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    run_python(page, vars(module))


@pytest.mark.parametrize("page", PAGES, ids=stem)
def test_commands_parse(page):
    check_commands(page)


@pytest.mark.parametrize("page", PAGES, ids=stem)
def test_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_the_readme_gives_both_commands_and_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    wanted = ["python run.py lab", "python run.py test"]
    wanted += [f"(docs/{page.name}" for page in PAGES[1:]]
    assert [text for text in wanted if text not in readme] == []


def test_only_the_upgrade_page_speaks_of_earlier_versions():
    earlier = re.compile(r"(labhelpers|version) 0\.\d|earlier copy,", re.I)
    found = [f.name for f in PAGES + HOMEWORK if earlier.search(f.read_text("utf-8"))]
    assert found == ["upgrading.md"]


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "page.md").write_text(text, encoding="utf-8")
        return tmp_path / "page.md"

    return write


def test_faulty_code_is_noticed(write):
    first = "```python\nx = 0\n```\n"
    with pytest.raises(ZeroDivisionError):
        run_python(write(first + "- item\n  ```python\n  1 / x\n  ```\n"), {})
    with pytest.raises(AssertionError):
        run_python(write(first + "```pycon\n>>> x\n1\n```\n"), {})


@pytest.mark.parametrize(
    "line",
    [
        "labhelpers grade hw1.ipynb \\\n  all.zip --output out",
        "$ python -m labhelpers open",
        "A=1 python run.py tests",
        ".venv/bin/python tools/absent.py",
    ],
)
def test_a_faulty_command_is_noticed(write, line):
    with pytest.raises(AssertionError):
        check_commands(write(f"```sh\n{line}\n```\n"))


def test_a_broken_link_is_noticed(write):
    page = write("# A `b`\n[x](#a-b) [x](page.md#c) ![x](no.png) [x](https://a.test)")
    assert broken_links(page) == ["page.md#c", "no.png"]
