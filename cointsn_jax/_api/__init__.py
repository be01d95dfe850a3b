"""The NumPy-facing layer: check and label the input, call the core once, return a result."""

from .._results._single import EstimateResult, TestResult
from ._batch import BatchResult, sn_test_batch
from ._classical import lr_test, shin_test, variance_ratio_test, wald_test
from ._estimators import ccr, dols, fmols, imols, johansen, long_run_covariance, ols
from ._limit import critical_value, critical_value_table, local_power, pvalue
from ._sn_test import sn_test

__all__ = [
    "BatchResult",
    "EstimateResult",
    "TestResult",
    "ccr",
    "critical_value",
    "critical_value_table",
    "dols",
    "fmols",
    "imols",
    "johansen",
    "local_power",
    "long_run_covariance",
    "lr_test",
    "ols",
    "pvalue",
    "shin_test",
    "sn_test",
    "sn_test_batch",
    "variance_ratio_test",
    "wald_test",
]
