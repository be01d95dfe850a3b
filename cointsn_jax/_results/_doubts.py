"""The notes that say when a result is in doubt, and what to use instead."""

import functools
import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input import (
    FAR_FROM_ZERO,
    Data,
    Floats,
    far_notes,
    level_notes,
    power_notes,
    starts_far,
    stationary_notes,
)
from ..core.bootstrap import Scheme
from ..core.estimators import Estimator, IntegratedModifiedOLS
from ..core.model import Model, trend_terms
from ..core.numerics import warn
from ..core.pretests import DRIFT, STATIONARY, VOLATILITY, Diagnosis, diagnose, doubts
from ._deferred import Later

KUIPER = 2.0  # the range of a Brownian bridge exceeds it one time in a hundred
TINY = np.finfo(float).tiny
AS_IN_THE_PAPER = "asymptotic", "bootstrap", "refined"
CAUSES = {
    "level": "x does not start near zero",
    "volatility": "the volatility changes",
    "persistence": "the errors are persistent for a sample this short",
}
TERMS_IN_DOUBT = (
    "IM-OLS takes a drift or seasons in x for deterministic terms. So the intercept and dummies "
    "may be far off, and tests of them may miss their level or lack power. For those, use the "
    "self-normalized test with inference='restricted'."
)
DRAWS_START_AT_THE_DATA = (
    "When deterministic terms are tested or get intervals, this scheme draws x differently, so a "
    "slope's p-value and interval differ a little from those without them. With "
    "inference='restricted' they are the same."
)
NO_INTERCEPT = (
    "x starts far from zero in a model without an intercept, and this method takes it to start at "
    "zero, so it may miss its level. Use inference='restricted'."
)


def has_further_terms(data: Data, model: Model) -> bool:
    """Whether there are deterministic terms besides the trend, or some are tested."""
    n_further = len(data.term_names) - trend_terms(model.trend) - len(data.stationary_names)
    return bool(
        n_further
        or model.break_at is not None
        or (model.coefficients == "params" and data.term_names)
    )


def mistakes_drift(data: Data, model: Model, estimator: Estimator | None) -> bool:
    is_imols = isinstance(estimator, IntegratedModifiedOLS)
    return is_imols and not model.terms_in_levels and bool(data.term_names)


def regressor_notes(data: Data) -> list[str]:
    centred = (data.x - data.x.mean(0)) / np.ptp(data.x, axis=0)[None]
    ratios = (centred.cumsum(0) ** 2).sum(0) / (data.nobs**2 * (centred**2).sum(0))
    return stationary_notes(data.x_names, ratios < STATIONARY)


def drifts(data: Data) -> bool:
    changes = np.diff(data.x, axis=0) / np.ptp(data.x, axis=0)[None]
    return bool((abs(changes.mean(0)) * np.sqrt(len(changes)) > DRIFT * changes.std(0)).any())


def volatility_notes(data: Data, remedy: str) -> list[str]:
    """For the tables, which assume constant volatility. The measure is that of ``diagnose``."""
    series = np.column_stack([data.y, data.x])
    changes = np.diff(series, axis=0) / np.ptp(series, axis=0)[None]
    squares = (changes - changes.mean(0, keepdims=True)) ** 2
    excess = (squares / np.maximum(squares.sum(0, keepdims=True), TINY)).mean(1) - 1 / len(squares)
    by_chance = KUIPER * np.sqrt(2 / squares.size)
    if np.ptp(excess.cumsum()) > max(VOLATILITY[: series.shape[1]][-1], by_chance):
        return [f"The volatility changes, so this test may reject far too often. {remedy}"]
    return []


def common_notes(
    data: Data, model: Model | None = None, estimator: Estimator | None = None
) -> tuple[str, ...]:
    """What every estimator and test says of its data. It warns of the gravest.

    ``notes_of`` says the same and more of the self-normalized test.
    """
    warned = power_notes(data.x, data.x_names)
    others = regressor_notes(data)
    if model is not None and isinstance(estimator, IntegratedModifiedOLS):
        warned = level_notes(data, model.origin) + warned
        is_exposed = drifts(data) or has_further_terms(data, model)
        if is_exposed and mistakes_drift(data, model, estimator):
            others.append(TERMS_IN_DOUBT)
    warn(*warned)
    return (*data.notes, *warned, *others)


