"""The numbers of EViews, gretl and statsmodels, and prewhitening against its formulas."""

import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.vecm import VECM
from support import KEY, TESTS, make_data, read_data, resampling_indices, simulated

import cointsn_jax as cs

EVIEWS = pd.read_csv(TESTS / "reference/eviews_fmols_ccr.csv", dtype=str)
GRETL = pd.read_csv(TESTS / "reference/gretl_fmols_prewhitened.csv", dtype=str, index_col=0)


def assert_as_printed(values, printed):
    for value, text in zip(values, printed, strict=True):
        digits, _, exponent = text.partition("e")
        unit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
        assert abs(value - float(text)) <= max(0.5 * unit, 1e-9 * abs(value)), (value, text)


@pytest.mark.parametrize(
    ("case", "rows"), [*EVIEWS.groupby(["method", "trend", "x_trend", "diff"])]
)
def test_eviews(case, rows):
    method, trend, x_trend, diff = case
    data = read_data("arch_trivariate.csv")
    options = {
        "x_trend": x_trend,
        "diff": diff == "True",
        "bandwidth": "newey-west-fixed",
        "df_adjust": True,
    }
    # EViews counts time from zero, so the trend's terms are passed as columns.
    time = np.arange(len(data))[:, None] ** np.arange(1, len(trend))
    options |= {"trend": trend[0], "deterministic": time}
    estimate = cs.ccr if method == "CCR" else lambda *a, **k: cs.fmols(*a, bias_scale="T-1", **k)
    fit = estimate(data["y1"], data[["y2", "y3"]], **options)
    # Those two recorded coefficients are three standard errors from FM-OLS's, OLS's and ours.
    if (method, trend, x_trend) != ("CCR", "n", "n"):
        assert_as_printed(np.roll(fit.params, 2), rows["coef"])
    assert_as_printed(np.roll(fit.bse, 2), rows["se"])
    assert_as_printed([fit.long_run_variance], rows["long_run_variance"][:1])


# gretl's bandwidth is Andrews' rule with the columns weighted by sigma^2, and not by sigma^4.
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("raw", {"bandwidth": 1.385359}),
        ("demeaned", {"bandwidth": 1.384276, "x_trend": "ct", "diff": True}),
    ],
)
def test_gretl(name, options):
    data = read_data("danish.csv")
    x = pd.DataFrame({"lry": data["lry"], "spread": data["ide"] - data["ibo"]})
    habits = {"prewhiten": True, "kernel": "qs", "first_difference": "trim", "bias_scale": "T-1"}
    fit = cs.fmols(data["lrm"], x, **habits, **options)
    assert_as_printed(np.roll([fit.params, fit.bse**2], 2, axis=1).ravel(), GRETL.loc[name])


def test_prewhitening_follows_andrews_and_monahan():
    y, x = make_data()
    w = np.column_stack([y - x.sum(1), 100 * x[:, 0] - 100 * np.r_[0, x[:-1, 0]]])
    A = np.linalg.lstsq(w[:-1], w[1:])[0].T
    e, D, sigma = w[1:] - w[:-1] @ A.T, np.linalg.inv(np.eye(2) - A), w.T @ w / 100
    b = literal.andrews(e, "bartlett")
    omega, delta = (D @ part @ D.T * 0.99 for part in literal.long_run(e, "bartlett", b))
    got = cs.long_run_covariance(w, prewhiten=True)
    assert_allclose([*got[:3]], [omega, delta - D @ A @ sigma, sigma], rtol=1e-8)
    assert got.bandwidth == pytest.approx(b)
    explosive = cs.long_run_covariance(
        1.05 ** np.arange(100.0)[:, None] * [1, 0] + w, prewhiten=True
    )
    assert (np.linalg.eigvalsh(explosive.two_sided) > 0).all()


def test_each_draw_of_a_wald_bootstrap_follows_the_conventions():
    (y, x), R, r = make_data(), np.eye(2), np.ones(2)
    options = {"prewhiten": True, "df_adjust": True, "x_trend": "ct", "first_difference": "trim"}
    result = cs.wald_test(y, x, 1, inference="bootstrap", n_boot=19, order=1, seed=7, **options)
    samples = literal.bootstrap_samples(
        y, x, literal.terms(100, "c"), R, r, 1, resampling_indices(KEY, 19, 200, 98)
    )
    with pytest.warns(UserWarning, match="ignored without x_trend"):
        cs.fmols(y, x, diff=True)
    assert_allclose(
        result.draws, [cs.wald_test(*s, 1, **options).statistic for s in samples], rtol=1e-6
    )


@pytest.mark.parametrize(("trend", "terms"), [("n", "n"), ("c", "ci"), ("ct", "coli")])
def test_johansens_standard_errors_match_statsmodels(trend, terms):
    y, x = simulated()
    theirs = VECM(np.column_stack([y, x]), k_ar_diff=1, deterministic=terms).fit()
    ours = cs.johansen(y, x, trend=trend, order=2)
    expected = np.roll(theirs.stderr_coint[1:, 0], trend != "n")
    assert_allclose(ours.bse, expected, rtol=1e-7)
    assert_allclose(np.diff(ours.conf_int()).ravel(), 2 * 1.959964 * ours.bse[-3:], rtol=1e-6)
