"""Read a sampler's acceptance rule off its run.

A recorded run shows which lanes of random numbers there are. Experiments with chosen
numbers then show which lane makes the candidates and which one tests them, and find
the uniform at which a candidate's fate changes. That is its chance of acceptance.
Whatever does not fit this picture raises `Lost`, which is no fault of the sampler.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labhelpers.arguments import Array
from labhelpers.checks.tape import MOST_NUMBERS, Feed, Lane, Spent, Tape, frozen
from labhelpers.checks.watchdog import watched
from labhelpers.checks.words import say
from labhelpers.checks.working import Recorder, Step
from labhelpers.target.proposal import Proposal

Call = Callable[[int, np.random.Generator], Array]

FLOOR = 1e-12  # the smallest uniform that is tried
SECONDS = 3.0  # for one experiment
FEW = 6  # draws in a small experiment
MOST_LANES = MOST_GUESSES = 6
_LEVELS = (
    np.array([0.55, 0.35, 0.75, 0.15, 0.9, 0.65, 0.45, 0.25, 0.05, 0.98, 0.995])
    + np.pi / 1000
)
_HALVES = {"norm": "halfnorm", "cauchy": "halfcauchy", "laplace": "expon"}


class Lost(Exception):
    """The run cannot be followed in this way."""


@dataclass
class Stretched:
    """The distribution of ``shift + stretch * base``, where `stretch` has any sign."""

    base: Any
    shift: float
    stretch: float

    def logpdf(self, x: Array) -> Any:
        inner = self.base.logpdf((x - self.shift) / self.stretch)
        return inner - np.log(abs(self.stretch))

    def ppf(self, level: Array) -> Any:
        inverse = self.base.ppf if self.stretch > 0 else self.base.isf
        return self.shift + self.stretch * inverse(level)

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        return self.ppf(random_state.random(size))

    def support(self) -> Any:
        return np.sort(self.shift + self.stretch * np.array(self.base.support()))

    def __str__(self) -> str:
        name, (low, high) = self.base.dist.name, self.support()
        if name == "uniform":
            return f"a uniform between {say(low)} and {say(high)}"
        shapes = [say(shape) for shape in self.base.args[: self.base.dist.numargs]]
        sizes = [f"loc={say(self.shift)}", f"scale={say(abs(self.stretch))}"]
        mirrored = "the mirror image of " * bool(self.stretch < 0 and np.isfinite(high))
        return f"{mirrored}`stats.{name}({', '.join(shapes + sizes)})`"


class Follower:
    """One guess at the roles of the lanes, and the experiments that rest on it.

    Attributes
    ----------
    source : Proposal
        The distribution that the candidates really come from.
    folded : bool
        Whether the draws have signs that the candidates lack. Sizes are then followed.
    upward : bool
        Whether it is a large uniform that accepts. Every `u` here is then 1 - u.
    cycles : bool
        Whether the sampler may return other accepted candidates than the first. An
        experiment then repeats its numbers for ever.
    trims : bool
        Whether an experiment cuts each batch of candidates short, for a sampler that
        would otherwise go through all of a long one, a candidate at a time.
    x, u, kept : ndarray
        The recorded run's candidates, their uniforms and their fates.
    """

    def __init__(
        self, call: Call, tape: Tape, size: int, makers: list[Lane], testers: list[Lane]
    ) -> None:
        self.call, self.tape, self.makers, self.testers = call, tape, makers, testers
        taken = {(lane.place, lane.column) for lane in makers + testers}
        self.others = [n for n in tape.lanes() if (n.place, n.column) not in taken]
        self.pace = tape.load / size if size else len(tape.places)  # for one draw
        self.upward = self.folded = self.by_call = self.shares = self.cycles = False
        self.trims = False
        frames = (lane.frame for lane in tape.places.values() if lane.frame)
        self.namespace = getattr(next(frames, None), "f_globals", {})
        self.x = self.u = np.empty(0)
        self.kept = np.empty(0, bool)

    def run(
        self, z: Any, u: Any, then: tuple[float, float], other: Any = None
    ) -> Array | None:
        """Return the draws from these numbers, or None if the sampler does not end."""
        size = max(len(z) * (4 if self.cycles else 1), np.size(other), FEW)
        z, u = np.append(z, then[0]), np.append(u, then[1])
        if self.cycles and len(z) > 1:
            z, u = (np.c_[v[:-1], np.full(len(v) - 1, v[-1])].ravel() for v in (z, u))
        lead = Feed(z, self.cycles, most=FEW if self.trims else None)
        lead.clock = lead if self.by_call else None
        feeds = dict.fromkeys(self.makers, lead)
        if self.testers:
            values = self.testers[0].at(1 - u if self.upward else u)
            feeds |= dict.fromkeys(self.testers, Feed(values, self.cycles, lead.clock))
        for lane in [] if other is None else self.others or self.testers:
            feeds[lane] = Feed(lane.at(np.atleast_1d(other)))
        # Allow a dozen small batches that are all rejected, but not ever larger ones.
        limits = 3 * self.pace * size + 120, 20 * self.tape.count + 100_000
        tape, draws = Tape(0, feeds, *limits), None
        # A loop that takes no numbers is not stopped by the tape, so it is timed too.
        with suppress(Exception, Spent), watched(self.namespace, SECONDS):
            draws = tape.play(self.call, size)
        if tape.places.keys() - self.tape.places.keys():
            raise Lost
        return None if tape.is_spent else draws

    def find_candidates(self, draws: Array | None, proposal: Proposal | None) -> None:
        """Give the sampler one number over and over, and see what it becomes."""
        for upward in (False, True) if self.testers else (False,):
            self.upward = upward
            pairs: list[tuple[float, float]] = []
            for tries, z in enumerate(dict.fromkeys(self.makers[0].at(_LEVELS))):
                if len(pairs) == 3 or (tries == 4 and not pairs):
                    break
                if (same := self.run([], [], (z, FLOOR))) is not None:
                    if np.ptp(np.abs(same)) > 1e-9 * abs(same[0]):
                        raise Lost
                    pairs.append((z, same[0]))
            if len(pairs) == 3:
                break
        else:
            raise Lost
        z, x = np.transpose(pairs)
        self.sure = z[0]  # this candidate fills up an experiment
        for folded, size in (False, np.asarray), (True, np.abs):
            self.folded = folded
            for _ in self._fits(z, size(x), proposal):
                if draws is None or self._match(size(draws)):
                    return self._fill_with_rare()
        raise Lost

    def _fill_with_rare(self) -> None:
        """The filler's chance is not measured, so among integers choose a rare one."""
        levels = [0.002, 0.99, 0.998] if self.source.discrete else []
        for z in self.makers[0].at(np.array(levels)):
            now, new = self.source.logpdf(self.candidates(np.r_[self.sure, z]))
            if new < now and self.run([], [], (z, FLOOR)) is not None:
                self.sure = z

    def _fits(self, z: Array, x: Array, proposal: Proposal | None) -> Iterator[None]:
        """Adopt in turn each usual way to make candidates that takes z to x."""
        lane = self.makers[0]
        assert lane.family is not None
        ways: list[tuple[Any, Any, Any]] = [(lane.law, np.asarray, np.asarray)]
        if lane.family[0] in _HALVES:
            ways.append((frozen(_HALVES[lane.family[0]]), np.abs, np.asarray))
        if lane.is_uniform:  # inversion
            given = (
                [proposal.dist] if proposal and hasattr(proposal.dist, "isf") else []
            )
            for law in [*given, frozen("expon"), frozen("cauchy")]:
                ways += [(law, law.ppf, law.cdf), (law, law.isf, law.sf)]
        for law, self._forth, self._back in ways:
            y = self._forth(z)
            self._stretch = (x[1] - x[0]) / (y[1] - y[0])
            self._shift = x[0] - self._stretch * y[0]
            self.grain = 1e-9 * np.ptp(x)
            if abs(self._shift) < self.grain:
                self._shift = 0.0
            if not (self._stretch and abs(self.candidates(z[2]) - x[2]) < self.grain):
                continue
            if (
                self._shift == 0
                and abs(self._stretch - 1) < 1e-9
                and law is not lane.law
            ):
                self.source = Proposal(law)
            elif hasattr(law, "logpdf"):
                self.source = Proposal(Stretched(law, self._shift, self._stretch))
            elif law is lane.law and self._stretch == 1 and self._shift % 1 == 0:
                self.source = Proposal(frozen(*lane.family, loc=self._shift))
            else:
                continue
            yield

    def candidates(self, z: Any) -> Any:
        """Return the candidates that the sampler makes of these numbers."""
        return self._shift + self._stretch * self._forth(z)

    def numbers(self, x: Any) -> Any:
        """Return numbers of which the sampler makes these candidates."""
        z = self._back((x - self._shift) / self._stretch)
        if self.source.discrete and self.makers[0].is_uniform:  # the middle of a step
            z = (z + self._back(x - 1)) / 2
        return z

    def _among(self, x: Array, pool: Array) -> NDArray[np.intp]:
        """Count the times that each x is in the pool, but for its last digits."""
        pool, slack = np.sort(pool), self.grain / 100 + 1e-11 * np.abs(x)
        return pool.searchsorted(x + slack, "right") - pool.searchsorted(x - slack)

    def _match(self, draws: Array) -> bool:
        """Pair the recorded candidates with their uniforms, and find their fates."""
        times, calls = _in_order(self.makers)
        sizes = np.array([len(call) for call in calls])
        x, batch = self.candidates(np.concatenate(calls)), np.repeat(times, sizes)
        if not self._among(draws, x).all():
            return False
        kept = self._among(x, draws) > 0
        tried = np.arange(len(x)) <= np.flatnonzero(kept)[-1]
        if self.cycles:  # only between two draws of one batch was none dropped
            group = batch * (sizes.max() > 1)
            earlier, later = np.cumsum(kept), np.cumsum(kept[::-1])[::-1]
            first: Array = (earlier - kept)[group.searchsorted(group)]
            last: Array = (later - kept)[group.searchsorted(group, "right") - 1]
            tried = (earlier > first) & (later > last)
        one_each = len(np.unique(batch[kept])) == kept.sum()
        u = np.full(len(x), FLOOR)
        if self.testers:
            moments, tests = _in_order(self.testers)
            z = np.concatenate(tests)
            self.by_call = len(z) < tried.sum() or (one_each and sizes.max() > 1)
            self.shares = len(z) == len(calls) < tried.sum() and not one_each
            if self.by_call:  # a uniform belongs to the candidates just before it
                starts, z = np.cumsum(sizes) - sizes, np.full(len(x), np.nan)
                for i, test in zip(times.searchsorted(moments) - 1, tests, strict=True):
                    z[starts[i] : starts[i] + sizes[i]] = np.resize(test, sizes[i])
                earlier = np.cumsum(kept) - kept
                tried &= earlier == np.repeat(earlier[starts], sizes)
            law = self.testers[0].law
            u = np.resize(law.sf(z) if self.upward else law.cdf(z), len(x))
        self.x, self.u, self.kept, self.draws = x[tried], u[tried], kept[tried], draws
        if self.source.discrete:  # a value does not tell which candidate it was
            self.x, self.u = x, u
        return True

    def accepts(self, x: Array, u: Array, other: Any = None) -> NDArray[np.intp]:
        """Try each candidate with its uniform. Count the draws that equal it."""
        draws = self.run(self.numbers(x), u, (self.sure, FLOOR), other)
        if draws is None:
            raise Lost
        draws = np.abs(draws) if self.folded else draws
        if not self._among(draws, np.append(x, self.candidates(self.sure))).all():
            raise Lost
        return self._among(x, draws)

    def filled_with(self, x: float) -> "Follower":
        """Return a copy whose experiments are filled up with this candidate."""
        twin = copy(self)
        twin.sure = self.numbers(x)
        return twin

    def working(self, x: ArrayLike) -> list[list[Step]]:
        """Return, for each x, the student's working when every candidate is that x."""
        record = Recorder(self.tape.places[self.makers[0].place].frame).steps
        numbers = self.numbers(np.asarray(x))
        return [record(partial(self.run, [], [], (z, FLOOR))) for z in numbers]

    def usable(self, x: Array) -> Array:
        """Return those of the points that can be candidates in one experiment."""
        low, high = self.source.support
        x = self.candidates(self.numbers(x[(low <= x) & (x <= high)]))
        x = x[np.isfinite(self.source.logpdf(x))]
        x = np.unique(x[self._among(x, self.candidates(np.array([self.sure]))) == 0])
        return x[np.diff(x, prepend=-np.inf) > self.grain + 1e-10 * np.abs(x)]

    def chances(
        self, x: Array, width: float, guesses: Sequence[Array] = (), top: float = 1.0
    ) -> tuple[Array, Array]:
        """Bracket, by bisection, the uniform up to which each candidate is accepted."""
        low, high = np.full(len(x), FLOOR), np.full(len(x), top)
        if not self.testers:
            fate = np.where(self.accepts(x, low) > 0, 1.0, FLOOR)
            return fate, fate
        waiting = list(guesses)
        while (unsure := high > low * (1 + width)).any():
            u = waiting.pop(0) if waiting else np.sqrt(low * high)
            if (asked := np.flatnonzero(unsure & (low < u) & (u < high))).size:
                passed = self.accepts(x[asked], u[asked]) > 0
                low[asked[passed]] = u[asked[passed]]
                high[asked[~passed]] = u[asked[~passed]]
        return low, high

    def hold_to_run(self, x: Array, low: Array, high: Array) -> None:
        """Raise unless these chances give the recorded candidates their true fates."""
        nearest = np.searchsorted(x, self.x - self.grain).clip(max=len(x) - 1)
        known = np.abs(x[nearest] - self.x) <= self.grain + 1e-10 * np.abs(self.x)
        below, above = self.u < low[nearest], self.u > high[nearest]
        if not self.testers:
            above = ~below
        if self.source.discrete:  # tell the fates by walking along the draws
            for j in np.flatnonzero(known & ~below & ~above):  # too close to call
                below[j] = self.accepts(self.x[[j]], self.u[[j]])[0] > 0
                above[j] = not below[j]
            place, kept = 0, np.zeros(len(self.x), bool)
            for i, value in enumerate(self.x):
                if place == len(self.draws):
                    self.x, self.u, self.kept = self.x[:i], self.u[:i], kept[:i]
                    return
                kept[i] = value == self.draws[place] and not (known[i] and above[i])
                if known[i] and below[i] and not kept[i]:
                    raise Lost
                place += kept[i]
            self.kept = kept
        elif (known & np.where(self.kept, above, below)).any():
            raise Lost

    def confirm(self, x: Array, low: Array, high: Array, others: Array) -> None:
        """Raise unless, at these points, nothing but u's side of the chance counts.

        The other lanes must not, and nor must other candidates in the same batch.
        """
        if any(lane.family is None for lane in self.others):
            raise Lost
        if (
            high[-1] < 1
            and self.run([], [], (self.numbers(x[-1]), high[-1])) is not None
        ):
            raise Lost  # it was not rejected, but dropped for its place in the run
        ends = self.usable(self.source.quantile([1e-9, 1 - 1e-9]))
        for other in (1e-9, 1 - 1e-9) if self.others else (None,):
            for point, a, b in zip(x, low, high, strict=True):
                u = np.r_[np.linspace(0.01, 0.99, 50), 0.3 * a, a, b, 3 * b]
                u, company = u[(u > FLOOR) & (u < 1)], others[others != point]
                # Repeats cannot be counted if the experiment cycles.
                for same in u[u == a] if self.cycles else u[u <= a], u[u >= b]:
                    tried = np.r_[company, np.full(len(same), point)]
                    uniforms = np.r_[np.full(len(company), FLOOR), same]
                    count = self.accepts(tried, uniforms, other)[-1]
                    due = np.sum(same <= a)
                    if same.size and (min(count, 1) if self.cycles else count) != due:
                        raise Lost
            # Rare numbers must not take another route, though they may cause an error.
            rare = self.numbers(ends), np.full(len(ends), FLOOR)
            if self.run(*rare, (self.sure, FLOOR), other) is not None:
                self.accepts(ends, rare[1], other)


