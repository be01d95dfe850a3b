"""The search for a break at an unknown date."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..bootstrap import conclude
from ..numerics import row_numbers

TRIM = 15  # percent of the rows at each end, as in Andrews (1993) and Gregory and Hansen (1996)


class SearchResult(NamedTuple):
    """A bootstrap test of the whole relation, which may search for the date of a break.

    Attributes:
        statistic, pvalue, critical_value, reject: The test.
        break_at: The first row of the likeliest new regime; 0 without a search.
        dates: ``(dates,)``: the rows that were tried. The last may be repeated.
        path: ``(dates,)``: the statistic at each.
        draws: ``(n_boot,)``: the bootstrap statistics.
        fit: The regression that was tested.
        lags, bandwidth: Those of the statistic, or 0 if it has none.
        order: Of the bootstrap's VAR.
        status: The code of a :class:`Status`.

    Example:
        >>> test = core.stability_test(jax.random.key(0), y, x, n_boot=19)
        >>> bool(test.statistic == test.path.max())
        True
    """

    statistic: Array
    pvalue: Array
    critical_value: Array
    reject: Array
    break_at: Array
    dates: Array
    path: Array
    draws: Array
    fit: Any
    lags: Array
    bandwidth: Array
    order: Array
    status: Array


def candidate_dates(T: int, nobs: Array) -> Array:
    """The rows at which a new regime may start. With padding, the last is repeated."""
    first, last = ((share * nobs + 50) // 100 for share in (TRIM, 100 - TRIM))
    return jnp.minimum(first + row_numbers(T * (100 - 2 * TRIM) // 100 + 2), last)


def decide(found: dict[str, Any], draws: Array, alpha: ArrayLike, sign: int = 1) -> SearchResult:
    """With ``sign=-1``, small values reject."""
    test = conclude(sign * found["statistic"], found["status"], sign * draws, alpha)
    test = test._replace(statistic=sign * test.statistic, critical_value=sign * test.critical_value)
    return SearchResult(**found | test._asdict(), draws=draws)
