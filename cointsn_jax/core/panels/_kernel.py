"""The CPU's kernel for one unit's draws of a linear model. It restates ``regress_unit``.

That takes twenty passes over the rows. This takes three, which keep their sums in the cache.
"""

from typing import Any, cast

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..kernels import Memory, walk
from ..numerics import Stream, as_one_kernel, eliminate, outer, put_row, row, take_rows
from ._units import UnitFit


def fit_in_three_passes(unit: Any, factor: Array, stream: Stream, burn_in: int) -> UnitFit:
    """The arguments are those of ``draw_unit``."""
    source, loadings_on_factor, drift, level, trends, start, nobs, _ = unit
    T, p = trends.shape
    m = len(drift)
    n = 2 * m + 1
    n_draws = len(stream.draws)
    start = jnp.clip(start, 0, T)
    stop = jnp.clip(start + nobs, 0, T)

    # A row of [cumsum(x), x - x_1, S^u] is made from these rows of the sums.
    sources = np.r_[1 : m + 1, 1 : m + 1, 0]
    is_summed = (np.arange(n) < m)[:, None].astype(drift.dtype)
    slopes = jnp.pad(jnp.tile(drift, 2), (0, 1))[:, None]
    levels = jnp.pad(level, (0, m + 1))[:, None]

    def zeros(*shape: int) -> Array:
        return jnp.zeros((*shape, n_draws), drift.dtype)

    def net_row(columns: Array, loadings: Array, t: Array) -> Array:
        return row(columns, t) - sum(row(trends, t)[j] * loadings[j] for j in range(p))

    @as_one_kernel
    def fit() -> UnitFit:
        memory, advance = walk(source, stream)
        memory = lax.fori_loop(jnp.int32(-1), jnp.int32(burn_in), advance, memory)

        def add_date(t: Array, path: tuple[Memory, Array]) -> tuple[Memory, Array]:
            memory = advance(burn_in + t, path[0])
            return memory, path[1] + memory.at(burn_in + t)

        def sums_at(t: Array, path: tuple[Memory, Array]) -> Array:
            """``[S^u, x]`` since the panel's first date."""
            common: Array = loadings_on_factor[:, None] * row(factor, jnp.maximum(t, 0))
            return path[1] + common

        path = lax.fori_loop(jnp.int32(0), start, add_date, (memory, zeros(1 + m)))
        before = sums_at(start - 1, path)[:1] * (start > 0).astype(drift.dtype)
        path = add_date(start, path)
        origin = take_rows(jnp.concatenate([before, sums_at(start, path)[1:]]), sources) - levels

        def store(t: Array, state: Any) -> Any:
            path, latest, columns, loadings = state
            steps = (t - start).astype(drift.dtype)
            drawn = take_rows(sums_at(t, path), sources)
            latest = is_summed * latest + drawn - origin + steps * slopes
            loadings += outer(row(trends, t)[:, None], latest)
            return add_date(t + 1, path), latest, put_row(columns, latest, t), loadings

        state: Any = path, zeros(n), zeros(T, n), zeros(p, n)
        *_, columns, loadings = lax.fori_loop(start, stop, store, state)

        def add_products(t: Array, state: Any) -> Any:
            net, gram = state
            return net_row(columns, loadings, t + 1), gram + outer(net, net)

        first = net_row(columns, loadings, start)
        gram = lax.fori_loop(start, stop, add_products, (first, zeros(n, n)))[1]
        pick_beta = jnp.broadcast_to(
            np.eye(n - 1, m, dtype=gram.dtype)[..., None], (n - 1, m, n_draws)
        )
        solved = eliminate(jnp.concatenate([gram[:-1], pick_beta], axis=1))[0]

        def residual(net: Array) -> Array:
            return net[-1] - sum(solved[j, 0] * net[j] for j in range(n - 1))

        e_first = residual(first)
        count = nobs.astype(drift.dtype)

        def backwards(i: Array, state: Any) -> Any:
            net, later, tail, fits = state
            t = stop - 1 - i
            e = residual(net)
            E = (e - e_first) * (1 / count)
            tail += sum(solved[j, 1:] * net[j][None] for j in range(n - 1))
            fits = fits._replace(
                E=put_row(fits.E, E, t),
                a=put_row(fits.a, tail, t),
                eta=fits.eta + E**2,
                V=fits.V + outer(tail, tail),
                noise=fits.noise + (later - e) ** 2,
            )
            return net_row(columns, loadings, jnp.maximum(t - 1, 0)), e, tail, fits

        last = net_row(columns, loadings, jnp.maximum(stop - 1, 0))
        empty = UnitFit(solved[:m, 0], zeros(T), zeros(T, m), zeros(), zeros(m, m), e_first**2)
        state = last, residual(last), zeros(m), empty
        fits = lax.fori_loop(jnp.int32(0), stop - start, backwards, state)[-1]
        return cast(UnitFit, fits._replace(noise=fits.noise / count))

    return fit()
