"""A generator that records the numbers which it gives out, or gives chosen ones.

A *lane* is all the numbers that one place in the student's code asks for. They are kept
on the standard scale of their distribution, so `rng.uniform(0, top)` gives a plain
uniform whatever `top` is.
"""

import linecache
import sys
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice
from types import CodeType
from typing import Any

import numpy as np
from scipy import stats

from labhelpers.arguments import Array

MOST_NUMBERS = 2_000_000  # that one tape keeps

# For each method, SciPy's name for its distribution, the location, scale and shapes.
_FAMILIES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "random": lambda size=None: ("uniform", 0, 1),
    "uniform": lambda low=0, high=1, size=None: (
        "uniform",
        low,
        np.subtract(high, low),
    ),
    "exponential": lambda scale=1, size=None: ("expon", 0, scale),
    "normal": lambda loc=0, scale=1, size=None: ("norm", loc, scale),
    "laplace": lambda loc=0, scale=1, size=None: ("laplace", loc, scale),
    "logistic": lambda loc=0, scale=1, size=None: ("logistic", loc, scale),
    "gamma": lambda shape, scale=1, size=None: ("gamma", 0, scale, shape),
    "beta": lambda a, b, size=None: ("beta", 0, 1, a, b),
    "standard_exponential": lambda size=None: ("expon", 0, 1),
    "standard_normal": lambda size=None: ("norm", 0, 1),
    "standard_cauchy": lambda size=None: ("cauchy", 0, 1),
    "standard_gamma": lambda shape, size=None: ("gamma", 0, 1, shape),
    "standard_t": lambda df, size=None: ("t", 0, 1, df),
    "geometric": lambda p, size=None: ("geom", 0, 1, p),
    "poisson": lambda lam=1, size=None: ("poisson", 0, 1, lam),
    "binomial": lambda n, p, size=None: ("binom", 0, 1, n, p),
    "integers": lambda low, high=None, size=None, dtype=None: (
        ("randint", 0, 1, 0, low) if high is None else ("randint", 0, 1, low, high)
    ),
}
_NOT_DRAWS = {"bit_generator", "spawn", "bytes", "choice", "shuffle", "permutation"}


class Spent(BaseException):
    """Ends an experiment in which the code asks for more numbers than it should."""


@lru_cache(maxsize=64)
def frozen(name: str, *shapes: float, loc: float = 0) -> Any:
    """Return one of SciPy's distributions, which are slow to make."""
    return getattr(stats, name)(*shapes, **({"loc": loc} if loc else {}))


@dataclass(eq=False)
class Lane:
    """The numbers that one place in the code was given, call by call."""

    place: Hashable
    family: tuple[Any, ...] | None  # SciPy's name and the shapes, if known and constant
    column: int | None = None  # if the code asks for pairs, as in `x, u = ...`
    count: int = 0
    calls: list[Any] = field(default_factory=list)
    times: list[int] = field(default_factory=list)
    loc: Any = 0  # of the last call
    scale: Any = 1
    frame: Any = None  # of the student's function that asked
    line_number: int = 0

    @property
    def law(self) -> Any:
        """The distribution of the numbers."""
        assert self.family is not None
        return frozen(*self.family)

    @property
    def line(self) -> str:
        """The line of the student's code that asks for the numbers."""
        file = self.frame.f_code.co_filename if self.frame else ""
        return linecache.getline(file, self.line_number).strip()

    @property
    def is_uniform(self) -> bool:
        return self.family == ("uniform",)

    def at(self, levels: Any) -> Any:
        """Return the quantiles. Those of a uniform go on beyond 0 and 1."""
        return levels if self.is_uniform else self.law.ppf(levels)


@dataclass
class Feed:
    """Chosen numbers for a lane. The last is repeated, or with `cycles` all of them.

    With a `clock`, each call gets one value and is filled up with the last. A call of
    the clock's lane moves on to the next value. With `most`, longer arrays are cut.
    """

    values: Array
    cycles: bool = False
    clock: "Feed | None" = None
    most: int | None = None
    used: int = 0

    def take(self, count: int) -> Array:
        self.used += 1 if self.clock else count
        places = np.arange(self.used - count, self.used)
        if self.clock:
            places[:] = len(self.values) - 1
            places[:1] = self.clock.used - 1
        return self.values.take(places, mode="wrap" if self.cycles else "clip")


