"""Calls on arrays that are spread over several devices."""

import functools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap, sequential_vmap
from jax.interpreters import ad, batching, mlir
from jax.sharding import AxisType, NamedSharding, PartitionSpec

from ._checks import Function
from ._platform import FEATURES, ON_ONE_DEVICE, find
from ._status import Tree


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


# For each argument, the vmaps that its leading axes belong to. The innermost has the number 0.
Axes = tuple[tuple[int, ...], ...]


def partitioned(function: Callable[..., Any], axes: Axes, *arrays: Array) -> Any:
    """Tell the compiler that each device can apply ``function`` to its own items."""
    every = sorted(set().union(*axes), reverse=True)  # the results have them all
    in_x64 = jax.enable_x64.value

    def on_share(*arrays: Array) -> Any:
        with jax.enable_x64(in_x64):  # the compiler calls this, outside the caller's contexts
            return function(*arrays)

    def partition(mesh: Any, arguments: Any, results: Any) -> Any:
        spec = (*getattr(results[0].sharding, "spec", ()), *[None] * len(every))
        shares = dict(zip(every, spec, strict=False))

        def sharding(vmaps: Sequence[int]) -> Any:
            return NamedSharding(mesh, PartitionSpec(*(shares[number] for number in vmaps)))

        return mesh, on_share, [sharding(every)] * len(results), tuple(map(sharding, axes))

    def rule(mesh: Any, arguments: Any, results: Any) -> Any:
        whole: list[str] = []

        def factors(vmaps: Sequence[int], array: Any) -> str:
            own = [f"whole{len(whole) + i}" for i in range(array.rank - len(vmaps))]
            whole.extend(own)
            return " ".join([*(f"vmap{number}" for number in vmaps), *own])

        left = ", ".join(map(factors, axes, arguments))
        right = ", ".join(factors(every, result) for result in results)
        return f"{left} -> {right}", {"need_replication_factors": tuple(whole)}

    def infer(mesh: Any, arguments: Any, results: Any) -> Any:
        """For XLA's older partitioner."""
        shares: dict[int, Any] = {}
        for vmaps, argument in zip(axes, arguments, strict=True):
            shares |= {n: s for n, s in zip(vmaps, argument.sharding.spec, strict=False) if s}
        return [NamedSharding(mesh, PartitionSpec(*map(shares.get, every)))] * len(results)

    routine = FEATURES["custom_partitioning"](lambda *arrays: function(*arrays))
    routine.def_partition(partition, infer, sharding_rule=rule)
    return routine(*arrays)


@functools.cache
def dividing() -> Any:
    """Applies a mapped function. Only when it is lowered is it known on how many devices."""
    primitive = find("Primitive", "jax.extend.core")("divided")
    primitive.multiple_results = True

    def lower(context: Any, *arrays: Any, function: Any, axes: Axes, results: Any) -> Any:
        module = context.module_context
        mesh = getattr(module.axis_context, "abstract_mesh", None)
        has_devices = getattr(module.axis_context, "device_assignment", None)
        if mesh and mesh.size > 1 and has_devices and not module.lowering_parameters.for_export:
            function = partial(partitioned, function, axes)
        return mlir.lower_fun(function)(context, *arrays)

    def batched(arrays: Any, places: Any, *, function: Any, axes: Axes, results: Any) -> Any:
        is_mapped = [place is not None for place in places]
        moved = (
            a if p is None else jnp.moveaxis(a, p, 0) for a, p in zip(arrays, places, strict=True)
        )
        return one_more_vmap(function, axes, is_mapped, *moved), [0] * len(results)

    primitive.def_impl(lambda *arrays, **how: jax.jit(partial(primitive.bind, **how))(*arrays))
    primitive.def_abstract_eval(lambda *_, function, axes, results: results)
    mlir.register_lowering(primitive, lower)
    batching.primitive_batchers[primitive] = batched
    FEATURES["needs_devices"].add(primitive)
    return primitive


def one_more_vmap(function: Any, axes: Axes, is_mapped: Sequence[bool], *arrays: Array) -> Any:
    number = len(set().union(*axes))
    axes = tuple((number, *a) if m else a for a, m in zip(axes, is_mapped, strict=True))
    mapped = jax.jit(jax.vmap(function, [0 if m else None for m in is_mapped]))
    results = tuple(mapped.trace(*arrays).jaxpr.out_avals)
    return dividing().bind(*arrays, function=mapped, axes=axes, results=results)


def divided(function: Function) -> Function:
    """``function``, whose own rule for ``vmap`` is a loop over the items.

    XLA cannot divide a loop among devices. It would gather the items, and each would run them all.
    """

    def call(*args: Any) -> Any:
        can_divide = FEATURES["custom_partitioning"] and FEATURES["needs_devices"] is not None
        if not can_divide or ON_ONE_DEVICE.value or jax.device_count() == 1:
            return function(*args)
        program, shapes = jax.make_jaxpr(function, return_shape=True)(*args)
        jaxpr = program.jaxpr
        n_constants = len(program.consts)

        def of_arrays(*arrays: Array) -> Any:
            return jax.core.eval_jaxpr(jaxpr, arrays[:n_constants], *arrays[n_constants:])

        guarded = custom_vmap(of_arrays)

        @guarded.def_vmap
        def batched(size: int, is_mapped: Any, *arrays: Array) -> Any:
            results = one_more_vmap(of_arrays, ((),) * len(arrays), is_mapped, *arrays)
            return results, [True] * len(results)

        # What prints or checks cannot be divided.
        run = of_arrays if program.effects else guarded
        results = run(*program.consts, *jax.tree.leaves(args))
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return cast(Function, call)


def in_turn(function: Function) -> Function:
    """``function``, of which a ``vmap`` takes one item after another, on each device its own."""
    return divided(cast(Function, sequential_vmap(function)))
