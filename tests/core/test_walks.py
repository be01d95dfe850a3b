"""The walks that users simulate with, and the Gaussian law at a sample's own size."""

import jax
import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import KEY, jit, make_data

import cointsn_jax as cs
from cointsn_jax import core
from cointsn_jax.core.numerics import KNOWN_PLATFORM


def test_the_steps_are_independent_standard_normals():
    steps = np.asarray(
        jit(jax.vmap(lambda key: core.random_steps(key, 6, 2)))(jax.random.split(KEY, 50_000))
    )
    assert stats.kstest(steps.ravel(), "norm").pvalue > 0.001
    flat = steps.reshape(len(steps), -1)
    are_two_steps = np.tile(np.eye(12), (2, 2)) == 0
    assert abs(np.corrcoef(np.hstack([flat, flat**2]).T)[are_two_steps]).max() < 4.5 / np.sqrt(
        len(steps)
    )
    assert_allclose(core.random_steps(KEY, 9, 3)[:6, :2], core.random_steps(KEY, 6, 2), rtol=1e-6)


@pytest.mark.parametrize(
    ("T", "trend", "platform"), [(9, "ct", "cpu"), (10, "n", "cpu"), (9, "c", "accelerator")]
)
def test_the_moments_are_those_of_the_walks(T, trend, platform):
    def net(values):
        d = literal.terms(len(values), trend)
        return values - d @ np.linalg.lstsq(d, values)[0]

    def both(key):
        return core.random_walks(key, T, 2), core.walk_moments(key, T, 2, trend=trend)

    with KNOWN_PLATFORM(platform):
        walks, moments = jit(jax.vmap(both))(jax.random.split(KEY, 130))
    walks = np.vstack([np.zeros(2), walks[-1]])
    detrended = net(walks)
    columns = (
        detrended,
        np.c_[detrended[:-1], np.diff(detrended, axis=0)],
        net(np.c_[walks[:-1], np.diff(walks, axis=0)]),
    )
    for sums, values in zip(moments, columns, strict=True):
        assert_allclose(sums[-1], values.T @ values, atol=1e-5)


def test_simulated_inference_draws_the_statistic_of_gaussian_walks():
    y, x = make_data(40)
    result = cs.sn_test(y, x, 1, inference="simulated", n_boot=1999, seed=7)
    d = literal.terms(40, "c")
    for number in (0, 1998):
        steps = np.asarray(core.random_steps(jax.random.fold_in(KEY, number), 40, 3), float)
        expected = literal.sn_statistic(
            steps[:, 0], steps[:, 1:].cumsum(0), d, np.eye(2), np.zeros(2)
        )
        assert result.draws[number] == pytest.approx(expected, rel=1e-5)
    options = {"nobs": 40, "n_draws": 1999, "seed": 7}
    value = cs.critical_value(2, 2, **options)
    assert value == pytest.approx(np.quantile(result.draws, 0.95), rel=1e-5)
    assert cs.pvalue(value, 2, 2, **options) == pytest.approx(0.05)
