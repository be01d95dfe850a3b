"""Notes on data that a method will take, but may get wrong."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..core.model import MAX_POWER, trend_terms
from ._arrays import Floats
from ._data import Data

# A regressor is far from zero if its first value exceeds this many standard deviations.
FAR_FROM_ZERO = 3
# A column is a power of another if a quartic in that one leaves this share of a line's residual.
POWER_RESIDUAL, POWER_ROWS = 0.02, 48


def listed(names: Iterable[str], chosen: Iterable[Any]) -> str:
    return ", ".join(repr(name) for name, is_chosen in zip(names, chosen, strict=True) if is_chosen)


def far_notes(names: Iterable[str], is_far: Any) -> list[str]:
    note = (
        f"x starts far from zero relative to its spread ({listed(names, is_far)}). With "
        "origin='zero', as in the paper, the result then depends on the level of x and the test "
        "misses its size. Use origin='first'."
    )
    return [note] if any(is_far) else []


def starts_far(x: Floats) -> Any:
    centred = x.T - x.T.sum(1, keepdims=True) / len(x)
    return abs(x[0]) > FAR_FROM_ZERO * np.sqrt(np.vecdot(centred, centred) / len(x))


def level_notes(data: Data, origin: str) -> list[str]:
    """Only a regression with an intercept is freed of the level of x by origin="first"."""
    if origin != "zero" or not data.term_names:
        return []
    return far_notes(data.x_names, starts_far(data.x))


def stationary_notes(names: Iterable[str], looks_stationary: Any) -> list[str]:
    if not any(looks_stationary):
        return []
    return [
        f"A regressor looks stationary ({listed(names, looks_stationary)}), and this method needs "
        "integrated ones. See variance_ratio_test. If it is, move it from x to stationary=."
    ]


def power_notes(x: Floats, names: Sequence[str]) -> list[str]:
    if len(names) < 2 or len(x) < 16:
        return []
    x = x[:: max(1, len(x) // POWER_ROWS)]
    # Sorted by its base, a quartic crosses its range at most four times. This spares most fits.
    ranges = x.max(0) - x.min(0)
    if (abs(np.diff(x[x.argsort(0)], axis=0)).sum(0) <= 4 * ranges).sum() <= len(names):
        return []
    x = (x - x.mean(0)) / np.maximum(ranges, np.finfo(float).tiny)
    basis = np.linalg.qr(x.T[..., None] ** np.arange(MAX_POWER + 1))[0]
    explained = ((basis.swapaxes(1, 2) @ x) ** 2).cumsum(1)
    total = (x**2).sum(0)
    line, quartic = total - explained[:, 1], abs(total - explained[:, -1])
    shares = np.where(line > 1e-11 * total, quartic / np.maximum(line, 1e-300), 1)
    base, power = divmod(int(shares.argmin()), len(names))
    if shares[base, power] > POWER_RESIDUAL**2:
        return []
    degree = 2 + np.argmax(
        total[power] - explained[base, 2:, power]
        < 1e-4 * line[base, power] + 4 * quartic[base, power]
    )
    return [
        f"x column {names[power]!r} is a power of {names[base]!r}, or another function of it. As a "
        "regressor of its own it is taken for an integrated series, which gives another estimator. "
        f"Leave it out, and pass powers={{{names[base]!r}: {degree}}} to a method based on IM-OLS."
    ]


def dummy_notes(data: Data, trend: str | int, drift: bool) -> list[str]:
    """In Johansen's model a free column with a mean is a drift, unless the constant is free too."""
    columns, has_free_constant = data.deterministic, trend_terms(trend) + bool(drift) > 1
    is_dummy = np.isin(columns, (0, 1)).all(0) & (
        np.count_nonzero(np.diff(columns, axis=0), axis=0) > 4
    )
    if has_free_constant or not is_dummy.any():
        return []
    names = listed(data.term_names[-columns.shape[1] :], is_dummy)
    return [
        f"The 0/1 dummies {names} are not centred. In Johansen's model they then add a drift, and "
        "the estimate depends on which season is left out. Use centred dummies: subtract 1/4 from "
        "quarterly ones, and 1/12 from monthly ones."
    ]
