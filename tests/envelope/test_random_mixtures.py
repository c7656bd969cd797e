"""Random mixtures at random locations and scales: envelopes cover, and draws fit."""

import numpy as np
import pytest
from distribution_asserts import assert_follows
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import labhelpers as lh

quick = settings(max_examples=20, derandomize=True, database=None, deadline=None)
components = st.lists(
    st.tuples(st.floats(0.05, 1), st.floats(-5, 5), st.floats(-3, 0)),
    min_size=1,
    max_size=5,
)


@st.composite
def mixtures(draw):
    """Return a target, its CDF, points on all its modes, and a proposal."""
    scale = 10 ** draw(st.floats(-6, 6))
    shift = scale * draw(st.sampled_from([0, 3, -40, 1e3, -1e5]))
    weights, means, log_sds = np.array(draw(components)).T
    parts = stats.norm(shift + scale * means, scale * 10**log_sds)
    weights = weights / weights.sum()

    def logpdf(x):
        return special.logsumexp(parts.logpdf(x[:, None]) + np.log(weights), axis=1)

    def cdf(x):
        return parts.cdf(x[:, None]) @ weights

    points = parts.mean() + parts.std() * np.linspace(-4, 4, 4001)[:, None]
    return lh.Target(logpdf=logpdf), cdf, points.ravel(), stats.t(2, shift, 3 * scale)


@quick
@given(mixtures())
def test_the_envelope_covers_and_is_tight(mixture):
    target, _, x, proposal = mixture
    envelope = lh.find_envelope(target, proposal)
    highest = np.max(target.logpdf(x) - proposal.logpdf(x))
    assert 0 <= envelope.log_M - highest < 1e-5
    assert abs(envelope.log_acceptance_rate + envelope.log_M) < 1e-6


@pytest.mark.slow
@quick
@given(mixtures())
def test_draws_fit_the_cdf(mixture):
    target, cdf, _, proposal = mixture
    automatic = lh.rejection_sample(target, lh.auto_envelope(target), 20_000, rng=0)
    assert_follows(automatic.samples, cdf)
    assert_follows(lh.rejection_sample(target, proposal, 200, rng=0).samples, cdf)
