"""Everything that depends on the hardware or on an unstable XLA interface."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import sequential_vmap
from jax.experimental.scheduling_groups import xla_metadata_call

from ._checks import Function, check_integer

Tree = TypeVar("Tree")

# On CPU a chunk of draws should fit the cache; LLVM fails to vectorize narrower ones than this.
CPU_CHUNK = 128
ACCELERATOR_CHUNK = 16_384
CPU_CHUNK_VALUES = 2**23
ACCELERATOR_CHUNK_VALUES = 2**26


def on_cpu() -> bool:
    """Whether the default device is a CPU. It steers speed only, never a result."""
    device = jax.default_device.value or jax.default_backend()
    return bool(getattr(device, "platform", device) == "cpu")


def compiler_options() -> dict[str, Any]:
    """Options for an outermost ``jax.jit``, with which these functions run faster on CPU.

    They change no global setting. On other platforms there are none.

    Example:
        >>> fit = jax.jit(core.imols, compiler_options=core.compiler_options())
        >>> print(fit(y, x).beta.round(3))
        [0.838]
    """
    return options_at_level(3)


def options_at_level(optimization: int) -> dict[str, Any]:
    """LLVM's level 2 compiles sooner than 3. Level 0 takes a third of that, for far slower code."""
    if not on_cpu():
        return {}
    return {
        "xla_backend_optimization_level": optimization,
        "xla_cpu_prefer_vector_width": 512,
        # The older emitters compile in little over half the time, and these kernels run no slower.
        "xla_cpu_use_fusion_emitters": False,
        # Lets loops update their carries in place.
        "xla_cpu_copy_insertion_use_region_analysis": True,
    }


def as_one_kernel(function: Function) -> Function:
    """Compile a loop of small elementwise steps into one CPU kernel; elsewhere, change nothing.

    XLA's CPU runtime otherwise dispatches each operation of each step. ``function`` must take
    all its arrays as arguments and hold no reduction or matrix product, which that compiler
    path rejects. Under ``vmap`` the CPU takes items in turn, so each stays in cache.
    """
    portable = jax.jit(function)
    fused = xla_metadata_call(portable, xla_cpu_small_call="true", inlineable="false")
    cpu = sequential_vmap(fused)
    return cast(Function, lambda *args: lax.platform_dependent(*args, cpu=cpu, default=portable))


def one_matrix_at_a_time(function: Function) -> Function:
    """Keep a LAPACK routine unbatched on CPU, even under ``vmap``.

    jaxlib 0.10 spreads a batch over the thread pool and waits for it inside that pool. As many
    such calls at once as there are cores deadlock it, which two CPU devices do within seconds.
    """
    unbatched = jax.custom_jvp(sequential_vmap(function))
    unbatched.defjvp(lambda primals, tangents: jax.jvp(function, primals, tangents))
    return cast(Function, lambda *args: (unbatched if on_cpu() else function)(*args))


def default_chunk(n_draws: int, values_per_draw: int) -> int:
    """How many draws to vectorize at once, given the numbers that each keeps in memory."""
    width, budget = (
        (CPU_CHUNK, CPU_CHUNK_VALUES) if on_cpu() else (ACCELERATOR_CHUNK, ACCELERATOR_CHUNK_VALUES)
    )
    counts = max(1, n_draws // width), -(-n_draws // width)
    sizes = (max(8 * -(-n_draws // (8 * count)), CPU_CHUNK) for count in counts)
    even = min(sizes, key=lambda size: -n_draws % size)  # the fewest wasted draws
    affordable = max(1, budget // values_per_draw)
    return even if affordable >= even else 1 << (affordable.bit_length() - 1)


def map_draws(
    function: Callable[[Array], Tree], n_draws: int, chunk_size: int | None, values_per_draw: int
) -> Tree:
    """Apply ``function`` to the draw numbers ``0..n_draws-1``, a chunk at a time.

    It returns arrays with the chunk's draws on the last axis; the result has them on the first.
    """
    check_integer("the number of draws", n_draws, 1, 2**31)
    if chunk_size is None:
        chunk_size = default_chunk(n_draws, values_per_draw)
    check_integer("chunk_size", chunk_size, 1)
    n_chunks = -(-n_draws // chunk_size)
    numbers = jnp.arange(n_chunks * chunk_size, dtype=jnp.uint32).reshape(n_chunks, chunk_size)

    def join(chunks: Array) -> Array:
        return jnp.moveaxis(chunks, -1, 1).reshape(-1, *chunks.shape[1:-1])[:n_draws]

    return cast(Tree, jax.tree.map(join, lax.map(function, numbers)))
