"""Limits count processor time, so a busy machine changes no mark."""

import os
import time

import psutil
import pytest

from labgrader.running.execution import run_cells
from labgrader.running.kernel import Kernel
from labgrader.running.reaper import workspace
from labgrader.running.usage import Family, Limits, Spent

BURN = """
import time
until = time.process_time() + {}
while time.process_time() < until:
    pass
"""
IN_A_CHILD = "subprocess.run([sys.executable, '-S', '-c', {!r}])"
SLOW, ENDLESS, UNCLEAR = "(too slow?)", "(an endless loop?)", "very slow, or an endless"

# Each of these would run for hours. `work()` takes about a millisecond.
LOOPS = {
    "for i in range(10**9):\n    work()": SLOW,
    "[work() for i in range(10**9)]": SLOW,
    "kept = []\nwhile len(kept) < 10**9:\n    kept.append(work())": SLOW,
    "def one():\n    while True:\n        if work() < 0.5:\n            return\n"
    "for _ in range(10**9):\n    one()": SLOW,
    "kept, tries = [], 0\nwhile len(kept) < 5:\n    tries += 1\n"
    "    if work() > 1:\n        kept.append(1)": ENDLESS,
    "def one():\n    while True:\n        if work() > 1:\n            return\n"
    "for _ in range(3):\n    one()": ENDLESS,
    "import itertools\nfor i in itertools.count():\n    work()": ENDLESS,
    "n = 1\nwhile n != 0:\n    n -= 2": UNCLEAR,
}


def run(sources, cell, submission=600):
    with workspace() as space:
        folder = space.folder / "work"
        folder.mkdir()
        kernel = Kernel(None, folder, space, Limits(cell, submission, 2048))
        return [each.stopped for each in run_cells(sources, kernel)]


@pytest.fixture(scope="module")
def verdicts():
    setup = "import random\nwork = lambda: sum(range(50_000)) and random.random()"
    return dict(zip(LOOPS, run([setup, *LOOPS], 0.2)[1:], strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("loop", LOOPS)
def test_slow_code_is_told_from_an_endless_loop(verdicts, loop):
    assert "ran for more than 0.2 s of processor time" in verdicts[loop]
    assert LOOPS[loop] in verdicts[loop]


def test_waiting_and_starting_are_not_charged_but_have_a_backstop():
    # Starting a kernel takes several times this limit.
    stopped = run(["import time", "time.sleep(0.8)", "time.sleep(10**6)", "1"], 0.2)
    assert stopped == [None, None, "slept or waited for more than 2 s", None]


@pytest.mark.slow
def test_child_processes_are_charged_however_short_their_lives(monkeypatch):
    monkeypatch.setattr("labgrader.running.kernel._GRACE", 0.5)
    long, short = (IN_A_CHILD.format(BURN.format(s)) for s in (10**6, 0.02))
    sources = [long] + [f"while True: {short}"] * psutil.LINUX
    for stopped in run([f"import subprocess, sys\n{s}" for s in sources], 0.3):
        assert "ran for more than 0.3 s of processor time" in stopped


def test_short_cells_add_up_to_the_limit_of_the_submission():
    stopped = run([BURN.format(0.05)] * 20, 30, submission=0.5)
    assert stopped[:3] == [None] * 3
    assert stopped[-1] == "passed the submission's limit of 0.5 s"


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
def test_a_correct_answer_passes_with_four_busy_processes_on_its_core():
    crowd = (
        "import os, subprocess, sys\n"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        # The shell ends at once, so that these are other people's processes.
        f"line = [sys.executable, '-S', '-c', {BURN.format(0.7)!r}]\n"
        "subprocess.run(['sh', '-c', 'for i in 1 2 3 4; do \"$@\" & done', '-', *line])"
    )
    assert run([crowd, BURN.format(0.6)], 1) == [None, None]


def test_a_small_share_of_a_core_is_not_waiting(monkeypatch):
    """A tenth of a core for 250 s by the clock is 25 s, within a limit of 30."""
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    times = psutil.Process().cpu_times()
    idle = type(times)(*[0.0] * len(times))
    monkeypatch.setattr(
        psutil.Process, "cpu_times", lambda self: idle._replace(user=now[0] / 10)
    )
    with workspace() as space:
        monkeypatch.setattr(type(space), "watch", lambda self, process: None)
        family, spent = Family(os.getpid(), space), Spent()
        for _ in range(250):
            now[0] += 1
            spent += family.look()
    assert (spent.working, spent.waiting) == (pytest.approx(25), 0)
