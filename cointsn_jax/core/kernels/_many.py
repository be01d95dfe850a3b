"""The statistic of a plain linear model, for many data sets at once on a CPU.

It restates ``fit_imols`` and ``observe``, with the data sets on the last axis. Storing the columns
``[Sd, Sx, x, Sy]`` would take longer than all the arithmetic, so each of two passes makes them a
row at a time. The first finds weights that turn them into nearly orthogonal parts. The second adds
up the moments of those parts, whose normal equations are as exact as QR if ``is_sure``.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..model import Model, polynomials, trend_terms
from ..numerics import (
    as_one_kernel,
    combine,
    eliminate,
    fold_rows,
    product,
    row,
    sandwich,
    take_rows,
    underflows,
    upper_pairs,
)
from ..statistics import Normalizer
from ._solve import nested_wald_forms, scale_from_moments, weights_and_squares

SMALLEST_SHARE = 1e-11  # of a column's sum of squares that the earlier columns leave

Advance = Callable[[Array, Array], Array]  # row t of the columns, from t and the row before


class ManyFits(NamedTuple):
    statistic: Array
    params: Array
    variances: Array  # theirs, times the normalizer
    is_sure: Array


def diagonals(matrices: Array) -> Array:
    n = len(matrices)
    return take_rows(lax.collapse(matrices, 0, 2), np.arange(n) * (n + 1))


def pair_products(values: Array, n: int) -> Array:
    """What a row adds to the distinct entries of its first ``n`` columns' Gram matrix."""
    left, right, _ = upper_pairs(n)
    return take_rows(values, left) * take_rows(values, right)


def as_matrix(products: Array, n: int) -> Array:
    return take_rows(products, upper_pairs(n)[2])


def times(weights: Array, values: Array) -> Array:
    return combine(values[None], weights)[0]


def columns_of(table: Array, nobs: Array, model: Model) -> Advance:
    """They are zero past the sample."""
    T = len(table)
    m = table.shape[1] - 1
    p = trend_terms(model.trend)
    sources = [*[0] * p, *range(1, m + 1), *range(1, m + 1), 0]
    is_data = np.repeat([0.0, 1.0], [p, 2 * m + 1])[:, None]
    is_sum = np.repeat([1.0, 0.0, 1.0], [p + m, m, 1])[:, None]
    trend = jnp.pad(polynomials(T, p, table.dtype), ((0, 0), (0, 2 * m + 1)))
    origin = take_rows(table[0], sources) * (1 - is_sum) * float(model.origin == "first")
    flat = lax.collapse(table, 0, 2)
    lengths = nobs.astype(table.dtype)[None]

    def advance(t: Array, before: Array) -> Array:
        start = jnp.minimum(t, T - 1) * (m + 1)
        new: Array = take_rows(flat, start + np.array(sources, np.int32)) * is_data - origin
        inside = (t.astype(table.dtype) < lengths).astype(table.dtype)
        return (before * is_sum + new + row(trend, t)[:, None]) * inside

    return advance


def first_pass(advance: Advance, zeros: Array, n_rows: int) -> tuple[Array, Array]:
    """The columns' Gram matrix and their totals."""
    n = len(zeros)

    def step(t: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        columns, products, totals = state
        products = products + pair_products(columns, n)
        totals = totals + columns
        return advance(t + 1, columns), products, totals

    start: tuple[Array, ...] = advance(jnp.int32(0), zeros), pair_products(zeros, n), zeros
    _, products, totals = fold_rows(step, n_rows, start)
    return as_matrix(products, n), totals


class Sums(NamedTuple):
    """The state of the second pass. Each field is updated from the stored others: XLA would
    compute a new value again for each of its uses."""

    next_columns: Array
    parts: Array
    tails: Array  # the sums of the parts from this row on: the paper's c_t
    products: Array
    tail_products: Array
    last: Array  # the parts in the sample's last row


def second_pass(
    advance: Advance, n_rows: int, nobs: Array, weights: Array, totals: Array
) -> tuple[Array, Sums]:
    """The parts' first row, and their moments."""
    n = len(totals)
    zeros = jnp.zeros_like(totals)

    def step(t: Array, sums: Sums) -> Sums:
        return Sums(
            advance(t + 2, sums.next_columns),
            times(weights, sums.next_columns),
            sums.tails - sums.parts,
            sums.products + pair_products(sums.parts, n),
            sums.tail_products + pair_products(sums.tails, n - 1),
            jnp.where(t < nobs[None], sums.parts, sums.last),
        )

    columns = advance(jnp.int32(0), zeros)
    first = times(weights, columns)
    empty = (pair_products(zeros, n), pair_products(zeros, n - 1))
    start = Sums(advance(jnp.int32(1), columns), first, totals, *empty, zeros)
    return first, fold_rows(step, n_rows, start)


def fit_many(
    table: Array, R: Array, r: Array, nobs: Array, model: Model, normalizer: Normalizer
) -> ManyFits:
    """``table`` is ``(T, 1 + m, N)``, with ``y`` first; ``nobs`` is ``(N,)``; ``R`` is shared."""
    T, width, N = table.shape
    p = trend_terms(model.trend)
    k = p + width - 1
    n = p + 2 * width - 1
    advance = columns_of(table, nobs, model)
    zeros = jnp.zeros((n, N), table.dtype)

    @as_one_kernel
    def fit() -> tuple[Array, ...]:
        gram, totals = first_pass(advance, zeros, T)
        to_parts, first_squares = weights_and_squares(gram)
        totals = times(to_parts, totals)
        first, sums = second_pass(advance, T, nobs, to_parts, totals)
        refined, squares = weights_and_squares(as_matrix(sums.products, n))
        weights = product(refined, to_parts.swapaxes(0, 1))
        total, first, last = (times(refined[-1:], v)[0] for v in (totals, first, sums.last))
        lengths = nobs.astype(table.dtype)
        scale = scale_from_moments(normalizer, squares[-1], total, first, last, lengths)
        influence = (weights[:-1, :k] / squares[:-1, None]).swapaxes(0, 1)
        bread = product(influence, refined[:-1, :-1].swapaxes(0, 1))
        V = sandwich(bread, as_matrix(sums.tail_products, n - 1))
        params = -weights[-1, :k]
        gap = product(R[..., None], params[None, p:]) - r[:, None, None]
        cov = sandwich(R[..., None], V[p:, p:] * scale[None, None])
        shares = first_squares / diagonals(gram), eliminate(cov)[1] / diagonals(cov)
        return nested_wald_forms(gap[:, 0], cov)[-1], params, diagonals(V), scale[None], *shares

    statistic, params, V, scale, *shares = fit()
    is_sure = jnp.isfinite(statistic) & (jnp.vstack(shares) > SMALLEST_SHARE).all(0)
    is_sure &= ~underflows(jnp.vstack([scale, V[p:], V[p:] * scale]), T).any(0)
    return ManyFits(statistic, params, V * scale, is_sure)


def with_residuals(table: Array, params: Array, nobs: Array, model: Model) -> Array:
    """``[resid, x]`` in place of ``[y, x]``."""
    T = len(table)
    p = trend_terms(model.trend)
    resid = table[:, :1] - combine(table[:, 1:], params[None, p:])
    if p:
        resid -= combine(polynomials(T, p, table.dtype)[..., None], params[None, :p])
    inside = jnp.arange(T, dtype=table.dtype)[:, None, None] < nobs[None, None].astype(table.dtype)
    return lax.dynamic_update_slice_in_dim(table, resid * inside.astype(table.dtype), 0, 1)
