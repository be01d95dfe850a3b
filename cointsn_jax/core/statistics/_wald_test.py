"""The traditional Wald tests, which divide by a kernel estimate of the long-run variance."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaincc
from jax.typing import ArrayLike

from ..estimators._ccr import estimate_ccr
from ..estimators._dols import LeadLagOptions, estimate_dols
from ..estimators._fmols import estimate_fmols
from ..estimators._long_run import KernelOptions
from ..estimators._ols import Estimate, estimate_imols
from ..model._sample import Sample, make_sample
from ..numerics._checks import check_choice, jit
from ._wald import as_restriction, scaled_wald

ESTIMATORS = ("imols", "fmols", "dols", "ccr")
STATIC = (
    *("estimator", "trend", "origin", "kernel", "center", "first_difference", "bias_scale"),
    *("leads", "lags", "criterion", "max_lead_lag"),
)


class WaldResult(NamedTuple):
    """A Wald test with a chi-square p-value."""

    statistic: Array
    pvalue: Array
    beta: Array
    fit: Estimate
    status: Array


class Method(NamedTuple):
    """An estimator and all its options."""

    estimator: str = "imols"
    origin: str = "zero"
    kernel: str = "bartlett"
    bandwidth: str | ArrayLike = "andrews"
    center: bool = False
    first_difference: str = "drop"
    bias_scale: str = "T"
    leads: int | None = None
    lags: int | None = None
    criterion: str = "bic"
    max_lead_lag: int | None = None

    @property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(self.kernel, self.bandwidth, self.center, self.first_difference)

    def estimate(self, sample: Sample) -> Estimate:
        check_choice("estimator", self.estimator, ESTIMATORS)
        if self.estimator == "imols":
            return estimate_imols(sample, self.kernel_options, self.origin)
        if self.estimator == "fmols":
            return estimate_fmols(sample, self.kernel_options, self.bias_scale)
        if self.estimator == "ccr":
            return estimate_ccr(sample, self.kernel_options)
        shifts = LeadLagOptions(self.leads, self.lags, self.criterion, self.max_lead_lag)
        return estimate_dols(sample, self.kernel_options, shifts)


def chi_square_pvalue(statistic: Array, s: int) -> Array:
    return gammaincc(jnp.asarray(s / 2, statistic.dtype), statistic / 2)


@jit(*STATIC, static_if_text="bandwidth")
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
            ``"ccr"``; that estimator's options; and the kernel options of :func:`fmols`.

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
    fit = Method(**method).estimate(sample)
    statistic, _, _, status = scaled_wald(fit, fit.long_run_variance, R, r)
    return WaldResult(statistic, chi_square_pvalue(statistic, len(R)), fit.beta, fit, status)
