"""The statistics of no cointegration and their laws, against arch, statsmodels and R."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import coint
from support import TESTS, fast_jit, jit, make_data, read_data

import cointsn_jax as cs
from cointsn_jax import core

REFERENCE = pd.read_csv(TESTS / "reference/no_cointegration.csv")


def walks(n, T, k, drift=0.0):
    series = (np.random.default_rng(T + k).normal(size=(n, T, k)) + drift).cumsum(1)
    return series[..., 0], series[..., 1:]


@pytest.mark.parametrize("row", list(REFERENCE.itertuples()), ids=lambda row: str(row.Index))
def test_statistics_match_arch(row):
    data = read_data(row.data).select_dtypes(float)
    if row.data.startswith("hamilton"):
        data = 100 * np.log(data)
    own = {"lags": int(row.lags)} if row.test == "engle_granger" else {"bandwidth": row.bartlett_b}
    result = cs.cointegration_test(
        data.iloc[:, 0], data.iloc[:, 1:], method=row.test, trend=row.trend, drift=False, **own
    )
    assert result.statistic == pytest.approx(row.statistic, rel=1e-8)
    assert result.pvalue == pytest.approx(row.pvalue, abs=0.02)


def test_the_variance_ratio_and_its_law_match_egcm():
    table = pd.read_csv(TESTS / "reference/egcm_variance_ratio_m1.csv", index_col=0).loc[0.01:0.99]
    for T in (50, 250):
        (y,), (x,) = walks(1, T, 2)
        result = cs.cointegration_test(y, x, drift=False)
        u = y - np.polyval(np.polyfit(x[:, 0], y, 1), x[:, 0])
        assert result.statistic == pytest.approx((u.cumsum() ** 2).sum() / (T**2 * (u**2).sum()))
        for p, quantile in table[f"T{T}"].items():
            # Their quantile is from 40,000 draws, and ours from 200,000.
            margin = 4 * np.sqrt(p * (1 - p) * (1 / 40_000 + 1 / 200_000))
            low, high = (result._null.critical_value(p + step) for step in (-margin, margin))
            assert low < quantile < high, (T, p)


@pytest.mark.parametrize(("trend", "m", "lags"), [("c", 1, 2), ("ct", 3, "aic")])
def test_engle_granger_agrees_with_statsmodels(trend, m, lags):
    ys, xs = walks(60, 250, m + 1)
    options = {"method": "engle_granger", "trend": trend, "lags": lags, "drift": False}
    ours = jit(jax.vmap(lambda y, x: core.cointegration_test(y, x, **options)))(ys, xs)
    theirs = {"autolag": "aic"} if lags == "aic" else {"autolag": None, "maxlag": lags}
    statistics, pvalues = np.array(
        [coint(y, x, trend, **theirs)[:2] for y, x in zip(ys, xs, strict=True)]
    ).T
    assert_allclose(ours.statistic, statistics, rtol=1e-8)
    assert_allclose(ours.pvalue, pvalues, atol=0.02)


@pytest.mark.parametrize("method", ["variance_ratio", "engle_granger", "phillips_ouliaris"])
@pytest.mark.parametrize("m", [1, 4])
@pytest.mark.slow
def test_the_size_on_short_walks_with_and_without_drift(method, m):
    n, test = (
        30_000,
        fast_jit(jax.vmap(lambda y, x: core.cointegration_test(y, x, method=method).reject)),
    )
    none, weak, strong = (np.asarray(test(*walks(n, 75, m + 1, d))).mean() for d in (0, 1, 10))
    assert 0.04 < min(none, strong) <= max(none, weak, strong) < 0.06
    # Between its two laws the variance ratio is conservative.
    assert weak > (0.025 if method == "variance_ratio" else 0.04)


def test_a_rejection_is_evidence_of_cointegration():
    result = cs.cointegration_test(*make_data(200))
    assert (result.reject, result.statistic < result.critical_value) == (True, True)
    assert "y is not cointegrated with x1, x2" in result.summary()
    with pytest.warns(UserWarning, match="lags=3: ignored by method='variance_ratio'"):
        cs.cointegration_test(*make_data(200), lags=3)
    negative = cs.cointegration_test(*make_data(200), method="engle_granger")
    low, high = negative.plot().axes[0].get_xlim()
    assert low < negative.statistic < negative.critical_value < high
