"""From one row for each replication to size, power, bias and RMSE with standard errors."""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._execution import Checkpoint
from ..core.numerics import warn

Values = NDArray[np.float64]
COLUMNS = ("method", "measure", "coefficient", "alternative", "value", "se", "n_used", "n_failed")


class Measure(NamedTuple):
    value: float
    se: float
    n_used: int


def mean_of(values: Values) -> Measure:
    """The mean of the finite values, which are the replications that did not fail."""
    used = values[np.isfinite(values)]
    if len(used) < 2:
        return Measure(used.mean() if len(used) else np.nan, np.nan, len(used))
    return Measure(used.mean(), used.std(ddof=1) / np.sqrt(len(used)), len(used))


def is_no_pvalue(values: Values) -> NDArray[np.bool_]:
    return (values < 0) | (values > 1)


def rejections(pvalues: Values, alpha: float) -> Values:
    return np.where(np.isnan(pvalues), np.nan, pvalues <= alpha)


def root_mean_square(errors: Values) -> Measure:
    square = mean_of(errors**2)
    root = np.sqrt(square.value)
    return Measure(root, square.se / (2 * root) if root > 0 else square.se, square.n_used)


def size_adjusted_power(null: Values, alternative: Values, alpha: float) -> Measure:
    """Power at the nominal level whose empirical size is ``alpha``.

    Bootstrap p-values have ties, so those at the threshold count in part. The standard error
    includes the noise of the threshold, by the delta method.
    """
    both = ~np.isnan(null) & ~np.isnan(alternative)
    null = null[both]
    alternative = alternative[both]
    if len(null) < 2:
        return Measure(np.nan, np.nan, len(null))

    def reject_at(size: float) -> tuple[Values, Values]:
        threshold = np.quantile(null, size, method="inverted_cdf")
        share = (size - (null < threshold).mean()) / (null == threshold).mean()
        wrong, right = ((p < threshold) + share * (p == threshold) for p in (null, alternative))
        return wrong, right

    wrong, right = reject_at(alpha)
    step = min(alpha, 1 - alpha) / 2
    slope = (reject_at(alpha + step)[1].mean() - reject_at(alpha - step)[1].mean()) / (2 * step)
    return Measure(right.mean(), mean_of(right - slope * wrong).se, len(null))


def measures(settings: dict[str, Any], rows: Values) -> Iterator[tuple[Any, ...]]:
    """A row is: the explosive flag, each test's p-values, each estimator's errors, and perhaps
    each test's statistic."""
    tests = settings["tests"]
    alternatives = settings["alternatives"]
    alpha = settings["alpha"]
    if settings.get("keeps_statistics"):
        rows = rows[:, : rows.shape[1] - len(tests)]
    explosive, pvalues, errors = np.split(rows, [1, 1 + len(tests) * (1 + len(alternatives))], 1)
    curves = pvalues.T.reshape(len(tests), 1 + len(alternatives), len(rows))
    for name, method, curve in zip(tests, settings["methods"], curves, strict=False):
        if n_bad := is_no_pvalue(curve).any(0).sum():
            warn(
                f"The test {name!r} returned values that are not between 0 and 1 in {n_bad} of "
                f"{len(rows)} replications, so its rows are NaN. Return p-values."
            )
        null, *others = np.full_like(curve, np.nan) if n_bad else curve
        # Only the user knows whether a test's own null is true of the process.
        measure = "rejection_rate" if name in settings.get("own_nulls", ()) else "size"
        yield name, measure, None, 0.0, mean_of(rejections(null, alpha))
        if method == "lr_boot":
            yield name, "explosive_share", None, 0.0, mean_of(explosive[:, 0])
        for shift, shifted in zip(alternatives, others, strict=True):
            yield name, "power", None, shift, mean_of(rejections(shifted, alpha))
            yield (
                name,
                "size_adjusted_power",
                None,
                shift,
                size_adjusted_power(null, shifted, alpha),
            )
    names = settings["estimators"]
    for name, block in zip(names, np.split(errors.T, len(names)) if names else [], strict=True):
        for coefficient, error in enumerate(block, start=1):
            yield name, "bias", coefficient, 0.0, mean_of(error)
            yield name, "rmse", coefficient, 0.0, root_mean_square(error)


class TableWithDraws(pd.DataFrame):
    """Not in ``attrs``, which pandas copies and compares in every operation."""

    _metadata: ClassVar[list[str]] = ["draws"]
    draws: pd.DataFrame


def draws_of(state: Checkpoint) -> pd.DataFrame:
    tests = state.settings["tests"]
    width = 1 + len(state.settings["alternatives"])
    frames = [
        pd.DataFrame(
            state.settings["designs"][number]
            | {
                "replication": np.arange(job.done),
                "method": name,
                "statistic": job.result[:, place - len(tests)],
                "pvalue": job.result[:, 1 + place * width],
            }
        )
        for number, job in sorted(state.jobs.items())
        for place, name in enumerate(tests)
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def summarize(state: Checkpoint) -> pd.DataFrame:
    records = [
        state.settings["designs"][number]
        | dict(zip(COLUMNS, (*labels, *measure, job.done - measure.n_used), strict=True))
        for number, job in sorted(state.jobs.items())
        for *labels, measure in measures(state.settings, job.result)
    ]
    factors = dict.fromkeys(name for design in state.settings["designs"] for name in design)
    frame = pd.DataFrame(records, columns=[*factors, *COLUMNS]).astype({"coefficient": "Int64"})
    if state.settings.get("keeps_statistics"):
        frame = TableWithDraws(frame)
        frame.draws = draws_of(state)
    frame.attrs["alpha"] = state.settings["alpha"]
    frame.attrs["trend"] = state.settings["trend"]
    return frame
