"""Polynomials in one regressor, and the turning point of a quadratic."""

from typing import Any, NamedTuple

import numpy as np

from .._input import Data, Floats
from ..core.bootstrap import bootstrap_pvalue, check_n_boot
from ..core.model import ChiSquare, Model, quadratics
from ._inversion import Inversion
from ._summary import percent

# Values at which the test is inverted, each side of the estimate, and bisections of each boundary.
N_CANDIDATES = 200
N_BISECTIONS = 50


class TurningPoint(NamedTuple):
    """Where a quadratic turns, and the values of that point that the test does not reject.

    Attributes:
        name: Of the regressor.
        estimate: ``-beta_1 / (2 beta_2)``.
        alpha: One less the coverage of the set.
        data_range: The regressor's smallest and largest values.
        kind: "maximum" or "minimum".
        intervals: The confidence set; a bound may be infinite.

    Example:
        >>> cs.imols(y, x, powers=2, origin="first").turning_point().kind
        'maximum'
    """

    name: str
    estimate: float
    kind: str
    intervals: tuple[tuple[float, float], ...]
    alpha: float
    data_range: tuple[float, float]
    notes: tuple[str, ...]

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.intervals).all())

    def __repr__(self) -> str:
        pieces = " and ".join(f"[{low:.5g}, {high:.5g}]" for low, high in self.intervals)
        return "\n".join(
            [
                f"The curve has its {self.kind} at {self.name} = {self.estimate:.5g}.",
                f"{percent(1 - self.alpha)} confidence set: {pieces}.",
                *self.notes,
            ]
        )


class Curve(NamedTuple):
    """The powers of one regressor, before any break."""

    regressor: int
    coefs: Floats  # from the first power up
    cov: Floats  # theirs, times the normalizer or the long-run variance
    draws: Floats | None  # of a quadratic, (n_boot, 2, 3): cov and coefs side by side

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(np.polyval([*self.coefs[::-1], 0], x))

    def accepts(self, weights: Floats, alpha: float) -> bool:
        statistic = (weights @ self.coefs) ** 2 / (weights @ self.cov @ weights)
        if self.draws is None:
            return bool(statistic <= ChiSquare(1).critical_value(alpha))
        rows = weights @ self.draws
        return bool(bootstrap_pvalue(statistic, rows[:, 2] ** 2 / (rows[:, :2] @ weights)) > alpha)


def confidence_set(curve: Curve, alpha: float) -> list[tuple[float, float]]:
    """The ``c`` at which ``beta_1 + 2 c beta_2 = 0`` is not rejected.

    The line is searched by an angle, on which the statistic is a sinusoid: even steps then find
    every piece, however far out.
    """
    (first, cross), (_, second) = curve.cov
    center = -cross / (2 * second)
    unit = np.sqrt(first * second - cross**2) / (2 * second)

    def accepts(angle: float) -> bool:
        cosine = np.cos(angle)
        return curve.accepts(
            np.array([cosine, 2 * (center * cosine + unit * np.sin(angle))]), alpha
        )

    def boundary(low: float, high: float) -> float:
        at_low = accepts(low)
        for _ in range(N_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if accepts(middle) == at_low else (low, middle)
        return float(center + unit * np.tan(low))

    estimate = np.arctan((-curve.coefs[0] / (2 * curve.coefs[1]) - center) / unit)
    angles = np.sort(np.append(np.linspace(-np.pi / 2, np.pi / 2, N_CANDIDATES), estimate))
    accepted = np.array([accepts(angle) for angle in angles])
    bounds = [boundary(*angles[i : i + 2]) for i in np.flatnonzero(np.diff(accepted))]
    if accepted[0]:
        bounds.insert(0, -np.inf)
    if accepted[-1]:
        bounds.append(np.inf)
    return list(zip(bounds[::2], bounds[1::2], strict=True))


def first_shift(curve: Curve, data: Data) -> int | None:
    """The row from which the curve is another; ``None`` if only other terms break."""
    shifts = any(n.startswith(f"{data.x_names[curve.regressor]} since ") for n in data.made_names)
    return min(data.breaks) if shifts else None


def turning_point(
    curve: Curve, data: Data, alpha: float, inversion: Inversion | None
) -> TurningPoint:
    x = data.x[: first_shift(curve, data), curve.regressor]
    name = data.x_names[curve.regressor]
    low = float(x.min())
    high = float(x.max())
    if inversion is not None:
        first = len(inversion.estimates) - len(data.slope_names)
        pair = [first + data.slope_names.index(term) for term in (name, f"{name}^2")]
        pieces = inversion.turning_set(pair, curve.cov, alpha)
    else:
        if curve.draws is not None:
            check_n_boot(len(curve.draws), alpha)
        pieces = confidence_set(curve, alpha)
    estimate = float(-curve.coefs[0] / (2 * curve.coefs[1]))
    span = f"the data, which run from {low:.5g} to {high:.5g}"
    is_inside = low <= estimate <= high
    notes = {
        "The set is unbounded: the square is not significant, so the curve may not turn at all.": (
            not np.isfinite(pieces).all()
        ),
        f"The set is in {'two' if len(pieces) == 2 else len(pieces)} pieces.": len(pieces) > 1,
        f"The turning point is outside {span}.": not is_inside,
        f"The set reaches outside {span}.": is_inside
        and not low <= pieces[0][0] <= pieces[-1][1] <= high,
        "This is the curve before the first break.": first_shift(curve, data) is not None,
    }
    kind = "maximum" if curve.coefs[1] < 0 else "minimum"
    said = tuple(note for note, applies in notes.items() if applies)
    return TurningPoint(name, estimate, kind, tuple(pieces), alpha, (low, high), said)


def curves_of(model: Model, m: int, beta: Floats, cov: Floats, draws: Any) -> tuple[Curve, ...]:
    """``draws`` has a block for each quadratic on its second axis, or is ``None``."""
    if not model.has_powers:
        return ()
    terms = model.list_terms(m)
    curves = []
    order = [pair[0] for pair in quadratics(terms)]
    for j in range(m):
        places = [i for i, term in enumerate(terms) if term.regressor == j and not term.regime]
        drawn = draws[:, order.index(j)] if draws is not None and j in order else None
        if len(places) > 1:
            curves.append(Curve(j, beta[places], cov[np.ix_(places, places)], drawn))
    return tuple(curves)
