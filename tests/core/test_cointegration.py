"""The tests of no cointegration, by their table and by their bootstrap."""

import json

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KEY, make_data, random_signs

import cointsn_jax as cs

FISHER = cs.load_fisher()
RATE, INFLATION = FISHER["interest"], FISHER["inflation"]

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
