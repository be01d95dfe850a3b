"""The VAR sieve: fitting it, changing its persistence, and drawing from it."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import (
    VAROrder,
    choose_order,
    fixed_order,
    order_bounds,
    rows_for_order,
    var_resid,
    yule_walker,
)
from ..kernels import BURN_IN, Source, draw_paths, make_source
from ..model import jit, traceable
from ..numerics import (
    DIFFERENTIABLE,
    Status,
    Stream,
    Tree,
    as_columns,
    as_floats,
    as_length,
    by_platform,
    check_draws,
    check_flag,
    check_integer,
    cholesky,
    column_scale,
    companion,
    default_chunk,
    demean,
    dot,
    first_failure,
    flag,
    invert_upper,
    keep_rows,
    key_words,
    map_draws,
    nan_unless_ok,
    qr,
    row_numbers,
    solve_lower,
    solve_upper,
    spectral_radius,
)


class Sieve(NamedTuple):
    """A fitted VAR, ``w_t = sum_j coefs[j - 1] @ w_{t-j} + e_t``, and the ``e_t`` to resample.

    Attributes:
        n_resid: The number of residuals.
        coefs: ``(max_order, k, k)``, zero past `order`.
        resid: ``(rows, k)``, centred; zero past `n_resid`.

    Example:
        >>> core.fit_sieve(y - y.mean()).coefs.shape[1:]
        (1, 1)
    """

    coefs: Array
    resid: Array
    n_resid: Array
    order: Array
    status: Array


def sieve_from(coefs: Array, resid: Array, order: Array, nobs: Array, status: Array) -> Sieve:
    """Drop the residuals of the first ``order`` rows, and centre the rest."""
    n_resid = nobs - order
    resid = demean(jnp.roll(resid, -order, axis=0), n_resid)
    singular = (order < 1) | ~jnp.isfinite(resid).all()
    status = first_failure(status, flag(singular, Status.SINGULAR_ERRORS))
    return nan_unless_ok(status, Sieve(coefs, resid, n_resid, order, status))


def sieve_source(sieve: Sieve) -> Source:
    return make_source(sieve.coefs, sieve.resid, sieve.n_resid, sieve.order)


def balanced(coefs: Array, resid: Array) -> Array:
    """The coefficients for series with shocks of one size. Unlike units would cost every digit."""
    scale = column_scale(resid)
    return coefs * (scale[None] / scale[:, None])[None]


def long_run_responses(sieve: Sieve) -> Array:
    """``(I - sum(Phi))^-1``."""
    scale = column_scale(sieve.resid)
    coefs = balanced(sieve.coefs, sieve.resid)
    basis, triangle = qr(jnp.eye(len(scale), dtype=scale.dtype) - coefs.sum(0))
    return solve_upper(triangle, basis.T) * (scale[:, None] / scale[None])


def largest_root(coefs: Array) -> Array:
    """The largest modulus among the eigenvalues of a VAR's companion matrix."""
    return spectral_radius(companion(coefs))


def more_persistent(coefs: Array, share: Array) -> Array:
    """Divide the long-run response of the first series to every shock by ``share``.

    Scaling the first column of ``I - sum(Phi)`` scales the first row of its inverse alone. So the
    regressors' long-run behaviour and the long-run correlations stay as they were fitted.
    """
    at_one = jnp.eye(coefs.shape[1], dtype=coefs.dtype) - coefs.sum(0)
    return coefs.at[0, :, 0].add((1 - share) * at_one[:, 0])


def scale_roots(coefs: Array, factor: Array) -> Array:
    """Multiply every root of a VAR by ``factor``."""
    return coefs * (factor ** jnp.arange(1, len(coefs) + 1, dtype=coefs.dtype))[:, None, None]


@traceable()
def fit_sieve(
    w: ArrayLike,
    *,
    order: str | int = "aic",
    max_order: int | None = None,
    nobs: ArrayLike | None = None,
) -> Sieve:
    """Fit a VAR sieve to any stationary series with mean zero.

    The order comes from :func:`select_order` and the coefficients from :func:`yule_walker`.
    Residuals are those of the undemeaned series, and are then centred.

    Args:
        w: ``(rows,)`` or ``(rows, k)`` series, such as :func:`regression_errors`.
        order: ``"aic"``, ``"bic"`` or an integer, which may be traced.
        max_order: The largest order for a criterion to choose, or for a traced order to be.
        nobs: The number of rows that are not padding.

    Returns:
        The sieve; NaN with a ``status`` if the series are degenerate.

    Example:
        >>> w = core.regression_errors(core.imols(y, x).resid, x)
        >>> int(core.fit_sieve(w).order)
        4

    Reference:
        Reichold and Jentsch, section 4.1.
    """
    return sieve_of(w, nobs, VAROrder(order, max_order))  # type: ignore[no-any-return]


@jax.jit
def sieve_of(w: ArrayLike, nobs: ArrayLike | None, settings: VAROrder) -> Sieve:
    (w,) = as_floats(w)
    return make_sieve(as_columns("w", w, len(w)), as_length(nobs, len(w)), settings)


