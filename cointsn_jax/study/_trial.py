"""Trying a user's process and tests on a few replications, before a study starts."""

from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._execution import Job, Stepper, as_key, seed_words
from ..core.numerics import default_device, options_for, warn
from ._experiment import Experiment, describe
from ._measures import is_no_pvalue
from ._process import paper_process, realistic_process

N_KEYS = 4


class Trial:
    def __init__(self) -> None:
        self.processes: set[Experiment] = set()  # those that passed

    def __call__(self, job: Job, stepper: Stepper) -> None:
        experiment = cast(Experiment, job.function)
        is_ours = experiment.process in (paper_process, realistic_process)
        if not is_ours and experiment not in self.processes:
            try_process(experiment, job.arguments[-1])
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


def try_process(experiment: Experiment, parameters: dict[str, Any]) -> None:
    def samples() -> Any:
        def draw(number: Array) -> Array:
            key = jax.random.fold_in(as_key(seed_words(0)), number)
            return jnp.column_stack(experiment.generate(key, parameters))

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
