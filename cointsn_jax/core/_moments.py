"""The fast bootstrap kernel: IM-OLS on each draw from running sums, with no stored paths.

It restates ``_imols`` and ``_normalizers`` in terms of Gram matrices. The restricted estimate
cancels from Steps 2 to 4, so each draw regresses ``u*`` on ``x*`` and its true ``beta`` is zero.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ._lanes import imols_from_moments, outer, product, row
from ._resampling import Source, fold_paths

# Blocks of series by name. Each is one row in time, (width, draws).
Row = dict[str, Array]


class Moments(NamedTuple):
    first: Row
    last: Row
    sums: dict[tuple[str, str], Array]  # outer products of two blocks, over all rows but the last


class DrawFits(NamedTuple):
    beta: Array  # (m, draws)
    V: Array  # (m, m, draws)
    scale: Array  # (draws,): the normalizer


def block_names(origin: str) -> tuple[list[str], list[str]]:
    """The blocks of ``[S^u, Z]``, and those of ``cumsum(Z)``.

    ``Sw`` is ``S^u`` above the added block. That block sums to ``Sx`` if the origin is zero.
    """
    return ["Sw", "Sx", "D"], ["Sx" if origin == "zero" else "Sa", "SSx", "SD"]


def accumulate(origin: str, source: Source, draws: Array, basis: Array, nobs: Array) -> Moments:
    one = jnp.ones((1, 1), basis.dtype)
    groups = (sorted([*names, "1"]) for names in block_names(origin))
    pairs = {pair for group in groups for pair in combinations_with_replacement(group, 2)}

    def start(w: Array) -> Moments:
        x, d = w[1:], basis[0][:, None]
        first = {"1": one, "Sw": w, "Sx": x, "SSx": x, "D": d, "SD": d}
        if origin == "first":
            first |= {"Sw": w.at[1:].set(0), "Sa": jnp.zeros_like(x)}
        sums = {(a, b): jnp.zeros_like(outer(first[a], first[b])) for a, b in pairs}
        return Moments(first, first, sums)

    def visit(moments: Moments, t: Array, w: Array) -> Moments:
        # Adding the previous row, not the new one, stops XLA from recomputing it in every sum.
        first, old, sums = moments
        sums = {(a, b): total + outer(old[a], old[b]) for (a, b), total in sums.items()}
        new = {"1": one, "Sw": old["Sw"] + w, "D": row(basis, t)[:, None]}
        x = added = new["Sw"][1:]
        if origin == "first":
            x, new["Sa"] = added + first["Sx"], old["Sa"] + added
        new["Sx"] = old["Sx"] + x
        new["SSx"] = old["SSx"] + new["Sx"]
        new["SD"] = old["SD"] + new["D"]
        return Moments(first, new, sums)

    return fold_paths(source, draws, nobs, start, visit)


def assemble(moments: Moments, names: list[str]) -> tuple[Array, Array, Array, Array]:
    """For these blocks: the Gram matrix and sum of all rows but the last, the first, the last."""

    def join(blocks: list[Array], axis: int = 0) -> Array:
        n_draws = moments.last["Sw"].shape[-1]
        return jnp.concatenate(
            [jnp.broadcast_to(b, (*b.shape[:-1], n_draws)) for b in blocks], axis
        )

    def products(a: str) -> Array:
        sums = moments.sums
        return join([sums[a, b] if a <= b else sums[b, a].swapaxes(0, 1) for b in names], axis=1)

    first, last = (join([values[name] for name in names]) for values in moments[:2])
    return join([products(name) for name in names]), products("1")[0], first, last


def fit_draws(
    origin: str, normalizer: str, source: Source, basis: Array, nobs: Array, draws: Array
) -> DrawFits:
    """Steps 1 to 3 and the normalizer, for a chunk of draws.

    ``basis`` has orthonormal columns that span the summed deterministic terms.
    """
    moments = accumulate(origin, source, draws, basis, nobs)
    T = nobs.astype(basis.dtype)
    regression, summed = block_names(origin)

    # c_t is the last row of cumsum(Z) less row t - 1, and row 0 is zero.
    gram, total, _, last = assemble(moments, summed)
    tail_gram = gram - outer(total, last) - outer(last, total - T * last)

    gram, total, first, last = assemble(moments, regression)
    gram, total = gram + outer(last, last), total + last
    weights, beta, V = imols_from_moments(gram, tail_gram, m=len(moments.last["Sx"]))
    if normalizer == "none":
        return DrawFits(beta, V, jnp.ones_like(beta[0]))

    rows = jnp.concatenate([gram, jnp.stack([total, first, last])])
    weighted = product(weights[None], rows)
    e_squares = product(weights[None], weighted[:, :-3])[0, 0]
    e_sum, e_first, e_last = weighted[0, -3:]
    scale = e_squares - 2 * e_first * e_sum + T * e_first**2
    if normalizer == "bartlett":
        scale += e_squares - 2 * e_last * e_sum + T * e_last**2 - (e_first - e_last) ** 2
    return DrawFits(beta, V, scale / T**2)
