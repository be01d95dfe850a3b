"""Powers, breaks, deterministic coefficients and kernel normalizers, against literal formulas."""

import json

import jax
import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import KEY, TESTS, external, jit, make_data, read_data, resampling_indices

import cointsn_jax as cs
from cointsn_jax import core, study
from cointsn_jax.core.numerics import KNOWN_PLATFORM

T, BREAK = 100, 60
Y, X = make_data(T)
X[:, 0] += 30
INDEX = pd.period_range("1975Q3", periods=T, freq="Q")
FRAME = pd.DataFrame(X, INDEX, ["gdp", "oil"])
CURVED = pd.Series(Y - 0.3 * (X[:, 0] - X[:, 0].mean()) ** 2, INDEX, name="co2")
FIRST = {"origin": "first"}


def fit_terms(y, x, F):
    """The coefficients of ``F``, their covariance matrix, and the residuals in levels."""
    Z = np.column_stack([F.cumsum(0), x - x[0]])
    solver, n = literal.pinv(Z), F.shape[1]
    theta, influence = solver @ y.cumsum(), solver.T[::-1].cumsum(0)[::-1]
    e = y.cumsum() - Z @ theta
    eta = ((e - e[0]) ** 2).sum() / len(y) ** 2
    return theta[:n], eta * (influence.T @ influence)[:n, :n], y - F @ theta[:n]


def columns(x):
    """In the order of ``params``, for a square of the first regressor and a break."""
    late = np.arange(T)[:, None] >= BREAK
    return np.column_stack([np.ones(T), late, x, x[:, 0] ** 2, late * x[:, 1:]])


@pytest.mark.parametrize("platform", ["cpu", "accelerator"])
def test_draws_with_terms_equal_the_literal_bootstrap(platform):
    R, r = np.eye(6)[[0, 4, 5]], np.array([0.5, 0, 0])
    terms = {
        "powers": (2, 1),
        "break_at": BREAK,
        "break_in": ("const", 1),
        "coefficients": "params",
    }
    with KNOWN_PLATFORM(platform):
        test = jit(
            lambda y: core.bootstrap_test(KEY, y, X, R, r, n_boot=19, order=2, **terms, **FIRST)
        )(Y)
    params, cov, u = fit_terms(Y, X, columns(X))
    assert_allclose(test.fit.params, params, rtol=1e-7)
    assert_allclose(test.statistic, literal.wald(params, cov, R, r), rtol=1e-7)
    phi, e = literal.yule_walker(np.column_stack([u[1:], np.diff(X, axis=0)]), 2)
    for draw, rows in enumerate(resampling_indices(KEY, 19, 100 + T, T - 3)):
        w = literal.var_path(phi, e[rows])
        x = w[:, 1:].cumsum(0) - w[0, 1:] + X[0]
        params, cov, _ = fit_terms(w[:, 0], x, columns(x))
        assert_allclose(test.draws[draw], literal.wald(params, cov, R, 0), rtol=1e-6)
        assert_allclose(test.coefficient_draws[draw], params**2 / np.diag(cov), rtol=1e-5)


@pytest.mark.filterwarnings("ignore:x starts far")
@pytest.mark.parametrize(
    "case", json.loads((TESTS / "reference/polynomial_imols.json").read_text())
)
def test_polynomials_match_exact_arithmetic(case):
    name = case["data"]
    data = read_data(name) if name == "simulated.csv" else pd.read_csv(external(name), sep=r"\s+")
    y, slopes = (
        data.filter(regex="y$").squeeze(),
        [t for t in case["terms"] if t not in ("const", "t")],
    )
    powers = {term.partition("^")[0]: int(term.partition("^")[2] or 1) for term in slopes}
    x, trend = data[list(powers)], "ct" if "t" in case["terms"] else "c"
    fit = cs.imols(y, x, trend=trend, powers=powers)
    assert fit.names == tuple(slopes)
    assert_allclose([*fit.params, *fit.gamma], case["coefficients"] + case["gamma"], rtol=1e-7)
    assert_allclose(
        fit.bse**2 / fit.long_run_variance, case["V_diagonal"][: len(fit.bse)], rtol=1e-7
    )
    n, terms = len(fit.params), {"powers": tuple(powers.values()), "coefficients": "params"}
    each = jax.vmap(
        lambda R: core.sn_statistic(y.to_numpy(), x.to_numpy(), R, 0, trend=trend, **terms)
    )
    assert_allclose(jit(each)(np.eye(n)), case["statistic_that_each_is_zero"], rtol=1e-7)


