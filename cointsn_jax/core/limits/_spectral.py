"""The limit laws as functions of Brownian motions written in Legendre polynomials.

A function on [0, 1] is the vector of its first coefficients in the orthonormal shifted Legendre
basis, so inner products are dot products and polynomial trends are exact. The coefficients of
``dW`` are independent standard normals.

1. Integrating ``P_k`` from zero gives ``c_k P_{k+1} - c_{k-1} P_{k-1}``, and ``P_0 / 2`` more for
   ``k = 0``, with ``c_k = 1 / (2 sqrt((2k + 1)(2k + 3)))``. That is the tridiagonal matrix ``J``.
   So ``W = J dW``, and a partial sum becomes a product with ``J``.
2. The sum from ``t`` to the end, the paper's ``c_t``, is the adjoint: a product with ``J'``.
3. ``P_0 = 1``, so a function's mean is its first coefficient, and ``(J f)(1)`` is that of ``f``.
   Those give the end values that Bartlett's normalizer needs, without evaluating any polynomial.
4. IM-OLS regresses ``W_u`` on ``Z = [W_v, J W_v, J d]``, where the trends ``d`` are the first unit
   vectors. ``V`` is the sandwich around the Gram matrix of ``J' Z``. The residual starts at zero,
   so ``eta`` is its squared length. The true ``beta`` is zero, and the long-run variance cancels.
5. Keeping ``K`` terms takes about ``1 / (8 K)`` from each ``int W^2``, with little variance, and
   far less from every other moment. ``tail_variance`` is added to those diagonal entries.
6. The law depends on ``R`` only through its rank ``s``, so the numerator for each ``s`` is the Wald
   form of the first ``s`` coefficients, and one elimination gives them all.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from ..kernels import imols_from_moments, nested_wald_forms
from ..numerics import (
    as_one_kernel,
    gram_matrix,
    product,
    qr_triangle,
    random_bits,
    sandwich,
    solve_lower,
    to_normal,
)

MAX_TERMS = 2**16


class Paths(NamedTuple):
    """Each field is ``(series, terms, draws)``. Series 0 is the error; the rest are regressors."""

    increments: Array  # dW
    motions: Array  # W
    integrals: Array  # the integral of the regressors' W


class LimitFits(NamedTuple):
    beta: Array  # (m, draws)
    V: Array  # (m, m, draws)
    numerators: Array  # (m, draws): the Wald form for each s
    scales: dict[str, Array]  # by normalizer, (draws,)


def default_terms(m: int, p: int, kind: str) -> int:
    """Enough terms that doubling them moves the upper quantiles by well under 0.1%."""
    return (8 if kind in ("eta", "bartlett", "shin") else 16) * (2 * m + p + 2)


def couplings(n_terms: int) -> NDArray[np.float64]:
    """The off-diagonal of the tridiagonal matrix ``J`` that integrates from zero."""
    k = np.arange(n_terms - 1)
    return np.asarray(1 / (2 * np.sqrt((2 * k + 1) * (2 * k + 3))))


def tail_variance(n_terms: int) -> float:
    """The mean of what truncation takes from ``int W^2``: ``1/2 - |J|^2``."""
    return float(0.25 - 2 * (couplings(n_terms) ** 2).sum())


def integrate(f: Array, *, to_one: bool = False) -> Array:
    """The integral from 0 to r, ``J f``; or from r to 1, ``J' f``."""
    n_terms = f.shape[1]

    def pad(values: Array, before: int, after: int) -> Array:
        return jnp.pad(values, ((0, 0), (before, after), (0, 0)))

    weights = jnp.asarray(couplings(n_terms)[None, :, None], f.dtype)
    skew = pad(weights * f[:, :-1], 1, 0) - pad(weights * f[:, 1:], 0, 1)
    constant = pad(f[:, :1] / 2, 0, n_terms - 1)
    return constant - skew if to_one else constant + skew


def draw_motions(words: Array, draws: Array, m: int, n_terms: int) -> Paths:
    """A draw keeps its leading coefficients when ``m`` or ``n_terms`` grows."""
    positions = MAX_TERMS * np.arange(m + 1)[:, None] + np.arange(n_terms)
    # Two loops over the series make XLA store each stage, not compute it again for each use.
    bits = lax.map(lambda row: random_bits(words, row[:, None], draws[None]), positions)
    increments = lax.map(to_normal, bits).astype(jnp.float64)
    motions = integrate(increments)
    return Paths(increments, motions, integrate(motions[1:]))


def design(paths: Paths, p: int) -> tuple[Array, Array]:
    """The limit of ``[S^u, Z]``, which is ``[W, integral of W, integrated trends]``.

    Also their values at r = 1, where an integral equals its integrand's mean.
    """
    _, n_terms, n_draws = paths.motions.shape
    trends = jnp.broadcast_to(jnp.eye(p, n_terms)[..., None], (p, n_terms, n_draws))
    columns = jnp.concatenate([paths.motions, paths.integrals, integrate(trends)])
    return columns, jnp.concatenate([paths.increments[:, 0], paths.motions[1:, 0], trends[:, 0]])


