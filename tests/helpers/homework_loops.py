"""Right answers as a beginner writes them: loops, lists, `math` and plain searches."""

import math

import numpy as np
from scipy import integrate, optimize, stats


def power_bound(p, rate):
    def minus_ratio(x):
        return -math.exp(rate * x - x**p) / rate / math.gamma(1 + 1 / p)

    return -optimize.minimize_scalar(minus_ratio, bounds=(0, 1.3 + (rate / p) ** 6)).fun


def draw_candidates(size, rng, rate):
    return [-math.log(1 - rng.random()) / rate for _ in range(size)]


def sampling_cost(size, M):
    chance = 1 / M
    return [chance, size / chance, math.sqrt(size * (1 - chance)) / chance]


def sample_errors(size, rng, propose, p, rate, M):
    draws = []
    while len(draws) < size:
        x = propose(1, rng)[0]
        f = math.exp(-(x**p)) / math.gamma(1 + 1 / p)
        if rng.uniform() < f / (M * stats.expon.pdf(x, scale=1 / rate)):
            draws.append(x if rng.uniform() < 0.5 else -x)
    return draws


def tail_log_bound(a, d, rate):
    x = (a - 1) / (1 - rate)
    if x < d:
        return (a - 1) * math.log(d) - d - math.log(rate)
    return (a - 1) * (math.log(x) - 1) - rate * d - math.log(rate)


def acceptance_rate(density, low, high, M):
    return integrate.quad(lambda x: density(x) / M, low, high)[0]


def best_proposal(a, d):
    rate = optimize.minimize_scalar(
        lambda rate: tail_log_bound(a, d, rate), bounds=(0.01, 0.9999)
    ).x
    return stats.expon(d, 1 / rate)


def sample_claims(size, rng, propose, a, d, rate, log_M):
    draws = np.zeros(size)
    for i in range(size):
        while True:
            (x,) = propose(1, rng)
            log_ratio = (a - 1) * math.log(x) - x + rate * (x - d) - math.log(rate)
            if rng.random() < math.exp(log_ratio - log_M):
                draws[i] = x
                break
    return draws


def logistic_quantile(u, s):
    return -s * math.log(1 / u - 1)


def _fringe_ratio(x, w, s):
    q = math.exp(-x / s) / (s * (1 + math.exp(-x / s)) ** 2)
    return math.exp(-x * x / 2) * math.sin(w * x + 1) ** 2 / q


def fringe_bound(w, s):
    best = 0
    for j in range(-40, 40):  # each fringe lies between two zeros of the sine
        ends = ((j * math.pi - 1) / w, ((j + 1) * math.pi - 1) / w)
        found = optimize.minimize_scalar(lambda x: -_fringe_ratio(x, w, s), bounds=ends)
        best = max(best, -found.fun)
    return best


def sample_photons(size, rng, propose, w, s, M):
    draws = []
    while len(draws) < size:
        for x in propose(50, rng):
            if M * rng.random() < _fringe_ratio(x, w, s):
                draws.append(float(x))
    return draws[-size:]


def hpd_region(x, heights, prob):
    total, needed, kept = 0, prob * sum(heights), []
    for i in sorted(range(len(x)), key=lambda i: -heights[i]):
        if total < needed:
            total += heights[i]
            kept.append(i)
    pieces, previous = [], -2
    for i in sorted(kept):
        if i > previous + 1:
            pieces.append([x[i], x[i]])
        pieces[-1][1], previous = x[i], i
    return pieces


def prior_log_bound(counts):
    total, n = int(sum(counts)), len(counts)
    return total * (math.log(total / n) - 1) if total else 0


def good_proposal(counts):
    total, n = int(sum(counts)), len(counts)
    mode = optimize.brentq(
        lambda t: total - n * math.exp(t) - 2 * t / (1 + t * t), -20, 20
    )
    return stats.t(df=4, loc=mode, scale=total**-0.5)


def sample_posterior(size, rng, propose, log_f, log_g, log_M):
    draws, count = [], 0
    while len(draws) < size:
        thetas = propose(100, rng)
        log_ratios = log_f(thetas) - log_g(thetas) - log_M
        for theta, log_ratio in zip(thetas, log_ratios, strict=True):
            if len(draws) < size:
                count += 1
                if -rng.exponential() < log_ratio:
                    draws.append(theta)
    return draws, count


def _log_poisson(y, theta):
    return y * theta - math.exp(theta) - math.lgamma(y + 1)


def chance_of_count(draws, y):
    return sum(math.exp(_log_poisson(y, theta)) for theta in draws) / len(draws)


def keep_chances(draws, y):
    top = _log_poisson(y, math.log(y)) if y else 0
    return [math.exp(_log_poisson(y, theta) - top) for theta in draws]


def _planck_ratio(x, s, rate):
    return x ** (s - 1) / math.expm1(x) / (rate * math.exp(-rate * x))


def planck_bound(s, rate):
    return 1.001 * max(_planck_ratio(1e-9 + i / 50, s, rate) for i in range(5000))


def sample_under_curve(size, rng, propose, s, rate, M):
    points = []
    while len(points) < size:
        x = propose(1, rng)  # left as an array of one
        y = rng.random() * M * rate * np.exp(-rate * x)
        if y < x ** (s - 1) / (np.exp(x) - 1):
            points.append((x, y))
    return [x for x, _ in points], [y for _, y in points]


def _mean_and_error(weights):
    mean = sum(weights) / len(weights)
    return mean, math.sqrt(sum((w - mean) ** 2 for w in weights)) / len(weights)


def planck_integral(size, rng, s, rate):
    points = draw_candidates(size, rng, rate)
    return _mean_and_error([_planck_ratio(x, s, rate) for x in points])


def tail_integral(size, rng, s, d):
    points = [d + rng.exponential() for _ in range(size)]
    return _mean_and_error([_planck_ratio(x, s, 1) * math.exp(-d) for x in points])
