from fractions import Fraction
from math import ceil

import jax
import jax.numpy as jnp
import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import KEY, jit, make_data, pad, resampling_indices

import cointsn_jax as cs
from cointsn_jax import core
from cointsn_jax.core.numerics._random import random_bits, to_index

NORMALIZERS = ("eta", "bartlett", "eta_orthogonal", "bartlett_orthogonal", "none")
R, r = np.array([[1.0, 2.0], [0.5, -1.0]]), np.array([2.5, 0.0])


def literal_draws(y, x, d, R, r, order, n_boot, normalizers, origin="zero"):
    indices = resampling_indices(KEY, n_boot, 100 + len(y), len(y) - 1 - order)
    samples = list(literal.bootstrap_samples(y, x, d, R, r, order, indices, origin))
    return [[literal.sn_statistic(*s, d, R, r, n, origin) for s in samples] for n in normalizers]


@pytest.mark.parametrize("trend", literal.TRENDS)
def test_draws_equal_steps_1_to_5(trend):
    y, x = make_data()
    options = {"trend": trend, "n_boot": 19, "order": 2, "alpha": 0.1}

    @jit
    def run(y, x):
        tests = [core.bootstrap_test(KEY, y, x, R, r, normalizer=n, **options) for n in NORMALIZERS]
        return [(test.statistic, test.draws, test.critical_value, test.pvalue) for test in tests]

    d = literal.terms(100, trend)
    expected = literal_draws(y, x, d, R, r, 2, 19, NORMALIZERS)
    for name, draws, got in zip(NORMALIZERS, expected, run(y, x), strict=True):
        statistic = literal.sn_statistic(y, x, d, R, r, name)
        pvalue = (1 + (np.array(draws) >= statistic).sum()) / 20
        assert_allclose(np.hstack(got), [statistic, *draws, sorted(draws)[17], pvalue], rtol=1e-7)


