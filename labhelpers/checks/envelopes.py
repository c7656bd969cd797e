"""Judge a bound by a search of the ratio f/g, and not by draws."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from labhelpers.checks.bounds import WrongBound
from labhelpers.checks.exhibits import known_mistake, offer_envelope, showing
from labhelpers.checks.running import as_numbers, call_that_gave
from labhelpers.checks.watchdog import hurried, remembered
from labhelpers.checks.words import brief, say
from labhelpers.checks.working import Recorder, first_not_finite
from labhelpers.envelope.bound import Envelope, find_envelope
from labhelpers.envelope.on_vectors import MARGIN
from labhelpers.envelope.refusals import TOO_LIGHT
from labhelpers.errors import EnvelopeError, ProposalError, format_exp, format_point
from labhelpers.target.density import as_target
from labhelpers.target.proposal import Proposal
from labhelpers.target.proposal_check import MOST, verify_proposal

ROUNDING = 1e-4  # M may be this much too low: five digits, rounded either way
NOT_FINITE = "That comes from the log of 0, 0/0, an underflow or an overflow."


@showing()
def check_envelope(
    target: Any,
    proposal: Any,
    M: Any = None,
    *,
    log_M: Any = None,
    slack: float | None = None,
    hint: str = "",
    mistakes: Mapping[str, Any] | None = None,
) -> None:
    """Check that M times the proposal covers the target.

    Parameters
    ----------
    target : Target, callable or SciPy distribution
        The density f as the question states it, normalised or not.
    proposal : SciPy distribution
    M, log_M : float
        The answer or its log; give one. It may be low by 0.01%, for rounding.
    slack : float, optional
        Also refuse an M above ``(1 + slack)`` times the smallest valid one.
    hint : str, optional
        What to add if no cause of a wrong M has been shown.
    mistakes : mapping, optional
        From a hint to the wrong M (or log M) that its mistake leads to, or to a
        function with no arguments that works it out.

    Raises
    ------
    AssertionError
        With what was seen, and the cause if it has been shown.

    Examples
    --------
    >>> from scipy import stats
    >>> check_envelope(stats.halfnorm(), stats.expon(), 1.3155)
    >>> check_envelope(stats.halfnorm(), stats.expon(), 1.3)
    Traceback (most recent call last):
    AssertionError: M = 1.3 is too small: near x = 1 the target is 1.01 times ...
    """
    if M is not None and log_M is not None:
        raise TypeError("give M or log_M, and not both")
    plain = log_M is None
    given = as_numbers(M if plain else log_M, "one number for the bound")
    if given.size != 1 or not np.isfinite(given).all():
        raise AssertionError(
            f"Expected one finite number for the bound, but got {brief(given)}."
            + " The bound is the largest of these." * (given.size > 2)
            + _why_not_finite(M if plain else log_M) * (given.size == 1)
        )
    number = given.item()
    best = remembered(best_envelope, target, proposal)
    if plain and number <= 0:
        signs = {-best.M: " Its sign is wrong.", best.log_M: " This is log M."}
        found = (
            words for wrong, words in signs.items() if np.isclose(number, wrong, 1e-3)
        )
        raise AssertionError(f"M = {say(number, 5)} is not positive.{next(found, '')}")
    claim = float(np.log(number)) if plain else number
    if np.ndim(best.argmax):  # judge by the ratio that was seen, not by a safe bound
        best = replace(best, log_M=best.log_M - MARGIN)
    offer_envelope(replace(best, log_M=claim))
    excess = claim - best.log_M
    if hurried.get():  # among hundreds of edits, one would come near by luck
        if abs(excess) > 2 * ROUNDING:
            raise AssertionError("The bound is not the best one.")
        return
    stated = f"{'M' if plain else 'log M'} = {say(number, 5)}"
    times = format_exp(
        abs(excess), int(np.clip(2 - np.log10(abs(excess) + 1e-9), 3, 6))
    )
    times = say(times, 6) if abs(excess) < 700 else times
    if excess < -ROUNDING:
        place = f"near x = {format_point(np.round(best.argmax, 9), 3)}"
        seen = (
            f"{stated} is too small: "
            f"{'far out' if np.isinf(best.argmax).any() else place} the target is "
            f"{times} times the envelope."
        )
    elif slack is not None and excess > np.log1p(slack):
        which = "it" if plain else "this M"
        seen = f"{stated} is valid, but {which} is {times} times the smallest."
    else:
        return
    with np.errstate(all="ignore"):
        why = WrongBound(best, claim, M if plain else log_M, plain)
        for words, wrong in (mistakes or {}).items():
            wrong = wrong() if callable(wrong) else wrong
            if why.is_from(np.log(wrong) if plain else wrong):
                raise known_mistake(f"{seen} {words}")
        if not why.cause and (words := why.usual_slip()):
            raise known_mistake(f"{seen} {words}")
        hint = why.cause or why.rest or hint
    if plain and any(number == float(f"{best.M:.{n}g}") for n in (2, 3, 4)):
        hint = "It is rounded too much. Give five digits."
    raise AssertionError(f"{seen} {hint}".strip())


def _why_not_finite(answer: Any) -> str:
    call = call_that_gave(answer)
    steps = Recorder(call[0]).steps(partial(call[0], *call[1])) if call else []
    return f" {first_not_finite(steps) or NOT_FINITE}"


def best_envelope(target: Any, proposal: Any) -> Envelope:
    """Return the smallest envelope, or tell the student why there is none."""
    target = as_target(target)
    try:
        adapter = Proposal(proposal)
        target.check_suits(adapter)
    except (TypeError, ValueError) as error:
        raise AssertionError(
            f"The {str(error).removeprefix('the ').rstrip('.')}."
        ) from None
    try:
        verify_proposal(adapter, target.box, MOST)
        return find_envelope(target, proposal)
    except ProposalError as error:
        raise AssertionError(f"The {str(error).removeprefix('the ')}") from None
    except EnvelopeError as error:
        if TOO_LIGHT in str(error):
            cause = "It has lighter tails than the target."
        elif "does not cover" in str(error):
            cause = "It never proposes some of the values that the target takes."
        else:
            cause = "At one point the ratio of the target to it grows without limit."
        raise AssertionError(
            f"No M exists: no multiple of {adapter} covers the target. {cause}"
        ) from None
    except TypeError as error:  # such as one variable for a target that has two
        raise AssertionError(f"{adapter} does not suit the target: {error}") from error
