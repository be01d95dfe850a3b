"""The bootstrap of a Wald form on one data set, with what its intervals need."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._execution import start_draws
from .._input import Data, Floats, Hypothesis
from .._results import Fields, Inversion, bootstrap_decision, curves_of, regimes_of
from ..core.bootstrap import WALD_STAGES, Procedure, check_n_boot, without_data
from ..core.estimators import IMOLS
from ..core.model import Problem
from ..core.numerics import diagonal
from ..core.statistics import Observed
from ._running import Inference, decide_one, draw_one, problem_of, require_draws, succeeded


def prepare(problem: Problem, procedure: Procedure) -> tuple[Observed, Any]:
    observed, setup = WALD_STAGES.prepare(problem, procedure)
    if isinstance(fit := observed.fit, IMOLS):
        unused: Any = None  # each result costs a kernel and a copy
        fit = fit._replace(
            partial_resid=unused, gram_inverse=unused, basis=unused, nobs=unused, status=unused
        )
    return observed._replace(fit=fit), without_data(setup, procedure)


STAGES = WALD_STAGES._replace(prepare=prepare)


def variances_of(test: Any) -> Any:
    """Those of ``params``, times the normalizer."""
    return test.scale * diagonal(test.fit.V)[: len(test.fit.params)]


class Retest(NamedTuple):
    """The critical value of one restriction, on the same data and with the same seed."""

    problem: Problem
    procedure: Procedure
    how: Inference

    def __call__(self, weights: Floats, value: float, alpha: float, /) -> float:
        check_n_boot(self.how.n_boot, alpha)
        problem = self.problem._replace(R=weights[None], r=np.array([value], float))
        found, draws = draw_one(STAGES, problem, self.procedure, self.how)
        return float(decide_one(STAGES, found, draws, alpha).critical_value)


def inversion_of(retest: Retest, params: Any, variances: Any) -> Inversion:
    n = np.shape(retest.problem.R)[-1]
    return Inversion(retest, params[-n:], np.sqrt(variances[-n:]), {})


def start_bootstrap(
    data: Data, hypothesis: Hypothesis, procedure: Procedure, how: Inference
) -> Callable[[], tuple[Any, Fields]]:
    """What is returned waits for the test, and gives it with its fields of a result."""
    require_draws(data, how)
    problem, model = problem_of(data, hypothesis, procedure.model, procedure.allows_padding)
    retest, n_tested = Retest(problem, procedure._replace(model=model), how), len(hypothesis.names)
    drawn = start_draws(STAGES, problem, retest.procedure, how.n_boot, how.seed, how.progress)

    def finish() -> tuple[Any, Fields]:
        observed, draws = drawn()
        test = succeeded(decide_one(STAGES, observed, draws, how.alpha))
        cov, variances = test.scale * test.fit.V_beta, variances_of(test)
        fields = bootstrap_decision(test, how.alpha) | {
            "_curves": curves_of(model, len(data.x_names), test.beta, cov, draws.curves),
            "_regimes": regimes_of(model, data, test.beta, cov, retest, n_tested),
            "_spread": np.sqrt(variances[-n_tested:]),
        }
        if procedure.depends_on_null:
            fields["_inversion"] = inversion_of(retest, test.fit.params, variances)
        return test, fields

    return finish
