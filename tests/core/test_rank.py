"""Johansen's rank tests."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.vector_ar.vecm import coint_johansen
from support import KEY, random_signs, read_data

import cointsn_jax as cs

DANISH = read_data("danish.csv")[["lrm", "lry", "ibo", "ide"]]


def test_rank_statistics_match_urca_and_pvalues_gretl():
    seasons = np.eye(4)[np.arange(55) % 4, :3] - 0.25
    test = cs.rank_test(DANISH, order=2, deterministic=seasons)
    assert_allclose(test.trace, [49.144365, 19.056914, 8.694964, 2.352233], atol=1e-6)
    assert_allclose(test.max_eigenvalue, [30.087451, 10.361950, 6.342730, 2.352233], atol=1e-6)
    # Four standard errors of a probability from 30,000 draws.
    assert_allclose(test.trace_pvalue, [0.1284, 0.7812, 0.7645, 0.7088], atol=0.012)
    assert (test.rank, cs.rank_test(DANISH, order=2, deterministic=seasons, alpha=0.2).rank) == (
        0,
        1,
    )


def test_with_a_free_constant_they_match_statsmodels():
    test, theirs = cs.rank_test(DANISH, order=2, drift=True), coint_johansen(DANISH, 0, 1)
    assert_allclose([test.trace, test.max_eigenvalue], [theirs.lr1, theirs.lr2], rtol=1e-7)
    assert test.trace_pvalue[-1] == pytest.approx(stats.chi2.sf(test.trace[-1], 1), abs=0.012)


def test_the_rank_bootstrap_rebuilds_the_series_at_each_rank():
    series, signs = DANISH.to_numpy(), random_signs(KEY, 99, 55)
    test = cs.rank_test(DANISH, order=2, inference="bootstrap", n_boot=99, seed=7)
    for rank in range(4):
        samples = [literal.rank_sample(series, rank, row) for row in signs]
        draws = np.array([literal.reduced_rank(sample, 0).traces[rank] for sample in samples])
        assert test.trace_pvalue[rank] == (1 + (draws >= test.trace[rank]).sum()) / 100
