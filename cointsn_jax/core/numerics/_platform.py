"""Everything that depends on the hardware, on the version of JAX, or on an unstable interface.

Each feature is looked for, not inferred from a version number. Where one is missing, plain code
gives the same numbers.
"""

import contextlib
import functools
import importlib
import os
import pickle
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap, sequential_vmap
from jax.interpreters import ad, batching, mlir
from jax.sharding import AxisType, PartitionSpec

from ._checks import Function
from ._status import Tree

# "cpu" or "accelerator", where the caller knows what will run the code. Otherwise both kernels are
# traced, and the platform that the code is lowered for picks one.
KNOWN_PLATFORM = jax.make_user_context(None)

# Whether bootstrap draws must have derivatives. They then take their plain form, an accelerator's.
DIFFERENTIABLE = jax.make_user_context(False)
CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    # The older emitters compile in little over half the time, and these kernels run no slower.
    "xla_cpu_use_fusion_emitters": False,
    # Lets loops update their carries in place.
    "xla_cpu_copy_insertion_use_region_analysis": True,
}
LEVEL = "xla_backend_optimization_level"
# For a program that runs on every core at once: XLA's own threads would get in its way.
ONE_THREAD = {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,small-while-loop-hoisting",
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_parallel_codegen_split_count": 1,
}
# For a short sample: sums in two stages would only add kernels to compile.
FEW_KERNELS = ONE_THREAD | {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,tree_reduction_rewriter"
}


def find(name: str, *modules: str) -> Any:
    """``name`` from the first of these modules that has it, or ``None``."""
    for module in modules:
        with contextlib.suppress(ImportError, AttributeError):
            return getattr(importlib.import_module(module), name)
    return None


metadata_call = find(
    "xla_metadata_call", "jax.experimental.xla_metadata", "jax.experimental.scheduling_groups"
)

# A context. The programs that a thread starts on a CPU run in turn, but for those of other queues.
in_queue = find("execution_stream_id", "jaxlib.xla_client") or contextlib.nullcontext


def by_platform(cpu: Callable[..., Tree], accelerator: Callable[..., Tree], *args: Any) -> Tree:
    """Call the function that suits the device. Both must give the same values, up to rounding."""
    if DIFFERENTIABLE.value:
        return accelerator(*args)
    if KNOWN_PLATFORM.value is not None:
        return (cpu if KNOWN_PLATFORM.value == "cpu" else accelerator)(*args)

    def branch(platform: str, *args: Any) -> Tree:
        with KNOWN_PLATFORM(platform):
            return by_platform(cpu, accelerator, *args)

    branches = {"cpu": partial(branch, "cpu"), "default": partial(branch, "accelerator")}
    return cast(Tree, lax.platform_dependent(*args, **branches))


def on_accelerator() -> bool:
    """Inside a branch of ``by_platform``. Elsewhere it is false, which is slower but as right."""
    return bool(KNOWN_PLATFORM.value == "accelerator" or DIFFERENTIABLE.value)


def for_the_draws(values: Tree) -> Tree:
    """What draws are made from is constant, unless they must have derivatives."""
    return values if DIFFERENTIABLE.value else lax.stop_gradient(values)


def is_called_by_grad() -> bool:
    """Whether ``jax.grad`` or a Jacobian is flattening the caller's argument. JAX does not say."""
    frame = sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("jax."):
        if frame.f_code.co_name in ("value_and_grad_f", "jacfun", "vjp"):
            return True
        if frame.f_code.co_name in (
            "cache_miss",
            "call_wrapped",
            "vmap_f",
        ):  # another transformation
            return False
        frame = frame.f_back
    return False


def platform_of(device: Any) -> str:
    return "cpu" if device.platform == "cpu" else "accelerator"


def default_device() -> Any:
    """The default is local to a thread, so ask once and hand the answer to other threads."""
    device = jax.default_device.value
    return jax.local_devices(backend=device)[0] if isinstance(device, str | None) else device


@functools.cache
def accepted_options() -> set[str]:
    """The names of those above that this XLA has."""

    def accepted(options: dict[str, Any]) -> bool:
        try:
            empty.compile(options)
        except jax.errors.JaxRuntimeError:
            return False
        return True

    wanted = CPU_OPTIONS | FEW_KERNELS
    empty = jax.jit(lambda: None).lower()
    if accepted(wanted):
        return set(wanted)
    return {name for name, value in wanted.items() if accepted({name: value})}


