"""The restricted test's critical values at many hypotheses, as the search for an interval asks.

A hypothesis reaches the draws through one number, the share, which takes microseconds to find. On
fixed random numbers each draw is smooth in it. So the draws at a new share are interpolated between
those of earlier bootstraps, and another is run only if that is too inexact for the search.

The hypothesis is imposed in NumPy, and the draws are made by the test's own program. So a search
compiles nothing, however many restrictions the test had.
"""

import dataclasses
import functools
import math
from typing import Any

import jax
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.bootstrap import (
    check_n_boot,
    count_slow_columns,
    decide_by_draws,
    fractions,
    share_of,
    tests_a_rare_dummy,
)
from ..core.model import Observed, Problem
from ..core.tests import Test
from ._context import float64
from ._one_test import Prepared

MOST_NODES = 6
# The error may be this part of the distance between the statistic's root and the critical value's.
LEEWAY = 0.5
CAUTION = 4  # times what the last node adds, as a draw's error
BESIDE = 0.01
# Where draws rise nearly as fast as the statistic, the decision may change several times, and the
# end that is found depends on each step. So none is interpolated if the draws that are nearest
# to the critical value have this slope.
NEIGHBOURS = 8
STEEP = 0.25
SAME_SHARE = 1e-13

Weights = tuple[float, ...]


class StartAgain(Exception):
    """The search must be repeated, with a bootstrap for each step."""


class Line:
    """The hypotheses on one combination of the coefficients.

    It restates ``restricted_regression`` and ``RestrictedBootstrap.under_null``. The restricted
    residuals are linear in the hypothesis's value, so two series give those of all.
    """

    def __init__(self, weights: Any, y: Any, null: Any) -> None:
        self.T = T = int(null.sample.nobs)
        regressors, to_raw, _, columns, (persistence, _) = null.fitted.unimposed
        on_all = np.zeros(regressors.shape[1])
        on_all[-len(weights) :] = weights
        free = 1 - on_all**2 / (on_all @ on_all)
        self.can_be_tested = not tests_a_rare_dummy(columns, free)
        self.n_slow = count_slow_columns(columns, free, null.sample.n_trend)
        self.free_persistence = persistence

        scale = abs(regressors).max(0)
        basis, triangle = np.linalg.qr(regressors[:T] / scale)
        working = on_all if to_raw is None else on_all @ to_raw
        direction = np.linalg.solve(triangle.T, working / scale)
        projection = y[:T] @ basis
        self.estimate = direction @ projection
        series = np.array([y[:T] - basis @ projection, basis @ direction / (direction @ direction)])
        centred = series[:, 1:] - series[:, 1:].mean(1, keepdims=True)
        window = int(null.fitted.source.order) + 1
        self.lags = sliding_window_view(centred, window, axis=1)[..., ::-1].copy()  # from lag 0
        self.nearest: Any = None  # the roots of the draws at its first hypothesis

    def share_at(self, value: float) -> float:
        lags = self.lags[0] + (self.estimate - value) * self.lags[1]
        gram = lags.T @ lags
        try:
            persistence = np.linalg.solve(gram[1:, 1:], gram[1:, 0]).sum()
        except np.linalg.LinAlgError:  # as in the test itself, the fitted persistence then stays
            return 1.0
        return float(share_of(persistence, self.free_persistence, self.n_slow, self.T))

    def watch_slope(self, roots: Any, critical: float, distance: float) -> None:
        if self.nearest is None:
            self.nearest = roots
        elif abs(distance - critical) < STEEP * distance:
            near = np.argpartition(abs(roots - critical), min(NEIGHBOURS, len(roots) - 1))[
                :NEIGHBOURS
            ]
            if abs(roots - self.nearest)[near].max() > STEEP * distance:
                raise StartAgain


def with_share(coefs: Any, order: int, share: float) -> Any:
    """It restates ``more_persistent``, and then makes the VAR stable as ``under_null`` does."""
    k = coefs.shape[1]
    coefs = coefs.copy()
    coefs[0, :, 0] += (1 - share) * (np.eye(k) - coefs.sum(0))[:, 0]
    companion = np.eye(order * k, k=-k)
    companion[:k] = np.hstack(coefs[:order])
    root = max(1, abs(np.linalg.eigvals(companion)).max())
    return coefs / root ** np.arange(1, len(coefs) + 1)[:, None, None]


