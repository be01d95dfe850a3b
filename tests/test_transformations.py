"""Every public core function under JAX's transformations."""

import inspect
import re

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KEY, jit, make_data, pad

from cointsn_jax import core

R, r = np.array([[1.0, 2.0]]), np.array([2.5])
BOOT = {"n_boot": 19}


def errors(y, x):
    return core.regression_errors(y, x)


# Each takes one data set, (y, x).
CALLS = {
    "bootstrap_critical_value": lambda y, x: core.bootstrap_critical_value(y, 0.1),
    "bootstrap_pvalue": lambda y, x: core.bootstrap_pvalue(x[0, 0], y),
    "bootstrap_test": lambda y, x: core.bootstrap_test(
        KEY, y, x, R, r, inference="refined", **BOOT
    ),
    "ccr": core.ccr,
    "dols": core.dols,
    "fit_sieve": lambda y, x: core.fit_sieve(errors(y, x)),
    "fmols": lambda y, x: core.fmols(y, x, bandwidth=abs(y[0])),
    "imols": core.imols,
    "johansen": core.johansen,
    "limit_critical_value": lambda y, x: core.limit_critical_value(2, 1, alpha=y[0]),
    "limit_draws": lambda y, x: core.limit_draws(KEY, 2, 1, n_draws=9, normalizer="eta_orthogonal"),
    "limit_pvalue": lambda y, x: core.limit_pvalue(y, 2, 1),
    "limit_sample": lambda y, x: core.limit_sample(KEY, 1, n_draws=9, method="random_walk"),
    "local_power": lambda y, x: core.local_power(KEY, y, n_draws=9),
    "long_run_covariance": lambda y, x: core.long_run_covariance(x, bandwidth="newey-west"),
    "lr_bootstrap_test": lambda y, x: core.lr_bootstrap_test(KEY, y, x, R, r, **BOOT),
    "lr_test": lambda y, x: core.lr_test(y, x, R, r),
    "ols": core.ols,
    "regression_errors": errors,
    "restricted_imols": lambda y, x: core.restricted_imols(core.imols(y, x), R, r),
    "sample_sieve": lambda y, x: core.sample_sieve(KEY, core.fit_sieve(y), length=9, n_draws=3),
    "select_order": lambda y, x: core.select_order(errors(y, x)),
    "self_normalizer": lambda y, x: core.self_normalizer(
        core.imols(y, x), normalizer="eta_orthogonal"
    ),
    "shin_test": core.shin_test,
    "sieve_bootstrap": lambda y, x: core.sieve_bootstrap(KEY, core.fit_sieve(y), jnp.sum, length=9),
    "sn_statistic": lambda y, x: core.sn_statistic(y, x, R, r),
    "variance_ratio_test": lambda y, x: core.variance_ratio_test(y),
    "wald_bootstrap_test": lambda y, x: core.wald_bootstrap_test(KEY, y, x, R, r, **BOOT),
    "wald_form": lambda y, x: core.wald_form(y[:2], x[:2], R, r),
    "wald_test": lambda y, x: core.wald_test(y, x, R, r, estimator="dols", kernel="qs"),
    "yule_walker": lambda y, x: core.yule_walker(errors(y, x), 2, max_order=3),
}


def test_the_list_is_complete():
    functions = {name for name in core.__all__ if not inspect.isclass(getattr(core, name))}
    assert set(CALLS) == functions - {"compiler_options"}


@pytest.fixture(scope="class")
def _as_on_a_gpu():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(core._platform, "on_cpu", lambda: False)
        jax.clear_caches()
        yield
    jax.clear_caches()


@pytest.mark.usefixtures("_as_on_a_gpu")
class TestCuda:
    @pytest.mark.parametrize("name", CALLS)
    def test_lowers_under_nested_vmap(self, name):
        y, x = (jax.ShapeDtypeStruct((2, 3, *shape), jnp.float64) for shape in ((60,), (60, 2)))
        batched = jax.jit(jax.vmap(jax.vmap(CALLS[name])))
        exported = jax.export.export(batched, platforms=["cuda"])(y, x)
        assert all(out.shape[:2] == (2, 3) for out in exported.out_avals)
        assert not re.search("xla_cpu|lapack|callback", exported.mlir_module())


