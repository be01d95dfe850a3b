"""Pickles name the module that defined each class, so modules that are gone must still be found."""

import sys
from types import ModuleType

# For each package, its former modules, and where their classes and functions are now.
MOVED = {
    "cointsn_jax.core": {
        "_bootstrap _lr_bootstrap _sieve _decision _resampling _wald_bootstrap": "core",
        "_imols _ols _johansen _long_run _lr_test _wald_test _pretests _status _sample": "core",
        "_limit _local_power _platform _normalizers _order _wald": "core",
        "bootstrap._world": "core",
        "_limit_table": "core.limits._table",
    },
    "cointsn_jax._api": {
        "_results": "_results._single",
        "_summary": "_results._summary",
        "_null": "_results._null",
        "_data": "_input._data",
    },
}


def keep_old_homes(package: str) -> None:
    for names, home in MOVED[package].items():
        module: ModuleType = sys.modules[f"cointsn_jax.{home}"]
        sys.modules.update({f"{package}.{name}": module for name in names.split()})
