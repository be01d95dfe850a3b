"""The error-correction regression."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from support import make_data

import cointsn_jax as cs

FISHER = cs.load_fisher()
RATE, INFLATION = FISHER["interest"], FISHER["inflation"]


def test_error_correction_matches_statsmodels():
    fit = cs.ols(RATE, INFLATION)
    found, changes = fit.error_correction(lags=2), FISHER.diff()
    columns = [pd.Series(fit.resid, FISHER.index).shift(), changes["inflation"]]
    Z = sm.add_constant(pd.concat([*columns, changes.shift(), changes.shift(2)], axis=1).to_numpy())
    theirs = sm.OLS(changes["interest"].to_numpy(), Z, missing="drop").fit()
    assert_allclose([found.params, found.bse], [theirs.params, theirs.bse], rtol=1e-8)
    assert found.half_life == pytest.approx(np.log(0.5) / np.log1p(theirs.params[1]))
    with pytest.raises(ValueError, match="one relation of y and x"):
        cs.variance_ratio_test(RATE).error_correction()


@pytest.mark.parametrize("trend", ["ctt", "cttt"])
def test_error_correction_has_the_changes_of_a_curved_trend(trend):
    y, x = make_data(120, m=1)
    t = np.arange(1.0, 121)
    y = y + t**2 / 50
    fit = cs.ols(y, x, trend=trend)
    powers = t[:, None] ** np.arange(2, len(trend))[None]
    columns = [np.ones(119), fit.resid[:-1], np.diff(x, axis=0), np.diff(powers, axis=0)]
    expected = np.linalg.lstsq(np.column_stack(columns), np.diff(y))[0]
    assert_allclose(fit.error_correction(lags=0).params, expected, rtol=1e-6)
