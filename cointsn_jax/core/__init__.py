"""Pure JAX functions, written for one data set and batched by ``vmap``.

They take arrays and return arrays or named tuples, compute in their input's floating-point type,
and change no JAX setting. They never raise on a value: degenerate data give NaN and a
:class:`Status`. Keywords that set a shape are static. ``nobs`` marks the rows after it as padding,
so series of different lengths can share one compilation.
"""

from .._moved import keep_old_homes
from .bootstrap import (
    BootstrapResult,
    LRBootstrapResult,
    Sieve,
    bootstrap_critical_value,
    bootstrap_pvalue,
    bootstrap_test,
    fit_sieve,
    lr_bootstrap_test,
    sample_sieve,
    sieve_bootstrap,
    wald_bootstrap_test,
    yule_walker,
)
from .estimators import (
    IMOLS,
    OLS,
    Estimate,
    Johansen,
    LongRun,
    ccr,
    dols,
    fmols,
    imols,
    johansen,
    johansen_standard_errors,
    long_run_covariance,
    ols,
    restricted_imols,
    select_order,
)
from .limits import (
    LimitSample,
    LocalPower,
    limit_critical_value,
    limit_draws,
    limit_pvalue,
    limit_sample,
    local_power,
)
from .model import regression_errors
from .numerics import Status, compiler_options
from .pretests import (
    CointegrationResult,
    ShinResult,
    VarianceRatioResult,
    cointegration_test,
    shin_test,
    variance_ratio_test,
)
from .statistics import (
    LRResult,
    WaldResult,
    lr_test,
    self_normalizer,
    sn_statistic,
    wald_form,
    wald_test,
)

keep_old_homes(__name__)

__all__ = [
    "IMOLS",
    "OLS",
    "BootstrapResult",
    "CointegrationResult",
    "Estimate",
    "Johansen",
    "LRBootstrapResult",
    "LRResult",
    "LimitSample",
    "LocalPower",
    "LongRun",
    "ShinResult",
    "Sieve",
    "Status",
    "VarianceRatioResult",
    "WaldResult",
    "bootstrap_critical_value",
    "bootstrap_pvalue",
    "bootstrap_test",
    "ccr",
    "cointegration_test",
    "compiler_options",
    "dols",
    "fit_sieve",
    "fmols",
    "imols",
    "johansen",
    "johansen_standard_errors",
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
