"""Confidence sets of tests whose critical value depends on the hypothesis, and of regimes' slopes.

Write ``t`` for the root of the statistic, which measures how far a hypothesis is from the estimate,
and ``c(t)`` for the root of the critical value there. The set is where ``t <= c(t)``. Each ``c(t)``
takes a bootstrap, with the test's own seed, so the search is sparing.
"""

import itertools
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from .._execution import StartAgain
from .._input import Data, Floats
from .._input.time import label_of
from ..core.model import Model, Reference

Pieces = list[tuple[float, float]]

# FAR is a multiple of c(0), and stands for infinity. An end is found to this relative error.
FAR = 1e4
TOLERANCE = 1e-7
MOST_STEPS = 40
N_ANGLES = 8  # that are tried on each side of a turning point


def boundary(
    excess: Callable[[float], float], known: dict[float, float], a: float, b: float
) -> float:
    """The zero of ``excess`` between ``a`` and ``b``: by secants, or by halving where they fail."""
    older, newer = sorted((a, b), key=lambda t: -abs(known[t]))
    for step in range(MOST_STEPS):
        slope = (known[newer] - known[older]) / (newer - older)
        guess = newer - known[newer] / slope if slope else a
        if abs(known[newer]) <= TOLERANCE * newer:
            return guess if a <= guess <= b else newer
        if not a < guess < b or (step > 6 and step % 2):
            guess = (a + b) / 2
        a, b = (guess, b) if (excess(guess) > 0) == (known[a] > 0) else (a, guess)
        if b - a <= TOLERANCE * b:  # at a jump
            break
        older = newer
        newer = guess
    return a if known[a] <= 0 else b


def accepted_distances(
    critical: Callable[[float], float],
    nearest: float,
    farthest: float,
    limit: float,
    also: Iterable[float] = (),
) -> Pieces:
    """The ``t`` from 0 to ``limit`` with ``t <= critical(t)``.

    ``nearest`` and ``farthest`` are the critical values at 0 and at ``limit``. If it grows with
    the distance, all is accepted up to the one, and nothing beyond the other. A step of
    ``t -> critical(t)`` from each narrows that, and each change of the decision is then refined.
    Where it need not grow, ``also`` has further distances to try.
    """
    known = {0.0: -nearest, limit: limit - farthest}

    def excess(t: float) -> float:
        if t not in known:
            known[t] = t - critical(t)
        return known[t]

    for start in (nearest, farthest):
        t = min(start, limit)
        t = min(t - excess(t), limit)
        if start > nearest:
            excess(t)
    for t in also:
        excess(t)
    edges = [
        boundary(excess, known, a, b)
        for a, b in itertools.pairwise(sorted(known))
        if (known[a] > 0) != (known[b] > 0)
    ]
    edges = [0.0, *edges, limit]
    return list(zip(edges[::2], edges[1::2], strict=False))


def merged(pieces: Pieces) -> Pieces:
    """In order, and with those that touch as one."""
    result: Pieces = []
    for low, high in sorted(pieces):
        if result and (low <= result[-1][1] or np.isclose(low, result[-1][1], 1e-9, 0)):
            low = result.pop()[0]
        result.append((float(low), float(high)))
    return result


def on_one_side(critical: Callable[[float], float], side: int, t: float) -> float:
    return critical(side * t)


class CriticalValue(Protocol):
    def __call__(self, weights: Floats, value: float, alpha: float, /) -> float:
        """Of the hypothesis that the tested coefficients, so weighted, have this value; or NaN."""


# From the weights, the value, the level and t, to c(t) as exactly as the search needs it there.
Shortcut = Callable[[Floats, float, float, float], float]


def shortcut_of(critical_value: CriticalValue) -> Shortcut | None:
    """It learns from its calls, which a result does not keep."""
    if not isinstance(critical_value, OfSums):
        return getattr(critical_value, "for_a_search", lambda _: None)(TOLERANCE)
    inner = shortcut_of(critical_value.retest)
    return inner and (lambda weights, *others: inner(weights @ critical_value.sums, *others))


