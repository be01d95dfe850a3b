"""Checking the keywords of the public functions, and the rows that they require."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..core.estimators._dols import default_max_lead_lag, rows_for_dols
from ..core.estimators._fmols import BIAS_SCALES
from ..core.estimators._imols import ORIGINS
from ..core.estimators._long_run import FIRST_DIFFERENCES
from ..core.estimators._order import (
    CRITERIA,
    MAX_ORDER,
    check_order,
    default_max_order,
    rows_for_order,
)
from ..core.estimators._windows import BANDWIDTH_RULES, KERNELS
from ..core.numerics._checks import (
    check_choice,
    check_choice_or_integer,
    check_integer,
    trend_terms,
)
from ..core.statistics._normalizers import NORMALIZERS
from ..core.statistics._wald_test import ESTIMATORS
from ._data import Data

# A VAR's lag matrix, or that of D-OLS, may hold this many numbers: two gigabytes.
MAX_LAG_VALUES = 250_000_000

Settings = dict[str, Any]


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name}={value!r} is not an option. Pass True or False.")


def check_bandwidth(name: str, value: object) -> None:
    is_number = (
        isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < np.inf
    )
    if not (is_number or (isinstance(value, str) and value in BANDWIDTH_RULES)):
        raise ValueError(
            f"{name}={value!r} is not an option. "
            "Choose from 'andrews', 'newey-west', or a number that is not negative."
        )


def optional_count(low: int) -> Callable[[str, Any], None]:
    return lambda name, value: None if value is None else check_integer(name, value, low, MAX_ORDER)


CHECKS: dict[str, Callable[[str, Any], object]] = {
    "trend": lambda _, value: trend_terms(value),
    "origin": partial(check_choice, choices=ORIGINS),
    "normalizer": partial(check_choice, choices=NORMALIZERS),
    "order": partial(check_choice_or_integer, choices=CRITERIA, low=1, high=MAX_ORDER),
    "max_order": optional_count(1),
    "estimator": partial(check_choice, choices=ESTIMATORS),
    "kernel": partial(check_choice, choices=KERNELS),
    "bandwidth": check_bandwidth,
    "center": check_flag,
    "drift": check_flag,
    "first_difference": partial(check_choice, choices=FIRST_DIFFERENCES),
    "bias_scale": partial(check_choice, choices=BIAS_SCALES),
    "criterion": partial(check_choice, choices=CRITERIA),
    "leads": optional_count(0),
    "lags": optional_count(0),
    "max_lead_lag": optional_count(0),
}


def check_options(**options: Any) -> Settings:
    """The same options, checked and in Python's own types."""
    for name, value in options.items():
        CHECKS[name](name, value)
    if "order" in options:
        check_order(options["order"], options["max_order"])
    return {name: v.item() if isinstance(v, np.generic) else v for name, v in options.items()}


def check_kernel_options(
    kernel: str, bandwidth: str | float, center: bool, first_difference: str
) -> Settings:
    return check_options(
        kernel=kernel, bandwidth=bandwidth, center=center, first_difference=first_difference
    )


def require_room(data: Data, n_lags: int, keyword: str) -> None:
    if data.nobs * n_lags * (len(data.x_names) + 1) > MAX_LAG_VALUES:
        raise ValueError(
            f"{n_lags} lags of {data.nobs:,} rows are past the limit of {MAX_LAG_VALUES:,} values. "
            f"Pass a smaller {keyword}."
        )


def check_var_rows(data: Data, options: Settings, *, in_levels: bool) -> Settings:
    """Check that the sample supports the VAR, and return the ``max_order`` that it will use."""
    k, p = len(data.x_names) + 1, len(data.term_names) if in_levels else 0
    lost = 0 if in_levels else 1
    keyword = "max_order" if isinstance(options["order"], str) else "order"
    largest = options[keyword] or default_max_order(data.nobs, data.nobs - lost, k, p)
    remedy = f"a smaller {keyword}" if largest > 1 else "a smaller model"
    data.require_rows(rows_for_order(largest, k, p) + lost, f"a VAR of order {largest}", remedy)
    require_room(data, largest, keyword)
    return {"max_order": largest if keyword == "max_order" else options["max_order"]}


def check_dols_rows(data: Data, options: Settings) -> Settings:
    """Likewise for D-OLS and its ``max_lead_lag``."""
    m, p = len(data.x_names), len(data.term_names)
    bound = options["max_lead_lag"]
    bound = default_max_lead_lag(data.nobs, m, p) if bound is None else bound
    shifts = sum(bound if options[name] is None else options[name] for name in ("leads", "lags"))
    what = f"D-OLS with {shifts} leads and lags in all"
    data.require_rows(rows_for_dols(shifts, m, p), what, "smaller leads, lags or max_lead_lag")
    require_room(data, shifts, "max_lead_lag")
    return {"max_lead_lag": bound}
