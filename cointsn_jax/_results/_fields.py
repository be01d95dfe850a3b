"""Turning what the core returns into the fields of a result."""

from typing import Any

import numpy as np

from .._input import Data, Floats
from ..core.model import Model
from ._curves import curves_of
from ._null import Bootstrap, ChiSquare, Limit, Null
from ._regimes import Unchanging, regimes_of

Fields = dict[str, Any]


def fit_fields(data: Data, fit: Any, term_names: tuple[str, ...] | None = None) -> Fields:
    terms = data.term_names if term_names is None else term_names
    return {
        "beta": fit.beta,
        "params": fit.params,
        "param_names": terms + data.slope_names,
        "resid": fit.resid[: data.nobs],
        "_data": data,
    }


def normal_fields(bse: Floats, m: int) -> Fields:
    return {"bse": bse, "_spread": bse[-m:], "_coefficient_null": ChiSquare(1)}


def kernel_fields(data: Data, fit: Any, reports: tuple[str, ...]) -> Fields:
    bse = np.sqrt(fit.long_run_variance * np.diag(fit.V))
    bse[np.flatnonzero(np.isin(data.term_names, data.stationary_names))] = np.nan
    own = {name: value if (value := getattr(fit, name)).ndim else value.item() for name in reports}
    kernel = {"long_run_variance": float(fit.long_run_variance), "bandwidth": float(fit.bandwidth)}
    return own | kernel | normal_fields(bse, len(fit.beta))


def term_fields(data: Data, model: Model, fit: Any, null: Null) -> Fields:
    """The curves and regimes of an estimate, each of whose coefficients has this ``null``."""
    cov = fit.long_run_variance * fit.V_beta
    return {
        "_curves": curves_of(model, len(data.x_names), fit.beta, cov, None),
        "_regimes": regimes_of(model, data, fit.beta, cov, Unchanging(null)),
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
    if hasattr(test, "coefficient_draws"):
        fields |= {
            "order": int(test.order) or None,
            "_coefficient_null": Bootstrap(test.coefficient_draws),
        }
    return fields | {"draws": test.draws, "_null": Bootstrap(test.draws)}


def exact_decision(test: Any, null: Null, alpha: float) -> Fields:
    floor = np.finfo(float).tiny
    fields = decision(test.statistic, max(test.pvalue, floor), null.critical_value(alpha), alpha)
    return fields | {"pvalue_is_bound": bool(test.pvalue < floor), "_null": null}


def chi_square_decision(test: Any, s: int, alpha: float) -> Fields:
    return exact_decision(test, ChiSquare(s), alpha)


def limit_decision(statistic: Any, null: Limit, alpha: float) -> Fields:
    fields = decision(statistic, null.pvalue(statistic), null.critical_value(alpha), alpha)
    return fields | {"pvalue_is_bound": null.is_bound(fields["pvalue"]), "_null": null}
