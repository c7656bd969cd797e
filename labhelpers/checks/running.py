"""Run a student's function so that it is repeatable, quiet and leaves no trace."""

import copy
import os
import random
import re
import reprlib
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import (
    ExitStack,
    contextmanager,
    nullcontext,
    redirect_stderr,
    redirect_stdout,
)
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks.advice import advice_on
from labhelpers.checks.tape import Spent, Tape
from labhelpers.checks.watchdog import Late, Stop, hurried, watched

Answer = Callable[..., Any]

TRIAL_SECONDS = 5.0
RESEEDED = "So your random numbers do not come from `rng`. Use it, and set no seed."
OVERFLOW = (
    "There was an overflow in your code: a number above about 1e308 became inf. Work "
    "with logs, which you can add and subtract safely."
)
UNDERFLOW = (
    "There was an underflow in your code: a number below about 1e-324 became 0. Work "
    "with logs, which you can add and subtract safely."
)
FAILS = "A test of your answer, or an `assert` inside it, failed."
LOG_OF_ZERO = "Your code took the log of 0, or divided by 0."
_PARTS = {
    "Estimate": "`.value` and `.std_error`",
    "Envelope": "`.M`, `.log_M`, `.proposal` or `.params`",
    "OptimizeResult": "`.x` or `.fun`",
}
# What `run` last returned, with the function and its arguments, to run it again.
last_run: ContextVar[tuple[Any, Answer, list[Any]]] = ContextVar("last_run")


class Faults(set[str]):
    """NumPy's names for the faults of arithmetic that a student's own lines met.

    Right answers meet some too, so these only explain a failure and never cause one.
    """

    def out_of_range(self) -> str:
        """Return a hint if a number left the range of floats and did harm, or ""."""
        if "overflow" in self:
            return OVERFLOW
        return UNDERFLOW if self >= {"underflow", "invalid value"} else ""

    def not_finite(self) -> str:
        """Return the cause of a result that is nan or inf, or "" if none was seen."""
        return self.out_of_range() or (LOG_OF_ZERO if "divide by zero" in self else "")


def run(
    function: Answer, *args: Any, without: Sequence[Answer] = (), seconds: float = 20.0
) -> Any:
    """Call a student's function, and return what it returns.

    What it prints is dropped, and so are its warnings, which would cost marks under
    nbgrader. Random numbers that it takes from a global or unseeded generator are the
    same on every call, and those generators are left as they were.

    Parameters
    ----------
    function : callable
    *args
        Its arguments.
    without : sequence of Python functions
        Ready-made tools that it must not call, under whatever name.
    seconds : float
        The processor time after which it is stopped. The hint says whether it was
        making progress.

    Raises
    ------
    AssertionError
        If it raises an error, calls one of those tools or runs out of time.

    Examples
    --------
    >>> run(lambda a, b: a + b, 1, 2)
    3
    >>> run(lambda: 1 / 0)
    Traceback (most recent call last):
    AssertionError: Your code raised ZeroDivisionError: division by zero
    """
    given = [np.copy(arg) if isinstance(arg, np.ndarray) else arg for arg in args]
    with isolated(function), watched(_namespace(function), seconds, without):
        result = function(*args)
    last_run.set((result, function, given))
    return result


def call_that_gave(answer: Any) -> tuple[Answer, list[Any]] | None:
    """Return the function and its arguments, if `run` has just given this answer."""
    last = last_run.get(None)
    return last[1:] if last and last[0] is answer and not hurried.get() else None


def run_trial(
    call: Callable[[int, np.random.Generator], Array],
    size: int,
    function: Answer,
    without: Sequence[Answer],
    tape: Tape,
) -> Array:
    """Make a short call twice, to see that `function` ends and uses `rng` alone."""
    twins = [copy.deepcopy(tape.bit_generator) for _ in range(2)]

    def repeats(ambient: int, bits: Any) -> bool:
        with isolated(function, ambient):
            return np.array_equal(
                first, call(size, np.random.Generator(bits)), equal_nan=True
            )

    seconds = 0.1 if hurried.get() else TRIAL_SECONDS
    with isolated(function, 1), watched(_namespace(function), seconds, without):
        first: Array = tape.play(call, size)
    if repeats(2, twins[0]):
        return first
    raise AssertionError(
        "Two calls with the same `rng` gave different results. "
        + (
            "Some of your random numbers do not come from `rng`. Take none from "
            "`np.random` or a generator of your own, and give SciPy's `rvs` "
            "`random_state=rng`."
            if repeats(1, twins[1])
            else "They depend on something that an earlier call left behind."
        )
    )


def as_numbers(value: Any, what: str, *, truth_values: bool = False) -> Array:
    """Return an answer as an array of floats, or say that `what` was expected."""
    if is_bottomless(value):
        raise AssertionError(f"Expected {what}, but got a list that contains itself.")
    try:
        array = np.asarray(list(value) if isinstance(value, Iterator) else value)
        if value is not None and array.dtype.kind in (
            "fiuOb" if truth_values else "fiuO"
        ):
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    raise _unexpected(value, what)


