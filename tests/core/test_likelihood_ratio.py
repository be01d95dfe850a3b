"""The likelihood-ratio test and its bootstrap."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from support import KEY, jit, make_data, resampling_indices

import cointsn_jax as cs
from cointsn_jax.core.numerics._lanes import dominant_eigenvalue


@pytest.mark.parametrize(("order", "max_order"), [(1, None), ("aic", 6)])
def test_lr_bootstrap_rebuilds_the_series_under_the_null(order, max_order):
    y, x = make_data(150)
    y, x = y + 300, x + 100
    options = {"inference": "bootstrap", "order": order, "max_order": max_order, "n_boot": 19}
    test = cs.lr_test(y, x, "x1 + x2 = 2", seed=7, **options)
    X, H, q = np.column_stack([y, x]), linalg.null_space([[2, 1, 1, 0]]), test.order
    samples = [
        literal.vecm_sample(X, q, H, i) for i in resampling_indices(KEY, 19, 150 - q, 150 - q)
    ]
    assert_allclose(test.statistic, literal.likelihood_ratio(X, q, H), rtol=1e-6)
    assert_allclose(test.draws, [literal.likelihood_ratio(s, q, H) for s in samples], atol=1e-6)
    assert test.explosive is False


@pytest.mark.parametrize("gap", [0, 1e-13, 1e-7, 1e-2, 0.5])
def test_the_draws_eigenvalue_is_exact_however_close_the_next_one_is(gap):
    vectors = np.random.default_rng(0).normal(size=(20, 4, 4)) + 4 * np.eye(4)
    matrices = vectors @ np.diag([0.6, 0.6 * (1 - gap), 0.1, 0]) @ np.linalg.inv(vectors)
    assert_allclose(jit(dominant_eigenvalue)(np.moveaxis(matrices, 0, -1)), 0.6, rtol=1e-12)


def test_an_explosive_restricted_fit_is_reported():
    y, x = make_data(150)
    with pytest.warns(UserWarning, match="explosive"):
        test = cs.lr_test(
            y + 1.04 ** np.arange(150), x, "x1 + x2 = 2", inference="bootstrap", order=1, n_boot=19
        )
    assert test.explosive
    assert "explosive" in test.summary()