def options_for(device: Any, optimization: int = 3, one_thread: bool = False) -> dict[str, Any]:
    """LLVM's level 2 compiles sooner than 3. Level 0 takes a third of that, for far slower code."""
    if platform_of(device) != "cpu":
        return {}
    wanted = CPU_OPTIONS | (FEW_KERNELS if optimization == 0 else ONE_THREAD if one_thread else {})
    level = {} if LEVEL in os.environ.get("XLA_FLAGS", "") else {LEVEL: optimization}
    return {name: value for name, value in wanted.items() if name in accepted_options()} | level


def compiler_options() -> dict[str, Any]:
    """Options for an outermost ``jax.jit``, with which these functions run faster on CPU.

    They change no global setting. On other platforms there are none.

    Returns:
        A dictionary for ``jax.jit(..., compiler_options=)``.

    Example:
        >>> fit = jax.jit(core.imols, compiler_options=core.compiler_options())
        >>> print(fit(y, x).beta.round(3))
        [0.838]
    """
    return options_for(default_device())


def as_one_kernel(function: Function) -> Function:
    """Compile a loop of small elementwise steps into one CPU kernel; elsewhere, change nothing.

    XLA's CPU runtime otherwise dispatches each operation of each step. That compiler path rejects
    reductions, matrix products and other such kernels. Under ``vmap`` the CPU takes items in turn,
    so each stays in cache.
    """

    def on_cpu(*args: Any) -> Any:
        if metadata_call is None:
            return function(*args)
        program, shapes = jax.make_jaxpr(lambda: function(*args), return_shape=True)()
        # The kernel must not hold on to the arrays, which may be tracers.
        arrays = program.consts
        jaxpr = program.jaxpr
        empty = [jax.typeof(a) if not a.size else None for a in arrays]

        @partial(metadata_call, xla_cpu_small_call="true", inlineable="false")
        def fused(*used: Array) -> Any:
            given = iter(used)
            values = [next(given) if e is None else jnp.zeros(e.shape, e.dtype) for e in empty]
            # XLA aborts on an argument that goes unused, so one result has an entry of each.
            entries = sum(a.ravel()[:1].real.astype(np.float32) for a in used)
            return jax.core.eval_jaxpr(jaxpr, values), entries

        # A constant would be folded into the kernel, which would leave its argument unused too.
        results, _ = sequential_vmap(fused)(
            *lax.optimization_barrier([a for a in arrays if a.size])
        )
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return cast(Function, partial(by_platform, on_cpu, function))


def without_kernels() -> Any:
    """A context in which code that is shared with the draws takes its plain form, an accelerator's.

    A CPU's single kernels have no derivative, which the data's own statistic needs.
    """
    return KNOWN_PLATFORM("accelerator")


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
        cpu, accelerator = (
            jax.vmap(f, axes) for f in (sequential_vmap(function), vectorized or function)
        )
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

    return cast(Tree, sequential_vmap(call)(*args))


def argmin(values: Array) -> Array:
    """For draws: inside ``in_float64``, ``jnp.argmin`` cannot be exported for several platforms."""

    def first(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
        is_a = (a[0] < b[0]) | ((a[0] == b[0]) & (a[1] < b[1]))
        return lax.select(is_a, a[0], b[0]), lax.select(is_a, a[1], b[1])

    keys = jnp.where(jnp.isnan(values), -jnp.inf, lax.stop_gradient(values)).ravel()
    start = jnp.array(jnp.inf, keys.dtype), jnp.int32(keys.size - 1)
    return cast(Array, lax.reduce((keys, lax.iota(jnp.int32, keys.size)), start, first, (0,))[1])


def free_accelerator_memory() -> int:
    """Bytes on the fullest local accelerator; without one to ask, those of a 16 GB card."""
    reports = [d.memory_stats() or {} for d in jax.local_devices() if platform_of(d) != "cpu"]
    free = [r["bytes_limit"] - r["bytes_in_use"] for r in reports if "bytes_limit" in r]
    return int(min(free, default=12 * 10**9))  # JAX takes three quarters of a card


def dump_program(compiled: Any) -> bytes:
    return pickle.dumps(find("serialize", "jax.experimental.serialize_executable")(compiled))


def load_program(content: bytes, devices: Sequence[Any]) -> Any:
    # Lowering a factorization is what links LAPACK, without which the program would crash.
    jax.jit(lax.linalg.cholesky).lower(jax.ShapeDtypeStruct((1, 1), np.float32))
    load = find("deserialize_and_load", "jax.experimental.serialize_executable")
    return load(*pickle.loads(content), backend=devices[0].client, execution_devices=devices)


# A process that is forked after JAX has started would hang, so it gets an error instead. JAX has
# no public way to ask whether it has. Without this one, only this package's own calls count.
HAS_STARTED = find("backends_are_initialized", "jax._src.xla_bridge") or bool
FORKS = {"has_run": False, "is_unsafe": False}


def note_fork() -> None:
    FORKS["is_unsafe"] = FORKS["has_run"] or HAS_STARTED()


def refuse_forks() -> None:
    if FORKS["is_unsafe"]:
        raise RuntimeError(
            "This process was forked after JAX had started, so it would hang. Start workers with "
            "multiprocessing.get_context('spawn'), or use sn_test_batch, which uses every core."
        )
    FORKS["has_run"] = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=note_fork)


