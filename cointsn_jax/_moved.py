"""Pickles name the module that defined each class, so modules that are gone must still be found."""

import importlib
import sys
from types import ModuleType
from typing import Any

# For each package, its former modules, and the modules that now have their classes.
MOVED = {
    "cointsn_jax.core": {
        "_bootstrap _lr_bootstrap _sieve _decision _resampling _wald_bootstrap": "core",
        "_imols _ols _johansen _long_run _lr_test _wald_test _pretests _status _sample": "core",
        "_limit _local_power _platform _normalizers _order _wald": "core",
        "_limit_table": "core.limits._table",
        "bootstrap._world bootstrap._likelihood_ratio bootstrap._null bootstrap._tests": "core",
        "bootstrap._resampling bootstrap._method_checks": "core",
        "estimators._estimate model._sample": "core",
        "estimators._order": "core.estimators._var",
        "statistics._lr_test statistics._wald_test statistics._sn_statistic": "core",
        "pretests pretests._integration pretests._no_cointegration pretests._pairs": "core",
        "specification specification._adjustment specification._dates specification._rank": "core",
        "specification._stability specification._no_cointegration": "core",
    },
    "cointsn_jax._results": {
        "_null": "core.model._laws core.bootstrap._decision core.limits._table",
        "_regimes": "_results._inversion",
        "_rolling": "_results._batch",
        "_specification": "_results._single _results._rank",
    },
    "cointsn_jax._api": {
        "_results": "_results._single",
        "_summary": "_results._summary",
        "_null": "_results._null",
        "_data": "_input._data",
        "_running": "_api._pipeline",
        "_bootstrap": "_api._stored",
    },
}


class FormerModule(ModuleType):
    homes: list[str]

    def __getattr__(self, name: str) -> Any:
        for home in () if name.startswith("__") else self.homes:
            module = importlib.import_module(f"cointsn_jax.{home}")
            if hasattr(module, name):
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def keep_old_homes(package: str) -> None:
    for names, homes in MOVED[package].items():
        for name in names.split():
            former = sys.modules[f"{package}.{name}"] = FormerModule(f"{package}.{name}")
            former.homes = homes.split()
