"""One replication of a study, and the trial of a user's code on a few before the study starts."""

import dataclasses
import functools
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._execution import Job, Stepper, as_key, float64, only_for, seed_words
from ..core.model import Model, Sample
from ..core.numerics import (
    any_key,
    default_device,
    dot,
    most_at_once,
    options_for,
    platform_of,
    warn,
)
from ._designs import call_with_design, design_key
from ._measures import is_no_pvalue
from ._methods import (
    TERMS,
    TESTS,
    Replication,
    as_point_estimator,
    as_test_method,
    objects_in,
    stoppable,
)
from ._process import is_built_in, unwrapped

MOST_AT_ONCE = 64

Process = Callable[..., tuple[Array, Array]]
Named = tuple[tuple[str, Any], ...]  # labels, with names, objects or functions


@dataclasses.dataclass(frozen=True)
class Experiment:
    """Everything that one compilation fixes."""

    process: Process
    static: tuple[tuple[str, Any], ...]
    tests: Named
    estimators: Named
    options: tuple[tuple[str, Any], ...]
    n_boot: int
    beta: tuple[float, ...]
    R: tuple[tuple[float, ...], ...] | None
    alternatives: tuple[float, ...]
    identity: object  # differs between calls that must not share a compilation
    direction: tuple[float, ...] = (1.0,)
    break_shares: tuple[float, ...] = ()
    stop_at: float | None = None  # the level at which a bootstrap that cannot reject stops
    keeps_statistics: bool = False

    def generate(self, key: Array, parameters: dict[str, Array]) -> tuple[Array, Array]:
        design = dict(self.static) | parameters
        y, x = map(jnp.asarray, call_with_design(self.process, "the process", key, design))
        return y.astype(float), x.astype(float).reshape(*x.shape[: y.ndim], -1)

    def hypothesis(self, n: int) -> tuple[Array, Array, Array]:
        """``R``, the true coefficients, and the direction of the alternatives."""
        R = np.eye(n) if self.R is None else np.array(self.R)
        if {len(self.beta), len(self.direction)} - {1, n} or R.shape[1] != n:
            raise ValueError(
                f"The process has {n} regressors or terms, beta has {len(self.beta)} values, "
                "direction "
                f"{len(self.direction)} and R {R.shape[1]} columns. Give each one for every "
                "regressor."
            )
        if np.linalg.matrix_rank(R) < len(R):
            raise ValueError("R does not have full row rank. Drop the redundant restrictions.")
        beta, direction = (np.broadcast_to(values, n) for values in (self.beta, self.direction))
        if any(self.alternatives) and (abs(R @ direction) <= 1e-12 * abs(R) @ abs(direction)).all():
            raise ValueError(
                "The alternatives leave the hypothesis true: the shift of the coefficients cancels "
                "in R. Pass a direction that does not, such as direction=R[0]."
            )
        return jnp.asarray(R), jnp.asarray(beta), jnp.asarray(direction)

    def keywords(self, T: int) -> dict[str, Any]:
        rows = tuple(round(share * T) for share in self.break_shares)
        return dict(self.options) | ({"break_at": rows} if rows else {})

    def model(self, T: int) -> Model:
        return Model(**{n: v for n, v in self.keywords(T).items() if n in ("trend", *TERMS)})

    def replicate(self, key: Array, parameters: dict[str, Array]) -> Array:
        data_key, test_key = jax.random.split(key)
        y, x = self.generate(data_key, parameters)
        T, m = x.shape[-2:]  # a panel has its units on a first axis
        options = self.keywords(T)
        model = self.model(T)
        one_unit = jax.ShapeDtypeStruct((T,), y.dtype), jax.ShapeDtypeStruct((T, m), y.dtype)
        n_params = jax.eval_shape(lambda y, x: model.sample(y, x).regressors, *one_unit).shape[1]
        n_slopes = len(model.list_terms(m))
        R, beta, direction = self.hypothesis(
            n_params if model.coefficients == "params" else n_slopes
        )
        names = [method for _, method in self.tests if isinstance(method, str)]
        calls = stoppable([method for _, method in self.tests])
        stopping = dict.fromkeys(calls, self.stop_at) if self.stop_at else {}

        def replication(shift: Array | float) -> Replication:
            # Testing beta - shift leaves y alone. So under the vmap below, whatever does not depend
            # on r, such as a sieve bootstrap, runs once.
            return Replication(
                test_key,
                (y, x, R, dot(R, beta - shift * direction)),
                options,
                self.n_boot,
                stopping,
            )

        def test(one: Replication) -> tuple[Array, Array]:
            pvalues = [
                built_in(one)
                if (built_in := as_test_method(method))
                else method(test_key, *one.data)
                for _, method in self.tests
            ]
            explosive = (
                one.result(TESTS["lr_boot"]).explosive if "lr_boot" in names else jnp.bool(False)
            )
            return explosive, jnp.array(checked(self.tests, pvalues, (), "p-value"), float)

        null = replication(0.0)
        if self.alternatives:
            shifts = jnp.array([0.0, *self.alternatives])
            explosive, pvalues = jax.vmap(lambda shift: test(replication(shift)))(shifts)
        else:
            explosive, pvalues = (values[None] for values in test(null))
        estimates = [
            built_in(null) if (built_in := as_point_estimator(method)) else method(y, x)
            for _, method in self.estimators
        ]
        errors = [
            b - beta[-n_slopes:]
            for b in checked(self.estimators, estimates, (n_slopes,), "estimate")
        ]
        row = [explosive[:1].astype(float), pvalues.T.ravel(), *errors]
        if self.keeps_statistics:  # a user's function gives only its p-value
            methods = (as_test_method(method) for _, method in self.tests)
            statistics = [m.read_statistic(null.result(m)) if m else jnp.nan for m in methods]
            row.append(jnp.array(statistics, float))
        return jnp.concatenate(row)

    def __call__(self, arguments: tuple[Array, Array, dict[str, Array]], numbers: Array) -> Array:
        seed, digest, parameters = arguments
        key = design_key(seed, digest)

        def row(number: Array) -> Array:
            return self.replicate(jax.random.fold_in(key, number), parameters)

        return row(numbers[0])[None] if len(numbers) == 1 else jax.vmap(row)(numbers)


@functools.lru_cache(maxsize=256)
def replications_at_once(experiment: Experiment, parameters: tuple[str, ...], device: Any) -> int:
    """On an accelerator, as many as make their draws in one go."""
    if platform_of(device) == "cpu":
        return 1
    with float64(), only_for(device):
        values = dict.fromkeys(parameters, jax.ShapeDtypeStruct((), np.float64))
        return min(MOST_AT_ONCE, most_at_once(experiment.replicate, any_key(), values))


def checked(methods: Named, values: list[Any], shape: tuple[int, ...], what: str) -> list[Array]:
    for (name, _), value in zip(methods, values, strict=True):
        is_array = isinstance(value, jax.Array | np.ndarray | float)
        if not is_array or np.shape(value) != shape or jnp.result_type(value).kind != "f":
            raise ValueError(
                f"{name!r} returned {jax.tree.map(jax.typeof, value)}. "
                f"Return the {what}: floating point, with shape {shape}."
            )
    return values


def describe(method: Any) -> str:
    if objects_in(method):
        return repr(method)
    method = method.func if isinstance(method, functools.partial) else method
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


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

    name = describe(experiment.process)
    drawn = samples()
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
    model = experiment.model(samples.shape[1])
    beta = np.array(experiment.beta)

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
