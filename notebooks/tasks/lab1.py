"""Lab 1: the half-normal under an exponential envelope."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

import labhelpers as lh
from labhelpers import checks, plots
from labhelpers.lesson import task

NORMAL, HALF_NORMAL, EXPONENTIAL = stats.norm(), stats.halfnorm(), stats.expon()
SINE = lh.Target(pdf=lambda x: np.sin(x) / 2, support=(0, np.pi))
ANGLES = stats.uniform(0, np.pi)
f, g, M = HALF_NORMAL.pdf, EXPONENTIAL.pdf, np.sqrt(2 * np.e / np.pi)
check_bound = partial(checks.check_envelope, slack=0.005)  # so three digits can do
check_draws = partial(checks.check_sampler, rejecting=True, size=36_000)

# Each edition's tasks, in order. Those in square brackets are optional.
EDITIONS = {
    1: """
        ratio best_M accept loop_sampler array_sampler random_sign scale_and_shift
        [halved_rate] [sine_M] [sine_sampler]
    """,
    2: """
        ratio best_M accept loop_sampler array_sampler counted_sampler random_sign
        scale_and_shift [halved_rate] [sine_M] [sine_sampler]
    """,
}


@task("Write the ratio")
def ratio(answer: Any) -> None:
    x = [2.0, 0.5, 3.0]
    checks.check_function(answer, list(f(x) / g(x)), x)


@task("Find M")
def best_M(answer: Any) -> None:
    check_bound(HALF_NORMAL, EXPONENTIAL, answer)


@task("Write the test")
def accept(answer: Any) -> None:
    if {"rng", "random"} & set(getattr(getattr(answer, "__code__", 0), "co_names", ())):
        raise checks.known_mistake("Draw no random number. Use the `u` that is given.")
    # For each x, one u just below its chance and one just above.
    cases = [(2.0, 0.604), (2.0, 0.609), (3.0, 0.1348), (3.0, 0.1359), (1.0, 0.996)]
    cases += [(0.1, 0.664), (0.1, 0.67), (2.0, 0.1), (3.0, 0.5)]
    checks.check_function(
        answer,
        lambda x, u: u <= np.exp(-((1 - x) ** 2) / 2),
        cases,
        mistakes={
            "This is the chance of acceptance. Now compare u with it.": (
                lambda x, u: f(x) / (M * g(x))
            ),
            "This is the point's height. Now compare it with the target.": (
                lambda x, u: u * M * g(x)
            ),
            "This takes u as the height, but u is a fraction of the envelope.": (
                lambda x, u: u <= f(x)
            ),
            "M is missing from the test.": lambda x, u: u <= f(x) / g(x),
        },
    )


@task("Write the loop")
def loop_sampler(answer: Any) -> None:
    check_draws(answer, HALF_NORMAL, proposal=EXPONENTIAL)


@task("Use arrays")
def array_sampler(answer: Any) -> None:
    check_draws(answer, HALF_NORMAL, proposal=EXPONENTIAL)


@task("Count the candidates")
def counted_sampler(answer: Any) -> None:
    def draws(size: int, rng: np.random.Generator) -> Any:
        kept, _ = checks.as_pair(answer(size, rng), "the draws and the count")
        assert size == 1 or not np.isscalar(kept), "Return the draws first."
        return kept

    def count(size: int, seed: int) -> float:
        _, given = checks.run(answer, size, np.random.default_rng(seed))
        number = checks.as_numbers(given, "one number for the count")
        assert number.size == 1, "Return one count for the whole run."
        return float(number.item())

    def draw(ax: Axes) -> None:
        ax.plot(
            sizes, counts / sizes, "o", color=plots.ESTIMATE["color"], label="a run"
        )
        ax.axhline(M, label=f"$M$ = {M:.3f}", **plots.REFERENCE)
        ax.set(xscale="log", xlabel="draws in the run", ylabel="candidates per draw")
        plots.legend(ax)

    check_draws(draws, HALF_NORMAL, proposal=EXPONENTIAL)
    sizes = np.geomspace(3, 1000, 40).astype(int)
    counts = np.array([count(int(size), seed) for seed, size in enumerate(sizes)])
    checks.offer(draw, "Your candidates per draw in runs of growing size, and M.")
    cost, allowed = counts.sum() / sizes.sum(), 5 * np.sqrt(M * (M - 1) / sizes.sum())
    seen = f"You count {cost:.2f} candidates per draw, and should find about {M:.2f}."
    for words, wrong in {"rejected": 1, "accepted": M - 1}.items():
        if abs(cost - wrong) < allowed:
            raise checks.known_mistake(f"{seen} Count the {words} ones too.")
    assert counts.max() > 20 or np.any(counts % 1), (
        f"{seen} It does not grow with `size`. Set it once, and then only add to it."
    )
    # In 44% of runs of three draws, no candidate is rejected.
    fewest = min(count(3, seed) for seed in range(40))
    assert abs(cost - M) < allowed, seen
    assert fewest == 3, (
        f"In 40 runs of 3 draws, your lowest count is {fewest:g}. It should be 3, from "
        "a run that rejects nothing."
    )


@task("Add a random sign")
def random_sign(answer: Any) -> None:
    def normals(size: int, rng: np.random.Generator) -> Any:
        distances = np.abs(rng.normal(size=size))
        result = answer(distances.copy(), rng)
        signed = checks.as_numbers(result, "an array of signed distances").ravel()
        assert signed.size == size, (
            f"We gave {size} distances and got {signed.size} back. Keep them all."
        )
        assert np.any(np.abs(signed) != 1), (
            "These are only the signs. Multiply the distances by them."
        )
        odd = np.abs(np.abs(signed) - distances).argmax()
        assert np.allclose(np.abs(signed), distances), (
            "Some values change in size: you multiply a distance by "
            f"{signed[odd] / distances[odd]:.3g}, and a sign is 1 or -1."
        )
        return signed

    checks.check_sampler(normals, NORMAL)


@task("Scale and shift")
def scale_and_shift(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda s, mean, variance: mean + np.sqrt(variance) * s,
        [(np.array([-1.0, 0.0, 2.0]), 10, 9), (np.array([0.5, -3.0]), -1.5, 0.25)],
        mistakes={
            "This scales the mean too. Scale first, and then shift.": (
                lambda s, mean, variance: (mean + s) * np.sqrt(variance)
            ),
            "This goes the other way, and makes draws standard. `s` already is.": (
                lambda s, mean, variance: (s - mean) / np.sqrt(variance)
            ),
        },
    )


@task("A test that is too strict")
def halved_rate(answer: Any) -> None:
    slips = {
        "This is the rate before the chances were halved.": 1 / M,
        "This halves M. The acceptance rate is 1 / M, so halve that.": M / 2,
        "This is the number of candidates per draw. A rate is at most 1.": 2 * M,
    }
    checks.check_value(answer, 1 / (2 * M), rtol=5e-3, mistakes=slips)


@task("M for a new target")
def sine_M(answer: Any) -> None:
    slips = {
        "This is twice the smallest M. The target has a factor of one half, and g is "
        "1 / pi.": np.pi,
    }
    check_bound(SINE, ANGLES, answer, mistakes=slips)


@task("A whole sampler")
def sine_sampler(answer: Any) -> None:
    check_draws(answer, SINE, proposal=ANGLES)
