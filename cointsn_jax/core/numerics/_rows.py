"""Series with time on the first axis, and zeros for padding."""

from collections.abc import Callable, Sequence
from typing import cast

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ._linalg import dot

ROWS_PER_BLOCK = 4096
FEW_LAGS = 12  # slices run faster than a gather, but each must be compiled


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
    """A count; -1, which no sample allows, if it is not a whole number."""
    value = jnp.asarray(T if nobs is None else nobs)
    if jnp.issubdtype(value.dtype, jnp.floating):
        value = jnp.where(value == jnp.floor(value), value, -1)
    return value.astype(jnp.int32)


def row_numbers(T: int) -> Array:
    return jnp.arange(T, dtype=jnp.int32)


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


def lagged(values: Array, lags: Sequence[int], rows: Array | None = None) -> Array:
    """Blocks of columns with ``values[t - lag]`` in row ``t``, and zeros beyond either end."""
    if rows is None and 0 < len(lags) <= FEW_LAGS:
        reach = max(map(abs, lags))
        padded = jnp.pad(values.T, ((0, 0), (reach, reach)))
        return jnp.vstack([padded[:, reach - lag : reach - lag + len(values)] for lag in lags]).T
    rows = row_numbers(len(values)) if rows is None else rows
    sources = rows[:, None] - np.array(lags, np.int32)[None]
    blocks = values.at[sources].get(mode="fill", fill_value=0, wrap_negative_indices=False)
    return blocks.reshape(len(rows), len(lags) * values.shape[1])


def map_lags(
    function: Callable[[Array, Array], Array], values: Array, lags: Sequence[int]
) -> Array:
    """``function(row numbers, those rows of lagged(values, lags))`` for each block of rows.

    The whole matrix of lags would take gigabytes for a long series.
    """
    if len(values) <= ROWS_PER_BLOCK:
        return function(row_numbers(len(values)), lagged(values, lags))[None]

    def block(rows: Array) -> Array:
        return function(rows, lagged(values, lags, rows))

    n_blocks = -(-len(values) // ROWS_PER_BLOCK)
    return cast(Array, lax.map(block, row_numbers(n_blocks * ROWS_PER_BLOCK).reshape(n_blocks, -1)))


def lag_gram(
    values: Array,
    lags: Sequence[int],
    start: ArrayLike,
    stop: ArrayLike,
    weights: Array | None = None,
) -> Array:
    """The Gram matrix of the rows ``start..stop-1`` of ``lagged(values, lags)``, each weighted."""

    def gram(rows: Array, columns: Array) -> Array:
        columns = columns if weights is None else columns * weights[rows, None]
        columns = jnp.where(((rows >= start) & (rows < stop))[:, None], columns, 0)
        return dot(columns.T, columns)

    return map_lags(gram, values, lags).sum(0)
