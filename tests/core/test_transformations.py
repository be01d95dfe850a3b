"""Every public core function under JAX's transformations."""

import inspect
import json
import pickle

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from composition import BOOT, CALLS, R, r, total
from numpy.testing import assert_allclose
from support import KEY, TESTS, jit, make_data, pad, python

import cointsn_jax as cs
from cointsn_jax import core
from cointsn_jax.core.numerics import KNOWN_PLATFORM


def test_the_list_is_complete():
    functions = {name for name in core.__all__ if not inspect.isclass(getattr(core, name))}
    assert set(CALLS) == functions - {"compiler_options", "check_method", "make_test"}


@pytest.fixture(scope="module")
def composed():
    """In a process of its own, since the fault to fear is a deadlock."""
    lines = python(TESTS / "composition.py", timeout=900).splitlines()
    return dict(zip([*CALLS, "two calls at once"], map(json.loads, lines), strict=True))


@pytest.mark.parametrize("name", [*CALLS, "two calls at once"])
@pytest.mark.slow
def test_nested_transformations_of_a_large_batch_end_and_agree_with_a_loop(composed, name):
    assert_allclose(*np.array(composed[name]["values"], float), rtol=1e-7, atol=1e-9)
    assert np.isfinite(composed[name]["values"]).all()


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.slow
def test_nestings_lower_for_cuda_and_never_batch_lapack_on_cpu(composed, name):
    assert composed[name]["faults"] == []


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
    with jax.enable_x64(False), KNOWN_PLATFORM(None):
        draws, limits = jax.device_get(jit(jax.vmap(run))(keys))
    assert draws.dtype == limits.dtype == np.float32
    expected = jit(run)(keys[1])
    assert_allclose(draws[1], expected[0], rtol=1e-2, atol=1e-3)
    assert_allclose(limits[1], expected[1], rtol=1e-4)


def test_scaling_by_a_maximum_leaves_every_derivative_finite():
    """JAX differentiates ``max`` by comparing values, which XLA may round in two ways."""
    direction = make_data(60, seed=999)

    @jit
    def slopes(y, x):
        def both(y, x):
            w = core.regression_errors(y * x[:, 0] - y[0] * x[:, 1], x)
            return total("variance_ratio_test", y, x) + core.long_run_covariance(w).bandwidth

        return jax.jvp(both, (y, x), direction)[1]

    assert np.isfinite([slopes(*make_data(60, seed=seed)) for seed in range(256)]).all()


def test_orders_and_leads_may_be_traced():
    y, x = make_data(60)

    def fits(count):
        dols = core.dols(
            y,
            x,
            leads=count,
            lags=1,
            **{"max_lead_lag": 2} if jnp.ndim(count) == 0 and not isinstance(count, int) else {},
        )
        return (
            dols.beta,
            core.johansen(y, x, order=count).beta,
            core.fit_sieve(y - x.sum(1), order=count).resid,
        )

    batch = jit(jax.vmap(fits))(jnp.array([1, 2, 9]))
    chex.assert_trees_all_close(
        jax.tree.map(lambda a: a[1], batch), jit(lambda: fits(2))(), rtol=1e-8
    )
    assert all(np.isnan(values[2]).all() for values in batch)


@pytest.mark.parametrize(
    ("function", "fixed", "mapped"),
    [
        (core.bootstrap_test, {"break_in": "const"}, {"order": [1, 2], "break_at": [20, 30]}),
        (core.wald_bootstrap_test, {"estimator": "dols"}, {"leads": [0, 2], "bandwidth": [2, 4.5]}),
        (core.wald_bootstrap_test, {"trend": "n"}, {"bandwidth": [2, 9]}),
        (core.lr_bootstrap_test, {}, {"order": [1, 2]}),
    ],
    ids=["self-normalized", "D-OLS", "no trend", "likelihood ratio"],
)
@pytest.mark.slow
def test_a_bootstrap_maps_over_its_options_in_32_bit_mode(function, fixed, mapped):
    def draws(options):
        return function(KEY, *make_data(60), [[1, 2]], 2.5, **BOOT | fixed | options).draws

    with jax.enable_x64(False), KNOWN_PLATFORM(None):
        traced = jit(jax.vmap(draws)).trace({n: jnp.array(v) for n, v in mapped.items()})
        traced.lower(lowering_platforms=("cpu", "cuda"))
        batch = np.asarray(traced.lower().compile()({n: jnp.array(v) for n, v in mapped.items()}))
    expected = jit(lambda: draws({name: values[1] for name, values in mapped.items()}))()
    assert_allclose(batch[1], expected, rtol=1e-2, atol=1e-3)
    assert not np.allclose(batch[0], batch[1], rtol=0.1)


