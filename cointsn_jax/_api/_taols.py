"""TAOLS on one data set."""

from collections.abc import Sequence
from typing import Any

from .._input import Data, NamedTerms, check_data, require_estimator
from .._results import (
    EstimateResult,
    Fields,
    FLaw,
    common_notes,
    fit_fields,
    kernel_fields,
    term_fields,
)
from ..core.estimators import LongRunSettings, TransformedOLS, estimate
from ..core.model import Model, trend_terms
from ._running import concrete, fit, padded


def transformed_fields(data: Data, model: Model, taols: Any, found: Any) -> tuple[Fields, int]:
    """Those that rest on the t law; and its degrees of freedom."""
    lost = taols.lost_degrees(len(found.params), len(data.x_names), trend_terms(model.trend))
    null = FLaw(1, int(found.bandwidth) - lost)
    fields = term_fields(data, model, found, null) | {"_coefficient_null": null, "bandwidth": None}
    return fields, null.degrees


def taols(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    K: str | int = "auto",
    basis: str = "fourier",
    missing: str = "raise",
) -> EstimateResult:
    """Transformed and augmented OLS, with t intervals. ``wald_test`` has its F test.

    Each series of ``y``, ``x``, ``diff(x)`` and the deterministic terms becomes
    ``W_j = n^(-1/2) sum_t w_t f_j(t / n)``, for ``j = 1..K``, and the first is regressed on the
    others. A small ``K`` holds the level better, and a large one has more power.

    Args:
        K: The number of averages; or ``"auto"``, which minimizes the mean squared error of the
            long-run variance of a fitted VAR(1).
        basis: ``"fourier"``, pairs of a cosine and a sine, for which ``K`` is even; or ``"sine"``,
            ``sqrt(2) sin((j - 1/2) pi r)``.

    Returns:
        The estimate. Its ``settings`` have the ``K`` that was used, and the ``degrees`` of freedom.

    Example:
        >>> fit = cs.taols(y, x, K=12)
        >>> print(fit.beta.round(4), fit.bse[1:].round(4))
        [0.7583] [0.1799]

    Reference:
        Hwang and Sun (2018).
    """
    estimator = concrete(TransformedOLS(K, basis))
    data = check_data(y, x, trend, missing, deterministic, stationary)
    terms = NamedTerms.of(data.x_names, None, break_at, break_in)
    data = terms.applied(data)
    model = Model(trend, None, "zero", *terms.for_core(data.breaks))
    require_estimator(data, estimator)
    found = fit(estimate, data, *padded(data, model, False), estimator, LongRunSettings())
    own, degrees = transformed_fields(data, model, estimator, found)
    settings = {"trend": model.trend, "K": int(found.bandwidth), "basis": basis, "degrees": degrees}
    return EstimateResult(
        method=estimator.title,
        settings=settings | terms.settings(data.x_names),
        notes=common_notes(data),
        **fit_fields(data, found) | kernel_fields(data, found, ()) | own,
    )
