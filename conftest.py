"""Settings shared by the unit tests, the doctests and the notebooks."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).parent

# xdist already runs a process a core. This must precede the first import of NumPy.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Containers often set this, and uv compiles nothing when it installs. Each of the many
# kernels would then compile SciPy afresh.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

import matplotlib.pyplot as plt  # noqa: E402
import pytest  # noqa: E402

# Not MPLBACKEND, which the notebooks' kernels would inherit.
plt.switch_backend("agg")

pytest_plugins = ["pytester"]
LEFT_OUT = "slow: add --slow to run it"


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the slow tests too")


@pytest.hookimpl(tryfirst=True)  # before -m and -k choose among the tests
def pytest_collection_modifyitems(config, items):
    """Skip each slow test, unless it is asked for by flag, marker, file or name."""
    here = config.invocation_params.dir
    named = {(here / each.split("::")[0]).resolve() for each in config.args}
    wanted = config.option.slow or "slow" in config.option.markexpr
    begun = set()  # the sweeps whose first case has been seen
    for item in items:
        if item.get_closest_marker("sweep"):
            if (item.parent, item.originalname) in begun:
                item.add_marker(pytest.mark.slow)
            begun.add((item.parent, item.originalname))
        if (
            item.path.suffix == ".ipynb"
            and ROOT / "tests/released" in item.path.parents
        ):
            item.add_marker(pytest.mark.slow)
        if item.get_closest_marker("slow") and not (wanted or item.path in named):
            item.add_marker(pytest.mark.skip(reason=LEFT_OUT))


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(LEFT_OUT in str(report.longrepr) for report in skipped):
        terminalreporter.write_line(
            f"Slow tests left out: {count}. To run them too, add --slow.", yellow=True
        )


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
