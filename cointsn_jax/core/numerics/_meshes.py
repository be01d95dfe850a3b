"""Arrays on a mesh with explicit axes, which is what ``jax.make_mesh`` gives by default.

Under explicit axes each operation must say how its result is sharded, and JAX cannot say that for
loops over a batch. So a public function leaves the sharding of its insides to the compiler.
"""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.sharding import AxisType, PartitionSpec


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


def on_any_mesh(function: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
    """Call ``function``. Its results are replicated, but for the axes of an outer ``vmap``."""
    leaves, structure = jax.tree.flatten((args, keywords))
    places = [place for place, leaf in enumerate(leaves) if isinstance(leaf, jax.Array)]
    arrays = [leaves[place] for place in places]
    if (mesh := explicit_mesh(arrays)) is None:
        return function(*args, **keywords)

    def of_arrays(*arrays: Any) -> Any:
        given = dict(zip(places, arrays, strict=True))
        args, keywords = jax.tree.unflatten(
            structure, [given.get(i, leaf) for i, leaf in enumerate(leaves)]
        )
        return function(*args, **keywords)

    explicit = tuple(mesh.explicit_axes)
    with jax.sharding.use_abstract_mesh(mesh):
        automatic = jax.sharding.auto_axes(of_arrays, axes=explicit, out_sharding=PartitionSpec())
        return jax.jit(automatic)(*arrays)
