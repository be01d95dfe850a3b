"""The rows and the room that a method needs."""

from typing import Any

from .._execution import capacity_for, require_memory
from .._wording import keyword
from ..core.model import Analysis, Dimensions, Model, Needs
from ._data import SMALLER, Data

# A VAR's lag matrix, or that of D-OLS, may hold this many numbers: two gigabytes.
MAX_LAG_VALUES = 250_000_000
# Floating-point operations in one fit, which shows no progress: about a minute on one core.
MAX_OPERATIONS = 1.5e12
# Estimates of what the compiled fits hold at their peak; bench/memory.py tries them under a cap.
COPIES = 8
LAGGED_COPIES = 4


def require_room(data: Data, copies: int, lagged_copies: int = 0, remedy: str = SMALLER) -> None:
    """For so many padded copies of the model's columns, and of the series' lags."""
    columns = copies * (data.width + 1) + lagged_copies * (len(data.x_names) + 1)
    require_memory(capacity_for(data.nobs) * columns, "This method", remedy)


def require(data: Data, needs: Needs) -> dict[str, Any]:
    """Check that the sample supports the method, and return the defaults that it settles."""
    smaller = keyword(needs.keyword)
    remedy = f"smaller {smaller}" if needs.n_lags > 1 else needs.remedy
    data.require_rows(needs.rows, needs.what, remedy)
    if not needs.n_lags:
        return dict(needs.resolved)
    if data.nobs * needs.n_lags * (len(data.x_names) + 1) > MAX_LAG_VALUES:
        raise ValueError(
            f"{needs.n_lags} lags of {data.nobs:,} rows are past the limit of {MAX_LAG_VALUES:,} "
            f"values. Pass smaller {smaller}."
        )
    columns = needs.n_lags * (len(data.x_names) + 1)
    operations = 4 * data.nobs * columns**2 + needs.n_factorizations * columns**3 / 3
    if operations > MAX_OPERATIONS:
        raise ValueError(
            f"On {data.nobs:,} rows of {len(data.x_names)} regressors, {needs.what} would take "
            f"minutes or hours, and could show no progress. Pass smaller {smaller}, or use "
            "cointsn_jax.core, which has no such limit."
        )
    lagged_copies = LAGGED_COPIES * needs.n_lags if needs.holds_lags else 0
    remedy = f"Pass smaller {smaller}. {SMALLER}" if needs.keyword else SMALLER
    require_room(data, COPIES, lagged_copies, remedy)
    return dict(needs.resolved)


def require_all(data: Data, analysis: Analysis, model: Model) -> dict[str, Any]:
    """``require`` of each of the analysis's needs."""
    size = Dimensions(data.nobs, len(data.x_names), len(data.term_names), len(data.slope_names))
    resolved: dict[str, Any] = {}
    for needs in analysis._needs(size, model):
        resolved |= require(data, needs)
    return resolved
