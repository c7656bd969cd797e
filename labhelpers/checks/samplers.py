"""Judge a sampler: by its own rule where its run can be followed, and by its draws."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from labhelpers.arguments import Array, check_count
from labhelpers.checks import causes, exhibits
from labhelpers.checks.candidates import MOST_CANDIDATES, Candidates
from labhelpers.checks.evidence import ALPHA, BETA, LOOKS, Evidence, band
from labhelpers.checks.following import Call, Lost
from labhelpers.checks.goals import Goal
from labhelpers.checks.integers import IntegerEvidence, draws_that_must_differ
from labhelpers.checks.rules import Rule, read_rule
from labhelpers.checks.running import (
    RESEEDED,
    UNDERFLOW,
    Answer,
    Faults,
    as_pair,
    isolated,
)
from labhelpers.checks.tape import Tape
from labhelpers.checks.trials import TRIAL_SIZE, as_draws, try_out
from labhelpers.checks.watchdog import Late, hurried, memory, remembered, unwatched
from labhelpers.checks.words import joined, say
from labhelpers.checks.working import has_vanished
from labhelpers.sampler.rejection import rejection_sample
from labhelpers.target.density import as_target
from labhelpers.target.proposal import Proposal

RECORDED = 400  # draws whose run is recorded
SIZE = 60_000
SLOW = 10.0  # seconds for one check: two of them should fit in a 30 s cell with room
FOREIGN = "Every draw must be a candidate from `propose`, and some of yours are not."


def check_sampler(
    sampler: Answer,
    target: Any,
    *,
    args: Sequence[Any] = (),
    proposal: Any = None,
    rejecting: bool = False,
    hint: str = "",
    size: int = SIZE,
    seed: int = 0,
) -> None:
    """Check that a function returns independent draws from the target.

    It watches the numbers that the sampler takes from `rng`. Where it can follow them,
    it judges the acceptance rule itself, so an M that is 1% low fails. It also tests
    the count, support, distribution and independence of the draws, and that they
    depend on `rng` alone. A correct sampler fails with probability at most 1e-6.

    Parameters
    ----------
    sampler : callable
        ``sampler(size, rng, *args)`` returns `size` numbers, as a list or an array.
    target : Target, callable or SciPy distribution
        A density or a mass function of one variable, which need not be normalised.
    args : sequence
        Further arguments for the sampler.
    proposal : SciPy distribution, optional
        The proposal that the sampler should use. It helps to follow the run and to
        name a mistake. A right sampler with another proposal still passes.
    rejecting : bool
        Also fail a sampler that rejects no candidate, such as a ready-made one.
    hint : str, optional
        What to add if the distribution is wrong and no cause has been shown.
    size : int
        The most draws to test, 3,000 or more. They are taken a sixth at a time until
        the verdict is clear, which for a correct sampler is usually after a third.
        They show any error in the CDF of 4.9 / sqrt(size) or more.
    seed : int
        Seeds `rng`, so that a sampler always gets the same verdict.

    Raises
    ------
    AssertionError
        With what was seen, and the cause if it has been shown.

    Examples
    --------
    >>> from scipy import stats
    >>> check_sampler(lambda size, rng: rng.normal(size=size), stats.norm())
    >>> check_sampler(lambda size, rng: abs(rng.normal(size=size)), stats.norm())
    Traceback (most recent call last):
    AssertionError: All 400 draws have the same sign. ...
    """

    def draw(n: int, rng: np.random.Generator) -> Array:
        return as_draws(sampler(n, rng, *args), n, rng)

    goal = remembered(Goal, target, proposal)
    without = [rejection_sample] if rejecting else []
    _judge(draw, sampler, goal, without, size, seed, hint, rejecting)


def check_rejection(
    sampler: Answer,
    target: Any,
    proposal: Any,
    *,
    args: Sequence[Any] = (),
    counted: bool = False,
    size: int = SIZE,
    seed: int = 0,
) -> None:
    """Check a sampler as `check_sampler` does, and that it does its own rejecting.

    The sampler is handed the source of its candidates, and every draw must be one of
    them, up to its sign. So no ready-made sampler passes, however it is called.

    Parameters
    ----------
    sampler : callable
        ``sampler(size, rng, propose, *args)`` returns `size` numbers, where
        ``propose(n, rng)`` returns an array of n candidates.
    target : Target, callable or SciPy distribution
    proposal : SciPy distribution
        What `propose` draws from.
    counted : bool
        If True, the sampler returns a pair: its draws, and the number of candidates up
        to and including the last accepted one. That number must be exactly right. The
        proposal must be continuous, so that each draw can be traced to its candidate.
    args, size, seed
        As for `check_sampler`.

    Raises
    ------
    AssertionError
        With what was seen, and the cause if it has been shown.

    Examples
    --------
    >>> from scipy import stats
    >>> def ready_made(size, rng, propose):
    ...     return rng.beta(2, 2, size)
    >>> check_rejection(ready_made, stats.beta(2, 2), stats.uniform())
    Traceback (most recent call last):
    AssertionError: Your code never calls `propose`. Every draw must be ...
    """
    adapter = Proposal(proposal)
    if counted and adapter.discrete:
        raise ValueError("counted=True needs a continuous proposal")
    honest, has_ended, is_asked = True, False, False
    batches: list[list[int]] = []

    def draw(n: int, rng: np.random.Generator) -> Array:
        nonlocal honest, has_ended, is_asked
        propose = Candidates(adapter, has_ended)
        answer, has_ended = sampler(n, rng, propose, *args), True
        is_asked |= propose.count > 0
        if counted:
            answer, count = as_pair(answer, "the draws and the number of candidates")
        x = as_draws(answer, n, rng)
        if isinstance(rng, Tape) and rng.is_fed:  # an experiment repeats candidates
            return x
        places = propose.places_of(x)
        honest &= places is not None
        if counted and places is not None:
            propose.check_count(count, places)
            batches.append(propose.sizes)
        return x

    with exhibits.showing():
        try:
            _judge(
                draw, sampler, Goal(target, proposal), [rejection_sample], size, seed
            )
        except AssertionError as error:
            if honest:
                raise
            raise AssertionError(f"{error} {FOREIGN}") from error.__cause__
    if not is_asked:
        raise AssertionError(f"Your code never calls `propose`. {FOREIGN}")
    if not honest or (adapter.discrete and _ignores(sampler, target, adapter, args)):
        raise AssertionError(f"{FOREIGN} A ready-made sampler earns nothing here.")
    if batches and max(map(len, batches)) < 3:
        # The count is hardest to get right over several batches of one fixed size.
        largest = max(map(max, batches))
        if largest == min(map(max, batches)) <= MOST_CANDIDATES / 30:
            with isolated(sampler):
                draw(2 * largest + 1, np.random.default_rng(seed))


def _ignores(
    sampler: Answer, target: Any, proposal: Proposal, args: Sequence[Any]
) -> bool:
    """Tell whether the draws stay the same when only the candidates change.

    Among many integer candidates, any likely draw is bound to be found.
    """

    def draws(stream: int) -> Array:
        source, rng = np.random.default_rng([stream, 2]), np.random.default_rng(0)
        propose = Candidates(proposal)
        with isolated(sampler):
            answer = sampler(size, rng, lambda n, rng: propose(n, source), *args)
            return as_draws(answer, size, rng)

    size = 1000
    can_tell = draws_that_must_differ(as_target(target), ALPHA**2) <= size
    return can_tell and np.array_equal(draws(1), draws(2))


@exhibits.showing()
def _judge(
    draw: Call,
    sampler: Answer,
    goal: Goal,
    without: Sequence[Answer],
    size: int,
    seed: int,
    hint: str = "",
    rejecting: bool = False,
) -> None:
    """Judge the rule where the run can be followed, and then test the draws."""
    if not callable(sampler):
        raise TypeError(f"sampler must be a function, not {type(sampler).__name__}")
    batch = check_count(size, "size") // LOOKS
    if batch < 500:
        raise ValueError(f"size must be at least {500 * LOOKS:,}, not {size!r}")
    trial, tape = try_out(draw, sampler, goal, without, batch, seed, hint), Tape(seed)
    if hurried.get():  # an edit may end for one size, and not for another
        tape.most_load = 40 * trial.load + 200
    with isolated(sampler) as faults:
        is_costly = hurried.get() or trial.calls > 1500
        first = tape.play(draw, RECORDED // (4 if is_costly else 1))
        misplaced = causes.size_misplaced(tape, len(first))
        if misplaced and causes.size_misplaced(trial, TRIAL_SIZE):
            raise exhibits.known_mistake(misplaced)
        mark = goal, first.tobytes()
        if hurried.get() and mark in memory.get({}):
            return  # an edit elsewhere in the code: these same draws have passed
        rule = None
        with unwatched(), suppress(Late):  # each experiment has limits of its own
            rule = read_rule(draw, tape, first, goal)
    # An edit that only hides the rule from the check would be no repair.
    assert not hurried.get() or (rule is not None and not rule.fault)

    if rule is None or not rule.fault:
        # A rule that is known to be right spares a repair most of the draws.
        is_brief = rule is not None and hurried.get() and not rule.run.folded
        fault = _test_draws(draw, sampler, goal, tape, first, batch, is_brief, hint)
    else:
        exhibits.offer_draws(first, goal.target)
        fault = rule.fault
        if not rule.is_cause:
            cause = _arithmetic(rule, faults) if rule.run.kept.all() else ""
            fault = hint or joined(fault, cause)
    if fault:
        with np.errstate(all="ignore"):
            plain = causes.plain_cause(first, tape, goal, rule)
        if rule and rule.fault and not plain:
            rule.offer()
        is_cause = plain or (rule and rule.fault and rule.is_cause)
        raise AssertionError(exhibits.shown(plain or fault) if is_cause else fault)
    if rejecting and _rejects_nothing(tape, len(first), rule):
        raise exhibits.known_mistake(
            "These draws are right, but no candidate was tested and rejected to make "
            "them. The task is to write that test yourself."
        )
    if rule and not rule.run.kept.all():
        rule.offer()
        exhibits.note(waste := rule.waste())
        if hurried.get() and not waste:
            memory.get({})[mark] = True


def _test_draws(
    draw: Call,
    sampler: Answer,
    goal: Goal,
    tape: Tape,
    x: Array,
    batch: int,
    is_brief: bool,
    hint: str,
) -> str:
    """Add to the draws x until they fail or are surely close. Return their fault."""
    tolerance = band(batch * LOOKS, ALPHA) + band(batch * LOOKS, 2 * BETA)
    rng, recorded = np.random.Generator(tape.bit_generator), x
    kind = IntegerEvidence if goal.target.discrete else Evidence
    for look in range(LOOKS):
        more = RECORDED if is_brief else (look + 1) * batch - len(x)
        start = time.process_time()
        with isolated(sampler, look):
            x = np.r_[x, draw(more, rng)]
        pace = (time.process_time() - start) / more
        # Half of the batches usually suffice.
        if look == 0 and pace * batch * LOOKS / 2 > SLOW and not hurried.get():
            exhibits.note(
                f"Your sampler takes {1000 * pace:.1f} ms a draw. In homework, one so "
                "slow may run out of time. Move SciPy calls out of the loop, or use "
                "batches."
            )
        exhibits.offer_draws(x, goal.target)
        evidence = kind.of(x, goal.cdf)
        if seen := evidence.repeats(ALPHA):
            with isolated(sampler):  # values that a new `rng` gives too are not from it
                again = draw(len(recorded), np.random.default_rng(tape.count + 1))
            is_shared = np.isin(again, recorded).mean() > 0.3 and len(set(again)) > 20
            is_idle = tape.count < len(recorded) / 4 and np.ptp(recorded) > 0
            is_reseeded = is_shared or is_idle
            return joined(seen, RESEEDED if is_reseeded else causes.repeated(x))
        if seen := (
            _strays(x, goal) or evidence.cdf_gap(ALPHA) or evidence.cell_counts(ALPHA)
        ):
            return joined(seen, hint or causes.misfit(x, goal))
        if seen := evidence.dependence(ALPHA) or evidence.evenness(ALPHA):
            return seen
        if is_brief or evidence.distance() + band(len(x), 2 * BETA) < tolerance:
            break
    return ""


def _arithmetic(rule: Rule, faults: Faults) -> str:
    """A test of inf against inf, or of 0 against 0, passes every candidate."""
    with suppress(Lost):
        steps = rule.run.working(rule.run.x[:1])[0] if "underflow" in faults else []
        if any(step.values.size and has_vanished(step) for step in steps):
            return UNDERFLOW
    return faults.out_of_range()


def _rejects_nothing(tape: Tape, size: int, rule: Rule | None) -> bool:
    """Tell a sampler with no test from one whose test happened to pass every time."""
    if rule is None:
        return [lane.count for lane in tape.lanes()] == [size]
    return bool(rule.run.kept.all() and (rule.run.folded or not rule.run.testers))


def _strays(x: Array, goal: Goal) -> str | None:
    """Describe the draws that lie where the target is zero, if there are any."""
    target, (low, high) = goal.target, goal.target.support
    step = np.abs(np.spacing(x))
    stray = (x + step < low) | (x - step > high)
    inner = (x > low) & (x < high) | target.discrete
    stray[inner] = goal.log_f(x[inner]) == -np.inf
    for side in () if target.discrete else (-step, step):  # rounding onto an edge
        stray[stray & inner] = goal.log_f((x + side)[stray & inner]) == -np.inf
    if not stray.any():
        return None
    return (
        f"{stray.sum():,} of {len(x):,} draws, such as {say(x[stray][0], 4)}, lie "
        "outside the target's support."
    )
