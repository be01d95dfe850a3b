"""The rows and the room that a method needs."""

from typing import Any

from .._execution import capacity_for, require_memory
from ..core.estimators import Estimator, Needs, VAROrder, default_max_order, rows_for_order
from ._data import SMALLER, Data

# A VAR's lag matrix, or that of D-OLS, may hold this many numbers: two gigabytes.
MAX_LAG_VALUES = 250_000_000
# Floating-point operations in one fit, which shows no progress: about a minute on one core.
MAX_OPERATIONS = 1.5e12
# Estimates of what the compiled fits hold at their peak; bench/memory.py tries them under a cap.
COPIES, LAGGED_COPIES = 8, 4


def require_room(data: Data, copies: int, lagged_copies: int = 0, remedy: str = SMALLER) -> None:
    """For so many padded copies of the model's columns, and of the series' lags."""
    columns = copies * (data.width + 1) + lagged_copies * (len(data.x_names) + 1)
    require_memory(capacity_for(data.nobs) * columns, "This method", remedy)


def require(data: Data, needs: Needs, holds_lags: bool = True) -> dict[str, Any]:
    """Check that the sample supports the method, and return the defaults that it settles."""
    remedy = f"smaller {needs.keyword}" if needs.n_lags > 1 else "a smaller model"
    data.require_rows(needs.rows, needs.what, remedy)
    if data.nobs * needs.n_lags * (len(data.x_names) + 1) > MAX_LAG_VALUES:
        raise ValueError(
            f"{needs.n_lags} lags of {data.nobs:,} rows are past the limit of {MAX_LAG_VALUES:,} "
            f"values. Pass smaller {needs.keyword}."
        )
    columns = needs.n_lags * (len(data.x_names) + 1)
    operations = 4 * data.nobs * columns**2 + needs.n_factorizations * columns**3 / 3
    if operations > MAX_OPERATIONS:
        raise ValueError(
            f"On {data.nobs:,} rows of {len(data.x_names)} regressors, {needs.what} would take "
            f"minutes or hours, and could show no progress. Pass smaller {needs.keyword}, or use "
            "cointsn_jax.core, which has no such limit."
        )
    lagged_copies = LAGGED_COPIES * needs.n_lags if holds_lags else 0
    require_room(data, COPIES, lagged_copies, f"Pass smaller {needs.keyword}. {SMALLER}")
    return needs.resolved


def require_var(data: Data, settings: VAROrder, *, in_levels: bool) -> dict[str, Any]:
    k, p = len(data.x_names) + 1, len(data.term_names) if in_levels else 0
    lost = 0 if in_levels else 1
    keyword = "max_order" if isinstance(settings.order, str) else "order"
    order = getattr(settings, keyword) or default_max_order(data.nobs, data.nobs - lost, k, p)
    rows, what = rows_for_order(order, k, p) + lost, f"a VAR of order {order}"
    return require(data, Needs(rows, what, keyword, order, {keyword: order}), in_levels)


def require_estimator(data: Data, estimator: Estimator) -> dict[str, Any]:
    m, other_columns = len(data.x_names), len(data.term_names) + len(data.made_names)
    needs = estimator._needs(data.nobs, m, other_columns)
    return require(data, needs) if needs else {}
