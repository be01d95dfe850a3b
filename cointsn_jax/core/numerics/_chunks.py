"""Taking draws a chunk at a time, in bounded memory."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap, sequential_vmap

from ._batching import in_float64
from ._checks import Function, check_integer
from ._meshes import divided
from ._platform import (
    DIFFERENTIABLE,
    KNOWN_PLATFORM,
    by_platform,
    free_accelerator_memory,
    on_accelerator,
)
from ._status import Tree

# On CPU a chunk of draws should fit the cache, and the random numbers' loop takes 32 at a time.
CPU_CHUNKS = (128, 96)
NARROW_CHUNKS = (64,)
LARGE_DRAW = 2**13
CPU_BUDGET = 2**26  # bytes for each thread
ARRAYS_HELD_AT_ONCE = 6
ROUNDS_OF_A_GENERATOR = 200  # operations for each number that jax.random makes
FACTORIZATIONS = ("cholesky", "eig", "eigh", "geqrf", "lu", "qr", "svd", "triangular_solve")


def budget() -> int:
    """The numbers that all draws in flight may hold."""
    return (free_accelerator_memory() // 2 if on_accelerator() else CPU_BUDGET) // 8


def even_share(count: int, most: int) -> int:
    """The size of the fewest equal blocks, of at most ``most``, that hold ``count``."""
    return -(-count // max(1, -(-count // most)))


def default_chunk(n_draws: int, values_per_draw: int) -> int:
    """How many draws to vectorize at once, given the numbers that each keeps in memory."""
    affordable = max(1, budget() // values_per_draw)
    if on_accelerator():
        return even_share(n_draws, affordable)
    sizes = NARROW_CHUNKS if values_per_draw > LARGE_DRAW else CPU_CHUNKS
    even = min(sizes, key=lambda size: -n_draws % size)  # the fewest wasted draws
    return even if affordable >= even else 1 << (affordable.bit_length() - 1)


class Demand:
    largest = 1  # of the numbers that draws hold at once


DEMANDS = jax.make_user_context(None)


def most_at_once(function: Callable[..., Any], *arguments: Any) -> int:
    """The size of a ``vmap`` of this call up to which its draws need no loop over blocks."""
    demand = Demand()
    with DEMANDS(demand):
        jax.eval_shape(lambda *arguments: function(*arguments), *arguments)
    return max(1, budget() // demand.largest)


def within_budget(function: Function, values: int) -> Function:
    """``function``, which holds so many numbers. Any ``vmap`` of it takes as many items at once as
    the budget allows: on CPU one, which then stays in cache."""
    if DEMANDS.value is not None:
        DEMANDS.value.largest = max(DEMANDS.value.largest, values)
    affordable = budget() // values
    if affordable < 2 or not on_accelerator():
        return cast(Function, sequential_vmap(function))
    guarded = custom_vmap(function)

    @guarded.def_vmap
    def batched(size: int, mapped: Any, *args: Any) -> Any:
        axes = jax.tree.map(lambda is_mapped: 0 if is_mapped else None, list(mapped))
        if jax.export.is_symbolic_dim(size):  # it may be any number, so none is sure to fit
            results = jax.vmap(sequential_vmap(function), axes)(*args)
            return results, jax.tree.map(lambda _: True, results)
        width = even_share(size, affordable)

        def block(start: Array, *args: Any) -> Any:
            items = jnp.minimum(start + jnp.arange(width, dtype=start.dtype), size - 1)
            taken = jax.tree.map(lambda m, a: a[items] if m else a, list(mapped), list(args))
            return jax.vmap(function, axes)(*taken)

        def blocks(*args: Any) -> Any:
            starts = jnp.arange(0, size, width, dtype=jnp.int32)
            parts = lax.map(lambda start: block(start, *args), starts)
            return jax.tree.map(lambda part: lax.collapse(part, 0, 2)[:size], parts)

        with KNOWN_PLATFORM("accelerator"):
            whole = jax.vmap(function, axes) if width == size else blocks
            results = within_budget(whole, values * max(width, 1))(*args)
        return results, jax.tree.map(lambda _: True, results)

    return cast(Function, guarded)


def map_within_budget(
    function: Callable[[Any, Any], Tree], items: Any, shared: Any, values: int
) -> Tree:
    """``function(item, shared)`` for each item, which holds so many numbers.

    A CPU takes them in turn. An accelerator saves launches by taking as many at once as fit.
    """

    def one_by_one(items: Any, shared: Any) -> Tree:
        return cast(Tree, lax.map(lambda item: function(item, shared), items))

    def at_once(items: Any, shared: Any) -> Tree:
        return jax.vmap(within_budget(function, values), (0, None))(items, shared)

    if DIFFERENTIABLE.value:  # a rule for vmap has no reverse derivative
        return one_by_one(items, shared)
    return by_platform(one_by_one, divided(at_once), items, shared)


def map_draws(function: Callable[[Array], Tree], n_draws: int, chunk_size: int) -> Tree:
    """Apply ``function`` to the draw numbers ``0..n_draws-1``, a chunk at a time.

    It returns arrays with the chunk's draws on the last axis; the result has them on the first.
    """

    def join(chunks: Array) -> Array:
        return jnp.moveaxis(chunks, -1, 1).reshape(-1, *chunks.shape[1:-1])[:n_draws]

    numbers = jnp.arange(-(-n_draws // chunk_size) * chunk_size, dtype=jnp.uint32)
    return cast(Tree, jax.tree.map(join, lax.map(function, numbers.reshape(-1, chunk_size))))


def inner_programs(equation: Any) -> list[Any]:
    """The bodies of a loop, the branches of a condition, and the like."""
    values = [getattr(value, "jaxpr", value) for value in jax.tree.leaves(equation.params)]
    return [value for value in values if hasattr(value, "eqns")]


def calls_lapack(program: Any) -> bool:
    """This package's own calls do not count: their rule for ``vmap`` takes them in turn."""
    return any(
        equation.primitive.name in FACTORIZATIONS
        or any(map(calls_lapack, inner_programs(equation)))
        for equation in program.eqns
        if equation.primitive.name != "custom_vmap_call"
    )


