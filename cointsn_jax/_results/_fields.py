"""Turning what an estimate or a test found into the fields of a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._input import Data, Floats
from ..core.model import SMALLEST_FLOAT

Fields = dict[str, Any]
# The details that have a field of their own.
NAMED_DETAILS = ("gamma", "long_run_variance", "bandwidth", "leads", "lags", "order", "explosive")


def plain_detail(value: Any) -> Any:
    return value if np.ndim(value) else np.asarray(value).item()


def fit_fields(data: Data, fit: Any, term_names: tuple[str, ...]) -> Fields:
    if fit is None:
        nothing = np.empty(0)
        return {"beta": nothing, "params": nothing, "param_names": (), "resid": nothing}
    names = term_names + data.slope_names
    if len(names) != len(fit.params) or len(fit.beta) != len(data.slope_names):
        raise ValueError(
            f"The test's fit has {len(fit.params)} params, and the model has the terms {names}. "
            "Fit all of sample.regressors, or pass no fit."
        )
    resid = fit.resid[: data.nobs]
    return {"beta": fit.beta, "params": fit.params, "param_names": names, "resid": resid}


def detail_fields(details: Mapping[str, Any], has_fields: bool) -> Fields:
    """``has_fields`` says that the names mean what the result's fields of those names do."""
    others = {name: plain_detail(value) for name, value in details.items()}
    named = {name: others.pop(name) for name in NAMED_DETAILS if has_fields and name in others}
    if named.get("order") == 0:  # a scheme without a VAR
        del named["order"]
    return named | {"details": others}


def decision_fields(outcome: Any, law: Any, alpha: float) -> Fields:
    """A p-value at the end of what its law resolves is only a bound."""
    smallest = getattr(law, "smallest_pvalue", SMALLEST_FLOAT)
    return {
        "statistic": float(outcome.statistic),
        "pvalue": max(float(outcome.pvalue), SMALLEST_FLOAT),
        "critical_value": float(outcome.critical_value),
        "reject": bool(outcome.pvalue <= alpha),
        "pvalue_is_bound": bool(outcome.pvalue <= smallest * (1 + 1e-6)),
        "draws": outcome.draws,
        "_null": law,
    }


def standard_errors(cov: Floats, names: tuple[str, ...], data: Data) -> Floats:
    """A stationary covariate has none."""
    return np.where(np.isin(names, data.stationary_names), np.nan, np.sqrt(cov.diagonal()))


def label_at(labels: Any, row: int) -> Any:
    label = labels[int(row)]
    return label.item() if isinstance(label, np.number) else label


def search_fields(data: Data, outcome: Any) -> Fields:
    rows, firsts = np.unique(outcome.extras["dates"], return_index=True)
    label = label_at(data.labels, outcome.details["break_at"])
    return {"break_at": label, "_rows": rows, "_path": outcome.extras["path"][firsts]}
