"""The slopes of each regime of a model with breaks: the first ones, plus the shifts so far."""

import itertools
from typing import NamedTuple

import numpy as np

from .._input import Data, Floats
from .._input.time import label_of
from ..core.model import Model
from ._inversion import CriticalValue, Inversion
from ._null import Null


class Unchanging(NamedTuple):
    """The critical value of a test whose null distribution is the same for every restriction."""

    null: Null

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
    terms, starts = model.list_terms(len(data.x_names)), (0, *data.breaks)
    edges, names, rows = [*sorted(starts), data.nobs], [], []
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
