"""Right answers that lean on NumPy, SciPy and whatever else each question allows."""

import numpy as np
from scipy import ndimage, optimize, special, stats

import labhelpers as lh


def power_bound(p, rate):
    x = np.geomspace(1e-3, 120, 100_000)
    return round(
        (stats.halfgennorm.pdf(x, p) / stats.expon.pdf(x, 0, 1 / rate)).max(), 5
    )


def draw_candidates(size, rng, rate):
    return stats.gamma(1, scale=1 / rate).rvs(size, random_state=rng)


def sampling_cost(size, M):
    rejections = stats.nbinom(size, 1 / M)
    return np.array([M**-1, size + rejections.mean(), rejections.std()])


def _accepted(size, rng, propose, log_chance):
    draws = np.empty(0)
    while draws.size < size:
        x = propose(2 * (size - draws.size) + 5, rng)
        draws = np.append(draws, x[rng.binomial(1, np.exp(log_chance(x))) == 1])
    return rng.permutation(draws)[:size]


def sample_errors(size, rng, propose, p, rate, M):
    # The bound is found again, and a child generator gives the signs first.
    signs = np.sign(rng.spawn(1)[0].normal(size=size))
    f, g = stats.halfgennorm(p), stats.expon(scale=1 / rate)
    envelope = lh.find_envelope(f, g)
    return signs * _accepted(
        size, rng, propose, lambda x: f.logpdf(x) - envelope.log_height(x)
    )


def _log_tail_ratio(x, a, d, rate):
    return special.xlogy(a - 1, x) - x - stats.expon.logpdf(x, d, 1 / rate)


def tail_log_bound(a, d, rate):
    return _log_tail_ratio(d + np.linspace(0, 400, 100_001), a, d, rate).max()


def acceptance_rate(density, low, high, M):
    return lh.Target(pdf=density, support=(low, high)).Z / M


def best_proposal(a, d):
    return stats.expon(loc=d, scale=1 / np.roots([d, a - d, -1]).max())


def sample_claims(size, rng, propose, a, d, rate, log_M):
    return _accepted(
        size, rng, propose, lambda x: _log_tail_ratio(x, a, d, rate) - log_M
    )


def logistic_quantile(u, s):
    return 2 * s * np.arctanh(2 * np.asarray(u) - 1)


def _fringe_ratio(x, w, s):
    return (
        np.exp(-(x**2) / 2) * np.sin(w * x + 1) ** 2 * 4 * s * np.cosh(x / s / 2) ** 2
    )


def fringe_bound(w, s):
    # A random search with no seed, as np.random's users write it.
    x = np.random.uniform(-10, 10, 500_000)  # noqa: NPY002
    return 1.002 * _fringe_ratio(x, w, s).max()


def sample_photons(size, rng, propose, w, s, M):
    draws = _accepted(size, rng, propose, lambda x: np.log(_fringe_ratio(x, w, s) / M))
    return tuple(draws)


def hpd_region(x, heights, prob):
    def excess(cut):
        return heights[heights > cut].sum() / heights.sum() - prob

    labels, _ = ndimage.label(heights > optimize.bisect(excess, 0, heights.max()))
    return np.array([x[piece][[0, -1]] for piece in ndimage.find_objects(labels)])


def prior_log_bound(counts):
    return special.xlogy(counts, counts.mean()).sum() - counts.sum()


def good_proposal(counts):
    n, total = counts.size, counts.sum()
    f = lh.Target(logpdf=lambda t: total * t - n * np.exp(t) + stats.cauchy.logpdf(t))
    low, middle, high = f.survey.quantile([0.25, 0.5, 0.75])
    return stats.make_distribution(stats.t)(df=4) * (high - low) / 1.4 + middle


def sample_posterior(size, rng, propose, log_f, log_g, log_M):
    theta, accept = np.empty(0), np.empty(0, dtype=bool)
    while accept.sum() < size:
        more = propose(1000, rng)
        chance = np.exp(log_f(more) - log_g(more) - log_M)
        theta, accept = np.r_[theta, more], np.r_[accept, rng.random(1000) < chance]
    used = np.searchsorted(np.cumsum(accept), size) + 1
    return theta[:used][accept[:used]], used


def chance_of_count(draws, y):
    return np.exp(y * draws - np.exp(draws) - special.gammaln(y + 1)).mean()


def keep_chances(draws, y):
    return np.exp(-special.kl_div(y, np.exp(draws)))


def _planck(x, s):
    return x ** (s - 1) / (np.exp(x) - 1)  # overflows harmlessly, with a warning


def planck_bound(s, rate):
    x = np.geomspace(1e-6, 100, 50_000)
    return np.max(_planck(x, s) / stats.expon(scale=1 / rate).pdf(x))


def sample_under_curve(size, rng, propose, s, rate, M):
    g = stats.expon(scale=1 / rate)
    x = _accepted(size, rng, propose, lambda x: np.log(_planck(x, s) / M / g.pdf(x)))
    return np.array([x, rng.uniform(0, _planck(x, s))])


def planck_integral(size, rng, s, rate):
    x = stats.expon.ppf(rng.random(size)) / rate
    weights = _planck(x, s) / stats.expon.pdf(x, scale=1 / rate)
    return np.mean(weights), stats.sem(weights)


def tail_integral(size, rng, s, d):
    estimate = lh.mc_integrate(lambda x: _planck(x, s), stats.expon(d, 1.5), size, rng)
    return estimate.value, estimate.std_error
