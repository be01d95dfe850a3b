"""What is computed late, or by a shorter way, equals what is computed at once and in full."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import make_data

import cointsn_jax as cs
from cointsn_jax._results import _notes
from cointsn_jax.core.bootstrap import _decision


def doubtful_test():
    y, x = make_data(60, rho=1.25)
    return cs.sn_test(y, x, 1, n_boot=99), y, x


@pytest.mark.parametrize(
    "carried",
    [copy.copy, copy.deepcopy, dataclasses.replace, lambda r: pickle.loads(pickle.dumps(r))],
)
def test_unread_notes_travel_with_a_result(carried):
    expected, result = doubtful_test()[0], carried(doubtful_test()[0])
    assert "persistent" in " ".join(expected.notes)
    assert (result.notes, result.persistence) == (expected.notes, expected.persistence)


def test_notes_are_those_of_the_data_as_they_were_tested():
    expected, (result, y, x) = doubtful_test()[0], doubtful_test()
    y[:], x[:], result.resid[:] = 0, 0, 0
    assert (result.notes, result.persistence) == (expected.notes, expected.persistence)


def test_a_warning_does_not_wait_for_the_notes(monkeypatch):
    y, x = make_data(60)
    with monkeypatch.context() as patch:
        patch.setattr(_notes, "diagnose", None)
        with pytest.warns(UserWarning, match="starts far") as caught:
            result = cs.sn_test(y + 2e3, x + 1e3, 1, n_boot=99)
    assert caught[0].filename == __file__
    assert str(caught[0].message) in result.notes


@pytest.mark.parametrize("alpha", [0.001, 0.01, 0.05, 0.29, 0.995])
def test_an_ordinary_test_is_decided_as_any_other(alpha):
    draws = np.random.default_rng(0).integers(60, size=99).astype(float)  # with ties
    for statistic in np.arange(-1, 61, 0.5):
        assert _decision.is_ordinary(statistic, np.int32(0), draws, alpha)
        short = _decision.conclude(statistic, np.int32(0), draws, alpha)
        assert_array_equal(
            short, _decision.conclude(statistic, np.int32(0), draws, np.array(alpha))
        )
