"""Asymptotic critical values, p-values and local power."""

import functools
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import core
from .._execution import as_key, call, seed_words, simulate_laws
from .._input import to_floats
from ..core.limits import (
    MAX_REGRESSORS,
    Law,
    Limit,
    Quantiles,
    require_tabulated,
    sn_law,
    tabulated,
    tabulated_name,
)
from ..core.model import as_static
from ..core.numerics import check_alpha, check_integer, warn

if TYPE_CHECKING:
    import pandas as pd

DRAWS_OUTSIDE_THE_TABLE = 100_000


@functools.lru_cache(maxsize=64)
def simulated(kind: str, m: int, p: int, n_draws: int, seed: int) -> dict[Law, Quantiles]:
    """Every ``s`` at once, kept so that repeated calls are consistent and free."""
    restrictions = [0] if kind in ("shin", "variance_ratio") else range(1, m + 1)
    laws = [Law(kind, m, s, p) for s in restrictions]
    return dict(zip(laws, simulate_laws(laws, n_draws, seed), strict=True))


def limit_null(law: Law, n_draws: int | None = None, seed: int = 0) -> Limit:
    quantiles = tabulated(law) if n_draws is None else None
    if quantiles is not None and seed != 0:
        warn(f"seed={seed!r}: ignored, as the table is used. Pass n_draws to simulate.")
    if quantiles is None:
        n_draws = DRAWS_OUTSIDE_THE_TABLE if n_draws is None else n_draws
        check_integer("m", law.m, 0, MAX_REGRESSORS)
        check_integer("n_draws", n_draws, 1_000)
        check_integer("seed", seed, 0)
        quantiles = simulated(law.kind, law.m, law.p, n_draws, seed)[law]
    return Limit.of(law, quantiles)


