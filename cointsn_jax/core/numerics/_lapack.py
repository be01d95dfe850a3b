"""The factorizations, with derivatives that call nothing but them and matrix products.

JAX's own derivatives solve triangular systems for the tangents. Under ``vmap`` those would be
batched calls again, which can deadlock a CPU; see ``one_matrix_at_a_time``.
"""

from collections.abc import Callable
from typing import Any, cast

import jax
import jax.numpy as jnp
from jax import Array, lax

from ._checks import Function
from ._platform import one_matrix_at_a_time

Pair = tuple[Array, Array]


def dot(a: Array, b: Array) -> Array:
    """A matrix product at full precision: by default, GPUs round float32 to ten bits."""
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


def triangular_solver(lower: bool) -> Callable[[Array, Array], Array]:
    def solve(matrix: Array, rhs: Array) -> Array:
        return lax.linalg.triangular_solve(matrix, rhs, left_side=True, lower=lower)

    def tangent(solution: Array, matrix: Array, _: Array, d_matrix: Array, d_rhs: Array) -> Array:
        inverse = solver(matrix, jnp.eye(len(matrix), dtype=matrix.dtype))
        return dot(inverse, d_rhs - dot((jnp.tril if lower else jnp.triu)(d_matrix), solution))

    solver = with_tangent(solve, tangent)
    return solver


solve_lower, solve_upper = triangular_solver(True), triangular_solver(False)


def invert_upper(triangle: Array) -> Array:
    return solve_upper(triangle, jnp.eye(len(triangle), dtype=triangle.dtype))


def householder(matrix: Array) -> Pair:
    """QR in plain operations, for ``vmap`` on a GPU, whose library takes tall matrices in turn."""
    rows, n = jnp.arange(len(matrix)), min(matrix.shape)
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


def qr_tangent(factors: Pair, matrix: Array, change: Array) -> Pair:
    """``Q' dQ`` is skew and ``dR R^-1`` is triangular, which splits their sum ``Q' dA R^-1``."""
    basis, triangle = factors
    moved = dot(change[:, : len(triangle)], invert_upper(triangle[:, : len(triangle)]))
    inside = dot(basis.T, moved)
    skew = jnp.tril(inside, -1) - jnp.tril(inside, -1).T
    d_basis = moved + dot(basis, skew - inside)
    return d_basis, jnp.triu(dot(d_basis.T, matrix) + dot(basis.T, change))


def cholesky_tangent(factor: Array, _: Array, change: Array) -> Array:
    inverse = invert_upper(factor.T)
    inside = dot(inverse.T, dot(change, inverse))
    return dot(factor, (jnp.tril(inside) + jnp.tril(inside, -1)) / 2)


def eigh_tangent(parts: Pair, _: Array, change: Array) -> Pair:
    values, vectors = parts
    inside, gaps = dot(vectors.T, dot(change, vectors)), values[None] - values[:, None]
    rotation = jnp.where(gaps == 0, 0, inside / jnp.where(gaps == 0, 1, gaps))
    return jnp.diagonal(inside), dot(vectors, rotation)


qr: Callable[[Array], Pair] = with_tangent(lambda a: jnp.linalg.qr(a)[:2], qr_tangent, householder)
qr_triangle: Callable[[Array], Array] = with_tangent(
    lambda a: jnp.linalg.qr(a, mode="r"),
    lambda _, a, change: qr_tangent(qr(a), a, change)[1],
    lambda a: householder(a)[1],
)
unchecked_cholesky: Callable[[Array], Array] = with_tangent(
    lambda a: lax.linalg.cholesky(a, symmetrize_input=False), cholesky_tangent
)
eigh: Callable[[Array], Pair] = with_tangent(lambda a: jnp.linalg.eigh(a)[:2], eigh_tangent)