def quadratic(y, hypothesis="gdp^2 = 0", **options):
    return cs.sn_test(
        y, FRAME, hypothesis, powers={"gdp": 2}, inference="robust", n_boot=199, **options
    )


def test_the_turning_points_set_ends_where_the_test_starts_to_reject():
    result = quadratic(CURVED)
    point = result.turning_point()
    ((low, high),) = point.intervals
    assert result.names == ("gdp", "oil", "gdp^2")
    assert (point.kind, point.is_bounded, point.notes) == ("maximum", True, ())
    assert point.estimate == pytest.approx(-result.beta[0] / (2 * result.beta[2]))
    for c, rejected in [
        (low - 1e-4, True),
        (low + 1e-4, False),
        (high - 1e-4, False),
        (high + 1e-4, True),
    ]:
        assert quadratic(CURVED, f"gdp + {2 * c}*gdp**2 = 0").reject == rejected
    (curve,) = (axes for axes in result.plot().axes if axes.get_title() == "Fitted curve")
    grid, heights = curve.lines[1].get_data()
    assert grid[heights.argmax()] == pytest.approx(point.estimate, abs=grid[1] - grid[0])


def test_a_line_has_a_turning_point_anywhere_far_from_the_data():
    point = quadratic(Y).turning_point()
    assert (point.intervals[0][0], point.intervals[-1][1], point.is_bounded) == (
        -np.inf,
        np.inf,
        False,
    )
    assert all(words in str(point) for words in ("unbounded", "two pieces", "outside the data"))


def test_the_command_takes_powers_and_reports_the_turning_point(cointsn):
    FRAME.assign(co2=CURVED).to_csv("data.csv")
    test = "--y", "co2", "--x", "gdp", "oil", "--powers", "GDP=2", "--hypothesis", "gdp^2 = 0"
    record = json.loads(
        cointsn("test", "data.csv", *test, "--inference=robust", "--n-boot=199", "--json")[1]
    )
    assert_allclose(
        record["turning_points"][0]["intervals"], quadratic(CURVED).turning_point().intervals
    )


def test_a_power_passed_as_a_regressor_is_pointed_out():
    x = FRAME.assign(square=(FRAME["gdp"] ** 2).round(2))
    with pytest.warns(UserWarning, match=r"'square' is a power of 'gdp'.*powers=\{'gdp': 2\}"):
        cs.imols(CURVED, x, **FIRST)


def test_a_break_is_found_by_any_spelling_of_its_date_and_in_each_data_set():
    options = {"break_in": ["const", "oil"], "n_boot": 99, **FIRST}
    result = cs.sn_test(Y, FRAME, "no break", break_at="1990Q3", **options)
    assert result.param_names == ("const", "const since 1990Q3", "gdp", "oil", "oil since 1990Q3")
    params, cov, _ = fit_terms(Y, X, np.delete(columns(X), 4, 1))
    assert_allclose(result.statistic, literal.wald(params, cov, np.eye(5)[[1, 4]], 0), rtol=1e-7)
    for x, label in [
        (FRAME.to_timestamp(), "1990Q3"),
        (FRAME, pd.Timestamp("1990-07")),
        (FRAME.reset_index(drop=True), 60),
    ]:
        assert cs.sn_test(Y, x, "no break", break_at=label, **options).pvalue == result.pvalue
    assert (
        cs.sn_test(Y, FRAME, result.hypothesis, break_at="1990Q3", **options).pvalue
        == result.pvalue
    )
    starts = 0, 20, 55
    batch = cs.sn_test_batch(
        [Y[i:] for i in starts],
        [FRAME[i:] for i in starts],
        "no break",
        break_at="1990Q3",
        **options,
    )
    later = cs.sn_test(Y[20:], FRAME[20:], "no break", break_at="1990Q3", **options)
    assert_array_equal(batch.pvalue[:2], [result.pvalue, later.pvalue])
    assert_allclose(
        batch.conf_int(coefficients="params")[1], later.conf_int(coefficients="params"), rtol=1e-10
    )
    assert (batch.conf_int().shape, "too short" in batch.message[2]) == ((3, 3, 2), True)


