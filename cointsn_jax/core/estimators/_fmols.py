"""Fully modified OLS (Phillips and Hansen 1990)."""

from collections.abc import Sequence
from typing import cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..model import Model, Sample, traceable
from ..numerics import check_choice, dot, keep_rows, least_squares
from ._estimator import (
    Estimate,
    Estimator,
    FirstStage,
    Fit,
    corrected_fit,
    estimate,
    first_stage,
)
from ._long_run import LongRunSettings


class FullyModifiedOLS(Estimator, LongRunSettings, built_in=True):
    """FM-OLS as an object. Its formula, settings and source are those of :func:`fmols`.

    Example:
        >>> estimator = core.FullyModifiedOLS(kernel="qs")
        >>> cs.wald_test(y, x, 1, estimator=estimator).settings["kernel"]
        'qs'
    """

    bias_scale: str = "T"

    equivariant = True
    _name = "fmols"
    _title = "FM-OLS"
    _uses_origin = False

    def check(self) -> None:
        super().check()
        check_choice("bias_scale", self.bias_scale, ("T", "T-1"))

    def fit(self, sample: Sample) -> Fit:
        return self._second_stage(sample, first_stage(sample, self))

    def _second_stage(self, sample: Sample, first: FirstStage) -> Fit:
        y_plus = sample.y - dot(first.v, first.slopes)
        fit = least_squares(
            keep_rows(sample.regressors, self.first_error, sample.nobs),
            keep_rows(y_plus, self.first_error, sample.nobs),
        )
        delta = first.long_run.one_sided
        bias = self._summed(delta[1:, 0] - dot(delta[1:, 1:], first.slopes), sample)
        params = fit.coef - dot(fit.root, dot(jnp.pad(bias, (sample.d.shape[1], 0)), fit.root))
        return corrected_fit(sample, first, params, fit.root, fit.status)

    def _summed(self, bias: Array, sample: Sample) -> Array:
        """Each regressor's bias of one row, times the sum of a term's derivative in it.

        For a power ``k``, that sum is Wagner and Hong's ``k sum(x^(k - 1))``.
        """
        terms = sample.terms
        lost = int(self.bias_scale == "T-1")
        if terms is None:
            return (sample.nobs - lost).astype(bias.dtype) * bias
        shift = jnp.broadcast_to(bias, sample.x.shape)
        slopes = jax.jvp(lambda x: terms.columns(x, sample.nobs), (sample.x,), (shift,))[1]
        return cast(Array, slopes[lost:].sum(0))


@traceable()
def fmols(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    powers: int | Sequence[int] | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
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
        y, x, trend, deterministic, powers, break_at, break_in, nobs: As in :func:`imols`.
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

    Reference:
        Phillips and Hansen (1990); with powers, Wagner and Hong (2016).
    """
    model = Model(trend, deterministic, powers=powers, break_at=break_at, break_in=break_in)
    estimator = FullyModifiedOLS(
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff, bias_scale
    )
    return estimate(y, x, nobs, model, estimator, estimator)
