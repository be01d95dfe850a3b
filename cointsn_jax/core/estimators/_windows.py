"""Kernels for long-run covariances, and the rules that choose their bandwidth."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..numerics import column_scale, keep_rows, lagged, row_numbers


def bartlett(z: Array) -> Array:
    return jnp.maximum(1 - z, 0)


def parzen(z: Array) -> Array:
    return jnp.where(z <= 0.5, 1 - 6 * z**2 * (1 - z), 2 * bartlett(z) ** 3)


def quadratic_spectral(z: Array) -> Array:
    a = 1.2 * jnp.pi * z
    # The closed form cancels near zero, where its Taylor series is exact to rounding.
    near, far = jnp.minimum(a, 0.3) ** 2, jnp.maximum(a, 0.3)
    series = 1 - near / 10 * (1 - near / 28 * (1 - near / 54 * (1 - near / 88 * (1 - near / 130))))
    return jnp.where(a < 0.3, series, 3 * (jnp.sin(far) / far - jnp.cos(far)) / far**2)


class Kernel(NamedTuple):
    weight: Callable[[Array], Array]
    exponent: int  # of 1 - weight(z) near zero
    constant: float  # Andrews (1991)
    pilot_rate: float  # Newey and West (1994)


KERNELS = {
    "bartlett": Kernel(bartlett, 1, 1.1447, 2 / 9),
    "parzen": Kernel(parzen, 2, 2.6614, 4 / 25),
    "qs": Kernel(quadratic_spectral, 2, 1.3221, 2 / 25),
}


def andrews_curvature(w: Array, nobs: Array, kernel: Kernel) -> Array:
    """Andrews' alpha from AR(1) fits without intercept, with equal weights on the columns."""
    now, before = w[1:], keep_rows(w[:-1], 0, nobs - 1)
    cross = (now * before).sum(0)
    rho = cross / (before**2).sum(0)
    mass = (((now**2).sum(0) - rho * cross) / (1 - rho) ** 2) ** 2
    other_root = (1 + rho) if kernel.exponent == 1 else (1 - rho)
    return (mass * (2 * rho / ((1 - rho) * other_root)) ** 2).sum() / mass.sum()


def newey_west_curvature(w: Array, nobs: Array, kernel: Kernel) -> Array:
    """Newey and West's alpha from the first autocovariances of the columns' sum."""
    total = w.sum(1, keepdims=True)
    capacity = int(4 * (len(w) / 100) ** kernel.pilot_rate) + 2
    lags = row_numbers(capacity).astype(w.dtype)
    in_pilot = lags <= 4 * (nobs.astype(w.dtype) / 100) ** kernel.pilot_rate + 1e-6
    autocovariances = jnp.where(in_pilot, (total * lagged(total, range(capacity))).sum(0), 0)
    moment = 2 * (lags**kernel.exponent * autocovariances).sum()
    return (moment / (2 * autocovariances.sum() - autocovariances[0])) ** 2


CURVATURES = {"andrews": andrews_curvature, "newey-west": newey_west_curvature}
BANDWIDTH_RULES = (*CURVATURES, "newey-west-fixed")


def automatic_bandwidth(w: Array, nobs: Array, kernel: Kernel, rule: str) -> Array:
    """``constant * (alpha n)^(1 / (2 exponent + 1))``, at most ``n - 1``; or the pilot's."""
    n = nobs.astype(w.dtype)
    if rule == "newey-west-fixed":
        return jnp.floor(4 * (n / 100) ** kernel.pilot_rate + 1e-6) + 1
    curvature = CURVATURES[rule](w / column_scale(w.ravel()), nobs, kernel)
    return jnp.minimum(kernel.constant * (curvature * n) ** (1 / (2 * kernel.exponent + 1)), n - 1)