def test_an_empty_batch_has_empty_results():
    with KNOWN_PLATFORM(None):
        test = jax.eval_shape(
            jax.vmap(CALLS["bootstrap_test"]), np.zeros((0, 60)), np.zeros((0, 60, 2))
        )
    assert test.draws.shape == (0, 19)


def test_pvalues_take_counts_and_columns():
    counts = np.arange(99) % 20
    assert core.bootstrap_pvalue(18.5, counts) == (1 + (counts > 18.5).sum()) / 100
    assert core.bootstrap_critical_value(jnp.asarray(counts), 0.1) == float(np.sort(counts)[89])
    columns = np.column_stack([counts, counts + 10])
    assert_allclose(core.bootstrap_pvalue(np.array([18.5, 18.5]), columns), [0.05, 0.55])


def test_meaningless_values_give_a_status_and_ignored_options_a_warning():
    y, x = make_data(60)
    test = jit(lambda alpha: core.bootstrap_test(KEY, y, x, R, r, order=1, alpha=alpha, **BOOT))(
        5.0
    )
    assert (test.status, test.reject, np.isnan(test.pvalue)) == (core.Status.BAD_VALUE, False, True)
    assert np.isnan(jit(core.wald_test)(y, x, R, np.inf).pvalue)
    assert core.long_run_covariance(x, nobs=1000).status == core.Status.BAD_VALUE
    assert all(status.message and (status.remedy or not status) for status in core.Status)
    with pytest.warns(UserWarning, match="(origin='bogus'|leads=-3): ignored"):
        core.wald_test.eval_shape(y, x, R, r, estimator="fmols", origin="bogus", leads=-3)
    with pytest.warns(UserWarning, match="n_boot=9999, seed=1: ignored"):
        cs.wald_test(y, x, 1, n_boot=9999, seed=1)
    with pytest.raises(ValueError, match="center='False'"):
        core.fmols(y, x, center="False")


ABSURD = """
import jax, numpy as np
jax.config.update('jax_enable_x64', True)
from cointsn_jax import core
from cointsn_jax.core.numerics import KNOWN_PLATFORM
from composition import KEY, R, make_data, r
with KNOWN_PLATFORM("cpu"):
    for test in core.bootstrap_test, core.wald_bootstrap_test, core.lr_bootstrap_test:
        for nobs, order in np.int32([(10**9, 1), (-(2**31), 1), (60, 2**31 - 1), (60, -(10**9))]):
            result = test(KEY, *make_data(60), R, r, n_boot=19, nobs=nobs, order=np.array(order))
            print(result.status != 0 and np.isnan(result.pvalue))
"""


@pytest.mark.slow
def test_an_absurd_length_or_order_ends_at_once_with_a_status():
    assert python("-c", ABSURD, PYTHONPATH=str(TESTS), timeout=200).split() == ["True"] * 12


def test_functions_pickle_and_lower_and_the_wrapper_ignores_disable_jit():
    y, x = make_data()
    assert pickle.loads(pickle.dumps(core.imols)) is core.imols
    assert "func.func" in core.fmols.lower(y, x, kernel="qs").as_text()
    expected = cs.sn_test(y, x, 1).pvalue
    with jax.disable_jit():
        assert cs.sn_test(y, x, 1).pvalue == expected
