"""Fully modified OLS (Phillips and Hansen 1990)."""

import jax.numpy as jnp
from jax.typing import ArrayLike

from ..model._sample import Sample, differences, keep_rows, make_sample
from ..numerics._checks import check_choice, jit
from ..numerics._linalg import dot, least_squares
from ._long_run import KernelOptions
from ._ols import Estimate, first_stage, from_regression, levels

BIAS_SCALES = ("T", "T-1")


def estimate_fmols(sample: Sample, options: KernelOptions, bias_scale: str) -> Estimate:
    check_choice("bias_scale", bias_scale, BIAS_SCALES)
    y, x, d, nobs = sample
    first = first_stage(sample, options)
    start = 1 if options.first_difference == "drop" else 0
    y_plus = y - dot(differences(x, nobs), first.slopes)
    fit = least_squares(keep_rows(levels(sample), start, nobs), keep_rows(y_plus, start, nobs))
    delta = first.long_run.one_sided
    bias = jnp.pad(delta[1:, 0] - dot(delta[1:, 1:], first.slopes), (d.shape[1], 0))
    rows = (nobs if bias_scale == "T" else nobs - 1).astype(y.dtype)
    params = fit.coef - rows * dot(fit.root, dot(bias, fit.root))
    return from_regression(sample, first, params, fit.root, fit.status)


@jit("trend", "kernel", "center", "first_difference", "bias_scale", static_if_text="bandwidth")
def fmols(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    bias_scale: str = "T",
    nobs: ArrayLike | None = None,
) -> Estimate:
    """Estimate a cointegrating regression by fully modified OLS.

    With ``g = Omega_vv^-1 Omega_vu`` and ``Z = [d, x]``, the estimate is
    ``(Z'Z)^-1 (Z'(y - v g) - T [0, Delta_vu - Delta_vv g])``.

    Args:
        y, x, trend, deterministic, nobs: As in :func:`imols`.
        kernel, bandwidth, center: As in :func:`long_run_covariance`.
        first_difference: ``"drop"`` leaves out the first row, which has no difference.
            ``"level"`` keeps it with ``v_1 = x_1``, as the paper's ``x_0 = 0`` implies.
        bias_scale: What multiplies the bias term: ``"T"`` as in cointReg, ``"T-1"`` as in arch.

    Returns:
        The fit; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> fit = core.fmols(y, x)
        >>> fit.params.shape, fit.bse.shape
        ((2,), (2,))
    """
    options = KernelOptions(kernel, bandwidth, center, first_difference)
    return estimate_fmols(make_sample(y, x, trend, deterministic, nobs), options, bias_scale)
