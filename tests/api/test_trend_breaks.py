"""Breaks in the trend, at one date or at several."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import make_data

import cointsn_jax as cs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Y, X = make_data(120, 1)
TIME = np.arange(1.0, 121)
KINKS = np.maximum(TIME[:, None] - np.array([[40, 80]]), 0)  # one in a regime's first row
Y = Y + KINKS @ [0.2, -0.3]
BROKEN = {"trend": "ct", "break_at": [40, 80]}


@pytest.mark.parametrize("estimator", ["imols", "fmols", "dols", "ccr", "taols"])
@pytest.mark.parametrize("shifting", [["trend"], ["trend", "const"]])
def test_the_terms_are_those_of_columns_made_by_hand(estimator, shifting):
    columns = np.hstack([np.sign(KINKS), KINKS]) if "const" in shifting else KINKS
    fit = getattr(cs, estimator)
    result = fit(Y, X, **BROKEN, break_in=shifting)
    assert_allclose(result.params, fit(Y, X, trend="ct", deterministic=columns).params, rtol=1e-7)
    assert result.param_names[-3:] == ("trend since 40", "trend since 80", "x1")


@pytest.mark.slow
def test_a_kink_is_found_and_the_other_results_know_it():
    result = cs.sn_test(Y, X, "no break", **BROKEN, break_in="trend", inference="restricted")
    by_hand = cs.sn_test(Y, X, 1, trend="ct", deterministic=KINKS, inference="restricted")
    assert result.reject
    assert result.settings["break_in"] == ["trend"]
    assert_allclose(result.error_correction().params, by_hand.error_correction().params, rtol=1e-7)
    assert "trend since 80" in cs.table([result])
    batch = cs.sn_test_batch(
        [Y, Y], X, "no break", **BROKEN, break_in="trend", inference="restricted"
    )
    assert_allclose(batch.statistic, result.statistic, rtol=1e-7)


def test_a_search_shifts_the_trend_as_a_known_date_does():
    shifting = {"trend": "ct", "break_in": ["const", "trend"]}
    search = cs.stability_test(Y, X, n_boot=19, **shifting)
    known = cs.sn_test(Y, X, "no break", break_at=50, origin="first", n_boot=19, **shifting)
    assert_allclose(search.path[50], known.statistic, rtol=1e-6)
    with pytest.raises(ValueError, match="Add 'const'"):
        cs.stability_test(Y, X, n_boot=19, trend="ct", break_in="trend")


@pytest.mark.parametrize("function", [cs.imols, cs.core.imols])
def test_a_model_without_a_trend_has_none_to_shift(function):
    with pytest.raises(ValueError, match="trend='ct'"):
        function(Y, X, break_at=[40], break_in=["trend"])
