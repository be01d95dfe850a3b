"""The names of the built-in estimators. The wrapper, studies and the command read this list."""

from typing import Any

from ..model import from_name
from ._ccr import CanonicalRegression
from ._dols import DynamicOLS
from ._estimator import Estimator
from ._fmols import FullyModifiedOLS
from ._imols import IntegratedModifiedOLS
from ._taols import TransformedOLS

ESTIMATORS: dict[str, Estimator] = {
    "imols": IntegratedModifiedOLS(),
    "fmols": FullyModifiedOLS(),
    "dols": DynamicOLS(),
    "ccr": CanonicalRegression(),
    "taols": TransformedOLS(),
}
# The keywords that go with these names, and their defaults.
ESTIMATOR_KEYWORDS = {n: v for e in ESTIMATORS.values() for n, v in e.defaults().items()}


def as_estimator(estimator: str | Estimator, **keywords: Any) -> Estimator:
    return from_name("estimator", estimator, Estimator, ESTIMATORS, keywords)  # type: ignore[type-abstract]