class Tape(np.random.Generator):
    """A generator that records its numbers, or takes some from `feeds`.

    SciPy's `rvs` calls the same methods, so it is recorded too.
    """

    def __init__(
        self,
        seed: Any = 0,
        feeds: Mapping[Lane, Feed] | None = None,
        most_load: float = np.inf,
        most_count: float = np.inf,
    ) -> None:
        super().__init__(np.random.default_rng(seed).bit_generator)
        self.feeds = {(lane.place, lane.column): f for lane, f in (feeds or {}).items()}
        self.places: dict[Hashable, Lane] = {}
        self.calls, self.count, self.most_count = 0, 0, most_count
        self.load, self.most_load = 0, most_load  # a call for an array counts as five
        self.is_fed, self.is_spent = bool(feeds), False
        self._entry: Any = None

    @cached_property
    def _spare(self) -> np.random.Generator:
        """Numbers of our own, which leave the student's stream as it would be."""
        return np.random.default_rng(0)

    def play(self, call: Callable[..., Any], size: int) -> Any:
        """Return ``call(size, self)``. Places in the code are told from here down."""
        self._entry = sys._getframe()
        try:
            return call(size, self)
        finally:
            self._entry = None

    def lanes(self) -> list[Lane]:
        """Return the lanes in the order of their first use."""
        lanes = []
        for lane in self.places.values():
            if not lane.calls or not all(2 in np.shape(call) for call in lane.calls):
                lanes.append(lane)
                continue
            for column in (0, 1):
                calls = [_pairs(call)[column] for call in lane.calls]
                half = lane.count // 2
                lanes += [
                    Lane(lane.place, lane.family, column, half, calls, lane.times)
                ]
        return lanes

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        """Record a single coin as a uniform that would have made it fall that way."""
        heads = super().binomial(n, p, size)
        if np.any(np.not_equal(n, 1)):
            return self._pass_on("binomial", heads, (n, p, size), {})
        v = self._spare.random(np.shape(heads))
        u = np.where(heads, v * p, 1 - v * np.subtract(1, p))
        u = self._pass_on("random", u, (), {})
        return np.less(u, p).astype(int) if np.ndim(heads) else int(u < p)

    def _pass_on(self, name: str, value: Any, args: Any, kwargs: Any) -> Any:
        """Record what a method drew, and return it or what is to take its place."""
        count = getattr(value, "size", 1)
        self.calls, self.load = self.calls + 1, self.load + min(count or 1, 5)
        is_over = self.load > self.most_load or self.count > self.most_count
        if is_over and not self.is_spent:
            self.is_spent, self.feeds = True, {}  # once, in case the code catches it
            raise Spent
        frame: Any = sys._getframe(2)
        path: list[Any] = [name]
        asker, seen = None, set()
        while frame is not None and frame is not self._entry:
            if id(frame.f_code) not in seen:  # a function may call itself to try again
                seen.add(id(frame.f_code))
                path.append(_position(frame.f_code, frame.f_lasti))
            if asker is None:
                module = frame.f_globals.get("__name__", "")
                asker = None if module.startswith(("scipy.", "labhelpers.")) else frame
            frame = frame.f_back
        family: tuple[Any, ...] | None
        try:
            kind, loc, scale, *shapes = _FAMILIES[name](*args, **kwargs)
            family = (kind, *(np.asarray(shape).item() for shape in shapes))
        except (KeyError, TypeError, ValueError):
            family, loc, scale = None, 0, 1
        place = tuple(path)
        lane = self.places.get(place) or self.places.setdefault(
            place, Lane(place, family, line_number=getattr(asker, "f_lineno", 0))
        )
        if lane.family != family:
            lane.family = None
        lane.loc, lane.scale, lane.frame = loc, scale, asker
        lane.count, self.count = lane.count + count, self.count + count
        if not self.feeds:
            if self.count <= MOST_NUMBERS:
                lane.calls.append(np.divide(np.subtract(value, loc), scale))
                lane.times.append(self.calls)
            return value
        if feed := self.feeds.get((place, None)):
            if feed.most and np.ndim(value):
                value = value[: feed.most]
            z = feed.take(np.size(value)).reshape(np.shape(value))
        else:
            z = np.array(np.divide(np.subtract(value, loc), scale))
            for column in (0, 1):
                if (place, column) in self.feeds:
                    chosen = self.feeds[place, column].take(count // 2)
                    _pairs(z)[column] = chosen.reshape(_pairs(z).shape[1:])
        chosen = np.asarray(loc + scale * z, np.asarray(value).dtype)
        return chosen if isinstance(value, np.ndarray) else type(value)(chosen)


@lru_cache(maxsize=1024)
def _position(code: CodeType, step: int) -> Hashable:
    """Find a step in the source. Python compiles the test of a `while` loop twice."""
    return code.co_name, next(islice(code.co_positions(), step // 2, None))


def _pairs(numbers: Array) -> Array:
    """Return a view that has the axis of length 2 first."""
    return np.moveaxis(numbers, numbers.shape.index(2), 0)


def _recording(name: str) -> Callable[..., Any]:
    draw = getattr(np.random.Generator, name)

    def method(self: Tape, *args: Any, **kwargs: Any) -> Any:
        return self._pass_on(name, draw(self, *args, **kwargs), args, kwargs)

    return method


for _name in set(dir(np.random.Generator)) - _NOT_DRAWS - {"permuted", "binomial"}:
    if not _name.startswith("_"):
        setattr(Tape, _name, _recording(_name))
