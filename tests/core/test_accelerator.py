"""The accelerator's kernels: they give the CPU's draws, and compile to few launches."""

import importlib.util
import json
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KEY, ROOT, jit, make_data, pad, python

from cointsn_jax import core
from cointsn_jax.core.numerics import (
    KNOWN_PLATFORM,
    _chunks,
    block_response,
    companion,
    qr,
    root_beyond_one,
    spectral_radius,
)

R, r = np.array([[1.0, 2.0]]), np.array([2.5])
TESTS = {
    "paper": core.bootstrap_test,
    "robust, Bartlett": partial(core.bootstrap_test, inference="robust", normalizer="bartlett"),
    "refined, orthogonal": partial(
        core.bootstrap_test, inference="refined", normalizer="eta_orthogonal", trend="ct"
    ),
    "Wald, IM-OLS": partial(core.wald_bootstrap_test, order=2),
    "Wald, D-OLS": partial(core.wald_bootstrap_test, estimator="dols", order=2),
    "likelihood ratio": core.lr_bootstrap_test,
    "restricted": partial(core.bootstrap_test, inference="restricted"),
}


def on_both(function, *arguments):
    results = []
    for platform in ("cpu", "accelerator"):
        with KNOWN_PLATFORM(platform):
            results.append(jit(function)(*arguments))
    return results


@pytest.mark.parametrize("name", TESTS)
def test_a_padded_bootstrap_has_the_same_draws(name):
    def draws(y, x, nobs):
        return TESTS[name](KEY, y, x, R, r, n_boot=19, nobs=nobs).draws

    cpu, accelerator = on_both(draws, *(pad(values, 110) for values in make_data()), 100)
    assert np.isfinite(cpu).all()
    assert_allclose(accelerator, cpu, rtol=1e-6, atol=1e-9)


