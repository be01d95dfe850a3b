"""What results from version 0.3 hold in order to search for their intervals."""

from typing import Any

from ..core.bootstrap import Procedure, RestrictedBootstrap
from ..core.model import Problem
from ..core.statistics import LongRunVariance
from ..core.tests import SelfNormalizedTest, Test, WaldTest
from . import _pipeline
from ._pipeline import Inference


class Retest:
    """Opens as today's ``Retest``, which makes the same draws."""

    def __new__(cls, problem: Problem, procedure: Procedure, how: Inference) -> Any:
        model, estimator, normalizer, scheme = procedure
        if type(scheme) is RestrictedBootstrap:
            scheme = scheme.replace(center=False)
        if isinstance(normalizer, LongRunVariance):
            test: Test = WaldTest(estimator, normalizer, scheme)
        else:
            test = SelfNormalizedTest(estimator, normalizer, scheme)
        return _pipeline.Retest(problem._replace(model=model), test, how)
