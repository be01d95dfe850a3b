"""Kernel estimates of long-run covariances."""

from numbers import Real
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..model import Options, declare, jit, regression_errors
from ..numerics import (
    Status,
    as_columns,
    as_floats,
    as_length,
    check_flag,
    demean,
    dot,
    flag,
    keep_rows,
    namespace,
    solve_positive,
)
from ._windows import BANDWIDTH_RULES, KERNELS, automatic_bandwidth

FEW_SERIES = 4
KERNEL_OPTIONS = ("kernel", "bandwidth", "center", "first_difference")


def check_bandwidth(name: str, value: Any) -> None:
    is_number = (
        isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < np.inf
    )
    if not (is_number or (isinstance(value, str) and value in BANDWIDTH_RULES)):
        raise ValueError(
            f"{name}={value!r} is not an option. "
            "Choose from 'andrews', 'newey-west', or a number that is not negative."
        )


declare("kernel", "bartlett", KERNELS)
declare("bandwidth", "andrews", check_bandwidth, lambda value: not isinstance(value, str))
declare("center", False, check_flag)
declare("first_difference", "drop", ("drop", "level"))


class LongRun(NamedTuple):
    """Covariances of ``w``, with ``Gamma_j = sum_t w_t w_{t+j}' / n`` and weights ``k(j / b)``."""

    two_sided: Array  # Omega: all lags j
    one_sided: Array  # Delta: lags j >= 0
    short_run: Array  # Gamma_0
    bandwidth: Array

    @property
    def status(self) -> Array:
        finite = namespace(self.two_sided).isfinite(self.two_sided).all((-2, -1))
        return flag(~finite, Status.BAD_VALUE)


def weighted_autocovariances(w: Array, weights: Array) -> Array:
    """``sum_j weights[j] sum_t w_t w_{t+j}'``, by Parseval's identity: no T-by-T matrix."""
    size = min(factor << (-(-2 * len(w) // factor) - 1).bit_length() for factor in (4, 5, 6))
    size += size % 2
    series, window = jnp.fft.rfft(w.T, size), jnp.fft.rfft(weights, size)
    # A real transform keeps half of the frequencies; all but the outer two stand for a pair.
    pairs = jnp.full(len(window), 2, window.dtype).at[:: size // 2].set(1)
    filtered = series * (pairs * window.conj())[None]
    if len(series) > FEW_SERIES:  # XLA may store the elementwise products, k^2 for each frequency
        return (dot(series.real, filtered.real.T) + dot(series.imag, filtered.imag.T)) / size
    return (series.conj()[:, None] * filtered[None]).real.sum(-1) / size


@jit()
def long_run_covariance(
    w: ArrayLike,
    *,
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    center: bool = False,
    nobs: ArrayLike | None = None,
) -> LongRun:
    """Estimate the long-run covariance of stationary series.

    An automatic bandwidth weights the columns equally. It is unchanged if all are multiplied by
    one number, but moves with their relative units.

    Args:
        w: ``(rows,)`` or ``(rows, k)`` series.
        kernel: ``"bartlett"``, ``"parzen"`` or ``"qs"`` (quadratic spectral).
        bandwidth: ``"andrews"``, ``"newey-west"``, or a number ``b``; lag ``j`` has weight
            ``k(j / b)``. A number may be traced.
        center: Whether to demean ``w`` first.
        nobs: The number of rows that are not padding.

    Returns:
        The covariances and the bandwidth.

    Reference:
        Andrews (1991); Newey and West (1994).
    """
    Options.of(locals())
    (w,) = as_floats(w)
    w, nobs = as_columns("w", w, len(w)), as_length(nobs, len(w))
    w = demean(w, nobs) if center else keep_rows(w, 0, nobs)
    if isinstance(bandwidth, str):
        bandwidth = automatic_bandwidth(w, nobs, KERNELS[kernel], bandwidth)
    b = jnp.asarray(bandwidth).astype(w.dtype)
    lags = jnp.arange(len(w), dtype=w.dtype)
    weights = KERNELS[kernel].weight(lags / jnp.where(b >= 0, jnp.maximum(b, 1e-12), jnp.nan))
    n = jnp.where((nobs > 0) & (nobs <= len(w)), nobs.astype(w.dtype), jnp.nan)
    one_sided = weighted_autocovariances(w, weights) / n
    short_run = (dot(w.T, w) if w.shape[1] > FEW_SERIES else (w.T[:, None] * w.T[None]).sum(-1)) / n
    return LongRun(one_sided + one_sided.T - short_run, one_sided, short_run, b)


def errors_long_run(resid: Array, x: Array, nobs: Array, options: Options) -> LongRun:
    """The long-run covariance of ``[u_t, v_t]``. With ``"level"``, ``v_1`` is ``x_1``."""
    w, rows = regression_errors(resid, x), nobs - 1
    if options.first_difference == "level":
        w, rows = jnp.vstack([jnp.append(resid[0], x[0]), w]), nobs
    return long_run_covariance(w, nobs=rows, **options.pick("kernel", "bandwidth", "center"))


def condition_on_regressors(omega: Array) -> tuple[Array, Array]:
    """``Omega_{u.v}``, and the long-run regression coefficients ``Omega_vv^-1 Omega_vu``."""
    slopes = solve_positive(omega[1:, 1:], omega[1:, :1])[:, 0]
    variance = omega[0, 0] - dot(omega[0, 1:], slopes)
    return jnp.where(variance > 0, variance, jnp.nan), slopes
