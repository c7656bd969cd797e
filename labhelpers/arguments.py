"""Checks of the arguments that the public functions share."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Seed = int | np.integer | np.random.SeedSequence | np.random.Generator | None


def check_count(count: object, name: str) -> int:
    """Return `count` as an int if it is a whole number of at least 1 (1e6 will do)."""
    if isinstance(count, bool) or not isinstance(count, Real):
        raise TypeError(f"{name} must be a whole number, not {count!r}")
    if not (float(count) >= 1 and float(count).is_integer()):
        raise ValueError(f"{name} must be a whole number of at least 1, not {count!r}")
    return int(float(count))


def check_memory(n_floats: float, what: str) -> None:
    """Refuse an array that will not fit, before the system starts to swap."""
    needed = 8 * n_floats
    if needed < 2**28:
        return
    import psutil

    free = psutil.virtual_memory().available
    if needed > free:
        raise MemoryError(
            f"{what} needs {needed / 1e9:,.1f} GB of memory and {free / 1e9:,.1f} GB "
            "is free. Ask for a smaller size, several times if need be."
        )


def check_size(size: object) -> int:
    """Return `size` as an int if it is a number of draws that fits in memory."""
    n = check_count(size, "size")
    check_memory(n, f"size={n:,}")
    return n


def check_prob(prob: object) -> float:
    """Return `prob` as a float if it lies strictly between 0 and 1."""
    if isinstance(prob, bool) or not isinstance(prob, Real):
        raise TypeError(f"prob must be a number between 0 and 1, not {prob!r}")
    p = float(prob)
    if not 0 < p < 1:
        hint = f"; for {p:g}% write {p / 100:g}" if 1 < p < 100 else ""
        raise ValueError(f"prob must lie strictly between 0 and 1, not {p:g}{hint}")
    return p


def check_interval(pair: Sequence[float], name: str) -> tuple[float, float]:
    """Return `pair` as two floats if it is an interval (low, high)."""
    try:
        low, high = (float(end) for end in pair)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (low, high), not {pair!r}") from None
    if not low < high:
        raise ValueError(f"{name} must have low < high, not ({low:g}, {high:g})")
    return low, high


def make_rng(rng: Seed) -> np.random.Generator:
    """Turn a seed, a Generator or None into a Generator, as SciPy does."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a non-negative integer, a Generator or None, not {rng!r}"
        ) from None
