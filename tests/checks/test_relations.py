"""A wrong formula is told by what it is off, where no repair may be looked for."""

import numpy as np
import pytest
from lab_cells import run_as_cell
from scipy import stats

from labhelpers import checks


def defined(body):
    namespace = {"np": np}
    run_as_cell(f"def answer(a, b):\n    return {body}", namespace)
    return namespace["answer"]


def hint(check, *args, **options):
    with pytest.raises(AssertionError) as caught:
        check(*args, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("(a + 1) * b", "times `b ** 2`. Check how you use `b`"),
        ("a + 1", "the right value times `b`"),
        ("(a + 1) / b - a * b", "the right value minus `a * b`"),
        (
            "np.sqrt(np.log(a - 2)) / b",
            "is nan, because `a - 2` is -0.5",
        ),
    ],
)
def test_a_function_is_told_what_it_is_off_by(body, words):
    cases = [(1.5, 3.0), (2.5, 0.7), (4.0, 1.9)]
    said = hint(checks.check_function, defined(body), lambda a, b: (a + 1) / b, cases)
    assert words in said


def test_a_formula_that_is_off_by_nothing_simple_is_told_no_cause():
    cases = [(1.5, 3.0), (2.5, 0.7), (4.0, 1.9)]
    said = hint(checks.check_function, defined("a + b"), lambda a, b: a / b, cases)
    assert said == "`answer(1.5, 3)` gives 4.5, but should give 0.5."


@pytest.mark.parametrize(
    ("a", "b", "is_named"),
    [(1.7, 1.1, True), (1.7, 1.7, False), (2.0, 1.1, False)],
    ids=["one fit", "two fits", "a typed 2 would fit too"],
)
def test_one_wrong_bound_names_a_factor_only_if_nothing_else_fits(a, b, is_named):
    M = checks.run(defined("np.sqrt(2 * np.e / np.pi) / a"), a, b)
    said = hint(checks.check_envelope, stats.halfnorm(), stats.expon(), M)
    assert ("divided by `a`" in said) == is_named
    assert ("Check how" in said) == is_named


@pytest.mark.parametrize(
    ("ratio", "last", "words"),
    [
        ("f / 1 * np.exp(-x)", "ratio.max()", "proportional to f times g"),
        ("np.exp(x - x**2 / 2) * 0.7978846", "ratio.mean()", "Your ratio is right"),
    ],
)
def test_a_bound_from_a_grid_is_told_which_step_is_wrong(ratio, last, words):
    namespace = {"np": np, "stats": stats}
    lines = ["x = np.linspace(0, 5, 2001)", "f = stats.halfnorm.pdf(x)"]
    lines += [f"ratio = {ratio}", f"return {last}"]
    run_as_cell("\n    ".join(["def bound():", *lines]), namespace)
    M = checks.run(namespace["bound"])
    assert words in hint(checks.check_envelope, stats.halfnorm(), stats.expon(), M)
