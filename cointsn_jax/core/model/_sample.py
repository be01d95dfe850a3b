"""One data set, zero-padded past its length, with its deterministic columns."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..numerics._checks import trend_terms
from ..numerics._status import Status, first_failure, flag


class Sample(NamedTuple):
    y: Array  # (T,)
    x: Array  # (T, m)
    d: Array  # (T, p): 1, t, t^2, ..., then the custom columns
    nobs: Array

    def status(self, min_rows: int | Array) -> Array:
        finite = jnp.isfinite(jnp.column_stack([self.y, self.x, self.d])).all()
        return first_failure(
            flag(~finite, Status.NOT_FINITE),
            flag((self.nobs < min_rows) | (self.nobs > len(self.y)), Status.TOO_SHORT),
        )


def make_sample(
    y: ArrayLike,
    x: ArrayLike,
    trend: str | int,
    deterministic: ArrayLike | None = None,
    nobs: ArrayLike | None = None,
) -> Sample:
    y, x = as_floats(y, x)
    if y.ndim != 1:
        raise ValueError(f"y has shape {y.shape}. Pass one series, (T,), and vmap over many.")
    x = as_columns("x", x, len(y))
    nobs = as_length(nobs, len(y))
    d = polynomials(len(y), trend_terms(trend), y.dtype)
    if deterministic is not None:
        custom = as_columns("deterministic", jnp.asarray(deterministic).astype(y.dtype), len(y))
        d = jnp.hstack([d, custom])
    return Sample(keep_rows(y, 0, nobs), keep_rows(x, 0, nobs), keep_rows(d, 0, nobs), nobs)


def as_floats(*values: ArrayLike) -> list[Array]:
    """Arrays in the widest floating-point type among them, at least float32."""
    arrays = [jnp.asarray(value) for value in values]
    if any(jnp.iscomplexobj(array) for array in arrays):
        raise ValueError("The data are complex. Pass real numbers.")
    floats = [array.dtype for array in arrays if jnp.issubdtype(array.dtype, jnp.floating)]
    widest = max(dtype.itemsize for dtype in floats or [jnp.result_type(float)])
    return [array.astype(jnp.float64 if widest == 8 else jnp.float32) for array in arrays]


def as_columns(name: str, values: Array, T: int) -> Array:
    if values.ndim not in (1, 2) or len(values) != T:
        raise ValueError(f"{name} has shape {values.shape}. Pass ({T},) or ({T}, columns).")
    return values[:, None] if values.ndim == 1 else values


def as_length(nobs: ArrayLike | None, T: int) -> Array:
    return jnp.asarray(T if nobs is None else nobs).astype(jnp.int32)


def row_numbers(T: int) -> Array:
    return jnp.arange(T, dtype=jnp.int32)


def polynomials(T: int, n_terms: int, dtype: jnp.dtype) -> Array:
    return jnp.vander(jnp.arange(1, T + 1, dtype=dtype), n_terms, increasing=True)


def keep_rows(values: Array, start: int | Array, stop: int | Array) -> Array:
    """Zero every row outside ``start <= row < stop``, whatever it holds."""
    rows = row_numbers(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    return jnp.where((start <= rows) & (rows < stop), values, 0)


def demean(values: Array, nobs: Array) -> Array:
    """Centre the first ``nobs`` rows, and zero the others."""
    values = keep_rows(values, 0, nobs)
    return keep_rows(values - values.sum(0, keepdims=True) / nobs.astype(values.dtype), 0, nobs)


def partial_sums(values: Array, nobs: Array) -> Array:
    return keep_rows(jnp.cumsum(values, axis=0), 0, nobs)


def differences(values: Array, nobs: Array) -> Array:
    """First differences in the rows of the levels. The first row is the first level."""
    return keep_rows(jnp.diff(values, axis=0, prepend=0), 0, nobs)


def lagged(values: Array, lags: Sequence[int]) -> Array:
    """Blocks of columns with ``values[t - lag]`` in row ``t``, and zeros beyond either end."""
    rows = row_numbers(len(values))[:, None] - np.array(lags, np.int32)[None]
    blocks = values.at[rows].get(mode="fill", fill_value=0, wrap_negative_indices=False)
    return blocks.reshape(len(values), len(lags) * values.shape[1])


def regression_errors(resid: ArrayLike, x: ArrayLike) -> Array:
    """The series ``w_t = [u_t, x_t - x_{t-1}]`` for ``t = 2..T``, which the sieve models.

    Args:
        resid: ``(T,)`` residuals of the cointegrating regression.
        x: ``(T,)`` or ``(T, m)`` regressors.

    Returns:
        ``(T - 1, m + 1)``.
    """
    resid, x = as_floats(resid, x)
    return jnp.column_stack([resid[1:], jnp.diff(x, axis=0)])
