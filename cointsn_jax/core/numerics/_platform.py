"""Everything that depends on the hardware, on the version of JAX, or on an unstable interface.

Each feature is looked for, not inferred from a version number. Where one is missing, plain code
gives the same numbers.
"""

import contextlib
import functools
import importlib
import importlib.util
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.machinery import PathFinder
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ._status import Tree

# "cpu" or "accelerator", where the caller knows what will run the code. Otherwise both kernels are
# traced, and the platform that the code is lowered for picks one.
KNOWN_PLATFORM = jax.make_user_context(None)

# Whether bootstrap draws must have derivatives. They then take their plain form, an accelerator's.
DIFFERENTIABLE = jax.make_user_context(False)

# Whether the caller divides the work among devices itself.
ON_ONE_DEVICE = jax.make_user_context(False)

CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    # The older emitters compile in little over half the time, and these kernels run no slower.
    "xla_cpu_use_fusion_emitters": False,
    # Lets loops update their carries in place.
    "xla_cpu_copy_insertion_use_region_analysis": True,
}
KNOWN_TO_HAVE_FLOAT64 = "cpu", "gpu", "cuda", "rocm"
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


# Each may be None. tests/execution/test_devices.py takes them away in turn.
FEATURES = {
    "metadata_call": find(
        "xla_metadata_call", "jax.experimental.xla_metadata", "jax.experimental.scheduling_groups"
    ),
    "queues": find("execution_stream_id", "jaxlib.xla_client"),
    "has_started": find("backends_are_initialized", "jax._src.xla_bridge"),
    "frames_in_locations": find("traceback_in_locations_limit", "jax._src.config"),
    "link_lapack": find("initialize_lapack", "jax._src.lax.linalg"),
    "custom_partitioning": find("custom_partitioning", "jax.experimental.custom_partitioning"),
    "needs_devices": find("prim_requires_devices_during_lowering", "jax._src.dispatch"),
}


def in_queue(number: int) -> Any:
    """A context. A thread's programs run in turn on a CPU, but for those of other queues."""
    return (FEATURES["queues"] or contextlib.nullcontext)(number)


def without_source_lines() -> Any:
    """A context for lowering, which otherwise notes the whole call stack of every operation."""
    limit = FEATURES["frames_in_locations"]
    return contextlib.nullcontext() if limit is None else limit(0)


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


@functools.cache
def has_float64(device: Any) -> bool:
    """Whether it computes, and factors matrices, to 15 digits. A TPU and Metal do not."""
    if device.platform in KNOWN_TO_HAVE_FLOAT64:
        return True
    matrix = np.array([[1, 1], [1, 1 + 2.0**-48]])
    try:
        with jax.enable_x64(), jax.core.eval_context():
            placed = jax.device_put(matrix, device)
            root = np.asarray(lax.linalg.cholesky(placed))
            jax.block_until_ready([jnp.linalg.qr(placed), jnp.linalg.eigh(placed)])
    except Exception:  # each plugin has its own errors
        return False
    return bool(root.dtype == np.float64 and abs(root[1, 1] * 2.0**24 - 1) < 0.01)


def named_device() -> Any:
    """That of ``jax.default_device``, which is local to a thread; or else JAX's first."""
    device = jax.default_device.value
    return jax.local_devices(backend=device)[0] if isinstance(device, str | None) else device


def default_device() -> Any:
    """Where a calculation in float64 runs. Ask once, and hand the answer to other threads."""
    device = named_device()
    return device if has_float64(device) else jax.local_devices(backend="cpu")[0]


def device_notes(device: Any = None) -> tuple[str, ...]:
    device = device or named_device()
    if has_float64(device):
        return ()
    return (f"The {device.platform} device lacks float64, so this was computed on the CPU.",)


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
    with jax.default_device(jax.local_devices(backend="cpu")[0]):
        empty = jax.jit(lambda: None).lower()
    if accepted(wanted):
        return set(wanted)
    return {name for name, value in wanted.items() if accepted({name: value})}


