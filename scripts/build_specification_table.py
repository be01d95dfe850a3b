"""Simulate the limit laws of Johansen's rank tests and of Hansen's Lc; about three minutes.

    python scripts/build_specification_table.py

The rank tests get their means and variances. A walk of T steps misses those by a multiple of 1 / T,
so each path is also taken at half as many steps, and the two are extrapolated.
"""

from pathlib import Path

import numpy as np

TABLE = Path(__file__).parent.parent / "cointsn_jax/data/specification_laws.npz"
MOST_SERIES, N_DRAWS, BLOCK, STEPS = 12, 30_000, 250, 512
LC_PROBABILITIES = 1 / (1 + np.exp(-np.linspace(-np.log(999), np.log(999), 61)))


def time_powers(count, steps):
    """Orthonormal polynomials, of rising degree."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, steps), count, increasing=True))[0]


def rank_draws(shocks):
    """``(trend terms, whether the highest is free, trace or maximum, trends, draws)``.

    The trace is the square of the projection of the shocks on their lagged sums, net of the free
    terms. A restricted term joins those sums. A free one gives a drift, which replaces one of them.
    """
    count, steps, _ = shocks.shape
    time = np.broadcast_to(time_powers(4, steps), (count, steps, 4))
    columns = np.concatenate([time, (shocks.cumsum(1) - shocks) / steps], axis=2)
    gram, cross = (columns.swapaxes(1, 2) @ other for other in (columns, shocks))
    found = np.full((4, 2, 2, MOST_SERIES, count), np.nan)
    for n_time in range(5):
        kept = np.r_[:n_time, 4 : 4 + MOST_SERIES]
        loadings = np.linalg.solve(np.linalg.cholesky(gram[:, kept][:, :, kept]), cross[:, kept])
        for p, free in (n_time, 0), (n_time - 1, 1):
            for d in range(1, MOST_SERIES + 1) if free <= p < 4 else ():
                block = loadings[:, max(0, n_time - 1) : n_time + d - free, :d]
                values = np.linalg.eigvalsh(block.swapaxes(1, 2) @ block)
                found[p, free, :, d - 1] = values.sum(1), values[:, -1]
    return found


def lc_draws(shocks):
    """``(regressors, trend terms, draws)``. With orthonormal columns, each model is a first few."""
    count, steps, _ = shocks.shape
    e, walks = shocks[..., :1], shocks[..., 1:].cumsum(1)
    found = np.full((MOST_SERIES, 4, count), np.nan)
    for p in range(4):
        Z = np.concatenate([np.broadcast_to(time_powers(p, steps), (count, steps, p)), walks], 2)
        Z = Z @ np.linalg.inv(np.linalg.cholesky(Z.swapaxes(1, 2) @ Z)).swapaxes(1, 2)
        resid = e - (Z * (Z * e).sum(1, keepdims=True)).cumsum(2)
        for m in range(1, MOST_SERIES):
            sums = (Z[..., : p + m] * resid[..., p + m - 1, None]).cumsum(1)
            found[m, p] = np.einsum("dtj,dtj->d", sums, sums) / steps
    return found


if __name__ == "__main__":
    generator, fine, coarse, lc = np.random.default_rng(1995), [], [], []
    for _ in range(N_DRAWS // BLOCK):
        shocks = generator.standard_normal((BLOCK, STEPS, MOST_SERIES))
        halved = (shocks[:, ::2] + shocks[:, 1::2]) / np.sqrt(2)
        fine.append(rank_draws(shocks))
        coarse.append(rank_draws(halved))
        lc.append(lc_draws(shocks.astype(np.float32)))
    fine, coarse = (
        np.stack([draws.mean(-1), draws.var(-1)], axis=2)
        for draws in (np.concatenate(blocks, -1) for blocks in (fine, coarse))
    )
    quantiles = np.quantile(np.concatenate(lc, -1), 1 - LC_PROBABILITIES, axis=-1)
    np.savez_compressed(
        TABLE,
        rank=2 * fine - coarse,
        lc=np.moveaxis(quantiles, 0, -1),
        lc_probabilities=LC_PROBABILITIES,
    )
