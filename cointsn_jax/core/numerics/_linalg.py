"""Least squares and Cholesky factors that report, rather than raise, when they are singular."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ._lapack import (
    dot,
    invert_upper,
    qr,
    qr_triangle,
    solve_lower,
    solve_upper,
    unchecked_cholesky,
)
from ._platform import by_platform, on_accelerator
from ._status import Status, first_failure, flag


class LeastSquares(NamedTuple):
    coef: Array
    resid: Array
    basis: Array  # orthonormal columns: regressors @ root
    root: Array  # root @ root.T inverts the Gram matrix
    status: Array


def tolerance(values: Array) -> float:
    """The relative size below which under a quarter of the digits are left."""
    return float(np.finfo(values.dtype).eps ** 0.75)


def underflows(squares: Array, n_terms: int = 1) -> Array:
    """Whether sums of squares may have under a quarter of their digits, as tiny terms become 0."""
    limits = np.finfo(squares.dtype)
    return squares < float(n_terms * limits.tiny / limits.eps**0.25)


def units_status(n_terms: int, *squares: Array) -> Array:
    values = jnp.hstack(squares)
    return flag((underflows(values, n_terms) | jnp.isinf(values)).any(), Status.EXTREME_UNITS)


def diagonal(matrix: Array) -> Array:
    """A strided slice fuses with its neighbours, whereas ``jnp.diag`` compiles two kernels."""
    return matrix.ravel()[:: matrix.shape[1] + 1][: min(matrix.shape)]


def column_scale(values: Array) -> Array:
    """Without a derivative: that of ``max`` is NaN where XLA rounds two copies of it apart."""
    largest = lax.stop_gradient(jnp.abs(values).max(0, initial=0))
    return jnp.where(largest > 0, largest, 1)


def switch_off(columns: Array, active: Array) -> Array:
    """Trade inactive columns for unit vectors on new rows: no fit, yet full rank."""
    spare_rows = jnp.diag((~active).astype(columns.dtype))
    return jnp.vstack([jnp.where(active[None], columns, 0), spare_rows])


def scaled_triangle(columns: Array, active: Array | None = None) -> Array:
    """The QR factor of the active columns, each scaled to a largest value of one."""
    columns = columns / column_scale(columns)[None]
    return qr_triangle(columns if active is None else switch_off(columns, active))


def is_dependent(triangle: Array) -> Array:
    """For each column of a QR factor, whether the earlier ones span it."""
    lengths = jnp.sqrt((triangle**2).sum(0))
    return ~(jnp.abs(diagonal(triangle)) > tolerance(triangle) * lengths)


def least_squares(regressors: Array, target: Array, active: Array | None = None) -> LeastSquares:
    """Regress by QR on scaled columns. Columns that are not ``active`` get a zero coefficient."""
    T, n = regressors.shape
    if active is not None:
        regressors = switch_off(regressors, active)
    # Missing rows become zeros, so too short a sample is flagged rather than a shape error.
    regressors = jnp.pad(regressors, ((0, max(0, n - len(regressors))), (0, 0)))
    scale = column_scale(regressors)
    basis, triangle = qr(regressors / scale[None])
    basis = basis[:T]
    root = invert_upper(triangle) / scale[:, None]
    projection = dot(target, basis)
    resid = target - dot(basis, projection)
    exact = ~(jnp.abs(resid).max() > tolerance(target) * jnp.abs(target).max())
    status = first_failure(
        flag(is_dependent(triangle).any(), Status.COLLINEAR), flag(exact, Status.EXACT_FIT)
    )
    return LeastSquares(dot(root, projection), resid, basis, root, status)


def solve_active(regressors: Array, target: Array, active: Array) -> tuple[Array, Array, Array]:
    """The ``coef``, ``root`` and ``status`` of ``least_squares``, without the cost of its basis."""
    columns = jnp.column_stack([regressors, target])
    scale, triangle = column_scale(columns), scaled_triangle(columns, jnp.append(active, True))
    root = invert_upper(triangle[:-1, :-1]) / scale[:-1, None]
    dependent = is_dependent(triangle)
    status = first_failure(
        flag(dependent[:-1].any(), Status.COLLINEAR), flag(dependent[-1], Status.EXACT_FIT)
    )
    return dot(root, triangle[:-1, -1]) * scale[-1], root, status


def extend_basis(basis: Array, columns: Array) -> Array:
    """The orthonormal ``basis``, and a unit vector for each of the ``columns`` that adds to it.

    Gram-Schmidt, because it can leave zeros for a column that adds nothing; QR would turn such a
    column's rounding error into a regressor.
    """
    threshold = float(np.finfo(basis.dtype).eps) ** (4 / 3)

    def remove(rows: Array, vector: Array) -> Array:
        return vector - dot(dot(rows, vector), rows)

    def extend(rows: Array, step: tuple[Array, Array]) -> tuple[Array, None]:
        position, column = step
        new = remove(rows, remove(rows, column))
        square = dot(new, new)
        keep = square > threshold * dot(column, column)
        unit = jnp.where(keep, new * lax.rsqrt(jnp.where(keep, square, 1)), 0)
        return rows.at[position].set(unit), None

    if not columns.size:
        return basis
    rows = jnp.vstack([basis.T, jnp.zeros_like(columns.T)])
    rows, _ = lax.scan(extend, rows, (jnp.arange(basis.shape[1], len(rows)), columns.T))
    return rows.T


def cholesky(gram: Array, active: Array | None = None) -> Array:
    """The lower factor, NaN from the first column that rounding error dominates.

    Rows and columns that are not ``active`` become those of the identity.
    """
    if active is not None:
        gram = jnp.where(active[:, None] & active[None], gram, jnp.eye(len(gram), dtype=gram.dtype))
    factor = unchecked_cholesky(gram)
    reliable = diagonal(factor) ** 2 > tolerance(gram) * diagonal(gram)
    reliable &= ~underflows(diagonal(gram))
    return jnp.where(reliable[None], factor, jnp.nan)


def solve_positive(gram: Array, rhs: Array, active: Array | None = None) -> Array:
    factor = cholesky(gram, active)
    if active is not None:
        rhs = jnp.where(active[:, None], rhs, 0)
    return solve_upper(factor.T, solve_lower(factor, rhs))


def spectral_radius(matrix: Array) -> Array:
    """The largest modulus of an eigenvalue, by Gelfand's formula.

    Repeated squaring needs only matrix products, so it runs on every platform.
    """

    def square(power: Array, weight: Array) -> tuple[Array, Array]:
        size = jnp.maximum(jnp.abs(power).max(), np.finfo(power.dtype).tiny)
        return dot(power / size, power / size), weight * jnp.log(size)

    def radius() -> Array:
        weights = 0.5 ** jnp.arange(32, dtype=matrix.dtype)
        return jnp.exp(lax.scan(square, matrix, weights, unroll=on_accelerator())[1].sum())

    return by_platform(radius, radius)
