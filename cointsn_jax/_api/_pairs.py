"""Running a screen: tiles of pairs from their moments, and the others from their rows."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._execution import Meter, call, capacity_for, in_order, pad, prepared_call
from .._input import Floats
from ..core.model import trend_terms
from ..core.numerics import row_numbers
from ..core.pretests import (
    STATIONARY,
    EngleGranger,
    PairTests,
    ResidualStatistic,
    ResidualTest,
    default_max_lags,
    half_life,
    residual_law,
    screen,
    tabulated_test,
)

# The numbers in the moment matrices of a tile; and in the series of a block of single pairs.
TILE_VALUES, BLOCK_VALUES, LAWS_AT_ONCE = 2**18, 2**15, 32
Pairs = dict[str, Any]  # the fields of PairTests, and the columns "y" and "x"; all flat


def from_rows(y: Any, x: Any, nobs: Any, test: ResidualTest, trend: str | int) -> PairTests:
    def one(y: Any, x: Any, nobs: Any) -> PairTests:
        found = tabulated_test(y, x, nobs, 0.05, test, trend=trend, drift=None)
        u, n = found.fit.resid, nobs.astype(y.dtype)
        changes = (jnp.diff(u) ** 2 * (row_numbers(len(u))[1:] < nobs).astype(u.dtype)).sum()
        life = half_life(n, u[0], u[nobs - 1], u.sum(), (u**2).sum(), changes)
        fields = found.statistic, found.lags, found.fit.beta[0], life, nobs, found.drift
        return PairTests(*fields, found.status == 0)

    return jax.vmap(one)(y, x, nobs)


def laws_of(nobs: Any, drift: Any, test: ResidualTest, p: int) -> Any:
    numbers = [getattr(test, name, 0) for name in ("lags", "bandwidth")]
    fixed = ResidualStatistic(*(jnp.asarray(0 if isinstance(n, str) else n) for n in [0, *numbers]))
    return jax.vmap(lambda T, drifts: residual_law(test.variant(fixed), 1, p, T, drifts))(
        nobs, drift
    )


class PairRun(NamedTuple):
    values: Floats  # (T, N), with NaN where a series is missing
    test: ResidualTest
    trend: str | int
    fewest_rows: int

    def tiles(self, both_ways: bool, meter: Meter) -> Iterator[Pairs]:
        (T, N), options = self.values.shape, self.test.fields()
        lags = options["max_lags"] if isinstance(options["lags"], str) else options["lags"]
        n_columns = 2 + (default_max_lags(T) if lags is None else lags)
        count = -(-N // max(32, int(TILE_VALUES**0.5 / max(n_columns, 6))))
        width = -(-N // count // 4) * 4 if count > 1 else max(8, 1 << (N - 1).bit_length())
        table = np.full((-(-T // 64) * 64, count * width), np.nan)
        table[:T, :N] = self.values
        blocks = [np.ascontiguousarray(block) for block in np.hsplit(table, count)]
        run = prepared_call(screen, blocks[0], blocks[0], trend=self.trend, **options)
        meter.start()

        def tile(corner: tuple[int, int]) -> Pairs:
            y, x = np.indices((width, width), np.int32)
            y, x = y + width * corner[0], x + width * corner[1]
            wanted = (y < N) & (x < N) & (y != x if both_ways else y < x)
            found = run(blocks[corner[0]], blocks[corner[1]])._asdict() | {"y": y, "x": x}
            return {name: values[wanted] for name, values in found.items()}

        corners = itertools.product(range(count), repeat=2)
        return in_order(tile, [(i, j) for i, j in corners if both_ways or i <= j])

    def by_rows(self, y: Any, x: Any) -> Iterator[Pairs]:
        """Each pair's shared rows are moved to the top."""
        series = pad(np.nan_to_num(self.values)).T.copy()
        is_seen = pad(np.isfinite(self.values) * 1.0).T > 0
        width = max(1, BLOCK_VALUES // capacity_for(len(self.values)))

        def arguments(start: int) -> tuple[Any, ...]:
            own = np.minimum(np.arange(start, start + width), len(y) - 1)
            shared = is_seen[y[own]] & is_seen[x[own]]
            rows = np.argsort(~shared, axis=1, kind="stable")
            pair = (series[side[own, None], rows] for side in (y, x))
            return *pair, shared.sum(1, dtype=np.int32), self.test

        run = prepared_call(from_rows, *arguments(0), trend=self.trend)

        def block(start: int) -> Pairs:
            found = {
                name: a[: len(y) - start] for name, a in run(*arguments(start))._asdict().items()
            }
            return found | {"y": y[start : start + width], "x": x[start : start + width]}

        return in_order(block, range(0, len(y), width))

    def all_pairs(self, both_ways: bool, progress: bool) -> Pairs:
        N = self.values.shape[1]
        with Meter(N * (N - 1) // (2 - both_ways), progress) as meter:

            def collected(parts: Iterator[Pairs], counts_all: bool) -> Pairs:
                done = []
                for part in parts:
                    done.append(part)
                    meter.update(len(part["y"]) if counts_all else int(part["is_sure"].sum()))
                return {name: np.concatenate([part[name] for part in done]) for name in done[0]}

            if isinstance(self.test, EngleGranger) and len(self.values) >= self.fewest_rows:
                pairs = collected(self.tiles(both_ways, meter), False)
                unsure = np.flatnonzero(~pairs["is_sure"] & (pairs["nobs"] >= self.fewest_rows))
                if len(unsure):
                    again = collected(self.by_rows(pairs["y"][unsure], pairs["x"][unsure]), True)
                    for name, values in again.items():
                        pairs[name][unsure] = values
            else:
                meter.start()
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
        counts, p = np.bincount(codes), trend_terms(self.trend)
        kinds = np.flatnonzero(counts)
        groups = np.split(tested[np.argsort(codes, kind="stable")], counts[kinds].cumsum()[:-1])
        scale = np.positive if self.test.fields() else np.log  # the variance ratio has no settings
        for start in range(0, len(kinds), LAWS_AT_ONCE):
            own = np.resize(kinds[start : start + LAWS_AT_ONCE], LAWS_AT_ONCE)
            laws = call(laws_of, own // 2 * 1.0, own % 2 == 1, self.test, p=p)
            for rows, quantiles in zip(groups[start:], laws, strict=False):
                yield rows, scale(pairs["statistic"][rows]), scale(quantiles)

    def look_stationary(self) -> Any:
        """By Breitung's variance ratio, as in the notes of a single test."""
        is_seen = np.isfinite(self.values)
        n, centred = np.maximum(is_seen.sum(0), 1), np.where(is_seen, self.values, 0).T.copy()
        centred = (centred - (centred.sum(1) / n)[:, None]) * is_seen.T
        sums = centred.cumsum(1)
        return np.vecdot(sums, sums) < STATIONARY * n**2 * np.vecdot(centred, centred)
