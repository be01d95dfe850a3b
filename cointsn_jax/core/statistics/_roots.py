"""The statistic for regressors whose roots may be just under one. docs/roots.md has the method.

With ``x_t = a x_{t-1} + v_t``, IM-OLS estimates ``beta + k gamma``, where ``k = (1 - a) / a``. So
each root gives one more linear hypothesis on the same fit, and the test takes the weakest.

It runs on JAX or NumPy arrays, so that a result's note needs no compiling.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ..model import Model, interpolate, trend_terms
from ..numerics import dot, least_squares, namespace

MOST_UNKNOWN_ROOTS = 5  # the box of roots and drifts has 4 ** m corners
N_ROOTS = 17  # that are tried along an edge of it
N_SWEEPS = 3
SMALLEST_ROOT = 0.2
MOST_COVERAGE = 0.95  # where the table of belts ends


def coefficients_of(columns: Any, targets: Any) -> tuple[Any, Any]:
    """Of least squares; and their weights, whose product with a target is its coefficients."""
    if namespace(columns) is np:
        scale = np.abs(columns).max(0)
        weights = np.linalg.pinv(columns / scale).T / scale
        return weights.T @ targets, weights
    fit = least_squares(columns, targets[:, 0])
    weights = dot(fit.basis, fit.root.T)
    return dot(weights.T, targets), weights


def inside(values: Any, start: Any, stop: Any) -> Any:
    xp = namespace(values)
    rows = xp.arange(len(values), dtype=np.int32)[:, None]
    return xp.where((rows >= start) & (rows < stop), values, 0)


def dickey_fuller_t(z: Any, nobs: Any) -> Any:
    """Of a detrended ``(T, 1)`` series, with ``floor(2 (T / 100)^(1/4))`` lags, and at least
    one."""
    xp = namespace(z)
    counts = np.arange(2, 21)
    thresholds = (-(-100 * counts**4 // 16)).astype(np.int32)
    capacity = 1 + int((thresholds <= len(z)).sum())
    n_lags = 1 + (xp.asarray(thresholds) <= nobs).sum(dtype=np.int32)
    changes = xp.diff(z, axis=0, prepend=z[:1])
    lags = [xp.roll(changes, lag, 0) for lag in range(1, capacity + 1)]
    columns = inside(xp.hstack([xp.roll(z, 1, 0), *lags]), 1 + n_lags, nobs)
    # A lag that is not used becomes a dummy of a row that is not used.
    is_used = xp.arange(1 + capacity, dtype=np.int32) <= n_lags
    spare = xp.diag(xp.asarray(~is_used, z.dtype))
    columns = xp.vstack([xp.where(is_used[None], columns, 0), spare])
    target = xp.vstack([inside(changes, 1 + n_lags, nobs), 0 * spare[:, :1]])
    coefs, weights = coefficients_of(columns, target)
    variance = ((target[:, 0] - (columns * coefs.T).sum(1)) ** 2).sum() / (
        nobs - 2 - 2 * n_lags
    ).astype(z.dtype)
    return coefs[0, 0] / xp.sqrt(variance * (weights[:, 0] ** 2).sum())


def k_at(t_ratio: Any, probability: Any, T: Any, table: Mapping[str, Any]) -> Any:
    """That of the root at which this t-ratio is the given quantile (Stock 1991)."""
    xp = namespace(t_ratio)
    belts, probabilities, distances = (
        xp.asarray(table[name], t_ratio.dtype)
        for name in ("belts", "belt_probabilities", "distances")
    )
    distance = interpolate(-t_ratio, -interpolate(probability, probabilities, belts), distances)
    root = xp.maximum((2 * T - distance) / (2 * T + distance), SMALLEST_ROOT)
    return (1 - root) / root


def endogeneity(u: Any, v: Any, nobs: Any) -> Any:
    """The long-run partial correlation of ``u`` with each ``v``, by sums of ``sqrt(T)`` rows."""
    xp = namespace(u)
    w = inside(xp.hstack([u, v]), 1, nobs)
    sums = inside(w - w.sum(0, keepdims=True) / (nobs - 1).astype(w.dtype), 1, nobs).cumsum(0)
    length = xp.sqrt(nobs.astype(w.dtype)).astype(np.int32)
    windows = inside(sums - xp.roll(sums, length, 0), length, nobs)
    coefs, weights = coefficients_of(windows[:, 1:], windows[:, :1])
    explained = coefs[:, 0] ** 2 / (weights**2).sum(0)
    left = ((windows[:, 0] - (windows[:, 1:] * coefs.T).sum(1)) ** 2).sum()
    return xp.sqrt(explained / (explained + left))


class PlausibleRoots(NamedTuple):
    """The slopes as a function of each regressor's ``k`` and drift."""

    theta: Any  # (2m,): beta, then gamma
    cov: Any  # theirs, times the normalizer
    trend_slopes: Any  # (m,): what IM-OLS makes of a linear trend in the error
    ks: Any  # (m, 2): the ends of each set
    drifts: Any  # (m, 2): likewise

    @classmethod
    def of(
        cls, y: Any, x: Any, d: Any, nobs: Any, scale: Any, model: Model, table: Mapping[str, Any]
    ) -> Self:
        xp = namespace(y, x)
        m = x.shape[1]
        T = nobs.astype(x.dtype)
        time = inside(xp.arange(len(x), dtype=x.dtype)[:, None] - (T - 1) / 2, 0, nobs)
        added = x - x[:1] if model.origin == "first" else x
        Z = inside(xp.hstack([d.cumsum(0), x.cumsum(0), added]), 0, nobs)
        coefs, weights = coefficients_of(
            Z, inside(xp.hstack([y[:, None], time]).cumsum(0), 0, nobs)
        )
        influence = weights[::-1, -2 * m :].cumsum(0)
        theta = coefs[-2 * m :, 0]

        def detrended(values: Any) -> tuple[Any, Any]:
            columns = d if trend_terms(model.trend) > 1 else xp.hstack([d, time])
            fitted = coefficients_of(columns, values)[0]
            return values - (columns[..., None] * fitted[None]).sum(1), fitted[-1]

        z, slopes = detrended(x)
        t_ratios = xp.stack([dickey_fuller_t(z[:, j : j + 1], nobs) for j in range(m)])

        def at(probabilities: Any) -> Any:
            return xp.stack([k_at(t_ratios[j], probabilities[j], T, table) for j in range(m)])

        # The more endogenous x is, the more a wrong root matters, so the wider its set.
        median = at([0.5] * m)
        u = y - (x * (theta[:m] - median * theta[m:])[None]).sum(1)
        v = z - xp.roll(z, 1, 0) / (1 + median[None])
        coverage = xp.minimum(endogeneity(detrended(u[:, None])[0], v, nobs), MOST_COVERAGE)
        ks = xp.stack([at((1 - coverage) / 2), at((1 + coverage) / 2)], axis=1)

        # It is x less its drift that reverts. Zero is plausible too, unless the drift is plain.
        slopes = slopes * float(trend_terms(model.trend) < 2)
        changes = inside(x - xp.roll(x, 1, 0), 1, nobs)
        is_plain = changes.sum(0) ** 2 > 4 * (inside(changes - slopes[None], 1, nobs) ** 2).sum(0)
        drifts = xp.stack([xp.where(is_plain, slopes, 0), slopes], axis=1)
        cov = scale * (influence[:, :, None] * influence[:, None]).sum(0)
        return cls(theta, cov, coefs[-2 * m : -m, 1], ks, drifts)

    def slopes(self, ks: Any, drifts: Any) -> tuple[Any, Any]:
        """``(m, points)`` and their ``(m, m, points)`` covariances, at ``(m, points)`` values."""
        xp = namespace(ks)
        identity = xp.eye(len(ks), dtype=ks.dtype)[..., None]
        shifts = (identity - self.trend_slopes[:, None, None] * drifts[None]) * ks[None]
        rows = xp.concatenate([xp.broadcast_to(identity, shifts.shape), -shifts], axis=1)
        return (rows * self.theta[None, :, None]).sum(1), sandwiched(rows, self.cov[..., None])

    def corners(self) -> tuple[Any, Any]:
        """Of the box. An interval's ends are convex in each root, so they are reached there."""
        m = len(self.ks)
        ends = np.indices((2,) * (2 * m)).reshape(2, m, -1)
        regressors = np.arange(m)[:, None]
        return self.ks[regressors, ends[0]], self.drifts[regressors, ends[1]]

    def edge(self, j: int) -> Any:
        """Values of one regressor's ``k``, across its set."""
        shares = namespace(self.ks).linspace(0, 1, N_ROOTS, dtype=self.ks.dtype)
        return self.ks[j, 0] + shares * (self.ks[j, 1] - self.ks[j, 0])

    def weakest_statistic(self, R: Any, r: Any) -> Any:
        """The smallest Wald form of ``R beta = r`` in the box."""
        xp = namespace(self.theta)

        def forms(ks: Any, drifts: Any) -> tuple[Any, Any]:
            beta, cov = self.slopes(ks, drifts)
            gaps = (R[..., None] * beta[None]).sum(1) - r[:, None]
            return quadratic_forms(gaps, sandwiched(R[..., None], cov)), gaps

        ks, drifts = self.corners()
        values, gaps = forms(ks, drifts)
        if len(R) == 1:  # a gap that changes its sign is zero somewhere between
            return xp.where(gaps.min() * gaps.max() < 0, 0, values.min())
        # From the best corner, move one regressor at a time.
        for j in [*range(len(ks))] * N_SWEEPS:
            best = xp.argmin(values)
            is_moved = (np.arange(len(ks)) == j)[:, None]
            tried = xp.append(xp.tile(self.edge(j), 2), ks[j, best])
            ks = xp.where(is_moved, tried[None], ks[:, best, None])
            tried = xp.append(xp.repeat(self.drifts[j], N_ROOTS), drifts[j, best])
            drifts = xp.where(is_moved, tried[None], drifts[:, best, None])
            values = forms(ks, drifts)[0]
        return values.min()

    def intervals(self, ks: Any, drifts: Any) -> Any:
        """``(2, m, points)``: each slope, and the root of its variance."""
        xp = namespace(ks)
        beta, cov = self.slopes(ks, drifts)
        return xp.stack([beta, xp.sqrt(cov.diagonal(0, 0, 1).T)])

    def shown(self) -> dict[str, Any]:
        """What a result needs for its intervals and its plot."""
        xp = namespace(self.ks)
        edges = xp.stack([self.edge(j) for j in range(len(self.ks))])
        along = [
            self.intervals(edges, xp.broadcast_to(d[:, None], edges.shape)) for d in self.drifts.T
        ]
        return {
            "candidates": self.intervals(*self.corners()),
            "roots": 1 / (1 + edges),
            "along_roots": xp.stack(along),
        }


def sandwiched(rows: Any, matrix: Any) -> Any:
    """``rows @ matrix @ rows.T`` for each point on the last axis."""
    left = (rows[:, :, None] * matrix[None]).sum(1)
    return (left[:, None] * rows[None]).sum(2)


def quadratic_forms(gaps: Any, cov: Any) -> Any:
    """``gaps' cov^-1 gaps`` for each point, by taking out one restriction at a time."""
    total = gaps[0] ** 2 / cov[0, 0]
    if len(gaps) == 1:
        return total
    slopes = cov[1:, 0] / cov[:1, 0]
    rest = cov[1:, 1:] - slopes[:, None] * cov[None, 0, 1:]
    return total + quadratic_forms(gaps[1:] - slopes * gaps[:1], rest)
