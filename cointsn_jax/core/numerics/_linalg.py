"""Factorizations, projections and least squares, which report that they are singular and never
raise.

The factorizations have derivatives that call nothing but them and matrix products. JAX's own solve
triangular systems for the tangents. Under ``vmap`` those would be batched calls again, which can
deadlock a CPU; see ``one_matrix_at_a_time``.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ._batching import one_matrix_at_a_time
from ._checks import Function
from ._platform import by_platform, on_accelerator
from ._status import Status, first_failure, flag

Pair = tuple[Array, Array]

SQUARINGS_FOR_A_RADIUS = 32
CUBES_FOR_A_RADIUS = 21
TINY_MATRIX = 3
SMALL_PRODUCT = 24
MOST_REFLECTIONS = 4


def dot(a: Array, b: Array) -> Array:
    """A matrix product at full precision: by default, GPUs round float32 to ten bits."""
    if np.ndim(a) == np.ndim(b) == 2 and 0 < len(b) == a.shape[1] < TINY_MATRIX:
        return (a[:, :, None] * b[None]).sum(1)  # which fuses with its neighbours
    return jnp.matmul(a, b, precision=lax.Precision.HIGHEST)


def with_tangent(
    function: Function, tangent: Callable[..., Any], vectorized: Any = None
) -> Function:
    """``tangent(result, *arguments, *their tangents)`` is the derivative of ``function``."""
    routine = jax.custom_jvp(one_matrix_at_a_time(function, vectorized))

    @routine.defjvp
    def differentiate(arguments: Any, changes: Any) -> Any:
        result = routine(*arguments)
        return result, tangent(result, *arguments, *changes)

    return cast(Function, routine)


def written_out_if_tiny(written_out: Function, routine: Function) -> Function:
    """Plain arithmetic fuses with its neighbours, whereas a routine takes several launches."""

    def choose(matrix: Array, *others: Array) -> Any:
        if 0 < len(matrix) <= TINY_MATRIX:
            return written_out(jnp.asarray(matrix), *others)
        return routine(matrix, *others)

    return cast(Function, choose)


def triangular_solver(lower: bool) -> Callable[[Array, Array], Array]:
    def solve(matrix: Array, rhs: Array) -> Array:
        return lax.linalg.triangular_solve(matrix, rhs, left_side=True, lower=lower)

    def tangent(solution: Array, matrix: Array, _: Array, d_matrix: Array, d_rhs: Array) -> Array:
        inverse = solver(matrix, jnp.eye(len(matrix), dtype=matrix.dtype))
        return dot(inverse, d_rhs - dot((jnp.tril if lower else jnp.triu)(d_matrix), solution))

    def substitute(matrix: Array, rhs: Array) -> Array:
        rows: dict[int, Array] = {}
        for i in range(len(matrix))[:: 1 if lower else -1]:
            rows[i] = sum((-matrix[i, j] * rows[j] for j in rows), rhs[i]) / matrix[i, i]
        return jnp.stack([rows[i] for i in sorted(rows)])

    solver = written_out_if_tiny(substitute, with_tangent(solve, tangent))
    return solver


solve_lower = triangular_solver(True)
solve_upper = triangular_solver(False)


def invert_upper(triangle: Array) -> Array:
    return solve_upper(triangle, jnp.eye(len(triangle), dtype=triangle.dtype))


def householder(matrix: Array) -> Pair:
    """QR by reflections, in plain operations."""
    rows = jnp.arange(len(matrix))
    n = min(matrix.shape)
    if n == 0:
        return matrix[:, :0], matrix[:0]

    def reflect(values: Array, normal: Array) -> Array:
        return values - normal[:, None] * (normal[:, None] * values).sum(0, keepdims=True)

    def clear_below(values: Array, j: Array) -> Pair:
        column = jnp.where(rows >= j, values[:, j], 0)
        length = jnp.sqrt((column**2).sum())
        half_square = length * (length + abs(column[j]))
        normal = column + jnp.where(rows == j, jnp.copysign(length, column[j]), 0)
        normal *= lax.rsqrt(jnp.where(half_square == 0, 1, half_square))
        return reflect(values, normal), normal

    reduced, normals = lax.scan(clear_below, matrix, rows[:n], unroll=min(n, 8))
    identity = jnp.eye(len(matrix), n, dtype=matrix.dtype)
    basis, _ = lax.scan(
        lambda values, normal: (reflect(values, normal), None),
        identity,
        normals,
        reverse=True,
        unroll=min(n, 8),
    )
    return basis, jnp.triu(reduced[:n])


def cholesky_qr(matrix: Array) -> Pair:
    """QR by three Cholesky factors, each of a Gram matrix that is shifted past its rounding error.

    A pass divides the condition number by about a million (Fukaya et al. 2020).
    """
    T, n = matrix.shape
    limits = np.finfo(matrix.dtype)
    basis = matrix
    factors = []
    for _ in range(3):
        gram = dot(basis.T, basis)
        shift = n * math.sqrt(T) * float(limits.eps) * gram + float(limits.tiny) ** 0.5
        shifted = jnp.where(np.eye(n, dtype=bool), gram + shift, gram)
        factor = lax.linalg.cholesky(shifted, symmetrize_input=False)
        basis = lax.linalg.triangular_solve(factor, basis, lower=True, transpose_a=True)
        factors.append(factor.T)
    return basis, dot(factors[2], dot(factors[1], factors[0]))


def batched_qr(matrix: Array) -> Pair:
    """For ``vmap`` on a GPU, whose library takes tall matrices in turn."""
    T, n = matrix.shape
    is_wide_enough = MOST_REFLECTIONS < n < T  # reflections take launches for each column
    factor = cholesky_qr if is_wide_enough and matrix.dtype == jnp.float64 else householder
    # Both square the columns, which must not overflow. A column of zeros stays one in the triangle.
    largest = jnp.abs(matrix).max(0, keepdims=True, initial=0)
    basis, triangle = factor(matrix / jnp.where(largest > 0, largest, 1))
    return basis, triangle * largest


def qr_tangent(factors: Pair, matrix: Array, change: Array) -> Pair:
    """``Q' dQ`` is skew and ``dR R^-1`` is triangular, which splits their sum ``Q' dA R^-1``."""
    basis, triangle = factors
    moved = dot(change[:, : len(triangle)], invert_upper(triangle[:, : len(triangle)]))
    inside = dot(basis.T, moved)
    skew = jnp.tril(inside, -1) - jnp.tril(inside, -1).T
    d_basis = moved + dot(basis, skew - inside)
    return d_basis, jnp.triu(dot(d_basis.T, matrix) + dot(basis.T, change))


def cholesky_by_columns(gram: Array) -> Array:
    columns: list[Array] = []
    for j in range(len(gram)):
        rest = sum((-column[j] * column for column in columns), gram[:, j])
        columns.append(rest / jnp.sqrt(jnp.where(rest[j] > 0, rest[j], jnp.nan)))
    return jnp.where(np.tri(len(gram), dtype=bool), jnp.stack(columns, axis=1), 0)


def cholesky_tangent(factor: Array, _: Array, change: Array) -> Array:
    inverse = invert_upper(factor.T)
    inside = dot(inverse.T, dot(change, inverse))
    return dot(factor, (jnp.tril(inside) + jnp.tril(inside, -1)) / 2)


def eigh_tangent(parts: Pair, _: Array, change: Array) -> Pair:
    values, vectors = parts
    inside = dot(vectors.T, dot(change, vectors))
    gaps = values[None] - values[:, None]
    rotation = jnp.where(gaps == 0, 0, inside / jnp.where(gaps == 0, 1, gaps))
    return jnp.diagonal(inside), dot(vectors, rotation)


qr: Callable[[Array], Pair] = with_tangent(lambda a: jnp.linalg.qr(a)[:2], qr_tangent, batched_qr)
qr_triangle: Callable[[Array], Array] = with_tangent(
    lambda a: jnp.linalg.qr(a, mode="r"),
    lambda _, a, change: qr_tangent(qr(a), a, change)[1],
    lambda a: batched_qr(a)[1],
)
unchecked_cholesky: Callable[[Array], Array] = written_out_if_tiny(
    cholesky_by_columns,
    with_tangent(lambda a: lax.linalg.cholesky(a, symmetrize_input=False), cholesky_tangent),
)
eigh: Callable[[Array], Pair] = with_tangent(lambda a: jnp.linalg.eigh(a)[:2], eigh_tangent)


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


def basis_of(columns: Array) -> Array:
    """Orthonormal columns with the same span. There may be none."""
    return qr(columns)[0] if columns.size else columns


def net_of(basis: Array, values: Array) -> Array:
    """What is left of ``values`` after their regression on orthonormal columns."""
    return values - dot(basis, dot(basis.T, values))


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
    scale = column_scale(columns)
    triangle = scaled_triangle(columns, jnp.append(active, True))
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

    def extend(rows: Array, step: tuple[Array, Array]) -> tuple[Array, None]:
        position, column = step
        new = net_of(rows.T, net_of(rows.T, column))  # twice, as once loses digits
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


def largest_entry(matrix: Array) -> Array:
    return jnp.maximum(jnp.abs(matrix).max(), np.finfo(matrix.dtype).tiny)


def radius_by_squares(matrix: Array) -> Array:
    def square(power: Array, weight: Array) -> tuple[Array, Array]:
        size = largest_entry(power)
        return dot(power / size, power / size), weight * jnp.log(size)

    weights = 0.5 ** jnp.arange(SQUARINGS_FOR_A_RADIUS, dtype=matrix.dtype)
    return jnp.exp(lax.scan(square, matrix, weights, unroll=on_accelerator())[1].sum())


def radius_by_cubes(matrix: Array) -> Array:
    """In a third of the launches: a cube takes one, and float64 needs rescaling after three."""

    def cube(power: Array) -> Array:
        return (power[:, None, :, None] * power[None, None] * power.T[None, :, None]).sum((2, 3))

    total = jnp.zeros((), matrix.dtype)
    for n_cubes in range(3, CUBES_FOR_A_RADIUS + 1, 3):
        matrix = cube(cube(cube(matrix)))
        size = largest_entry(matrix)
        total += jnp.log(size) / 3.0**n_cubes
        matrix /= size
    return jnp.exp(total)


def spectral_radius(matrix: Array) -> Array:
    """The largest modulus of an eigenvalue, by Gelfand's formula.

    High powers need only matrix products, so it runs on every platform.
    """
    can_cube = len(matrix) <= SMALL_PRODUCT and matrix.dtype == jnp.float64
    return by_platform(
        radius_by_squares, radius_by_cubes if can_cube else radius_by_squares, matrix
    )


def root_beyond_one(matrix: Array) -> Array:
    """The spectral radius, or one if it is less. A CPU stops once a power's norm shows that."""

    def square(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        power, weight, total = state
        size = largest_entry(power)
        return dot(power / size, power / size), weight / 2, total + weight * jnp.log(size)

    def may_exceed_one(state: tuple[Array, Array, Array]) -> Array:
        # A norm is at most the largest entry times the number of rows.
        _, weight, total = state
        is_less = total + 2 * weight * math.log(len(matrix)) < 0
        return (weight > 0.5**SQUARINGS_FOR_A_RADIUS) & ~is_less

    def until_known() -> Array:
        one = jnp.ones((), matrix.dtype)
        return jnp.exp(lax.while_loop(may_exceed_one, square, (matrix, one, 0 * one))[2])

    return jnp.maximum(by_platform(until_known, lambda: spectral_radius(matrix)), 1)
