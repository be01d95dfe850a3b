"""Step 5: p-values and critical values from bootstrap draws.

These work on NumPy arrays as well, so a stored result can be read at another level without
compiling anything.
"""

from types import ModuleType
from typing import Any, cast

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..numerics._status import Status, flag, namespace

MAX_FAILED_SHARE = 0.01


def attainable_pvalues(xp: ModuleType, draws: Any) -> Any:
    """``1/(B+1), ..., 1``, divided by NumPy: XLA multiplies by the reciprocal, which misrounds."""
    return xp.asarray(np.arange(1, len(draws) + 2) / (len(draws) + 1), dtype=draws.dtype)


def bootstrap_pvalue(statistic: ArrayLike, draws: ArrayLike) -> Array:
    """``(1 + #{draws >= statistic}) / (B + 1)``. A NaN draw counts against rejection.

    Args:
        statistic: A scalar. If it is NaN, so is the result.
        draws: ``(B,)``.
    """
    xp = namespace(statistic, draws)
    values = xp.asarray(draws)
    observed = xp.asarray(statistic, dtype=values.dtype)
    pvalue = attainable_pvalues(xp, values)[(~(values < observed)).sum()]
    return cast(Array, xp.where(xp.isnan(observed), xp.nan, pvalue))


def bootstrap_critical_value(draws: ArrayLike, alpha: ArrayLike = 0.05) -> Array:
    """The ``ceil((B + 1)(1 - alpha))``-th smallest draw; infinite if there are too few.

    It counts the p-values that would reject, so ``statistic > critical_value`` exactly when
    ``pvalue <= alpha``, however ``(B + 1)(1 - alpha)`` rounds.

    Args:
        draws: ``(B,)``, or ``(B, columns)`` for one value a column.
        alpha: The level.
    """
    xp = namespace(draws, alpha)
    values = xp.asarray(draws)
    rejecting = (attainable_pvalues(xp, values)[:-1] <= xp.asarray(alpha, dtype=values.dtype)).sum()
    ordered = xp.sort(xp.where(xp.isnan(values), xp.inf, values), axis=0)
    return cast(Array, xp.where(rejecting > 0, ordered[-rejecting], xp.inf))


def draws_status(draws: Array) -> Array:
    """A few degenerate draws, which tiny samples produce, are tolerated; many are not."""
    failed = (~namespace(draws).isfinite(draws)).sum()
    return flag(failed > int(MAX_FAILED_SHARE * len(draws)), Status.FAILED_DRAWS)
