"""The long-run covariance of one data set."""

from typing import Any

import numpy as np

from .._execution import call, capacity_for, pad, require_memory
from .._input import (
    COPIES,
    SMALLER,
    column_names,
    to_columns,
    usable_rows,
)
from ..core.estimators import (
    LongRun,
    LongRunSettings,
    covariance_of,
)
from ..core.numerics import warn
from ._running import concrete


def long_run_covariance(
    w: Any,
    *,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    prewhiten: bool = False,
    missing: str = "raise",
) -> LongRun:
    """The kernel estimate of a long-run covariance, ``Omega = sum_j k(j / b) Gamma_j``.

    Args:
        w: ``(T,)`` or ``(T, k)`` stationary series.

    Returns:
        NumPy values ``two_sided``, ``one_sided``, ``short_run`` and ``bandwidth``. The one-sided
        sum is over ``w_t w_{t+j}'`` for ``j >= 0``.

    Example:
        >>> float(cs.long_run_covariance(y - x, bandwidth=5).bandwidth)
        5.0

    Reference:
        Newey and West (1987); Andrews (1991).
    """
    settings = concrete(LongRunSettings(kernel, bandwidth, center, prewhiten=prewhiten))
    columns = to_columns("w", w)
    names = [f"w column {name!r}" for name in column_names("w", columns)]
    rows, _, notes = usable_rows({"w": columns}, columns.values, names, missing)
    values = columns.values[rows]
    warn(*notes)
    if len(values) < 3 or not 0 < values.shape[1] <= len(values):
        raise ValueError(
            f"w has shape {values.shape}. Pass at least three rows, and more rows than columns."
        )
    require_memory(2 * COPIES * capacity_for(len(values)) * values.shape[1], "This method", SMALLER)
    result: LongRun = call(covariance_of, pad(values), len(values), settings)
    if not np.isfinite(result.two_sided).all():
        raise ValueError("w has a constant column, which no bandwidth rule can fit. Drop it.")
    return result
