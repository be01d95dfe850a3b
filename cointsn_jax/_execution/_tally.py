"""Quantiles of any number of draws, from a tally of fixed size.

The first draws place the edges of narrow bins, evenly in the log odds of their own distribution.
Each bin has its count and its smallest and largest draw, and the most extreme draws are kept. None
of that depends on how the draws arrive, and a statistic with ties keeps its exact quantiles.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..core.model import log_odds
from ._checkpoint import Progress

N_FIRST = 2**14  # draws that place the edges; also the most bins
N_EXTREME = 2**12  # draws that are kept at each end
# A bin with the share w p (1 - p) of the draws moves a quantile by sqrt(w) / 2 standard errors.
BIN_WIDTH_IN_LOG_ODDS = 0.0016
N_OUTER = 1000  # edges beyond the first draws at each end; each bin is 1% wider than the last
MOST_TIES = 1000  # values that get a bin of their own
FEWEST_DRAWS_BEYOND = 10  # a quantile, for it to have a standard error

Values = NDArray[np.float64]


class Bins(NamedTuple):
    """Of one statistic. Bin ``i`` runs up to ``edges[i]``, without it."""

    edges: Values  # (N_FIRST,): rising, and then NaN, which sorts last
    counts: Values
    lowest: Values
    highest: Values
    extremes: Values  # the smallest N_EXTREME draws, then the largest; NaN where there are fewer

    @classmethod
    def of_column(cls, column: Values) -> Self:
        return cls(*np.split(column, N_FIRST * np.arange(1, 5)))

    @classmethod
    def placed_by(cls, first: Values) -> Self:
        finite = np.sort(first[np.isfinite(first)])
        if not len(finite):
            finite = np.zeros(1)
        n = len(finite)
        odds = log_odds((np.arange(n) + 1) / (n + 1))
        inner = np.interp(np.arange(odds[0], odds[-1], BIN_WIDTH_IN_LOG_ODDS), odds, finite)
        distances = np.cumsum(1.01 ** np.arange(N_OUTER)) * BIN_WIDTH_IN_LOG_ODDS / 2
        tenth = min(10, n - 1)
        below = finite[0] - distances * (finite[tenth] - finite[0])
        above = finite[-1] + distances * (finite[-1] - finite[-1 - tenth])
        values, repeats = np.unique(finite, return_counts=True)
        commonest = np.argsort(-repeats, kind="stable")[: min(MOST_TIES, (repeats > 1).sum())]
        ties = np.r_[values[commonest], -np.inf, np.inf]
        edges = np.unique(np.r_[below, inner, above, ties, np.nextafter(ties, np.inf)])
        edges = np.pad(edges, (0, N_FIRST - len(edges)), constant_values=np.nan)
        nothing = np.full(N_FIRST, np.nan)
        return cls(edges, np.zeros(N_FIRST), nothing, nothing, nothing[: 2 * N_EXTREME])

    def with_draws(self, draws: Values) -> "Bins":
        draws = np.sort(draws[~np.isnan(draws)])
        if not len(draws):
            return self
        stops = np.searchsorted(draws, self.edges)
        counts = np.diff(stops, prepend=0)
        lowest = np.where(counts > 0, draws[np.minimum(stops - counts, len(draws) - 1)], np.nan)
        highest = np.where(counts > 0, draws[stops - 1], np.nan)
        smallest = np.sort(np.r_[self.extremes[:N_EXTREME], draws[:N_EXTREME]])[:N_EXTREME]
        largest = -np.sort(-np.r_[self.extremes[N_EXTREME:], draws[-N_EXTREME:]])[:N_EXTREME]
        return Bins(
            self.edges,
            self.counts + counts,
            np.fmin(self.lowest, lowest),
            np.fmax(self.highest, highest),
            np.r_[smallest, largest],
        )


def tally(progress: Progress | None, rows: Values) -> Values:
    """With a column for each statistic: the draws while they are few, and then their ``Bins``."""
    rows = rows.astype(np.float64)
    if progress is not None and progress.done >= N_FIRST:
        all_bins = [Bins.of_column(column) for column in progress.result.T]
    else:
        rows = rows if progress is None else np.vstack([progress.result, rows])
        if len(rows) < N_FIRST:
            return rows
        all_bins = [Bins.placed_by(column[:N_FIRST]) for column in rows.T]
    columns = (bins.with_draws(draws) for bins, draws in zip(all_bins, rows.T, strict=True))
    return np.array([np.concatenate(bins) for bins in columns]).T


class Distribution(NamedTuple):
    """The draws of known rank, between which the others are taken to be evenly spread."""

    values: Values  # rising
    ranks: Values  # from 0

    @classmethod
    def of_draws(cls, draws: Values) -> Self:
        values = np.sort(draws[~np.isnan(draws)]).astype(np.float64)
        return cls(values, np.arange(len(values), dtype=float))

    @classmethod
    def of_tally(cls, column: Values, n_draws: int) -> Self:
        if n_draws < N_FIRST:
            return cls.of_draws(column)
        bins = Bins.of_column(column)
        stops = bins.counts.cumsum()
        places = np.arange(N_EXTREME)
        values = np.r_[bins.lowest, bins.highest, bins.extremes]
        ranks = np.r_[stops - bins.counts, stops - 1, places, stops[-1] - 1 - places]
        is_known = ~np.isnan(values)
        ranks, firsts = np.unique(ranks[is_known], return_index=True)
        return cls(values[is_known][firsts], ranks)

    @property
    def n(self) -> int:
        """The number of draws that are not NaN."""
        return int(self.ranks[-1]) + 1 if len(self.ranks) else 0

    @np.errstate(invalid="ignore")  # between infinite draws
    def quantile(self, probability: Any) -> Values:
        """As ``numpy.quantile`` defines it."""
        rank = np.asarray(probability, float) * (self.n - 1)
        if self.n < 2:
            return np.full(np.shape(rank), self.values[0] if self.n else np.nan)
        above = np.clip(np.searchsorted(self.ranks, rank), 1, len(self.ranks) - 1)
        low = self.values[above - 1]
        high = self.values[above]
        share = (rank - self.ranks[above - 1]) / (self.ranks[above] - self.ranks[above - 1])
        nearest = np.where(share < 0.5, low, high)
        return np.asarray(np.where(np.isfinite(high - low), low + share * (high - low), nearest))

    @np.errstate(all="ignore")
    def standard_error(self, probability: Any) -> Values:
        """``sqrt(p (1 - p) / n)`` over the density; NaN if too few draws lie beyond.

        The density is from the quantiles on either side. In log odds those lie nearly on a line,
        even in a tail, so the window can be wide. It narrows at the rate that suits a density.
        """
        p = np.asarray(probability, float)
        information = self.n * p * (1 - p)
        window = np.maximum(information ** (-1 / 5), 3 / np.sqrt(information))
        low, high = (self.quantile(1 / (1 + np.exp(-log_odds(p) - w))) for w in (-window, window))
        errors = (high - low) / (2 * window * np.sqrt(information))
        is_resolved = self.n * np.minimum(p, 1 - p) >= FEWEST_DRAWS_BEYOND * (1 - 1e-9)
        return np.where(is_resolved, errors, np.nan)

    @np.errstate(all="ignore")
    def count_below(self, value: Any, *, or_equal: bool) -> Values:
        value = np.asarray(value, float)
        above = np.searchsorted(self.values, value, "right" if or_equal else "left")
        values = np.r_[-np.inf, self.values, np.inf]
        ranks = np.r_[-1, self.ranks, self.n]
        share = np.nan_to_num((value - values[above]) / (values[above + 1] - values[above]))
        count = ranks[above] + 1 + share * (ranks[above + 1] - ranks[above] - 1)
        return np.where(np.isnan(value), np.nan, count)
