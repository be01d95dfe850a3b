"""The wrapper: results, input forms and input errors."""

import pickle
import warnings

import jax
import literal
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from support import KEY, Compilations, jit, make_data, python

import cointsn_jax as cs
from cointsn_jax import core

y, x = make_data()
DATES = pd.period_range("1990Q1", periods=100, freq="Q")
Y, X = pd.Series(y, DATES, name="rate"), pd.DataFrame(x, DATES, ["real gdp", "10-year"])


def test_padding_changes_nothing():
    result = cs.sn_test(y, x, 1, seed=7)
    plain = jit(lambda y, x: core.bootstrap_test(KEY, y, x, np.eye(2), np.ones(2)))(y, x)
    assert_allclose(result.draws, plain.draws, rtol=1e-9)
    assert (result.pvalue, result.order, result.reject) == (plain.pvalue, plain.order, plain.reject)
    expected = literal.sn_statistic(y, x, literal.terms(100, "c"), np.eye(2), np.ones(2))
    assert result.statistic == pytest.approx(expected, rel=1e-9)


def test_new_values_and_nearby_lengths_compile_nothing():
    cs.sn_test(y, x, 1)
    with Compilations() as compilations:
        for seed, T in enumerate(range(100, 251, 30)):
            cs.sn_test(
                *make_data(T, seed=seed), [seed, 1], alpha=0.01 + seed / 50, seed=seed
            ).summary()
    assert compilations.count == 0
    with Compilations() as compilations:
        jax.jit(lambda a: a + 1)(1)
    assert compilations.count == 1


def test_no_jax_setting_changes_and_float64_is_used_all_the_same():
    script = """
import jax, os
before, environment = dict(jax.config.values), dict(os.environ)
import cointsn_jax as cs
data = cs.load_fisher()
result = cs.sn_test(data["interest"], data["inflation"], 1, inference="asymptotic")
cs.study.run({"T": 30}, tests=(), estimators="ols", n_replications=2, progress=False)
assert (before, environment) == (dict(jax.config.values), dict(os.environ))
assert jax.numpy.ones(1).dtype == "float32"
print(repr(result.statistic))
"""
    a, b = cs.load_fisher().to_numpy().T
    expected = literal.sn_statistic(a, b[:, None], literal.terms(202, "c"), np.eye(1), np.ones(1))
    assert float(python("-c", script)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("inference", ["bootstrap", "asymptotic", "refined"])
def test_intervals_invert_the_test_of_each_coefficient(inference):
    result = cs.sn_test(y, x, 1, inference=inference)
    for name, bounds in zip(result.names, result.conf_int(0.1), strict=True):
        for bound, outward in zip(bounds, (-1e-7, 1e-7), strict=True):
            for step, rejected in ((outward, True), (-outward, False)):
                test = cs.sn_test(y, x, f"{name} = {bound + step}", inference=inference, alpha=0.1)
                assert test.reject == (test.statistic > test.critical_value) == rejected


@pytest.mark.parametrize(
    "hypothesis",
    [
        [1, 0.5],
        (1, 0.5),
        pd.Series({"10-year": 0.5, "real gdp": 1}),
        (np.eye(2), [1, 0.5]),
        ([[1, 1], [1, -1]], [[1.5], [0.5]]),
        "real gdp = 1, 10-year = 5e-1",
        "`real gdp` + `10-year` == 1.5; real gdp = 2*10-year",
        "-real gdp = -1, 10-year / 2 - .25 = 0",
    ],
)
def test_forms_of_one_hypothesis(hypothesis):
    assert cs.sn_test(Y, X, hypothesis).statistic == pytest.approx(
        cs.sn_test(y, x, [1, 0.5]).statistic
    )


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a.astype(int),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(object),
        lambda a: a.tolist(),
        lambda a: a.reshape(100, -1),
        lambda a: pd.DataFrame(a).astype("Int64"),
        lambda a: pd.DataFrame(a, range(99, -1, -1)).astype("Float64"),
        np.asfortranarray,
        jax.numpy.asarray,
        read_only,
    ],
)
def test_ordinary_input_forms(convert):
    a, b = np.round(100 * y), np.round(100 * x)
    assert_array_equal(cs.sn_test(convert(a), convert(b), 1).draws, cs.sn_test(a, b, 1).draws)


def with_value(values, position, value):
    values = values.copy()
    (values.iloc if hasattr(values, "iloc") else values)[position] = value
    return values


def test_trimming_drops_incomplete_rows_at_both_ends():
    a, b = with_value(Y.astype("Float64"), 0, pd.NA), with_value(X, (99, 1), np.nan)
    result = cs.sn_test(a, b, 1, missing="trim")
    assert result.statistic == cs.sn_test(y[1:-1], x[1:-1], 1).statistic
    assert "1990Q2 to 2014Q3 (98 observations, 2 trimmed)" in result.summary()


