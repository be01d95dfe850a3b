"""The likelihood-ratio test's bootstrap under the null (Cavaliere, Nielsen and Rahbek 2015)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators._johansen import VECM, Johansen, canonical, make_vecm
from ..kernels._likelihood import hypothesis_basis, ratio_draws
from ..kernels._paths import draw_paths, make_source
from ..model._sample import make_sample, row_numbers
from ..numerics._checks import jit, trend_terms
from ..numerics._linalg import dot, least_squares, qr, solve_upper
from ..numerics._platform import map_draws
from ..numerics._status import first_failure, nan_unless_ok
from ..statistics._lr_test import observe, restrict
from ..statistics._wald import as_restriction
from ._decision import bootstrap_critical_value, bootstrap_pvalue, draws_status
from ._sieve import largest_root, sieve_from


class LRBootstrapResult(NamedTuple):
    """A likelihood-ratio test with bootstrap critical values."""

    statistic: Array
    pvalue: Array
    critical_value: Array
    reject: Array
    beta: Array
    draws: Array
    explosive: Array  # whether the restricted fit, from which the draws come, has a root above 1
    fit: Johansen
    status: Array


def standardize(series: Array, trends: Array, constraints: Array) -> tuple[Array, Array]:
    """Orthonormal detrended series, and the constraints on ``b`` in their terms.

    The test is invariant to this, and the draws' normal equations become well conditioned.
    """
    n_terms = trends.shape[1]
    basis, triangle = qr(jnp.hstack([trends, series]))
    mixing = solve_upper(triangle[n_terms:, n_terms:], jnp.eye(series.shape[1], dtype=series.dtype))
    return basis[:, n_terms:], dot(constraints, mixing)


def var_in_levels(model: VECM, series: Array, b: Array) -> tuple[Array, Array, Array]:
    """Given ``b``: the VAR's coefficients, its deterministic part, and its residuals."""
    k, n_free = series.shape[1], model.free.shape[1]
    short_run, levels, changes = model.columns(series)
    regressors = jnp.column_stack([short_run, dot(levels, b)])
    active = model.active(regressors.shape[1], k)
    fit = jax.vmap(lambda target: least_squares(regressors, target, active), 1)(changes)
    adjustment = fit.coef[:, -1]
    gammas = fit.coef[:, n_free:-1].reshape(k, model.capacity - 1, k).swapaxes(0, 1)
    leading = -jnp.eye(k, dtype=b.dtype) - jnp.outer(adjustment, b[:k])
    coefs = jnp.diff(jnp.concatenate([leading[None], gammas]), axis=0, append=0)
    forcing = dot(model.free, fit.coef[:, :n_free].T) + jnp.outer(
        dot(model.inside, b[k:]), adjustment
    )
    return coefs, forcing, fit.resid.T


def path_without_shocks(series: Array, coefs: Array, forcing: Array, order: Array) -> Array:
    """The first ``order`` rows of the data, and from there the VAR's forecast."""

    def step(recent: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        t, observed, force = row
        value = jnp.where(t < order, observed, force + (coefs * recent[:, None]).sum((0, 2)))
        return jnp.vstack([value, recent[:-1]]), value

    return lax.scan(step, jnp.zeros_like(coefs[:, 0]), (row_numbers(len(series)), series, forcing))[
        1
    ]


@jit("trend", "drift", "order", "max_order", "n_boot", "chunk_size")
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
) -> LRBootstrapResult:
    """:func:`lr_test` with critical values from a bootstrap under the null.

    The model is estimated with the restriction imposed. Each draw resamples its centred residuals,
    rebuilds the series from their first ``order`` rows, and is tested at the same order.

    Reference:
        Cavaliere, Nielsen and Rahbek (2015).
    """
    sample = make_sample(y, x, trend, deterministic, nobs)
    R, r = as_restriction(R, r, sample.x)
    model, series, status = make_vecm(sample, trend, drift, order, max_order)
    observed = observe(model, series, status, R, r)

    series, constraints, d = lax.stop_gradient((series, jnp.column_stack([r, R]), sample.d))
    series, constraints = standardize(series, d[:, : trend_terms(trend)], constraints)
    terms = qr(lax.stop_gradient(jnp.hstack([model.free, model.inside])))[0]
    free, inside = jnp.split(terms, [model.free.shape[1]], axis=1)
    model = model._replace(free=free, inside=inside)
    b = restrict(canonical(model, series), constraints).relation()
    coefs, forcing, resid = var_in_levels(model, series, b)
    sieve = sieve_from(coefs, resid, model.order, model.nobs, observed.status)
    expected = path_without_shocks(series, coefs, forcing, model.order)

    source, basis = make_source(key, sieve), hypothesis_basis(constraints, len(b))

    def chunk(draws: Array) -> Array:
        # The VAR is linear: a draw is the path without shocks plus the response to them.
        response = draw_paths(source, draws, len(series), sieve.n_resid, burn_in=0)
        shifted = lax.dynamic_slice_in_dim(
            jnp.pad(response, ((model.capacity, 0), (0, 0), (0, 0))),
            model.capacity - model.order,
            len(series),
        )
        return ratio_draws(model, basis, expected[..., None] + shifted)

    n_columns = (model.capacity + 1) * series.shape[1] + d.shape[1]
    draws = map_draws(chunk, n_boot, chunk_size, 4 * (series.size + n_columns**2))
    status = first_failure(sieve.status, draws_status(draws))
    statistic = nan_unless_ok(status, observed.statistic)
    critical_value = nan_unless_ok(status, bootstrap_critical_value(draws, alpha))
    # The model has exact unit roots, so the margin must exceed their rounding error.
    explosive = largest_root(coefs) > 1 + float(np.finfo(coefs.dtype).eps) ** 0.4
    return LRBootstrapResult(
        statistic=statistic,
        pvalue=bootstrap_pvalue(statistic, draws),
        critical_value=critical_value,
        reject=statistic > critical_value,
        beta=observed.beta,
        draws=draws,
        explosive=explosive,
        fit=observed.fit,
        status=status,
    )
