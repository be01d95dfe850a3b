"""Johansen's estimator on one data set."""

from typing import Any

from .._execution import call
from .._input import (
    Data,
    check_data,
    dummy_notes,
    require_var,
)
from .._results import (
    EstimateResult,
    common_notes,
    johansen_fields,
    normal_fields,
)
from ..core.estimators import (
    VECMSettings,
    johansen_with_errors,
)
from ..core.model import Model, as_static
from ..core.numerics import warn
from ._running import concrete, padded, succeeded


def vecm_settings(data: Data, trend: str | int, vecm: VECMSettings) -> dict[str, Any]:
    settings = {"trend": as_static(trend), "drift": bool(vecm.drift)}
    orders = {"order": vecm.order, "max_order": vecm.max_order}
    return settings | orders | require_var(data, vecm, in_levels=True)


def johansen(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    missing: str = "raise",
) -> EstimateResult:
    """Johansen's estimate of one cointegrating relation, normalized on ``y``.

    Args:
        y, x, max_order, missing: As in :func:`sn_test`.
        trend: Its highest term is restricted to the relation, and the others are free.
        deterministic, stationary: Further free columns.
        drift: Whether to free the highest term too.
        order: Lags in levels, so 1 has no lagged differences; or ``"aic"`` or ``"bic"``.

    Returns:
        The estimate, with standard errors.

    Example:
        >>> print(cs.johansen(y, x, order=4).beta.round(3))
        [1.739]

    Reference:
        Johansen (1995).
    """
    vecm = concrete(VECMSettings(order, max_order, drift))
    data = check_data(y, x, trend, missing, deterministic, stationary)
    settings = vecm_settings(data, trend, vecm)
    result, bse = call(johansen_with_errors, *padded(data, Model(trend)), vecm)
    fields, notes = johansen_fields(data, succeeded(result)), dummy_notes(data, trend, drift)
    warn(*notes)
    return EstimateResult(
        method="Johansen, rank one",
        settings=settings,
        notes=(*common_notes(data), *notes),
        **fields | normal_fields(bse, len(data.x_names)),
    )
