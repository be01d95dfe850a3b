"""Monte Carlo studies: designs, tests and estimators in, a tidy table out."""

import dataclasses
import functools
import hashlib
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from numpy.typing import ArrayLike

from .._execution import Job, PathLike, as_key, load_checkpoint, refusal, run_jobs, seed_words
from ..core.bootstrap import check_n_boot
from ..core.model import Options
from ..core.numerics import check_alpha, check_choice, check_integer, dot, platform_of
from ._measures import COLUMNS, summarize
from ._methods import POINT_ESTIMATORS, TESTS, Replication
from ._process import paper_process

Process = Callable[..., tuple[Array, Array]]
Methods = str | Iterable[str] | Mapping[str, str | Callable[..., Array]]
Named = tuple[tuple[str, str | Callable[..., Array]], ...]

# A CPU vectorizes over one replication's draws, which fill its cache. A GPU needs far more work.
CPU_CHUNK, ACCELERATOR_CHUNK = 1, 64
REPLICATIONS_PER_STEP = 25
STORED_OPTIONS = (
    "trend",
    "origin",
    "normalizer",
    "order",
    "max_order",
    "bandwidth",
    "center",
    "first_difference",
    "criterion",
    "max_lead_lag",
)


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

    def hypothesis(self, m: int) -> tuple[Array, Array]:
        R = np.eye(m) if self.R is None else np.array(self.R)
        if len(self.beta) not in (1, m) or R.shape[1] != m:
            raise ValueError(
                f"The process has {m} regressors, beta has {len(self.beta)} values and R has "
                f"{R.shape[1]} columns. Give each one for every regressor."
            )
        if np.linalg.matrix_rank(R) < len(R):
            raise ValueError("R does not have full row rank. Drop the redundant restrictions.")
        return jnp.asarray(R), jnp.broadcast_to(jnp.asarray(self.beta), (m,))

    def replicate(self, key: Array, parameters: dict[str, Array]) -> Array:
        data_key, test_key = jax.random.split(key)
        y, x = self.process(data_key, **dict(self.static), **parameters)
        y, x = y.astype(float), x.astype(float).reshape(len(x), -1)
        R, beta = self.hypothesis(x.shape[1])
        names = [method for _, method in self.tests if isinstance(method, str)]

        def replication(shift: Array | float) -> Replication:
            # Testing beta - shift equals raising the true beta, and leaves y alone. So under the
            # vmap below, whatever does not depend on r, such as a sieve bootstrap, runs once.
            return Replication(
                test_key, (y, x, R, dot(R, beta - shift)), Options(self.options), self.n_boot
            )

        def test(one: Replication) -> tuple[Array, Array]:
            pvalues = [
                TESTS[method](one) if isinstance(method, str) else method(test_key, *one.data)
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
            POINT_ESTIMATORS[method](null) if isinstance(method, str) else method(y, x)
            for _, method in self.estimators
        ]
        errors = [b - beta for b in checked(self.estimators, estimates, beta.shape, "estimate")]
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


def name_methods(kind: str, methods: Methods, built_in: Mapping[str, Any]) -> Named:
    if isinstance(methods, str):
        methods = [methods]
    named = methods if isinstance(methods, Mapping) else {name: name for name in methods}
    for name, method in named.items():
        if not isinstance(name, str):
            raise ValueError(
                f"A {kind} of your own needs a name. Pass {kind}s={{'name': function}}."
            )
        if not callable(method):
            check_choice(kind, method, built_in)
    return tuple(named.items())


def plain_design(design: Mapping[str, Any]) -> dict[str, Any]:
    """The design in JSON's types."""

    def plain(name: str, value: Any) -> Any:
        value = value.item() if getattr(value, "shape", None) == () else value
        if name in COLUMNS:
            raise ValueError(
                f"A design setting is called {name!r}, like a result column. Rename it."
            )
        if isinstance(value, str | Integral) or (isinstance(value, Real) and math.isfinite(value)):
            return value
        raise ValueError(f"The design has {name}={value!r}. Pass a finite number or a string.")

    return {name: plain(name, value) for name, value in design.items()}


def design_digest(design: dict[str, Any]) -> Any:
    """64 bits that depend on the design's values, not on its place in the list."""
    values = {name: v if isinstance(v, str) else float(v) + 0.0 for name, v in design.items()}
    digest = hashlib.sha256(json.dumps(values, sort_keys=True).encode()).digest()
    return np.frombuffer(digest[:8], "<u4").astype(np.uint32)


def describe(method: Any) -> str:
    method = method.func if isinstance(method, functools.partial) else method
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def finite_numbers(name: str, values: ArrayLike, ndim: int) -> Any:
    array = np.array(values, float, ndmin=ndim)
    if array.ndim != ndim or not np.isfinite(array).all():
        raise ValueError(
            f"{name}={values!r} is not {('a list', 'a matrix')[ndim - 1]} of finite numbers."
        )
    return array.tolist()


