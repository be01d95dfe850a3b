"""What the pipeline does for every test: options, errors and users' mistakes."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from own_tests import Cusum
from support import make_data

import cointsn_jax as cs
from cointsn_jax import core, study

Y, X = make_data(100, m=1)
FEW = {"n_boot": 39}


def test_a_name_a_function_and_an_object_are_one_test():
    expected = cs.cointegration_test(Y, X, method="engle_granger", lags=2).summary()
    assert cs.run_test(Y, X, test="engle_granger", lags=2).summary() == expected
    assert cs.run_test(Y, X, test=core.make_test("engle_granger", lags=2)).summary() == expected
    by_function = cs.run_test(Y, X, test=cs.cointegration_test, method="engle_granger", lags=2)
    assert by_function.summary() == expected


def test_an_error_has_fields():
    with pytest.raises(ValueError, match="is no option of test='sn'") as caught:
        cs.rolling(Y, X, 1, window=60, method="engle_granger")
    assert (caught.value.name, caught.value.value) == ("method", "engle_granger")
    assert "name another test" in caught.value.remedy


def test_the_stability_test_calls_the_restricted_scheme_by_its_name():
    named, as_before = (
        cs.stability_test(Y, X, inference=i, **FEW) for i in ("restricted", "bootstrap")
    )
    assert named.summary() == as_before.summary()
    assert named.settings["inference"] == "restricted"


def test_a_search_in_windows_gives_each_ones_date():
    index = pd.period_range("1990Q1", periods=100, freq="Q")
    y, x = pd.Series(Y, index), pd.DataFrame(X, index)
    options = {"test": "cointegration", "break_at": "unknown", "order": 1, **FEW}
    windows = cs.rolling(y, x, window=80, step=20, **options)
    single = cs.run_test(y[20:], x[20:], **options)
    assert windows.to_frame()["break_at"].iloc[-1] == single.break_at
    assert windows.names == ("x1", "x1 since the break")
    assert_allclose(windows.beta[-1], single.beta)


def test_a_search_that_would_take_hours_is_refused():
    with pytest.raises(ValueError, match="A search for a break in 20,000 rows"):
        cs.cointegration_test(*make_data(20_000), method="engle_granger", break_at="unknown")


def test_the_kernel_goes_to_the_estimator_that_has_one():
    test = cs.sn_test(Y, X, 1, estimator="fmols", kernel="qs", order=1, **FEW)
    assert_allclose(test.params, cs.fmols(Y, X, kernel="qs").params)
    assert not np.allclose(test.params, cs.fmols(Y, X).params)


def test_a_users_note_is_given_as_it_is_written_and_only_past_its_threshold():
    assert cs.run_test(Y, test=Cusum(), **FEW).notes == ("The changes {vary}.",)
    assert cs.run_test(Y, test=Cusum(most=99.0), **FEW).notes == ()


class Unfinished(core.Test):
    fault: str
    null_hypothesis = "all is well"
    rules = (core.Rule("absent", 0, "Never."),)

    def prepare(self, problem):
        y = problem.sample.y
        statistic = {"array": y, "NaN": jnp.nan * y[0]}.get(self.fault, y[0])
        return statistic if self.fault == "bare" else (core.Observed(statistic), y)

    def law(self, problem, observed):
        return None if self.fault == "no law" else core.make_test("lr").law(problem, observed)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("array", "Return a scalar"),
        ("bare", "must return core.Observed"),
        ("NaN", "of your own gave NaN"),
        ("no law", "has no critical values"),
        ("rule", "not among its details"),
    ],
)
def test_a_users_mistake_is_named(fault, message):
    with pytest.raises(ValueError, match=message):
        cs.run_test(abs(Y), test=Unfinished(fault))


def test_a_study_refuses_to_shift_a_null_that_is_not_about_the_slopes():
    with pytest.raises(ValueError, match="has a null of its own"):
        study.run({"T": 60}, tests="engle_granger", alternatives=[0.1])
