"""One replication of a study: a data set, its p-values and its estimation errors."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._execution import as_key
from ..core.model import Model
from ..core.numerics import dot
from ._methods import TERMS, TESTS, Replication, as_point_estimator, as_test, objects_in, stoppable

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

    def generate(self, key: Array, parameters: dict[str, Array]) -> tuple[Array, Array]:
        design = dict(self.static) | parameters
        try:
            inspect.signature(self.process).bind(key, **design)
        except TypeError as error:
            raise TypeError(
                f"A design with {[*design]} does not fit the process: {error}."
            ) from None
        y, x = map(jnp.asarray, self.process(key, **design))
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
        options, model = self.keywords(T), self.model(T)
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
                own(one) if (own := as_test(method)) else method(test_key, *one.data)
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
            own(null) if (own := as_point_estimator(method)) else method(y, x)
            for _, method in self.estimators
        ]
        errors = [
            b - beta[-n_slopes:]
            for b in checked(self.estimators, estimates, (n_slopes,), "estimate")
        ]
        return jnp.concatenate([explosive[:1].astype(float), pvalues.T.ravel(), *errors])

    def __call__(self, arguments: tuple[Array, Array, dict[str, Array]], numbers: Array) -> Array:
        seed, digest, parameters = arguments
        key = jax.random.fold_in(jax.random.fold_in(as_key(seed), digest[0]), digest[1])

        def row(number: Array) -> Array:
            return self.replicate(jax.random.fold_in(key, number), parameters)

        return row(numbers[0])[None] if len(numbers) == 1 else jax.vmap(row)(numbers)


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