def test_deterministic_terms_are_tested_by_name_and_a_regressor_keeps_its_own():
    options = {
        "deterministic": pd.Series(np.arange(T) >= BREAK, INDEX, name="late"),
        "n_boot": 99,
        **FIRST,
    }
    result = cs.sn_test(Y, FRAME, "late = 0, gdp = 1", **options)
    params, cov, _ = fit_terms(Y, X, columns(X)[:, :4])
    assert_allclose(result.statistic, literal.wald(params, cov, np.eye(4)[1:3], [0, 1]), rtol=1e-7)
    bounds = result.conf_int(coefficients="params")
    assert_array_equal(result.conf_int(), bounds[2:])
    for shift, rejected in [(-1e-6, False), (1e-6, True)]:
        assert cs.sn_test(Y, FRAME, f"const = {bounds[0, 1] + shift}", **options).reject == rejected
    renamed = cs.sn_test(
        Y, FRAME.rename(columns={"gdp": "const"}), "const = 1", inference="asymptotic", **FIRST
    )
    assert (
        renamed.statistic
        == cs.sn_test(Y, FRAME, "gdp = 1", inference="asymptotic", **FIRST).statistic
    )


@pytest.mark.parametrize(
    ("hypothesis", "options", "message"),
    [
        ("const = 0", {"inference": "asymptotic"}, "Use inference='restricted'"),
        ("gdp^2 = 0", {}, "add one with powers"),
        (1, {"powers": {"gpd": 2}}, "unknown name 'gpd'"),
        (1, {"powers": {"gdp": 5}}, "from 1 to 4"),
        ("no break", {}, "needs a date"),
        (1, {"break_at": "1970Q1"}, "not in the sample"),
        (1, {"break_at": 60}, "not in the sample"),
        (1, {"break_at": ["1990Q3", "1991Q1"]}, "regime from 1990Q3 is too short"),
        (1, {"normalizer": "kernel", "inference": "asymptotic"}, "Use the bootstrap"),
    ],
)
def test_bad_terms_are_explained(hypothesis, options, message):
    with pytest.raises(ValueError, match=message):
        cs.sn_test(Y, FRAME, hypothesis, **options)


@pytest.mark.parametrize(
    ("normalizer", "options", "b"),
    [
        ("kernel", {"kernel": "parzen", "bandwidth": 7.5}, 7.5),
        ("kernel_orthogonal", {"kernel": "qs", "fixed_b": 0.2}, 20),
    ],
)
def test_kernel_normalizers_follow_appendix_a(normalizer, options, b):
    def statistic(y, x):
        fit = literal.imols(y, x, d)
        e, Z = fit.e, np.linalg.qr(fit.Z)[0]
        if normalizer.endswith("orthogonal"):
            both = np.column_stack([Z, Z[::-1].cumsum(0)[::-1].cumsum(0)])
            e = e - both @ (literal.pinv(both, 1e-11) @ e)
        kappa = literal.long_run(np.diff(e)[:, None], options["kernel"], b)[0] * (T - 1) / T
        return literal.wald(fit.beta, kappa * fit.V, R, r)

    (y, x), d, R, r = make_data(T), literal.terms(T, "c"), np.eye(2), np.ones(2)
    result = cs.sn_test(y, x, 1, normalizer=normalizer, n_boot=19, order=1, seed=7, **options)
    samples = literal.bootstrap_samples(
        y, x, d, R, r, 1, resampling_indices(KEY, 19, 100 + T, T - 2)
    )
    expected = [statistic(*sample) for sample in [(y, x), *samples]]
    assert_allclose([result.statistic, *result.draws], expected, rtol=1e-6)


@pytest.mark.slow
def test_a_study_measures_a_model_with_terms():
    model = {"powers": 2, "break_at": 0.5, "break_in": 0, "beta": [1, 0, 0, 0], "R": [[0, 1, 0, 0]]}
    frame = study.run(
        {"T": 80, "m": 1},
        process=study.realistic_process,
        tests="sn_robust",
        estimators="imols",
        n_boot=19,
        n_replications=400,
        alternatives=[1.0],
        progress=False,
        **model,
    ).set_index("measure")
    assert abs(frame.loc["size", "value"] - 0.05) < 4 * np.sqrt(0.05 * 0.95 / 400)
    assert (frame.loc["power", "value"] > 0.9, len(frame.loc["bias"])) == (True, 4)
    with pytest.raises(ValueError, match="study of their own"), pytest.warns(match="ignored"):
        study.run({"T": 80, "m": 1}, tests="sn", **model)
