"""The tests of a stable relation."""

import pickle

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KEY, make_data, random_signs

import cointsn_jax as cs
from cointsn_jax.core.tests import lc_law

FISHER = cs.load_fisher()
RATE, INFLATION = FISHER["interest"], FISHER["inflation"]

Y, X = make_data()
FEW = {"n_boot": 19, "seed": 7}


@pytest.mark.parametrize(("trend", "break_in"), [("c", None), ("ct", "x2")])
def test_the_stability_path_is_the_statistic_of_no_break_at_each_date(trend, break_in):
    x = X + np.array([500, 0])
    test = cs.stability_test(Y, x, trend=trend, break_in=break_in, **FEW)
    assert test.path.index.tolist() == list(range(15, 86))
    for row, found in test.path[::10].items():
        shifts = (np.arange(100) >= row)[:, None] * (
            x[:, 1:] if break_in else np.c_[np.ones(100), X]
        )
        assert found == pytest.approx(literal.no_break_statistic(Y, X, trend, shifts), rel=1e-6)


@pytest.mark.parametrize(("drift", "gap"), [(0, 1e-4), (1, 1e-2), (5, 1e-2)])
def test_regressors_that_move_together_have_the_path_of_their_span(drift, gap):
    x = X + drift * np.outer(np.arange(100), [1, 0])
    test = cs.stability_test(Y, np.c_[x[:, 0], x[:, 0] + gap * x[:, 1]], **FEW)
    assert np.isfinite(test.draws).all()
    for row, found in test.path[::10].items():
        shifts = (np.arange(100) >= row)[:, None] * np.c_[np.ones(100), x]
        assert found == pytest.approx(literal.no_break_statistic(Y, x, "c", shifts), rel=1e-5)


def test_a_break_is_found_and_dated():
    y, x = make_data(250, 1)
    test = cs.stability_test(y + 2 * (np.arange(250) >= 150) * (x[:, 0] - x[150]), x, n_boot=199)
    assert test.reject
    assert abs(test.break_at - 150) <= 10
    assert pickle.loads(pickle.dumps(test)).summary() == test.summary()


def test_lc_has_the_reference_value_and_law():
    test = cs.stability_test(RATE, INFLATION, method="lc", bandwidth=5)
    assert test.statistic == pytest.approx(0.508678, abs=1e-6)
    assert 0.05 < test.pvalue < 0.1
    # Another simulation, of 20,000 draws, has these points for a constant and for a trend.
    for p, points in (1, [0.445, 0.571, 0.884]), (2, [0.493, 0.628, 0.966]):
        levels, (probabilities, quantiles) = np.array([0.1, 0.05, 0.01]), lc_law(1, p)
        errors = np.sqrt(levels * (1 - levels) * (1 / 20_000 + 1 / 30_000))
        found = np.interp(points, quantiles[::-1], probabilities[::-1])
        assert (abs(found - levels) < 4 * errors).all()


def largest_no_break_statistic(y, x):
    shifts = ((np.arange(100) >= row)[:, None] * np.c_[np.ones(100), x] for row in range(15, 86))
    return max(literal.no_break_statistic(y, x, "c", columns) for columns in shifts)


@pytest.mark.parametrize(
    ("options", "statistic"),
    [
        ({}, largest_no_break_statistic),
        ({"method": "lc", "bandwidth": 5}, lambda y, x: literal.hansens_lc(y, x, 5)),
    ],
    ids=["sup", "lc"],
)
def test_the_stability_draws_are_those_of_the_restricted_scheme_without_a_break(options, statistic):
    test = cs.stability_test(Y, X, inference="bootstrap", order=2, **FEW, **options)
    imposed = literal.residual(Y, np.c_[np.ones(100), X])
    samples, _ = literal.restricted_samples(Y, X, imposed, 2.99, random_signs(KEY, 3, 200))
    expected = [statistic(*sample) for sample in [(Y, X), *samples]]
    assert_allclose([test.statistic, *test.draws[:3]], expected, rtol=1e-6)