SHUFFLED = np.r_[1, 0, 2:100]
BAD_DATA = [
    ({"y": with_value(Y, 17, np.nan), "missing": "trim"}, r"row 17 \(index 1994Q2\).*gap"),
    ({"y": with_value(y, 0, np.nan)}, "row 0.*missing='trim'"),
    ({"y": np.ma.masked_equal(y, y[3])}, "missing value.*row 3"),
    ({"x": with_value(x, (99, 1), np.inf), "missing": "trim"}, "'x2' has infinity at row 99"),
    ({"y": y[:-1]}, "99 rows and x has 100"),
    ({"y": x}, "one series"),
    ({"x": x.T}, "transposed"),
    ({"x": x[None]}, "sn_test_batch"),
    ({"x": X.assign(country="DE")}, "'country' holds text"),
    ({"x": X.assign(day=DATES.to_timestamp())}, "'day' holds dates"),
    ({"y": y.astype(str)}, "y holds text"),
    ({"y": y + 1j}, "complex"),
    ({"y": Y.set_axis(DATES + 1), "x": X}, "indexes of y and x differ"),
    ({"y": Y.set_axis(DATES.year)}, "duplicates"),
    ({"y": Y[::-1]}, "newest first"),
    ({"y": Y[::-1].rename(str)}, "newest first"),
    ({"y": Y.set_axis(range(2020, 1920, -1))}, "newest first"),
    ({"y": Y.iloc[SHUFFLED]}, "not in time order"),
    ({"x": sm.add_constant(X)}, "'const' is constant.*trend='c'"),
    ({"x": np.column_stack([x, x.sum(1) + 3])}, "'x3' is collinear"),
    ({"x": np.column_stack([x, np.arange(100)])}, "'x3' is collinear.*trend"),
    ({"x": X.iloc[:, [0, 0]]}, "duplicated column names"),
    ({"y": 2 + x.sum(1)}, "exact function of x"),
    ({"y": (2 + x.sum(1)).astype(np.float32)}, "exact function of x"),
    ({"y": y[:6], "x": x[:6]}, "too few rows: 6"),
    ({"y": y[:0], "x": x[:0]}, "too few rows: 0"),
    ({"x": np.ones((100, 31))}, "31 columns"),
    ({"y": np.zeros(1_000_001), "x": np.zeros(1_000_001)}, "past the limit"),
    ({"trend": "linear"}, "'n', 'c', 'ct', 'ctt', 'cttt'"),
    ({"missing": "fill"}, "'raise', 'trim'"),
]
BAD_TESTS = [
    ({"hypothesis": "x3 = 1"}, "unknown name 'x3'.*'x1', 'x2'"),
    ({"hypothesis": "x1"}, "needs one '='"),
    ({"hypothesis": "x1 >= 1"}, "needs one '='"),
    ({"hypothesis": "x1 = 0,5"}, "needs one '='"),
    ({"hypothesis": "x1 * x2 = 1"}, "linear equations"),
    ({"hypothesis": "x1 = 1, 2 * x1 = 3"}, "full row rank"),
    ({"hypothesis": ([[1, 1, 1]], [1])}, "x has 2 columns"),
    ({"hypothesis": [1, 1, 1]}, "for 2 restriction"),
    ({"hypothesis": None}, "finite numbers"),
    ({"deterministic": np.eye(4)[np.arange(100) % 4]}, "'d4' is collinear with the trend"),
    ({"inference": "exact"}, "Choose from"),
    ({"inference": "bootstrap", "n_boot": 18}, "at least 19 draws"),
    ({"inference": "bootstrap", "n_boot": 10**9}, "n_boot=1000000000 is out of range"),
    ({"inference": "bootstrap", "order": 30}, "VAR of order 30 needs"),
    ({"inference": "bootstrap", "seed": None}, "seed=None"),
    ({"order": 3, "max_order": 2}, "exceeds max_order"),
    ({"order": 2.0}, "'aic', 'bic', or an integer"),
    ({"alpha": 5}, "0.05 for 5%"),
]


def assert_refused(function, arguments, message):
    with Compilations() as compilations, pytest.raises(ValueError, match=message):
        function(**{"y": y, "x": x} | arguments)
    assert compilations.count == 0


@pytest.mark.parametrize(("arguments", "message"), BAD_DATA)
def test_every_function_explains_bad_data_before_compiling(arguments, message):
    for function in (cs.ols, cs.imols, cs.fmols, cs.dols, cs.ccr, cs.johansen, cs.shin_test):
        assert_refused(function, arguments, message)
    for function in (cs.sn_test, cs.wald_test, cs.lr_test):
        assert_refused(function, arguments | {"hypothesis": 1}, message)


@pytest.mark.parametrize(("arguments", "message"), BAD_TESTS)
@pytest.mark.parametrize("function", [cs.sn_test, cs.wald_test, cs.lr_test])
def test_every_test_explains_bad_options_before_compiling(function, arguments, message):
    assert_refused(function, {"hypothesis": 1} | arguments, message)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (cs.sn_test, {"inference": "asymptotic", "deterministic": y > 0}, "inference='bootstrap'"),
        (cs.sn_test, {"inference": "asymptotic", "normalizer": "none"}, "Use the bootstrap"),
        (cs.sn_test, {"normalizer": "eta_orthogonal", "y": y[:11], "x": x[:11]}, "at least 12"),
        (cs.wald_test, {"estimator": "dols", "leads": 40}, "smaller leads"),
        (cs.wald_test, {"bandwidth": -1}, "not negative"),
        (cs.lr_test, {"trend": "n", "drift": True}, "needs a constant"),
    ],
)
def test_options_that_do_not_go_together(function, arguments, message):
    assert_refused(function, {"hypothesis": 1} | arguments, message)


