"""Judge a proposal, and find out which of its parameters keeps it from passing."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from labhelpers.checks.envelopes import best_envelope
from labhelpers.checks.exhibits import known_mistake, offer_envelope, showing
from labhelpers.checks.following import Stretched
from labhelpers.checks.watchdog import hurried
from labhelpers.checks.words import SCALE_SLIPS, digits_to_tell, joined, say, say_share
from labhelpers.envelope.bound import find_envelope
from labhelpers.target.density import Target, as_target
from labhelpers.target.proposal import Proposal


@showing()
def check_proposal(
    target: Any, proposal: Any, min_acceptance: float = 0.0, *, hint: str = ""
) -> None:
    """Check that some multiple of a student's proposal covers the target closely.

    Parameters
    ----------
    target : Target, callable or SciPy distribution
    proposal : SciPy distribution
        The answer.
    min_acceptance : float
        The least acceptance rate that it must reach with its best M.
    hint : str, optional
        What to add if it falls short.

    Raises
    ------
    AssertionError
        With what was seen, and the cause if it has been shown.

    Examples
    --------
    >>> from scipy import stats
    >>> check_proposal(stats.norm(), stats.laplace(), min_acceptance=0.75)
    >>> check_proposal(stats.norm(), stats.cauchy(), min_acceptance=0.75)
    Traceback (most recent call last):
    AssertionError: cauchy() is a valid proposal, but at best it accepts 65.8% ...
    """
    try:
        best = best_envelope(target, proposal)
    except AssertionError as error:
        error.args = (joined(str(error), _cause(target, proposal, min_acceptance, "")),)
        raise
    offer_envelope(best)
    rate = best.acceptance_rate
    if rate < min_acceptance:
        seen = (
            f"{Proposal(proposal)} is a valid proposal, but at best it accepts "
            f"{say_share(rate)} of its candidates, and "
            f"{say(100 * min_acceptance, 4)}% is asked for."
        )
        cause = _cause(target, proposal, min_acceptance, hint)
        raise known_mistake(joined(seen, cause))


def _cause(target: Any, proposal: Any, least: float, hint: str) -> str:
    """Name the first change to the proposal that would make it pass."""
    family = getattr(proposal, "dist", None)
    if hurried.get() or not isinstance(family, stats.rv_continuous):
        return hint
    with suppress(TypeError, ValueError), np.errstate(all="ignore"):
        density, given = as_target(target), proposal.args[family.numargs + 1 :]
        if (scale := proposal.kwds.get("scale", *given or [1])) <= 0:
            return f"Its scale is {say(scale)}, and must be positive."
        low, high = density.survey.quantile([0.1, 0.9])
        is_inside = [low < number < high for number in proposal.args]
        if family.name == "t" and is_inside == [True, False] and scale == 1:
            return "`stats.t` takes three numbers: df first, then loc and scale."
        for twin, words in _changes(density, proposal, least):
            with suppress(ValueError):
                if find_envelope(density, twin).acceptance_rate >= least:
                    return words
        return hint or (
            "It does not help to move it onto the target or to change its scale, so "
            "you need a distribution of another shape."
        )
    return hint


def _changes(target: Target, g: Any, least: float) -> Iterator[tuple[Any, str]]:
    """Yield other members of the proposal's family, each with what it would show."""
    start, centre = g.support()[0], g.median()
    if g.dist.name == "expon" and least:
        yield stats.expon(start, 1 / g.std()), SCALE_SLIPS[-1]
    x = target.survey.quantile(special.expit(np.linspace(-20, 20, 801)))
    log_f, middle = target.logpdf(x), x[400]
    low, high = target.survey.quantile([0.25, 0.75])
    has_start = np.isfinite([start, target.support[0]]).all()
    pivot, due = (start, target.support[0]) if has_start else (centre, middle)

    def moved(place: float, log_stretch: float) -> Stretched:
        stretch = np.exp(log_stretch)
        return Stretched(g, place - stretch * pivot, stretch)

    def best_stretch(place: float) -> float:
        guess = np.log((high - low) / np.ptp(g.ppf([0.25, 0.75])))
        return float(
            optimize.minimize_scalar(
                lambda s: np.max(log_f - moved(place, s).logpdf(x)).clip(max=1e9),
                bounds=(guess - 2, guess + 2),
            ).x
        )

    word = "start" if has_start else "median"
    place = f"Its {word} is at {say(pivot, 4)}, and the target's is at {say(due, 4)}."
    shift = moved(due, 0), f"Its scale will do, but its `loc` will not. {place}"
    if abs(pivot - due) > (0 if has_start else (high - low) / 2):
        yield shift
    for new, lead in (
        (pivot, "Its `loc` will do, so look at how you find its scale. It"),
        (due, f"Neither its `loc` nor its scale will do. {place} Moved there, it"),
    ):
        times = np.exp(log_stretch := best_stretch(new))
        yield (
            moved(new, log_stretch),
            f"{lead} is too {'narrow' if times > 1 else 'wide'}: with "
            f"{say(times, digits_to_tell(times, 1, 2))} times the scale it would pass.",
        )
        yield shift
