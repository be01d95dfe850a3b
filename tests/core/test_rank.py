"""Johansen's rank tests."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.vector_ar.vecm import coint_johansen
from support import KEY, random_signs, read_data

import cointsn_jax as cs

pytestmark = pytest.mark.filterwarnings("ignore:The sample is short")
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


@pytest.mark.parametrize(
    ("drift", "vector", "loadings", "statistics"),
    [  # R's urca 1.3-4: ca.jo and alrtest, with the constant inside the relation and outside it
        (
            False,
            [1, -0.969116402, 5.402771873, -4.140325466],
            [-0.299784297, 0.026943026, 0.003921355, 0.020000889],
            [14.132813790, 0.179555296, 0.030733016, 1.480610126],
        ),
        (
            True,
            [1, -0.975654895, 5.408587668, -4.162443413],
            [-0.281469478, 0.037469433, -0.003902151, 0.019960404],
            [12.104966989, 0.316482001, 0.029344034, 1.315117914],
        ),
    ],
)
def test_vectors_loadings_and_weak_exogeneity_match_urca(drift, vector, loadings, statistics):
    result = cs.rank_test(DANISH, order=2, drift=drift)
    assert_allclose(result.vectors(1)[1][:4], vector, atol=1e-8)
    assert_allclose(result.loadings(1)[1], loadings, atol=1e-8)
    assert_allclose(result.weak_exogeneity(1)["statistic"], statistics, atol=1e-7)
    assert_allclose(result.weak_exogeneity(1)["pvalue"], stats.chi2(1).sf(statistics), atol=1e-7)
    assert ("weak exogeneity" in result.summary()) == (result.rank > 0)


def test_many_series_in_a_short_sample_get_a_warning_and_a_correction():
    walks = np.random.default_rng(0).normal(size=(40, 5)).cumsum(0)
    with pytest.warns(UserWarning, match="inference='bootstrap'"):
        plain = cs.rank_test(walks, order=2)
    corrected = cs.rank_test(walks, order=2, correction="reinsel_ahn")
    assert_allclose(corrected.trace, plain.trace * (38 - 5 * 2) / 38)


def test_a_full_rank_gets_a_note():
    result = cs.rank_test(np.random.default_rng(1).normal(size=(200, 2)), order=1)
    assert result.rank == 2
    assert any("stationary" in note for note in result.notes)
