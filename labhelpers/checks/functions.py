"""Judge a function that uses no random numbers, and name the input that fails."""

import copy
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from labhelpers.checks.exhibits import known_mistake, pointer, showing
from labhelpers.checks.relations import relation
from labhelpers.checks.running import Answer, as_numbers, run
from labhelpers.checks.watchdog import hurried
from labhelpers.checks.words import brief, digits_to_tell
from labhelpers.checks.working import Recorder, first_not_finite


def check_function(
    function: Answer,
    right: Answer | Sequence[Any],
    cases: Iterable[Any],
    *,
    hint: str = "",
    mistakes: Mapping[str, Answer | Sequence[Any]] | None = None,
    without: Sequence[Answer] = (),
    rtol: float = 1e-4,
    atol: float = 0.0,
) -> None:
    """Check that a function returns what the right one does, and name known mistakes.

    Parameters
    ----------
    function : callable
        The answer. It returns a number, a truth value, or an array or tuple of them.
    right : callable or sequence
        A correct version. Where students can read the check, give its results
        instead, one for each case.
    cases : iterable
        The inputs to try. A tuple holds several arguments; anything else is one.
    hint : str
        What to add if no cause of a wrong result has been shown.
    mistakes : mapping, optional
        From a hint to a version of the function that makes that mistake, or to
        its results.
    without : sequence of Python functions
        Ready-made tools that the answer must not call.
    rtol, atol : float
        The tolerances, as for `numpy.isclose`.

    Raises
    ------
    AssertionError
        With the first input that failed, both results and a hint.

    Examples
    --------
    >>> def area(r):
    ...     return 2 * np.pi * r
    >>> slip = {"This is the circumference.": lambda r: 2 * np.pi * r}
    >>> check_function(area, lambda r: np.pi * r**2, [2, 1], mistakes=slip)
    Traceback (most recent call last):
    AssertionError: `area(1)` gives 6.283, but should give 3.142. This is the ...
    """
    inputs = [case if isinstance(case, tuple) else (case,) for case in cases]
    expected = list(_results(right, inputs))

    def agrees(result: Any, wanted: Any) -> bool:
        got, values = (np.asarray(v, dtype=float).ravel() for v in (result, wanted))
        return got.size == values.size and np.allclose(
            got, values, rtol, atol, equal_nan=True
        )

    if hurried.get():
        pairs = zip(inputs, expected, strict=True)
        assert all(agrees(_call(function, a, without), b) for a, b in pairs)
        return
    results = [_call(function, args, without) for args in inputs]
    verdicts = list(map(agrees, results, expected))
    for i, (args, result, wanted) in enumerate(
        zip(inputs, results, expected, strict=True)
    ):
        if verdicts[i]:
            continue
        digits = digits_to_tell(np.sum(result), np.sum(wanted), 4)
        seen = (
            f"{_written(function, args)} gives {brief(result, digits)}, but should "
            f"give {brief(wanted, digits)}."
        )
        with np.errstate(all="ignore"):
            # A mistake is named only if it explains the result on every input.
            for cause, wrong in (mistakes or {}).items():
                if all(map(agrees, results, _results(wrong, inputs))):
                    raise known_mistake(f"{seen} {cause}")
            counts = [np.size(case[0]) if case else 1 for case in inputs]
            if all(map(agrees, results, map(np.multiply, expected, counts))):
                raise AssertionError(f"{seen} This is a sum, and should be a mean.")
            record = Recorder(function).steps
            runs = [
                record(functools.partial(function, *a)) for a in copy.deepcopy(inputs)
            ]
            is_wild = np.isfinite(wanted).all() and not np.isfinite(result).all()
            named = _single_numbers(function, inputs)
            tables = [{s.text: s.values for s in steps[::-1]} for steps in runs]
            working = named | {
                text: [table[text] for table in tables]
                for text in tables[0]
                if all(text in table for table in tables)
            }
            cause = (
                (first_not_finite(runs[i]) if is_wild else "")
                or relation(results, expected, rtol, atol, working)
                or _right_at_one(named, np.array(verdicts), expected)
                * (len(named) == len(args))
            )
        raise AssertionError(f"{seen} {cause or hint}".strip())


def names_inputs(check: Callable[..., None]) -> Callable[..., None]:
    """Decorate a check of one case, so that its hints start with that case's inputs.

    Keyword-only arguments are not named, so they can hold what the answer should be.

    Examples
    --------
    >>> @names_inputs
    ... def check_area(radius, *, area):
    ...     assert 2 * np.pi * radius == area, "This is the circumference."
    >>> check_area(1, area=np.pi)
    Traceback (most recent call last):
    AssertionError: We tried radius = 1. This is the circumference.
    """
    signature = inspect.signature(check)

    @functools.wraps(check)
    def named(*args: Any, **kwargs: Any) -> None:
        inputs = ", ".join(  # written first, since the answer may change an array
            f"{name} = {brief(value)}"
            for name, value in signature.bind(*args, **kwargs).arguments.items()
            if signature.parameters[name].kind != inspect.Parameter.KEYWORD_ONLY
        )
        try:
            with showing(f"We tried {inputs}. "):
                check(*args, **kwargs)
        except AssertionError as error:
            # A new error, so that the traceback above the hint is short.
            raise AssertionError(f"We tried {inputs}. {error}") from error.__cause__

    return named


def _results(
    function: Answer | Sequence[Any], inputs: list[tuple[Any, ...]]
) -> Iterable[Any]:
    if callable(function):
        return (function(*args) for args in inputs)
    if len(function) != len(inputs):
        raise ValueError(f"{len(function)} results are given for {len(inputs)} cases")
    return function


def _single_numbers(function: Answer, inputs: list[tuple[Any, ...]]) -> dict[str, Any]:
    """Return, by name, the arguments that are one number in every case."""
    names = getattr(getattr(function, "__code__", None), "co_varnames", ())
    return {
        name: np.array(values, dtype=float)
        for name, *values in zip(names, *inputs, strict=False)
        if all(isinstance(value, Real) for value in values)
    }


def _right_at_one(named: dict[str, Any], is_right: Any, expected: list[Any]) -> str:
    """Say if the answer is right in just the cases in which some argument is 1."""
    telling = np.array([np.any(value) and np.ndim(value) == 0 for value in expected])
    for name, values in named.items():
        is_scale = (values % 1).any()
        if (
            is_scale
            and (values == 1)[telling].any()
            and ((values == 1) == is_right)[telling].all()
        ):
            return pointer(
                f"It is right when `{name}` is 1, so look at how you use `{name}`."
            )
    return ""


def _call(function: Answer, args: tuple[Any, ...], without: Sequence[Answer]) -> Any:
    """Return the result for one input, or raise a hint."""
    try:
        result = run(function, *copy.deepcopy(args), without=without)
        numbers = as_numbers(result, "a number or an array", truth_values=True)
    except AssertionError as error:
        if not hurried.get():
            error.args = (f"We tried {_written(function, args)}. {error}",)
        raise
    return numbers.astype(bool) if np.asarray(result).dtype == bool else numbers


def _written(function: Answer, args: tuple[Any, ...]) -> str:
    return f"`{brief(function)}({', '.join(map(brief, args))})`"
