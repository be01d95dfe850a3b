"""ADF, DF-GLS, Phillips-Perron and KPSS, against the package arch."""

import jax
import numpy as np
import pytest
from arch import unitroot
from numpy.testing import assert_allclose
from support import KEY, fast_jit

import cointsn_jax as cs
from cointsn_jax import core

DATA = cs.load_fisher()
ARCH = {
    "adf": unitroot.ADF,
    "dfgls": unitroot.DFGLS,
    "phillips_perron": unitroot.PhillipsPerron,
    "kpss": unitroot.KPSS,
}


@pytest.mark.parametrize(
    "options", [{}, pytest.param({"trend": "ct", "lags": 3}, marks=pytest.mark.slow)]
)
def test_the_table_has_the_statistics_and_lags_of_arch(options):
    table = cs.unit_root_table(DATA, **options)
    for (name, form, method), test in table.tests.items():
        if form == "levels":
            theirs = ARCH[method](DATA[name], **options)
        else:
            theirs = ARCH[method](DATA[name].diff().dropna(), **options | {"trend": "c"})
        assert (test.statistic, test.lags) == (pytest.approx(theirs.stat), theirs.lags), method
    assert table.to_latex().count(r"\\") == 5


def test_the_verdicts_tell_noise_from_a_walk():
    noise = np.random.default_rng(0).normal(size=200)
    table = cs.unit_root_table(np.c_[noise, noise.cumsum()])
    assert table.verdicts == {"x1": "I(0)", "x2": "I(1)"}
    assert table.tests["x2", "levels", "adf"].pvalue == cs.unit_root_test(noise.cumsum()).pvalue


@pytest.mark.slow
@pytest.mark.parametrize("method", ARCH)
def test_they_hold_their_level_between_the_simulated_sizes(method):
    n = 4000
    steps = jax.random.normal(KEY, (n, 60))
    series = steps if method == "kpss" else steps.cumsum(1)
    test = fast_jit(jax.vmap(lambda y: core.unit_root_test(y, method=method, trend="ct", lags=0)))
    assert_allclose(test(series).reject.mean(), 0.05, atol=3.5 * np.sqrt(0.05 * 0.95 / n))
