"""The likelihood-ratio test's bootstrap under the null (Cavaliere, Nielsen and Rahbek 2015)."""

import dataclasses
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import VECM, Johansen, VECMSettings, canonical, make_vecm
from ..kernels import Source, draw_paths, hypothesis_basis, ratio_draws
from ..model import Model, Problem, traceable
from ..numerics import (
    Stream,
    dot,
    invert_upper,
    least_squares,
    on_accelerator,
    qr,
    row_numbers,
    var_response,
)
from ..statistics import LRResult, observe_ratio, restrict
from ._decision import conclude
from ._sieve import largest_root, sieve_from, sieve_source, var_resid
from ._stages import Stages, run_stages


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


class NullVAR(NamedTuple):
    """The VAR under the null. It is linear: a draw is ``expected`` plus the response to shocks."""

    model: VECM
    source: Source
    expected: Array
    basis: Array  # of the vectors b that the null allows


def standardize(series: Array, trends: Array, constraints: Array) -> tuple[Array, Array]:
    """Orthonormal detrended series, and the constraints on ``b`` in their terms.

    The test is invariant to this, and the draws' normal equations become well conditioned.
    """
    n_terms = trends.shape[1]
    basis, triangle = qr(jnp.hstack([trends, series]))
    mixing = invert_upper(triangle[n_terms:, n_terms:])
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
    is_given = (row_numbers(len(series)) < order)[:, None]
    return var_response(coefs, jnp.where(is_given, var_resid(series, coefs), forcing))


def prepare_lr(
    problem: Problem, settings: tuple[Model, VECMSettings]
) -> tuple[tuple[LRResult, Array], NullVAR]:
    sample, R, r = problem.unpack(settings[0])
    model, series, status = make_vecm(sample, settings[1])
    observed = observe_ratio(model, series, status, R, r)

    series, constraints, d = lax.stop_gradient((series, jnp.column_stack([r, R]), sample.d))
    series, constraints = standardize(series, d[:, : sample.n_trend], constraints)
    terms = qr(lax.stop_gradient(jnp.hstack([model.free, model.inside])))[0]
    free, inside = jnp.split(terms, [model.free.shape[1]], axis=1)
    model = dataclasses.replace(model, free=free, inside=inside)
    b = restrict(canonical(model, series), constraints).relation()
    coefs, forcing, resid = var_in_levels(model, series, b)
    sieve = sieve_from(coefs, resid, model.order, model.nobs, observed.status)
    expected = path_without_shocks(series, coefs, forcing, model.order)
    # The model has exact unit roots, so the margin must exceed their rounding error.
    explosive = largest_root(coefs) > 1 + float(np.finfo(coefs.dtype).eps) ** 0.4
    null = NullVAR(model, sieve_source(sieve), expected, hypothesis_basis(constraints, len(b)))
    return (observed._replace(status=sieve.status), explosive), null


def draw_lr(null: NullVAR, stream: Stream, settings: tuple[Model, VECMSettings]) -> Array:
    model, T = null.model, len(null.expected)
    response = draw_paths(null.source, stream, T, model.nobs - model.order, burn_in=0)
    padded = jnp.pad(response, ((model.capacity, 0), (0, 0), (0, 0)))
    shifted = lax.dynamic_slice_in_dim(padded, model.capacity - model.order, T)
    return ratio_draws(model, null.basis, null.expected[..., None] + shifted)


def decide_lr(
    observed: tuple[LRResult, Array], draws: Array, alpha: ArrayLike
) -> LRBootstrapResult:
    test, explosive = observed
    decision = conclude(test.statistic, test.status, draws, alpha)._asdict()
    return LRBootstrapResult(
        **decision, beta=test.beta, draws=draws, explosive=explosive, fit=test.fit
    )


def lr_size(null: NullVAR, settings: tuple[Model, VECMSettings]) -> int:
    (T, k), model = null.expected.shape, null.model
    columns = (model.capacity + 1) * k + model.free.shape[1] + 1
    stored_columns = 2 * T * columns if on_accelerator() else 0
    return 4 * (T * k + columns**2) + stored_columns


LR_STAGES = Stages(prepare_lr, draw_lr, decide_lr, lr_size)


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
    problem = Problem(y, x, R, r, nobs)
    settings = Model(trend, deterministic), VECMSettings(order, max_order, drift)
    result = run_stages(LR_STAGES, key, problem, settings, n_boot, alpha, chunk_size, stop_early)
    return cast(LRBootstrapResult, result)
