"""The self-normalized statistic's critical values and p-values, and its local power."""

import functools
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import core
from .._execution import TAILS, Distribution, as_key, call, seed_words
from .._input import MAX_ROWS, NamedTerms, check_data, to_floats
from ..core.bootstrap import MAX_BOOT
from ..core.limits import (
    MAX_REGRESSORS,
    Limit,
    require_tabulated,
    resolved_quantiles,
    sn_law,
    tabulated,
    tabulated_name,
)
from ..core.model import as_static, trend_terms
from ..core.numerics import check_alpha, check_integer
from ..core.statistics import Normalizer
from ..core.tests import Test, make_test
from ._pipeline import (
    DRAWS_OUTSIDE_THE_TABLE,
    Inference,
    Plan,
    Request,
    limit_null,
    start_test,
    succeeded,
)

if TYPE_CHECKING:
    import pandas as pd


@functools.lru_cache(maxsize=64)
def finite_law(
    test: Test, m: int, s: int, trend: str | int, nobs: int, n_draws: int, seed: int
) -> Limit:
    """The draws of ``inference="simulated"``, which are the same for all data of this size."""
    shocks = np.random.default_rng(0).normal(size=(nobs, m + 1))
    data = check_data(shocks[:, 0], shocks[:, 1:].cumsum(0), trend, "raise")
    options = {"hypothesis": (np.eye(s, m), np.zeros(s)), "trend": trend}
    request = Request.of(test, options | {"n_boot": n_draws, "seed": seed})
    plan = Plan.of(request, data, NamedTerms.of(data.x_names, None, None, None))
    plan.require(data)
    outcome, _ = start_test(test, plan.problem(data), cast(Inference, plan.how))()
    law = Distribution.of_draws(succeeded(outcome).draws)
    values = law.quantile(1 - TAILS)
    errors = law.standard_error(1 - TAILS)
    return Limit(
        resolved_quantiles(
            TAILS, np.where(np.isnan(errors), np.nan, values), errors / values, n_draws
        )
    )


def law_at(
    m: int,
    s: int,
    trend: str | int,
    normalizer: str | Normalizer,
    nobs: int | None,
    n_draws: int | None,
    seed: int,
) -> Limit:
    if nobs is None:
        return limit_null(sn_law(m, s, trend, normalizer), n_draws, seed)
    n_draws = DRAWS_OUTSIDE_THE_TABLE if n_draws is None else n_draws
    check_integer("m", m, 1, MAX_REGRESSORS)
    check_integer("s", s, 1, m)
    check_integer("nobs", nobs, trend_terms(trend) + 2 * m + 3, MAX_ROWS)
    check_integer("n_draws", n_draws, 1_000, MAX_BOOT)
    test = make_test("sn", normalizer=normalizer, inference="simulated")
    return finite_law(test, m, s, trend, nobs, n_draws, seed)


def scalar_or_array(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else values


def critical_value(
    m: int,
    s: int,
    *,
    trend: str | int = "c",
    alpha: ArrayLike = 0.05,
    normalizer: str | Normalizer = "eta",
    nobs: int | None = None,
    n_draws: int | None = None,
    seed: int = 0,
) -> Any:
    """The critical value of the self-normalized test: asymptotic, or at a sample size.

    It is read from the packaged table, which compiles nothing. Past 12 regressors or a cubic
    trend, or if ``n_draws`` is given, the law is simulated, with a progress bar.

    Args:
        m: The number of integrated regressors.
        s: The number of restrictions.
        trend: As in :func:`sn_test`.
        alpha: The level, or an array of levels.
        normalizer: One of the four self-normalizers.
        nobs: A sample size, at which the law is simulated with Gaussian errors and walks, as in
            ``inference="simulated"``. Any normalizer then serves, your own included.
        n_draws: Draws to simulate; 100,000 by default outside the table.
        seed: Of the simulation.

    Returns:
        A float, or an array in the shape of ``alpha``.

    Example:
        >>> round(cs.critical_value(1, 1, trend="c", alpha=0.05))
        97
    """
    levels = to_floats("alpha", alpha)
    checked = [check_alpha(level) for level in levels.ravel().tolist()]
    null = law_at(m, s, trend, normalizer, nobs, n_draws, seed)
    return scalar_or_array(np.reshape([null.critical_value(a) for a in checked], levels.shape))


def pvalue(
    statistic: ArrayLike,
    m: int,
    s: int,
    *,
    trend: str | int = "c",
    normalizer: str | Normalizer = "eta",
    nobs: int | None = None,
    n_draws: int | None = None,
    seed: int = 0,
) -> Any:
    """The p-value of a self-normalized statistic: the inverse of :func:`critical_value`.

    Past the largest quantile that the draws resolve it stays at that tail probability, which is
    then an upper bound. It is never zero.

    Args:
        statistic: A number, or an array of them.
        m, s, trend, normalizer, nobs, n_draws, seed: As in :func:`critical_value`.

    Returns:
        The p-value, in the shape of ``statistic``.

    Example:
        >>> print(round(cs.pvalue(cs.critical_value(1, 1), 1, 1), 3))
        0.05
    """
    values = to_floats("statistic", statistic)
    if not (values >= 0).all():
        raise ValueError("statistic is negative or NaN. Pass a self-normalized Wald statistic.")
    return scalar_or_array(law_at(m, s, trend, normalizer, nobs, n_draws, seed).pvalue(values))


def critical_value_table(
    m: int | Sequence[int],
    s: int | Sequence[int] | None = None,
    *,
    trend: str | int = "c",
    alpha: ArrayLike = (0.1, 0.05, 0.025, 0.01),
    normalizer: str | Normalizer = "eta",
    nobs: int | None = None,
    n_draws: int | None = None,
    seed: int = 0,
) -> "pd.DataFrame":
    """:func:`critical_value` for several ``m``, ``s`` and levels, with Monte Carlo errors.

    Each ``m`` is paired with every ``s`` that does not exceed it; by default, with all of them.

    Args:
        m: The numbers of regressors.
        s: The numbers of restrictions.
        alpha: The levels.
        trend, normalizer, nobs, n_draws, seed: As in :func:`critical_value`.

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
            null = law_at(size, count, trend, normalizer, nobs, n_draws, seed)
            value = float(null.critical_value(level))
            error = null.quantiles.standard_error(level)
            rows.append(
                (
                    normalizer
                    if isinstance(normalizer, str)
                    else normalizer.settings()["normalizer"],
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
    table = pd.DataFrame(rows, columns=columns)
    return table if nobs is None else table.assign(nobs=nobs)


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
