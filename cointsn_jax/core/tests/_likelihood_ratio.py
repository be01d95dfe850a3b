"""Johansen's likelihood-ratio test of ``R beta = r``.

Its bootstrap draws from the model under the null (Cavaliere, Nielsen and Rahbek 2015).
"""

import dataclasses
from functools import partial
from typing import Any, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..bootstrap import largest_root, sieve_from, sieve_source
from ..estimators import (
    VECM,
    Canonical,
    Johansen,
    OnVECM,
    VECMSettings,
    canonical,
    check_vecm_inference,
    fit_johansen,
    fit_vecm,
    make_vecm,
    var_resid,
)
from ..kernels import Source, draw_paths
from ..model import ChiSquare, Model, Observed, Problem, Rule, traceable
from ..numerics import (
    Status,
    Stream,
    as_one_kernel,
    basis_of,
    column_scale,
    cross_products,
    dominant_eigenvalue,
    dot,
    eliminate,
    first_failure,
    flag,
    for_the_draws,
    invert_upper,
    is_dependent,
    keep_rows,
    nan_unless_ok,
    on_accelerator,
    outer,
    product,
    qr,
    row,
    row_numbers,
    sandwich,
    scaled_triangle,
    solve_lower,
    streamed_gram,
    var_response,
)
from ._test import Test, register, run_bootstrap


class LRResult(NamedTuple):
    """A likelihood-ratio test with a chi-square p-value.

    Example:
        >>> core.lr_test(y, x, 1.0, 1.0, order=4).beta.shape
        (1,)
    """

    statistic: Array
    pvalue: Array
    beta: Array
    fit: Johansen
    status: Array


class LRBootstrapResult(NamedTuple):
    """A likelihood-ratio test with bootstrap critical values.

    Attributes:
        explosive: Whether the restricted fit, from which the draws come, has a root above 1.

    Example:
        >>> key = jax.random.key(0)
        >>> bool(core.lr_bootstrap_test(key, y, x, 1.0, 1.0, order=1, n_boot=19).explosive)
        False
    """

    statistic: Array
    pvalue: Array
    critical_value: Array
    reject: Array
    beta: Array
    draws: Array
    explosive: Array
    fit: Johansen
    status: Array


def restrict(problem: Canonical, constraints: Array) -> Canonical:
    """Impose ``[r, R] b = 0``, which is a projection in the orthonormal coordinates."""
    constraints = jnp.pad(constraints, ((0, 0), (0, len(problem.root) - constraints.shape[1])))
    normals, triangle = qr(solve_lower(problem.root.T, constraints.T))
    loadings = problem.loadings - dot(normals, dot(normals.T, problem.loadings))
    return Canonical(problem.root, loadings, is_dependent(triangle).any())


def log_ratio(model: VECM, eigenvalue: Array, restricted_eigenvalue: Array) -> Array:
    """``n log((1 - restricted eigenvalue) / (1 - eigenvalue))``."""
    gap = jnp.log1p(-restricted_eigenvalue) - jnp.log1p(-eigenvalue)
    return (model.nobs - model.order).astype(gap.dtype) * jnp.maximum(gap, 0)


def likelihood_ratio(model: VECM, problem: Canonical, constraints: Array) -> Array:
    restricted = restrict(problem, constraints)
    statistic = log_ratio(model, problem.eigenvalue(), restricted.eigenvalue())
    return jnp.where(problem.singular | restricted.singular, jnp.nan, statistic)


class NullVAR(NamedTuple):
    """The VAR under the null. It is linear: a draw is ``expected`` plus the response to shocks."""

    model: VECM
    source: Source
    expected: Array
    basis: Array  # of the vectors b that the null allows


def hypothesis_basis(constraints: Array, n: int) -> Array:
    """Orthonormal rows that span the ``b``, of length ``n``, with ``[r, R] b = 0``."""
    normals = jnp.pad(constraints.T, ((0, n - constraints.shape[1]), (0, 0)))
    return qr(jnp.hstack([normals, jnp.eye(n, dtype=normals.dtype)]))[0].T[len(constraints) :]


