"""Slips that beginners make in bounds and samplers, which labs 1 and 2 both name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from labhelpers.checks.causes import KEPT
from labhelpers.checks.envelopes import check_envelope
from labhelpers.checks.samplers import check_sampler

SLACK = 0.005  # an M may be this much above the best, so that three digits can do


def check_bound(target: Any, proposal: Any, M: Any, slips: dict[str, Any]) -> None:
    """Check a bound that was worked out on paper."""
    check_envelope(
        target,
        proposal,
        M,
        slack=SLACK,
        hint="M is the greatest height of the ratio f / g, with every constant kept. "
        "If you typed a number, is it rounded too much? Give five digits.",
        mistakes=slips,
    )


def check_draws(
    answer: Any,
    target: Any,
    proposal: Any,
    size: int,
    slip: Callable[[Any], str] = lambda draws: "",
) -> None:
    """Check a sampler. If it fails, `slip` may name a cause from its last draws."""
    results = []

    def sampler(size: int, rng: np.random.Generator) -> Any:
        results.append(answer(size, rng))
        return results[-1]

    try:
        check_sampler(sampler, target, proposal=proposal, size=size)
    except AssertionError as error:
        if error.__cause__ is None and results and _is_numbers(results[-1]):
            draws = np.asarray(results[-1])
            error.args = (_shape_slip(draws) or slip(draws) or _plainly(str(error)),)
        raise


def _is_numbers(result: Any) -> bool:
    return isinstance(result, list | np.ndarray) and all(
        isinstance(value, int | float | np.number | np.bool_)
        for value in np.atleast_1d(np.asarray(result, dtype=object))
    )


def _shape_slip(draws: Any) -> str:
    if draws.size <= 1:
        return (
            "Your code stops after one candidate. Is `return` inside the loop? Indent "
            "it as far as `while`, and no further."
        )
    if set(draws) == {0, 1}:
        return (
            "Every draw is 0 or 1, so you have kept the mask itself. Put it in square "
            "brackets after the candidates, as in `x[mask]`."
        )
    return ""


def _plainly(message: str) -> str:
    return message.replace(
        KEPT,
        "These draws follow the proposal: are rejected candidates kept? Every "
        "candidate also passes if your test is always true. Is M the peak of f / g, "
        "and not of f alone? Is the ratio the right way up?",
    )
