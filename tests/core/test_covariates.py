"""Stationary covariates: their coefficients converge, and their level changes nothing."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import make_data

import cointsn_jax as cs

pytestmark = pytest.mark.filterwarnings("ignore:x starts far")


@pytest.mark.parametrize("function", [cs.imols, cs.taols, cs.fmols, cs.dols, cs.ccr])
def test_the_coefficient_converges(function):
    T = 4000
    for seed in range(4):
        u, v, z = np.random.default_rng(seed).normal(size=(3, T))
        x = v.cumsum()
        fit = function(1 + x + z + u, x, stationary=z)
        assert abs(fit.params[1] - 1) < 4 / np.sqrt(T)  # four standard errors of least squares
        assert abs(fit.resid.std() - 1) < 4 / np.sqrt(2 * T)


def test_the_slopes_test_is_that_with_a_deterministic_column():
    y, x = make_data(100)
    z = np.random.default_rng(1).normal(size=100)
    covariate, column = (
        cs.sn_test(y + z, x, 1, n_boot=39, **{name: z}) for name in ("stationary", "deterministic")
    )
    assert_allclose([covariate.statistic, *covariate.draws], [column.statistic, *column.draws])
    second_stage = np.linalg.lstsq(np.column_stack([np.ones(100), z]), y + z - x @ covariate.beta)[
        0
    ]
    assert_allclose(covariate.params[:2], second_stage)


@pytest.mark.parametrize("name", ["stationary", "deterministic"])
def test_a_columns_level_does_not_move_the_restricted_draws(name):
    y, x = make_data(100, rho=1.1)
    z = np.random.default_rng(1).normal(size=100)
    low, high = (
        cs.sn_test(y, x, 1, inference="restricted", n_boot=39, **{name: z + c}) for c in (0, 50)
    )
    assert_allclose(low.draws, high.draws, rtol=1e-6)


def test_a_covariate_with_a_regressors_name_is_refused():
    y, x = make_data(100, m=1)
    series = pd.Series(x[:, 0], name="rate"), pd.Series(np.cos(np.arange(100)), name="rate")
    with pytest.raises(ValueError, match="stationary and x both have a column named 'rate'"):
        cs.sn_test(y, series[0], 1, stationary=series[1])
