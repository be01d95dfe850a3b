"""The names of the built-in schemes. The wrapper, studies and the command read this list."""

from typing import Any

from ..model import from_name
from ._paper import SieveBootstrap
from ._refined import RefinedBootstrap
from ._restricted import RestrictedBootstrap
from ._robust import RobustBootstrap
from ._scheme import Scheme

SCHEMES: dict[str, Scheme] = {
    "bootstrap": SieveBootstrap(),
    "restricted": RestrictedBootstrap(),
    "refined": RefinedBootstrap(),
    "robust": RobustBootstrap(),
}


def as_scheme(inference: str | Scheme, order: Any = "aic", max_order: int | None = None) -> Scheme:
    keywords = {"order": order, "max_order": max_order}
    return from_name("inference", inference, Scheme, SCHEMES, keywords)  # type: ignore[type-abstract]
