"""The library's messages name options through a ``Spelling``. The command's names its flags."""

import shlex
from argparse import Namespace
from typing import Any

from .._wording import UNSET, Spelling

TEST_SETTINGS = ("correction", "lags", "method", "drift")
FUNCTIONS = {
    "list_series": "cointsn series",
    "variance_ratio_test": "--pretests",
    "cointegration_test": "--pretests",
}


class Flags(Spelling):
    def __init__(self, arguments: Namespace) -> None:
        self.names = set(vars(arguments))

    def keyword(self, name: str) -> str:
        if name in ("missing", "drop_missing"):
            return "--drop-missing"
        return f"--{name.replace('_', '-')}" if name in self.names else name

    def option(self, name: str, value: Any) -> str:
        flag = self.keyword(name)
        if flag == name and "set" in self.names and name in TEST_SETTINGS:
            return f"--set {name}={value}"
        if flag == name:  # the command has none for it
            return super().option(name, value)
        if value is UNSET or value is True or flag == "--drop-missing":
            return flag
        if isinstance(value, dict):
            return " ".join(f'{flag} "{key}={item}"' for key, item in value.items())
        values = value if isinstance(value, list | tuple) else [value]
        return " ".join([flag, *(shlex.quote(str(item)) for item in values)])

    def function(self, name: str) -> str:
        return FUNCTIONS.get(name, name)