def add_distance_from_end(eta: Array, mean: Array, end: Array) -> Array:
    """The Bartlett normalizer: ``eta + int (e - e(1))^2``."""
    return 2 * eta - 2 * end * mean + end**2


def solve(m: int, gram: Array, tail_gram: Array, means: Array, ends: Array) -> LimitFits:
    weights, beta, bread = imols_from_moments(gram, m)
    V = sandwich(bread, tail_gram)
    eta, mean, end = product(weights[None], jnp.stack([gram[0], means, ends]))[0]
    scales = {"eta": eta, "bartlett": add_distance_from_end(eta, mean, end)}
    return LimitFits(beta, V, nested_wald_forms(beta, V), scales)


def fit_models(paths: Paths, models: tuple[tuple[int, int], ...]) -> list[LimitFits]:
    """IM-OLS for each ``(m, p)``. Smaller models take their moments from the largest one's."""
    k, n_terms, _ = paths.motions.shape
    columns, ends = design(paths, max(p for _, p in models))
    gram = gram_matrix(columns)
    tail_gram = gram_matrix(integrate(columns[1:], to_one=True))
    gram += np.diag(tail_variance(n_terms) * (np.arange(len(gram)) < k))[..., None]
    means = columns[:, 0]

    def fit(m: int, p: int) -> LimitFits:
        rows = np.r_[: m + 1, k : k + m, 2 * k - 1 : 2 * k - 1 + p]
        tails = tail_gram[rows[1:] - 1][:, rows[1:] - 1]
        return as_one_kernel(partial(solve, m))(gram[rows][:, rows], tails, means[rows], ends[rows])

    return [fit(m, p) for m, p in models]


def with_summed_tails(columns: Array, ends: Array) -> tuple[Array, Array]:
    """Append the limit of ``cumsum(c)`` for each column, and its value at r = 1."""
    tails = integrate(columns, to_one=True)
    return jnp.concatenate([columns, integrate(tails)]), jnp.concatenate([ends, tails[:, 0]])


def orthogonal_scales(paths: Paths, models: tuple[tuple[int, int], ...]) -> list[dict[str, Array]]:
    """The normalizers of the residual on ``[Z, cumsum(c)]``, for each ``(m, p)``.

    That regression is too ill-conditioned for normal equations. With the columns grouped by
    regressor, one QR factorization serves every ``m``.
    """
    k, n_terms, n_draws = paths.motions.shape
    largest_p = max(p for _, p in models)
    all_columns, all_ends = design(paths, largest_p)
    columns, ends = with_summed_tails(all_columns[: 2 * k - 1], all_ends[: 2 * k - 1])
    # Each W gets a coordinate of its own for its truncated tail.
    truncated = tail_variance(n_terms) ** 0.5 * jnp.eye(len(columns), k)
    columns = jnp.concatenate([columns, jnp.tile(truncated[..., None], (1, 1, n_draws))], axis=1)
    grouped = np.append(np.arange(1, k)[:, None] + [0, k - 1, 2 * k - 1, 3 * k - 2], 0)
    rows = columns[grouped].T
    ends = ends[grouped].T
    # Trends live in the first few coordinates, so the others are compressed once for all trends.
    head = largest_p + 3
    rows = jnp.concatenate([rows[:, :head], jax.vmap(qr_triangle)(rows[:, head:])], axis=1)

    def regress(p: int) -> tuple[Array, Array, Array]:
        """What each column takes from the error: its square, its mean and its end value."""
        span = slice(2 * k - 1, 2 * k - 1 + p)
        trends, trend_ends = with_summed_tails(all_columns[span], all_ends[span])
        # Summing twice raises a trend's degree by two, so only the last two add anything.
        new = np.r_[:p, p + max(0, p - 2) : 2 * p]
        trends = jnp.pad(trends[new, :head].T, ((0, 0), (0, rows.shape[1] - head), (0, 0)))
        matrix = jnp.concatenate([trends, rows], axis=2)
        triangle = jax.vmap(qr_triangle)(matrix)
        values = jnp.stack([matrix[:, 0], jnp.hstack([trend_ends[new].T, ends])], axis=1)
        of_basis = jax.vmap(solve_lower)(triangle.mT, values.mT).mT
        loadings = triangle[..., -1]
        return loadings**2, of_basis[:, 0] * loadings, of_basis[:, 1] * loadings

    parts = {p: regress(p) for p in {p for _, p in models}}

    def scales(m: int, p: int) -> dict[str, Array]:
        left_out = 4 * (k - 1 - m) + 1
        eta, mean, end = (part[:, -left_out:].sum(1) for part in parts[p])
        return {"eta_orthogonal": eta, "bartlett_orthogonal": add_distance_from_end(eta, mean, end)}

    return [scales(m, p) for m, p in models]


def variance_ratios(paths: Paths, p: int) -> Array:
    """Breitung's limit ``int (int W)^2 / int W^2``. Detrending zeroes ``p`` coefficients."""
    n_terms = paths.motions.shape[1]
    detrended = paths.motions[:1] * (np.arange(n_terms) >= p).astype(float)[None, :, None]
    squares = (detrended**2).sum((0, 1)) + tail_variance(n_terms)
    return (integrate(detrended) ** 2).sum((0, 1)) / squares
