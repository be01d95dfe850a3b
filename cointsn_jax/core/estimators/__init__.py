"""OLS, IM-OLS, FM-OLS, D-OLS, CCR, Johansen's estimator and long-run covariances."""

from ._ccr import CanonicalRegression, ccr
from ._dols import DynamicOLS, dols
from ._estimate import Estimate, estimate, first_stage, with_standard_errors
from ._estimator import Estimator, Fit, Needs, in_raw_terms, sample_for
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
    VECMSettings,
    canonical,
    fit_johansen,
    johansen,
    johansen_standard_errors,
    johansen_with_errors,
    make_vecm,
)
from ._long_run import (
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
from ._names import ESTIMATOR_KEYWORDS, ESTIMATORS, as_estimator
from ._ols import OLS, fit_ols, ols, ols_of
from ._order import (
    CRITERIA,
    MAX_ORDER,
    Length,
    VAROrder,
    check_order,
    choose_order,
    default_max_order,
    fixed_order,
    order_bounds,
    penalty,
    rows_for_order,
    select_order,
)
from ._taols import TransformedOLS, taols
from ._windows import KERNELS
