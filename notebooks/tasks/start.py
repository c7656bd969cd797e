"""The practice task on the start page. Each lab's checks are in a file like this."""

from typing import Any

from labhelpers import checks
from labhelpers.lesson import task


@task("Write a square")
def square(answer: Any) -> None:
    slips = {"This doubles x. Multiply x by itself.": lambda x: 2 * x}
    checks.check_function(answer, lambda x: x * x, [3, -0.5], mistakes=slips)