def run(
    designs: Mapping[str, Any] | Iterable[Mapping[str, Any]],
    *,
    process: Process = paper_process,
    tests: Methods = ("sn", "sn_boot"),
    estimators: Methods = (),
    beta: ArrayLike = 1.0,
    R: ArrayLike | None = None,
    alternatives: ArrayLike = (),
    n_replications: int = 1000,
    alpha: float = 0.05,
    seed: int = 0,
    checkpoint: PathLike | None = None,
    chunk_size: int | None = None,
    devices: Sequence[Any] | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Measure the size and power of tests, and the bias and RMSE of estimators, in float64.

    A replication's key comes from the seed, its design's values and its index. Results therefore
    do not depend on the other designs, the chunk size, or the number of devices or processes.

    Args:
        designs: Dictionaries of keywords for ``process``; see :func:`grid`. Floats are traced.
            Integers and strings are static, and each combination of them compiles once.
        process: A pure function ``(key, **design) -> (y, x)``.
        tests: Built-in names, or a dictionary from labels to built-in names and to pure functions
            ``(key, y, x, R, r) -> p-value``. NaN marks a failure.
        estimators: Likewise, with functions ``(y, x) -> beta``.
        beta: The process's true coefficients, or one value for all.
        R: The restrictions that are tested; by default, every coefficient.
        alternatives: Amounts by which every true coefficient exceeds its hypothesized value.
        n_replications: For each design.
        alpha: The nominal level.
        seed: Of the whole study.
        checkpoint: A file to save progress in, and to resume from.
        chunk_size: Replications vectorized at once on each device.
        devices: By default all of ``jax.devices()``, in every process.
        progress: Whether to show a progress bar.
        **options: For the built-in methods: ``trend`` (``"n"`` here, as in the paper's design),
            ``origin``, ``normalizer``, ``n_boot``, ``order``, ``max_order``, ``bandwidth``,
            ``center``, ``first_difference``, ``criterion`` and ``max_lead_lag``.

    Returns:
        One row for each design, method and measure, with its Monte Carlo standard error ``se``.
        ``n_failed`` counts the replications that gave NaN and were left out.
    """
    known = {name for method in (TESTS | POINT_ESTIMATORS).values() for name in method.options}
    for name in options:
        check_choice("keyword", name, sorted({*known, "n_boot"}))
    n_boot, alpha = options.pop("n_boot", 1499), check_alpha(alpha)
    chosen = Options.of({"trend": "n"} | options).pick(*STORED_OPTIONS, *options)
    named = (
        name_methods("test", tests, TESTS),
        name_methods("estimator", estimators, POINT_ESTIMATORS),
    )
    if any(TESTS[method].is_bootstrap for _, method in named[0] if isinstance(method, str)):
        check_n_boot(n_boot, alpha)
    check_integer("n_replications", n_replications, 1, 10**8)
    if chunk_size is None:
        chunk_size = (
            CPU_CHUNK if platform_of((devices or jax.devices())[0]) == "cpu" else ACCELERATOR_CHUNK
        )
    check_integer("chunk_size", chunk_size, 1)
    listed = [plain_design(d) for d in ([designs] if isinstance(designs, Mapping) else designs)]
    if not listed or not any(named):
        raise ValueError("There is nothing to run. Pass a design, and a test or an estimator.")
    shared: dict[str, Any] = {
        "beta": tuple(finite_numbers("beta", beta, 1)),
        "R": None if R is None else tuple(map(tuple, finite_numbers("R", R, 2))),
        "alternatives": tuple(finite_numbers("alternatives", alternatives, 1)),
    }
    # A setting that is a float anywhere is one everywhere, so rho=0 compiles with rho=0.3.
    traced = {name for design in listed for name in design if isinstance(design[name], float)}

    # A user's function may read a global that has changed since the last call.
    built_in = process is paper_process and not any(callable(m) for _, m in named[0] + named[1])
    identity = None if built_in else object()

    def job(design: dict[str, Any]) -> Job:
        floats = {
            n: np.float64(v) for n, v in design.items() if n in traced and not isinstance(v, str)
        }
        static = tuple(item for item in design.items() if item[0] not in floats)
        return Job(
            Experiment(
                process, static, *named, tuple(chosen.items()), n_boot, **shared, identity=identity
            ),
            (seed_words(seed), design_digest(design), floats),
            n_replications,
            chunk_size,
            chunks_per_step=max(1, REPLICATIONS_PER_STEP // chunk_size),
            cost=50 + dict(static).get("T", 0),
        )

    jobs = [job(design) for design in listed]
    settings = {
        "kind": "study",
        "designs": listed,
        "process": describe(process),
        "tests": [name for name, _ in named[0]],
        "estimators": [name for name, _ in named[1]],
        "methods": [describe(method) for _, method in named[0] + named[1]],
        "n_replications": n_replications,
        "alpha": alpha,
        "seed": seed,
        **shared,
        "n_boot": n_boot,
        **chosen,
    }
    return summarize(
        run_jobs(jobs, settings, checkpoint=checkpoint, devices=devices, progress=progress)
    )


def read_checkpoint(path: PathLike) -> pd.DataFrame:
    """The table of :func:`run` for the replications that a checkpoint holds, finished or not."""
    state = load_checkpoint(Path(path))
    if state is None:
        raise FileNotFoundError(f"There is no checkpoint at {path}.")
    if state.settings.get("kind") != "study":
        raise refusal(Path(path), "is not that of a study")
    return summarize(state)