def test_a_fault_that_only_the_core_can_see_is_an_error_too():
    with pytest.raises(ValueError, match="exact function of x and its sums"):
        cs.sn_test(np.r_[0, x[:-1, 0]], x, 1)


def test_tracers_are_sent_to_the_core():
    with pytest.raises(ValueError, match=r"cointsn_jax\.core"):
        jax.jit(lambda y: cs.sn_test(y, x, 1))(y)


def test_a_short_sample_shrinks_the_default_max_order():
    assert cs.sn_test(y[:11], x[:11], 1).settings["max_order"] == 1


def test_log_levels_warn_and_the_remedy_frees_the_test_from_their_units():
    macro = sm.datasets.macrodata.load_pandas().data
    consumption, income = np.log(macro["realcons"]), np.log(macro["realdpi"])
    options = {"hypothesis": 1, "inference": "asymptotic"}
    with pytest.warns(UserWarning, match="'realdpi'.*origin='first'") as caught:
        assert round(cs.sn_test(consumption, income, **options).statistic, 1) == 12.5
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert round(cs.sn_test(consumption, income - income[0], **options).statistic, 1) == 95.9
        levels, index = (
            cs.sn_test(consumption, income - a, origin="first", **options) for a in (0, 7)
        )
        cs.sn_test(*cs.load_fisher().to_numpy().T, **options)
    assert levels.statistic == pytest.approx(index.statistic, rel=1e-7)


def test_the_example_data_are_statsmodels_without_the_placeholder():
    macro = sm.datasets.macrodata.load_pandas().data
    assert_allclose(cs.load_fisher(), macro[["tbilrate", "infl"]].iloc[1:])


def test_the_summary_states_everything_and_survives_pickling():
    result = pickle.loads(pickle.dumps(cs.sn_test(Y, X, "real gdp - 2*10-year = 0", seed=3)))
    numbers = result.statistic, result.critical_value, result.pvalue, *result.conf_int().ravel()
    settings = (
        "trend=c origin=zero normalizer=eta order=aic max_order=4 n_boot=1499 alpha=0.05 seed=3"
    )
    words = ["real gdp - 2 10-year = 0", "rejected at the 5% level", "rate", *settings.split()]
    for text in [*words, *(f"{number:#.5g}".rstrip(".") for number in numbers)]:
        assert text in result.summary()
    assert_array_equal(result.to_frame().loc[list(X), ["lower", "upper"]], result.conf_int())
    assert result.statistic in list(result.summary().to_frame()["value"])


def test_a_pvalue_past_the_table_is_shown_as_a_bound():
    result = cs.sn_test(y, x, 9, inference="asymptotic")
    assert (result.pvalue, result.pvalue_is_bound) == (pytest.approx(1e-6), True)
    assert "p-value (at most)" in result.summary()


def test_names_stay_text_in_every_format():
    names = ["<b>a&b</b>", r"5%_$\x^$"]
    result = cs.sn_test(Y.rename("$a_$"), X.set_axis(names, axis=1), 1)
    assert "&lt;b&gt;a&amp;b&lt;/b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert r"\textless{}b\textgreater{}a\&b" in result.to_latex()
    assert r"5\%\_\$\textbackslash{}x\textasciicircum{}\$" in result.to_latex()
    assert list(result.to_frame().index) == ["const", *names]
    result.plot().canvas.draw()  # mathtext would fail on "$a_$"


@pytest.mark.parametrize("inference", ["bootstrap", "asymptotic"])
def test_the_plot_shows_the_statistic_the_critical_value_and_the_residuals(inference):
    result = cs.sn_test(Y, X, 1, inference=inference)
    null, fit, resid = result.plot().axes
    assert [line.get_xdata()[0] for line in null.lines] == [result.critical_value, result.statistic]
    assert_allclose(fit.lines[1].get_ydata(), result.params[0] + x @ result.beta)
    assert_allclose(resid.lines[1].get_ydata(), result.resid)


def test_ols_matches_statsmodels_and_offers_no_intervals():
    fit = cs.ols(y, x, trend="ct")
    assert_allclose(
        fit.params, sm.OLS(y, np.column_stack([literal.terms(100, "ct"), x])).fit().params
    )
    with pytest.raises(ValueError, match="no confidence intervals"):
        fit.conf_int()


def test_latex_sets_minus_signs_and_keeps_hyphens():
    result = cs.sn_test(-Y, X, -1)
    for text in ("$-$1", f"& $-${-result.beta[0]:#.5g}", "p-value"):
        assert text in result.to_latex()