def fit_var(
    w: Array,
    nobs: Array,
    settings: VAROrder,
    choose: Callable[..., Array] = choose_order,
    solve: Callable[..., Array] = yule_walker,
) -> tuple[Array, Array, Array]:
    """The coefficients, the order and a status. ``choose`` picks the order, and ``solve`` fits."""
    w = keep_rows(w, 0, nobs)
    capacity, limit = order_bounds(len(w), nobs, w.shape[1], settings.max_order)
    if isinstance(settings.order, str):
        order = choose(w, nobs, settings.order, settings.max_order)
        status = jnp.int32(Status.OK)
    else:
        capacity, order, status = fixed_order(settings, capacity)
        limit = order
    coefs = solve(w, order, max_order=capacity, nobs=nobs)
    status = first_failure(
        status,
        flag(~jnp.isfinite(w).all(), Status.NOT_FINITE),
        flag((nobs < rows_for_order(limit, w.shape[1])) | (nobs > len(w)), Status.TOO_SHORT),
    )
    return coefs, order, status


def make_sieve(
    w: Array, nobs: Array, settings: VAROrder, choose: Callable[..., Array] = choose_order
) -> Sieve:
    coefs, order, status = fit_var(w, nobs, settings, choose)
    return sieve_from(coefs, var_resid(keep_rows(w, 0, nobs), coefs), order, nobs, status)


# A moving average of a variance with a bounded slope has its least error at T^(2/3) rows.
WINDOW_POWER = 2 / 3


def local_variance(w: Array, nobs: Array, window_power: float) -> Array:
    """The squared Mahalanobis length of a VAR(1)'s residuals, averaged over ``nobs**window_power``
    rows around each date."""
    resid = keep_rows(var_resid(w, yule_walker(w, 1, max_order=1, nobs=nobs)), 1, nobs)
    lengths = (solve_lower(cholesky(dot(resid.T, resid)), resid.T) ** 2).sum(0)
    half = (nobs.astype(w.dtype) ** window_power / 2).astype(jnp.int32)
    rows = row_numbers(len(w))
    sums = jnp.pad(jnp.cumsum(lengths), (1, 0))
    start = jnp.clip(rows - half, 1, nobs - 1)
    stop = jnp.clip(rows + half + 1, 2, nobs)
    variance = (sums[stop] - sums[start]) / (stop - start).astype(w.dtype)
    return jnp.maximum(variance, 1e-6 * variance.max())  # a series may stand still for a while


def order_despite_volatility(w: Array, n: Array, criterion: str, max_order: int | None) -> Array:
    return choose_order(w, n, criterion, max_order, local_variance(w, n, WINDOW_POWER) ** -0.5)


def sum_with_roots(source: Source, roots: Array, mixing: Array) -> Source:
    """Let each regressor follow ``x_t = root x_{t-1} + v_t``, in the basis ``x @ mixing``."""
    decay = jnp.eye(len(roots) + 1, dtype=roots.dtype)
    decay = decay.at[1:, 1:].set(dot(mixing.T * roots[None], invert_upper(mixing.T)))
    return source._replace(roots=decay)


@traceable("statistic")
def sieve_bootstrap(
    key: Array,
    sieve: Sieve,
    statistic: Callable[[Array], Tree],
    *,
    length: int,
    n_boot: int = 1499,
    burn_in: int = BURN_IN,
    chunk_size: int | None = None,
    differentiable: bool = False,
) -> Tree:
    """Bootstrap a statistic of your own, in chunks of bounded memory.

    Each draw resamples the sieve's residuals and runs the VAR from zeros. With the same key, the
    paths are those of :func:`sample_sieve` and use the indices of :func:`bootstrap_test`.

    Args:
        key: A JAX random key.
        sieve: From :func:`fit_sieve`.
        statistic: A pure function from one ``(length, k)`` path to arrays.
        length: The length of a path.
        n_boot: The number of draws.
        burn_in: Steps discarded before each path.
        chunk_size: Draws vectorized at once. It does not change them.

    Returns:
        What ``statistic`` returns, with a first axis of length ``n_boot``. Draws carry no
        gradient with respect to the sieve, unless they are ``differentiable``.

    Example:
        >>> sieve = core.fit_sieve(jnp.diff(x))
        >>> core.sieve_bootstrap(jax.random.key(0), sieve, jnp.var, length=200, n_boot=99).shape
        (99,)

    Reference:
        Reichold and Jentsch, section 4.1, Step 1.
    """
    check_integer("length", length, 1)
    check_integer("burn_in", burn_in, 0)
    check_flag("differentiable", differentiable)

    def chunk(draws: Array) -> Tree:
        paths = draw_paths(
            sieve_source(sieve), Stream(key_words(key), draws), length, jnp.int32(length), burn_in
        )
        return jax.vmap(statistic, in_axes=-1, out_axes=-1)(paths)

    def run() -> Tree:
        # A statistic typically holds several transformed copies of its path.
        values = 8 * (length + burn_in) * sieve.coefs.shape[1]
        return map_draws(chunk, n_boot, chunk_size or default_chunk(n_boot, values))

    check_draws(n_boot, chunk_size)
    with DIFFERENTIABLE(bool(differentiable or DIFFERENTIABLE.value)):
        return by_platform(run, run)


@jit()
def sample_sieve(
    key: Array, sieve: Sieve, *, length: int, n_draws: int, burn_in: int = BURN_IN
) -> Array:
    """Draw ``(n_draws, length, k)`` paths. The arguments are those of :func:`sieve_bootstrap`.

    Args:
        sieve, length, n_draws, burn_in: As in :func:`sieve_bootstrap`.

    Returns:
        ``(n_draws, length, k)`` paths.

    Example:
        >>> sieve = core.fit_sieve(y - y.mean())
        >>> core.sample_sieve(jax.random.key(0), sieve, length=9, n_draws=3).shape
        (3, 9, 1)
    """
    return sieve_bootstrap(key, sieve, lambda w: w, length=length, n_boot=n_draws, burn_in=burn_in)
