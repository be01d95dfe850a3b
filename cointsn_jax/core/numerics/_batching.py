"""Calls with their own rule for ``vmap``: kernels, factorizations, FFTs, and float64 inside."""

import functools
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jax.interpreters import mlir

from ._checks import Function
from ._meshes import divided, in_turn
from ._platform import DIFFERENTIABLE, FEATURES, KNOWN_PLATFORM, by_platform, find
from ._status import Tree

IN_A_KERNEL = jax.make_user_context(False)


def is_passed(array: Any) -> bool:
    return isinstance(array, Array) and array.size > 0


def first_entry(array: Array) -> Array:
    corner = lax.slice(array, (0,) * array.ndim, (1,) * array.ndim) if array.ndim else array
    return lax.convert_element_type(lax.reshape(corner.real, ()), np.float32)


def as_one_kernel(function: Function) -> Function:
    """Compile a loop of small elementwise steps into one CPU kernel; elsewhere, change nothing.

    XLA's CPU runtime otherwise dispatches each operation of each step. That compiler path rejects
    reductions and matrix products. Under ``vmap`` the CPU takes items in turn,
    so each stays in cache.
    """

    def on_cpu(*args: Any) -> Any:
        if IN_A_KERNEL.value or not (metadata_call := FEATURES["metadata_call"]):
            return function(*args)
        with IN_A_KERNEL(True):
            program, shapes = jax.make_jaxpr(lambda: function(*args), return_shape=True)()
        # The kernel must not hold on to JAX's arrays, which may be tracers. NumPy's, such as its
        # tables of indices, are compiled into it.
        jaxpr = program.jaxpr
        arrays = [a for a in program.consts if is_passed(a)]
        kept = [
            None if is_passed(a) else a if a.size else np.zeros(a.shape, a.dtype)
            for a in program.consts
        ]
        if not arrays:
            return function(*args)

        @partial(metadata_call, xla_cpu_small_call="true", inlineable="false")
        def fused(*used: Array) -> Any:
            given = iter(used)
            values = [next(given) if a is None else a for a in kept]
            # XLA aborts on an argument that goes unused, so one result has an entry of each.
            entries = functools.reduce(lax.add, map(first_entry, used))
            return jax.core.eval_jaxpr(jaxpr, values), entries

        # A constant would be folded into the kernel, which would leave its argument unused too.
        results, _ = in_turn(fused)(*lax.optimization_barrier(arrays))
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return cast(Function, partial(by_platform, on_cpu, function))


def without_kernels() -> Any:
    """A context in which code that is shared with the draws takes its plain form, an accelerator's.

    A CPU's single kernels have no derivative, which the data's own statistic needs.
    """
    return KNOWN_PLATFORM("accelerator")


def few_or_many(few: Any, many: Any, most: int, count: int = 1) -> Any:
    """``few``, unless the ``vmap``s around it have more than ``most`` items in all."""
    if jax.export.is_symbolic_dim(count) or count > most:
        return many
    routine = custom_vmap(few)

    @routine.def_vmap
    def batched(size: int, mapped: list[bool], *args: Array) -> Any:
        axes = [0 if is_mapped else None for is_mapped in mapped]
        results = few_or_many(jax.vmap(few, axes), jax.vmap(many, axes), most, count * size)(*args)
        return results, jax.tree.map(lambda _: True, results)

    return routine


def one_matrix_at_a_time(function: Function, vectorized: Function | None = None) -> Function:
    """Keep a LAPACK routine unbatched on CPU, even under ``vmap``. It needs a ``custom_jvp``.

    jaxlib spreads a batch over the thread pool and waits for it inside that pool. As many such
    calls at once as there are cores deadlock it. An accelerator batches ``vectorized`` instead,
    if its library would take the matrices in turn.
    """
    routine = custom_vmap(function)

    @routine.def_vmap
    def batched(size: int, mapped: list[bool], *args: Array) -> Any:
        axes = [0 if is_mapped else None for is_mapped in mapped]
        # The library takes a few launches for each matrix, and plain code a few for each column.
        chosen = few_or_many(function, vectorized, args[0].shape[-1]) if vectorized else function
        cpu, accelerator = (jax.vmap(f, axes) for f in (in_turn(function), chosen))
        with DIFFERENTIABLE(False):
            results = by_platform(cpu, accelerator, *args)
        return results, jax.tree.map(lambda _: True, results)

    return cast(Function, lambda *args: routine(*args))


def run_wide(*arrays: Array, program: Any) -> Any:
    with jax.enable_x64():
        return jax.core.eval_jaxpr(program.jaxpr, program.consts, *arrays)


@functools.cache
def wide_call() -> Any:
    """JAX traces some operations again as it lowers them, and would use the caller's precision."""

    def lower(context: Any, *arrays: Any, program: Any) -> Any:
        # An export for several platforms passes on their index, whose type follows this setting.
        with jax.enable_x64(jax.enable_x64.value or not getattr(context, "dim_var_values", ())):
            return mlir.lower_fun(partial(run_wide, program=program))(context, *arrays)

    primitive = find("Primitive", "jax.extend.core")("in_float64")  # a slow import, so it waits
    primitive.multiple_results = True
    primitive.def_impl(run_wide)
    primitive.def_abstract_eval(lambda *_, program: program.out_avals)
    mlir.register_lowering(primitive, lower)
    return primitive


def in_float64(function: Callable[..., Tree], *args: Any) -> Tree:
    """Compute in float64 whatever the caller's setting, and return float32."""

    def convert(values: Any, dtype: Any) -> Any:
        def cast_leaf(leaf: Array) -> Array:
            return leaf.astype(dtype) if jnp.issubdtype(leaf.dtype, jnp.floating) else leaf

        return jax.tree.map(cast_leaf, values)

    def widened(*args: Any) -> Any:
        return convert(function(*convert(args, jnp.float64)), jnp.float32)

    def call(*args: Any) -> Any:
        with jax.enable_x64():
            program, shapes = jax.make_jaxpr(widened, return_shape=True)(*args)
        results = wide_call().bind(*jax.tree.leaves(args), program=program)
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return cast(Tree, in_turn(call)(*args))


def argmin(values: Array) -> Array:
    """For draws: inside ``in_float64``, ``jnp.argmin`` cannot be exported for several platforms."""

    def first(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
        is_a = (a[0] < b[0]) | ((a[0] == b[0]) & (a[1] < b[1]))
        return lax.select(is_a, a[0], b[0]), lax.select(is_a, a[1], b[1])

    keys = jnp.where(jnp.isnan(values), -jnp.inf, lax.stop_gradient(values)).ravel()
    start = jnp.array(jnp.inf, keys.dtype), jnp.int32(keys.size - 1)
    return cast(Array, lax.reduce((keys, lax.iota(jnp.int32, keys.size)), start, first, (0,))[1])


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def real_fft(values: Array, size: int) -> Array:
    """Along the last axis. XLA would gather a batch of them on every device."""
    return divided(partial(jnp.fft.rfft, n=size))(values)


@real_fft.defjvp
def real_fft_tangent(size: int, values: Any, changes: Any) -> tuple[Array, Array]:
    return real_fft(values[0], size), jnp.fft.rfft(changes[0], size)
