"""The estimators with standard errors. The wrapper, studies and the command read this list."""

from typing import Any

from ..model import Options, Sample, declare, warn_ignored
from ..numerics import check_choice
from ._ccr import CCR
from ._dols import D_OLS
from ._estimate import Estimate
from ._fmols import FM_OLS
from ._imols import IM_OLS
from ._long_run import KERNEL_OPTIONS

ESTIMATORS = {
    "imols": IM_OLS,
    "fmols": FM_OLS,
    "dols": D_OLS,
    "ccr": CCR,
}
declare("estimator", "imols", ESTIMATORS)


def estimator_options(estimator: str) -> tuple[str, ...]:
    check_choice("estimator", estimator, ESTIMATORS)
    return (*ESTIMATORS[estimator].options, *KERNEL_OPTIONS)


def estimate(sample: Sample, options: Options) -> Estimate:
    return ESTIMATORS[options.estimator].estimate(sample, options)


def own_keywords(keywords: dict[str, Any], shared: tuple[str, ...] = ()) -> dict[str, Any]:
    """Drop, with a warning, the options that belong to other estimators."""
    estimator = keywords.get("estimator", "imols")
    others = {name for other in ESTIMATORS.values() for name in other.options}
    others -= {*estimator_options(estimator), *shared}
    warn_ignored({n: v for n, v in keywords.items() if n in others}, f"by estimator={estimator!r}")
    return ESTIMATORS[estimator].screen({n: v for n, v in keywords.items() if n not in others})
