"""Tests of no cointegration for all pairs of a table's series."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._execution import require_memory
from .._input import Floats, check_table, listed
from .._version import __version__
from ..core.limits import log_odds, residual_probabilities, shortest_tabulated
from ..core.model import as_static, trend_terms
from ..core.numerics import check_choice, check_flag, is_integer, warn
from ..core.pretests import as_residual_test
from ._pairs import PairRun
from ._running import concrete

if TYPE_CHECKING:
    import pandas as pd

FITTED_TAIL = 0.002  # the table's probabilities up to this one give the slope of its continuation


def pvalues_of(statistics: Floats, quantiles: Floats) -> Floats:
    """Past the table, the p-value's normal quantile goes on in a line, as MacKinnon's does."""
    from scipy.special import expit, ndtr, ndtri

    table = residual_probabilities()
    pvalues = expit(np.interp(statistics, quantiles, log_odds(table)))
    is_beyond, scores = statistics < quantiles[0], ndtri(table[table <= FITTED_TAIL])
    slope = np.polyfit(quantiles[: len(scores)], scores, 1)[0] if is_beyond.any() else 0
    pvalues[is_beyond] = ndtr(scores[0] + slope * (statistics[is_beyond] - quantiles[0]))
    return np.asarray(np.maximum(pvalues, np.finfo(float).tiny))


def adjusted(pvalues: Floats, adjust: str) -> Floats:
    """Of p-values in rising order."""
    n, ranks = len(pvalues), np.arange(1, len(pvalues) + 1)
    if adjust == "holm":
        return np.minimum(1, np.maximum.accumulate(pvalues * (n + 1 - ranks)))
    scaled = pvalues * n / ranks * ((1 / ranks).sum() if adjust == "by" else 1)
    return np.minimum(1, np.minimum.accumulate(scaled[::-1])[::-1])


def screen(
    frame: Any,
    *,
    method: str = "engle_granger",
    trend: str | int = "c",
    lags: str | int = "bic",
    max_lags: int | None = None,
    bandwidth: str | float = "andrews",
    drift: bool | None = None,
    adjust: str = "holm",
    direction: str = "order",
    missing: str = "trim",
    progress: bool = True,
) -> "pd.DataFrame":
    """Test every pair of a table's series for cointegration, and allow for the number of tests.

    Each row is :func:`cointegration_test` on the rows that its pair shares. Engle-Granger's test
    takes all pairs from shared moments; the other methods pass over each pair's rows.

    Args:
        frame: ``(T, N)``: a frame or array with a column for each series.
        method, lags, max_lags, bandwidth, drift: As in :func:`cointegration_test`.
        trend: ``"n"``, ``"c"`` or ``"ct"``.
        adjust: ``"holm"`` bounds the chance of any false discovery. ``"bh"`` and ``"by"``, of
            Benjamini with Hochberg and with Yekutieli, bound their expected share; the second does
            so under any dependence between the pairs.
        direction: With ``"order"``, ``y`` is the earlier column of a pair. That owes nothing to the
            data, so the p-values hold. ``"both"`` tests each way, and counts twice as many tests.
        missing: ``"trim"`` lets series start and end at different rows. ``"drop"`` also joins a
            pair's rows across gaps. ``"raise"`` allows no missing value.

    Returns:
        A row for each pair, strongest evidence first: ``y``, ``x``, ``nobs``, ``beta``,
        ``statistic``, ``pvalue``, ``adjusted_pvalue``, ``half_life``, ``lags`` and
        ``pvalue_is_extrapolated``, which marks those under 0.0001. The half-life is that of the
        residual's own AR(1), in rows. A pair that cannot be tested has NaN, and is not counted.
        ``attrs`` has the ``settings`` and ``notes``.

    Example:
        >>> cs.screen(cs.load_fisher(), lags=2)[["y", "x", "statistic"]].round(2)
                  y          x  statistic
        0  interest  inflation      -2.21

    Reference:
        Engle and Granger (1987); Holm (1979); Benjamini and Hochberg (1995); Benjamini and
        Yekutieli (2001).
    """
    import pandas as pd

    test = concrete(as_residual_test(method, lags=lags, max_lags=max_lags, bandwidth=bandwidth))
    check_choice("trend", ("n", "c", "ct", trend)[min(3, trend_terms(trend))], ("n", "c", "ct"))
    check_flag("drift", drift)
    if drift and trend == "n":
        raise ValueError("drift=True needs a constant, but trend='n' has none. Use trend='c'.")
    check_choice("adjust", adjust, ("holm", "bh", "by"))
    check_choice("direction", direction, ("order", "both"))
    values, names, notes = check_table(frame, missing)
    N, p = len(names), trend_terms(trend)
    require_memory(25.0 * N**2 * (1 + (direction == "both")), "These pairs", "Use fewer series.")
    most_lags = lags if is_integer(lags) else max_lags or 0
    fewest = max(shortest_tabulated(1, p) * 4 // 5, 2 * int(most_lags) + 6)

    run = PairRun(values, test, as_static(trend), fewest)
    pairs = run.all_pairs(direction == "both", progress)
    if drift is not None:
        pairs["drift"][:] = drift and p == 1
    pvalues = np.full(len(pairs["y"]), np.nan)
    for rows, statistics, quantiles in run.laws(pairs):
        pvalues[rows] = pvalues_of(statistics, quantiles)

    order, n_tested = np.argsort(pvalues), np.isfinite(pvalues).sum()
    if (pvalues[order[1:2]] == np.finfo(float).tiny).any():  # ties at the smallest number
        order = np.lexsort([pairs["statistic"], pvalues])
    labels, pvalues = pd.Index(names), pvalues[order]
    columns = {name: labels.take(pairs[name][order]) for name in ("y", "x")}
    columns |= {name: pairs[name][order] for name in ("nobs", "beta", "statistic")}
    result = pd.DataFrame(
        columns
        | {
            "pvalue": pvalues,
            "adjusted_pvalue": np.append(adjusted(pvalues[:n_tested], adjust), pvalues[n_tested:]),
            "half_life": pairs["half_life"][order],
            "lags": pairs["lags"][order],
            "pvalue_is_extrapolated": pvalues < residual_probabilities()[0] * (1 - 1e-9),
        },
        copy=False,
    )
    if n_tested < len(result):
        y, x = result.loc[n_tested, ["y", "x"]]
        notes.append(
            f"Pairs that were not tested: {len(result) - n_tested:,}, such as {y!r} and {x!r}: "
            "they "
            f"share fewer than {fewest} rows, or one is constant or an exact function of the other."
        )
    warn(*notes)
    if (is_stationary := run.look_stationary()).any():
        notes.append(
            f"{is_stationary.sum()} series look stationary, such as "
            f"{listed(tuple(map(str, names)), is_stationary & (is_stationary.cumsum() <= 3))}. "
            "They seem cointegrated with any other, so leave them out."
        )
    settings = {"method": method, "trend": trend} | test.fields() | {"drift": drift}
    result.attrs = {
        "notes": notes,
        "version": __version__,
        "settings": settings | {"adjust": adjust, "direction": direction},
    }
    return result
