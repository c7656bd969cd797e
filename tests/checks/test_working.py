"""A failed answer's working is recorded, and shows which of its parts is wrong."""

import numpy as np
import pytest
from lab_cells import run_as_cell
from scipy import stats

from labhelpers import checks
from labhelpers.checks.working import Recorder


def defined(*lines, name="answer"):
    namespace = {"np": np, "stats": stats}
    run_as_cell("\n    ".join(lines), namespace)
    return namespace[name]


def hint(check, *args, **options):
    with pytest.raises(AssertionError) as caught:
        check(*args, **options)
    return str(caught.value)


def test_every_value_is_noted_and_the_function_is_left_as_it_was():
    answer = defined(
        "def answer(n):",
        "def square(k): return k * k",
        "return sum([square(k) for k in range(n)])",
    )
    code, names, recorder = answer.__code__, set(answer.__globals__), Recorder(answer)
    steps = {
        step.text: step.values.tolist() for step in recorder.steps(lambda: answer(4))
    }
    assert (steps["k * k"], recorder.result) == ([0, 1, 4, 9], 14)
    recorder.steps(lambda: answer(4), instead={"k * k": 2})
    assert recorder.result == 8
    assert (answer.__code__, set(answer.__globals__)) == (code, names)


@pytest.mark.parametrize("line", ["1 / 0", "while True: pass", "return np.ones(10**8)"])
def test_code_that_fails_or_runs_wild_gives_no_working(line, monkeypatch):
    monkeypatch.setattr("labhelpers.checks.working.SECONDS", 0.1)
    answer = defined("def answer():", line.replace("np.ones(", "np.broadcast_to(1, "))
    code = answer.__code__
    assert Recorder(answer).steps(answer) == []
    assert answer.__code__ is code


F = "np.sqrt(2 / np.pi) * np.exp(-x**2 / 2)"
BOUNDS = {  # for the half-normal under an exponential with this rate, which peaks there
    "You take the ratio at x = 0.5882, but its peak is at x = 1.7": (
        "x = 1 / rate",
        f"return {F} / (rate * np.exp(-rate * x))",
    ),
    "is proportional to f times g": (
        "x = rate * 1",
        f"return {F} / rate * np.exp(-rate * x)",
    ),
    "equals the proposal's density divided by `rate`": (
        "x = rate * 1",
        f"return {F} / np.exp(-rate * x)",
    ),
    "`stats.expon.pdf(x, scale=rate)` does not fit the proposal's density": (
        "best = 0",
        "for x in np.linspace(0, 5, 51):",
        f"    best = max(best, {F} / stats.expon.pdf(x, scale=rate))",
        "return best * 1.001",
    ),
    "Your grid runs from 0 to 1, and does not reach the peak at x = 1.7": (
        "xs = [k / 100 for k in range(101)]",
        f"return max({F} / (rate * np.exp(-rate * x)) for x in xs)",
    ),
    "finds the right value, but `top * 0.999` spoils it": (
        "x = np.linspace(0, 5, 5001)",
        f"top = np.max({F} / (rate * np.exp(-rate * x)))",
        "return top * 0.999",
    ),
    "`stats.expon.pdf(x, 0, 0.02)` does not fit the proposal's density": (
        "x = np.linspace(0, 9, 1001)",  # the ratio dwarfs every other number
        f"return np.max({F} / stats.expon.pdf(x, 0, 0.02))",
    ),
    "returns the fixed value in line 2": ("if rate > 1: return 1.234", "return rate"),
    "`np.log(np.exp(-800 * rate))` is minus infinity.*underflow": (
        "return np.log(np.exp(-800 * rate))",
    ),
}


@pytest.mark.parametrize("words", BOUNDS)
def test_a_wrong_bound_is_told_which_part_is_wrong(words):
    M = checks.run(defined("def answer(rate):", *BOUNDS[words]), 1.7)
    g = stats.expon(0, 1 / 1.7)
    said = hint(checks.check_envelope, stats.halfnorm(), g, M, slack=0.01)
    assert all(part in said for part in words.split(".*"))


@pytest.mark.parametrize(
    ("error", "words"),
    [
        ("np.std(h) / size**0.5", "uses the spread of `h`, and should use"),
        ("np.sqrt(np.mean(w**2) / size)", "not 0 even when all of the weights"),
    ],
)
def test_a_standard_error_from_the_wrong_values_is_named(error, words):
    answer = defined(
        "def answer(size, rng):",
        "x = rng.exponential(size=size)",
        "h = x * np.exp(-1.2 * x)",
        "w = h / np.exp(-x)",
        f"return w.mean(), {error}",
    )
    assert words in hint(checks.check_estimate, answer, 1 / 1.2**2)


def test_a_standard_error_that_is_known_exactly_still_passes():
    def answer(size, rng):
        return rng.random(size).mean(), (12 * size) ** -0.5

    assert checks.check_estimate(answer, 0.5) is None


@pytest.mark.parametrize(
    ("cut", "start", "words"),
    [
        ("np.cumsum(top) / top.sum() >= prob", "x[0]", "No cut through the density"),
        ("np.cumsum(top) * (x[1] - x[0]) >= prob", "kept[0]", "to be normalised"),
        ("np.cumsum(top) / top.sum() >= prob**2", "kept[0]", "cut is too high"),
        ("np.cumsum(top) / top.sum() >= 1 - prob", "kept[0]", "`prob` below it"),
    ],
)
def test_a_region_is_told_whether_its_cut_or_its_ends_are_wrong(cut, start, words):
    answer = defined(
        "def answer(x, heights, prob):",
        "top = np.sort(heights)[::-1]",
        f"kept = x[heights >= top[np.argmax({cut})]]",
        f"return [({start}, kept[-1])]",
    )
    x = np.linspace(-5, 5, 4001)
    region = checks.run(answer, x, 3 * stats.norm.pdf(x), 0.8)
    assert words in hint(checks.check_region, region, stats.norm(), 0.8, grid=x)


def test_a_count_must_be_right_over_batches_that_are_larger_than_the_check():
    def answer(size, rng, propose):
        kept = []
        while len(kept) < size:
            x = propose(5000, rng)
            places = np.flatnonzero(rng.random(5000) < x)[: size - len(kept)]
            kept.extend(x[places])
        return kept, places[-1] + 1

    target, g = stats.beta(2, 1), stats.uniform()
    said = hint(checks.check_rejection, answer, target, g, counted=True, size=3000)
    assert "You count only the last batch" in said


def test_a_factor_of_x_is_not_named_after_the_array_of_draws():
    answer = defined(
        "def answer(size, rng):",
        "out = np.empty(0)",
        "while len(out) < size:",
        "    theta = rng.exponential(size=size)",
        "    chance = theta * np.exp(theta - theta**2 / 2) / 3",
        "    out = np.r_[out, theta[rng.random(size) < chance]]",
        "return out[:size]",
    )
    said = hint(checks.check_sampler, answer, stats.halfnorm(), proposal=stats.expon())
    assert "times `theta`" in said
