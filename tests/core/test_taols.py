"""Transformed and augmented OLS."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from support import make_data

import cointsn_jax as cs
from cointsn_jax import study

Y, X = make_data()


@pytest.mark.parametrize("basis", ["fourier", "sine"])
def test_taols_is_ols_on_the_transformed_series(basis):
    r, j = np.arange(1, 100)[:, None] / 99, np.arange(1, 13)[None]
    functions = np.sin((j - 0.5) * np.pi * r)
    if basis == "fourier":
        functions = np.hstack([f(2 * np.pi * j[:, :6] * r) for f in (np.cos, np.sin)])
    Z = np.c_[X[1:], np.diff(X, axis=0), np.ones((99, int(basis == "sine")))]
    theirs = sm.OLS(functions.T @ Y[1:], functions.T @ Z).fit()
    fit = cs.taols(Y, X, K=12, basis=basis)
    assert_allclose(fit.conf_int(), theirs.conf_int()[:2], rtol=1e-8)
    test, F = (
        cs.wald_test(Y, X, 1, estimator="taols", K=12, basis=basis),
        theirs.f_test("x1=1, x2=1"),
    )
    assert_allclose([test.statistic, test.pvalue], [F.fvalue, F.pvalue], rtol=1e-8)
    assert_allclose(test.conf_int(), fit.conf_int())


def test_taols_holds_its_level_in_a_study():
    table = study.run({"T": 250, "rho": 0.3}, tests="taols", K=12, progress=False)
    assert abs(table["value"][0] - 0.05) < 4 * np.sqrt(0.05 * 0.95 / 1000)


def test_taols_has_one_scale_with_and_without_a_bootstrap():
    y, x = make_data(100)
    options = {"estimator": "taols", "K": 12}
    tabulated = cs.wald_test(y, x, 1, **options)
    drawn = cs.wald_test(y, x, 1, inference="bootstrap", n_boot=199, order=1, **options)
    assert drawn.statistic == pytest.approx(tabulated.statistic)
    # Half of the draws lie under the F law's median, within four standard errors.
    assert (
        abs((drawn.draws < tabulated._null.critical_value(0.5)).mean() - 0.5) < 4 * 0.5 / 199**0.5
    )
    with pytest.raises(ValueError, match=r"K=4 gives 4 averages.* Use at least 6"):
        cs.taols(y, x, K=4)
