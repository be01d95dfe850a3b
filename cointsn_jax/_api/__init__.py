"""The NumPy-facing layer: check and label the input, call the core once, return a result."""

from .._docstrings import complete
from .._execution import enable_cache
from .._moved import keep_old_homes
from .._results import (
    BatchResult,
    BreakResult,
    ErrorCorrectionResult,
    EstimateResult,
    PanelEstimateResult,
    PanelResult,
    RankResult,
    ResultTable,
    RollingResult,
    TestResult,
    TurningPoint,
    table,
)
from ._batch import sn_test_batch
from ._classical import lr_test, wald_test
from ._cointegration import cointegration_test
from ._estimators import ccr, dols, estimators, fmols, imols, ols
from ._johansen import johansen
from ._limit import critical_value, critical_value_table, local_power, pvalue
from ._long_run import long_run_covariance
from ._panel import panel_test
from ._panel_estimate import panel_estimate
from ._pretests import shin_test, variance_ratio_test
from ._rank import rank_test
from ._rolling import rolling
from ._screen import screen
from ._sn_test import sn_test
from ._stability import stability_test
from ._taols import taols

keep_old_homes(__name__)
complete(
    {
        name: item
        for name, item in globals().items()
        if name[0] != "_" and name not in ("complete", "keep_old_homes")
    },
    sources=("sn_test", "fmols", "dols"),
)
