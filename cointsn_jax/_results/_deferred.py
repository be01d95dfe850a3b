"""Fields of a result that are computed when they are first read."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Later(NamedTuple):
    """Stands in for the value of a ``Deferrable`` field."""

    compute: Callable[[], Any]


class Deferrable:
    """The default of a dataclass's field that may be given a ``Later``."""

    def __init__(self, default: Any) -> None:
        self.default = default

    def __set_name__(self, kind: type, name: str) -> None:
        self.name = name

    def __set__(self, result: Any, value: Any) -> None:
        vars(result)[self.name] = value

    def __get__(self, result: Any, kind: type) -> Any:
        value = self.default if result is None else vars(result).get(self.name, self.default)
        if isinstance(value, Later):
            value = vars(result)[self.name] = value.compute()
        return value


def deferrable(default: Any) -> Any:
    return Deferrable(default)
