"""Fully modified OLS (Phillips and Hansen 1990)."""

import jax.numpy as jnp
from jax.typing import ArrayLike

from ..model import Options, Sample, declare, jit, make_sample
from ..numerics import dot, keep_rows, least_squares
from ._estimate import Estimate, Estimator, first_stage, from_regression
from ._long_run import screen_kernel

declare("bias_scale", "T", ("T", "T-1"))


def estimate_fmols(sample: Sample, options: Options) -> Estimate:
    y, _, d, nobs, _ = sample
    first = first_stage(sample, options)
    start = int(options.first_difference != "level")
    y_plus = y - dot(first.v, first.slopes)
    fit = least_squares(keep_rows(sample.levels, start, nobs), keep_rows(y_plus, start, nobs))
    delta = first.long_run.one_sided
    bias = jnp.pad(delta[1:, 0] - dot(delta[1:, 1:], first.slopes), (d.shape[1], 0))
    rows = (nobs if options.bias_scale == "T" else nobs - 1).astype(y.dtype)
    params = fit.coef - rows * dot(fit.root, dot(bias, fit.root))
    return from_regression(sample, first, params, fit.root, fit.status)


FM_OLS = Estimator("FM-OLS", estimate_fmols, ("bias_scale",))


@jit(screen=screen_kernel)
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
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    bias_scale: str = "T",
    nobs: ArrayLike | None = None,
) -> Estimate:
    """Estimate a cointegrating regression by fully modified OLS.

    With ``g = Omega_vv^-1 Omega_vu`` and ``Z = [d, x]``, the estimate is
    ``(Z'Z)^-1 (Z'(y - v g) - T [0, Delta_vu - Delta_vv g])``.

    Args:
        y, x, trend, deterministic, nobs: As in :func:`imols`.
        kernel, bandwidth, center, prewhiten: As in :func:`long_run_covariance`.
        first_difference: ``"drop"`` leaves out the first row, which has no difference.
            ``"level"`` keeps it with ``v_1 = x_1``, as the paper's ``x_0 = 0`` implies.
            ``"trim"`` leaves it out of the first stage's OLS too, as gretl does.
        df_adjust: Whether to multiply the long-run variance by ``n / (n - k)``, as EViews does.
        x_trend: The trend of drifting regressors, such as ``"ct"``. It is removed from ``v``.
        diff: Whether to fit that trend to the differences of ``x``, and not to its levels.
        bias_scale: What multiplies the bias term: ``"T"`` as in cointReg, ``"T-1"`` as in arch.

    Returns:
        The fit; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> fit = core.fmols(y, x)
        >>> fit.params.shape, fit.bse.shape
        ((2,), (2,))
    """
    return estimate_fmols(make_sample(y, x, trend, deterministic, nobs), Options.of(locals()))
