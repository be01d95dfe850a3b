"""Many tests at once: screens, windows, shared regressors, and stopping early."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import coint
from support import make_data

import cointsn_jax as cs
from cointsn_jax import study

FISHER = cs.load_fisher()


def ragged():
    """Walks with a drift, a large level, a near copy and histories of their own."""
    shocks = np.random.default_rng(0).normal(size=(200, 6))
    walks = lfilter([1, 0.7], [1, -1], shocks + np.array([0, 1, 0, 0, 0, 0]), axis=0)
    walks[:, 2] += 1e6
    walks[:, 5] = 3 * walks[:, 0] + 1e-6 * walks[:, 5]
    walks[:70, 3] = walks[150:, 4] = walks[:9, 1] = np.nan
    return pd.DataFrame(walks, pd.period_range("1970Q1", periods=200, freq="Q"), list("abcdef"))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lags": 2, "trend": "ct"},
        {"lags": "aic", "max_lags": 3, "trend": "n"},
        {"method": "variance_ratio", "drift": False},
    ],
    ids=str,
)
def test_each_row_is_the_test_of_that_pair(options):
    frame = ragged()
    pairs = cs.screen(frame, direction="both", **options)
    assert len(pairs) == 30
    assert pairs["pvalue"].is_monotonic_increasing
    for row in pairs.itertuples():
        y, x = frame[[row.y, row.x]].dropna().to_numpy().T
        test = cs.cointegration_test(y, x, **{"method": "engle_granger"} | options)
        slope = np.polyfit(test.resid[:-1], np.diff(test.resid), 1)[0]
        half_life = np.log(0.5) / np.log1p(slope) if slope < 0 else np.inf
        expected = test.nobs, test.beta[0], test.statistic, test.pvalue, half_life, test.lags or 0
        found = row.nobs, row.beta, row.statistic, row.pvalue, row.half_life, row.lags
        assert_allclose(found, expected, rtol=1e-6)


def test_planted_pairs_survive_among_many():
    generator = np.random.default_rng(1)
    walks = generator.normal(size=(300, 300)).cumsum(0)
    walks[:, 295:] = walks[:, :5] + lfilter([1], [1, -0.3], generator.normal(size=(300, 5)), axis=0)
    pairs = cs.screen(walks, lags=1)
    found = pairs[pairs["adjusted_pvalue"] <= 0.05]
    assert set(zip(found["y"], found["x"], strict=True)) >= {(j, 295 + j) for j in range(5)}
    assert found["pvalue_is_extrapolated"].all()
    assert (len(pairs), (pairs["y"] < pairs["x"]).all()) == (300 * 299 // 2, True)
    for row in pairs[::9000].itertuples():
        theirs = coint(walks[:, row.y], walks[:, row.x], maxlag=1, autolag=None)[0]
        assert row.statistic == pytest.approx(theirs)


@pytest.mark.parametrize(("adjust", "name"), [("holm", "holm"), ("bh", "fdr_bh"), ("by", "fdr_by")])
def test_adjustments_match_statsmodels(adjust, name):
    frame = ragged()
    frame["g"] = frame["a"] + lfilter([1], [1, -0.8], np.random.default_rng(2).normal(size=200))
    pairs = cs.screen(frame, adjust=adjust)
    assert_allclose(pairs["adjusted_pvalue"], multipletests(pairs["pvalue"], method=name)[1])
    assert pairs["adjusted_pvalue"][0] < 0.5


def test_gaps_and_pairs_that_cannot_be_tested():
    frame = ragged().assign(flat=1.0)
    frame.loc["1990Q1", "a"] = np.nan
    with pytest.raises(ValueError, match="'a' at 1990Q1 is missing, inside"):
        cs.screen(frame)
    with pytest.warns(UserWarning, match="were not tested: 6|were joined"):
        pairs = cs.screen(frame, missing="drop").set_index(["y", "x"])
    assert pairs["pvalue"].isna().tolist() == [x == "flat" for _, x in pairs.index]
    test = cs.cointegration_test(*frame[["a", "c"]].dropna().to_numpy().T, method="engle_granger")
    assert pairs.loc[("a", "c"), "statistic"] == pytest.approx(test.statistic)


def test_the_command_keeps_each_pairs_own_rows(cointsn):
    for name, columns in ("one.csv", ["a", "d"]), ("two.csv", ["e"]):
        ragged()[columns].dropna(how="all").to_csv(name, index_label="date")
    code, out, _ = cointsn("screen", "one.csv", "two.csv", "--format", "json")
    expected = cs.screen(ragged()[["a", "d", "e"]])
    assert (code, [row["nobs"] for row in json.loads(out)]) == (0, expected["nobs"].tolist())


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.slow
def test_each_window_is_a_single_test(expanding):
    y, x, options = FISHER["interest"], FISHER["inflation"], {"origin": "first", "n_boot": 99}
    windows = cs.rolling(y, x, "inflation = 1", window=100, step=50, expanding=expanding, **options)
    frame, rows = windows.to_frame(), np.s_[0 if expanding else 100 : 200]
    assert frame.index.equals(FISHER.index[99::50])
    test = cs.sn_test(y[rows], x[rows], 1, **options)
    found = frame[["statistic", "pvalue", "lower_inflation", "upper_inflation"]].iloc[-1]
    assert_allclose(found, [test.statistic, test.pvalue, *test.conf_int()[0]], rtol=1e-7)
    assert_allclose(windows.plot().axes[0].lines[0].get_ydata(), frame["beta_inflation"])
    assert "pointwise" in repr(windows)


def test_one_x_serves_every_y_and_slopes_keep_no_other_items_name():
    (y, x), options = make_data(), {"inference": "asymptotic"}
    ys = np.stack([y, y + x[:, 0], -y])
    expected = cs.sn_test_batch(ys, np.stack([x] * 3), 1, **options).statistic
    for given in (ys, x), (pd.DataFrame(ys.T), pd.DataFrame(x)), (dict(enumerate(ys)), x):
        assert_allclose(cs.sn_test_batch(*given, 1, **options).statistic, expected)
    xs = [pd.DataFrame(x, columns=[name, "market"]) for name in ("oil", "gas", "coal")]
    assert cs.sn_test_batch(ys, xs, 1, **options).names == ("x1", "market")
    assert cs.sn_test_batch(ys, xs, "oil = 1", **options).names == ("oil", "market")


@pytest.mark.parametrize(("n_boot", "alpha"), [(199, 0.05), (150, 0.1)])
def test_a_batch_that_stops_early_has_the_same_decisions(n_boot, alpha):
    ys, xs = map(np.array, zip(*(make_data(seed=seed) for seed in range(60)), strict=True))
    options = {"n_boot": n_boot, "alpha": alpha}
    full, early = (cs.sn_test_batch(ys, xs, 1.03, stop_early=s, **options) for s in (False, True))
    assert 5 < full.reject.sum() < 55
    assert_array_equal(early.reject, full.reject)
    assert_array_equal(early.pvalue[full.reject], full.pvalue[full.reject])
    assert_allclose(early.conf_int()[full.reject], full.conf_int()[full.reject], rtol=1e-7)
    assert np.isnan(early.conf_int()[~full.reject]).all()
    row, h = np.argmax(full.pvalue), int(alpha * (n_boot + 1))
    test = cs.sn_test(ys[row], xs[row], 1.03, **options)
    assert early.pvalue[row] == h / (1 + np.flatnonzero(test.draws >= test.statistic)[h - 1])


@pytest.mark.slow
def test_so_has_a_study():
    options = {"tests": ["sn_boot", "lr_boot"], "n_boot": 199, "n_replications": 150, "order": 1}
    full, early = (
        study.run({"T": 50}, stop_early=s, progress=False, **options) for s in (False, True)
    )
    pd.testing.assert_frame_equal(early, full)


def test_the_core_gives_nan_for_a_table_with_fewer_rows_than_lags():
    values = np.random.default_rng(0).normal(size=(3, 2))
    assert np.isnan(cs.core.screen(values, values[::-1], lags=4).statistic).all()
