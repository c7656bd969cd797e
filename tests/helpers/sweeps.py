"""Split a long list of cases between the default run and --slow."""

import pytest


def sweep(cases, quick):
    """Return every case for `parametrize`, marked slow unless it is in `quick`."""
    cases = list(cases)
    assert all(case in cases for case in quick), f"{quick} names no case of the sweep"
    return [
        pytest.param(case, marks=[] if case in quick else pytest.mark.slow)
        for case in cases
    ]
