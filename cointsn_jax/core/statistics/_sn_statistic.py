"""The self-normalized Wald statistic."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import IMOLS, fit_imols, in_raw_terms
from ..model import Options, Problem, Sample, jit
from ..numerics import diagonal, dot, is_dependent, qr, solve_lower
from ._normalizers import normalizer_keywords, normalizer_of
from ._wald import Observed, scaled_wald, wald_form, with_status


def observe_sn(sample: Sample, fit: IMOLS, R: Array, r: Array, options: Options) -> Observed[IMOLS]:
    """The test of a fit in working terms. The result has it in raw ones."""
    scale = normalizer_of(fit, options)
    if sample.terms is None:
        return scaled_wald(fit, scale, R, r)
    n, (R, r) = len(fit.params), in_working_terms(sample, fit, R, r)
    statistic = wald_form(fit.params, scale * fit.V[:n, :n], R, r)
    return with_status(statistic, scale, fit)._replace(fit=in_raw_terms(fit, sample))


def in_working_terms(sample: Sample, fit: IMOLS, R: Array, r: Array) -> tuple[Array, Array]:
    """The same hypothesis on the working ``params``, in rows that are far from collinear."""
    assert sample.terms is not None
    n = len(fit.params)
    units = lax.stop_gradient(jnp.sqrt(diagonal(fit.V)[:n]))
    rows = dot(R, sample.terms.to_raw(sample.d.shape[1])[n - R.shape[1] :])
    basis, triangle = qr((rows * units[None]).T)
    values = jnp.where(is_dependent(triangle), jnp.nan, solve_lower(triangle.T, r[:, None])[:, 0])
    return basis.T / units[None], values


def self_normalized(problem: Problem, options: Options) -> Observed[IMOLS]:
    sample, R, r = problem.unpack(options)
    return observe_sn(sample, fit_imols(sample, options.origin), R, r, options)


@jit(screen=normalizer_keywords)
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
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    fixed_b: float | None = None,
    powers: int | Sequence[int] | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
    coefficients: str = "beta",
    nobs: ArrayLike | None = None,
) -> Array:
    """The self-normalized statistic ``(R beta - r)' (kappa R V R')^-1 (R beta - r)``.

    Args:
        y, x, trend, deterministic, origin, powers, break_at, break_in, nobs: As in :func:`imols`.
        R: ``(s, m)`` restrictions on ``beta``.
        r: ``(s,)`` their values.
        normalizer, kernel, bandwidth, fixed_b: As in :func:`self_normalizer`.
        coefficients: With ``"params"``, ``R`` has columns for the deterministic terms too, first.

    Returns:
        A scalar; NaN if the data or the restrictions are degenerate.

    Example:
        >>> print(core.sn_statistic(y, x, R=1.0, r=1.0).round(2))
        7.61

    Reference:
        Reichold and Jentsch, section 3.2.
    """
    return self_normalized(Problem(y, x, R, r, deterministic, nobs), Options.of(locals())).statistic
