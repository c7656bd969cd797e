"""Print the true mass and the pieces of lh.hdi beside ArviZ's multimodal default.

Run as ``python tests/benchmarks/hdi_table.py``. The output is Markdown.
"""

import platform
import warnings

import arviz as az
import numpy as np
from scipy import stats

import labhelpers as lh

SEEDS = range(20)
SIZE = 100_000


def frozen(dist):
    return dist, dist.cdf, lambda size, rng: dist.rvs(size, rng)


def normals(means, sd=1.0, weights=None):
    parts = [stats.Normal(mu=mean, sigma=sd) for mean in means]
    dist = stats.Mixture(parts, weights=weights)
    return dist.pdf, dist.cdf, lambda size, rng: dist.sample(size, rng=rng)


def lobes():
    laplace = stats.laplace(0, 2)
    target = lh.Target(lambda x: laplace.pdf(x) * np.abs(np.sin(2 * x)))

    def sample(size, rng):
        return lh.rejection_sample(target, laplace, size, M=1, rng=rng).samples

    return target, target.cdf, sample


ROWS = [
    ("normal", frozen(stats.norm()), 0.95, SIZE),
    ("lab 3's target", lobes(), 0.6, SIZE),
    ("lab 3's target", lobes(), 0.99, SIZE),
    ("Cauchy", frozen(stats.cauchy()), 0.95, SIZE),
    ("lognormal, σ = 2", frozen(stats.lognorm(2)), 0.95, SIZE),
    ("exponential, 2,000 draws", frozen(stats.expon()), 0.95, 2000),
    ("uniform", frozen(stats.uniform()), 0.95, SIZE),
    ("Beta(0.5, 0.5)", frozen(stats.beta(0.5, 0.5)), 0.95, SIZE),
    ("normals at 0 and 1000", normals([0, 1000]), 0.95, SIZE),
    ("unequal normals", normals([0.3, 1.3], 0.1, [0.3, 0.7]), 0.8, SIZE),
    ("twelve normals", normals(range(0, 120, 10)), 0.95, SIZE),
]


def ours(x, prob):
    return lh.hdi(x, prob).intervals


def arviz_default(x, prob):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if az.__version__.startswith("0."):
            return np.reshape(az.hdi(x, hdi_prob=prob, multimodal=True), (-1, 2))
        return np.reshape(az.hdi(x, prob=prob, method="multimodal"), (-1, 2))


def spread(values, form):
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low}–{high}"


def main():
    print(f"Python {platform.python_version()}, ArviZ {az.__version__}\n")
    print("| draws | prob | exact pieces | `hdi` mass | pieces | ArviZ mass | pieces |")
    print("|---" * 7 + "|")
    for name, (target, cdf, sample), prob, size in ROWS:
        cells = [name, f"{prob:g}", str(len(lh.exact_hdi(target, prob).intervals))]
        samples = [sample(size, np.random.default_rng(seed)) for seed in SEEDS]
        for method in (ours, arviz_default):
            regions = [method(x, prob) for x in samples]
            cells.append(spread([np.diff(cdf(r)).sum() for r in regions], ".3f"))
            cells.append(spread([len(r) for r in regions], "d"))
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
