"""Johansen's rank tests on one data set."""

from typing import Any

import numpy as np

from .._input import Data, check_columns, column_names, dummy_notes, to_columns
from .._results import RankResult, volatility_notes
from ..core.estimators import VECMSettings
from ..core.model import Model, Problem
from ..core.numerics import check_choice, warn
from ..core.specification import RANK_STAGES, tabulated_rank_test
from ._johansen import vecm_settings
from ._running import (
    Inference,
    concrete,
    decide_one,
    draw_one,
    fit,
    padded,
    require_draws,
    succeeded,
)

BOOTSTRAP = "Use inference='bootstrap'."
NOT_SEASONAL = f"The table allows for seasonal dummies, and not for steps or trends. {BOOTSTRAP}"


def check_series(table: Any, trend: str | int, missing: str, deterministic: Any) -> Data:
    """The first series stands as ``y``, and the others as ``x``."""
    columns = to_columns("data", table)
    (T, k), names = columns.values.shape, column_names("x", columns)
    if not 2 <= k < T:
        raise ValueError(f"data has shape {(T, k)}. Pass a column for each of two series or more.")
    given = {
        name: columns._replace(values=columns.values[:, part], names=names[part])
        for name, part in (("y", np.s_[:1]), ("x", np.s_[1:]))
    }
    if deterministic is not None:
        given["deterministic"] = to_columns("deterministic", deterministic)
    return check_columns(given, trend, missing)


def table_notes(data: Data) -> list[str]:
    centred = data.deterministic - data.deterministic.mean(0, keepdims=True)
    is_slow = (centred[1:] * centred[:-1]).sum(0) > 0.5 * (centred**2).sum(0)
    return volatility_notes(data, BOOTSTRAP) + ([NOT_SEASONAL] if is_slow.any() else [])


def rank_test(
    data: Any,
    *,
    order: str | int = "aic",
    trend: str | int = "c",
    drift: bool = False,
    deterministic: Any = None,
    max_order: int | None = None,
    inference: str = "asymptotic",
    n_boot: int = 1499,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> RankResult:
    """Johansen's trace and maximum-eigenvalue tests of the number of cointegrating relations.

    With ``n = T - order`` and the squared canonical correlations ``l_1 > ... > l_k``, the trace of
    rank ``r`` is ``-n sum_{i>r} log(1 - l_i)``. The maximum-eigenvalue statistic is its first term.

    Args:
        data: ``(T, k)``: a frame or array with a column for each series.
        order: Lags in levels, so 1 has no lagged differences; or ``"aic"`` or ``"bic"``.
        trend: Its highest term is restricted to the relations, and the others are free.
        deterministic: Further free columns, such as centred seasonal dummies.
        inference: ``"asymptotic"``, from simulated limits, for up to 12 series; or ``"bootstrap"``,
            a wild one at each rank, which allows for changing volatility.
        drift: As in :func:`johansen`.

    Returns:
        The tests of every rank, and the ``rank`` that they point to.

    Example:
        >>> cs.rank_test(cs.load_fisher(), order=4).rank
        1

    Reference:
        Johansen (1995); Doornik (1998); Cavaliere, Rahbek and Taylor (2012).
    """
    check_choice("inference", inference, ("asymptotic", "bootstrap"))
    how = Inference.of(inference, alpha, n_boot, seed, progress)
    vecm = concrete(VECMSettings(order, max_order, drift))
    series = check_series(data, trend, missing, deterministic)
    settings = vecm_settings(series, trend, vecm) | how.settings
    y, x, nobs, model = padded(series, Model(trend))
    problem, notes = Problem(y, x, 0.0, 0.0, nobs), dummy_notes(series, trend, drift)
    if how.is_bootstrap:
        require_draws(series, how)
        found, draws = draw_one(RANK_STAGES, problem, (model, vecm), how)
        test = succeeded(decide_one(RANK_STAGES, found, draws, how.alpha))
    else:
        test = fit(tabulated_rank_test, series, problem, (model, vecm), how.alpha)
    notes += [
        f"The model of rank {rank} is explosive, so its p-values are unreliable. Try another order."
        for rank in np.flatnonzero(test.explosive)
    ]
    warn(*notes)
    arrays = "eigenvalues", "trace", "trace_pvalue", "max_eigenvalue", "max_eigenvalue_pvalue"
    return RankResult(
        method=f"Johansen's rank tests, with {inference} p-values",
        rank=int(test.rank),
        names=(series.y_name, *series.x_names),
        order=int(test.order),
        nobs=series.nobs,
        settings=settings,
        notes=(*series.notes, *notes, *([] if how.is_bootstrap else table_notes(series))),
        **{name: getattr(test, name) for name in arrays},
    )