@pytest.mark.parametrize(
    "name", sorted(set(CALLS) - {"limit_draws", "limit_sample", "local_power"})
)
def test_float32_stays_float32_when_float64_is_enabled(name):
    outputs = jax.eval_shape(CALLS[name], *(a.astype(np.float32) for a in make_data(60)))
    assert "float64" not in {leaf.dtype.name for leaf in jax.tree.leaves(outputs)}


def classical(y, x, nobs):
    """The data-driven choices of order, bandwidth, leads and lags, and what rests on them."""
    dols = core.wald_test(y, x, R, r, estimator="dols", criterion="aic", nobs=nobs)
    lr = core.lr_test(y, x, R, r, nobs=nobs)
    return (
        (dols.fit.leads, dols.fit.lags, lr.fit.order),
        (dols.statistic, lr.statistic, lr.beta[0], dols.fit.bandwidth),
        core.fmols(y, x, kernel="qs", bandwidth="newey-west", nobs=nobs).beta[0],
        core.ccr(y, x, center=True, nobs=nobs).beta[0],
        core.shin_test(y, x, nobs=nobs).statistic,
        core.variance_ratio_test(y, nobs=nobs).statistic,
    )


def test_a_padded_batch_equals_unpadded_single_calls():
    data = [make_data(60, seed=seed, rho=0.4 * seed) for seed in range(4)]
    ys, xs = (np.array([pad(a, 130) for a in arrays]) for arrays in zip(*data, strict=True))
    batch = jit(jax.vmap(classical))(ys, xs, np.full(4, 60))
    single = jit(lambda y, x: classical(y, x, None))
    expected = jax.tree.map(lambda *values: np.array(values), *(single(*item) for item in data))
    chex.assert_trees_all_close(batch, expected, rtol=1e-9)
    assert len(set(batch[0][1].tolist())) > 1, "the data sets should differ in their lags"


@pytest.mark.parametrize(
    "outputs",
    [
        lambda y, x: [
            core.bootstrap_test(KEY, y, x, R, r, nobs=55, order=1, **BOOT).statistic,
            core.sn_statistic(y, x, R, r, trend="ctt", normalizer="bartlett_orthogonal", nobs=55),
        ],
        lambda y, x: jax.tree.leaves(classical(y, x, 55)[1:]),
    ],
    ids=["self-normalized", "classical"],
)
def test_gradients_match_finite_differences(outputs):
    y, x = make_data(60)
    dy, dx = make_data(60, seed=1)

    # Logs put every output on one scale, so an error in any of them shows in the sum.
    @jit
    @jax.value_and_grad
    def along_a_line(step):
        return jnp.log(jnp.abs(jnp.array(outputs(y + step * dy, x + step * dx)))).sum()

    slope = (along_a_line(1e-6)[0] - along_a_line(-1e-6)[0]) / 2e-6
    assert_allclose(along_a_line(0.0)[1], slope, rtol=1e-6)


def test_the_default_32_bit_mode_runs_under_vmap_over_keys():
    y, x = make_data(60)

    def run(key):
        test = core.bootstrap_test(key, y, x, jnp.array([[1, 2]]), 2.5, order=1, **BOOT)
        return test.draws, core.limit_draws(key, 1, 1, n_draws=9, normalizer="eta_orthogonal")

    keys = jax.random.split(KEY, 2)
    with jax.enable_x64(False):
        draws, limits = jax.device_get(jit(jax.vmap(run))(keys))
    assert draws.dtype == limits.dtype == np.float32
    expected = jit(run)(keys[1])
    assert_allclose(draws[1], expected[0], rtol=1e-2, atol=1e-3)
    assert_allclose(limits[1], expected[1], rtol=1e-4)