def inference_of(scheme: Scheme | None) -> str:
    return "asymptotic" if scheme is None else str(scheme.settings()["inference"])


def minds_the_level(model: Model, scheme: Scheme | None) -> bool:
    """Whether the self-normalized test takes ``x`` to start near zero."""
    if model.trend != "n":
        return model.origin == "zero"
    return inference_of(scheme) in (*AS_IN_THE_PAPER, "robust") and not model.has_terms


def far_warnings(data: Data, is_far: Any, has_intercept: bool) -> list[str]:
    notes = far_notes(data.x_names, is_far)
    return [NO_INTERCEPT] if notes and not has_intercept else notes


def sn_warnings(data: Data, model: Model, scheme: Scheme | None) -> list[str]:
    """The gravest notes of a self-normalized test, which cannot wait until they are read."""
    is_far = starts_far(data.x) & minds_the_level(model, scheme)
    return far_warnings(data, is_far, model.trend != "n") + power_notes(data.x, data.x_names)


def diagnosed_fields(
    data: Data,
    resid: Floats,
    warned: list[str],
    model: Model,
    estimator: Estimator,
    scheme: Scheme | None,
) -> dict[str, Any]:
    """The notes of a self-normalized test, and its errors' persistence."""
    resid = resid.copy()  # the result's own may be changed before these are read

    @functools.cache
    @np.errstate(all="ignore")
    def diagnosis() -> Diagnosis:
        return diagnose(data.x, resid, data.nobs)

    def notes() -> tuple[str, ...]:
        found = Diagnosis(*(measure[None] for measure in diagnosis()))
        return (
            *data.notes,
            *warned,
            *notes_of(found, data.nobs, data, model, estimator, scheme)[0, 1],
        )

    return {"notes": Later(notes), "persistence": Later(lambda: float(diagnosis().persistence))}


def notes_of(
    found: Diagnosis,
    nobs: Any,
    data: Data,
    model: Model,
    estimator: Estimator,
    scheme: Scheme | None,
) -> NDArray[np.object_]:
    """For each data set: its warning on the level of ``x``, its other notes, and both as text."""
    flags, has_intercept = doubts(found, nobs, len(data.term_names)), model.trend != "n"
    name, from_zero = inference_of(scheme), model.origin == "zero"
    is_paper = name in AS_IN_THE_PAPER
    is_far = (found.offset > FAR_FROM_ZERO) & minds_the_level(model, scheme)
    causes = flags.level & from_zero & has_intercept, flags.volatility, flags.persistence
    is_exposed = flags.drift | has_further_terms(data, model)
    table = np.column_stack(
        [
            is_far,
            flags.stationary,
            np.column_stack(causes) & is_paper,
            is_exposed & mistakes_drift(data, model, estimator),
        ]
    )
    shared = []
    is_linear = not model.has_powers and model.break_at is None
    if model.coefficients == "params" and is_linear and (is_paper or name == "robust"):
        shared.append(DRAWS_START_AT_THE_DATA)
    if len(table) == 1:
        return words_for(table, data, has_intercept, shared)
    # Few patterns occur, so the words are put together once for each.
    packed = np.ascontiguousarray(table).view(f"V{table.shape[1]}")[:, 0]
    _, examples, places = np.unique(packed, return_index=True, return_inverse=True)
    return words_for(table[examples], data, has_intercept, shared)[places]


def level_doubts(causes: Iterable[str]) -> list[str]:
    if reasons := "; ".join(CAUSES[cause] for cause in causes):
        return [f"This test may miss its level: {reasons}. Use inference='restricted'."]
    return []


def words_for(
    patterns: NDArray[np.bool_], data: Data, has_intercept: bool, shared: list[str]
) -> NDArray[np.object_]:
    texts, m = np.empty((len(patterns), 3), object), len(data.x_names)
    for text, pattern in zip(texts, patterns.tolist(), strict=True):
        text[0] = far_warnings(data, pattern[:m], has_intercept)
        text[1] = level_doubts(itertools.compress(CAUSES, pattern[2 * m :]))
        text[1] += stationary_notes(data.x_names, pattern[m : 2 * m])
        text[1] += [TERMS_IN_DOUBT, *shared] if pattern[-1] else shared
        text[2] = " ".join(text[0] + text[1])
    return texts
