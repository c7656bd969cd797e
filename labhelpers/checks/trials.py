"""A sampler's first, small calls: it must end, and give `size` draws from `rng`."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks import causes
from labhelpers.checks.evidence import ALPHA
from labhelpers.checks.following import Call, Lost, guesses
from labhelpers.checks.goals import Goal
from labhelpers.checks.integers import draws_that_must_differ
from labhelpers.checks.rules import read_rule
from labhelpers.checks.running import (
    RESEEDED,
    Answer,
    as_numbers,
    isolated,
    run,
    run_trial,
)
from labhelpers.checks.tape import Tape
from labhelpers.checks.watchdog import Late, hurried
from labhelpers.checks.words import joined, say

TRIAL_SIZE = 101  # no round number, so that a count written into the code shows
ASKED = "Asked for"
UNUSED = (
    "Your code takes no number from the `rng` that it is given. Use that one, and make "
    "no generator of your own."
)


def as_draws(answer: Any, n: int, rng: np.random.Generator) -> Array:
    """Return what a sampler gave as n finite numbers, or say why it is not."""
    x = np.squeeze(as_numbers(answer, "a list or an array of draws"))
    if x.ndim > 1:
        raise AssertionError(
            f"Expected {n:,} draws, but got an array of shape {x.shape}. Return the "
            "draws alone, one number each."
        )
    if x.size != n:
        lanes, cause = rng.lanes() if isinstance(rng, Tape) else [], ""
        asked = max((lane.count for lane in lanes), default=0)
        if x.size > n:
            cause = "That is one draw too many. " * (x.size == n + 1)
            cause += "Stop once there are `size`, or return only the first `size`."
        elif 0 < asked < 20 and x.size <= 1:
            cause = "Your code returns as soon as it has its first candidate or draw."
        elif x.size and asked and (asked == n or len(lanes[0].times) == 1):
            cause = (
                f"You draw {asked:,} candidates and then stop. Go on until `size` are "
                "accepted."
            )
        raise AssertionError(joined(f"{ASKED} {n:,} draws and got {x.size:,}.", cause))
    if not np.isfinite(x).all():
        raise AssertionError(
            f"{np.sum(~np.isfinite(x)):,} of {n:,} draws are NaN or infinite."
        )
    return x


def try_out(
    draw: Call,
    sampler: Answer,
    goal: Goal,
    without: Sequence[Answer],
    most: int,
    seed: int,
    hint: str,
) -> Tape:
    """Make a few small calls, to see that the sampler ends and depends on `rng`."""
    needed = draws_that_must_differ(goal.target, ALPHA) if goal.target.discrete else 1
    size = int(np.clip(needed, TRIAL_SIZE, most))
    tape = Tape([seed, 1])
    if hurried.get():
        size, tape.most_load = 7, 300
    try:
        first = run_trial(draw, size, sampler, without, tape)
    except AssertionError as error:
        is_late = isinstance(error.__context__, Late)
        if (is_late or str(error).startswith(ASKED)) and not hurried.get():
            with suppress(AssertionError):
                why = partial(_why_too_few, draw, tape, goal, size, is_late)
                if cause := run(why, seconds=1.0):
                    seen = str(error).split(". ")[0].rstrip(".")
                    error.args = (f"{seen}. {cause}",)
        raise
    with isolated(sampler):
        second = draw(size, np.random.default_rng([seed + 1, 1]))
    if needed <= size and np.array_equal(first, second):
        if tape.count and not np.ptp(first):
            raise AssertionError(joined(f"Every draw is {say(first[0])}.", hint))
        cause = RESEEDED if tape.count else UNUSED
        raise AssertionError(joined("A different `rng` gave the same draws.", cause))
    return tape


def _why_too_few(draw: Call, tape: Tape, goal: Goal, size: int, is_late: bool) -> str:
    """Find out by experiment why a sampler accepts too little."""
    if cause := causes.size_misplaced(tape, size) or next(causes.reuse(tape), ""):
        return cause
    if rule := read_rule(draw, tape, None, goal):
        if is_late and not rule.fault and (waste := rule.waste()):
            return f"{waste} So look for a wrong constant factor in your f, g or M."
        return rule.fault
    for guess in guesses(draw, tape, 0)[: 2 * is_late]:
        if guess.testers and guess.testers[0].is_uniform:
            with suppress(Lost):
                ends = {
                    (u < -1, guess.run([], [], (z, u)) is not None)
                    for z in guess.makers[0].at([0.37, 0.58])
                    for u in (-1e9, -1e-9)
                }
                if ends == {(True, True), (False, False)}:
                    return (
                        "Your test passes only if u is negative. So it compares u with "
                        "a negative number, such as the log of a chance. Take the log "
                        "of both sides or of neither."
                    )
    return ""
