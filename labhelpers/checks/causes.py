"""Name the mistake behind draws that have failed, where they or their run prove it.

Nothing here decides a mark. If no mistake is proved, the cause is "".
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
from scipy import stats

from labhelpers.arguments import Array
from labhelpers.checks.evidence import band
from labhelpers.checks.goals import Goal
from labhelpers.checks.rules import Rule
from labhelpers.checks.tape import Lane, Tape
from labhelpers.checks.words import say


def plain_cause(x: Array, tape: Tape, goal: Goal, rule: Rule | None) -> str:
    """Return what the draws are, if they are not accepted candidates at all."""
    return next(_plain_causes(x, tape, goal, rule), "")


def _plain_causes(x: Array, tape: Tape, goal: Goal, rule: Rule | None) -> Iterator[str]:
    lanes, sizes = tape.lanes(), np.abs(x)
    if set(x) == {0, 1} and goal.grid[-1] > 1:
        yield (
            "Every draw is 0 or 1, so you have kept the mask itself. Use it to pick "
            "out the candidates, as in `x[mask]`."
        )
    if not (x % 1).any() and np.mean(np.diff(x) > 0) > 0.9:
        yield (
            "These are positions in an array, and not the candidates at those "
            "positions. Pick the candidates out, as in `x[mask]`."
        )
    if np.ptp(x) == 0 and tape.count == 1:
        yield "One random number serves for all of the draws. Each needs its own."
    if abs(np.mean(np.sign(np.diff(x)))) > 0.8:
        yield (
            "Your draws are sorted, at least in batches. So they are not independent, "
            "and any that you cut off are no fair sample. Keep them in their order."
        )
    if np.sum(x == 0) > 2 and not goal.target.discrete:
        seen = f"{np.mean(x == 0):.0%} of the draws are exactly 0."
        for high, values in (1, "-1 or 0"), (2, "-1, 0 or 1"):
            if any(lane.family == ("randint", -1, high) for lane in lanes):
                yield f"{seen} `rng.integers(-1, {high})` gives {values}."
        if len(lanes) != 2 or lanes[0].count != len(x):  # else none was dropped
            yield f"{seen} Look for a step that can turn a candidate into 0."
        yield f"{seen} A rejected candidate must be left out, and not set to 0."
    for kept, tested in permutations(lanes, 2):
        is_twin = kept.family == tested.family and tested.count > kept.count == len(x)
        if is_twin and not kept.is_uniform and _are_made_of(x, kept):
            yield "You keep a new candidate, and not the one that you tested."
    if goal.proposal and len(lanes) > 1:
        lane = lanes[1]
        ends = np.ravel(lanes[0].loc)[0] + np.ravel(lanes[0].scale)[0] * np.arange(2)
        is_box = len(lanes) == 2 and np.allclose(ends, goal.proposal.support)
        is_source = is_box or not lanes[0].is_uniform
        if is_source and lane.is_uniform and np.ndim(lane.scale) == 0:
            heights = lane.loc + lane.scale * _numbers(lane)
            if np.isin(sizes.round(12), heights.round(12)).mean() > 0.99:
                yield "You return the uniform numbers in place of the candidates."
    yield from _signs(x, lanes, goal, rule)
    yield from reuse(tape, x)


def _numbers(lane: Lane) -> Array:
    return np.concatenate([np.empty(0), *map(np.ravel, lane.calls)])


def _are_made_of(x: Array, lane: Lane) -> bool:
    """Tell whether the draws keep the order of a lane's first numbers, one for one."""
    z = _numbers(lane)[: len(x)]
    return len(z) == len(x) and any(
        abs(stats.spearmanr(z, sizes)[0]) > 0.99 for sizes in (x, np.abs(x))
    )


def _signs(x: Array, lanes: list[Lane], goal: Goal, rule: Rule | None) -> Iterator[str]:
    cdf, sizes = goal.cdf, np.abs(x)
    if not abs(cdf(0.0) - 0.5) < 1e-3:
        return
    if goal.proposal and goal.proposal.support[0] < 0:
        return
    if not (goal.proposal or _fits(cdf(sizes) - cdf(-sizes))):
        return
    if (x >= 0).all() or (x <= 0).all():
        seen = f"All {len(x):,} draws have the same sign."
        tossed = rule.run.others if rule else []
        if any(lane.count == len(x) for lane in tossed) or (
            len(lanes) == 2 and lanes[1].count == len(x) == lanes[0].count
        ):
            yield f"{seen} You draw a number for each, but it never changes the result."
        yield f"{seen} Each needs a random sign of its own."
    coins = rule.run.others if rule and rule.run.folded and not rule.fault else None
    if coins and sum(lane.count for lane in coins) < len(x) / 2:
        yield "One random sign serves many draws. Each needs a sign of its own."
    if coins == []:
        yield (
            "The sizes of the draws are right, but their signs depend on numbers that "
            "have already been used. The sign needs a new random number."
        )