def scalar_or_array(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else values


def critical_value(
    m: int,
    s: int,
    *,
    trend: str | int = "c",
    alpha: ArrayLike = 0.05,
    normalizer: str = "eta",
    n_draws: int | None = None,
    seed: int = 0,
) -> Any:
    """The asymptotic critical value of the self-normalized test.

    It is read from the packaged table, which compiles nothing. Past 12 regressors or a cubic
    trend, or if ``n_draws`` is given, the law is simulated, with a progress bar.

    Args:
        m: The number of integrated regressors.
        s: The number of restrictions.
        trend: As in :func:`sn_test`.
        alpha: The level, or an array of levels.
        normalizer: One of the four self-normalizers.
        n_draws: Draws to simulate; 100,000 by default outside the table.
        seed: Of the simulation.

    Returns:
        A float, or an array in the shape of ``alpha``.

    Example:
        >>> round(cs.critical_value(1, 1, trend="c", alpha=0.05))
        97
    """
    law = sn_law(m, s, trend, normalizer)
    levels = to_floats("alpha", alpha)
    checked = [check_alpha(level) for level in levels.ravel().tolist()]
    null = limit_null(law, n_draws, seed)
    return scalar_or_array(np.reshape([null.critical_value(a) for a in checked], levels.shape))


def pvalue(
    statistic: ArrayLike,
    m: int,
    s: int,
    *,
    trend: str | int = "c",
    normalizer: str = "eta",
    n_draws: int | None = None,
    seed: int = 0,
) -> Any:
    """The asymptotic p-value of a self-normalized statistic: the inverse of :func:`critical_value`.

    Past the largest quantile that the draws resolve it stays at that tail probability, which is
    then an upper bound. It is never zero.

    Args:
        statistic: A number, or an array of them.
        m, s, trend, normalizer, n_draws, seed: As in :func:`critical_value`.

    Returns:
        The p-value, in the shape of ``statistic``.

    Example:
        >>> print(round(cs.pvalue(cs.critical_value(1, 1), 1, 1), 3))
        0.05
    """
    law = sn_law(m, s, trend, normalizer)
    values = to_floats("statistic", statistic)
    if not (values >= 0).all():
        raise ValueError("statistic is negative or NaN. Pass a self-normalized Wald statistic.")
    return scalar_or_array(limit_null(law, n_draws, seed).pvalue(values))


def critical_value_table(
    m: int | Sequence[int],
    s: int | Sequence[int] | None = None,
    *,
    trend: str | int = "c",
    alpha: ArrayLike = (0.1, 0.05, 0.025, 0.01),
    normalizer: str = "eta",
    n_draws: int | None = None,
    seed: int = 0,
) -> "pd.DataFrame":
    """:func:`critical_value` for several ``m``, ``s`` and levels, with Monte Carlo errors.

    Each ``m`` is paired with every ``s`` that does not exceed it; by default, with all of them.

    Args:
        m: The numbers of regressors.
        s: The numbers of restrictions.
        alpha: The levels.
        trend, normalizer, n_draws, seed: As in :func:`critical_value`.

    Returns:
        A frame with a row for each ``m``, ``s`` and level.

    Example:
        >>> len(cs.critical_value_table(m=[1, 2], alpha=[0.05]))
        3
    """
    import pandas as pd

    ms = np.ravel(m).tolist()
    for size in ms:
        check_integer("m", size, 1, MAX_REGRESSORS)
    restrictions = range(1, max(ms) + 1) if s is None else np.ravel(s).tolist()
    for count in restrictions:
        check_integer("s", count, 1, max(ms))
    levels = [check_alpha(level) for level in np.ravel(alpha).tolist()]
    rows = []
    for size, count, level in itertools.product(ms, restrictions, levels):
        if count <= size:
            null = limit_null(sn_law(size, count, trend, normalizer), n_draws, seed)
            value = float(null.critical_value(level))
            error = null.quantiles.standard_error(level)
            rows.append(
                (
                    tabulated_name(normalizer),
                    trend,
                    size,
                    count,
                    level,
                    value,
                    error,
                    null.quantiles.n_draws,
                )
            )
    columns = ["normalizer", "trend", "m", "s", "alpha", "critical_value", "se", "n_draws"]
    return pd.DataFrame(rows, columns=columns)


def seeded_power(words: Any, c: Any, alpha: Any, **law: Any) -> Any:
    return core.local_power(as_key(words), c, alpha=alpha, **law)


def local_power(
    c: ArrayLike,
    *,
    m: int = 1,
    trend: str | int = "n",
    normalizer: str = "eta",
    alpha: float = 0.05,
    n_draws: int = 200_000,
    seed: int = 0,
) -> "pd.DataFrame":
    """Asymptotic power against ``beta_1 = r + c / T``; see :func:`core.local_power`.

    Args:
        c: The distances from the hypothesis, in units of ``sqrt(Omega_{u.v} / Omega_vv)``.
        m, normalizer: As in :func:`critical_value`.
        n_draws: The number of draws of the limit law.

    Returns:
        The columns ``self_normalized`` and ``traditional``, indexed by ``c``.

    Example:
        >>> cs.local_power([0, 10], n_draws=2000).self_normalized.shape
        (2,)

    Reference:
        Reichold and Jentsch, section 3.
    """
    import pandas as pd

    shifts = to_floats("c", c).ravel()
    if not np.isfinite(shifts).all():
        raise ValueError("c holds NaN or infinity. Pass finite numbers.")
    check_integer("n_draws", n_draws, 1_000, 10_000_000)
    check_integer("m", m, 1, 12)
    if tabulated(sn_law(m, 1, trend, normalizer)) is None:
        raise ValueError(
            f"trend={trend!r} is past the table of critical values. Use at most 'cttt'."
        )
    Limit(require_tabulated(sn_law(m, 1, trend, normalizer))).critical_value(check_alpha(alpha))
    law = {"m": m, "trend": as_static(trend), "normalizer": tabulated_name(normalizer)}
    arrays = seed_words(seed), shifts, float(alpha)
    power = call(seeded_power, *arrays, is_long=True, n_draws=n_draws, **law)
    return pd.DataFrame(power._asdict(), index=pd.Index(shifts, name="c"))
