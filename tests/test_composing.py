"""Users' own JAX code around the library: pytrees, derivatives, export and shard_map."""

import pickle
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental import checkify
from numpy.testing import assert_allclose
from support import KEY, QUICKLY, TESTS, jit, make_data, python

import cointsn_jax as cs
from cointsn_jax import core, study
from cointsn_jax.core.numerics import KNOWN_PLATFORM

Y, X = make_data(50, m=1)
FEW = {"n_boot": 19}


class Pair(NamedTuple):
    weight: jax.Array
    label: str


class Weighted(core.Normalizer):
    parts: object = None
    power: float = 2.0

    def scale(self, resid, nobs):
        weights = [leaf for leaf in jax.tree.leaves(self.parts) if not isinstance(leaf, str)]
        return sum(weights, 1.0) * (abs(resid - resid[0] + 1) ** self.power).mean()


class Multiplied(core.Scheme):
    weight: object = 1.0
    transform: object = jnp.asarray

    def fit(self, sample, fit):
        return jnp.pad(core.regression_errors(fit.resid, sample.x), ((1, 0), (0, 0)))

    def draw(self, key, w):
        normals = jax.random.normal(key, (len(w) + 1, 1))
        w = w * self.transform(normals[1:] + self.weight * normals[:-1])
        return w[:, 0], w[:, 1:].cumsum(0)


def statistic(normalizer):
    return core.sn_statistic(Y, X, 1.0, 1.0, normalizer=normalizer)


def test_arrays_inside_a_field_are_leaves_with_named_paths():
    def method(value):
        return Weighted({"pair": Pair(jnp.array(value), "kept"), "more": (jnp.array(0.0),)})

    paths = [jax.tree_util.keystr(path) for path, _ in jax.tree.leaves_with_path(method(1.0))]
    assert paths == [".parts['more'][0]", ".parts['pair'].weight"]
    doubled = jax.tree.map(lambda leaf: 2 * leaf, method(1.0)).parts["pair"]
    assert (type(doubled), *doubled) == (Pair, 2.0, "kept")
    compiled = jit(statistic)
    assert compiled(method(1.0)) == pytest.approx(float(2 * compiled(method(3.0))))
    gradient = jit(jax.grad(statistic))(method(1.0))
    assert gradient.parts["pair"].weight == pytest.approx(float(-compiled(method(1.0)) / 2))
    slope = (compiled(method(1.0).replace(power=2 + 1e-6)) - compiled(method(1.0))) / 1e-6
    assert gradient.power == pytest.approx(float(slope), rel=1e-4)  # a Python float


def test_a_share_of_the_sample_can_be_mapped_over():
    mapped = jit(jax.vmap(lambda b: statistic(core.KernelNormalizer(fixed_b=b))))(
        jnp.array([0.3, 7])
    )
    assert_allclose(mapped, [statistic(core.KernelNormalizer(fixed_b=0.3)), np.nan])


def test_an_object_with_a_function_resumes_its_checkpoint(tmp_path):
    def run(n):
        tests = [Multiplied(transform=lambda values: values)]
        options = {"checkpoint": tmp_path / "run", "progress": False, **FEW}
        return tests, study.run({"T": 30, "m": 1}, tests=tests, n_replications=n, **options)

    _, _ = run(2)
    assert run(4)[1]["n_used"].item() == 4


def test_the_budget_counts_what_a_users_draw_allocates():
    class Dense(Multiplied):
        def draw(self, key, w):
            w = jax.random.normal(key, (len(w), len(w))) @ w
            return w[:, 0], w[:, 1:].cumsum(0)

    def test(y, x):
        return core.bootstrap_test(KEY, y, x, 1.0, 1.0, inference=Dense()).pvalue

    memory = jit(test).lower(*make_data(2000, m=1)).compile().memory_analysis()
    assert memory.temp_size_in_bytes < 8 * 8 * 2000**2  # one draw at a time, in a few copies


def panel(y, **options):
    return core.panel_test(KEY, y.reshape(2, -1), X.reshape(2, -1), 1.0, 1.0, order=1, **options)


BOOTSTRAPS = {
    "paper": lambda y, **options: core.bootstrap_test(KEY, y, X, 1.0, 1.0, **options),
    "own": lambda y, **options: core.bootstrap_test(
        KEY, Y, X, 1.0, 1.0, inference=Multiplied(y[0]), **options
    ),
}
SLOW_BOOTSTRAPS = {
    "restricted": lambda y, **options: BOOTSTRAPS["paper"](y, inference="restricted", **options),
    "wald": lambda y, **options: core.wald_bootstrap_test(
        KEY, y, X, 1.0, 1.0, estimator="fmols", **options
    ),
    "stability": lambda y, **options: core.stability_test(KEY, y, X, order=1, **options),
    "cointegration": lambda y, **options: core.cointegration_bootstrap_test(KEY, y, X, **options),
    "panel": panel,
}


