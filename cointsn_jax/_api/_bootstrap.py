"""The bootstrap of a Wald form on one data set, with what its intervals need."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._input import Data, Floats, Hypothesis
from .._results import Fields, Inversion, bootstrap_decision, curves_of, regimes_of
from ..core.bootstrap import WALD_STAGES, Procedure, check_n_boot
from ..core.estimators import IMOLS
from ..core.model import Problem
from ..core.numerics import as_length, diagonal
from ..core.pretests import Diagnosis, diagnose
from ..core.statistics import Observed
from ._running import Inference, decide_one, draw_one, problem_of, require_draws, succeeded


class Report(NamedTuple):
    """What intervals and notes need of a data set."""

    params: Array
    variances: Array  # theirs, times the normalizer
    diagnosis: Diagnosis


def report_on(problem: Problem, observed: Observed) -> Report:
    fit, nobs = observed.fit, as_length(problem.nobs, len(observed.fit.resid))
    variances = observed.scale * diagonal(fit.V)[: len(fit.params)]
    return Report(fit.params, variances, diagnose(jnp.asarray(problem.x), fit.resid, nobs))


def prepare(problem: Problem, procedure: Procedure) -> tuple[tuple[Observed, Report], Any]:
    observed, setup = WALD_STAGES.prepare(problem, procedure)
    report, fit = report_on(problem, observed), observed.fit
    if isinstance(fit, IMOLS):
        unused: Any = None  # each result costs a kernel and a copy
        fit = fit._replace(partial_resid=unused, gram_inverse=unused, basis=unused)
    return (observed._replace(fit=fit), report), setup


def decide(found: tuple[Observed, Report], draws: Any, alpha: Any) -> Any:
    return WALD_STAGES.decide(found[0], draws, alpha)


STAGES = WALD_STAGES._replace(prepare=prepare, decide=decide)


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


def bootstrap(
    data: Data, hypothesis: Hypothesis, procedure: Procedure, how: Inference
) -> tuple[Any, Report, Fields]:
    """The test, its report, and the fields that it gives a result."""
    require_draws(data, how)
    problem, model = problem_of(data, hypothesis, procedure.model, procedure.allows_padding)
    procedure = procedure._replace(model=model)
    found, draws = draw_one(STAGES, problem, procedure, how)
    test, report = succeeded(decide_one(STAGES, found, draws, how.alpha)), found[1]
    cov = test.scale * test.fit.V_beta
    fields = bootstrap_decision(test, how.alpha) | {
        "_curves": curves_of(model, len(data.x_names), test.beta, cov, draws.curves),
        "_spread": np.sqrt(report.variances[-len(hypothesis.names) :]),
    }
    retest = Retest(problem, procedure, how)
    fields["_regimes"] = regimes_of(model, data, test.beta, cov, retest, len(hypothesis.names))
    if procedure.depends_on_null:
        fields["_inversion"] = inversion_of(retest, report.params, report.variances)
    return test, report, fields
