"""The restricted scheme, its inverted intervals, and its deterministic terms."""

import pickle
from functools import partial

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from support import KEY, make_data, random_signs

import cointsn_jax as cs
from cointsn_jax import study
from cointsn_jax._api import _pipeline
from cointsn_jax._execution import _programs, _retests
from cointsn_jax.core.tests._self_normalized import SelfNormalizedTest

Y, X = make_data(rho=0.9)
FISHER = cs.load_fisher().to_numpy().T


def restricted(y, x, hypothesis=1, **options):
    return cs.sn_test(y, x, hypothesis, inference="restricted", **{"n_boot": 199} | options)


def test_draws_follow_the_manuals_steps():
    d, R, r = literal.terms(100, "c"), np.array([[1.0, 0]]), np.array([0.7])
    test = restricted(Y, X, (R, r), order=2, seed=7)
    imposed = literal.residual(Y - 0.7 * X[:, 0], np.c_[d, X[:, 1]])
    n_free = 1 + 99 / 100  # a slope, and the intercept at its autocorrelation
    samples, keep = literal.restricted_samples(Y, X, imposed, n_free, random_signs(KEY, 5, 200))
    assert 0 < keep < 0.9
    expected = [literal.sn_statistic(*sample, d, R, 0, "eta", "first") for sample in samples]
    assert_allclose(test.draws[:5], expected, rtol=1e-6)


def test_levels_and_units_change_nothing():
    base = restricted(Y, X)
    for other in restricted(Y + 900, X + np.array([500, -20])), restricted(1e4 * Y, 1e4 * X):
        assert_allclose([other.statistic, *other.draws], [base.statistic, *base.draws], rtol=1e-6)


def test_intervals_end_where_the_test_starts_to_reject():
    result = restricted(Y, X)
    low, high = result.conf_int()[1]
    step = 1e-3 * (high - low)
    values = low - step, low + step, high - step, high + step
    assert [restricted(Y, X, f"x2 = {v}").reject for v in values] == [True, False, False, True]
    assert_allclose(pickle.loads(pickle.dumps(restricted(Y, X))).conf_int(), result.conf_int())


def test_a_batch_has_the_single_tests_pvalues_and_intervals():
    ys, xs = np.stack([Y, Y[::-1]]), np.stack([X, X[::-1]])
    batch = cs.sn_test_batch(ys, xs, 1, inference="restricted", n_boot=199)
    single = restricted(ys[1], xs[1])
    assert batch.pvalue[1] == single.pvalue
    assert_allclose(batch.conf_int()[1], single.conf_int(), rtol=1e-3)


@pytest.mark.slow
def test_the_turning_points_set_inverts_the_test():
    x = X[:, 0] - X[:, 0].mean()
    y = Y - X.sum(1) - 0.3 * (x - 1) ** 2
    turning = restricted(y, x, "x1^2 = 0", powers=2).turning_point()
    ((low, high),) = turning.intervals
    step = 1e-3 * (high - low)
    tests = [
        restricted(y, x, ([[1, 2 * c]], [0]), powers=2)
        for c in (low - step, low + step, high - step, high + step)
    ]
    assert [test.reject for test in tests] == [True, False, False, True]


def test_intervals_for_other_terms_leave_a_slopes_pvalue_alone():
    plain, full = (restricted(*FISHER, "x1 = 1", coefficients=c) for c in ("beta", "params"))
    assert_allclose(full.draws, plain.draws, rtol=1e-6)


def endogenous(T, deterministic_changes, n_samples=100):
    v, e = np.random.default_rng(0).normal(size=(2, n_samples, T))
    x = 30 + (v + deterministic_changes).cumsum(1)
    return 1 + x + lfilter([1], [1, -0.5], 0.87 * e + 0.5 * v), x


ROWS = np.arange(120)
SEASON, IMPULSE = (ROWS % 4 == 0) * 1.0, (ROWS == 60) * 1.0


@pytest.mark.parametrize(
    ("changes", "column", "ratio"),
    [(3, None, 3), (8 * np.diff(SEASON, prepend=0), SEASON, 2), (8 * IMPULSE, IMPULSE, 2)],
    ids=["an intercept under drift", "a season", "an impulse"],
)
@pytest.mark.slow
def test_deterministic_terms_are_about_as_precise_as_those_of_ols(changes, column, ratio):
    ys, xs = endogenous(120, changes)
    d = literal.terms(120, "c", column)
    fits = (restricted(*data, deterministic=column, n_boot=19) for data in zip(ys, xs, strict=True))
    ours = np.array([fit.params[-2] for fit in fits])
    ols = np.array([np.linalg.lstsq(np.c_[d, x], y)[0][-2] for y, x in zip(ys, xs, strict=True)])
    true = 1 if column is None else 0
    assert np.linalg.norm(ours - true) <= ratio * np.linalg.norm(ols - true)


def test_older_schemes_say_that_they_mistake_a_drift():
    (y,), (x,) = endogenous(120, 3, 1)
    assert "takes a drift or seasons" in " ".join(cs.sn_test(y, x, 1, origin="first").notes)
    assert restricted(y, x).notes == ()


@pytest.mark.parametrize("inference", ["bootstrap", "restricted"])
def test_the_plotted_fit_passes_through_the_data(inference):
    (y,), (x,) = endogenous(120, 3, 1)
    figure = cs.sn_test(y, x, 1, inference=inference, origin="first", n_boot=19).plot()
    data, fit = (line.get_ydata() for line in figure.axes[1].lines[:2])
    assert abs(np.mean(data - fit)) < 0.1 * np.std(data - fit)


