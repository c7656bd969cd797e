"""A function that is stopped is told the truth about why."""

import signal
import sys

import numpy as np
import pytest
from lab_cells import run_as_cell
from scipy import stats

from labhelpers import checks
from labhelpers.checks import candidates
from labhelpers.checks.watchdog import NO_PROGRESS, TOO_SLOW, UNCLEAR, Late, watched

# None of these ends in time. `u()` is a uniform number.
LOOPS = {
    "for i in range(10**9):\n  u()": TOO_SLOW,
    "max(u() for x in np.linspace(0, 1, 10**6) for _ in range(99))": TOO_SLOW,
    "while len(kept) < 10**9:\n  kept.append(u())": TOO_SLOW,
    "for i in range(10**9):\n  while True:\n   if u() < u():\n    break": TOO_SLOW,
    "a = np.zeros(1)\n while a.sum() < 10**9:\n  a += u()": UNCLEAR,
    "while True:\n  kept += [u()]\n  end = len(kept) > 1e9\n  if end: break": UNCLEAR,
    "while len(kept) < 5:\n  if u() < np.log(u()):\n   kept.append(1)": NO_PROGRESS,
    "while True:\n  passed = u() < np.log(u())\n  if passed: return": NO_PROGRESS,
}


def hint_of(check, *args, **kwargs):
    with pytest.raises(AssertionError) as caught:
        check(*args, **kwargs)
    return str(caught.value)


@pytest.mark.parametrize("loop", LOOPS)
def test_only_a_loop_that_makes_no_progress_is_called_endless(loop):
    namespace = {"np": np, "u": np.random.default_rng(0).random}
    run_as_cell(f"def answer():\n kept = []\n {loop}", namespace)
    hint = hint_of(checks.run, namespace["answer"], seconds=0.1)
    assert LOOPS[loop] in hint
    assert ("never end" in hint) == (LOOPS[loop] == NO_PROGRESS)


@pytest.mark.parametrize("batch", [500, 10**6])
def test_a_right_sampler_that_wastes_candidates_is_not_called_endless(
    batch, monkeypatch
):
    def wasteful(size, rng, propose):
        return [propose(batch, rng)[0] for _ in range(size)]

    monkeypatch.setattr(candidates, "MOST_CANDIDATES", 10**5)
    hint = hint_of(checks.check_rejection, wasteful, stats.norm(), stats.norm())
    assert "far more than it needs" in hint
    assert "ever end" not in hint


def test_a_lazy_watch_stops_a_loop_and_leaves_no_timer():
    namespace = {}
    run_as_cell("def answer():\n while True:\n  pass", namespace)
    with pytest.raises(Late, match="never end"), watched(namespace, 0.2, lazily=True):
        namespace["answer"]()
    assert sys.gettrace() is None
    assert sys.platform == "win32" or signal.getitimer(signal.ITIMER_VIRTUAL) == (0, 0)
