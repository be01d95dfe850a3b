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
    PanelPretestResult,
    PanelPretests,
    PanelResult,
    RankResult,
    ResultTable,
    RollingResult,
    TestResult,
    TurningPoint,
    UnitRootTable,
    table,
)
from ._batch import rolling, run_batch, sn_test_batch
from ._critical_values import critical_value, critical_value_table, local_power, pvalue
from ._estimators import (
    ccr,
    dols,
    estimators,
    fmols,
    imols,
    johansen,
    long_run_covariance,
    ols,
    taols,
)
from ._panel import panel_estimate, panel_test
from ._panel_pretests import (
    cross_dependence_test,
    panel_cointegration_test,
    panel_pretests,
    panel_unit_root_test,
)
from ._screen import screen
from ._tests import (
    cointegration_test,
    lr_test,
    nonlinear_test,
    rank_test,
    run_test,
    shin_test,
    sn_test,
    stability_test,
    variance_ratio_test,
    wald_test,
)
from ._unit_roots import unit_root_table, unit_root_test

keep_old_homes(__name__)
complete(
    {
        name: item
        for name, item in globals().items()
        if name[0] != "_" and name not in ("complete", "keep_old_homes")
    },
    sources=("sn_test", "fmols", "dols"),
)
