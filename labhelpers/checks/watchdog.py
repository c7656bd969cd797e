"""Stop a student's function that runs for too long or calls a ready-made tool.

A trace function does this on every platform. It follows lines only in the student's own
namespace, so libraries keep most of their speed.
"""

import dis
import inspect
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

from labhelpers.checks import loops

FEWEST_LINES = 100  # fewer lines than this are a slow call or an import, and no loop
GRACE_SECONDS = 0.2  # to wait for a line at which no `except` can swallow the stop
TOO_SLOW = "It was making progress, but it is too slow."
NO_PROGRESS = "Its loop was making no progress, and may never end."
UNCLEAR = "The check cannot tell whether it would finish. Try it on a very small input."

# While repairs are tried, a check stops at the first sign of a fault and explains none.
hurried: ContextVar[bool] = ContextVar("hurried", default=False)
# A lab keeps what a check works out about its target, until the verdict is complete.
memory: ContextVar[dict[Any, Any]] = ContextVar("memory")
# A lab lowers every limit to this, so that an endless loop is reported at once.
longest_call: ContextVar[float] = ContextVar("longest_call", default=math.inf)
# An inner watch follows these too, as a check may wrap the answer in its own function.
_followed: ContextVar[frozenset[int]] = ContextVar("followed", default=frozenset())


class Stop(BaseException):
    """Ends a student's function with a hint. ``except Exception`` lets it through."""


class Late(Stop):
    """Stops code that takes too long. Whoever catches it may add the cause."""


@contextmanager
def setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Give one of the variables above a value, for the enclosed code."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def unwatched() -> Iterator[None]:
    """Lift the time limits, which slow code down, from code with a limit of its own."""
    previous = sys.gettrace()
    sys.settrace(None)
    try:
        yield
    finally:
        sys.settrace(previous)


def remembered(function: Callable[..., Any], *args: Any) -> Any:
    """Return ``function(*args)``. With a `memory`, work it out only once."""
    known, key = memory.get({}), (function, *map(id, args))
    if key not in known:
        known[key] = function(*args), args  # the objects must outlive their ids
    return known[key][0]


def suspect(*code: str) -> None:
    """Note pieces of the student's code in which a repair is to be sought first."""
    memory.get({}).setdefault(suspect, []).extend(code)


@contextmanager
def watched(
    namespace: dict[str, Any],
    seconds: float,
    without: Sequence[Callable[..., Any]] = (),
    lazily: bool = False,
) -> Iterator[None]:
    """Raise Stop after `seconds` of processor time, or on a call to a tool.

    If `lazily`, the code may run at its full speed for the first half of that time.
    """
    seconds = min(seconds, longest_call.get())
    tools = {id(inspect.unwrap(tool).__code__): tool.__name__ for tool in without}
    followed = _followed.get() | {id(namespace)}
    stops: list[Stop] = []
    looks: list[loops.Look] = []
    lines = 0
    # The looks are spread over the second half of the time, and the last is at its end.
    step = seconds / 2 / (loops.LOOKS - 1)
    deadline = time.process_time() + seconds
    next_look, wall = deadline - seconds / 2, time.monotonic() + seconds / 2

    def on_line(frame: FrameType, event: str, arg: Any) -> Any:
        nonlocal lines, next_look, wall
        lines += 1
        if lines <= FEWEST_LINES or time.monotonic() < wall:  # the cheaper clock first
            return on_line
        now = time.process_time()
        if now >= next_look:
            looks.append(loops.look(frame, frame.f_globals))
            next_look = now + step
        if now > deadline and len(looks) >= loops.LOOKS:
            if now > deadline + GRACE_SECONDS or not _in_try(frame):
                stops.append(_out_of_time(seconds, loops.judge(looks)))
                raise stops[0]
        else:
            wall = time.monotonic() + next_look - now
        return on_line

    def on_call(frame: FrameType, event: str, arg: Any) -> Any:
        if id(frame.f_code) in tools:
            hint = (
                f"Your code calls {tools[id(frame.f_code)]}, which is ready-made. "
                "This question asks you to write that step yourself."
            )
            stops.append(Stop(hint))
            raise stops[0]
        return on_line if id(frame.f_globals) in followed else None

    previous, token = sys.gettrace(), _followed.set(followed)
    try:
        with _traced(on_call, seconds / 2 * lazily):
            yield
    finally:
        sys.settrace(previous)
        _followed.reset(token)
    if stops:  # a bare `except` swallowed it
        raise stops[0]


@contextmanager
def _traced(on_call: Callable[..., Any], delay: float) -> Iterator[None]:
    """Start to trace: after a delay if a timer is to be had, and otherwise at once."""

    def start(number: int, frame: FrameType | None) -> None:
        if sys.gettrace() is None:  # or else an inner watch is on, so try again later
            sys.settrace(on_call)
            while frame is not None:
                frame.f_trace, frame = on_call(frame, "call", None), frame.f_back

    if sys.platform == "win32" or not (
        delay
        and sys.gettrace() is None
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL
    ):
        sys.settrace(on_call)
        yield
        return
    signal.signal(signal.SIGVTALRM, start)
    signal.setitimer(signal.ITIMER_VIRTUAL, delay, 0.1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL)


def _out_of_time(seconds: float, verdict: str) -> Late:
    words = {"slow": TOO_SLOW, "endless": NO_PROGRESS}.get(verdict, UNCLEAR)
    return Late(f"Your code was still running after {seconds:g} s. {words}")


def _in_try(frame: FrameType | None) -> bool:
    """Tell whether the student's code could catch an exception raised at this line.

    Python drops a trace function once it raises, so there is only one chance.
    """
    while frame is not None and id(frame.f_globals) in _followed.get():
        blocks = getattr(dis.Bytecode(frame.f_code), "exception_entries", [])
        if any(block.start <= frame.f_lasti < block.end for block in blocks):
            return True
        frame = frame.f_back
    return False