def interpolated(nodes: dict[float, Any], share: float) -> Any:
    """The draws at this share from the nearest nodes, and what the farthest of those adds."""
    shares = sorted(nodes, key=lambda node: abs(node - share))[:MOST_NODES]
    lagrange = [math.prod([(share - b) / (a - b) for b in shares if b != a]) for a in shares]
    # Without the farthest node, each weight lacks that node's factor.
    added = [w * (share - a) / (share - shares[-1]) for w, a in zip(lagrange, shares, strict=True)]
    best, change = np.array([lagrange, added]) @ np.array([nodes[node] for node in shares])
    return best, abs(change)


@dataclasses.dataclass
class Retests:
    problem: Problem
    test: Test
    n_boot: int
    seed: int
    tolerance: float  # of the search
    lines: dict[Weights, Line] = dataclasses.field(default_factory=dict)
    # For each combination, the roots of its draws at each share.
    nodes: dict[Weights, dict[float, Any]] = dataclasses.field(default_factory=dict)

    @functools.cached_property
    def prepared(self) -> Prepared:
        with float64():
            return Prepared.of(self.test, self.problem, self.n_boot)

    @functools.cached_property
    def setup(self) -> Any:
        """The null model and its coordinates, in NumPy arrays."""
        return jax.tree.map(np.asarray, self.prepared.null)

    def start_from(self, draws: Any) -> None:
        """The test's own draws of each coefficient spare one bootstrap."""
        share = float(self.setup[0].fitted.unimposed.numbers[1])
        if (draws >= 0).all() and np.isfinite(draws).all():
            for key, own in zip(np.eye(draws.shape[1]).tolist(), draws.T, strict=True):
                self.nodes[tuple(key)] = {share: np.sqrt(own)}

    def line(self, key: Weights) -> Line:
        if key not in self.lines:
            self.lines[key] = Line(np.array(key), self.problem.y, self.setup[0])
        return self.lines[key]

    def critical_value(self, weights: Any, value: float, alpha: float) -> float:
        """By a bootstrap of its own."""
        key = tuple(weights.tolist())
        line = self.line(key)
        if not line.can_be_tested:
            return math.nan
        draws = self.bootstrap(key, line.share_at(value))[key]
        return float(decide_by_draws(Observed(0.0), draws, alpha).critical_value)

    def __call__(self, weights: Any, value: float, alpha: float, distance: float) -> float:
        """The root of the critical value. ``distance`` is that of the statistic."""
        check_n_boot(self.n_boot, alpha)
        key = tuple(weights.tolist())
        line = self.line(key)
        if not line.can_be_tested:
            return math.nan
        rank = int(np.searchsorted(fractions(self.n_boot + 1), alpha, "right"))
        share = line.share_at(value)
        roots = self.estimate(key, share, rank, distance)
        if roots is None:
            for combination, draws in self.bootstrap(key, share).items():
                if not (draws >= 0).all() or np.isinf(draws).any():
                    raise StartAgain
                self.nodes.setdefault(combination, {})[share] = np.sqrt(draws)
            roots = self.nodes[key][share]
        critical = float(np.partition(roots, -rank)[-rank])
        line.watch_slope(roots, critical, distance)
        return critical

    def bootstrap(self, key: Weights, share: float) -> dict[Weights, Any]:
        """The draws of a combination, and of each coefficient but the one whose place it takes."""
        fitted = self.setup[0].fitted
        coefs = with_share(fitted.unimposed.coefs, int(fitted.source.order), share)
        combinations = np.eye(len(key))
        combinations[np.argmax(np.abs(key))] = key

        null, frame = self.prepared.null
        source = null.fitted.source._replace(coefs=coefs)
        null = null._replace(fitted=null.fitted._replace(source=source))
        frame = frame._replace(reported=combinations @ self.setup[1].reported)
        with float64():
            finish = self.prepared._replace(null=(null, frame)).start_draws(self.seed, False)
        draws = finish()[1]
        with np.errstate(all="ignore"):
            statistics = draws.coefficients.T / draws.scale
        return dict(zip(map(tuple, combinations.tolist()), statistics, strict=True))

    def estimate(self, key: Weights, share: float, rank: int, distance: float) -> Any:
        """The roots of the draws; or ``None``, if they are not known well enough."""
        nodes = self.nodes.get(key, {})
        for node in nodes:
            if abs(node - share) < SAME_SHARE:
                return nodes[node]
        if len(nodes) < 3:
            return None
        roots, doubt = interpolated(nodes, share)
        doubt = CAUTION * doubt
        low, high = np.partition([roots - doubt, roots + doubt], -rank)[:, -rank]
        is_clear = high - low < LEEWAY * max(low - distance, distance - high)
        # An end must rest on a bootstrap beside it: a few draws are too sharp for a polynomial.
        is_beside = min(abs(node - share) for node in nodes) < BESIDE
        is_exact = is_beside and high - low < self.tolerance * low
        return roots if is_clear or is_exact else None