def _in_order(lanes: list[Lane]) -> tuple[Array, list[Array]]:
    """Merge the calls of several lanes, and return them with their times."""
    calls = {t: c for n in lanes for t, c in zip(n.times, n.calls, strict=True)}
    return np.array(sorted(calls)), [np.ravel(calls[time]) for time in sorted(calls)]


def guesses(call: Call, tape: Tape, size: int) -> list[Follower]:
    """List the likeliest roles for the lanes. One role may be written in two places."""
    lanes = [lane for lane in tape.lanes() if lane.family is not None]
    if len(lanes) > MOST_LANES or (size and tape.count > MOST_NUMBERS):
        return []
    groups = [
        list(group)
        for count in (2, 1)
        for group in combinations(lanes, count)
        if len({lane.family for lane in group}) == 1
    ]

    def rank(roles: tuple[list[Lane], list[Lane]]) -> tuple[bool, bool, int]:
        made, tested = (sum(lane.count for lane in group) for group in roles)
        if abs(made - tested) <= 1:
            return False, not roles[1][0].is_uniform if tested else True, 0
        return True, not tested, len(roles[0] + roles[1])

    roles = [
        (makers, testers)
        for makers in groups
        for testers in [*groups, []]
        if not set(makers) & set(testers)
        and sum(lane.count for lane in makers) >= size
        and all(hasattr(lane.law, "logpdf") for lane in testers)
    ]
    best = sorted(roles, key=rank)[:MOST_GUESSES]
    runs = [Follower(call, tape, size, *pair) for pair in best]
    for makers, testers in best:
        if testers and len(testers[0].calls) > 20 * len(makers[0].calls):
            runs.append(Follower(call, tape, size, makers, testers))
            runs[-1].trims = True
    return runs
