"""Lab 1: the half-normal under an exponential envelope."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any, NoReturn

import numpy as np
from scipy import stats

from labhelpers import checks
from labhelpers.arguments import Array
from labhelpers.checks.running import as_numbers
from labhelpers.checks.slips import SLACK, check_bound, check_draws
from labhelpers.checks.watchdog import Stop
from labhelpers.lesson.verdicts import globals_read, task
from labhelpers.target import Target

HALF_NORMAL, EXPONENTIAL = stats.halfnorm(), stats.expon()
SINE = Target(pdf=lambda x: np.sin(x) / 2, support=(0, np.pi))
ANGLES = stats.uniform(0, np.pi)
f, g, M = HALF_NORMAL.pdf, EXPONENTIAL.pdf, np.sqrt(2 * np.e / np.pi)
LOOP_SIZE = 36_000  # enough to show an M of 1, and quick for a loop
A_COUNT = 100  # every check asks for more draws than this, and no scale is so large


class _NoNormals(np.random.Generator):
    """The generator that the lab's opening question imagines."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise Stop(
            "Your code asks `rng` for normal numbers, which is what this lab sets out "
            "to make. Use only `rng.exponential` and `rng.random`."
        )

    normal = standard_normal = _refuse

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        if isinstance(scale, int) and scale > A_COUNT:
            raise Stop(
                "`rng.exponential(size)` draws one number, whose mean is `size`. For "
                "one candidate leave the brackets empty, and for an array write "
                "`size=size` in full."
            )
        return super().exponential(scale, size)


class _CountingUniforms(_NoNormals):
    uniforms = 0

    def random(self, *args: Any, **kwargs: Any) -> Any:
        u = super().random(*args, **kwargs)
        self.uniforms += np.size(u)
        return u


def _given_names(answer: Any) -> dict[str, bool]:
    """For each of f, g and M that an answer reads, tell if it is still the lab's."""
    intact = {}
    for name, right in {"f": f(2.0), "g": g(2.0), "M": M}.items():
        if name in globals_read(answer) and name in answer.__globals__:
            value, intact[name] = answer.__globals__[name], False
            with suppress(AssertionError, TypeError, ValueError):
                seen = value if name == "M" else checks.run(value, 2.0)
                intact[name] = bool(np.isclose(seen, right, rtol=SLACK))
    return intact


@contextmanager
def _needing_given_names(answer: Any) -> Iterator[None]:
    """Blame a failure on f, g or M if other work has overwritten it."""
    try:
        yield
    except AssertionError:
        for name, intact in _given_names(answer).items():
            if not intact:
                where = "at the end of section 2" if name == "M" else "in section 1"
                raise AssertionError(
                    f"Your code uses `{name}`, but other work has changed it. Run the "
                    f"cell {where} that sets it, and then run this check again."
                ) from None
        raise


def _check_half_normal(answer: Any, own_uniform: str) -> None:
    def slip(draws: Array) -> str:
        if draws.max() > 1:
            return ""
        return (
            "No draw is above 1. Does each candidate come from `rng.exponential`? Is "
            "the uniform returned in its place, or are x and u swapped in the test? Is "
            "the test that of task 3?"
        )

    with _needing_given_names(answer):
        rng = _CountingUniforms(np.random.PCG64(0))
        draws = checks.run(answer, 1000, rng)
        if isinstance(draws, list | np.ndarray) and 0 < rng.uniforms < np.size(draws):
            raise AssertionError(
                f"Your code made {np.size(draws):,} draws, but the number of uniforms "
                f"was only {rng.uniforms}. Each candidate needs a uniform of its own: "
                f"{own_uniform}."
            )
        check_draws(
            lambda size, rng: answer(size, _NoNormals(rng.bit_generator)),
            HALF_NORMAL,
            EXPONENTIAL,
            LOOP_SIZE,
            slip,
        )


@task("Write the ratio")
def ratio(answer: Any) -> None:
    with _needing_given_names(answer):
        _check_ratio(answer)


def _check_ratio(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda x: f(x) / g(x),
        [2.0, 0.5, 3.0],
        hint="Call both densities at x, and divide the target by the proposal.",
        mistakes={
            "The ratio is upside down: the target goes on top.": lambda x: g(x) / f(x),
            "This is the product. Divide instead.": lambda x: f(x) * g(x),
            "This is the difference. Divide instead.": lambda x: f(x) - g(x),
        },
    )


@task("Find M")
def best_M(answer: Any) -> None:
    slips = {
        "The ratio peaks at x = 1, but M is the height of that peak.": 1,
        "This is the ratio at x = 0. It rises from there.": f(0),
        "This is the target at the peak. Divide it by the proposal there.": f(1),
        "This is M squared: is the square root missing?": M**2,
        "Python reads `np.e**1/2` as e divided by 2. Write `np.exp(1 / 2)`.": (
            f(0) * np.e / 2
        ),
    }
    check_bound(HALF_NORMAL, EXPONENTIAL, answer, slips)


@task("Write the test")
def accept(answer: Any) -> None:
    if {"rng", "random"} & set(getattr(getattr(answer, "__code__", 0), "co_names", ())):
        raise AssertionError(
            "Draw no random number here. Use the `u` that you are given."
        )

    @wraps(answer)
    def decided(x: float, u: float) -> Any:
        result = answer(x, u)
        if result is None or isinstance(result, str):
            raise AssertionError(
                f"It returns {result!r}. Every case must `return` either `True` or "
                "`False`, with no quotation marks. Is an `else` or a `return` missing?"
            )
        return result

    with _needing_given_names(answer):
        _check_test(decided)


