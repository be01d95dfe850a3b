"""OLS, IM-OLS, FM-OLS, D-OLS, CCR, Johansen's estimator and long-run covariances."""

from ._ccr import ccr
from ._dols import dols
from ._estimate import Estimate, Needs, first_stage
from ._fmols import fmols
from ._imols import IMOLS, fit_imols, imols, in_raw_terms, restricted_imols, tail_sums
from ._johansen import VECM, Canonical, Johansen, canonical, fit_johansen, johansen, make_vecm
from ._list import ESTIMATORS, estimate, estimator_options, own_keywords
from ._long_run import LongRun, errors_long_run, long_run_covariance
from ._ols import OLS, fit_ols, ols
from ._order import (
    check_order,
    choose_order,
    default_max_order,
    fixed_order,
    order_bounds,
    rows_for_order,
    select_order,
)
from ._windows import KERNELS
