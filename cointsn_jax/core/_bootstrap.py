"""The bootstrap-assisted self-normalized test."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ._decision import bootstrap_critical_value, bootstrap_pvalue, draws_status
from ._imols import IMOLS, fit_imols
from ._lanes import product, sandwich, wald_terms
from ._linalg import cholesky, dot
from ._moments import DrawFits, fit_draws
from ._normalizers import self_normalizer
from ._options import jit
from ._platform import map_draws
from ._resampling import Source, draw_paths, make_source
from ._sample import Sample, make_sample, partial_sums, regression_errors
from ._sieve import Sieve, fit_sieve
from ._status import Status, first_failure, flag, nan_unless_ok
from ._wald import as_restriction, wald_form

# Normal equations square the condition number. Past this many columns in Z, float32 needs QR.
MAX_FLOAT32_MOMENT_COLUMNS = 5


class BootstrapResult(NamedTuple):
    """A bootstrap test of ``R beta = r`` based on IM-OLS."""

    statistic: Array
    pvalue: Array
    critical_value: Array
    reject: Array
    beta: Array  # (m,)
    scale: Array  # what divides the Wald form: the normalizer, or the long-run variance
    draws: Array  # (n_boot,)
    scale_draws: Array  # (n_boot,): `draws * scale_draws` are the draws of the unscaled form
    coefficient_draws: Array  # (n_boot, m): the statistic of each coefficient alone
    order: Array
    fit: IMOLS
    status: Array


class Draws(NamedTuple):
    """Unscaled Wald forms and their normalizers, with the draws on the first axis."""

    joint: Array
    coefficients: Array
    scale: Array


def whiten(sample: Sample, fit: IMOLS) -> tuple[Array, Array]:
    """The sieve's input after a change of basis ``x @ mixing`` that makes ``V`` the identity.

    The test is invariant to it, and nearly collinear regressors no longer cost digits.
    """
    mixing = lax.stop_gradient(cholesky(fit.V_beta))
    return lax.stop_gradient(regression_errors(fit.resid, dot(sample.x, mixing))), mixing


def refit_draws(
    source: Source, draws: Array, sample: Sample, origin: str, normalizer: str
) -> DrawFits:
    """What ``_moments.fit_draws`` returns, from stored paths and a QR factorization of each."""

    def refit(w: Array) -> DrawFits:
        drawn = sample._replace(y=w[:, 0], x=partial_sums(w[:, 1:], sample.nobs))
        fit = fit_imols(drawn, origin)
        return DrawFits(fit.beta, fit.V_beta, self_normalizer(fit, normalizer=normalizer))

    paths = draw_paths(source, draws, len(sample.y), sample.nobs)
    return jax.vmap(refit, in_axes=-1, out_axes=-1)(paths)


def wald_draws(
    source: Source,
    sample: Sample,
    fit: IMOLS,
    R: Array,
    mixing: Array,
    origin: str,
    normalizer: str,
    n_boot: int,
    chunk_size: int | None,
) -> Draws:
    """Steps 1 to 4, for a ``source`` in the whitened regressors."""
    sample, basis, R = lax.stop_gradient((sample, fit.basis, R))
    T, columns = basis.shape
    R, singles = dot(R, mixing)[..., None], mixing[..., None]
    needs_qr = normalizer.endswith("orthogonal") or (
        basis.dtype == jnp.float32 and columns > MAX_FLOAT32_MOMENT_COLUMNS
    )

    def chunk(draws: Array) -> Draws:
        if needs_qr:
            beta, V, scale = refit_draws(source, draws, sample, origin, normalizer)
        else:
            trends = basis[:, : sample.d.shape[1]]
            beta, V, scale = fit_draws(source, draws, trends, sample.nobs, origin, normalizer)
        joint = wald_terms(product(R, beta[None])[:, 0], sandwich(R, V)).sum(0)
        variances = (product(singles, V) * singles).sum(1)
        return Draws(joint, product(singles, beta[None])[:, 0] ** 2 / variances, scale)

    return map_draws(chunk, n_boot, chunk_size, 8 * columns * (T if needs_qr else columns))


def decide(
    fit: IMOLS, scale: Array, R: Array, r: Array, sieve: Sieve, draws: Draws, alpha: ArrayLike
) -> BootstrapResult:
    """Step 5."""
    statistic = wald_form(fit.beta, scale * fit.V_beta, R, r)
    joint = draws.joint / draws.scale
    status = first_failure(
        fit.status,
        flag(~jnp.isfinite(cholesky(fit.V_beta)).all(), Status.COLLINEAR),
        sieve.status,
        flag(~jnp.isfinite(scale), Status.SINGULAR_ERRORS),
        flag(~jnp.isfinite(statistic), Status.BAD_RESTRICTION),
        draws_status(joint),
    )
    statistic = nan_unless_ok(status, statistic)
    critical_value = nan_unless_ok(status, bootstrap_critical_value(joint, alpha))
    return BootstrapResult(
        statistic=statistic,
        pvalue=bootstrap_pvalue(statistic, joint),
        critical_value=critical_value,
        reject=statistic > critical_value,
        beta=fit.beta,
        scale=scale,
        draws=joint,
        scale_draws=draws.scale,
        coefficient_draws=draws.coefficients / draws.scale[:, None],
        order=sieve.order,
        fit=fit,
        status=status,
    )


@jit("trend", "origin", "normalizer", "n_boot", "order", "max_order", "chunk_size")
def bootstrap_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str = "zero",
    normalizer: str = "eta",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
) -> BootstrapResult:
    """Test ``R beta = r`` with the self-normalized statistic and the VAR sieve bootstrap.

    The draws do not depend on ``r``, so a ``vmap`` over ``r`` alone runs one bootstrap. The
    estimates and the statistic have gradients; the draws are constants.

    Args:
        key: A JAX random key.
        y, x, trend, deterministic, origin, nobs: As in :func:`imols`.
        R: ``(s, m)`` restrictions on ``beta``.
        r: ``(s,)`` their values.
        normalizer: As in :func:`self_normalizer`.
        n_boot: The number of draws.
        order, max_order: As in :func:`fit_sieve`.
        alpha: The level.
        chunk_size: Draws vectorized at once. It does not change them.

    Returns:
        The test. For degenerate input the statistic, p-value and critical value are NaN,
        ``reject`` is false and ``status`` gives the cause.

    Example:
        >>> result = core.bootstrap_test(jax.random.key(0), y, x, R=1.0, r=1.0)
        >>> bool(result.reject), int(result.order)
        (False, 3)

    Reference:
        Reichold and Jentsch, section 4.1.
    """
    sample = make_sample(y, x, trend, deterministic, nobs)
    R, r = as_restriction(R, r, sample.x)
    fit = fit_imols(sample, origin)
    scale = self_normalizer(fit, normalizer=normalizer)
    w, mixing = whiten(sample, fit)
    sieve = fit_sieve(w, order=order, max_order=max_order, nobs=sample.nobs - 1)
    source = make_source(key, sieve)
    draws = wald_draws(source, sample, fit, R, mixing, origin, normalizer, n_boot, chunk_size)
    return decide(fit, scale, R, r, sieve, draws, alpha)
