"""A short path through every layer, which CI also takes on the oldest and newest dependencies."""

from functools import partial

import jax
import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KEY, LAYOUTS, make_data, python, resampling_indices

import cointsn_jax as cs
from cointsn_jax import core, study
from cointsn_jax._execution import _one_test, _programs
from cointsn_jax.core.numerics import KNOWN_PLATFORM, _platform

Y, X = make_data()
R, r, D = np.eye(2), np.ones(2), literal.terms(100, "c")
SAMPLES = list(literal.bootstrap_samples(Y, X, D, R, r, 2, resampling_indices(KEY, 19, 200, 97)))
OPTIONS = {"order": 2, "n_boot": 19}


def expected(normalizer="eta"):
    return [literal.sn_statistic(*sample, D, R, r, normalizer) for sample in SAMPLES]


@pytest.mark.parametrize("normalizer", ["eta", "eta_orthogonal"])
def test_the_wrapper_and_its_cache_give_the_literal_draws(normalizer, monkeypatch):
    for _ in range(2):
        result = cs.sn_test(Y, X, 1, seed=7, normalizer=normalizer, **OPTIONS)
        assert_allclose(result.draws, expected(normalizer), rtol=1e-7)
        _one_test.programs_of_one.cache_clear()
        _programs.compiled.cache_clear()
        monkeypatch.setattr(_programs, "lowered", None)  # so the second can only be loaded


def float32_draws(y):
    """On copies: JAX remembers an array's conversion, which would reach the tests in float64."""
    return core.bootstrap_test(KEY, y, X.copy(), R.copy(), r.copy(), **OPTIONS).draws


def test_a_users_jit_gives_them_in_float32_and_without_the_single_kernel_interface(monkeypatch):
    monkeypatch.setitem(_platform.FEATURES, "metadata_call", None)
    with jax.enable_x64(False), KNOWN_PLATFORM(None):
        draws = jax.jit(float32_draws)(Y.copy())
    assert_allclose(draws, expected(), rtol=1e-2)


def test_a_float32_bootstrap_exports_for_several_platforms():
    with jax.enable_x64(False), KNOWN_PLATFORM(None):
        program = jax.export.export(jax.jit(partial(float32_draws)), platforms=["cpu", "cuda"])(
            Y.copy()
        )
        assert_allclose(program.call(Y.copy()), expected(), rtol=1e-2)


def test_a_batch_of_gradients_sums_to_zero_with_an_intercept():
    gradients = jax.vmap(jax.grad(core.sn_statistic), (0, None, None, None))
    slopes = np.asarray(gradients(np.array([y for y, _ in SAMPLES]), X, R, r))
    assert (abs(slopes.sum(1)) < 1e-8 * abs(slopes).sum(1)).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "series"), [("16_long.csv", "AA BB"), ("13_year_dot_month.xlsx", "y x")]
)
def test_a_file_reaches_a_batch(name, series):
    y, x = (column for _, column in cs.read(LAYOUTS / name, series=series.split()).items())
    batch = cs.sn_test_batch([y, y[::-1]], [x, x[::-1]], 1, inference="asymptotic")
    assert_allclose(batch.statistic, [0.39864, np.nan], rtol=5e-5)


def test_a_study_resumes(tmp_path):
    options = {
        "tests": "sn_robust",
        "n_boot": 19,
        "checkpoint": tmp_path / "run",
        "progress": False,
    }
    for count in (100, 200):
        (size,) = study.run({"T": 60, "m": 1}, n_replications=count, **options)["value"]
    assert abs(size - 0.05) < 4 * np.sqrt(0.05 * 0.95 / 200)


ON_A_MESH = """
import jax, numpy as np, cointsn_jax as cs
from jax.sharding import AxisType, NamedSharding, PartitionSpec
jax.config.update("jax_num_cpu_devices", 2)
jax.config.update("jax_enable_x64", True)
mesh = jax.make_mesh((2,), ("batch",), (AxisType.Explicit,))
data = cs.load_fisher().to_numpy().T.reshape(2, 2, 101)
sharded = [jax.device_put(series, NamedSharding(mesh, PartitionSpec("batch"))) for series in data]

def test(y, x):
    return cs.core.bootstrap_test(jax.random.key(0), y, x, 1.0, 1.0, n_boot=19, order=1).draws

def sizes():
    return cs.study.run({"T": 40}, tests="sn", n_replications=40, progress=False)["value"]

np.testing.assert_allclose(jax.vmap(test)(*sharded), jax.vmap(test)(*data), rtol=1e-8)
expected = sizes(), cs.core.imols(*data[:, 1]).beta
with jax.set_mesh(mesh):
    np.testing.assert_allclose(np.asarray(jax.vmap(cs.core.imols)(*sharded).beta)[1], expected[1])
    np.testing.assert_array_equal(sizes(), expected[0])
    print(round(cs.critical_value(1, 1, n_draws=50_000), -1))
"""


def test_sharded_arrays_and_studies_work_on_a_mesh_with_explicit_axes():
    assert python("-c", ON_A_MESH) == "100.0\n"
