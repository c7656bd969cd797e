"""Run a student's function so that it is repeatable, quiet and leaves no trace."""

import os
import random
import reprlib
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from typing import Any

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks.watchdog import Stop, Stuck, watched

Answer = Callable[..., Any]

TRIAL_SECONDS = 5.0
RESEEDED = "Is `rng` ignored, or reseeded inside the function or its loop? Set no seed."
NEVER_ENDS = (
    "A loop cannot end if its count is not updated, if no new candidate is drawn "
    "inside it, or if the test never passes. A test never passes if u is compared with "
    "a log ratio, or if the densities underflow to 0."
)
OVERFLOW = (
    "There was an overflow in your code: a number above about 1e308 became inf. Work "
    "with logs, and subtract them before you call np.exp."
)
UNDERFLOW = (
    "There was an underflow in your code: a number below about 1e-324 became 0. Work "
    "with logs, and subtract them before you call np.exp."
)
FAILS = "A test of your answer, or an `assert` inside it, failed."
LOG_OF_ZERO = "Your code took the log of 0, or divided by 0."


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
    return run_noting_faults(function, args, without, seconds)[0]


def run_noting_faults(
    function: Answer,
    args: Sequence[Any],
    without: Sequence[Answer],
    seconds: float = 20.0,
) -> tuple[Any, Faults]:
    """Do as `run` does, and also return the faults of arithmetic that were met."""
    with isolated(function) as faults, watched(_namespace(function), seconds, without):
        return function(*args), faults


def run_trial(
    call: Callable[[np.random.Generator], Array],
    function: Answer,
    without: Sequence[Answer],
    seed: int,
) -> Array:
    """Make a short call twice, to see that `function` ends and uses `rng` alone."""
    results = []
    for ambient in (1, 2):
        with (
            isolated(function, ambient),
            watched(_namespace(function), TRIAL_SECONDS, without),
        ):
            results.append(call(np.random.default_rng([seed, 1])))
    if not np.array_equal(results[0], results[1]):
        raise AssertionError(
            "Two calls with the same `rng` gave different results. Is `rng` ignored? "
            "Take every random number from it, not from np.random or a generator of "
            "your own, and give SciPy's rvs `random_state=rng`."
        )
    return results[0]


def as_numbers(value: Any, what: str, *, truth_values: bool = False) -> Array:
    """Return an answer as an array of floats, or say that `what` was expected."""
    try:
        array = np.asarray(list(value) if isinstance(value, Iterator) else value)
        if value is not None and array.dtype.kind in (
            "fiuOb" if truth_values else "fiuO"
        ):
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    hint = " Is a `return` missing?" if value is None else ""
    if isinstance(value, list) and sum(isinstance(v, np.ndarray) for v in value) > 2:
        hint = " This is a list of arrays. Join batches with `np.concatenate`."
    raise AssertionError(f"Expected {what}, but got {reprlib.repr(value)}.{hint}")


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
        hint = " Is a `return` missing?" if value is None else ""
        raise AssertionError(
            f"Expected a pair, {what}, but got {reprlib.repr(value)}.{hint}"
        ) from None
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
        _seeded(namespace, seed),
    ):
        try:
            yield faults
        except AssertionError as error:
            if str(error):
                raise
            raise AssertionError(FAILS) from error
        except Stuck as stop:
            cause = faults.out_of_range() or NEVER_ENDS
            raise AssertionError(f"{stop} {cause}") from None
        except Stop as stop:
            raise AssertionError(str(stop)) from None
        except NotImplementedError:
            raise AssertionError(
                "Not answered yet: replace `raise NotImplementedError()` with your "
                "code."
            ) from None
        except (Exception, SystemExit) as error:
            raise AssertionError(
                f"Your code raised {type(error).__name__}: {error}"
            ) from error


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
