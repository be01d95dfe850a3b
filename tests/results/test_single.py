"""Intervals, verdicts, p-values and summaries, each against a value computed here."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import make_data

import cointsn_jax as cs

Y, X = make_data()
TESTS = {
    "bootstrap": cs.sn_test,
    "asymptotic": lambda *a, **k: cs.sn_test(*a, inference="asymptotic", **k),
    "wald": cs.wald_test,
    "wald bootstrap": lambda *a, **k: cs.wald_test(*a, inference="bootstrap", n_boot=199, **k),
    "likelihood ratio": cs.lr_test,
}


def line(result, label):
    (found,) = (text for text in str(result.summary()).splitlines() if text.startswith(label))
    return found.removeprefix(label).strip()


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize(("value", "verdict"), [(1, "not rejected"), (2, "rejected")])
def test_the_summary_states_the_verdict_and_its_numbers(name, value, verdict):
    result = TESTS[name](Y, X, f"x2 = {value}", alpha=0.025)
    assert line(result, "Decision") == f"{verdict} at the 2.5% level"
    assert result.reject == (value == 2) == (result.statistic > result.critical_value)
    assert result.reject == (result.pvalue <= 0.025)
    shown = [
        line(result, label).split()[-1] for label in ("Statistic", "Critical value", "p-value")
    ]
    expected = [result.statistic, result.critical_value, result.pvalue]
    assert_allclose(np.array(shown, float), expected, rtol=1e-4)
    assert line(result, "Null hypothesis") == f"the coefficient on x2 equals {value}"


@pytest.mark.parametrize("name", list(TESTS)[:-1])
@pytest.mark.parametrize("alpha", [None, 0.2])
def test_an_interval_holds_the_values_that_the_test_accepts(name, alpha):
    result, level = TESTS[name](Y, X, 1), {"alpha": alpha or 0.05}
    low, high = result.conf_int(*[alpha] * bool(alpha))[0]
    values = low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6
    verdicts = [TESTS[name](Y, X, f"x1 = {value}", **level).reject for value in values]
    assert verdicts == [True, False, False, True]
    shown = np.array(line(result, "x1").split(), float)
    assert_allclose(shown[[0, -2, -1]], [result.beta[0], *result.conf_int()[0]], rtol=1e-4)


@pytest.mark.parametrize("estimator", [cs.imols, cs.fmols])
def test_an_estimators_interval_is_normal(estimator):
    fit = estimator(Y, X)
    for alpha in (0.05, 0.3):
        expected = stats.norm.interval(1 - alpha, fit.beta, fit.bse[-2:])
        assert_allclose(fit.conf_int(alpha).T, expected)


def test_pvalues_and_critical_values_are_those_of_their_laws():
    for test in (cs.wald_test(Y, X, 1, alpha=0.1), cs.lr_test(Y, X, 1, alpha=0.1)):
        expected = stats.chi2.sf(test.statistic, 2), stats.chi2.isf(0.1, 2)
        assert_allclose([test.pvalue, test.critical_value], expected)
    test = cs.sn_test(Y, X, "x1 = 1", inference="asymptotic", alpha=0.1)
    expected = cs.pvalue(test.statistic, 2, 1), cs.critical_value(2, 1, alpha=0.1)
    assert_allclose([test.pvalue, test.critical_value], expected)
    test = cs.sn_test(Y, X, 1)
    assert test.pvalue == (1 + (test.draws >= test.statistic).sum()) / 1500
    assert test.critical_value == np.sort(test.draws)[1424]


def test_a_pvalue_that_equals_the_level_rejects():
    pvalue = cs.sn_test(Y, X, 1).pvalue
    for test in (cs.sn_test, lambda y, x, *a, **k: cs.sn_test_batch([y], [x], *a, **k)):
        verdicts = [np.all(test(Y, X, 1, alpha=pvalue - step).reject) for step in (0, 1e-6)]
        assert verdicts == [True, False]


def test_the_pretests_reject_on_their_own_sides():
    walk, noise = X[:, 0], Y - X.sum(1)
    assert [cs.variance_ratio_test(series).reject for series in (walk, noise)] == [False, True]
    trending = Y + np.linspace(-3, 3, 100) ** 3 + 5 * np.sin(np.arange(100) / 6)
    assert cs.shin_test(trending, X).pvalue < cs.shin_test(Y, X).pvalue


@pytest.mark.parametrize(
    "text",
    [
        "a = b = 1",
        "a = 1\nb = 1",
        "2 a = 2, \N{MINUS SIGN}b = \N{MINUS SIGN}1",
        "a - b = 0; b = 1",
        "1",
    ],
)
def test_spellings_of_one_hypothesis(text):
    x = pd.DataFrame(X, columns=["a", "b"])
    result = cs.sn_test(Y, x, text)
    assert result.statistic == pytest.approx(cs.sn_test(Y, x, 1).statistic)
    assert cs.sn_test(Y, x, result.hypothesis).statistic == pytest.approx(result.statistic)


def test_labelled_restrictions_are_matched_by_label():
    R = pd.DataFrame([[0, 1], [1, 0]], ["second", "first"], ["x1", "x2"])
    r = pd.Series({"first": 0.9, "second": 1.1})
    assert cs.sn_test(Y, X, (R, r)).statistic == pytest.approx(
        cs.sn_test(Y, X, [0.9, 1.1]).statistic
    )


def test_results_give_plain_values():
    batch = cs.sn_test_batch([Y, Y[:4]], [X, X[:4]], 1)
    for result in (cs.sn_test(Y, X, 1), cs.fmols(Y, X), cs.cointegration_test(Y, X), batch):
        record = json.loads(json.dumps(result.to_dict(), allow_nan=False))
        assert_allclose(np.array(record["beta"], float), result.beta)