def standardize(series: Array, trends: Array, constraints: Array) -> tuple[Array, Array]:
    """Orthonormal detrended series, and the constraints on ``b`` in their terms.

    The test is invariant to this, and the draws' normal equations become well conditioned.
    """
    n_terms = trends.shape[1]
    basis, triangle = qr(jnp.hstack([trends, series]))
    mixing = invert_upper(triangle[n_terms:, n_terms:])
    return basis[:, n_terms:], dot(constraints, mixing)


def path_without_shocks(series: Array, coefs: Array, forcing: Array, order: Array) -> Array:
    """The first ``order`` rows of the data, and from there the VAR's forecast."""
    is_given = (row_numbers(len(series)) < order)[:, None]
    return var_response(coefs, jnp.where(is_given, var_resid(series, coefs), forcing))


# The next five functions restate the ratio for many draws, by Gram matrices.


def moments_in_turn(
    n_lags: int, series: Array, free: Array, inside: Array, order: Array, nobs: Array
) -> Array:
    """``net_moments`` of the columns of ``VECM.columns``, with at most ``n_lags`` differences."""
    T, k, n_draws = series.shape
    # Bad values must not prolong the loop.
    order = jnp.clip(order, 0, T)
    nobs = jnp.clip(nobs, 0, T)
    padded = jnp.pad(series, ((n_lags + 1, 0), (0, 0), (0, 0)))

    def columns(t: Array) -> Array:
        window = lax.dynamic_slice_in_dim(padded, t, n_lags + 2, allow_negative_indices=False)
        changes = window[1:] - window[:-1]
        unrestricted, restricted = (jnp.tile(row(d, t)[:, None], n_draws) for d in (free, inside))
        lags = changes[-2::-1].reshape(n_lags * k, n_draws)
        blocks = [unrestricted, lags, window[-2], restricted, changes[-1]]
        return jnp.concatenate([jnp.where(t < nobs, block, 0) for block in blocks])

    n_free = free.shape[1]
    return net_moments(
        streamed_gram(columns, order, nobs), n_free + n_lags * k, n_free + (order - 1) * k
    )


def moments_at_once(model: VECM, series: Array) -> Array:
    """The same for an accelerator, from lagged products: the matrix of lags is never stored."""
    T, k, n_draws = series.shape
    n_lags = max(1, model.capacity - 1)
    n_free = model.free.shape[1]
    padded = jnp.pad(series, ((n_lags + 2, 0), (0, 0), (0, 0)))
    changes = padded[1:] - padded[:-1]  # row t + n_lags + 1 is that of date t
    lags = [changes[n_lags + 1 - j :][:T] for j in range(n_lags + 1)]
    free, inside = (
        jnp.broadcast_to(d[..., None], (*d.shape, n_draws)) for d in (model.free, model.inside)
    )
    others = free, padded[n_lags + 1 : -1], inside, lags[0]
    kept = keep_rows(jnp.hstack(others), model.order, model.nobs)
    across = jnp.vstack([cross_products(lag, kept) for lag in lags[1:]])

    # One lag further on both sides, a sum gains the row before its first and loses its last.
    def products_at(t: Array) -> Array:
        window = lax.dynamic_slice_in_dim(changes, t + 1, n_lags)[::-1].reshape(n_lags * k, n_draws)
        return outer(window, window)

    own = cross_products(kept, kept)
    steps = products_at(model.order) - products_at(model.nobs)
    with_current = jnp.vstack([own[-k:, -k:], across[:-k, -k:]])  # of lags 0, 1, ... with lag 0
    steps = steps.at[:, :k].add(with_current).at[:k, k:].add(with_current[k:].swapaxes(0, 1))
    among = sum(
        jnp.pad(steps[: len(steps) - j, : len(steps) - j], ((j, 0), (j, 0), (0, 0)))
        for j in range(0, n_lags * k, k)
    )
    gram = jnp.vstack([jnp.hstack([among, across]), jnp.hstack([across.swapaxes(0, 1), own])])
    n = n_lags * k + n_free
    order = np.r_[n_lags * k : n, : n_lags * k, n : len(gram)]  # the free terms come first
    return net_moments(gram[order][:, order], n, n_free + (model.order - 1) * k)


