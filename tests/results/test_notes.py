"""The table of notes, as results, batches, screens and tables read it."""

import numpy as np
import pandas as pd
import pytest
from support import make_data

import cointsn_jax as cs

Y, X = make_data(200, m=1)
NOISE = np.random.default_rng(1).normal(size=(200, 3))


def said(result):
    return " ".join(result.notes)


@pytest.mark.parametrize("function", [cs.ols, cs.imols, cs.fmols, cs.johansen])
def test_a_walk_that_is_given_as_a_covariate(function):
    assert "covariate looks integrated ('s1')" in said(
        function(Y, X, stationary=NOISE[:, 0].cumsum())
    )
    assert "covariate" not in said(function(Y, X, stationary=NOISE[:, 0]))


def test_a_regime_in_which_a_regressor_hardly_moves():
    x = X[:, 0].copy()
    x[150:] = x[149] + NOISE[150:, 0] / 100
    assert "barely identified" in said(cs.fmols(x + NOISE[:, 1], x, break_at=150))
    assert "barely identified" not in said(
        cs.fmols(x + NOISE[:, 1], x, break_at=150, break_in="const")
    )
    assert "barely identified" not in said(cs.fmols(Y, X, break_at=100))


def test_a_screen_has_the_single_tests_note_on_volatility():
    calm = pd.DataFrame(NOISE.cumsum(0), columns=list("abc"))
    wild = pd.DataFrame(
        (NOISE * np.where(np.arange(200) < 150, 1, 6)[:, None]).cumsum(0), columns=list("abc")
    )
    single = cs.cointegration_test(wild["a"], wild["b"], method="engle_granger", lags=1)
    assert "The volatility changes" in said(single)
    screen = cs.screen(wild, lags=1)
    assert "The volatility changes" in said(screen)
    assert "The volatility changes" in screen.summary()
    assert cs.screen(calm, lags=1).notes == ()


def test_a_batch_counts_the_data_sets_that_have_each_note():
    batch = cs.run_batch({"walk": Y, "noise": Y}, {"walk": X, "noise": NOISE[:, :1]}, test="shin")
    (note,) = batch.notes
    assert note.startswith("In 1 of 2 data sets, such as noise: A regressor looks stationary")
    assert note.endswith("If it is, leave it out.")  # this test takes no covariates


def test_a_table_keeps_a_regressor_that_is_named_like_the_trend():
    fit = cs.fmols(Y, pd.Series(X[:, 0], name="trend"), trend="ct")
    shown = cs.table({"A": fit, "B": cs.ols(Y, X)}, digits=4)
    cells = shown.to_frame()["A"]
    assert [cells["trend (deterministic)"], cells["trend"]] == [f"{p:.4f}" for p in fit.params[1:]]
    assert shown.conf_int(0.1).loc["A"].to_numpy().tolist() == fit.conf_int(0.1).tolist()


def test_a_table_has_the_caveats_of_a_turning_point():
    fit = cs.imols(Y, X, powers=2, origin="first")
    caveats = fit.turning_point().notes
    assert caveats
    assert all(caveat in said(cs.table([fit])) for caveat in caveats)
