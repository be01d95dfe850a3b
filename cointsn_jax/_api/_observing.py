"""What the data sets of a batch show: their statistics, and a report on each."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._execution import start_fits
from .._input import Floats
from ..core.bootstrap import Procedure
from ..core.estimators import IntegratedModifiedOLS
from ..core.kernels import fit_many, with_residuals
from ..core.model import Model, Problem
from ..core.numerics import as_length, default_device, platform_of
from ..core.pretests import Diagnosis, diagnose, diagnose_many
from ..core.statistics import Normalizer, Observed, observe_problem
from ._bootstrap import STAGES, variances_of


class Report(NamedTuple):
    """What a batch's intervals and notes need of a data set."""

    params: Array
    variances: Array  # theirs, times the normalizer
    diagnosis: Diagnosis


Found = tuple[Array, Array, Report]  # statistics, statuses and reports
Method = tuple[Array, Array, Model, Normalizer]  # with R and r


def report_on(problem: Problem, observed: Observed) -> Report:
    fit, nobs = observed.fit, as_length(problem.nobs, len(observed.fit.resid))
    return Report(fit.params, variances_of(observed), diagnose(problem.x, fit.resid, nobs))


def prepare(problem: Problem, procedure: Procedure) -> tuple[tuple[Observed, Report], Any]:
    observed, setup = STAGES.prepare(problem, procedure)
    return (observed, report_on(problem, observed)), setup


def decide(found: tuple[Observed, Report], draws: Any, alpha: Any) -> Any:
    return STAGES.decide(found[0], draws, alpha)


REPORTING_STAGES = STAGES._replace(prepare=prepare, decide=decide)


def singly(tables: Array, nobs: Array, method: Method) -> Found:
    R, r, model, normalizer = method

    def observe(table: Array, nobs: Array) -> Found:
        problem = Problem(table[:, 0], table[:, 1:], R, r, nobs)
        observed = observe_problem(problem, model, IntegratedModifiedOLS(), normalizer)
        return observed.statistic, observed.status, report_on(problem, observed)

    return jax.vmap(observe, -1)(tables, nobs)


def together(tables: Array, nobs: Array, method: Method) -> Found:
    """The status is 1 where the kernel is unsure."""
    R, r, model, normalizer = method
    fits = fit_many(tables, R, r, nobs, model, normalizer)
    diagnosis = diagnose_many(with_residuals(tables, fits.params, nobs, model), nobs)
    report = jax.tree.map(jnp.transpose, Report(fits.params, fits.variances, diagnosis))
    return fits.statistic, (~fits.is_sure).astype(jnp.int32), report


def start_observing(tables: Floats, nobs: Any, method: Any) -> Callable[[], Any]:
    """By their kernel, and singly where that is unsure. What is returned waits for the ``Found``.

    ``tables`` is ``(data sets, rows, 1 + m)``.
    """
    if method[-1].orthogonal or platform_of(default_device()) != "cpu":
        return start_fits(singly, tables, nobs, method)
    by_kernel = start_fits(together, tables, nobs, method)

    def finish() -> Any:
        found = by_kernel()
        if len(unsure := np.flatnonzero(found[1])):
            again = start_fits(singly, tables[unsure], nobs[unsure], method)()
            for whole, part in zip(*map(jax.tree.leaves, (found, again)), strict=True):
                whole[unsure] = part
        return found

    return finish
