"""Inference in cointegrating regressions: self-normalized, bootstrap-assisted, in JAX.

The names here test one data set and return NumPy values. ``cointsn_jax.core`` has the pure JAX
functions behind them, and ``cointsn_jax.study`` runs Monte Carlo studies.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._system import without_collecting
from ._version import __version__ as __version__

if TYPE_CHECKING:
    from . import core, study
    from ._api import (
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
        ccr,
        cointegration_test,
        critical_value,
        critical_value_table,
        cross_dependence_test,
        dols,
        enable_cache,
        estimators,
        fmols,
        imols,
        johansen,
        local_power,
        long_run_covariance,
        lr_test,
        nonlinear_test,
        ols,
        panel_cointegration_test,
        panel_estimate,
        panel_pretests,
        panel_test,
        panel_unit_root_test,
        pvalue,
        rank_test,
        rolling,
        run_batch,
        run_test,
        screen,
        shin_test,
        sn_test,
        sn_test_batch,
        stability_test,
        table,
        taols,
        unit_root_table,
        unit_root_test,
        variance_ratio_test,
        wald_test,
    )
    from ._input.files import list_series, read
    from ._results._screen import ScreenResult
    from .data import load_fisher

__all__ = [
    "BatchResult",
    "BreakResult",
    "ErrorCorrectionResult",
    "EstimateResult",
    "PanelEstimateResult",
    "PanelPretestResult",
    "PanelPretests",
    "PanelResult",
    "RankResult",
    "ResultTable",
    "RollingResult",
    "ScreenResult",
    "TestResult",
    "TurningPoint",
    "UnitRootTable",
    "ccr",
    "cointegration_test",
    "core",
    "critical_value",
    "critical_value_table",
    "cross_dependence_test",
    "dols",
    "enable_cache",
    "estimators",
    "fmols",
    "imols",
    "johansen",
    "list_series",
    "load_fisher",
    "local_power",
    "long_run_covariance",
    "lr_test",
    "nonlinear_test",
    "ols",
    "panel_cointegration_test",
    "panel_estimate",
    "panel_pretests",
    "panel_test",
    "panel_unit_root_test",
    "pvalue",
    "rank_test",
    "read",
    "rolling",
    "run_batch",
    "run_test",
    "screen",
    "shin_test",
    "sn_test",
    "sn_test_batch",
    "stability_test",
    "study",
    "table",
    "taols",
    "unit_root_table",
    "unit_root_test",
    "variance_ratio_test",
    "wald_test",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # JAX takes a second or more to import, which `cointsn --help` should not wait for.
        if name in ("core", "study"):
            return importlib.import_module(f".{name}", __name__)
        if name in __all__:
            homes = {
                "load_fisher": ".data",
                "ScreenResult": "._results._screen",
                "read": "._input.files",
                "list_series": "._input.files",
            }
            home = homes.get(name, "._api")
            with without_collecting():
                globals()[name] = getattr(importlib.import_module(home, __name__), name)
            return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
