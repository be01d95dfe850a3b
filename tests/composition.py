"""A call of every public core function. As a script: their transformed values beside a loop's."""

import gc
import json
import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from support import KEY, jit, make_data

from cointsn_jax import core
from cointsn_jax.core.numerics import KNOWN_PLATFORM

R, r = np.array([[1.0, 2.0]]), np.array([2.5])
BOOT = {"n_boot": 19}


def errors(y, x):
    return core.regression_errors(y, x)


def line(x, theta):
    return theta["b"] * x.sum(1)


def halves(y, x):
    return y.reshape(2, -1), x.reshape(2, -1, 2)


# Each takes one data set, (y, x).
CALLS = {
    "bootstrap_critical_value": lambda y, x: core.bootstrap_critical_value(y, 0.1),
    "bootstrap_pvalue": lambda y, x: core.bootstrap_pvalue(x[0, 0], y),
    "bootstrap_test": lambda y, x: core.bootstrap_test(KEY, y, x, R, r, inference="robust", **BOOT),
    "ccr": core.ccr,
    "cointegration_test": lambda y, x: core.cointegration_test(y, x, method="engle_granger"),
    "cointegration_bootstrap_test": lambda y, x: core.cointegration_bootstrap_test(
        KEY, y, x, **BOOT
    ),
    "dols": core.dols,
    "error_correction": lambda y, x: core.error_correction(y, x, y - x.sum(1)).params,
    "fit_sieve": lambda y, x: core.fit_sieve(errors(y, x)),
    "fmols": lambda y, x: core.fmols(y, x, bandwidth=abs(y[0]), prewhiten=True),
    "imols": core.imols,
    "johansen": core.johansen,
    "johansen_standard_errors": core.johansen_standard_errors,
    "limit_critical_value": lambda y, x: core.limit_critical_value(2, 1, alpha=1 / (3 + y[0] ** 2)),
    "limit_draws": lambda y, x: core.limit_draws(KEY, 2, 1, n_draws=9, normalizer="eta_orthogonal"),
    "limit_pvalue": lambda y, x: core.limit_pvalue(y**2, 2, 1),
    "limit_sample": lambda y, x: core.limit_sample(KEY, 1, n_draws=9, method="random_walk"),
    "local_power": lambda y, x: core.local_power(KEY, y, n_draws=9),
    "long_run_covariance": lambda y, x: core.long_run_covariance(x, bandwidth="newey-west"),
    "lr_bootstrap_test": lambda y, x: core.lr_bootstrap_test(KEY, y, x, R, r, **BOOT),
    "lr_test": lambda y, x: core.lr_test(y, x, R, r),
    "nonlinear_test": lambda y, x: (
        core.nonlinear_test(KEY, y, x, line, {"b": 0.0}, 1, 1, **BOOT).statistic
    ),
    "ols": core.ols,
    "panel_estimate": lambda y, x: core.panel_estimate(*halves(y, x), R, r),
    "cross_dependence_test": lambda y, x: (  # its loop has no reverse derivative
        y * core.cross_dependence_test(*jax.lax.stop_gradient(halves(y, x))).statistic
    ),
    "panel_cointegration_test": lambda y, x: (
        core.panel_cointegration_test(KEY, *halves(y, x), **BOOT).statistic
    ),
    "panel_unit_root_test": lambda y, x: core.panel_unit_root_test(KEY, x.T, **BOOT).statistic,
    "panel_test": lambda y, x: core.panel_test(KEY, *halves(y, x), R, r, **BOOT),
    "random_steps": lambda y, x: y * core.random_steps(KEY, 60)[:, 0].astype(y.dtype),
    "random_walks": lambda y, x: x * core.random_walks(KEY, 60, 2).astype(x.dtype),
    "walk_moments": lambda y, x: x[:2] * core.walk_moments(KEY, 60, 2).levels.astype(x.dtype),
    "rank_bootstrap_test": lambda y, x: core.rank_bootstrap_test(KEY, x, order=1, **BOOT),
    "rank_test": lambda y, x: core.rank_test(jnp.column_stack([y, x])).trace,
    "regression_errors": errors,
    "restricted_imols": lambda y, x: core.restricted_imols(core.imols(y, x), R, r),
    "run_test": lambda y, x: core.run_test(KEY, y, x, test="phillips_ouliaris").statistic,
    "sample_sieve": lambda y, x: core.sample_sieve(KEY, core.fit_sieve(y), length=9, n_draws=3),
    "screen": lambda y, x: core.screen(y[:, None], x, lags=1).statistic,
    "select_order": lambda y, x: core.select_order(errors(y, x)),
    "self_normalizer": lambda y, x: core.self_normalizer(
        core.imols(y, x), normalizer="eta_orthogonal"
    ),
    "shin_test": core.shin_test,
    "sieve_bootstrap": lambda y, x: core.sieve_bootstrap(KEY, core.fit_sieve(y), jnp.sum, length=9),
    "sn_statistic": lambda y, x: core.sn_statistic(y, x, R, r),
    "stability_test": lambda y, x: core.stability_test(KEY, y, x, order=1, **BOOT),
    "taols": core.taols,
    "unit_root_test": lambda y, x: core.unit_root_test(y, method="dfgls").statistic,
    "variance_ratio_test": lambda y, x: core.variance_ratio_test(y),
    "wald_bootstrap_test": lambda y, x: core.wald_bootstrap_test(KEY, y, x, R, r, **BOOT),
    "wald_form": lambda y, x: core.wald_form(y[:2], x.T @ x, R, r),
    "wald_test": lambda y, x: core.wald_test(y, x, R, r, estimator="dols", kernel="qs"),
    "yule_walker": lambda y, x: core.yule_walker(errors(y, x), 2, max_order=3),
}


