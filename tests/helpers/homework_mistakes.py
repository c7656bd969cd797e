"""Wrong answers, each made by editing a model solution as a student might."""

from typing import NamedTuple

from homework_cells import model_answer, parts


class Mistake(NamedTuple):
    question: str
    edits: dict  # from a piece of the model solution to what replaces it
    loses: str  # the letters of the parts
    hint: str  # a pattern that the first hint must hold

    @property
    def spares(self):
        """The letters of the parts that it passes, hidden checks and all."""
        return set(parts(self.question)) - set(self.loses)

    def source(self):
        source = model_answer(self.question)
        for old, new in self.edits.items():
            assert old in source, f"the model solution no longer holds {old!r}"
            source = source.replace(old, new)
        return source


def body(*lines):
    """The edit that answers with these lines in place of the solution."""
    return {"### BEGIN SOLUTION": "\n    ".join(lines)}


TEST = "rng.random(size) <= f / (M * g)"
KEEP = f"sizes.extend(x[{TEST}])"
SIGN = "rng.choice([-1, 1], size) * "
LOG_TEST = "np.log(rng.random(size)) <= log_f - log_M - log_g"
PHOTON_TEST = "rng.random(size) * envelope <= fringes(w).pdf(x)"
POSTERIOR_TEST = "np.log(rng.random(size)) <= log_f(theta) - log_M - log_g(theta)"
PLAIN_F, PLAIN_ENVELOPE = "np.exp(log_f(theta))", "np.exp(log_M + log_g(theta))"
WEIGHTS = "weights = planck(x, s) / (rate * np.exp(-rate * x))"

