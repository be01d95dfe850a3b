"""Simulating the law of any statistic."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from numbers import Real
from types import MappingProxyType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._execution import (
    Job,
    PathLike,
    Stepper,
    chosen_devices,
    float64,
    run_jobs,
    seed_words,
    tally,
)
from ..core.numerics import (
    KNOWN_PLATFORM,
    any_key,
    check_choice,
    check_count,
    check_flag,
    check_integer,
    count_operations,
    default_chunk,
    depends_on_first_input,
    platform_of,
    values_in,
    vmap_safely,
    warn,
)
from ._designs import (
    adopt,
    call_with_design,
    design_digest,
    design_key,
    listed_designs,
    split_design,
)
from ._experiment import describe
from ._simulation import SIMULATION_COLUMNS, Simulation

Draw = Callable[..., Any]
MOST_SIMULATED = 2**31
# On a CPU, the numbers that a chunk of draws holds, and the most draws in one.
VALUES_OF_A_CHUNK = 2**19
LARGEST_CHUNK = 4096
# A step has so many operations and draws at most, on each device, so that it is short.
OPERATIONS_OF_A_STEP = 2**31
DRAWS_OF_A_STEP = 2**17
ONE_STATISTIC = "statistic"  # the name of a number that is returned by itself


@dataclasses.dataclass(frozen=True)
class Sampler:
    """Everything that one compilation fixes."""

    draw: Draw
    static: tuple[tuple[str, Any], ...]
    dtype: str
    identity: object  # differs between calls, as the function may read a global that has changed

    def statistics(self, key: Array, traced: dict[str, Array]) -> dict[str, Array]:
        design = dict(self.static) | traced
        drawn = call_with_design(self.draw, "draw", key, design)
        named = drawn if isinstance(drawn, Mapping) else {ONE_STATISTIC: drawn}
        for name, value in named.items():
            is_number = isinstance(value, jax.Array | np.ndarray | np.generic | Real)
            if not is_number or np.shape(value) != () or np.iscomplexobj(value):
                what = f"an array of shape {np.shape(value)}" if is_number else type(value).__name__
                raise ValueError(
                    f"draw returned {what} as {name!r}, for the design {dict(self.static)}. Return "
                    "one real number, or a dictionary of them by name."
                )
        if not named or not all(isinstance(name, str) for name in named):
            raise ValueError("draw returned no named statistic. Use strings as the keys.")
        return {name: jnp.asarray(value).astype(self.dtype) for name, value in named.items()}

    def __call__(self, arguments: tuple[Array, Array, dict[str, Array]], numbers: Array) -> Array:
        seed, digest, traced = arguments
        keys = jax.vmap(jax.random.fold_in, (None, 0))(design_key(seed, digest), numbers)

        def row(key: Array) -> Array:
            statistics = self.statistics(key, traced)
            return jnp.stack([statistics[name] for name in sorted(statistics)])

        return vmap_safely(row, keys).T


class Traced(NamedTuple):
    """What the program of one draw shows."""

    names: list[str]  # in the order in which they are returned
    values: int  # that it holds at once
    operations: int


@functools.lru_cache(maxsize=256)
def trace(sampler: Sampler, traced_names: tuple[str, ...], platform: str) -> Traced:
    names: list[str] = []

    def statistics(key: Array, traced: dict[str, Array]) -> list[Array]:
        named = sampler.statistics(key, traced)
        names.extend(named)
        return list(named.values())

    traced = dict.fromkeys(traced_names, np.zeros((), sampler.dtype))
    with float64(), jax.enable_x64(sampler.dtype == "float64"), KNOWN_PLATFORM(platform):
        program = jax.make_jaxpr(statistics)(any_key(), traced).jaxpr
    if not depends_on_first_input(program):
        raise ValueError(
            f"The draw {describe(sampler.draw)!r} ignores its key, so every draw would be the "
            "same. Draw from the key with jax.random: np.random runs only once, when it is traced."
        )
    return Traced(names, values_in(program), max(1, count_operations(program)))


def refuse_nothing_but_nan(job: Job, stepper: Stepper, names: list[str]) -> None:
    rows = stepper.one(job, 0)
    for name, column in zip(sorted(names), rows.T, strict=True):
        if np.isnan(column).all():
            raise ValueError(
                f"draw gives NaN as {name!r} in all of the first {len(rows):,} draws of "
                f"{job.name}. Call it once with jax.debug_nans to find the cause."
            )


def simulate(
    draw: Draw,
    designs: Mapping[str, Any] | Iterable[Mapping[str, Any]] = MappingProxyType({}),
    *,
    n_draws: int = 100_000,
    seed: int = 0,
    dtype: Any = "float64",
    keep_draws: bool = False,
    checkpoint: PathLike | None = None,
    chunk_size: int | None = None,
    devices: Sequence[Any] | None = None,
    progress: bool = True,
) -> Simulation:
    """Simulate the law of any statistic, for its critical values and p-values.

    A draw's key comes from the seed, its design's values and its number. So results do not depend
    on the other designs, the chunks, or the number of devices or processes. Memory does not grow
    with the draws: they are counted in bins that are far narrower than the Monte Carlo error.

    Args:
        draw: A pure JAX function ``(key, **design)`` that returns a number, or a dictionary of
            numbers. NaN marks a failure. ``core.walk_moments`` and ``core.random_walks`` make it
            fast.
        designs: Dictionaries of keywords for ``draw``; see :func:`grid`. Floats are traced.
            Integers and strings are static, and each combination of them compiles once.
        n_draws: For each design.
        seed: Of the whole simulation.
        dtype: ``"float64"`` or ``"float32"``: JAX's default type while ``draw`` runs.
        keep_draws: Whether to keep every draw, as ``draws``. The quantiles are then exact.
        checkpoint: A file to save progress in, and to resume from. A simulation may gain designs
            and draws, and keeps what it has.
        chunk_size: Draws vectorized at once on each device.
        devices: By default all of ``jax.devices()``, in every process; on one CPU, every core.
        progress: Whether to show progress.

    Returns:
        The laws, with ``quantiles()``, ``pvalue()``, ``surface()``, ``plot()`` and ``to_latex()``.

    Example:
        >>> def dickey_fuller(key, T):
        ...     (yy, yd), (_, dd) = core.walk_moments(key, T).regression
        ...     return yd / jnp.sqrt((yy * dd - yd**2) / (T - 2))
        >>> laws = study.simulate(dickey_fuller, {"T": 100}, n_draws=50_000, progress=False)
        >>> print(laws.quantiles(0.05)["value"].round(1).item())
        -2.9
    """
    if not callable(draw):
        raise ValueError("draw is no function. Pass one of (key, **design), before the designs.")
    check_integer("n_draws", n_draws, 1, MOST_SIMULATED)
    check_count("chunk_size", chunk_size, 1, 2**24)
    check_flag("keep_draws", keep_draws)
    dtype = getattr(dtype, "__name__", None) or str(dtype)
    check_choice("dtype", dtype, ("float64", "float32"))
    listed = listed_designs(designs, SIMULATION_COLUMNS)
    if not listed or len({design_digest(design).tobytes() for design in listed}) < len(listed):
        raise ValueError("designs is empty, or has one design twice. Pass each once.")
    platform = platform_of(chosen_devices(devices)[0])
    identity = object()
    jobs = []
    names: list[list[str]] = []
    for design in listed:
        static, floats = split_design(design, listed)
        sampler = Sampler(draw, static, dtype, identity)
        traced = trace(sampler, tuple(floats), platform)
        names.append(traced.names)
        if sorted(traced.names) != sorted(names[0]):
            raise ValueError(
                f"draw returns {traced.names} for the design {design}, and {names[0]} for the "
                "first. Return the same names, or simulate those designs apart."
            )
        size = chunk_size or default_size(n_draws, traced.values, platform)
        per_step = min(DRAWS_OF_A_STEP, OPERATIONS_OF_A_STEP // traced.operations)
        floats = {name: value.astype(dtype) for name, value in floats.items()}
        job = Job(
            sampler,
            (seed_words(seed), design_digest(design), floats),
            n_draws,
            size,
            chunks_per_step=max(1, per_step // size),
            name=f"the design {design}",
            cost=traced.operations,
            tally=None if keep_draws else tally,
            is_ours=False,
            is_thread_safe=True,
            in_float64=dtype == "float64",
        )
        jobs.append(job)
    settings = {
        "kind": "simulation",
        "designs": listed,
        "draw": describe(draw),
        "statistics": names[0],
        "n_draws": n_draws,
        "seed": seed,
        "dtype": dtype,
        "keep_draws": bool(keep_draws),
    }
    trial = partial(refuse_nothing_but_nan, names=names[0])
    running: dict[str, Any] = {"checkpoint": checkpoint, "devices": devices, "progress": progress}
    simulation = Simulation._of(run_jobs(jobs, settings, trial=trial, adopt=adopt, **running))
    warn(*simulation.notes)
    return simulation


def default_size(n_draws: int, values: int, platform: str) -> int:
    if platform == "cpu":
        return 1 << (min(LARGEST_CHUNK, max(1, VALUES_OF_A_CHUNK // values)).bit_length() - 1)
    with KNOWN_PLATFORM(platform):
        return default_chunk(min(n_draws, DRAWS_OF_A_STEP), values)
