"""What the tests that search for a break at an unknown date share."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._wording import keyword
from ..bootstrap import Outcome
from ..model import Dimensions, Model, Needs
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


def search_needs(size: Dimensions, model: Model) -> Needs:
    """The shortest regime must have more rows than there are shifts."""
    n_shifts = (
        model.shifted_parts(size.m)[0]
        + model.shifts_trend
        + sum(term.regime for term in model.list_terms(size.m))
    )
    remedy = f"shift fewer terms with {keyword('break_in')}"
    return Needs(-(-100 * (n_shifts + 2) // TRIM), "a search for a break", remedy=remedy)


def search_result(outcome: Outcome) -> SearchResult:
    zero = np.int32(0)
    return SearchResult(
        statistic=outcome.statistic,
        pvalue=outcome.pvalue,
        critical_value=outcome.critical_value,
        reject=outcome.reject,
        break_at=jnp.asarray(outcome.details.get("break_at", zero)),
        dates=outcome.extras["dates"],
        path=outcome.extras["path"],
        draws=outcome.draws,
        fit=outcome.fit,
        lags=jnp.asarray(outcome.details.get("lags", zero)),
        bandwidth=jnp.asarray(outcome.details.get("bandwidth", zero), outcome.statistic.dtype),
        order=outcome.details["order"],
        status=outcome.status,
    )
