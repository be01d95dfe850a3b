"""The Shin-type test on series in levels."""

import jax
import numpy as np
import pytest
from support import KEY, jit, make_data

import cointsn_jax as cs
from cointsn_jax import core, study


def test_the_shin_test_holds_its_level_far_from_zero():
    def rejects(key):
        y, x = study.realistic_process(key, T=200, m=1, start=20.0)
        return core.shin_test(y, x).pvalue < 0.05, core.shin_test(y, x, origin="zero").pvalue < 0.05

    default, from_zero = np.mean(jit(jax.vmap(rejects))(jax.random.split(KEY, 1000)), axis=1)
    assert (default < 0.08 + 4 * np.sqrt(0.08 * 0.92 / 1000), from_zero > 0.5) == (True, True)
    y, x = make_data()
    assert cs.shin_test(y + 9, x + 500).statistic == pytest.approx(cs.shin_test(y, x).statistic)
    assert cs.shin_test(y, x, trend="n").settings["origin"] == "zero"