MISTAKES = {
    "M guessed low": Mistake("hw1/q2", body("return 1.1"), "ab", "too small"),
    "M guessed high": Mistake("hw1/q2", body("return 100"), "ab", "valid, but"),
    "M 1% low": Mistake("hw1/q2", {"return ": "return 0.99 * "}, "ab", "too small"),
    "M without the rate": Mistake(
        "hw1/q2", {"(rate * special": "(special"}, "b", "times `rate`"
    ),
    "M from a local optimum": Mistake(
        "hw3/q3",
        body(
            "from scipy.optimize import minimize_scalar",
            "minus = lambda x: -fringes(w).pdf(x) / stats.logistic.pdf(x, 0, s)",
            "return -minimize_scalar(minus, bounds=(-10, 10)).fun",
        ),
        "ab",
        "lower peak of the ratio",
    ),
    "M as the maximum of f": Mistake(
        "hw3/q3",
        {" / stats.logistic.pdf(x, scale=s)": ""},
        "ab",
        "g is missing",
    ),
    "M at a peak outside the support": Mistake(
        "hw2/q2",
        {"max(d, (a - 1) / (1 - rate))": "(a - 1) / (1 - rate)"},
        "b",
        "below the cut-off",
    ),
    "M for log M": Mistake(
        "hw2/q2",
        {"return ": "return np.e ** (", "(peak - d)": "(peak - d))"},
        "ab",
        "This is M, where log M",
    ),
    "log of a zero total": Mistake("hw4/q2", {"total == 0": "False"}, "b", "` is 0"),
    "lighter-tailed proposal": Mistake(
        "hw4/q3", {"stats.t(4, ": "stats.norm("}, "ab", "lighter tails"
    ),
    "proposal too wide": Mistake(
        "hw4/q3", {"(high - low) / 2": "3"}, "ab", "at best it accepts.*too wide"
    ),
    "ratio inverted": Mistake(
        "hw1/q4", {"f / (M * g)": "M * g / f"}, "ab", "upside down"
    ),
    "f and g swapped": Mistake(
        "hw1/q4", {"f / (M * g)": "g / (M * f)"}, "ab", "upside down"
    ),
    "g missing": Mistake("hw1/q4", {"f / (M * g)": "f / M"}, "ab", "g is missing"),
    "g missing, on fringes": Mistake(
        "hw3/q4", {"M * stats.logistic.pdf(x, scale=s)": "M"}, "ab", "g is missing"
    ),
    "M left out": Mistake(
        "hw3/q4", {"= M * ": "= "}, "ab", "M is missing from the test"
    ),
    "log u against a plain ratio": Mistake(
        "hw1/q4",
        {"rng.random(size)": "np.log(rng.random(size))"},
        "ab",
        r"log\(u\), which is negative",
    ),
    "plain u against a log ratio": Mistake(
        "hw2/q5",
        {"np.log(rng.random(size))": "rng.random(size)"},
        "ab",
        "only if u is negative",
    ),
    "densities that underflow": Mistake(
        "hw2/q5",
        {LOG_TEST: "rng.random(size) <= np.exp(log_f) / np.exp(log_M + log_g)"},
        "b",
        "underflow",
    ),
    "all candidates returned": Mistake(
        "hw3/q4",
        {f"x[{PHOTON_TEST}]": "x"},
        "ab",
        "Every candidate is accepted",
    ),
    "zeros in rejected slots": Mistake(
        "hw1/q4", {KEEP: f"sizes.extend(np.where({TEST}, x, 0))"}, "ab", "exactly 0"
    ),
    "zeros outside the support": Mistake(
        "hw2/q5", {f"x[{LOG_TEST}]": f"x * ({LOG_TEST})"}, "ab", "exactly 0"
    ),
    "uniform returned": Mistake(
        "hw3/q4",
        {
            f"x[{PHOTON_TEST}]": "u[u * envelope <= fringes(w).pdf(x)]",
            "x = propose(size, rng)": "x, u = propose(size, rng), rng.random(size)",
        },
        "ab",
        "uniform numbers in place",
    ),
    "uniform returned, with a sign": Mistake(
        "hw1/q4",
        {KEEP: "u = rng.random(size); sizes.extend(u[u <= f / (M * g)])"},
        "ab",
        "uniform numbers in place",
    ),
    "uniform returned as the height": Mistake(
        "hw5/q3",
        {"y[under]": "(y / (M * rate * np.exp(-rate * x)))[under]"},
        "b",
        "the height drawn for its x",
    ),
    "one uniform for acceptance and sign": Mistake(
        "hw1/q4",
        {
            KEEP: "u = rng.random(size); "
            "sizes.extend(np.where(u < 0.5, -x, x)[u <= f / (M * g)])",
            SIGN: "",
        },
        "b",
        "sign needs a new random number",
    ),
    "sign forgotten": Mistake("hw1/q4", {SIGN: ""}, "b", "the same sign"),
    "one sign for all": Mistake(
        "hw1/q4", {SIGN: "rng.choice([-1, 1]) * "}, "b", "sign"
    ),
    "rate as scale, in draws": Mistake(
        "hw1/q3", {"scale=1 / rate": "scale=rate"}, "a", "rate as the scale"
    ),
    "rate as scale, in a proposal": Mistake(
        "hw2/q4", {"scale=1 / rate": "scale=rate"}, "a", "rate as the scale"
    ),
    "rate as scale, in a quantile": Mistake(
        "hw3/q2", {"return s * ": "return 1 / s * "}, "a", "divided by `s \\*\\* 2`"
    ),
    "rate as scale, in an integral": Mistake(
        "hw5/q4", {"(1 / rate, size)": "(rate, size)"}, "ab", "rate as the scale"
    ),
    "fewer than size draws": Mistake(
        "hw3/q4", {"while len(draws) < size": "if True"}, "ab", "Go on until `size`"
    ),
    "more than size draws": Mistake(
        "hw3/q4", {"draws[:size]": "draws"}, "ab", "only the first `size`"
    ),
    "draws sorted": Mistake(
        "hw3/q4", {"np.array(draws": "np.sort(draws"}, "ab", "sorted.*not independent"
    ),
    "rng ignored for np.random": Mistake(
        "hw3/q4", {"rng.random": "np.random.random"}, "ab", "do not come from `rng`"
    ),
    "rng ignored for a new one": Mistake(
        "hw3/q4",
        {"draws = []": "draws, rng = [], np.random.default_rng()"},
        "ab",
        "do not come from `rng`",
    ),
    "rng ignored in an integral": Mistake(
        "hw5/q4",
        {"rng.exponential": "np.random.exponential"},
        "ab",
        "do not come from `rng`",
    ),
    "rng reseeded in the loop": Mistake(
        "hw3/q4",
        {"x = propose": "rng = np.random.default_rng(1); x = propose"},
        "ab",
        "no number from the `rng`",
    ),
    "rng reseeded in the loop, from itself": Mistake(
        "hw3/q4",
        {
            "draws = []": "draws, seed = [], rng.integers(10**9)",
            "x = propose": "rng = np.random.default_rng(seed); x = propose",
        },
        "ab",
        "set no seed",
    ),
    "acceptance as 1 / M": Mistake(
        "hw2/q3", {"area / M": "1 / M"}, "a", "only if the target has area 1"
    ),
    "acceptance as M / Z": Mistake(
        "hw2/q3", {"area / M": "M / area"}, "a", "1 divided by"
    ),
    "acceptance as M": Mistake(
        "hw1/q3", {"return 1 / M": "return M"}, "b", "1 divided by"
    ),
    "loop that keeps nothing": Mistake(
        "hw3/q4", {"draws.extend": "np.array"}, "ab", "may never end"
    ),
    "loop that does nothing": Mistake(
        "hw1/q4", body("while True:", "    pass"), "ab", "may never end"
    ),
    "whole last batch counted": Mistake(
        "hw4/q4",
        {" if len(draws) < size else places[-1] + 1": ""},
        "b",
        "after the last accepted",
    ),
    **{
        f"count off by {by}": Mistake(
            "hw4/q4",
            {"(draws), n_candidates": f"(draws), n_candidates + {by}"},
            "b",
            f"the last draw was candidate number .*{hint}",
        )
        for by, hint in [(-1, "start at 0"), (1, "one too many"), (4, "")]
    },
    "rejections at the end of each batch not counted": Mistake(
        "hw4/q4",
        {"size if len(draws) < size else ": ""},
        "b",
        "end of each earlier batch",
    ),
    "draws without their count": Mistake(
        "hw4/q4", {"(draws), n_candidates": "(draws)"}, "ab", "Expected a pair"
    ),
    "posterior that overflows, so that nothing passes": Mistake(
        "hw4/q4",
        {POSTERIOR_TEST: f"rng.random(size) <= {PLAIN_F} / {PLAIN_ENVELOPE}"},
        "a",
        r"counts = \[31, 24.*overflow(?!.*underflow)",
    ),
    "posterior that overflows, so that everything passes": Mistake(
        "hw4/q4",
        {POSTERIOR_TEST: f"rng.random(size) * {PLAIN_ENVELOPE} <= {PLAIN_F}"},
        "a",
        "Every candidate is accepted.*There was an overflow",
    ),
    "densities that underflow, so that everything passes": Mistake(
        "hw2/q5",
        {LOG_TEST: "rng.random(size) * np.exp(log_M + log_g) <= np.exp(log_f)"},
        "b",
        "d = 980.*There was an underflow",
    ),
    "y log y at a count of 0": Mistake(
        "hw4/q5", {"special.xlogy(y, y)": "y * np.log(y)"}, "b", r", 0\)`.*`y` is 0"
    ),
    "a large count that overflows": Mistake(
        "hw4/q5",
        {"draws - np.exp(draws) - log_M": "draws) / np.exp(np.exp(draws) + log_M"},
        "b",
        r", 500\)`.*overflow",
    ),
    "proposal that leaves out the prior": Mistake(
        "hw4/q3",
        body("return stats.t(3, np.log(np.mean(counts)), np.sum(counts) ** -0.5)"),
        "b",
        r"its `loc` will not",
    ),
    "g without its rate": Mistake(
        "hw1/q4",
        {"g = rate * ": "g = "},
        "ab",
        "rate = 1.9.*density divided by `rate`",
    ),
    "g without its shift": Mistake(
        "hw2/q5", {"rate * (x - d)": "rate * x"}, "ab", "d = 2.5"
    ),
    "standard deviations added": Mistake(
        "hw1/q3", {"np.sqrt(size * M": "size * np.sqrt(M"}, "b", "Variances add"
    ),
    "area from 0": Mistake(
        "hw2/q3", {"density, low, high)": "density, 0, high)"}, "a", "not from `low`"
    ),
    "piece left open at the end of the grid": Mistake(
        "hw3/q5",
        {"heights >= cut, 0]": "heights >= cut]", ", strict=True": ""},
        "a",
        r"beta\(2, 1,",
    ),
    "grid that starts too far from 0": Mistake(
        "hw5/q2",
        body(
            "x = np.linspace(0.01, 100, 10_000)",
            "return 1.001 * np.max(planck(x, s) / (rate * np.exp(-rate * x)))",
        ),
        "b",
        "rate = 0.1. .*near x = 0",
    ),
    "gaps bridged": Mistake(
        "hw3/q5",
        {"zip(x[starts], x[ends], strict=True)": "[(x[starts[0]], x[ends[-1]])]"},
        "b",
        "bridges the gaps",
    ),
    "quantile interval for HPD": Mistake(
        "hw3/q5",
        body(
            "cdf = np.cumsum(heights) / heights.sum()",
            "return [np.interp([(1 - prob) / 2, (1 + prob) / 2], cdf, x)]",
        ),
        "ab",
        "quantile interval",
    ),
    "heights taken as normalised": Mistake(
        "hw3/q5",
        {" / ranked.sum(), prob": "[:-1] * (x[1] - x[0]), prob"},
        "ab",
        "The region holds",
    ),
    "bound from the draws": Mistake(
        "hw4/q5",
        {"special.xlogy(y, y) - y": "np.max(y * draws - np.exp(draws))"},
        "b",
        "every theta",
    ),
    "weights without g": Mistake(
        "hw5/q4", {WEIGHTS: "weights = planck(x, s)"}, "ab", "the integrand alone"
    ),
    "sd for standard error": Mistake(
        "hw5/q4", {" / np.sqrt(size)": ""}, "b", "square root"
    ),
    "wasteful proposal": Mistake(
        "hw5/q5", {"1 / (1 - (s - 1) / d)": "12"}, "a", "at most .* is asked for"
    ),
    "M 15% low in the test": Mistake(
        "hw1/q4",
        {"(M * g)": "(0.85 * M * g)"},
        "ab",
        "M = 1.5, and M must be at least 1.765",
    ),
    "a grid of positive x": Mistake(
        "hw3/q3", {"(-10, 10, 2": "(0, 10, 2"}, "ab", "does not reach the peak at x = -"
    ),
    "the advised grid and margin, for positive x": Mistake(
        "hw3/q3",
        {"(-10, 10, 200_001)": "(0, 5, 2_001)", "(1 + 1e-5)": "1.001"},
        "ab",
        "does not reach the peak at x = -",
    ),
    "a quantile of the heights": Mistake(
        "hw3/q5",
        {"steps = np.diff": "cut = np.quantile(heights, 1 - prob); steps = np.diff"},
        "ab",
        "counts every point equally",
    ),
    "log g left out": Mistake("hw4/q4", {" - log_g(theta)": ""}, "ab", "g is missing"),
    "a grid that starts at 0": Mistake(
        "hw5/q2",
        body(
            "x = np.linspace(0, 100, 10_000)",
            "return np.max(planck(x, s) / (rate * np.exp(-rate * x)))",
        ),
        "b",
        "does not reach the peak at x = 0",
    ),
    "a range cut short": Mistake(
        "hw5/q5",
        {"expon(d, 1 / (1 - (s - 1) / d))": "uniform(d, 4.5)"},
        "a",
        r"from 18\.5 to 23.*leaves out 2\.3%",
    ),
    **{
        f"a scale of {scale}": Mistake(
            "hw5/q5", {"1 / (1 - (s - 1) / d)": scale}, "a", "infinite variance"
        )
        for scale in ("1 / d", "1 / 2")
    },
    "the whole Estimate": Mistake(
        "hw5/q5",
        body("return lh.mc_integrate(spectrum(s).pdf, stats.expon(d), size, rng)"),
        "a",
        "`.value` and `.std_error`",
    ),
    "ready-made: SciPy's rvs": Mistake(
        "hw1/q4",
        body("return stats.gennorm.rvs(p, size=size, random_state=rng)"),
        "ab",
        "never calls `propose`",
    ),
    "ready-made: NumPy's, after a show of rejecting": Mistake(
        "hw1/q4",
        {"np.array(sizes[:size])": "rng.gamma(1 / p, size=size) ** (1 / p)"},
        "ab",
        "ready-made",
    ),
    "ready-made: rng.normal": Mistake(
        "hw1/q4", body("return rng.normal(size=size)"), "ab", "must be a candidate"
    ),
    "ready-made: inversion": Mistake(
        "hw2/q5",
        body("return stats.gamma.isf(rng.random(size) * stats.gamma.sf(d, a), a)"),
        "ab",
        "never calls `propose`",
    ),
    "ready-made: rejection_sample": Mistake(
        "hw3/q4",
        body(
            "from labhelpers import rejection_sample as mine",
            "return mine(fringes(w), stats.logistic(0, s), size, M=M, rng=rng).samples",
        ),
        "ab",
        "calls rejection_sample",
    ),
    "ready-made: points under the curve": Mistake(
        "hw5/q3",
        body(
            "x = rng.gamma(s, size=size) / rng.zipf(s, size)",
            "return x, rng.random(size) * planck(x, s)",
        ),
        "ab",
        "never calls `propose`",
    ),
    "ready-made: find_envelope": Mistake(
        "hw3/q3",
        body("return lh.find_envelope(fringes(w), stats.logistic(0, s)).M"),
        "ab",
        "calls find_envelope",
    ),
    "ready-made: ppf": Mistake(
        "hw3/q2", body("return stats.logistic(0, s).ppf(u)"), "a", "calls ppf"
    ),
    "ready-made: mc_integrate": Mistake(
        "hw5/q4",
        body("lh.mc_integrate(spectrum(s).pdf, stats.expon(), size, rng)"),
        "ab",
        "calls mc_integrate",
    ),
}