@pytest.mark.parametrize(
    "name", [*BOOTSTRAPS, *(pytest.param(n, marks=pytest.mark.slow) for n in SLOW_BOOTSTRAPS)]
)
@pytest.mark.slow
def test_gradients_through_the_draws_are_finite_differences(name):
    def total(y, **options):
        test = (BOOTSTRAPS | SLOW_BOOTSTRAPS)[name](y, **FEW, **options)
        return jnp.log(test.critical_value) + jnp.log(test.draws).mean()

    direction = np.cos(np.arange(50.0))
    as_for_a_user = {"compiler_options": QUICKLY | {"xla_disable_hlo_passes": ""}}
    value, gradient = jax.jit(
        jax.value_and_grad(lambda y: total(y, differentiable=True)), **as_for_a_user
    )(Y)
    step = (
        1e-4 if name == "stability" else 1e-6
    )  # its draws have ten digits; the others' curve more
    above, at, below = map(jit(total), (Y + step * direction, Y, Y - step * direction))
    assert value == pytest.approx(float(at))
    assert gradient @ direction == pytest.approx(float((above - below) / (2 * step)), rel=1e-4)


def test_a_users_scheme_serves_every_test_where_it_has_a_meaning():
    options = {"inference": Multiplied(), **FEW}
    for test in (cs.stability_test, cs.cointegration_test):
        assert len(set(test(Y, X, **options).draws)) == 19
    # With one unit, the panel's draws are those of the single test.
    one_unit = cs.panel_test(Y[None], X[None], 1, **options)
    assert_allclose(one_unit.draws, cs.sn_test(Y, X, 1, origin="first", **options).draws)
    for call, message in [
        (lambda: cs.lr_test(Y, X, 1, **options), "must rebuild all the series"),
        (lambda: cs.rank_test(np.c_[Y, X], **options), "must rebuild all the series"),
        (lambda: cs.panel_test(Y[None], X[None], 1, inference="restricted"), "about all of them"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_result_is_exported_for_any_batch_size():
    def tests(ys):
        return jax.vmap(lambda y: core.bootstrap_test(KEY, y, X, 1.0, 1.0, order=1, **FEW))(ys)

    shape = jax.ShapeDtypeStruct(jax.export.symbolic_shape("n, 50"), float)
    with KNOWN_PLATFORM(None):
        exported = jax.export.export(jax.jit(tests))(shape)
    result = jax.export.deserialize(exported.serialize()).call(np.stack([Y, 2 * Y, Y]))
    assert isinstance(result, core.BootstrapResult)
    assert_allclose(result.draws[2], BOOTSTRAPS["paper"](Y, order=1, **FEW).draws)


def test_throw_turns_a_status_into_an_error():
    checked = jit(checkify.checkify(jax.vmap(lambda x: core.imols(Y, x, throw=True).beta)))
    assert checked(np.stack([X, X]))[0].get() is None
    assert "collinear" in checked(np.stack([X, 0 * X]))[0].get()
    with pytest.raises(ValueError, match="collinear"):
        core.ols(Y, 0 * X, throw=True)


SHARD_MAP = """
import jax, numpy as np
from jax.sharding import PartitionSpec as P
from support import KEY, QUICKLY, make_data
from cointsn_jax import core
jax.config.update("jax_enable_x64", True)
ys, xs = map(np.array, zip(*(make_data(40, 1, seed) for seed in range(4))))
def total(y, x, r):
    test = core.bootstrap_test(KEY, y, x, 1.0, r, order=1, n_boot=19)
    return test.statistic + test.critical_value
each = jax.vmap(total, (0, 0, None))
mesh = jax.sharding.Mesh(jax.devices(), "d")
sharded = jax.shard_map(each, mesh=mesh, in_specs=(P("d"), P("d"), P()), out_specs=P("d"))
for f in (each, sharded):
    print(*jax.jit(jax.value_and_grad(lambda r: f(ys, xs, r).sum()))(0.9))
"""


@pytest.mark.slow
def test_shard_map_needs_no_flag():
    printed = python("-c", SHARD_MAP, JAX_NUM_CPU_DEVICES="2", PYTHONPATH=str(TESTS))
    assert_allclose(*np.loadtxt(printed.splitlines()))


def test_lowering_a_transformed_function_keeps_the_transformation():
    y, x = make_data()
    arguments = y, x, np.eye(2), np.ones(2)
    assert jax.jit(jax.grad(core.sn_statistic)).eval_shape(*arguments).shape == y.shape
    assert jax.jit(jax.vmap(core.imols)).trace(y[None], x[None]).out_info.beta.shape == (1, 2)
    assert core.sn_statistic.eval_shape(*arguments).shape == ()
    assert pickle.loads(pickle.dumps(core.imols)) is core.imols
