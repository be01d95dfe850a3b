"""OLS, IM-OLS, FM-OLS, D-OLS, CCR, Johansen's estimator and long-run covariances."""

from ._ccr import ccr
from ._dols import dols
from ._estimate import Estimate, Needs, first_row, first_stage
from ._fmols import fmols
from ._imols import IMOLS, fit_imols, imols, in_raw_terms, restricted_imols, tail_sums
from ._johansen import (
    VECM,
    Canonical,
    Johansen,
    canonical,
    fit_johansen,
    johansen,
    johansen_standard_errors,
    johansen_with_errors,
    make_vecm,
)
from ._list import ESTIMATORS, estimate, estimator_options, own_keywords
from ._long_run import (
    LongRun,
    condition_on_regressors,
    errors_long_run,
    for_degrees_of_freedom,
    long_run_covariance,
    regressor_shocks,
    screen_kernel,
)
from ._ols import OLS, fit_ols, ols
from ._order import (
    CRITERIA,
    MAX_ORDER,
    Length,
    check_order,
    choose_order,
    default_max_order,
    fixed_order,
    optional_count,
    order_bounds,
    penalty,
    rows_for_order,
    select_order,
)
from ._windows import KERNELS