def net_moments(gram: Array, n: int, n_used: Array) -> Array:
    """The Gram matrix of ``[levels, targets]`` net of the ``n`` short-run regressors."""
    if n == 0:
        return gram
    used = (row_numbers(n) < n_used)[:, None, None]
    unit = jnp.eye(n, len(gram), dtype=gram.dtype)[..., None]
    coefs = eliminate(jnp.where(used, gram[:n], unit))[0]
    return gram[n:, n:] - product(gram[n:, :n], coefs.swapaxes(0, 1))


@as_one_kernel
def eigenvalues(gram: Array, basis: Array) -> tuple[Array, Array]:
    """The largest squared canonical correlation: for any ``b``, and for those of ``basis``."""
    n = basis.shape[1]
    coefs = eliminate(jnp.concatenate([gram[n:, n:], gram[n:, :n]], axis=1))[0]
    pencil = [gram[:n, :n], product(gram[:n, n:], coefs.swapaxes(0, 1))]

    free, restricted = (
        eliminate(jnp.concatenate(matrices, axis=1))[0]
        for matrices in (pencil, [sandwich(basis[..., None], matrix) for matrix in pencil])
    )
    if not on_accelerator():
        return dominant_eigenvalue(free), dominant_eigenvalue(restricted)
    padded = jnp.pad(restricted, [(0, n - len(restricted))] * 2 + [(0, 0)])  # to share launches
    first, second = jnp.split(dominant_eigenvalue(jnp.concatenate([free, padded], axis=2)), 2)
    return first, second


def ratio_draws(model: VECM, basis: Array, series: Array) -> Array:
    """The statistic of each of the ``(T, k, draws)`` series."""
    if on_accelerator():
        return log_ratio(model, *eigenvalues(moments_at_once(model, series), basis))
    # Most samples need few lags, and the cost is quadratic in those that the shapes hold.
    sizes = [n for n in (1, 3) if n < model.capacity - 1] + [max(1, model.capacity - 1)]
    grams = lax.switch(
        (jnp.array(sizes, jnp.int32) < model.order - 1).sum(),
        [as_one_kernel(partial(moments_in_turn, n)) for n in sizes],
        *(series, model.free, model.inside, model.order, model.nobs),
    )
    return log_ratio(model, *eigenvalues(grams, basis))


class LikelihoodRatioTest(OnVECM, Test, built_in=True):
    inference: str = "asymptotic"

    _is_differentiable = False  # its null has repeated eigenvalues
    rules = (
        Rule(
            "explosive",
            0,
            "The model fitted under the null is explosive, so the bootstrap draws are too and the "
            "p-value is unreliable. Try another order, or the asymptotic test.",
            warns=True,
        ),
    )

    @classmethod
    def of(
        cls,
        drift: bool = False,
        order: Any = "aic",
        max_order: int | None = None,
        inference: str = "asymptotic",
    ) -> Self:
        check_vecm_inference(inference)
        return cls(VECMSettings(order, max_order, drift), inference)

    @property
    def title(self) -> str:
        values = "draws under the null" if self._is_bootstrap else "chi-square critical values"
        return f"Johansen likelihood-ratio test with {values}"

    @property
    def _inference(self) -> str:
        return self.inference

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        sample = problem.sample
        R, r = problem.restrictions(sample)
        constraints = jnp.column_stack([r, R])
        vecm, series, status = make_vecm(sample, self.vecm)
        eigenproblem = canonical(vecm, series)
        fit = fit_johansen(vecm, series, eigenproblem, status)
        statistic = likelihood_ratio(vecm, eigenproblem, constraints)
        # Dependent rows of R with different r contradict each other, yet [r, R] has full rank.
        is_redundant = is_dependent(scaled_triangle((R / column_scale(R)[None]).T)).any()
        is_invalid = ~jnp.isfinite(statistic) | is_redundant
        status = first_failure(fit.status, flag(is_invalid, Status.BAD_RESTRICTION))
        observed = Observed(
            nan_unless_ok(status, statistic), fit, status, None, {"order": fit.order}
        )
        if not self._is_bootstrap:
            return observed, None
        constants = for_the_draws((vecm, series, sample.d[:, : sample.n_trend], constraints))
        null, explosive, status = fit_under_null(*constants, status)
        details = {**observed.details, "explosive": explosive}
        return observed._replace(status=status, details=details), null

    def law(self, problem: Problem, observed: Observed) -> ChiSquare:
        return ChiSquare(problem.n_restrictions)

    def _draw_many(self, null: NullVAR, stream: Stream) -> Array:
        vecm = null.model
        T = len(null.expected)
        response = draw_paths(null.source, stream, T, vecm.nobs - vecm.order, burn_in=0)
        padded = jnp.pad(response, ((vecm.capacity, 0), (0, 0), (0, 0)))
        shifted = lax.dynamic_slice_in_dim(padded, vecm.capacity - vecm.order, T)
        return ratio_draws(vecm, null.basis, null.expected[..., None] + shifted)

    def _values_per_draw(self, null: NullVAR) -> int:
        T, k = null.expected.shape
        columns = (null.model.capacity + 1) * k + null.model.free.shape[1] + 1
        return 4 * (T * k + columns**2) + (2 * T * k if on_accelerator() else 0)


