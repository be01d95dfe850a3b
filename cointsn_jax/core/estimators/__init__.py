"""OLS, IM-OLS, FM-OLS, D-OLS, CCR, Johansen's estimator and long-run covariances."""

from typing import Any

from ..model import from_name
from ._ccr import CanonicalRegression, ccr
from ._dols import DynamicOLS, dols
from ._error_correction import ErrorCorrection, error_correction
from ._estimator import (
    Estimate,
    Estimation,
    Estimator,
    FirstStage,
    Fit,
    covariance,
    describe,
    first_stage,
    in_raw_terms,
    sample_for,
    with_standard_errors,
)
from ._fmols import FullyModifiedOLS, fmols
from ._imols import (
    IMOLS,
    IntegratedModifiedOLS,
    fit_imols,
    imols,
    impose,
    restricted_imols,
    tail_sums,
)
from ._johansen import (
    VECM,
    Canonical,
    Johansen,
    JohansenEstimation,
    OnVECM,
    VECMSettings,
    canonical,
    check_vecm_inference,
    fit_johansen,
    fit_vecm,
    johansen,
    johansen_standard_errors,
    make_vecm,
    net_factor,
)
from ._long_run import (
    KERNELS,
    LongRun,
    LongRunSettings,
    check_kernel,
    condition_on_regressors,
    covariance_of,
    errors_long_run,
    for_degrees_of_freedom,
    long_run_covariance,
    regressor_shocks,
)
from ._ols import OLS, LeastSquaresInLevels, fit_ols, ols
from ._taols import TransformedOLS, taols
from ._var import (
    CRITERIA,
    MAX_ORDER,
    Length,
    VAROrder,
    check_order,
    choose_order,
    default_max_order,
    fixed_order,
    least_squares_var,
    order_bounds,
    penalty,
    rows_for_order,
    select_order,
    var_needs,
    var_resid,
    yule_walker,
)

# The wrapper, studies and the command take their names from here.
ESTIMATORS: dict[str, Estimator] = {
    "imols": IntegratedModifiedOLS(),
    "fmols": FullyModifiedOLS(),
    "dols": DynamicOLS(),
    "ccr": CanonicalRegression(),
    "taols": TransformedOLS(),
}
# The keywords that go with these names, and their defaults.
ESTIMATOR_KEYWORDS = {n: v for e in ESTIMATORS.values() for n, v in e.defaults().items()}


def as_estimator(estimator: str | Estimator, **keywords: Any) -> Estimator:
    return from_name("estimator", estimator, Estimator, ESTIMATORS, keywords)  # type: ignore[type-abstract]
