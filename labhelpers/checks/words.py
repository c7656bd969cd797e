"""Write numbers in a hint as a person would say them."""

import re
from typing import Any

import numpy as np

from labhelpers.errors import format_exp
from labhelpers.target.proposal import Proposal

LISTED = 8  # the most values of an array that a hint writes out
# The power that turns what a student gave as a scale into the scale, and the slip.
SCALE_SLIPS = {
    -1.0: "You use the rate as the scale, but the scale is 1 / rate.",
    0.5: "You give a variance, but NumPy and SciPy need a standard deviation.",
}


def say(number: Any, digits: int = 3) -> str:
    """Round a number.

    Examples
    --------
    >>> say(1.00260252), say(5.051e7), say(4.98e-6), say(-np.inf)
    ('1', '50,500,000', '4.98e-6', 'minus infinity')
    """
    value = float(number) + 0.0
    if np.isinf(value):
        return "infinity" if value > 0 else "minus infinity"
    if 10**digits - 0.5 <= abs(value) < 1e12:
        return f"{float(f'{value:.{digits}g}'):,.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")


def joined(*sentences: str) -> str:
    """Join the sentences that are not empty."""
    return " ".join(filter(None, sentences))


def say_share(share: float) -> str:
    """Write a share in per cent, unless it is tiny."""
    return f"{say(100 * share)}%" if share > 1e-5 else "almost none"


def digits_to_tell(a: Any, b: Any, least: int = 3) -> int:
    """Return how many digits it takes to show that two numbers differ."""
    return next((n for n in range(least, 12) if say(a, n) != say(b, n)), least)


def say_bound(log_M: float) -> tuple[str, str]:
    """Return "M" and its value, or "log M" and its value if M is out of reach."""
    if abs(log_M) > 40:
        return "log M", f"{log_M:,.3f}"
    return "M", say(format_exp(log_M), 4)


def brief(value: Any, digits: int = 4) -> str:
    """Write an argument or a result in a few characters."""
    if hasattr(value, "rvs"):
        return str(Proposal(value))
    if callable(value):
        return str(getattr(value, "__name__", "...")).replace("<lambda>", "f")
    count = f" ({np.size(value):,} values)" if np.size(value) > LISTED else ""

    def number(x: Any) -> str:
        return say(x, digits).replace(",", "") if np.isfinite(x) else str(x)

    text = np.array2string(
        np.asarray(value),
        max_line_width=200,
        threshold=LISTED,
        edgeitems=2,
        separator=", ",
        formatter={"float_kind": number, "int_kind": str, "bool": str},
    )
    return text.replace("\n", "") + count
