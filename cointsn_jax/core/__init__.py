"""Pure JAX functions, written for one data set and batched by ``vmap``.

They take arrays and return arrays or named tuples, compute in their input's floating-point type,
and change no JAX setting. They never raise on a value: degenerate data give NaN and a
:class:`Status`. Keywords that set a shape are static. ``nobs`` marks the rows after it as padding,
so series of different lengths can share one compilation.
"""

from ._bootstrap import bootstrap_test
from ._ccr import ccr
from ._decision import bootstrap_critical_value, bootstrap_pvalue
from ._dols import dols
from ._fmols import fmols
from ._imols import imols, restricted_imols
from ._johansen import johansen
from ._limit import limit_draws, limit_sample
from ._limit_table import limit_critical_value, limit_pvalue
from ._local_power import local_power
from ._long_run import long_run_covariance
from ._lr_bootstrap import lr_bootstrap_test
from ._lr_test import lr_test
from ._normalizers import self_normalizer, sn_statistic
from ._ols import ols
from ._order import select_order
from ._platform import compiler_options
from ._pretests import shin_test, variance_ratio_test
from ._resampling import sample_sieve, sieve_bootstrap
from ._sample import regression_errors
from ._sieve import Sieve, fit_sieve, yule_walker
from ._status import Status
from ._wald import wald_form
from ._wald_bootstrap import wald_bootstrap_test
from ._wald_test import wald_test

__all__ = [
    "Sieve",
    "Status",
    "bootstrap_critical_value",
    "bootstrap_pvalue",
    "bootstrap_test",
    "ccr",
    "compiler_options",
    "dols",
    "fit_sieve",
    "fmols",
    "imols",
    "johansen",
    "limit_critical_value",
    "limit_draws",
    "limit_pvalue",
    "limit_sample",
    "local_power",
    "long_run_covariance",
    "lr_bootstrap_test",
    "lr_test",
    "ols",
    "regression_errors",
    "restricted_imols",
    "sample_sieve",
    "select_order",
    "self_normalizer",
    "shin_test",
    "sieve_bootstrap",
    "sn_statistic",
    "variance_ratio_test",
    "wald_bootstrap_test",
    "wald_form",
    "wald_test",
    "yule_walker",
]