def total(name, y, x):
    """One number that depends on every output."""
    if name not in CALLS:
        return core.sn_statistic(y, x, R, r) + core.shin_test(y[::-1], x).statistic
    leaves = jax.tree.leaves(CALLS[name](y, x))
    return sum(jnp.arcsinh(leaf.astype(y.dtype)).mean() for leaf in leaves if leaf.size)


def compare(name, ys, xs):
    """Values and slopes by ``vmap(vmap(grad))`` of all the data sets, and by a loop of ``jvp``."""
    function, direction = partial(total, name), make_data(60, seed=999)
    nested = jax.vmap(jax.vmap(jax.value_and_grad(function, (0, 1))))
    grids = [values.reshape(16, 16, *values.shape[1:]) for values in (ys, xs)]
    traced = jit(nested).trace(*grids)
    cuda, cpu = traced.lower(lowering_platforms=("cuda",)), traced.lower()
    faults = re.findall("xla_cpu|lapack|callback", cuda.as_text())
    faults += re.findall(r"@lapack.*: \(tensor<\d+x\d+x\d+x", cpu.as_text())
    values, gradients = cpu.compile()(*grids)
    slopes = sum(
        np.reshape(g, (len(ys), -1)) @ d.ravel() for g, d in zip(gradients, direction, strict=True)
    )
    with KNOWN_PLATFORM("cpu"):  # spares tracing the kernels that would not run
        forward = jit(lambda *data: jax.jvp(function, data, direction))
        looped = [forward(ys[i], xs[i]) for i in range(0, len(ys), 51)]
    batched = np.column_stack([np.ravel(values), slopes])[::51]
    return {"values": [batched.tolist(), np.array(looped).tolist()], "faults": faults}


if __name__ == "__main__":
    gc.set_threshold(200_000, 20, 100)
    jax.config.update("jax_enable_x64", True)
    ys, xs = map(np.array, zip(*(make_data(60, seed=seed) for seed in range(256)), strict=True))
    for name in [*CALLS, "two calls at once"]:
        print(json.dumps(compare(name, ys, xs)), flush=True)
