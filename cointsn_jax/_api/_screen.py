"""Tests of no cointegration for all pairs of a table's series.

Tiles of pairs are tested from the moments that they share, and the others from their rows.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from .. import core
from .._execution import (
    DataSets,
    Meter,
    block_at,
    call,
    capacity_for,
    in_blocks,
    own_devices,
    pad,
    require_memory,
)
from .._input import Data, Floats, check_table
from .._results import STATIONARY, Evidence, findings, summed_up, variance_ratios
from .._version import __version__
from ..core.limits import residual_probabilities
from ..core.model import Model, Problem, log_odds, trend_terms
from ..core.numerics import (
    Status,
    check_choice,
    check_flag,
    device_notes,
    differences,
    quoted,
    warn,
)
from ..core.tests import (
    CointegrationTest,
    EngleGranger,
    PairTests,
    ResidualStatistic,
    ResidualTest,
    Test,
    VarianceRatio,
    half_life,
    residual_law,
)
from ._pipeline import refuse_arrays

if TYPE_CHECKING:
    from .._results._screen import ScreenResult

# The numbers in the moment matrices of a tile; and in the series of a block of single pairs.
TILE_VALUES = 2**18
BLOCK_VALUES = 2**15
LAWS_AT_ONCE = 32
PAIRS_WITH_NOTES = 50  # the strongest, which are the ones that get used
Pairs = dict[str, Any]  # the fields of PairTests, and the columns "y" and "x"; all flat


def from_rows(y: Any, x: Any, nobs: Any, test: Test, model: Model) -> PairTests:
    def one(y: Any, x: Any, nobs: Any) -> PairTests:
        observed = test.prepare(Problem(y, x, nobs=nobs, model=model))[0]
        u = observed.fit.resid
        changes = (differences(u, nobs)[1:] ** 2).sum()
        life = half_life(nobs.astype(u.dtype), u[0], u[nobs - 1], u.sum(), (u**2).sum(), changes)
        return PairTests(
            statistic=observed.statistic,
            lags=observed.details.get("lags", jnp.int32(0)),
            beta=observed.fit.beta[0],
            half_life=life,
            nobs=nobs,
            drift=observed.extras["drift"],
            is_sure=(observed.status == Status.OK) & jnp.isfinite(observed.statistic),
        )

    return jax.vmap(one)(y, x, nobs)


def laws_of(nobs: Any, drift: Any, test: ResidualTest, p: int) -> Any:
    numbers = [getattr(test, name, 0) for name in ("lags", "bandwidth")]
    fixed = ResidualStatistic(*(jnp.asarray(0 if isinstance(n, str) else n) for n in [0, *numbers]))
    return jax.vmap(lambda T, drifts: residual_law(test.variant(fixed), 1, p, T, drifts))(
        nobs, drift
    )


@dataclasses.dataclass
class PairRun:
    values: Floats  # (T, N), with NaN where a series is missing
    test: CointegrationTest
    model: Model

    @property
    def fewest_rows(self) -> int:
        return self.test.statistic.fewest_rows(1, trend_terms(self.model.trend))

    @functools.cached_property
    def series(self) -> Floats:
        """``(N, rows)``, with zeros for padding and for what is missing."""
        return pad(np.nan_to_num(self.values)).T.copy()

    @functools.cached_property
    def is_seen(self) -> Any:
        return pad(np.isfinite(self.values) * 1.0).T > 0

    def tiles(self, both_ways: bool) -> Iterator[Pairs]:
        T, N = self.values.shape
        n_columns = 2 + self.test.statistic.most_lags(T)
        count = -(-N // max(32, int(TILE_VALUES**0.5 / max(n_columns, 6))))
        if len(own_devices()) > 1:  # a tile for each, unless they would be tiny
            count = max(count, min(N // 16, math.ceil(math.sqrt(2 * len(own_devices())))))
        width = -(-N // count // 4) * 4 if count > 1 else max(8, 1 << (N - 1).bit_length())
        table = np.full((-(-T // 64) * 64, count * width), np.nan)
        table[:T, :N] = self.values
        blocks = [np.ascontiguousarray(block) for block in np.hsplit(table, count)]
        corners = [(i, j) for i, j in np.ndindex(count, count) if both_ways or i <= j]

        def arguments_of(corner: tuple[int, int]) -> tuple[Floats, Floats]:
            return blocks[corner[0]], blocks[corner[1]]

        def wanted_pairs(corner: tuple[int, int], tests: PairTests) -> Pairs:
            y, x = (
                np.indices((width, width), np.int32)
                + width * np.array(corner, np.int32)[:, None, None]
            )
            is_wanted = (y < N) & (x < N) & (y != x if both_ways else y < x)
            pairs = tests._asdict() | {"y": y, "x": x}
            return {name: values[is_wanted] for name, values in pairs.items()}

        options: dict[str, Any] = self.test.statistic.fields() | {"trend": self.model.trend}
        return map(wanted_pairs, corners, in_blocks(core.screen, arguments_of, corners, **options))

    def shared_rows(self, y: Any, x: Any) -> tuple[Floats, Floats, Any]:
        """Those of each pair, moved to the top; and their number."""
        is_shared = self.is_seen[y] & self.is_seen[x]
        rows = np.argsort(~is_shared, axis=1, kind="stable")
        return (
            self.series[y[:, None], rows],
            self.series[x[:, None], rows],
            is_shared.sum(1, dtype=np.int32),
        )

    def by_rows(self, y: Any, x: Any) -> Iterator[Pairs]:
        width = max(1, BLOCK_VALUES // capacity_for(len(self.values)))
        starts = range(0, len(y), width)

        def arguments_of(start: int) -> tuple[Any, ...]:
            return *self.shared_rows(*block_at((y, x), start, width)), self.test, self.model

        def wanted_pairs(start: int, tests: PairTests) -> Pairs:
            pairs = {name: values[: len(y) - start] for name, values in tests._asdict().items()}
            return pairs | {"y": y[start : start + width], "x": x[start : start + width]}

        return map(wanted_pairs, starts, in_blocks(from_rows, arguments_of, starts))

    def all_pairs(self, both_ways: bool, progress: bool) -> Pairs:
        N = self.values.shape[1]
        with Meter(N * (N - 1) // (2 - both_ways), progress) as meter:

            def collected(parts: Iterator[Pairs], counts_all: bool) -> Pairs:
                meter.start()
                done = []
                for part in parts:
                    done.append(part)
                    meter.update(len(part["y"]) if counts_all else int(part["is_sure"].sum()))
                return {name: np.concatenate([part[name] for part in done]) for name in done[0]}

            if (
                isinstance(self.test.statistic, EngleGranger)
                and len(self.values) >= self.fewest_rows
            ):
                pairs = collected(self.tiles(both_ways), False)
                unsure = np.flatnonzero(~pairs["is_sure"] & (pairs["nobs"] >= self.fewest_rows))
                if len(unsure):
                    again = collected(self.by_rows(pairs["y"][unsure], pairs["x"][unsure]), True)
                    for name, values in again.items():
                        pairs[name][unsure] = values
            else:
                wanted = ~np.eye(N, dtype=bool) if both_ways else ~np.tri(N, dtype=bool)
                pairs = collected(self.by_rows(*np.nonzero(wanted)), True)
        failed = ~pairs["is_sure"] | (pairs["nobs"] < self.fewest_rows)
        for name in ("statistic", "beta", "half_life", "lags"):
            pairs[name][failed] = 0 if name == "lags" else np.nan
        return pairs

    def laws(self, pairs: Pairs) -> Iterator[tuple[Any, Floats, Floats]]:
        """For each law: its pairs, their statistics and its quantiles, on the table's scale."""
        tested = np.flatnonzero(np.isfinite(pairs["statistic"]))
        codes = 2 * pairs["nobs"][tested] + pairs["drift"][tested]
        counts = np.bincount(codes)
        p = trend_terms(self.model.trend)
        kinds = np.flatnonzero(counts)
        groups = np.split(tested[np.argsort(codes, kind="stable")], counts[kinds].cumsum()[:-1])
        scale = np.log if isinstance(self.test.statistic, VarianceRatio) else np.positive
        for start in range(0, len(kinds), LAWS_AT_ONCE):
            block = np.resize(kinds[start : start + LAWS_AT_ONCE], LAWS_AT_ONCE)
            laws = call(laws_of, block // 2 * 1.0, block % 2 == 1, self.test.statistic, p=p)
            for rows, quantiles in zip(groups[start:], laws, strict=False):
                yield rows, scale(pairs["statistic"][rows]), scale(quantiles)

    def notes(self, pairs: Pairs, strongest: Any, names: list[Any]) -> list[str]:
        """Those that a single test would have: of every series, and of the strongest pairs."""
        notes = []
        rows = np.isfinite(self.values)[None].astype(float)
        with np.errstate(all="ignore"):
            is_stationary = variance_ratios(np.nan_to_num(self.values)[None], rows)[0] < STATIONARY
        if is_stationary.any():
            examples = quoted(str(names[j]) for j in np.flatnonzero(is_stationary)[:3])
            notes.append(
                f"{is_stationary.sum()} series look stationary, such as {examples}. They seem "
                "cointegrated with any other, so leave them out."
            )
        if not len(strongest):
            return notes
        y, x, nobs = self.shared_rows(pairs["y"][strongest], pairs["x"][strongest])
        # With the rows last in memory, NumPy sums over them several times faster.
        is_inside = np.arange(y.shape[1])[None, None] < nobs[:, None, None]
        table = (np.stack([y, x], 1) * is_inside).swapaxes(1, 2)
        data = Data(y[0], x[0, :, None], x[0, :, None][:, :0], "y", ("x",), (), (), 0)
        evidence = Evidence(data, self.model, DataSets(table, nobs, np.zeros((len(nobs), 0))), {})
        labels = [f"{names[pairs['y'][i]]} on {names[pairs['x'][i]]}" for i in strongest]
        assumed = {"constant volatility": "Use the bootstrap of cointegration_test."}
        flagged = findings(self.test, evidence, assumed=assumed)
        return notes + list(summed_up(flagged, labels, "strongest pairs"))


FITTED_TAIL = 0.002  # the table's probabilities up to this one give the slope of its continuation


def pvalues_of(statistics: Floats, quantiles: Floats) -> Floats:
    """Past the table, the p-value's normal quantile goes on in a line, as MacKinnon's does."""
    from scipy.special import expit, ndtr, ndtri

    table = residual_probabilities()
    pvalues = expit(np.interp(statistics, quantiles, log_odds(table)))
    is_beyond = statistics < quantiles[0]
    scores = ndtri(table[table <= FITTED_TAIL])
    slope = np.polyfit(quantiles[: len(scores)], scores, 1)[0] if is_beyond.any() else 0
    pvalues[is_beyond] = ndtr(scores[0] + slope * (statistics[is_beyond] - quantiles[0]))
    return np.asarray(np.maximum(pvalues, np.finfo(float).tiny))


def adjusted(pvalues: Floats, adjust: str) -> Floats:
    """Of p-values in rising order."""
    n = len(pvalues)
    ranks = np.arange(1, len(pvalues) + 1)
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
) -> "ScreenResult":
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
        The frame also has ``summary()``, ``notes`` and ``settings``.

    Example:
        >>> cs.screen(cs.load_fisher(), lags=2)[["y", "x", "statistic"]].round(2)
                  y          x  statistic
        0  interest  inflation      -2.21

    Reference:
        Engle and Granger (1987); Holm (1979); Benjamini and Hochberg (1995); Benjamini and
        Yekutieli (2001).
    """
    import pandas as pd

    from .._results._screen import ScreenResult

    test = CointegrationTest.of(method, lags, max_lags, bandwidth, inference="asymptotic")
    refuse_arrays(test)
    check_choice("trend", ("n", "c", "ct", trend)[min(3, trend_terms(trend))], ("n", "c", "ct"))
    check_flag("drift", drift)
    if drift and trend == "n":
        raise ValueError("drift=True needs a constant, but trend='n' has none. Use trend='c'.")
    check_choice("adjust", adjust, ("holm", "bh", "by"))
    check_choice("direction", direction, ("order", "both"))
    values, names, notes = check_table(frame, missing)
    N = len(names)
    p = trend_terms(trend)
    require_memory(25.0 * N**2 * (1 + (direction == "both")), "These pairs", "Use fewer series.")
    run = PairRun(values, test, Model(trend))
    pairs = run.all_pairs(direction == "both", progress)
    if drift is not None:
        pairs["drift"][:] = drift and p == 1
    pvalues = np.full(len(pairs["y"]), np.nan)
    for rows, statistics, quantiles in run.laws(pairs):
        pvalues[rows] = pvalues_of(statistics, quantiles)

    order = np.argsort(pvalues)
    n_tested = np.isfinite(pvalues).sum()
    if (pvalues[order[1:2]] == np.finfo(float).tiny).any():  # ties at the smallest number
        order = np.lexsort([pairs["statistic"], pvalues])
    labels = pd.Index(names)
    pvalues = pvalues[order]
    columns = {name: labels.take(pairs[name][order]) for name in ("y", "x")}
    columns |= {name: pairs[name][order] for name in ("nobs", "beta", "statistic")}
    result = ScreenResult(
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
            f"they share fewer than {run.fewest_rows} rows, or one is constant or an exact "
            "function of the other."
        )
    warn(*notes)
    notes += device_notes()
    notes += run.notes(pairs, order[: min(n_tested, PAIRS_WITH_NOTES)], names)
    settings = {"method": method, "trend": trend} | test.statistic.fields() | {"drift": drift}
    result.attrs = {
        "notes": notes,
        "version": __version__,
        "settings": settings | {"adjust": adjust, "direction": direction},
    }
    return result
