"""The practice task on the start page."""

from typing import Any

from labhelpers import checks
from labhelpers.lesson import task


@task("Write a square")
def square(answer: Any) -> None:
    checks.check_function(
        answer,
        lambda x: x * x,
        [3, -0.5],
        hint="Multiply x by itself.",
        mistakes={
            "This doubles x. Multiply x by itself.": lambda x: 2 * x,
            "In Python, a power is written `x**2` and not `x^2`.": lambda x: int(x) ^ 2,
        },
    )