def size_misplaced(tape: Tape, size: int) -> str:
    """Say if `size` was taken for a parameter of a distribution."""
    for lane in tape.lanes():
        if any(np.array_equal(given, size) for given in (lane.loc, lane.scale)):
            return (
                "You pass `size` where `rng` expects a parameter of the distribution, "
                "such as its scale. For an array, write `size=size` in full."
            )
    return ""


def reuse(tape: Tape, x: Array | None = None) -> Iterator[str]:
    """Yield the cause if one random number does the work of many."""
    lanes = tape.lanes()
    singles = [n for n in lanes if n.is_uniform and n.count == len(n.calls)]
    for made in lanes:
        counts = [lane.count for lane in singles if lane is not made]
        if (
            x is not None
            and sum(counts) > len(x)
            and sum(counts) != len(x) * len(counts)  # as for one test and one sign each
            and _are_made_of(x, made)
        ):
            yield (
                "A rejected candidate is tested again with new uniforms until it "
                "passes, so every one is kept. Draw a new candidate after a rejection."
            )
    if len(lanes) == 3 and x is not None and lanes[2].count == len(x):
        lanes = lanes[:2]  # the last gives the signs
    lanes = sorted(lanes, key=lambda lane: lane.count)
    if len(lanes) != 2 or lanes[1].count < 20:
        return
    few, many = lanes
    is_candidate = not few.is_uniform if x is None else np.ptp(x) == 0
    batches = len(many.calls) if many.count > len(many.calls) else 1
    is_once = len(few.calls) == 1 < len(many.calls) and not few.is_uniform
    if is_once and x is not None and 20 < len(set(x)) < 0.95 * len(x):
        yield (
            "The candidates are drawn once, and are tested again in every round. Draw "
            "new ones inside the loop."
        )
    if is_candidate and few.count == 1:
        yield (
            "One candidate is drawn, and is then tested over and over. Draw a new one "
            "each time round the loop."
        )
    elif (
        few.is_uniform
        and x is not None
        and few.count == len(x) < many.count == len(many.calls)
    ):
        yield (
            "One uniform is used for all the candidates until one is accepted. Draw a "
            "new uniform for each candidate."
        )
    elif few.is_uniform and few.count <= (many.count / 20 if x is None else batches):
        yield (
            "One uniform number serves many candidates. Each candidate needs a uniform "
            "of its own."
        )


def repeated(x: Array) -> str:
    """Say why some draws occur more than once."""
    again = 1 + np.argmax(x[1:] == x[0])
    if again > 20 and np.array_equal(x[:20], x[again : again + 20]):
        return "A whole batch comes again. Draw new numbers each time round the loop."
    if np.sum(np.diff(x) == 0) >= 0.9 * (len(x) - len(np.unique(x))):
        return (
            "Each repeat comes straight after its twin, so one candidate is kept again."
        )
    return ""


def misfit(x: Array, goal: Goal) -> str:
    """Say if the draws have a known shape, though not that of the target."""
    if goal.target.discrete:
        if (x % 1).any():
            return "The target takes whole numbers only."
        for shift, word in (1, "high"), (-1, "low"):
            below, up_to = goal.cdf(x - shift - 1), goal.cdf(x - shift)
            if _fits(below + np.random.default_rng(0).random(len(x)) * (up_to - below)):
                return f"The shape is right, but every draw is 1 too {word}."
        return ""
    own_cdf = goal.proposal and goal.proposal.own_cdf
    if own_cdf and _fits(own_cdf(x)) and not _fits(goal.cdf(x)):
        return "These draws follow the proposal, as if no candidate were rejected."
    if goal.cdf(x.max()) - goal.cdf(x.min()) < 1 - 20 / len(x):
        return f"All of them lie between {say(x.min())} and {say(x.max())}."
    return ""


def _fits(u: Array) -> bool:
    """Tell whether values could well be independent uniforms."""
    steps = (np.arange(len(u)) + 0.5) / len(u)
    return bool(np.abs(np.sort(u) - steps).max() < band(len(u), 1e-3))