def without_mesh() -> Any:
    """A context that sets the caller's mesh aside. Older JAX takes no ``None`` for that."""
    try:
        return jax.set_mesh(None)
    except ValueError:
        return jax.set_mesh(jax.sharding.Mesh(np.empty((), object), ()))


def explicit_mesh(arrays: list[Any]) -> Any:
    """The mesh of the first of these JAX arrays that has explicit axes, or ``None``."""
    for array in arrays:
        mesh = jax.typeof(array).sharding.mesh
        if AxisType.Explicit in mesh.axis_types:
            return mesh
    return None


def varying_axes(array: Any) -> frozenset[Any]:
    """Those of the ``shard_map`` around it, along which its value differs."""
    aval = jax.typeof(array)
    if hasattr(aval, "manual_axis_type"):
        return frozenset(aval.manual_axis_type.varying)
    return frozenset(getattr(aval, "vma", ()))


@functools.cache
def retyping() -> Any:
    """The identity, whose result varies along the axes that ``like`` does, and not ``back``'s."""
    primitive = find("Primitive", "jax.extend.core")("retype")

    def transposed(cotangent: Any, value: Any, *, like: Any, back: Any) -> Any:
        return [primitive.bind(ad.instantiate_zeros(cotangent), like=back, back=like)]

    def batched(values: Any, axes: Any, **types: Any) -> Any:
        return primitive.bind(*values, **types), axes[0]

    primitive.def_abstract_eval(
        lambda value, like, back: like.update(
            shape=value.shape, dtype=value.dtype, weak_type=value.weak_type, sharding=value.sharding
        )
    )
    mlir.register_lowering(primitive, lambda context, value, **types: [value])
    ad.deflinear2(primitive, transposed)
    batching.primitive_batchers[primitive] = batched
    return primitive


def on_each_shard(function: Callable[..., Tree], axes: frozenset[Any], *arrays: Any) -> Tree:
    """Under ``shard_map``, a loop's start must vary as its steps do, and ours start from zeros.

    These functions never communicate, so to them a shard is all the data. They run as if nothing
    varied, and all their results then do.
    """

    def as_varying(array: Any) -> Any:
        missing = tuple(axes - varying_axes(array))
        return lax.pcast(array, missing, to="varying") if missing else array

    same = jax.typeof(jnp.zeros(()))
    varying = jax.typeof(as_varying(jnp.zeros(())))
    results = function(*(retyping().bind(as_varying(a), like=same, back=varying) for a in arrays))
    return cast(Tree, jax.tree.map(partial(retyping().bind, like=varying, back=same), results))


def on_any_mesh(function: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
    """Call ``function``. Its results are replicated, but for the axes of an outer ``vmap``.

    Under explicit axes, which ``jax.make_mesh`` gives by default, each operation must say how its
    result is sharded. JAX cannot say that for loops over a batch, so it is left to the compiler.
    """
    leaves, structure = jax.tree.flatten((args, keywords))
    places = [place for place, leaf in enumerate(leaves) if isinstance(leaf, jax.Array)]
    arrays = [leaves[place] for place in places]
    mesh = explicit_mesh(arrays)
    varying = frozenset[Any]().union(*map(varying_axes, arrays))
    if mesh is None and not varying:
        return function(*args, **keywords)

    def of_arrays(*arrays: Any) -> Any:
        given = dict(zip(places, arrays, strict=True))
        args, keywords = jax.tree.unflatten(
            structure, [given.get(i, leaf) for i, leaf in enumerate(leaves)]
        )
        return function(*args, **keywords)

    if varying:
        return jax.jit(partial(on_each_shard, of_arrays, varying))(*arrays)
    explicit = tuple(mesh.explicit_axes)
    with jax.sharding.use_abstract_mesh(mesh):
        automatic = jax.sharding.auto_axes(of_arrays, axes=explicit, out_sharding=PartitionSpec())
        return jax.jit(automatic)(*arrays)
