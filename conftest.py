"""Settings shared by the unit tests and the doctests."""

import os

# xdist already runs a process a core. This must precede the first import of NumPy.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib.pyplot as plt
import pytest

# Not MPLBACKEND, which the notebooks' kernels would inherit.
plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
