"""Pure JAX functions, written for one data set and batched by ``vmap``.

They take arrays and return arrays or named tuples, compute in their input's floating-point type,
and change no JAX setting. They never raise on a value: degenerate data give NaN and a
:class:`Status`. Keywords that set a shape are static. ``nobs`` marks the rows after it as padding,
so series of different lengths can share one compilation.
"""

from .bootstrap._decision import bootstrap_critical_value, bootstrap_pvalue
from .bootstrap._likelihood_ratio import lr_bootstrap_test
from .bootstrap._self_normalized import bootstrap_test
from .bootstrap._sieve import Sieve, fit_sieve, yule_walker
from .bootstrap._wald import wald_bootstrap_test
from .estimators._ccr import ccr
from .estimators._dols import dols
from .estimators._fmols import fmols
from .estimators._imols import imols, restricted_imols
from .estimators._johansen import johansen
from .estimators._long_run import long_run_covariance
from .estimators._ols import ols
from .estimators._order import select_order
from .kernels._paths import sample_sieve, sieve_bootstrap
from .limits._local_power import local_power
from .limits._sampler import limit_draws, limit_sample
from .limits._table import limit_critical_value, limit_pvalue
from .model._sample import regression_errors
from .numerics._platform import compiler_options
from .numerics._status import Status
from .pretests._integration import shin_test, variance_ratio_test
from .statistics._lr_test import lr_test
from .statistics._normalizers import self_normalizer, sn_statistic
from .statistics._wald import wald_form
from .statistics._wald_test import wald_test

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
