"""Say how wrong numbers are related to the right ones, if they plainly are."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks.exhibits import pointer
from labhelpers.checks.words import say

_RELATIONS: dict[str, Callable[[Array], Array]] = {
    "has the wrong sign": np.negative,
    "is 1 minus the right value": lambda right: 1 - right,
    "is upside down: it is 1 divided by the right value": np.reciprocal,
    "is the square of the right value: take its square root": np.square,
    "is half the square of the right value, as `**1/2` gives": lambda v: v**2 / 2,
    "is twice the right value": lambda right: 2 * right,
    "is half the right value": lambda right: right / 2,
    "is the square root of the right value": np.sqrt,
    "is the log of the right value": np.log,
    "uses logs to base 10, and should use `np.log`": lambda right: right / np.log(10),
    "is e to the power of the right value, which is a log": np.exp,
}
_PLACES = "first", "second", "third", "fourth"


def relation(
    got: Sequence[Any],
    right: Sequence[Any],
    rtol: float,
    atol: float,
    working: Mapping[str, Sequence[Any]] | None = None,
) -> str:
    """Return a sentence that is true of the results in all of the cases, or "".

    `working` has the values in each case of the expressions in the student's code.
    """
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
    subject, otherwise = "Your result", ""
    if len(sizes) == 1 and isinstance(right[0], tuple) and 1 < max(sizes) <= 4:
        if np.allclose(np.sort(theirs), np.sort(ours), rtol, atol):
            return "The numbers are right, but their order is not."
        wrong = np.flatnonzero(~np.isclose(theirs, ours, rtol, atol).all(axis=0))
        if len(wrong) == 1:
            subject = f"The {_PLACES[wrong[0]]} number"
            otherwise = f"Only the {_PLACES[wrong[0]]} number is wrong."
        elif len(wrong) < max(sizes):
            places = " and ".join(_PLACES[i] for i in wrong)
            subject = f"Each of the {places} numbers"
            otherwise = f"Only the {places} numbers are wrong."
        ours, theirs = ([row[wrong] for row in each] for each in (ours, theirs))
    a, b = np.concatenate(theirs), np.concatenate(ours)
    if words := _relate(a, b, rtol, atol):
        return pointer(f"{subject} {words}.")
    counts = [len(values) for values in ours]
    named = {
        text: np.concatenate([*map(np.resize, row, counts)])
        for text, row in (working or {}).items()
        if all(np.size(v) in (1, n) for v, n in zip(row, counts, strict=True))
    }
    named = {text: v for text, v in named.items() if not np.array_equal(v, a)}
    factor = off_by(np.log(a / b), named, subject)
    if factor := factor or off_by(a - b, named, subject, in_logs=True):
        return factor
    times = [np.log(x / y) for x, y in zip(theirs, ours, strict=True)]
    spreads = [np.ptp(t) for t in times if len(t) > 1 and np.isfinite(t).all()]
    if len(spreads) > 1 and not otherwise and max(spreads) < rtol:
        return pointer(
            "Your values are in the right proportion to one another, so the fault is "
            "in a constant that you multiply or divide them all by."
        )
    return pointer(otherwise)


def off_by(
    log_gap: Any,
    values: Mapping[str, Any],
    subject: str,
    due: str = "the right value",
    in_logs: bool = False,
    shape: bool = False,
) -> str:
    """Say which of the student's own expressions is the factor between two results.

    `values` has each expression's value wherever the gap was measured. With `shape`, a
    constant factor is ignored. With `in_logs`, the results are logs themselves.
    """
    gap, distinct = np.atleast_1d(log_gap), dict[bytes, str]()
    if 1 < (known := np.isfinite(gap)).sum() < len(gap):
        gap, values = gap[known], {text: v[known] for text, v in values.items()}
    for text in sorted(values, key=lambda t: (not t.isidentifier(), len(t))):
        distinct.setdefault(np.float32(np.abs(values[text])).tobytes(), text)
    names = [*filter(str.isidentifier, values), *distinct.values()]
    names = [text for text in dict.fromkeys(names) if len(text) < 50]
    written = {n: n if re.fullmatch(r"[\w.]+(\(.*\))?", n) else f"({n})" for n in names}
    identifiers = set(filter(str.isidentifier, names))
    terms = {name: values[name] for name in names}
    for a, b in () if shape else permutations(sorted(identifiers), 2):
        terms[f"{min(a, b)} * {max(a, b)}"] = values[a] * values[b]
        terms[f"{a} / {b}"] = values[a] / values[b]

    # Each row is a factor or term as it is written, the part to look at, and its log.
    def factors(power: float, form: str) -> list[tuple[str, str, Array]]:
        text = f"np.log({form})" if in_logs else form
        sizes = {n: f"np.abs({n})" if np.any(values[n] < 0) else n for n in names}
        return [
            (
                text.format(written[name] if power == 2 else sizes[name]),
                name,
                power * np.log(np.abs(values[name])),
            )
            for name in names
        ]

    text = "{}" if in_logs else "np.exp({})"
    exponents = [(text.format(term), term, v) for term, v in terms.items()]
    rows = factors(1, "{}") + factors(2, "{} ** 2") + exponents
    size: Any = np.ptp if shape else np.linalg.norm
    room = size(gap) * (3e-4 if gap.size > 1 else 3e-5)
    signs = ("plus", "minus") if in_logs else ("times", "divided by")
    fits = [
        (f"{word} `{text}`", part)
        for text, part, row in rows + factors(0.5, "np.sqrt({})")
        for word, sign in zip(signs, (1, -1), strict=True)
        if size(gap - sign * row) < room < size(row)
    ]
    # One measurement must fit one set of variables, and be no small whole number.
    numbers = np.r_[abs(gap), np.exp(abs(gap))]
    is_whole = np.any((numbers < 20) & (abs(numbers - numbers.round()) < 1e-3))
    plain = {
        frozenset(re.findall(r"\w+", p))
        for _, p in fits
        if set(re.split(" [*/] ", p)) <= identifiers
    }
    if not fits or (np.ptp(gap) == 0 and (is_whole or len(plain) > 1)):
        return ""
    how, part = fits[0]
    check = f"how you use `{part}`" if len(part) < 25 else "that part"
    how += ", apart from a constant" * shape
    return pointer(f"{subject} equals {due} {how}. Check {check}.")


def _relate(got: Array, right: Array, rtol: float, atol: float) -> str:
    if not (np.isfinite(got).all() and np.isfinite(right).all()):
        return ""
    if np.ptp(got) == 0 and len(got) > 1:
        return "is the same for every input that was tried"
    for words, wrong in _RELATIONS.items():
        if np.allclose(got, wrong(right), rtol, atol) and got.any():
            return words
    if got.any() and any(
        np.allclose(got, right.round(n), 1e-12, 0) for n in range(1, 5)
    ):
        return "is rounded too much"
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
