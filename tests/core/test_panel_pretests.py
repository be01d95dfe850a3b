"""A panel's pre-tests and common correlated effects, against other software and plain NumPy."""

import itertools

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import adfuller
from support import KEY, ROOT, external, fast_jit

import cointsn_jax as cs
from cointsn_jax import core, study

Y, X = map(np.asarray, study.panel_process(KEY, N=6, T=40, late_start=10.0, early_end=5.0))
X = X[..., 0]
FEW = {"n_boot": 19}
PWT = pd.read_csv(ROOT / "notebooks/pwt.csv").query("year >= 1960")
PWT = PWT.assign(y=np.log(PWT["rgdpna"] / PWT["emp"]), x=np.log(PWT["rnna"] / PWT["emp"]))


def seen(values):
    return values[~np.isnan(values)]


def test_cd_is_the_sum_over_pairs_on_their_own_dates():
    terms = []
    for a, b in itertools.combinations(np.diff(Y), 2):
        both = ~np.isnan(a + b)
        terms.append(np.sqrt(both.sum()) * np.corrcoef(a[both], b[both])[0, 1])
    assert cs.cross_dependence_test(Y).statistic == pytest.approx(sum(terms) / len(terms) ** 0.5)


def test_the_units_t_ratios_are_statsmodels():
    ips = cs.panel_unit_root_test(Y, method="ips", **FEW)
    assert_allclose(ips.units["t_ratio"], [adfuller(seen(y), 1, "c", None)[0] for y in Y])
    other = cs.panel_unit_root_test(Y, method="ips", n_boot=39, seed=1)
    assert (len(other.draws), bool(other.draws[0] == ips.draws[0])) == (39, False)
    errors = [y - np.polyval(np.polyfit(seen(x), seen(y), 1), x) for y, x in zip(Y, X, strict=True)]
    expected = sum(adfuller(seen(u), 1, "n", None)[0] for u in errors) / np.sqrt(6)
    assert cs.panel_cointegration_test(Y, X, **FEW).statistic == pytest.approx(expected)


def test_the_tables_hold_the_single_tests_and_ignore_each_units_level():
    tables = cs.panel_pretests(Y, X, **FEW)
    singles = [
        cs.cross_dependence_test(Y, X),
        cs.panel_unit_root_test(Y, differences=True, **FEW),
        cs.panel_cointegration_test(Y, X, **FEW),
    ]
    parts = [
        tables.cross_dependence["residuals"],
        tables.unit_roots["changes in y", "cips"],
        tables.cointegration,
    ]
    assert [part.to_dict() for part in parts] == [single.to_dict() for single in singles]
    moved = cs.panel_pretests(Y + 1e3 * np.arange(6)[:, None], X - 50, **FEW)
    pd.testing.assert_frame_equal(moved.to_frame(), tables.to_frame(), rtol=1e-6)
    assert "not that all" in " ".join(tables.notes)
    assert tables.to_latex().count(r"\begin{tabular}") == 3
    assert [len(part.plot().axes) for part in parts] == [1, 2, 2]


def test_a_series_that_all_units_share_is_left_out_with_a_note():
    world = np.where(np.isnan(Y), np.nan, np.nanmean(X, 0))
    tables = cs.panel_pretests(Y, world, **FEW)
    assert list(tables.cross_dependence) == ["changes in y", "residuals"]
    assert "'x1' is the same in every unit" in tables.notes[0]
    with pytest.raises(ValueError, match="same in every unit"):
        cs.panel_estimate(Y, world, estimator="cce")


def test_a_unit_that_is_short_or_constant_is_named():
    flat, short = Y.copy(), Y.copy()
    flat[2, ~np.isnan(Y[2])] = 1.0
    short[4, 15:] = np.nan
    for y, label in (flat, 2), (short, 4):
        with pytest.raises(ValueError, match=f"The unit {label}"):
            cs.panel_pretests(y, X, **FEW)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trend", "expected"),
    [("c", [-1.2809403090, -5.0540940504]), ("ct", [-1.8816584551, -7.3062677819])],
)
def test_westerlunds_statistics_are_those_of_the_package_of_that_name(trend, expected):
    tests = cs.panel_cointegration_test("y", "x", data=PWT, trend=trend, lags=1, leads=1, **FEW)
    assert_allclose(tests.tests["statistic"][1:], expected, rtol=1e-5)


