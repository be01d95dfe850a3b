"""A study whose measures are known exactly."""

import jax
import jax.numpy as jnp

from cointsn_jax import study


def line(key, T, slope):
    """Its mean is a z-test's, so every measure is known exactly."""
    return slope + jax.random.normal(key, (T,)), jnp.ones(T)


line.trend = "n"


def z_test(key, y, x, R, r):
    return 2 * jax.scipy.stats.norm.sf(abs(y.mean() - r[0]) * len(y) ** 0.5)


def mean(y, x):
    return y.mean(keepdims=True)


def run(designs=({"T": 25, "slope": 1.0},), **options):
    defaults = {"process": line, "tests": {"z": z_test}, "n_replications": 300, "progress": False}
    return study.run(designs, **defaults | options)