def wanted_options(device: Any, optimization: int, one_thread: bool) -> dict[str, Any]:
    """LLVM's level 2 compiles sooner than 3. Level 0 takes a third of that, for far slower code."""
    if platform_of(device) != "cpu":
        return {}
    wanted = CPU_OPTIONS | (FEW_KERNELS if optimization == 0 else ONE_THREAD if one_thread else {})
    return wanted if LEVEL in os.environ.get("XLA_FLAGS", "") else wanted | {LEVEL: optimization}


def options_for(device: Any, optimization: int = 3, one_thread: bool = False) -> dict[str, Any]:
    wanted = wanted_options(device, optimization, one_thread)
    return {name: value for name, value in wanted.items() if name in {LEVEL, *accepted_options()}}


def compile_for(lowering: Any, device: Any, optimization: int, one_thread: bool) -> Any:
    """Asking XLA which options it has takes a compilation, so that waits until one is refused."""
    if not accepted_options.cache_info().currsize:
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            return lowering.compile(wanted_options(device, optimization, one_thread))
    return lowering.compile(options_for(device, optimization, one_thread))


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
    return options_for(named_device())


def free_accelerator_memory() -> int:
    """Bytes on the fullest local accelerator.

    Without one to ask, those of a 16 GB card. A platform that does not say gets little: it may
    share the host's memory.
    """
    free = []
    for device in jax.local_devices():
        if platform_of(device) != "cpu":
            report = device.memory_stats() or {}
            free.append(report.get("bytes_limit", 10**9) - report.get("bytes_in_use", 0))
    return int(min(free, default=12 * 10**9))  # JAX takes three quarters of a card


def dump_program(compiled: Any) -> bytes:
    return pickle.dumps(find("serialize", "jax.experimental.serialize_executable")(compiled))


def load_program(content: bytes, devices: Sequence[Any]) -> Any:
    link_lapack()
    load = find("deserialize_and_load", "jax.experimental.serialize_executable")
    return load(*pickle.loads(content), backend=devices[0].client, execution_devices=devices)


@contextlib.contextmanager
def lapack_alone() -> Iterator[None]:
    """SciPy's two modules of routines, without the rest of ``scipy.linalg``.

    jaxlib needs no more, and the rest takes eight times as long to import. They are forgotten
    again, so that a later import is an ordinary one.
    """
    loaded = []
    with contextlib.suppress(Exception):  # then jaxlib imports them in the usual way
        package: Any = importlib.util.find_spec("scipy.linalg")
        for name in () if "scipy.linalg" in sys.modules else LAPACK_MODULES:
            spec: Any = PathFinder.find_spec(name, package.submodule_search_locations)
            sys.modules[name] = importlib.util.module_from_spec(spec)
            loaded.append(name)
            spec.loader.exec_module(sys.modules[name])
    try:
        yield
    finally:
        for name in () if "scipy.linalg" in sys.modules else loaded:
            sys.modules.pop(name, None)


LAPACK_MODULES = "scipy.linalg.cython_blas", "scipy.linalg.cython_lapack"
LINKING = threading.Lock()


@functools.cache
def link_lapack() -> None:
    """A stored program of a CPU would crash without it, whichever device is the default."""
    with LINKING:
        if FEATURES["link_lapack"]:
            with contextlib.suppress(Exception), lapack_alone():
                return cast(None, FEATURES["link_lapack"]())
        # Lowering a factorization links it too.
        factor = jax.jit(lax.linalg.cholesky).trace(jax.ShapeDtypeStruct((1, 1), np.float32))
        factor.lower(lowering_platforms=("cpu",))


# A process that is forked after JAX has started would hang, so it gets an error instead. JAX has
# no public way to ask whether it has. Without this one, only this package's own calls count.
FORKS = {"has_run": False, "is_unsafe": False}


def note_fork() -> None:
    FORKS["is_unsafe"] = FORKS["has_run"] or (FEATURES["has_started"] or bool)()


def refuse_forks() -> None:
    if FORKS["is_unsafe"]:
        raise RuntimeError(
            "This process was forked after JAX had started, so it would hang. Start workers with "
            "multiprocessing.get_context('spawn'), or use sn_test_batch, which uses every core."
        )
    FORKS["has_run"] = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=note_fork)
