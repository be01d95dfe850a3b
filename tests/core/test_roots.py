"""roots="unknown", against the formulas in NumPy and against statsmodels."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.stattools import adfuller
from support import KEY

import cointsn_jax as cs
from cointsn_jax import core, study
from cointsn_jax.core.statistics._roots import dickey_fuller_t

UNKNOWN = {"roots": "unknown", "origin": "first", "n_boot": 99}


def near_unit_root(seed, T=200, m=1, c=15.0, endogeneity=3.0):
    v, e = np.split(np.random.default_rng(seed).normal(size=(T, m + 1)), [m], axis=1)
    x = lfilter([1], [1, c / T - 1], v, axis=0)
    return x.sum(1) + lfilter([1], [1, -0.5], e[:, 0] + endogeneity * v.sum(1)), x


def literal_statistic(y, x, roots, r):
    """Of ``beta - (1 - a) / a gamma = r``, with a trend, so that no drift is in doubt."""
    T, m = x.shape
    Z = np.c_[np.c_[np.ones(T), np.arange(T), x].cumsum(0), x - x[0]]
    theta = np.linalg.lstsq(Z, y.cumsum())[0]
    e = y.cumsum() - Z @ theta
    influence = np.linalg.pinv(Z).T[::-1].cumsum(0)
    cov = ((e - e[0]) ** 2).sum() / T**2 * influence.T @ influence
    R = np.c_[np.zeros((m, 2)), np.eye(m), -np.diag((1 - roots) / roots)]
    return (R @ theta - r) @ np.linalg.solve(R @ cov @ R.T, R @ theta - r)


@pytest.mark.parametrize("m", [1, 2])
def test_the_statistic_is_the_smallest_over_the_plausible_roots(m):
    y, x = near_unit_root(1, m=m)
    result = cs.sn_test(y, x, [4.0] * m, trend="ct", **UNKNOWN)
    grids = np.meshgrid(*(np.linspace(*ends, 25) for ends in result.roots))
    values = [literal_statistic(y, x, roots, 4) for roots in np.reshape(grids, (m, -1)).T]
    assert result.statistic == pytest.approx(min(values), rel=1e-2)


def test_the_sets_rest_on_the_augmented_dickey_fuller_t():
    x = near_unit_root(2)[1]
    expected = adfuller(x[:, 0], 2, "n", None)[0]
    assert dickey_fuller_t(x, np.int32(200)) == pytest.approx(expected)
    padded = jax.numpy.pad(x, ((0, 400), (0, 0)))
    assert dickey_fuller_t(padded, jax.numpy.int32(200)) == pytest.approx(expected)


@pytest.mark.parametrize("inference", ["bootstrap", "restricted"])
def test_the_interval_holds_the_values_that_are_not_rejected(inference):
    y, x = near_unit_root(3)
    options = UNKNOWN | {"inference": inference}
    low, high = cs.sn_test(y, x, 1, **options).conf_int()[0]
    values = np.array([low, low, high, high]) + (high - low) * np.array([-1, 1, -1, 1]) / 100
    assert [cs.sn_test(y, x, v, **options).reject for v in values] == [True, False, False, True]


@pytest.mark.slow
def test_it_holds_the_level_where_known_roots_fail_and_the_note_says_so():
    n = 200
    y, x = map(np.array, zip(*(near_unit_root(seed) for seed in range(100, 100 + n)), strict=True))
    unknown = cs.sn_test_batch(y, x, 1, **UNKNOWN)
    known = cs.sn_test_batch(y, x, 1, **UNKNOWN | {"roots": "unit"})
    assert unknown.reject.mean() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / n) < 0.5 < known.reject.mean()
    is_noted = ["roots='unknown'" in message for message in known.message]
    assert is_noted == list(known.reject & ~unknown.reject)
    first = is_noted.index(True)
    notes = cs.sn_test(y[first], x[first], 1, origin="first", n_boot=99).notes
    assert any("roots='unknown'" in note for note in notes)


@pytest.mark.slow
def test_every_way_of_running_it_agrees():
    y, x = near_unit_root(4)
    result = cs.sn_test(y, x, 3, **UNKNOWN)
    pure = core.bootstrap_test(KEY, y, x, 1.0, 3.0, **UNKNOWN)
    windows = cs.rolling(y, x, 3, window=200, **UNKNOWN)
    assert_allclose([pure.statistic, windows.statistic[0]], result.statistic)
    assert "Root of x1" in result.summary()
    assert result.plot_roots().axes[0].get_xlabel() == "Root of x1"
    tests = {"unknown": core.make_test("sn", roots="unknown")}
    table = study.run({"T": 60, "m": 1}, tests=tests, trend="c", n_replications=20, n_boot=19)
    assert table["value"].notna().all()


@pytest.mark.parametrize("options", [{"estimator": "fmols"}, {"powers": 2}, {"trend": "n"}])
def test_models_that_it_does_not_cover_are_refused(options):
    with pytest.raises(ValueError, match="roots='unknown'"):
        cs.sn_test(*near_unit_root(5), "x1 = 1", roots="unknown", **options)


@pytest.mark.parametrize("inference", ["bootstrap", "restricted", "asymptotic"])
def test_persistent_residuals_get_a_note_under_every_scheme(inference):
    y, x = np.random.default_rng(6).normal(size=(2, 200)).cumsum(1)
    options = {} if inference == "asymptotic" else {"n_boot": 19}
    notes = cs.sn_test(y, x, 1, inference=inference, **options).notes
    assert any("persistence is near one" in note for note in notes)
