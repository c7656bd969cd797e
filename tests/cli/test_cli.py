"""The labhelpers command, and the JupyterLab that it opens."""

import ipaddress
import json
import subprocess
import sys
from pathlib import Path
from urllib.error import HTTPError

import psutil
import pytest
from course import LABS, ROOT, START
from lab_server import serve

import labhelpers
from labhelpers import cli
from labhelpers.cli import lab as launcher
from labhelpers.cli.lab_copies import student_copy

NAMES = [lab.name for lab in [*LABS, START]]


@pytest.fixture
def opened(monkeypatch, tmp_path):
    """Work in an empty folder, and record what JupyterLab would be opened with."""
    calls = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(launcher, "open_jupyterlab", lambda *call: calls.append(call))
    return calls


def exit_code(*argv):
    try:
        return cli.main(argv)
    except SystemExit as stop:
        return stop.code


def contents(files):
    return {file.name: file.read_bytes() for file in files}


def fresh_copies():
    return {lab.name: student_copy(lab) for lab in [*LABS, START]}


@pytest.mark.parametrize("program", ["labhelpers", "labgrader"])
def test_version(program):
    command = [sys.executable, "-m", program, "--version"]
    output = subprocess.check_output(command, text=True)
    assert output == f"{program} {labhelpers.__version__}\n"


@pytest.mark.parametrize(
    ("argv", "words"),
    [
        ("--help", ["lab", "release", "grade", "--version"]),
        ("lab --help", ["DIR", "never overwritten", "JupyterLab"]),
        ("lab folder --no-browser -h", ["DIR"]),
        ("copy --help", ["SOURCE", "never overwritten"]),
        ("release --help", ["SOURCE", "--out"]),
        ("grade --help", ["SUBMISSIONS", "--timeout", "--jobs", "--gradebook"]),
    ],
)
def test_help(argv, words, capsys):
    assert exit_code(*argv.split()) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert [word for word in words if word not in text] == []


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        ("", "COMMAND"),
        ("labs", "invalid choice"),
        ("lab one two", "two"),
        ("lab taken", "taken is a file"),
        ("lab taken/inside", "taken"),
        ("release absent.ipynb --out out", "absent.ipynb"),
        ("release taken --out out", "taken"),
        ("grade absent.ipynb . --out out", "absent.ipynb"),
        ("grade a.ipynb b.zip", "--out"),
        ("grade a.ipynb b.zip --out out --jobs many", "--jobs"),
    ],
)
def test_a_mistake_gets_one_line(argv, cause, opened, capsys):
    Path("taken").write_text("not a notebook", encoding="utf-8")
    assert exit_code(*argv.split()) in (1, 2)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("labhelpers")
    assert cause in line
    assert opened == []


def test_ctrl_c_gets_one_line(opened, monkeypatch, capsys):
    def interrupt(folder):
        raise KeyboardInterrupt

    monkeypatch.setattr(launcher, "copy_labs", interrupt)
    assert exit_code("lab") == 130
    assert capsys.readouterr().err == "labhelpers: interrupted\n"


@pytest.mark.parametrize(
    ("argv", "folder", "options"),
    [
        ([], "labs", []),
        (["my labs/week 1"], "my labs/week 1", []),
        (["--port", "8890"], "labs", ["--port", "8890"]),
        (["here", "--no-browser", "--port=1"], "here", ["--no-browser", "--port=1"]),
    ],
)
def test_lab_lays_out_the_labs_and_opens_them(argv, folder, options, opened):
    assert exit_code("lab", *argv) == 0
    assert opened == [(Path(folder), options)]
    assert contents(Path(folder).iterdir()) == fresh_copies()


def test_lab_keeps_edits_and_restores_what_is_missing(opened, capsys):
    exit_code("lab", ".")
    edited, lost = Path(LABS[0].name), Path(LABS[1].name)
    edited.write_bytes(b"my work")
    lost.unlink()
    capsys.readouterr()
    assert exit_code("lab") == 0
    assert contents(Path().iterdir()) == fresh_copies() | {edited.name: b"my work"}
    assert capsys.readouterr().out.startswith(f"Copied {lost}\n")


def test_a_failed_copy_leaves_no_half_notebook(tmp_path, monkeypatch):
    monkeypatch.setattr(launcher, "student_copy", lambda source: None)
    with pytest.raises(TypeError):
        launcher.copy_labs(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_the_checkout_is_left_alone():
    assert launcher.copy_labs(ROOT / "notebooks") == []


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """JupyterLab, for a user whose own python3 kernel belongs to another Python."""
    home = tmp_path_factory.mktemp("student")
    spec = {"argv": ["other-python"], "display_name": "Other", "language": "python"}
    (home / "data/kernels/python3").mkdir(parents=True)
    (home / "data/kernels/python3/kernel.json").write_text(json.dumps(spec), "utf-8")
    command = [sys.executable, "-m", "labhelpers", "lab", "my labs"]
    theirs = {"JUPYTER_PATH": str(home / "data"), "JUPYTER_PREFER_ENV_PATH": "0"}
    with serve(command, home, **theirs) as running:
        yield running


def test_jupyterlab_serves_the_labs(server):
    listing = json.loads(server.request("api/contents"))["content"]
    assert sorted(entry["name"] for entry in listing) == NAMES


def test_jupyterlab_keeps_its_token(server):
    with pytest.raises(HTTPError, match="403") as refusal:
        server.request("api/contents", token=False)
    refusal.value.close()


def test_jupyterlab_stays_on_loopback(server):
    sockets = psutil.Process(server.pid).net_connections()
    listening = [s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN]
    assert {ipaddress.ip_address(ip).is_loopback for ip in listening} == {True}


def test_kernels_use_this_environment(server):
    server.request("api/kernels", {"name": "python3"})
    children = psutil.Process(server.pid).children(True)
    # A helper process may end while we look: `as_dict` gives None for it.
    started = [child.as_dict(["cmdline"])["cmdline"] or [] for child in children]
    kernel = next(command for command in started if "ipykernel_launcher" in command)
    assert kernel[0] == psutil.Process(server.pid).cmdline()[0]


def test_nbgrader_stays_out_of_the_server(server):
    assert "nbgrader" not in server.log.read_text(encoding="utf-8").lower()