register("lr", LikelihoodRatioTest.of)


def fit_under_null(
    vecm: VECM, series: Array, trends: Array, constraints: Array, status: Array
) -> tuple[NullVAR, Array, Array]:
    """Also whether that model is explosive, and a status."""
    series, constraints = standardize(series, trends, constraints)
    terms = basis_of(jnp.hstack([vecm.free, vecm.inside]))
    free, inside = jnp.split(terms, [vecm.free.shape[1]], axis=1)
    vecm = dataclasses.replace(vecm, free=free, inside=inside)
    b = restrict(canonical(vecm, series), constraints).relation()
    coefs, forcing, resid = fit_vecm(vecm, series, b[:, None], jnp.ones(1, bool))
    sieve = sieve_from(coefs, resid, vecm.order, vecm.nobs, status)
    expected = path_without_shocks(series, coefs, forcing, vecm.order)
    # The model has exact unit roots, so the margin must exceed their rounding error.
    explosive = largest_root(coefs) > 1 + float(np.finfo(coefs.dtype).eps) ** 0.4
    null = NullVAR(vecm, sieve_source(sieve), expected, hypothesis_basis(constraints, len(b)))
    return null, explosive, sieve.status


@jax.jit
def lr_result(test: Test, problem: Problem) -> LRResult:
    observed = test.prepare(problem)[0]
    pvalue = test.law(problem, observed).pvalue(observed.statistic)
    return LRResult(observed.statistic, pvalue, observed.fit.beta, observed.fit, observed.status)


@traceable()
def lr_test(
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    nobs: ArrayLike | None = None,
) -> LRResult:
    """Test ``R beta = r``, that is ``[r, R] b = 0``, by Johansen's likelihood ratio.

    Args:
        trend, deterministic, drift, order: As in :func:`johansen`.

    Returns:
        The test; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> bool(core.lr_test(y, x, 1.0, 1.0, order=4).pvalue > 0.05)
        True

    Reference:
        Johansen (1995).
    """
    problem = Problem(y, x, R, r, nobs, Model(trend, deterministic))
    return cast(LRResult, lr_result(LikelihoodRatioTest.of(drift, order, max_order), problem))


@traceable()
def lr_bootstrap_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    n_boot: int = 1499,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
    stop_early: bool = False,
) -> LRBootstrapResult:
    """:func:`lr_test` with critical values from a bootstrap under the null.

    The model is estimated with the restriction imposed. Each draw resamples its centred residuals,
    rebuilds the series from their first ``order`` rows, and is tested at the same order.

    Args:
        trend, deterministic, drift, order: As in :func:`johansen`.

    Returns:
        The test; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> key = jax.random.key(0)
        >>> core.lr_bootstrap_test(key, y, x, 1.0, 1.0, order=1, n_boot=19).draws.shape
        (19,)

    Reference:
        Cavaliere, Nielsen and Rahbek (2015).
    """
    test = LikelihoodRatioTest.of(drift, order, max_order, "bootstrap")
    problem = Problem(y, x, R, r, nobs, Model(trend, deterministic))
    outcome = run_bootstrap(test, problem, key, n_boot, alpha, chunk_size, stop_early)
    return LRBootstrapResult(
        statistic=outcome.statistic,
        pvalue=outcome.pvalue,
        critical_value=outcome.critical_value,
        reject=outcome.reject,
        beta=outcome.fit.beta,
        draws=outcome.draws,
        explosive=outcome.details["explosive"],
        fit=outcome.fit,
        status=outcome.status,
    )
