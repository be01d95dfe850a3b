"""The statistics of many data sets: by their kernel, and singly where that is unsure."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._execution import fit_all
from ..core.estimators import IntegratedModifiedOLS
from ..core.kernels import fit_many
from ..core.model import Model, Problem
from ..core.pretests import diagnose
from ..core.statistics import Normalizer, Observed, observe_problem
from ._bootstrap import Report, report_on

Found = tuple[Array, Array, Report]  # statistics, statuses and reports
Method = tuple[Model, Normalizer]


def observe(problem: Problem, method: Method) -> tuple[Observed, Report]:
    observed = observe_problem(problem, method[0], IntegratedModifiedOLS(), method[1])
    return observed, report_on(problem, observed)


def singly(problems: Problem, method: Method) -> Found:
    observed, report = jax.vmap(observe, -1)(problems, method)
    return observed.statistic, observed.status, report


def together(problems: Problem, method: Method) -> Found:
    """The status is 1 where the kernel is unsure."""
    y, x, R, r, nobs = jax.tree.leaves(problems)
    fits = fit_many(y, x, R[..., 0], r[..., 0], nobs, *method)
    report = Report(fits.params, fits.variances, diagnose(x, fits.resid, nobs))
    return fits.statistic, (~fits.is_sure).astype(jnp.int32), jax.tree.map(jnp.transpose, report)


def observe_all(items: tuple[Problem, Method]) -> Any:
    if items[1][1].orthogonal:
        return fit_all(singly, items)
    found = fit_all(together, items)
    if len(unsure := np.flatnonzero(found[1])):
        again = fit_all(singly, jax.tree.map(lambda leaf: leaf[unsure], items))
        for whole, part in zip(*map(jax.tree.leaves, (found, again)), strict=True):
            whole[unsure] = part
    return found
