"""Turning what the core returns into the fields of a result."""

from typing import Any

import numpy as np

from .._execution._context import check_alpha, check_n_boot, seed_words
from .._input._data import Data
from .._input._requirements import Settings
from ..core.numerics._checks import check_choice
from ._null import Bootstrap, ChiSquare, Limit

Fields = dict[str, Any]
NAMES = {"imols": "IM-OLS", "fmols": "FM-OLS", "dols": "D-OLS", "ccr": "CCR"}


def check_inference(
    inference: str, choices: tuple[str, ...], alpha: float, n_boot: int, seed: int
) -> tuple[Settings, Settings]:
    """The settings to report, and the keywords that a bootstrap in the core takes."""
    check_choice("inference", inference, choices)
    settings = {"inference": inference, "alpha": check_alpha(alpha)}
    if inference == "asymptotic":
        return settings, {}
    check_n_boot(n_boot, alpha)
    keywords = {"key": seed_words(seed), "n_boot": int(n_boot), "alpha": float(alpha)}
    return settings | {"n_boot": int(n_boot), "seed": int(seed)}, keywords


def fit_fields(data: Data, fit: Any, term_names: tuple[str, ...] | None = None) -> Fields:
    terms = data.term_names if term_names is None else term_names
    return {
        "beta": fit.beta,
        "params": fit.params,
        "param_names": terms + data.x_names,
        "resid": fit.resid[: data.nobs],
        "_data": data,
    }


def kernel_fields(fit: Any, estimator: str) -> Fields:
    bse = np.sqrt(fit.long_run_variance * np.diag(fit.V))
    shifts = {"leads": int(fit.leads), "lags": int(fit.lags)} if estimator == "dols" else {}
    return shifts | {
        "bse": bse,
        "long_run_variance": float(fit.long_run_variance),
        "bandwidth": float(fit.bandwidth),
        "_spread": bse[-len(fit.beta) :],
        "_coefficient_null": ChiSquare(1),
    }


def johansen_fields(data: Data, fit: Any) -> Fields:
    """Only the trend's highest term can be inside the relation."""
    n_trend = len(data.term_names) - data.deterministic.shape[1]
    inside = data.term_names[n_trend - (len(fit.params) - len(fit.beta)) : n_trend]
    return fit_fields(data, fit, inside) | {"order": int(fit.order)}


def decision(statistic: Any, pvalue: Any, critical_value: Any, alpha: float) -> Fields:
    return {
        "statistic": float(statistic),
        "pvalue": float(pvalue),
        "critical_value": float(critical_value),
        "reject": bool(pvalue <= alpha),
    }


def bootstrap_decision(test: Any, alpha: float) -> Fields:
    fields = decision(test.statistic, test.pvalue, test.critical_value, alpha)
    return fields | {"draws": test.draws, "_null": Bootstrap(test.draws)}


def chi_square_decision(test: Any, s: int, alpha: float) -> Fields:
    null, floor = ChiSquare(s), np.finfo(float).tiny
    fields = decision(test.statistic, max(test.pvalue, floor), null.critical_value(alpha), alpha)
    return fields | {"pvalue_is_bound": bool(test.pvalue < floor), "_null": null}


def limit_decision(statistic: Any, null: Limit, alpha: float) -> Fields:
    fields = decision(statistic, null.pvalue(statistic), null.critical_value(alpha), alpha)
    return fields | {"pvalue_is_bound": null.is_bound(fields["pvalue"]), "_null": null}
