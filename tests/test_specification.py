"""The steps around a test: no cointegration, stability, rank, adjustment, TAOLS and the table."""

import json
import pickle
import shutil
import subprocess

import literal
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.vector_ar.vecm import coint_johansen
from support import KEY, make_data, random_signs, read_data

import cointsn_jax as cs
from cointsn_jax import study
from cointsn_jax.core.specification import lc_law

FISHER = cs.load_fisher()
RATE, INFLATION = FISHER["interest"], FISHER["inflation"]
DANISH = read_data("danish.csv")[["lrm", "lry", "ibo", "ide"]]
Y, X = make_data()
FEW = {"n_boot": 19, "seed": 7}


def test_draws_without_cointegration_are_wild_walks_with_the_datas_drift():
    test = cs.cointegration_test(
        Y, X, powers={"x1": 2}, break_at=40, break_in="const", order=1, **FEW
    )
    series = np.column_stack([Y, X])
    changes = np.diff(series, axis=0)
    w = literal.residual(changes, np.column_stack([np.ones(99), np.arange(1, 100) == 40]))
    phi = literal.yule_walker(w, 1)[0]
    shocks = w - np.pad(w, ((1, 0), (0, 0)))[:-1] @ phi.T

    def variance_ratio(z):
        u = literal.residual(
            z[:, 0], np.c_[np.ones(100), np.arange(100) >= 40, z[:, 1:], z[:, 1] ** 2]
        )
        return (u.cumsum() ** 2).sum() / (100**2 * u @ u)

    assert test.statistic == pytest.approx(variance_ratio(series))
    for got, signs in zip(test.draws, random_signs(KEY, 3, 100), strict=False):
        steps = literal.var_path(phi, signs[1:, None] * shocks, 0) + changes - w
        assert got == pytest.approx(variance_ratio(np.vstack([series[0], steps]).cumsum(0)))
    assert test.pvalue == (1 + (test.draws <= test.statistic).sum()) / 20


@pytest.mark.parametrize(
    ("model", "lags", "statistic", "date"),
    [({"break_in": "const", "trend": "ct"}, 0, -8.185061, "1980Q2"), ({}, 4, -2.809392, "2000Q1")],
)
@pytest.mark.slow
def test_gregory_and_hansens_statistic_is_archs_smallest(model, lags, statistic, date):
    options = {"method": "engle_granger", "break_at": "unknown", "lags": lags}
    test = cs.cointegration_test(RATE, INFLATION, **options | model | FEW)
    assert (test.statistic, str(test.break_at)) == (pytest.approx(statistic, abs=1e-6), date)
    assert f"const since {date}" in test.param_names
    assert json.loads(json.dumps(test.to_dict()))["break_at"] == date
    assert_allclose(test.plot().axes[0].lines[0].get_ydata(), test.path)


def test_tables_warn_of_changing_volatility_and_refuse_further_terms():
    shocks = np.random.default_rng(0).normal(size=(200, 2))
    calm, fallen = (
        shocks.cumsum(0),
        (shocks * np.where(np.arange(200) < 40, 5, 1)[:, None]).cumsum(0),
    )
    for test in (lambda z: cs.cointegration_test(*z.T)), (lambda z: cs.rank_test(z, order=2)):
        assert "volatility changes" in " ".join(test(fallen).notes)
        assert "volatility" not in " ".join(test(calm).notes)
    with pytest.raises(ValueError, match="Use inference='bootstrap'"):
        cs.cointegration_test(Y, X, powers=2, inference="asymptotic")


@pytest.mark.parametrize(("trend", "break_in"), [("c", None), ("ct", "x2")])
def test_the_stability_path_is_the_statistic_of_no_break_at_each_date(trend, break_in):
    x = X + np.array([500, 0])
    test = cs.stability_test(Y, x, trend=trend, break_in=break_in, **FEW)
    assert test.path.index.tolist() == list(range(15, 86))
    for row, found in test.path[::10].items():
        shifts = (np.arange(100) >= row)[:, None] * (
            x[:, 1:] if break_in else np.c_[np.ones(100), X]
        )
        assert found == pytest.approx(literal.no_break_statistic(Y, X, trend, shifts), rel=1e-6)