def test_a_rare_dummy_has_no_test_and_no_interval():
    (y,), (x,) = endogenous(120, 0, 1)
    with pytest.raises(ValueError, match="rows"):
        restricted(y, x, "d1 = 0", deterministic=IMPULSE)
    result = restricted(y, x, "x1 = 1", deterministic=IMPULSE, coefficients="params")
    with pytest.warns(UserWarning, match="'d1' has no interval"):
        bounds = result.conf_int(coefficients="params")
    assert np.isnan(bounds[:, 0]).tolist() == [False, True, False]


def test_a_stationary_covariate_is_estimated_and_sharpens_the_slope():
    (y,), (x,) = endogenous(120, 0, 1)
    z = lfilter([1], [1, -0.5], np.random.default_rng(1).normal(size=120))
    with_it, without = restricted(y + 5 * z, x, stationary=z), restricted(y + 5 * z, x)
    ols = cs.ols(y + 5 * z, x, stationary=z)
    assert abs(with_it.params[1] - ols.params[1]) < ols.resid.std() / z.std() / np.sqrt(120)
    assert np.ptp(with_it.conf_int()) < np.ptp(without.conf_int()) / 2
    assert "lower" not in with_it.to_frame().iloc[1].dropna().index


@pytest.mark.slow
@pytest.mark.usefixtures("optimized")
def test_it_stays_near_the_level_where_the_robust_scheme_does_not():
    design = {"T": 75, "m": 4, "rho": 0.9, "volatility": "rise"}
    options = {"n_replications": 1000, "n_boot": 99, "progress": False}
    robust, ours = study.run(
        design, process=study.realistic_process, tests=["sn_robust", "sn_restricted"], **options
    ).itertuples()
    assert robust.value - 3 * robust.se > 0.12
    assert ours.value < 0.077 + 3 * ours.se  # the size that docs/schemes.md reports


def test_a_turning_points_set_holds_the_values_that_the_test_accepts():
    y, x = make_data(60, m=1, seed=3, rho=1.15)
    options = {"powers": 2, "inference": "restricted", "n_boot": 99, "order": 1}
    square = cs.sn_test(y, x, "x1^2 = 0", **options)
    for alpha in (square.pvalue - 0.011, square.pvalue + 0.011):
        point = square.turning_point(alpha=alpha)
        assert point.is_bounded == (square.pvalue <= alpha)
        for c in point.estimate + np.array([-300, -30, -3, 3, 30, 300]):
            pvalue = cs.sn_test(y, x, ([[1, 2 * c]], [0]), **options).pvalue
            assert any(low <= c <= high for low, high in point.intervals) == (pvalue > alpha)


@pytest.mark.usefixtures("optimized")
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options", [{}, pytest.param({"break_at": 40, "break_in": ["x1"]}, marks=pytest.mark.slow)]
)
def test_interpolated_draws_give_the_ends_of_a_bootstrap_at_every_step(options, monkeypatch):
    for seed, rho in enumerate([0.0, 0.5, 0.9, 1.1] * 2):
        y, x = make_data(80, seed=seed, rho=rho)
        test = partial(cs.sn_test, y, x, "x1 = 1", inference="restricted", n_boot=399, **options)
        result = test()
        with monkeypatch.context() as patch:
            patch.setattr(SelfNormalizedTest, "_is_smooth_in_one_number", False)
            expected = test().conf_int()
        centers = result.beta[:, None]
        assert_allclose(result.conf_int() - centers, expected - centers, rtol=3e-7)


def test_interpolation_spares_most_bootstraps(monkeypatch):
    result = cs.sn_test(*make_data(250), 1, inference="restricted")
    made = []
    bootstrap = _retests.Retests.bootstrap
    monkeypatch.setattr(_retests.Retests, "bootstrap", lambda *a: made.append(1) or bootstrap(*a))
    monkeypatch.setattr(_pipeline.Retest, "__call__", None)
    assert np.isfinite(result.conf_int()).all()
    assert len(made) <= 9


@pytest.mark.parametrize(
    "options",
    [
        {"hypothesis": 1},
        pytest.param({"hypothesis": 1, "trend": "n"}, marks=pytest.mark.slow),
        pytest.param({"hypothesis": "no break", "break_at": 40}, marks=pytest.mark.slow),
        pytest.param(
            {"hypothesis": "x1^2 = 0, trend = 0", "powers": {"x1": 2}, "trend": "ct"},
            marks=pytest.mark.slow,
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_hypothesis_imposed_in_numpy_has_the_critical_value_of_its_own_test(options, monkeypatch):
    y, x = make_data(80, rho=0.9)
    test = partial(cs.sn_test, y, x, inference="restricted", n_boot=99)
    result = test(**options)
    retest, estimates, spreads, _ = result._inversion
    weights = np.random.default_rng(0).normal(size=len(estimates))
    values = weights @ estimates + np.array([0, 3, -30]) * np.linalg.norm(weights * spreads)
    with monkeypatch.context() as patch:
        patch.setattr(_programs, "compile_for", None)  # the joint test's programs must serve
        patch.setattr(_programs, "cached", None)
        found = [retest(weights, value, 0.05) for value in values]
    wide = {"coefficients": "params"} if len(estimates) > len(result.beta) else {}
    expected = [
        test(**options | wide | {"hypothesis": ([weights], [value])}).critical_value
        for value in values
    ]
    assert_allclose(found, expected, rtol=1e-7)
    assert np.ptp(expected) > 0.01 * expected[0]
