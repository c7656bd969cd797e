"""What Python's errors mean, in a beginner's words."""

import re

# A pattern in the error's text, and what such an error always means. The first counts.
MEANINGS = {
    "name '(log|exp|sqrt|sin|cos|pi)' is not defined": r"Write `np.\1`.",
    "name '(true|false)' is not defined": "Write `True` and `False` with capitals.",
    "name '(.*)' is not defined": r"Nothing that has been run so far sets `\1`.",
    "cannot access local variable '(.*?)'": r"You use `\1` before you set it.",
    "truth value of an array": (
        "An `if`, an `and`, a `max` or an `a < x < b` needs single values, and was "
        "given an array. For arrays use a mask, as in `x[(a < x) & (x < b)]`."
    ),
    "converted to Python scalars": "This needs one number, but was given an array.",
    "bitwise_and|for &:": (
        "`&` was applied to numbers. To join comparisons, put each in brackets, as in "
        "`(a < x) & (x < b)`."
    ),
    r"bitwise_xor|for \^:": "In Python, a power is written `x**2` and not `x^2`.",
    "can't multiply sequence": "Arithmetic needs an array or a number, and not a list.",
    "indices must be integers": "A position must be a whole number.",
    "Quantiles must be in": "A quantile's level is a share between 0 and 1.",
    "operand.*frozen'|frozen' object is not callable": (
        "A SciPy distribution is not a number or a function. Its density is `.pdf(x)`."
    ),
    "operand.*'tuple'": "A pair was used as a number. Take one part, as in `[0]`.",
    "operand.*'Envelope'": "An envelope is not a number. Its bound is `.M`.",
    "(operand|between).*(function|method)'": (
        "A function was used as a number. Call it, as in `f(x)` or `rng.random()`."
    ),
    "object is not callable": "Round brackets follow something that is no function.",
    "could not be broadcast|boolean index did not match": (
        "Two arrays that you combine have different lengths."
    ),
    "high - low < 0": "`rng.uniform` takes the two ends first, and then `size=size`.",
    "keyword argument 'loc'": "To shift a draw from `rng`, add a number to it.",
    "math domain error": "This took the log of 0, or the log or root of a negative.",
    "no attribute 'ln'": "The natural logarithm is `np.log`.",
    "ndarray' object has no attribute": "This is an array, and not a list.",
}


def advice_on(error: BaseException) -> str:
    """Return what an error means, or "" if it has no entry."""
    if isinstance(error, IndentationError):
        return "Indent the lines under `def`, `while` and `if` by four more spaces."
    if isinstance(error, SyntaxError):
        return f"Python cannot read line {error.lineno}: {error.msg}."
    for pattern, meaning in MEANINGS.items():
        if found := re.search(pattern, str(error)):
            return found.expand(meaning)
    return ""
