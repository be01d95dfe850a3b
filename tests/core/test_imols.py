import json

import jax
import literal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import TESTS, jit, make_data, pad, read_data

from cointsn_jax import core
from cointsn_jax.core.estimators._var import default_max_order

AUTHORS = json.loads((TESTS / "reference" / "authors_matlab.json").read_text())
NORMALIZERS = ("eta", "bartlett", "eta_orthogonal", "bartlett_orthogonal", "none")
R, r = np.array([[1.0, 2.0], [0.0, 1.0]]), np.array([3.0, 1.0])


@pytest.mark.parametrize("case", AUTHORS, ids=lambda case: f"{case['data']}-{case['trend']}")
def test_matches_the_authors_matlab_code(case):
    @jit
    def compute(y, x, R, r):
        fit = core.imols(y, x, trend=case["trend"])
        w = core.regression_errors(fit.resid, x)
        statistics = {
            name: core.sn_statistic(y, x, R, r, trend=case["trend"], normalizer=name)
            for name in case["statistic"]
        }
        bic = core.select_order(w, criterion="bic")
        return fit, core.self_normalizer(fit), statistics, core.fit_sieve(w), bic

    frame = read_data(case["data"])
    inputs = frame[case["y"]], frame[case["x"]], case["R"], case["r"]
    fit, eta, statistics, sieve, bic = jax.device_get(compute(*map(np.array, inputs)))
    assert_allclose(np.append(fit.params, fit.gamma), case["theta"], rtol=1e-8)
    assert_allclose(eta, case["eta"], rtol=1e-8)
    assert statistics == pytest.approx(case["statistic"], rel=1e-8)
    assert (len(sieve.coefs), sieve.order, bic) == (
        case["max_order"],
        case["order_aic"],
        case["order_bic"],
    )
    assert_allclose(np.hstack(sieve.coefs[: sieve.order]), case["phi_at_order_aic"], rtol=1e-8)


@pytest.mark.parametrize(("trend", "origin"), [("cttt", "zero"), ("c", "first")])
def test_padded_fit_with_dummies_matches_the_formulas(trend, origin):
    y, x = make_data()
    dummies = np.column_stack([np.arange(100) % 2, np.arange(100) > 60]).astype(float)

    @jit
    def compute(y, x, dummies, nobs):
        fit = core.imols(y, x, trend=trend, deterministic=dummies, origin=origin, nobs=nobs)
        scales = [core.self_normalizer(fit, normalizer=name) for name in NORMALIZERS]
        return fit, scales, core.restricted_imols(fit, R[:1], r[:1])

    fit, scales, restricted = compute(pad(y, 128), pad(x, 128), pad(dummies, 128), 100)
    expected = literal.imols(y, x, literal.terms(100, trend, dummies), origin)
    assert_allclose(np.append(fit.params, fit.gamma), expected.theta, rtol=1e-8)
    assert_allclose(fit.V_beta, expected.V, rtol=1e-8)
    assert_allclose(fit.resid[:100], expected.u, atol=1e-8)
    assert_allclose(scales, [literal.normalizer(expected, name) for name in NORMALIZERS], rtol=1e-7)
    assert_allclose(restricted, literal.restricted(expected, R[:1], r[:1]), rtol=1e-8)


@jit
def statistics(y, x, R, r):
    options = {"trend": "ct", "origin": "first"}
    return [core.sn_statistic(y, x, R, r, normalizer=n, **options) for n in NORMALIZERS[:3]]


SCALES = st.floats(-8, 12).map(lambda exponent: 10**exponent)
SEEDED = settings(max_examples=30, derandomize=True, deadline=None, database=None)


@SEEDED
@given(st.integers(0, 99), SCALES, SCALES, SCALES)
def test_units_do_not_matter(seed, y_scale, first_scale, second_scale):
    y, x = make_data(seed=seed)
    x_scale = np.array([first_scale, second_scale])
    rescaled = statistics(y * y_scale, x * x_scale, R * x_scale, r * y_scale)
    assert_allclose(rescaled, statistics(y, x, R, r), rtol=1e-8)


@SEEDED
@given(st.integers(0, 99), st.floats(-1e3, 1e3), st.floats(-10, 10), st.floats(-1e3, 1e3))
def test_a_fitted_trend_and_the_level_of_x_do_not_matter(seed, level, slope, x_level):
    y, x = make_data(seed=seed)
    shifted = statistics(y + level + slope * np.arange(100), x + x_level, R, r)
    assert_allclose(shifted, statistics(y, x, R, r), rtol=1e-6)


@SEEDED
@given(st.integers(0, 99), SCALES, st.floats(-30, 30), st.floats(0, 6.28))
def test_the_form_of_the_restrictions_does_not_matter(seed, scale, shear, angle):
    y, x = make_data(seed=seed)
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    mix = np.array([[scale, 0], [shear, 1]]) @ rotation
    assert_allclose(statistics(y, x, mix @ R, mix @ r), statistics(y, x, R, r), rtol=1e-8)


def test_degenerate_items_get_a_status_and_spoil_no_other():
    y, x = make_data()
    ys = np.stack([y, np.where(np.arange(100) == 5, np.nan, y), y, x.sum(1), y])
    xs = np.stack([x, x, x[:, [0, 0]], x, x])
    nobs = np.array([100, 100, 100, 100, 6])
    fits = jit(jax.vmap(lambda y, x, n: core.imols(y, x, nobs=n)))(ys, xs, nobs)
    names = [core.Status(int(code)).name for code in fits.status]
    assert names == ["OK", "NOT_FINITE", "COLLINEAR", "EXACT_FIT", "TOO_SHORT"]
    assert_allclose(fits.beta[0], literal.imols(y, x, literal.terms(100, "c")).beta)
    assert np.isnan(fits.beta[1:]).all()


def test_singular_restrictions_give_nan():
    assert np.isnan(statistics(*make_data(), np.ones((2, 2)), r)).all()


@pytest.mark.parametrize(
    ("T", "k", "expected"),
    [(63, 2, 3), (64, 2, 4), (125, 2, 5), (216, 2, 6), (999, 2, 9), (1000, 2, 10), (45, 13, 2)],
)
def test_default_max_order_is_the_cube_root_that_the_sample_supports(T, k, expected):
    assert default_max_order(T, T - 1, k) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": np.ones((100, 2))}, "vmap over many"),
        ({"x": np.ones((2, 100))}, "x has shape"),
        ({"R": np.ones((1, 3))}, "R has shape"),
        ({"trend": "t"}, "Choose from 'n', 'c'"),
    ],
)
def test_wrong_shapes_and_options_raise(arguments, message):
    y, x = make_data()
    with pytest.raises(ValueError, match=message):
        core.sn_statistic(**{"y": y, "x": x, "R": R, "r": r} | arguments)