@pytest.mark.slow
def test_the_figures_of_rs_plm():
    data = {"data": pd.read_csv(external("mark_sul_money.csv"))}
    tables = cs.panel_pretests("Y", ["X", "Z"], lags=2, **data, **FEW)
    dependence = [test.statistic for test in tables.cross_dependence.values()]
    assert_allclose(dependence, [16.8503154336, 29.2396249339, 20.6847920650, 17.8568744482])
    roots = [tables.unit_roots["Y", method].statistic for method in ("cips", "ips")]
    assert_allclose(roots, [-1.7114158012, -0.8294934390])
    trending = cs.panel_unit_root_test("Y", trend="ct", lags=2, **data, **FEW)
    assert trending.statistic == pytest.approx(-2.3670947229)
    for slopes, expected in ("mean", [1.0843714, 0.4070628]), ("common", [0.4200597, 0.5215368]):
        fit = cs.panel_estimate("Y", ["X", "Z"], estimator="cce", slopes=slopes, **data)
        assert_allclose([fit.beta[0], fit.bse[0]], expected, rtol=1e-6)


def test_common_correlated_effects_add_the_averages_to_each_regression():
    y, x = (PWT.pivot(index="country", columns="year", values=name).to_numpy() for name in "yx")
    common = np.c_[np.ones(60), y.mean(0), x.mean(0)]
    slopes = [np.linalg.lstsq(np.c_[b, common], a)[0][0] for a, b in zip(y, x, strict=True)]
    fit = cs.panel_estimate(y, x, estimator="cce")
    assert_allclose([*fit.beta, *fit.bse], [np.mean(slopes), np.std(slopes, ddof=1) / 22**0.5])


@pytest.mark.slow
def test_they_hold_their_level_and_have_power():
    def rejects(key, rho):
        design = {"N": 8, "T": 40, "late_start": 8.0, "rho_low": rho, "rho_high": rho}
        y, x = study.panel_process(key, **design)
        walks = jax.random.normal(key, y.shape).cumsum(1) + 0 * y
        key = jax.random.fold_in(key, 1)
        tests = core.panel_cointegration_test(key, y, x, n_boot=39).extras["tests"].values()
        return [*(t[-1] for t in tests), core.panel_unit_root_test(key, walks, n_boot=39).reject]

    n = 600
    run = fast_jit(lambda rho: jax.lax.map(lambda k: rejects(k, rho), jax.random.split(KEY, n)))
    assert_allclose(np.mean(run(1.0), 1), 0.05, atol=3.5 * np.sqrt(0.05 * 0.95 / n))
    assert np.mean(run(0.5), 1)[:3].min() > 0.8


def test_fmols_with_a_square_has_wagner_and_hongs_correction():
    y, x = cs.load_fisher().to_numpy().T
    F, v = np.c_[np.ones(202), x, x**2], np.diff(x)
    u = y - F @ np.linalg.lstsq(F, y)[0]
    omega, delta, *_ = cs.long_run_covariance(np.c_[u[1:], v], bandwidth=5)
    g = omega[1, 0] / omega[1, 1]
    bias = np.array([0, 202, 2 * x.sum()]) * (delta[1, 0] - delta[1, 1] * g)
    expected = np.linalg.solve(F[1:].T @ F[1:], F[1:].T @ (y[1:] - g * v) - bias)
    assert_allclose(cs.fmols(y, x, powers=2, bandwidth=5).params, expected, rtol=1e-8)


@pytest.mark.slow
def test_a_panel_with_a_square_averages_its_units_and_finds_the_turning_point():
    y = Y - X - (X - 10) ** 2 / 4
    test = cs.panel_test(y, X, "x1^2 = 0", powers=2, n_boot=199)
    pairs = [(seen(a), seen(b)) for a, b in zip(y, X, strict=True)]
    assert_allclose(
        test.beta, np.mean([cs.imols(*p, powers=2, origin="first").beta for p in pairs], 0)
    )
    ((low, high),) = test.turning_point().intervals
    assert low < 10 < high
    at = [f"x1 + {2 * c} * x1^2 = 0" for c in (high - 1e-3, high + 1e-3)]
    assert [cs.panel_test(y, X, h, powers=2, n_boot=199).reject for h in at] == [False, True]
    fit = cs.panel_estimate(y, X, powers=2, bandwidth=4)
    conventions = {"first_difference": "trim", "x_trend": "ct", "diff": True, "bias_scale": "T-1"}
    each = [cs.fmols(*p, powers=2, bandwidth=4, **conventions).beta for p in pairs]
    assert_allclose(fit.beta, np.mean(each, 0))
    assert fit.turning_point().kind == "maximum"


def test_a_group_mean_lies_in_the_middle_of_its_interval():
    fit = cs.panel_estimate(Y, X, 1)
    assert fit.conf_int().mean() == pytest.approx(fit.beta[0])
    assert fit.bse[0] == pytest.approx(np.linalg.norm(fit.units["std_error_x1"]) / 6)
