"""The notes that say when the paper's test is in doubt."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input import FAR_FROM_ZERO, Data, far_notes, listed
from ..core.model import Options, trend_terms
from ..core.pretests import Diagnosis, doubts

CAUSES = {
    "level": "x does not start near zero",
    "volatility": "the volatility changes",
    "persistence": "the errors are persistent for a sample this short",
}


def doubt_notes(causes: Iterable[str], stationary: str) -> list[str]:
    """``stationary`` lists the regressors that look so."""
    notes = []
    if reasons := "; ".join(CAUSES[cause] for cause in causes):
        notes.append(f"This test may miss its level: {reasons}. Use inference='robust'.")
    if stationary:
        notes.append(
            f"A regressor looks stationary ({stationary}), and the test needs integrated ones. "
            "See variance_ratio_test."
        )
    return notes


def notes_of(found: Diagnosis, nobs: Any, data: Data, options: Options) -> NDArray[np.object_]:
    """For each data set: its warning on the level of ``x``, and its other notes."""
    flags = doubts(found, nobs, len(data.term_names))
    from_zero, is_paper = options.origin == "zero", options.inference != "robust"
    causes = flags.level & from_zero & bool(trend_terms(options.trend)), *flags[1:3]
    is_far = (found.offset > FAR_FROM_ZERO) & from_zero
    table = np.column_stack([is_far, flags.stationary, np.column_stack(causes) & is_paper])
    if len(table) == 1:
        return words_for(table, data)
    # Few patterns occur, so the words are put together once for each.
    packed = np.ascontiguousarray(table).view(f"V{table.shape[1]}")[:, 0]
    _, examples, places = np.unique(packed, return_index=True, return_inverse=True)
    return words_for(table[examples], data)[places]


def words_for(patterns: NDArray[np.bool_], data: Data) -> NDArray[np.object_]:
    texts, m = np.empty((len(patterns), 2), object), len(data.x_names)
    for text, pattern in zip(texts, patterns.tolist(), strict=True):
        text[0] = far_notes(data.x_names, pattern[:m])
        text[1] = doubt_notes(
            itertools.compress(CAUSES, pattern[2 * m :]), listed(data.x_names, pattern[m : 2 * m])
        )
    return texts
