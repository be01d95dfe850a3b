"""Step 5: p-values and critical values from bootstrap draws.

These work on NumPy arrays as well, so a stored result can be read at another level without
compiling anything.
"""

import functools
from collections.abc import Mapping
from types import ModuleType
from typing import Any, NamedTuple, Self, cast

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..model import Observed, traceable
from ..numerics import Status, check_integer, first_failure, flag, namespace, nan_unless_ok

MAX_BOOT = 10_000_000
MAX_FAILED_SHARE = 0.01


class Decision(NamedTuple):
    statistic: Array
    pvalue: Array
    critical_value: Array
    reject: Array
    status: Array


class Outcome(NamedTuple):
    """Any test of one data set, as :func:`run_test` returns it.

    Attributes:
        draws: ``(n_boot,)``: the bootstrap statistics; ``None`` without a bootstrap.
        coefficient_draws: ``(n_boot, m)``: those of each coefficient alone; or ``None``.
        fit, cov, details, extras: As in :class:`Observed`.

    Example:
        >>> outcome = core.run_test(jax.random.key(0), y, x, test=core.make_test("engle_granger"))
        >>> bool(outcome.reject), outcome.draws
        (False, None)
    """

    statistic: Any
    pvalue: Any
    critical_value: Any
    reject: Any
    status: Any
    draws: Any
    coefficient_draws: Any
    fit: Any
    cov: Any
    details: Mapping[str, Any]
    extras: Mapping[str, Any]

    @classmethod
    def _of(cls, decision: Decision, observed: Observed, draws: Any = None) -> Self:
        shown = observed.fit, observed.cov, observed.details, observed.extras
        return cls(*decision, draws, None, *shown)


class Bootstrap(NamedTuple):
    """Draws, as the law that a result reads critical values from."""

    draws: Any  # (n_boot,), or (n_boot, m) for each coefficient

    def critical_value(self, alpha: float) -> Any:
        check_n_boot(len(self.draws), alpha)
        return bootstrap_critical_value(self.draws, alpha)


def check_n_boot(n_boot: int, alpha: float) -> None:
    check_integer("n_boot", n_boot, 1, MAX_BOOT)
    if 1 / (n_boot + 1) > alpha:
        raise ValueError(
            f"n_boot={n_boot} is too small for alpha={alpha:g}: the smallest p-value is "
            f"1/{n_boot + 1}. Use at least {int(np.ceil(1 / alpha)) - 1:,} draws."
        )


def as_draws(xp: ModuleType, draws: ArrayLike) -> Any:
    values = xp.asarray(draws)
    if values.ndim == 0:
        raise ValueError("draws is a scalar. Pass an array with the draws on its first axis.")
    return values if values.dtype in (np.float32, np.float64) else values.astype(float)


@functools.lru_cache(maxsize=2)
def fractions(count: int) -> Any:
    return np.arange(1, count + 1) / count


def attainable_pvalues(xp: ModuleType, draws: Any) -> Any:
    """``1/(B+1), ..., 1``, divided by NumPy: XLA multiplies by the reciprocal, which misrounds."""
    return xp.asarray(fractions(len(draws) + 1), dtype=draws.dtype)


def is_level(level: Any, draws: Any) -> Any:
    """With an axis for each that the draws have after their first."""
    return ((level > 0) & (level < 1)).reshape(level.shape + (1,) * (draws.ndim - 1))


@traceable()
def bootstrap_pvalue(statistic: ArrayLike, draws: ArrayLike) -> Array:
    """``(1 + #{draws >= statistic}) / (B + 1)``. A NaN draw counts against rejection.

    Args:
        statistic: A scalar, or one for each column. If it is NaN, so is the result.
        draws: ``(B,)``, or ``(B, columns)`` for one p-value a column.

    Returns:
        The p-value, or one for each column.

    Example:
        >>> float(core.bootstrap_pvalue(95.5, jnp.arange(1.0, 100.0)))
        0.05
    """
    xp = namespace(statistic, draws)
    return pvalue_among(xp, statistic, as_draws(xp, draws))


def pvalue_among(xp: ModuleType, statistic: ArrayLike, values: Any) -> Array:
    observed = xp.asarray(statistic, dtype=values.dtype)
    columns = values.transpose(*range(1, values.ndim), 0)
    statistics = observed[..., None]
    if columns.ndim != statistics.ndim:
        columns, statistics = xp.broadcast_arrays(columns, statistics)
    pvalue = attainable_pvalues(xp, values)[(~(columns < statistics)).sum(-1)]
    return cast(Array, xp.where(xp.isnan(observed), xp.nan, pvalue))


