"""Trying a user's process and tests on a few replications, before a study starts."""

from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._execution import Job, Stepper, as_key, seed_words
from ..core.model import Model, Sample
from ..core.numerics import default_device, dot, options_for, warn
from ._experiment import Experiment, describe
from ._measures import is_no_pvalue
from ._process import is_built_in, unwrapped

N_KEYS = 32
INTERCEPT_T_RATIO = 6  # a process without an intercept exceeds it once in a million


class Trial:
    def __init__(self, assumes_no_intercept: bool) -> None:
        self.assumes_no_intercept = assumes_no_intercept
        self.processes: set[Experiment] = set()  # those that passed

    def __call__(self, job: Job, stepper: Stepper) -> None:
        experiment = cast(Experiment, job.function)
        if not is_built_in(unwrapped(experiment.process)) and experiment not in self.processes:
            samples = try_process(experiment, job.arguments[-1])
            if self.assumes_no_intercept:
                # Of a panel, the first unit serves.
                look_for_intercept(experiment, samples[:, 0] if samples.ndim == 4 else samples)
            self.processes.add(experiment)
        if any(callable(method) for _, method in experiment.tests):
            width = 1 + len(experiment.alternatives)
            rows = stepper.one(job, 0)[: job.n_items, 1:]
            for number, (name, _) in enumerate(experiment.tests):
                pvalues = rows[:, number * width : (number + 1) * width]
                for value in pvalues[is_no_pvalue(pvalues)]:
                    raise ValueError(
                        f"The test {name!r} returned {value:.6g}, and values that are not "
                        "between 0 "
                        "and 1 are not p-values. Return p-values, and NaN for a failure."
                    )


def try_process(experiment: Experiment, parameters: dict[str, Any]) -> Any:
    """Returns its samples of ``[y, x]``."""

    def samples() -> Any:
        def draw(number: Array) -> Array:
            key = jax.random.fold_in(as_key(seed_words(0)), number)
            y, x = experiment.generate(key, parameters)
            return jnp.concatenate([y[..., None], x], axis=-1)

        quickly = options_for(default_device(), 0)
        return np.asarray(
            jax.jit(partial(lax.map, draw), compiler_options=quickly)(np.arange(N_KEYS))
        )

    name, drawn = describe(experiment.process), samples()
    if np.isfinite(drawn).any() and np.array_equal(drawn[1:], drawn[:-1], equal_nan=True):
        raise ValueError(
            f"The process {name!r} ignores its key, so every replication would be the same. Draw "
            "from the key with jax.random: np.random runs only once, when the process is traced."
        )
    if not np.array_equal(drawn, samples(), equal_nan=True):
        warn(
            f"The process {name!r} gives other data for the same key, so part of it is drawn once "
            "for all replications. Draw everything from the key with jax.random."
        )
    return drawn


def look_for_intercept(experiment: Experiment, samples: Any) -> None:
    """The errors ``y - x beta`` must have a mean of zero, over the samples."""
    model, beta = experiment.model(samples.shape[1]), np.array(experiment.beta)

    def mean_error(sample: Array) -> Array:
        regressors = raw_sample(model, sample).regressors
        return (sample[:, 0] - dot(regressors[:, -len(known) :], jax.numpy.asarray(known))).mean()

    known = np.broadcast_to(beta, max(len(beta), len(model.list_terms(samples.shape[2] - 1))))
    means = np.asarray(jax.jit(jax.vmap(mean_error))(samples))
    if abs(means.mean()) * np.sqrt(len(means)) > INTERCEPT_T_RATIO * means.std(ddof=1):
        warn(
            f"The process {describe(experiment.process)!r} has an intercept of about "
            f"{means.mean():.2g}, but the study fits none by default, so its sizes would be "
            "wrong. Pass trend='c', or pass trend='n' if that is what you want."
        )


def raw_sample(model: Model, series: Array) -> Sample:
    sample = model.sample(series[:, 0], series[:, 1:])
    return sample if sample.terms is None else sample.replace(terms=sample.terms.raw())
