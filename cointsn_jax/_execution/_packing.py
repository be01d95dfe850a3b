"""A pytree as one array. Each result of a program costs a kernel to compile and a call to fetch."""

import dataclasses
import math
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Packed:
    values: Any  # (entries,), or (entries, draws)
    structure: Any = dataclasses.field(metadata={"static": True})
    leaves: tuple[tuple[tuple[int, ...], Any], ...] = dataclasses.field(metadata={"static": True})

    @classmethod
    def of(cls, tree: Any, draws: tuple[int, ...] = ()) -> Self:
        """``draws`` has the length of a last axis that all leaves share, if there is one."""
        arrays, structure = jax.tree.flatten(jax.tree.map(jnp.asarray, tree))
        leaves = tuple((a.shape[: a.ndim - len(draws)], a.dtype) for a in arrays)
        rows = [a.astype(jnp.float64).reshape(-1, *draws) for a in arrays]
        return cls(jnp.concatenate(rows), structure, leaves)

    def unpacked(self) -> Any:
        """In new NumPy arrays, with the draws first."""
        values, start, arrays = np.asarray(self.values).T, 0, []
        for shape, dtype in self.leaves:
            part = values[..., start : (start := start + math.prod(shape))]
            arrays.append(part.astype(dtype, "C").reshape(part.shape[:-1] + shape)[()])
        return self.structure.unflatten(arrays)
