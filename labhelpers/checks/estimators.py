"""Judge a Monte Carlo estimator: by its weights if they can be read, and by 50 runs."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats

from labhelpers.arguments import Array, check_count
from labhelpers.checks.exhibits import offer_runs, showing
from labhelpers.checks.running import RESEEDED, Answer, as_numbers, isolated, run_trial
from labhelpers.checks.tape import Tape
from labhelpers.checks.watchdog import hurried
from labhelpers.checks.weights import ALPHA, UNDIVIDED, Weights, evenly
from labhelpers.checks.words import digits_to_tell, joined, say

RUNS = 50
_MARGIN = stats.t.isf(ALPHA / 2, RUNS - 1) / np.sqrt(RUNS)
_SPREADS = np.sqrt(stats.chi2.ppf([ALPHA / 2, 1 - ALPHA / 2], RUNS - 1) / (RUNS - 1))


@showing()
def check_estimate(
    estimator: Answer,
    exact: float,
    *,
    args: Sequence[Any] = (),
    std_error: bool = True,
    max_sd: float = np.inf,
    without: Sequence[Answer] = (),
    integrand: Callable[[Any], Any] | None = None,
    hint: str = UNDIVIDED,
    size: int = 400,
    seed: int = 0,
) -> None:
    """Check a Monte Carlo estimator by running it 50 times.

    The mean of the estimates must agree with `exact`, and their spread with the
    standard errors that the estimator reports. If the estimate is a mean of weights,
    the check also reads those off. A bias of 2%, a wrong formula for the standard
    error and an infinite variance then fail. If each estimate is close to normal, a
    correct estimator fails with probability about 3e-7.

    Parameters
    ----------
    estimator : callable
        ``estimator(size, rng, *args)`` returns (estimate, standard error).
    exact : float
        The true value.
    args : sequence
        Further arguments for the estimator.
    std_error : bool
        If False, the standard error is not tested and may be left out.
    max_sd : float
        The largest standard deviation allowed for one draw, which is the standard
        error times sqrt(size). Leave room: the check has only an estimate of it.
    without : sequence of Python functions
        Ready-made tools that the estimator must not call.
    integrand : callable, optional
        The function of x that is integrated: by default, the first function in `args`.
        With it, a part of the range that is never reached is caught and named.
    hint : str
        What to add if the estimates miss `exact` and no cause has been shown. The
        default is said only if the weights are seen not to be divided.
    size : int
        The draws in each run.
    seed : int
        Seeds `rng`, so that an estimator always gets the same verdict.

    Raises
    ------
    AssertionError
        With what was seen, and the cause if it has been shown.

    Examples
    --------
    >>> def third(size, rng):
    ...     squares = rng.random(size) ** 2
    ...     return squares.mean(), squares.std() / size**0.5
    >>> check_estimate(third, 1 / 3)
    """
    size = check_count(size, "size")
    what = "an estimate and its standard error" if std_error else "an estimate"

    def estimate(n: int, rng: np.random.Generator) -> Array:
        pair = as_numbers(estimator(n, rng, *args), what).ravel()
        if not 1 + std_error <= pair.size <= 2:
            raise AssertionError(f"Expected {what}, but got {pair.size} number(s).")
        return pair[: 1 + std_error]

    trial = Tape([seed, 1])
    run_trial(estimate, size, estimator, without, trial)
    # Taken together the runs are spread evenly, which makes their mean very exact.
    tape = Tape(seed, evenly(trial.lanes(), RUNS, np.random.default_rng([seed, 2])))
    integrand = integrand or next(filter(inspect.isfunction, args), None)
    weights = Weights(estimate, size, trial, exact, integrand)
    with isolated(estimator) as faults:
        results = np.array([tape.play(estimate, size) for _ in range(RUNS)])
        if not np.isfinite(results).all():
            seen = f"Expected {what}, but got NaN or an infinite number."
            raise AssertionError(f"{seen} {faults.not_finite()}".strip())
        mean, spread = results[:, 0].mean(), results[:, 0].std(ddof=1)
        claimed = np.sqrt(np.mean(results[:, 1] ** 2)) if std_error else spread
        if std_error:
            offer_runs(results[:, 0], results[:, 1], exact)
        if np.ptp(results[:, 0]) == 0:
            seen = f"All {RUNS} runs gave {say(mean, 4)}."
            raise AssertionError(joined(seen, "" if trial.count else RESEEDED))
        assert not hurried.get() or weights.is_exact(mean, spread * np.sqrt(size))
        if wild := weights.infinite_variance():
            raise AssertionError(wild)
        is_far = not abs(mean - exact) <= _MARGIN * spread + 1e-9 * abs(exact)
        if is_far or weights.is_biased(mean, spread * np.sqrt(size)):
            n = digits_to_tell(mean, exact)
            cause = weights.why_biased(mean) or ("" if hint == UNDIVIDED else hint)
            seen = f"Your estimates average {say(mean, n)}, and not {say(exact, n)}."
            raise AssertionError(joined(seen, cause))
        formula = weights.wrong_error() if std_error else ""
        is_off = formula or not _SPREADS[0] <= spread / claimed <= _SPREADS[1]
        if is_off and not hurried.get():
            formula = weights.source_of_error() or formula
    if is_off:
        raise AssertionError(
            formula
            or f"The standard error is given as about {say(claimed, 2)}, but from run "
            f"to run the estimate varies by {say(spread, 2)}. The estimate is right, "
            "so the fault is in how you work out its standard error."
        )
    if claimed * np.sqrt(size) > max_sd:
        with isolated(estimator):
            cause = weights.wasted()
        raise AssertionError(
            f"Your estimate is right, but one weight has a standard deviation of "
            f"{say(claimed * np.sqrt(size))}, and at most {say(max_sd)} is asked for. "
            + (cause or "Choose a proposal that is nearer to the integrand's shape.")
        )
