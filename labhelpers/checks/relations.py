"""Say how wrong numbers are related to the right ones, if they plainly are."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks.words import say

_RELATIONS: dict[str, Callable[[Array], Array]] = {
    "has the wrong sign": np.negative,
    "is 1 minus the right value": lambda right: 1 - right,
    "is 1 divided by the right value": np.reciprocal,
    "is the square of the right value: take its square root": np.square,
    "is the square root of the right value": np.sqrt,
    "is the log of the right value": np.log,
    "uses logs to base 10, and should use `np.log`": lambda right: right / np.log(10),
    "is e to the power of the right value, which is a log": np.exp,
}
_PLACES = "first", "second", "third", "fourth"


def relation(got: Sequence[Any], right: Sequence[Any], rtol: float, atol: float) -> str:
    """Return a sentence that is true of the results in all of the cases, or ""."""
    ours, theirs = ([np.ravel(v).astype(float) for v in each] for each in (right, got))
    sizes = {len(values) for values in ours}
    if list(map(len, ours)) != list(map(len, theirs)):
        if sizes == {1} and any(len(values) > 1 for values in theirs):
            return "It should be one number, and not an array."
        return f"It should have {max(sizes)} numbers." * (len(sizes) == 1 < max(sizes))
    if np.asarray(right[0]).dtype == bool:
        if np.asarray(got[0]).dtype != bool:
            return "It should be `True` or `False`, and not a number."
        if all(np.all(a != b) for a, b in zip(ours, theirs, strict=True)):
            return "Your test is reversed: it gives the opposite in every case."
        return ""
    if len(sizes) == 1 and isinstance(right[0], tuple | list) and 1 < max(sizes) <= 4:
        if np.allclose(np.sort(theirs), np.sort(ours), rtol, atol):
            return "The numbers are right, but their order is not."
        i = np.isclose(theirs, ours, rtol, atol).all(axis=0).argmin()
        if not np.isclose(theirs, ours, rtol, atol).all(axis=0).any():
            words = _relate(np.ravel(theirs), np.ravel(ours), rtol, atol)
            return f"Each number {words or 'is wrong'}."
        words = _relate(np.array(theirs)[:, i], np.array(ours)[:, i], rtol, atol)
        return f"The {_PLACES[i]} number {words or 'is wrong'}."
    words = _relate(np.concatenate(theirs), np.concatenate(ours), rtol, atol)
    return words and f"Your result {words}."


def _relate(got: Array, right: Array, rtol: float, atol: float) -> str:
    if not (np.isfinite(got).all() and np.isfinite(right).all()):
        return ""
    if np.ptp(got) == 0 and len(got) > 1:
        return "is the same for every input that was tried"
    for words, wrong in _RELATIONS.items():
        if np.allclose(got, wrong(right), rtol, atol) and got.any():
            return words
    if len(got) == 1 and np.allclose(got, 100 * right, rtol) and 0 < right[0] < 1:
        return "is in per cent: give a share between 0 and 1"
    if np.allclose(right, right[0], 0.01):  # one value fits any multiple and any shift
        return ""
    i = np.abs(right).argmax()
    if np.allclose(got, right * (times := got[i] / right[i]), rtol, atol):
        return f"is always {say(times, 4)} times the right value"
    if np.allclose(got - right, gap := got[i] - right[i], rtol, atol):
        return f"is always {say(abs(gap), 4)} too {'high' if gap > 0 else 'low'}"
    return ""
