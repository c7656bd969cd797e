"""Imports run one way, and each one is declared. Lazy and typing-only ones count."""

import ast
import graphlib
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

from course import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

# A part may import only parts on the lines above its own.
LEVELS = [
    ["arguments", "course", "errors", "waiting"],
    ["target"],
    ["plots"],
    ["envelope", "regions", "integrate"],
    ["sampler", "r_compat"],
    ["checks"],
    ["lesson", "grading"],
    ["cli"],
    ["__main__"],
]
LEVEL = {part: level for level, parts in enumerate(LEVELS) for part in parts}
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(
        ".__init__"
    ): file
    for package in ("labhelpers", "labgrader")
    for file in (ROOT / package).rglob("*.py")
    if ".ipynb_checkpoints" not in file.parts
}


def imported_by(module):
    for node in ast.walk(ast.parse(FILES[module].read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names:
                full = f"{node.module}.{alias.name}"
                yield full if full in FILES else node.module


IMPORTS = {module: set(imported_by(module)) for module in FILES}
INNER = [(a, b) for a in FILES for b in IMPORTS[a] if b in FILES]


def test_each_part_imports_only_parts_below_it():
    upward = []
    for user, used in INNER:
        if user == "labhelpers" or "labgrader" in user + used:
            continue
        part = user.split(".")[1]
        # The top of the package gathers names from the sampler and all below it.
        other = "sampler" if used == "labhelpers" else used.split(".")[1]
        if (other != part or used == "labhelpers") and LEVEL[other] >= LEVEL[part]:
            upward.append(f"{user} imports {used}")
    assert upward == []


def test_the_library_reaches_the_grader_only_to_forward_names_and_commands():
    assert {
        (user, used)
        for user, used in INNER
        if user.startswith("labhelpers") and used.startswith("labgrader")
    } == {("labhelpers.grading", "labgrader"), ("labhelpers.cli", "labgrader.commands")}


def in_order(pairs):
    """Sort names so that each follows what it imports. A circle raises CycleError."""
    sorter = graphlib.TopologicalSorter()
    for user, used in pairs:
        if user != used:
            sorter.add(user, used)
    return list(sorter.static_order())


def test_no_modules_import_each_other_in_a_circle():
    order = in_order(INNER)
    assert order.index("labhelpers.target.density") < order.index("labhelpers.sampler")


def test_no_folders_of_grading_import_each_other_in_a_circle():
    order = in_order(
        [name.split(".")[1] for name in pair]
        for pair in INNER
        if all(name.startswith("labgrader.") for name in pair)
    )
    assert order.index("source") < order.index("pages")


def test_every_folder_says_what_it_is_for_and_where_to_start():
    for module, file in FILES.items():
        if file.name == "__init__.py" and module != "labhelpers":
            assert ".py" in ast.get_docstring(ast.parse(file.read_bytes())), module


def test_what_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    providers, undeclared = packages_distributions(), set()
    for module, imports in IMPORTS.items():
        allowed = list(project["dependencies"])
        if module.startswith("labgrader"):
            allowed += project["optional-dependencies"]["grading"]
        names = {canonicalize_name(Requirement(line).name) for line in allowed}
        tops = {name.split(".")[0] for name in imports}
        for top in tops - {"labgrader", "labhelpers", *sys.stdlib_module_names}:
            if not names & set(map(canonicalize_name, providers[top])):
                undeclared.add(f"{module} imports {top}")
    assert undeclared == set()


def test_importing_the_package_loads_nothing_slow():
    code = "import sys, labhelpers; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "labhelpers.sampler" in loaded
    slow = "matplotlib arviz arviz_stats nbgrader tqdm xarray IPython"
    assert set(slow.split()) & set(loaded) == set()
