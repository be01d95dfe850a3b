"""The self-normalizers, and the self-normalized Wald statistic."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import IMOLS, imols, tail_sums
from ..model import Options, declare, jit
from ..numerics import keep_rows, partial_sums, residualize
from ._wald import Observed, scaled_wald

SELF_NORMALIZERS = ("eta", "bartlett", "eta_orthogonal", "bartlett_orthogonal")
declare("normalizer", "eta", (*SELF_NORMALIZERS, "none"))


def rows_for_normalizer(columns: int, normalizer: str) -> int:
    """The fewest rows that leave a residual to normalize by, given the columns of ``Z``."""
    return (2 * columns if normalizer.endswith("orthogonal") else columns) + 2


@jit()
def self_normalizer(fit: IMOLS, *, normalizer: str = "eta") -> Array:
    """The scale ``kappa`` that stands in for the long-run variance.

    With ``e`` the residuals of the partial-sum regression, ``"eta"`` is
    ``sum_t (e_t - e_1)^2 / T^2`` and ``"bartlett"`` adds ``sum_{t>=2} (e_t - e_T)^2 / T^2``.
    Their ``"_orthogonal"`` forms take ``e`` from the regression on ``[Z, cumsum(c)]``.
    ``"none"`` is 1.

    Args:
        fit: An IM-OLS fit.
        normalizer: One of the five above.

    Returns:
        A scalar.

    Reference:
        Reichold and Jentsch, section 3.2 and Appendix A.
    """
    Options.of(locals())
    e, nobs = fit.partial_resid, fit.nobs
    if normalizer == "none":
        return jnp.ones((), e.dtype)
    if normalizer.endswith("orthogonal"):
        e = residualize(e, fit.basis, partial_sums(tail_sums(fit.basis), nobs))
    anchors = [e[0], e[nobs - 1]] if normalizer.startswith("bartlett") else [e[0]]
    deviations = keep_rows(e[:, None] - jnp.stack(anchors)[None], 1, nobs)
    scale = ((deviations / nobs.astype(e.dtype)) ** 2).sum()
    return jnp.where(nobs >= rows_for_normalizer(len(fit.V), normalizer), scale, jnp.nan)


def normalized_wald(fit: IMOLS, R: ArrayLike, r: ArrayLike, normalizer: str) -> Observed[IMOLS]:
    return scaled_wald(fit, self_normalizer(fit, normalizer=normalizer), R, r)


@jit()
def sn_statistic(
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str = "zero",
    normalizer: str = "eta",
    nobs: ArrayLike | None = None,
) -> Array:
    """The self-normalized statistic ``(R beta - r)' (kappa R V R')^-1 (R beta - r)``.

    Args:
        y, x, trend, deterministic, origin, nobs: As in :func:`imols`.
        R: ``(s, m)`` restrictions on ``beta``.
        r: ``(s,)`` their values.
        normalizer: As in :func:`self_normalizer`.

    Returns:
        A scalar; NaN if the data or the restrictions are degenerate.

    Example:
        >>> print(core.sn_statistic(y, x, R=1.0, r=1.0).round(2))
        7.61

    Reference:
        Reichold and Jentsch, section 3.2.
    """
    fit = imols(y, x, trend=trend, deterministic=deterministic, origin=origin, nobs=nobs)
    return normalized_wald(fit, R, r, normalizer).statistic