@pytest.mark.slow
def test_the_rank_tests_have_the_same_draws():
    test = core.make_test("rank", inference="bootstrap", order=2)

    def draws(y, x):
        return core.run_test(KEY, y, x, test=test, n_boot=19).draws

    cpu, accelerator = on_both(draws, *make_data())
    assert np.isfinite(cpu).all()
    assert_allclose(accelerator, cpu, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("free_bytes", [12 * 10**9, 10**7])  # all dates at once; a few at a time
def test_a_search_for_a_break_has_the_same_path_and_draws(free_bytes, monkeypatch):
    monkeypatch.setattr(_chunks, "free_accelerator_memory", lambda: free_bytes)
    options = {"method": "engle_granger", "max_lags": 2, "break_at": "unknown", "n_boot": 19}

    def search(y, x, nobs):
        test = core.cointegration_bootstrap_test(KEY, y, x, nobs=nobs, **options)
        return jnp.concatenate([test.path, test.draws])

    ys, xs = map(np.array, zip(make_data(60), make_data(60, seed=1), strict=True))
    cpu, accelerator = on_both(jax.vmap(search), ys, xs, np.array([60, 52]))
    assert np.isfinite(cpu).all()
    assert_allclose(accelerator, cpu, rtol=1e-6)


def test_the_limit_sampler_has_the_same_draws():
    def draws(key):
        return core.limit_draws(key, 2, 1, n_draws=50, normalizer="bartlett_orthogonal")

    assert_allclose(*on_both(draws, KEY), rtol=1e-6)


def test_long_paths_follow_the_recursion_through_every_level_of_blocks():
    coefs = np.array([[[0.7, 0.2], [0.0, 1.0]], [[0.29, 0.0], [0.0, 0.0]]])
    shocks, expected = np.random.default_rng(0).normal(size=(20_001, 2, 3)), [np.zeros((2, 3))] * 2
    for shock in shocks:
        expected.append(shock + coefs[0] @ expected[-1] + coefs[1] @ expected[-2])
    paths = jit(lambda coefs, shocks: block_response(companion(coefs), shocks))(coefs, shocks)
    assert_allclose(paths, expected[2:], rtol=1e-8, atol=1e-6)


def test_float32_has_the_documented_accuracy():
    y, x = make_data(250)

    def draws(y, x):
        return core.bootstrap_test(KEY, y, x, np.eye(2), np.ones(2), order=2, n_boot=199).draws

    with KNOWN_PLATFORM("accelerator"):
        single = jit(draws)(y.astype(np.float32), x.astype(np.float32))
    errors = abs(np.asarray(single, float) / np.asarray(jit(draws)(y, x)) - 1)
    assert (single.dtype, np.median(errors) < 1e-4, errors.max() < 1e-2) == (np.float32, True, True)


def test_every_product_sets_its_precision():
    shapes = (jax.ShapeDtypeStruct(shape, np.float32) for shape in ((300,), (300, 2)))
    traced = jax.jit(lambda y, x: TESTS["robust, Bartlett"](KEY, y, x, R, r)).trace(*shapes)
    lines = traced.lower(lowering_platforms=("cuda",)).as_text().splitlines()
    products = [line for line in lines if "stablehlo.dot_general" in line]
    assert products
    assert [line for line in products if "precision = [HIGHEST, HIGHEST]" not in line] == []


@pytest.mark.skipif(
    importlib.util.find_spec("jax_cuda13_plugin") is None,
    reason="compiling for a GPU needs jax-cuda13-plugin, jax-cuda13-pjrt and CUDA's compiler",
)
@pytest.mark.slow
def test_compiled_for_an_a100():
    limits = {
        "one test": 150,
        "restricted": 250,
        "a panel": 500,
        "a batch's block": 500,
        "a chunk of dols_boot_bartlett": 500,
        "a chunk of lr_boot": 500,
        "a chunk of lr_boot's power": 500,
        "a chunk of rank": 500,
        "a chunk of a search by engle_granger": 500,
        "a simulation's chunk": 99,
    }
    found = json.loads(python(ROOT / "bench/gpu_shape.py", "--json", *limits, timeout=900))
    assert list(found) == list(limits)
    for name, counts in found.items():
        assert counts["launches"] <= limits[name], (name, counts)
        assert counts["unknown loops"] == 0, name
        # The rank tests need every eigenvalue, and leave that to the library.
        assert counts["library calls for each draw"] == (name == "a chunk of rank"), name
        is_large = "chunk" in name or "block" in name
        assert counts["MB"] < (6e9 / 2**20 if is_large else 300), (name, counts)


@pytest.mark.parametrize("radius", [0.0, 0.5, 0.999, 1.0, 1.0001, 3.0])
def test_the_spectral_radius_is_that_of_the_eigenvalues(radius):
    matrices = np.random.default_rng(0).normal(size=(9, 6, 6))
    matrices *= radius / abs(np.linalg.eigvals(matrices)).max(1)[:, None, None]
    for function, expected in (spectral_radius, radius), (root_beyond_one, max(radius, 1)):
        assert_allclose(on_both(jax.vmap(function), matrices), expected, rtol=1e-8, atol=1e-9)


def test_a_ragged_panel_has_the_same_draws():
    y, x = map(np.array, zip(*(make_data(50, seed=seed) for seed in range(3)), strict=True))
    y[0, :7] = y[1, -5:] = np.nan

    def draws(y, x):
        return core.panel_test(KEY, y, x, R, r, trend="ct", n_boot=19).unit_draws

    assert_allclose(*on_both(draws, y, x), rtol=1e-6)


@pytest.mark.slow
def test_so_has_a_panel_whose_units_each_get_a_scheme():
    y, x = map(np.array, zip(*(make_data(50, seed=seed) for seed in range(3)), strict=True))

    def draws(y, x):
        return core.panel_test(KEY, y, x, R, r, inference="dependent_wild", n_boot=19).unit_draws

    cpu, accelerator = on_both(draws, y, x)
    assert np.isfinite(cpu).all()
    assert_allclose(accelerator, cpu, rtol=1e-6)


@pytest.mark.parametrize("shape", [(30, 3), (30, 8)])
def test_a_batch_of_factors_does_not_depend_on_the_units(shape):
    matrices = np.random.default_rng(0).normal(size=(12, *shape))
    units = np.geomspace(1e-170, 1e170, shape[1])
    with KNOWN_PLATFORM("accelerator"):
        basis, triangle = jit(jax.vmap(qr))(matrices * units)
    for found, expected in zip(
        (basis, triangle / units[None, None]), np.linalg.qr(matrices), strict=True
    ):
        assert_allclose(abs(found), abs(expected), atol=1e-12)


@pytest.mark.parametrize("m", [1, 2, 4])  # by reflections, and by Cholesky factors
def test_a_batch_of_hard_and_degenerate_fits_has_the_same_slopes_and_statuses(m):
    rng = np.random.default_rng(0)
    xs = rng.normal(size=(12, 80, m)).cumsum(1)
    xs[0, :, -1] = 0
    xs[1, :, -1] = 3
    xs[2, :, -1] = np.arange(1, 81)  # the partial sums of the intercept
    xs[3] += 1e4
    xs[4] *= 1e-60
    ys = xs.sum(2) + xs.std((1, 2))[:, None] * rng.normal(size=(12, 80))
    ys[5] = xs[5].sum(1)
    cpu, accelerator = on_both(jax.vmap(core.imols), ys, xs)
    assert (cpu.status == 0).tolist() == [False] * 3 + [True] * 2 + [False] + [True] * 6
    assert accelerator.status.tolist() == cpu.status.tolist()
    assert_allclose(accelerator.beta, cpu.beta, rtol=1e-7)
