"""The package's exceptions, and how numbers are written in its messages."""

import math


class EnvelopeError(ValueError):
    """No valid envelope exists, or the one given was broken by a candidate."""


class LowAcceptanceError(ValueError, RuntimeError):
    """The sampler gave up: it would need more than `max_proposals` candidates."""


def format_exp(log_value: float, digits: int = 7) -> str:
    """Write exp(log_value), also where a float would overflow or underflow.

    Examples
    --------
    >>> format_exp(1.0), format_exp(-1000.0, digits=3)
    ('2.718282', '5.08e-435')
    """
    if abs(log_value) < 700 or not math.isfinite(log_value):
        return f"{math.exp(log_value):.{digits}g}"
    if abs(log_value) > 1e8:
        return f"exp({log_value:.{digits}g})"
    exponent, fraction = divmod(log_value / math.log(10), 1)
    return f"{10**fraction:.{digits}g}e{exponent:+.0f}"
