"""The traditional Wald tests, which divide by a kernel estimate of the long-run variance."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaincc
from jax.typing import ArrayLike

from ..estimators import Estimate, estimate, own_keywords
from ..model import Options, as_restriction, jit, make_sample
from ._wald import scaled_wald


class WaldResult(NamedTuple):
    """A Wald test with a chi-square p-value."""

    statistic: Array
    pvalue: Array
    beta: Array
    fit: Estimate
    status: Array


def chi_square_pvalue(statistic: Array, s: int) -> Array:
    return gammaincc(jnp.asarray(s / 2, statistic.dtype), statistic / 2)


@jit(screen=own_keywords)
def wald_test(
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    nobs: ArrayLike | None = None,
    **method: Any,
) -> WaldResult:
    """Test ``R beta = r`` with ``(R beta - r)' (Omega_{u.v} R V R')^-1 (R beta - r)``.

    Args:
        y, x, trend, deterministic, nobs: As in :func:`imols`.
        R: ``(s, m)`` restrictions on ``beta``.
        r: ``(s,)`` their values.
        **method: ``estimator``, which is ``"imols"`` (the default), ``"fmols"``, ``"dols"`` or
            ``"ccr"``; that estimator's options; and the kernel options of :func:`fmols`. Those of
            another estimator are ignored, with a warning.

    Returns:
        The test. Its ``fit`` has standard errors, for IM-OLS too.

    Example:
        >>> result = core.wald_test(y, x, R=1.0, r=1.0, estimator="fmols", kernel="qs")
        >>> core.Status(int(result.status)).name
        'OK'

    Reference:
        Reichold and Jentsch, section 3.2.
    """
    sample = make_sample(y, x, trend, deterministic, nobs)
    R, r = as_restriction(R, r, sample.x)
    fit = estimate(sample, Options.of({}, **method))
    statistic, _, _, status = scaled_wald(fit, fit.long_run_variance, R, r)
    return WaldResult(statistic, chi_square_pvalue(statistic, len(R)), fit.beta, fit, status)