@pytest.mark.parametrize(
    ("T", "m", "trend", "origin", "normalizer"),
    [
        (5000, 2, "cttt", "zero", "eta"),
        (300, 12, 5, "first", "bartlett"),
        (80, 1, "c", "first", "eta"),
        (80, 2, "n", "first", "bartlett"),
        (80, 2, "ct", "first", "bartlett_orthogonal"),
        (120, 4, "c", "zero", "eta_orthogonal"),
    ],
)
def test_padded_draws_with_a_dummy_equal_steps_1_to_5(T, m, trend, origin, normalizer):
    y, x = make_data(T, m)
    dummy = (np.arange(T) > T // 3).astype(float)
    options = {"trend": trend, "origin": origin, "normalizer": normalizer, "n_boot": 9}
    test = jit(
        lambda y, x, d, n: core.bootstrap_test(
            KEY, y, x, np.eye(m), np.ones(m), deterministic=d, nobs=n, **options
        )
    )(*(pad(values, T + 50) for values in (y, x, dummy)), T)
    d = literal.terms(T, trend, dummy)
    w = np.column_stack([literal.imols(y, x, d, origin).u[1:], np.diff(x, axis=0)])
    order = literal.select_order(w, int(np.cbrt(T)), "aic")
    assert test.order == order
    joint, last = (
        literal_draws(y, x, d, rows, rows.sum(1), order, 9, [normalizer], origin)[0]
        for rows in (np.eye(m), np.eye(m)[-1:])
    )
    assert_allclose(test.draws, joint, rtol=1e-6)
    assert_allclose(test.coefficient_draws[:, -1], last, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("x64", [True, False])
def test_indices_are_exact_for_any_number_of_residuals(x64):
    words, draws = jax.random.key_data(KEY), np.arange(500, dtype=np.uint32)
    for n in (1, 65_535, 65_536, 999_983, 2**31 - 1):
        with jax.enable_x64(x64):
            indices = to_index(random_bits(words, 0, draws.copy()), jnp.uint32(n))
        assert_array_equal(indices, resampling_indices(KEY, 500, 1, n)[:, 0])


def run_test(y, x, R=R, r=r, **options):
    return core.bootstrap_test(KEY, y, x, R, r, **{"n_boot": 199} | options)


standard = jit(run_test)


def test_nearly_collinear_regressors_and_extreme_units_keep_the_draws():
    y, x = make_data()
    mixing = np.array([[1e-8, 1e12], [0, 1e8]])
    assert_allclose(
        standard(y, x @ mixing, R @ mixing, r).draws, standard(y, x, R, r).draws, rtol=1e-6
    )


@pytest.mark.parametrize(("chunk_size", "n_boot"), [(1, 20), (4000, 199)])
def test_draws_depend_on_neither_the_chunk_size_nor_their_number(chunk_size, n_boot):
    y, x = make_data()
    chunked = jit(lambda y, x: run_test(y, x, chunk_size=chunk_size, n_boot=n_boot).draws)(y, x)
    assert_allclose(chunked, standard(y, x, R, r).draws[:n_boot], rtol=1e-9)


def test_nested_vmap_outside_jit_equals_a_loop():
    data = [make_data(seed=seed, rho=rho) for seed, rho in enumerate([0.0, 0.9, 0.2, 1.2])]
    ys, xs = (np.array(values) for values in zip(*data, strict=True))
    xs[2, :, 1] = xs[2, :, 0]
    batch = jax.vmap(jax.vmap(run_test))(ys.reshape(2, 2, 100), xs.reshape(2, 2, 100, 2))
    assert_array_equal(batch.status, [[0, 0], [core.Status.COLLINEAR, 0]])
    assert np.isnan([batch.statistic[1, 0], batch.pvalue[1, 0], batch.critical_value[1, 0]]).all()
    assert not batch.reject[1, 0]
    for item in (0, 1, 3):
        single = standard(ys[item], xs[item], R, r)
        assert batch.order.ravel()[item] == single.order
        assert_allclose(batch.draws.reshape(4, -1)[item], single.draws, rtol=1e-8)


def test_a_vmap_over_r_runs_one_bootstrap():
    y, x = make_data()
    # out_axes=None is an error for anything that depends on the mapped argument.
    curve = jax.vmap(lambda r: run_test(y, x, r=r).draws, out_axes=None)
    assert jax.eval_shape(curve, np.ones((5, 2))).shape == (199,)


@pytest.mark.parametrize(("m", "trend", "T"), [(2, "c", 250), (4, "cttt", 1000)])
def test_float32_stays_float32_with_the_documented_accuracy(m, trend, T):
    y, x = (values.astype(np.float32) for values in make_data(T, m))
    options = {"R": np.eye(m), "r": np.ones(m), "trend": trend, "order": 2}
    single = jit(lambda y, x: run_test(y, x, **options))(y, x)
    assert {leaf.dtype.name for leaf in jax.tree.leaves(single)} == {"float32", "int32", "bool"}
    y, x, d = y.astype(float), x.astype(float), literal.terms(T, trend)
    (draws,) = literal_draws(y, x, d, np.eye(m), np.ones(m), 2, 50, ["eta"])
    assert_allclose(single.draws[:50], draws, rtol=1e-2)
    assert_allclose(
        single.statistic, literal.sn_statistic(y, x, d, np.eye(m), np.ones(m)), rtol=1e-2
    )


def test_the_sieve_works_alone_and_with_a_statistic_of_ones_own():
    w = np.diff(make_data(m=2)[1], axis=0)

    @jit
    def run(w):
        sieve = core.fit_sieve(w, order=3)
        own = core.sieve_bootstrap(
            KEY, sieve, lambda path: {"top": path.max(0)}, length=40, n_boot=5
        )
        return core.sample_sieve(KEY, sieve, length=40, n_draws=5), own

    paths, own = run(w)
    phi, e = literal.yule_walker(w, 3)
    expected = np.array([literal.var_path(phi, e[i]) for i in resampling_indices(KEY, 5, 140, 96)])
    assert_allclose(paths, expected, atol=1e-10)
    assert_allclose(own["top"], expected.max(1), atol=1e-10)


@pytest.mark.parametrize("n_boot", [19, 99, 100, 999, 1499])
def test_decision_pvalue_and_critical_value_agree_at_every_rank(n_boot):
    draws, statistics = np.arange(1.0, n_boot + 1), np.arange(0.5, n_boot + 1, 0.5)
    percents = np.arange(1, 100)

    @jit
    def decide(draws, statistics, levels):
        pvalues = jax.vmap(core.bootstrap_pvalue, (0, None))(statistics, draws)
        return pvalues, jax.vmap(core.bootstrap_critical_value, (None, 0))(draws, levels)

    pvalues, critical = jax.device_get(decide(draws[::-1], statistics, percents / 100))
    ranks = [ceil((n_boot + 1) * (1 - Fraction(int(p), 100))) for p in percents]
    assert_array_equal(critical, [rank if rank <= n_boot else np.inf for rank in ranks])
    assert_array_equal(pvalues[:, None] <= percents / 100, statistics[:, None] > critical)


def test_a_failed_draw_counts_against_rejection():
    draws = jnp.array([1.0, jnp.nan, 2.0])
    assert core.bootstrap_pvalue(5.0, draws) == 0.5
    assert core.bootstrap_critical_value(draws, 0.25) == jnp.inf


def test_the_dependent_wild_draws_have_moving_sums_for_multipliers():
    y, x = make_data(60)
    d = literal.terms(60, "c")
    w = np.column_stack([literal.imols(y, x, d, "first").u[1:], np.diff(x, axis=0)])
    steps = np.asarray(core.random_steps(jax.random.fold_in(KEY, 5), 120)[:, 0])
    multipliers = np.convolve(steps[1:], np.ones(4) / 2, "valid")[:60, None]
    drawn = np.vstack([np.zeros(3), w - w.mean(0)]) * multipliers
    x_star = x[0] + np.arange(60)[:, None] * w[:, 1:].mean(0) + drawn[:, 1:].cumsum(0)
    expected = core.sn_statistic(drawn[:, 0], x_star, np.eye(2), np.zeros(2), origin="first")
    test = cs.sn_test(y, x, 1, inference=core.DependentWildBootstrap(length=4), n_boot=19, seed=7)
    assert test.draws[5] == pytest.approx(float(expected), rel=1e-5)