def test_a_break_is_found_and_dated():
    y, x = make_data(250, 1)
    test = cs.stability_test(y + 2 * (np.arange(250) >= 150) * (x[:, 0] - x[150]), x, n_boot=199)
    assert test.reject
    assert abs(test.break_at - 150) <= 10
    assert pickle.loads(pickle.dumps(test)).summary() == test.summary()


def test_lc_has_the_reference_value_and_law():
    test = cs.stability_test(RATE, INFLATION, method="lc", bandwidth=5)
    assert test.statistic == pytest.approx(0.508678, abs=1e-6)
    assert 0.05 < test.pvalue < 0.1
    # Another simulation, of 20,000 draws, has these points for a constant and for a trend.
    for p, points in (1, [0.445, 0.571, 0.884]), (2, [0.493, 0.628, 0.966]):
        levels, (probabilities, quantiles) = np.array([0.1, 0.05, 0.01]), lc_law(1, p)
        errors = np.sqrt(levels * (1 - levels) * (1 / 20_000 + 1 / 30_000))
        found = np.interp(points, quantiles[::-1], probabilities[::-1])
        assert (abs(found - levels) < 4 * errors).all()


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


def largest_no_break_statistic(y, x):
    shifts = ((np.arange(100) >= row)[:, None] * np.c_[np.ones(100), x] for row in range(15, 86))
    return max(literal.no_break_statistic(y, x, "c", columns) for columns in shifts)


@pytest.mark.parametrize(
    ("options", "statistic"),
    [
        ({}, largest_no_break_statistic),
        ({"method": "lc", "bandwidth": 5}, lambda y, x: literal.hansens_lc(y, x, 5)),
    ],
    ids=["sup", "lc"],
)
def test_the_stability_draws_are_those_of_the_restricted_scheme_without_a_break(options, statistic):
    test = cs.stability_test(Y, X, inference="bootstrap", order=2, **FEW, **options)
    imposed = literal.residual(Y, np.c_[np.ones(100), X])
    samples, _ = literal.restricted_samples(Y, X, imposed, 2.99, random_signs(KEY, 3, 200))
    expected = [statistic(*sample) for sample in [(Y, X), *samples]]
    assert_allclose([test.statistic, *test.draws[:3]], expected, rtol=1e-6)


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


@pytest.mark.parametrize("inference", ["bootstrap", "restricted"])
@pytest.mark.slow
def test_a_regimes_interval_inverts_the_test_of_its_slope(inference):
    options = {"break_at": 50, "inference": inference, "origin": "first", "n_boot": 99}
    result = cs.sn_test(Y, X[:, 0], "no break", **options)
    regimes = result.regimes()
    assert regimes.index.tolist() == ["x1, 0 to 49", "x1, 50 to 99"]
    assert_allclose(regimes["estimate"], result.beta.cumsum())
    values = regimes["upper"].iloc[1] + np.array([-1e-3, 1e-3])
    tests = [cs.sn_test(Y, X[:, 0], ([[1, 1]], [value]), **options) for value in values]
    assert [test.reject for test in tests] == [False, True]


NAME = "a_b|<i>&%$"


def side_by_side():
    x = INFLATION.rename(NAME)
    curve = cs.imols(RATE, x, powers=2, origin="first")
    return curve, cs.table({"[1]": cs.fmols(RATE, x, break_at="1980Q1"), "#2": curve}, digits=2)


def test_a_table_has_regimes_and_turning_points_and_keeps_names_as_text():
    curve, shown = side_by_side()
    cells = shown.to_frame()
    assert cells.loc[f"Turning point of {NAME}", "#2"] == f"{curve.turning_point().estimate:.2f}"
    assert f"{NAME}, 1980Q1 to 2009Q3" in cells.index
    assert "<i>" not in shown.to_html() + shown.to_markdown()
    rows = [line for line in shown.to_markdown().splitlines() if line.startswith("|")]
    assert {line.replace("\\|", "").count("|") for line in rows} == {4}
    assert r"a\_b\textbar{}\textless{}i\textgreater{}\&\%\$" in shown.to_latex()
    assert len(curve.plot().axes[0].patches) == len(curve.turning_point().intervals)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs pdflatex with booktabs")
def test_a_table_compiles(tmp_path):
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(preamble + side_by_side()[1].to_latex() + r"\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode == 0
