"""The statistics of many data sets: by their kernel, and singly where that is unsure."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._execution import fit_all
from ..core.kernels import fit_many
from ..core.model import Options, Problem
from ..core.pretests import diagnose
from ._plan import Report, observe

Found = tuple[Array, Array, Report]  # statistics, statuses and reports


def singly(problems: Problem, options: Options) -> Found:
    observed, report = jax.vmap(observe, -1)(problems, options)
    return observed.statistic, observed.status, report


def together(problems: Problem, options: Options) -> Found:
    """The status is 1 where the kernel is unsure."""
    y, x, R, r, nobs = jax.tree.leaves(problems)
    fits = fit_many(y, x, R[..., 0], r[..., 0], nobs, options)
    report = Report(fits.params, fits.variances, diagnose(x, fits.resid, nobs))
    return fits.statistic, (~fits.is_sure).astype(jnp.int32), jax.tree.map(jnp.transpose, report)


def observe_all(items: tuple[Problem, Options]) -> Any:
    if items[1].normalizer.endswith("orthogonal"):
        return fit_all(singly, items)
    found = fit_all(together, items)
    if len(unsure := np.flatnonzero(found[1])):
        again = fit_all(singly, jax.tree.map(lambda leaf: leaf[unsure], items))
        for whole, part in zip(*map(jax.tree.leaves, (found, again)), strict=True):
            whole[unsure] = part
    return found