class Inversion(NamedTuple):
    """A test that can be run again on another hypothesis, and the sets found with it so far."""

    critical_value: CriticalValue
    estimates: Floats  # of the tested coefficients; with unknown roots, a row of them for each
    spreads: Floats  # the roots of their variances, times the normalizer
    found: dict[tuple[str, int, float], Pieces]

    def coefficient_set(self, j: int, alpha: float, shortcut: Shortcut | None = None) -> Pieces:
        """The values of one coefficient that are not rejected; none if it cannot be tested."""
        if ("coefficient", j, alpha) not in self.found:
            try:
                pieces = self._search(j, alpha, shortcut)
            except StartAgain:
                pieces = self._search(j, alpha, None)
            self.found["coefficient", j, alpha] = pieces
        return self.found["coefficient", j, alpha]

    def _search(self, j: int, alpha: float, shortcut: Shortcut | None) -> Pieces:
        weights = np.eye(len(self.estimates))[j]

        def value_at(side: int, t: float) -> float:
            """The hypothesis on that side whose statistic is ``t**2``."""
            return float(side * np.max(side * self.estimates[j] + t * self.spreads[j]))

        def critical(side: int, t: float) -> float:
            if shortcut:
                return shortcut(weights, value_at(side, t), alpha, t)
            return float(np.sqrt(self.critical_value(weights, value_at(side, t), alpha)))

        if np.isnan(nearest := critical(1, 0.0)):
            return []
        limit = FAR * nearest
        farthest = critical(1, limit)
        pieces = [(value_at(-1, 0.0), value_at(1, 0.0))]
        for side in (-1, 1):
            for ends in accepted_distances(partial(critical, side), nearest, farthest, limit):
                inner = (t for t in ends if shortcut and 0 < t < limit)
                if any(abs(critical(side, t) - t) > TOLERANCE * t for t in inner):
                    raise StartAgain  # a rough value has misled the search
                values = [side * np.inf if t == limit else value_at(side, t) for t in ends]
                pieces.append((min(values), max(values)))
        return merged(pieces)

    def turning_set(self, pair: list[int], cov: Floats, alpha: float) -> Pieces:
        """The ``c`` at which ``beta_1 + 2 c beta_2 = 0`` is not rejected, for this pair of terms.

        The weights ``[1, 2 c]`` turn through half a circle. At the angle ``a`` from those of the
        estimate, the statistic is ``(limit sin a)^2``.
        """
        if ("turning point", pair[0], alpha) in self.found:
            return self.found["turning point", pair[0], alpha]
        coefs = self.estimates[pair]
        factor = np.linalg.cholesky(cov)
        whitened = np.linalg.solve(factor, coefs)
        limit = float(np.hypot(*whitened))
        across, along = np.linalg.solve(
            factor.T, np.array([whitened[::-1] * [-1, 1], whitened]).T
        ).T

        def weights_at(angle: float) -> Floats:
            return np.asarray(across * np.cos(angle) + along * np.sin(angle))

        def critical(t: float) -> float:
            weights = np.zeros(len(self.estimates))
            weights[pair] = weights_at(np.arcsin(t / limit))
            return float(np.sqrt(self.critical_value(weights, 0.0, alpha)))

        nearest = critical(0.0)
        farthest = critical(limit)
        pieces = Pieces()
        pole = np.arctan2(-across[0] * np.sign(along[0]), abs(along[0]))  # where c is infinite
        # On a circle the critical value cannot keep growing, so it is tried all around. The pole
        # is the test of the square alone, with which the set must agree.
        around = [*np.linspace(-np.pi / 2, np.pi / 2, 2 * N_ANGLES + 1)[1:-1], pole]
        for side in (-1, 1):
            also = [limit * np.sin(side * angle) for angle in around if side * angle > 1e-9]
            on_side = partial(on_one_side, critical, side)
            for ends in accepted_distances(on_side, nearest, farthest, limit, also):
                angles = side * np.arcsin(np.array(ends) / limit)
                low, high = sorted(w[1] / (2 * w[0]) for w in map(weights_at, angles))
                has_pole = angles.min() < pole < angles.max()
                pieces += [(-np.inf, low), (high, np.inf)] if has_pole else [(low, high)]
        return self.found.setdefault(("turning point", pair[0], alpha), merged(pieces))

    def intervals(
        self, names: tuple[str, ...], withheld: tuple[str, ...], alpha: float
    ) -> tuple[Floats, list[str]]:
        """The outer ends of the sets of the last coefficients, which have these names; and
        notes."""
        bounds = np.full((len(names), 2), np.nan)
        notes = []
        shortcut = None
        for row, name in enumerate(names):
            if name in withheld:
                continue
            j = len(self.estimates) - len(names) + row
            if ("coefficient", j, alpha) not in self.found:
                shortcut = shortcut or shortcut_of(self.critical_value)
            pieces = self.coefficient_set(j, alpha, shortcut)
            if not pieces:
                notes.append(
                    f"{name!r} has no interval, as it cannot be tested. A dummy needs ten rows."
                )
                continue
            bounds[row] = pieces[0][0], pieces[-1][1]
            if np.isinf(bounds[row]).any():
                notes.append(f"The confidence set of {name!r} is unbounded.")
            if len(pieces) > 1:
                shown = " and ".join(f"[{low:.5g}, {high:.5g}]" for low, high in pieces)
                notes.append(
                    f"The confidence set of {name!r} is in pieces, {shown}. Its interval spans "
                    "them."
                )
        return bounds, notes


class Unchanging(NamedTuple):
    """The critical value of a test whose null distribution is the same for every restriction."""

    null: Reference

    def __call__(self, weights: Floats, value: float, alpha: float, /) -> float:
        return float(self.null.critical_value(alpha))


class OfSums(NamedTuple):
    """The critical value of a restriction on sums of the coefficients."""

    retest: CriticalValue
    sums: Floats

    def __call__(self, weights: Floats, value: float, alpha: float, /) -> float:
        return self.retest(weights @ self.sums, value, alpha)


class Regimes(NamedTuple):
    names: tuple[str, ...]
    inversion: Inversion


def regimes_of(
    model: Model, data: Data, beta: Floats, cov: Floats, retest: CriticalValue, n_tested: int = 0
) -> Regimes | None:
    """``n_tested`` counts the coefficients that ``retest`` takes, if they are more than
    ``beta``."""
    if not data.breaks:
        return None
    terms = model.list_terms(len(data.x_names))
    starts = (0, *data.breaks)
    edges = [*sorted(starts), data.nobs]
    names = []
    rows = []
    for name, term in zip(data.slope_names, terms, strict=True):
        if term.regime or term._replace(regime=1) not in terms:
            continue
        for start, stop in itertools.pairwise(edges):
            first, last = (label_of(data.labels[row]) for row in (start, stop - 1))
            names.append(f"{name}, {first} to {last}")
            rows.append([t[:2] == term[:2] and starts[t.regime] <= start for t in terms])
    if not rows:
        return None
    sums = np.array(rows, float)
    critical_value = OfSums(retest, np.pad(sums, ((0, 0), (max(0, n_tested - len(beta)), 0))))
    spreads = np.sqrt(np.diag(sums @ cov @ sums.T))
    return Regimes(tuple(names), Inversion(critical_value, sums @ beta, spreads, {}))