@traceable()
def bootstrap_critical_value(draws: ArrayLike, alpha: ArrayLike = 0.05) -> Array:
    """The ``ceil((B + 1)(1 - alpha))``-th smallest draw; infinite if there are too few.

    It counts the p-values that would reject, so ``statistic > critical_value`` exactly when
    ``pvalue <= alpha``, however ``(B + 1)(1 - alpha)`` rounds.

    Args:
        draws: ``(B,)``, or ``(B, columns)`` for one value a column.
        alpha: The level. Outside ``(0, 1)`` the result is NaN.

    Returns:
        The critical value, or one for each column.

    Example:
        >>> float(core.bootstrap_critical_value(jnp.arange(1.0, 100.0)))
        95.0

    Reference:
        Reichold and Jentsch, section 4.1.
    """
    xp = namespace(draws, alpha)
    return critical_among(xp, as_draws(xp, draws), alpha)


def critical_among(xp: ModuleType, values: Any, alpha: ArrayLike) -> Array:
    level = xp.asarray(alpha, dtype=values.dtype)
    attainable = attainable_pvalues(xp, values)[:-1].reshape((-1,) + (1,) * level.ndim)
    rejecting = (attainable <= level[None]).sum(0)
    values = xp.where(xp.isnan(values), xp.inf, values)
    is_one_rank = xp is np and not level.ndim
    ordered = np.partition(values, -rejecting, axis=0) if is_one_rank else xp.sort(values, axis=0)
    valid = is_level(level, values)
    critical = xp.where(rejecting.reshape(valid.shape) > 0, ordered[-rejecting], xp.inf)
    return cast(Array, xp.where(valid, critical, xp.nan))


def is_ordinary(statistic: Any, status: Any, draws: Any, alpha: Any) -> bool:
    """Whether this is one test in NumPy, in which nothing failed."""
    if namespace(statistic, status, draws) is not np or not isinstance(alpha, float):
        return False
    if draws.ndim > 1 or np.ndim(statistic) > 0:
        return False
    return bool(0 < alpha < 1 and status == 0 and np.isfinite(statistic) & np.isfinite(draws).all())


def conclude_plainly(statistic: Any, status: Any, draws: Any, alpha: Any) -> Decision:
    """``conclude`` of an ordinary test, in a third of the time."""
    ordered = np.sort(draws)
    attainable = attainable_pvalues(np, draws)
    pvalue = attainable[len(ordered) - ordered.searchsorted(statistic)]
    rejecting = attainable[:-1].searchsorted(ordered.dtype.type(alpha), "right")
    critical_value: Any = ordered[-rejecting] if rejecting else np.float64(np.inf)
    return Decision(statistic, pvalue, critical_value, statistic > critical_value, status)


def conclude(statistic: Array, status: Array, draws: Array, alpha: ArrayLike) -> Decision:
    """A few degenerate draws, which tiny samples produce, are tolerated; many are not."""
    if is_ordinary(statistic, status, draws, alpha):
        return conclude_plainly(statistic, status, draws, alpha)
    xp = namespace(draws, alpha)
    critical_value = critical_among(xp, xp.asarray(draws), alpha)
    failed = (~xp.isfinite(draws)).sum(0) > int(MAX_FAILED_SHARE * len(draws))
    # Not read off the critical value: who wants only the p-value is then spared a sort.
    bad = xp.broadcast_to(~is_level(xp.asarray(alpha, draws.dtype), draws), critical_value.shape)
    status = first_failure(status, flag(bad, Status.BAD_VALUE), flag(failed, Status.FAILED_DRAWS))
    statistic, critical_value = nan_unless_ok(status, (statistic, critical_value))
    pvalue = pvalue_among(namespace(statistic, draws), statistic, xp.asarray(draws))
    return Decision(statistic, pvalue, critical_value, statistic > critical_value, status)


def decide_by_draws(observed: Observed, draws: Any, alpha: ArrayLike, sign: int = 1) -> Outcome:
    """With ``sign=-1``, small values reject."""
    if sign > 0:
        decision = conclude(observed.statistic, observed.status, draws, alpha)
    else:
        decision = conclude(-observed.statistic, observed.status, -draws, alpha)
        decision = decision._replace(
            statistic=-decision.statistic, critical_value=-decision.critical_value
        )
    return Outcome._of(decision, observed, draws)


def decide_by_law(observed: Observed, law: Any, alpha: Any) -> Outcome:
    xp = namespace(observed.statistic, alpha)
    statistic = xp.asarray(observed.statistic)
    level = xp.asarray(alpha, statistic.dtype)
    pvalue = xp.asarray(law.pvalue(statistic))
    critical_value = xp.broadcast_to(law.critical_value(level), statistic.shape)
    is_bad = ~xp.isfinite(statistic) | xp.isnan(critical_value) | ~((level > 0) & (level < 1))
    status = first_failure(observed.status, flag(is_bad, Status.BAD_VALUE))
    statistic, pvalue, critical_value = nan_unless_ok(status, (statistic, pvalue, critical_value))
    return Outcome._of(
        Decision(statistic, pvalue, critical_value, pvalue <= level, status), observed
    )