def is_bottomless(value: Any) -> bool:
    """Spot a list that holds itself, over which NumPy would fill all of the memory."""
    for _ in range(8):
        if not (isinstance(value, list | tuple) and value):
            return False
        value = value[0]
    return True


def _unexpected(value: Any, what: str) -> AssertionError:
    got = re.sub(r"np\.float64\((.*?)\)", r"\1", reprlib.repr(value))
    got = re.sub(r"(\.\d{3})\d+", r"\1", got) + "."
    if value is None:
        got += " A function gives None if it ends without a `return`."
    elif isinstance(value, complex):
        got = "a complex number. Look for a negative number raised to a power."
    elif isinstance(value, str):
        return AssertionError(f"You give the text {got} Leave out the quotation marks.")
    elif isinstance(value, list) and sum(isinstance(v, np.ndarray) for v in value) > 2:
        got = "a list of arrays. Join batches with `np.concatenate`."
    elif isinstance(value, list) and sum(isinstance(v, tuple) for v in value) > 2:
        got = "one list of many pairs. Keep the two parts in separate lists."
    elif hasattr(value, "rvs") or callable(value):
        got = f"a {'SciPy distribution' if hasattr(value, 'rvs') else 'function'}."
    elif part := _PARTS.get(type(value).__name__):
        got = f"a whole `{type(value).__name__}`. Use its {part}."
    return AssertionError(f"Expected {what}, but got {got}")


def as_pair(value: Any, what: str) -> tuple[Any, Any]:
    """Return the two parts of an answer, or say that `what` was expected.

    Examples
    --------
    >>> as_pair([0.1, 0.7, 0.4], "the draws and their count")
    Traceback (most recent call last):
    AssertionError: Expected a pair, the draws and their count, but got [0.1, 0.7, 0.4].
    """
    try:
        first, second = value
    except (TypeError, ValueError):
        raise _unexpected(value, f"a pair, {what}") from None
    return first, second


@contextmanager
def isolated(function: Answer, seed: int = 0) -> Iterator[Faults]:
    """Silence the enclosed code, seed its stray generators and explain its errors."""
    namespace, faults = _namespace(function), Faults()

    def note(fault: str, flag: int) -> None:
        if sys._getframe(1).f_globals is namespace:
            faults.add(fault)

    with (
        open(os.devnull, "w", encoding="utf-8") as sink,
        redirect_stdout(sink),
        redirect_stderr(sink),
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="call", call=note),
        nullcontext() if hurried.get() else _seeded(namespace, seed),  # it is already
    ):
        try:
            yield faults
        except AssertionError as error:
            if str(error):
                raise
            raise AssertionError(FAILS) from error
        except (Late, Spent) as stop:
            raise AssertionError(f"{stop} {faults.out_of_range()}".strip()) from None
        except Stop as stop:
            raise AssertionError(str(stop)) from None
        except NotImplementedError:
            raise AssertionError(
                "Not answered yet: replace `raise NotImplementedError()` with your "
                "code."
            ) from None
        except (Exception, SystemExit) as error:
            seen = f"Your code raised {type(error).__name__}: {error}"
            if advice := advice_on(error):
                seen = f"{seen.rstrip('.')}. {advice}"
            raise AssertionError(seen) from error


def _namespace(function: Answer) -> dict[str, Any]:
    """Return the globals of the module or notebook that defines `function`."""
    while isinstance(function, partial):
        function = function.func
    return getattr(function, "__globals__", {})


@contextmanager
def _seeded(namespace: dict[str, Any], seed: int) -> Iterator[None]:
    """Seed the global generators, those in `namespace` and any made with no seed."""
    entropy = random.Random(seed)
    numpy_state = np.random.get_state(legacy=False)  # noqa: NPY002
    module: Any = np.random.bit_generator
    with ExitStack() as undo:
        undo.callback(np.random.set_state, numpy_state)
        undo.callback(random.setstate, random.getstate())
        undo.callback(setattr, module, "randbits", module.randbits)
        module.randbits = entropy.getrandbits  # where NumPy turns when given no seed
        np.random.seed(entropy.getrandbits(32))  # noqa: NPY002
        random.seed(entropy.getrandbits(32))
        for value in list(namespace.values()):
            if isinstance(value, np.random.Generator):
                bits = value.bit_generator
                undo.callback(setattr, bits, "state", bits.state)
                bits.state = type(bits)().state
            elif isinstance(value, np.random.RandomState):
                undo.callback(value.set_state, value.get_state(legacy=False))
                value.seed(entropy.getrandbits(32))
            elif type(value) is random.Random:
                undo.callback(value.setstate, value.getstate())
                value.seed(entropy.getrandbits(32))
        yield