def vmap_safely(function: Callable[..., Tree], *arrays: Array) -> Tree:
    """``vmap`` over the last axis, for a user's code.

    If that factors matrices, a CPU takes the items in turn: batched LAPACK calls can deadlock it.
    """
    items = [jax.ShapeDtypeStruct(array.shape[:-1], array.dtype) for array in arrays]
    function = jax.jit(function)  # traced once
    if KNOWN_PLATFORM.value == "accelerator" or not calls_lapack(
        jax.make_jaxpr(function)(*items).jaxpr
    ):
        return cast(Tree, jax.vmap(function, -1, -1)(*arrays))
    results = lax.map(lambda item: function(*item), [jnp.moveaxis(a, -1, 0) for a in arrays])
    return cast(Tree, jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1), results))


def check_draws(n_draws: int, chunk_size: int | None) -> None:
    check_integer("the number of draws", n_draws, 1, 2**31)
    check_integer("chunk_size", 1 if chunk_size is None else chunk_size, 1)


def all_draws(
    function: Callable[[Any, Array], Tree],
    arguments: Any,
    n_draws: int,
    chunk_size: int | None,
    values_per_draw: Callable[[], int],
    widen: Callable[[], bool] = bool,
) -> Tree:
    """``map_draws`` of ``function(arguments, numbers)``, within one budget for all outer ``vmap``s.

    The last two arguments are asked on each platform: the second, whether to use float64 inside.
    """
    check_draws(n_draws, chunk_size)

    if DIFFERENTIABLE.value:
        # Each chunk is computed again for the derivative, so that its paths need not be kept.
        size = chunk_size or min(n_draws, CPU_CHUNKS[0], max(1, CPU_BUDGET // values_per_draw()))
        return cast(Tree, map_draws(jax.checkpoint(partial(function, arguments)), n_draws, size))

    def run(arguments: Any) -> Tree:
        size = chunk_size or default_chunk(n_draws, values_per_draw())

        def draws(arguments: Any) -> Tree:
            return map_draws(partial(function, arguments), n_draws, size)

        if widen():
            return in_float64(draws, arguments)
        return divided(within_budget(draws, size * values_per_draw()))(arguments)

    return by_platform(run, run, arguments)


def largest_values(program: Any) -> list[int]:
    """The sizes of a program's intermediate arrays, with those of its loops and branches."""
    sizes = []
    for equation in program.eqns:
        sizes += [math.prod(getattr(value.aval, "shape", ())) for value in equation.outvars]
        for inner in inner_programs(equation):
            sizes += largest_values(inner)
    return sizes


def values_in(program: Any) -> int:
    """The numbers that a program keeps in memory, taken to be its largest few arrays."""
    return max(1, sum(sorted(largest_values(program))[-ARRAYS_HELD_AT_ONCE:]))


def values_held_by(function: Callable[..., Any], *arguments: Any) -> int:
    return values_in(jax.make_jaxpr(function)(*arguments).jaxpr)


def depends_on_first_input(program: Any) -> bool:
    reached = {id(program.invars[0])}
    for equation in program.eqns:
        if any(id(value) in reached for value in equation.invars):
            reached.update(map(id, equation.outvars))
    return any(id(value) in reached for value in program.outvars)


def count_operations(program: Any) -> int:
    """Roughly: the entries of every intermediate array, times the steps of the loops around it."""
    total = 0
    for equation in program.eqns:
        size = sum(math.prod(getattr(value.aval, "shape", ())) for value in equation.outvars)
        total += size * (ROUNDS_OF_A_GENERATOR if equation.primitive.name == "random_bits" else 1)
        inner = max(map(count_operations, inner_programs(equation)), default=0)
        total += inner * equation.params.get("length", 1) if inner else 0
    return total