def _check_test(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda x, u: u <= f(x) / (M * g(x)),
        # For each x, one u a little below its chance and one a little above.
        [
            *[(2.0, 0.6), (2.0, 0.62), (3.0, 0.13), (3.0, 0.14)],
            *[(1.0, 0.99), (0.1, 0.67)],
            (2.0, 0.1),  # this tells the two slips with brackets apart
        ],
        hint="Compare u with the target divided by the whole envelope, `M * g(x)`.",
        mistakes={
            "The comparison is the wrong way round: a small u accepts.": (
                lambda x, u: u > f(x) / (M * g(x))
            ),
            "This is the chance of acceptance. Now compare u with it.": (
                lambda x, u: f(x) / (M * g(x))
            ),
            "Is M missing from the test, or is the ratio upside down?": (
                lambda x, u: u <= f(x) / g(x)
            ),
            "Is g(x) missing, or are the brackets around `M * g(x)`? Without them, "
            "Python divides by M and then multiplies by g(x).": (
                lambda x, u: u <= f(x) / M * g(x)
            ),
            "The division by 2 belongs inside the exponential.": (
                lambda x, u: u <= np.exp(-((1 - x) ** 2)) / 2
            ),
        },
    )


@task("Write the loop")
def loop_sampler(answer: Any) -> None:
    try:
        _check_half_normal(answer, "draw it inside the loop")
    except AssertionError as error:
        if "truth value of an array" not in str(error):
            raise
        raise AssertionError(
            "This loop tests one candidate at a time, but your code draws a whole "
            "array. Leave out `size`, as in `rng.exponential()`."
        ) from None


@task("Use arrays")
def array_sampler(answer: Any) -> None:
    _check_half_normal(answer, "pass `size=size`")


@task("Add a random sign")
def random_sign(answer: Any) -> None:
    def normals(size: int, rng: np.random.Generator) -> Any:
        distances = HALF_NORMAL.rvs(size, random_state=rng)
        signed = answer(distances.copy(), _NoNormals(rng.bit_generator))
        signed = as_numbers(signed, "an array of signed distances")
        _check_signs(signed.ravel(), distances)
        return signed

    checks.check_sampler(
        normals,
        stats.norm(),
        hint="Each sign needs a fair coin. Compare a new uniform from `rng.random` "
        "with 0.5, and not the distance itself.",
    )


def _check_signs(signed: Array, distances: Array) -> None:
    if signed.size != distances.size:
        raise AssertionError(
            f"We gave {distances.size} distances and got {signed.size} back. Keep them "
            "all: a mask in square brackets drops values, and `np.where` does not."
        )
    if np.all(np.abs(signed) == 1):
        raise AssertionError(
            "These are only the signs. Multiply the distances by them."
        )
    if not np.allclose(np.abs(signed), distances):
        raise AssertionError(
            "Some values change in size. Each should be kept as it is, or negated."
        )
    if (signed > 0).all() or (signed < 0).all():
        raise AssertionError(
            f"All {len(signed)} values have the same sign. Each needs a coin toss of "
            "its own, so draw as many uniforms as there are values. If you do, are the "
            "signed values stored and returned, or the old `distances`?"
        )


@task("Scale and shift")
def scale_and_shift(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda s, mean, variance: mean + np.sqrt(variance) * s,
        [(np.array([-1.0, 0.0, 2.0]), 10, 9), (np.array([0.5, -3.0]), -1, 0.25)],
        hint="Multiply s by the standard deviation, and then add the mean.",
        mistakes={
            "This multiplies by the variance. Use its square root, the standard "
            "deviation.": lambda s, mean, variance: mean + variance * s,
            "Python reads `variance**1/2` as half the variance. Use `np.sqrt`.": (
                lambda s, mean, variance: mean + variance / 2 * s
            ),
            "This goes the other way, from Y to S. You are given S.": (
                lambda s, mean, variance: (s - mean) / np.sqrt(variance)
            ),
            "This scales the mean too. Scale first, and then shift.": (
                lambda s, mean, variance: (mean + s) * np.sqrt(variance)
            ),
        },
    )


@task("Exercise: a test that is too strict")
def halved_rate(answer: Any) -> None:
    checks.check_value(
        answer,
        1 / (2 * M),
        rtol=5e-3,
        hint="The rate was 1 / M. Now only half as many candidates are accepted.",
        mistakes={
            "This is the rate before the chances were halved.": 1 / M,
            "This is the number of candidates per draw. A rate is at most 1.": 2 * M,
            "Give the rate as a number between 0 and 1, not in per cent.": 50 / M,
        },
    )


@task("Exercise: M for a new target")
def sine_M(answer: Any) -> None:
    slips = {
        "This is the target's peak. Divide it by the proposal's density, which is "
        "not 1.": 0.5,
        "Is the target's factor of one half missing?": np.pi,
        "This multiplies by the proposal's density. Divide instead.": 0.5 / np.pi,
    }
    check_bound(SINE, ANGLES, answer, slips)


@task("Exercise: a whole sampler")
def sine_sampler(answer: Any) -> None:
    def slip(draws: Array) -> str:
        old = [name for name, intact in _given_names(answer).items() if intact]
        old += [name for name in globals_read(answer) if name in ("accept", "ratio")]
        if old:
            return (
                f"These draws are not right yet. Your code uses `{old[0]}`, which "
                "was written for the half-normal. Write the test for the new target."
            )
        if draws.max() <= 0.5:
            return "These are values of the density. Return the accepted candidates."
        return ""

    check_draws(answer, SINE, ANGLES, LOOP_SIZE, slip)
