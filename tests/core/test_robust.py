"""The robust scheme, and the notes that advise it."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from support import KEY, jit, make_data, random_signs

import cointsn_jax as cs
from cointsn_jax import core, study
from cointsn_jax.core.bootstrap import SCHEMES
from cointsn_jax.core.model import Model, Problem

pytestmark = pytest.mark.filterwarnings("ignore:x starts far")


def robust(y, x, hypothesis=1, **options):
    return cs.sn_test(y, x, hypothesis, inference="robust", **options)


def test_draws_are_wild_paths_of_the_fitted_var_with_the_regressors_own_roots():
    (y, x), d, R = make_data(), literal.terms(100, "c"), np.eye(2)
    test = robust(y, x, seed=7, order=2)
    scheme = SCHEMES["robust"].replace(order=2)
    chosen = core.make_test("sn", inference=scheme)
    prepare = jit(
        lambda y: chosen.prepare(Problem(y, x, R, np.ones(2), model=Model(origin="first")))
    )
    fitted = prepare(y)[1][0].fitted

    centred = x - x.mean(0)
    slopes = (centred[1:] * centred[:-1]).sum(0) / (centred[:-1] ** 2).sum(0)
    roots = 1 - 0.3 * np.maximum(1 - slopes, 0)
    u = literal.imols(y, x, d, "first").u
    w = np.column_stack([u[1:], centred[1:] - roots * centred[:-1]])
    w -= w.mean(0)
    phi = literal.yule_walker(w, 2)[0]
    shocks = w - np.hstack([np.pad(w, ((lag, 0), (0, 0)))[:-lag] for lag in (1, 2)]) @ phi.T
    shocks = np.vstack([shocks[np.arange(101) % 19], shocks])
    # The error's own column of I - sum(Phi) shrinks by the scheme's factor.
    at_one = np.eye(3) - phi.reshape(3, 2, 3).sum(1)
    factor = at_one[0, 0] / (1 - np.asarray(fitted.source.coefs)[:, 0, 0].sum())
    phi[:, 0] += (1 - 1 / factor) * at_one[:, 0]
    assert 1 < factor < 2

    for got, own in zip(test.draws, random_signs(KEY, 10, 200), strict=False):
        path = literal.var_path(phi, own[:, None] * shocks)
        drawn = np.column_stack([lfilter([1], [1, -roots[j]], path[:, 1 + j]) for j in (0, 1)])
        expected = literal.sn_statistic(path[:, 0], drawn, d, R, np.zeros(2), "eta", "first")
        assert got == pytest.approx(expected, rel=1e-6)


def test_levels_and_units_change_nothing_and_drift_keeps_the_order():
    y, x = make_data()
    base = robust(y, x)
    assert base.settings["origin"] == "first"
    for other in (robust(y + 900, x + np.array([500, -20])), robust(1e4 * y, 1e4 * x)):
        assert_allclose([other.statistic, *other.draws], [base.statistic, *base.draws], rtol=1e-6)
        assert_allclose(other.conf_int(), base.conf_int(), rtol=1e-7)
    assert robust(y, x, origin="zero").statistic == cs.sn_test(y, x, 1).statistic

    shocks = np.random.default_rng(0).normal(size=(200, 150, 3))
    orders = []
    for drift in (0, 1):
        x = (shocks[..., 1:] + drift).cumsum(1)
        y = x.sum(-1) + shocks[..., 0]
        orders.append(cs.sn_test_batch(y, x, 1, inference="robust", n_boot=19).order)
    changes = orders[1] - orders[0]
    assert abs(changes.mean()) <= 4 * changes.std() / np.sqrt(200)


def test_intervals_end_where_the_test_starts_to_reject():
    y, x = make_data()
    low, high = robust(y, x).conf_int()[1]
    values = low - 1e-7, low + 1e-7, high - 1e-7, high + 1e-7
    assert [robust(y, x, f"x2 = {v}").reject for v in values] == [True, False, False, True]


@pytest.mark.usefixtures("optimized")
@pytest.mark.slow
def test_it_holds_the_level_where_the_papers_scheme_does_not():
    design = {"T": 150, "m": 3, "rho": 0.8, "volatility": "rise", "start": 50.0}
    options = {"n_replications": 1000, "n_boot": 99, "origin": "first", "progress": False}
    paper, ours = study.run(
        design, process=study.realistic_process, tests=["sn_boot", "sn_robust"], **options
    ).itertuples()
    assert paper.value - 3 * paper.se > 0.12
    assert abs(ours.value - 0.05) < 4 * np.sqrt(0.05 * 0.95 / 1000)


def notes(y, x, **options):
    return " ".join(cs.sn_test(y, x, 1, **options).notes)


def test_each_doubt_has_its_own_note_and_a_clean_sample_none():
    e, *shocks = np.random.default_rng(0).normal(size=(3, 200))
    x, loud = np.transpose(shocks).cumsum(0), np.where(np.arange(200) < 150, 1, 3)
    noisy = (np.transpose(shocks) * loud[:, None]).cumsum(0)
    cases = {
        "does not start near zero": (x.sum(1) + e, x + 8),
        "volatility changes": (noisy.sum(1) + loud * e, noisy),
        "errors are persistent": (x.sum(1) + e.cumsum(), x),
    }
    assert notes(x.sum(1) + e, x) == ""
    for cause, data in cases.items():
        said = notes(*data)
        assert ([c for c in cases if c in said], "inference='restricted'" in said) == (
            [cause],
            True,
        )
        assert not any(cause in notes(*data, inference="robust") for cause in cases)
    assert notes(*cases["does not start near zero"], origin="first") == ""
    mixed = np.column_stack([x[:, 0], shocks[1]])
    assert "looks stationary ('x2')" in notes(mixed.sum(1) + e, mixed, inference="robust")


def test_the_summary_shows_the_residuals_autocorrelation():
    y, x = make_data()
    result, u = cs.sn_test(y, x, 1), literal.imols(y, x, literal.terms(100, "c")).u
    u -= u.mean()
    assert result.persistence == pytest.approx(u[1:] @ u[:-1] / (u @ u))
    assert f"Error persistence   {result.persistence:.5f}" in result.summary()
