"""Simulate the limit laws of Johansen's rank tests and of Hansen's Lc. Run it again to resume.

    python scripts/build_specification_table.py [SHARE OF THE DRAWS]

The rank tests get their means and variances. A walk of T steps misses those by a multiple of 1 / T,
so each path is also taken at half as many steps, and the two are extrapolated.
"""

import jax
import jax.numpy as jnp
import numpy as np
from tables import ROOT, SHARE, by_place, quantiles_of, write_table

from cointsn_jax import core, study
from cointsn_jax.core.limits import SPECIFICATION_TABLE

MOST_SERIES, MOST_TERMS, STEPS = 12, 3, 512
N_DRAWS = int(30_000 * SHARE)
LC_PROBABILITIES = 1 / (1 + np.exp(-np.linspace(-np.log(999), np.log(999), 61)))
MODELS = [(p, free) for p in range(MOST_TERMS + 1) for free in (0, 1) if free <= p]


def with_trend(n_terms, walks):
    """Orthonormal columns, the first few of which span the trend and each number of walks."""
    trend = np.vander(np.linspace(-1, 1, len(walks)), n_terms, increasing=True)
    return jnp.linalg.qr(jnp.hstack([trend, walks]))[0]


def rank_statistics(shocks):
    """``(models, trace or maximum, number of trends)``.

    The trace is the square of the projection of the shocks on their lagged sums, net of the free
    terms. A restricted term joins those sums. A free one gives a drift, which replaces one of them.
    """
    lagged_sums = shocks.cumsum(0) - shocks
    loadings = [with_trend(n, lagged_sums).T @ shocks for n in range(MOST_TERMS + 2)]

    def of_model(p, free):
        block = loadings[p + free][max(0, p + free - 1) :]

        def of_trends(count):
            rows = jnp.arange(len(block))[:, None] < count + min(1, p + free) - free
            used = jnp.where(rows & (jnp.arange(MOST_SERIES)[None] < count), block, 0)
            values = jnp.linalg.eigvalsh(used.T @ used)
            return jnp.array([values.sum(), values[-1]])

        return jax.lax.map(of_trends, jnp.arange(1, MOST_SERIES + 1)).T

    return jnp.array([of_model(*model) for model in MODELS])


def rank_draw(key):
    shocks = core.random_steps(key, STEPS, MOST_SERIES)
    halved = (shocks[::2] + shocks[1::2]) / np.sqrt(2)
    return by_place("rank", jnp.array([rank_statistics(shocks), rank_statistics(halved)]))


def lc_draw(key):
    """For 1 to 11 regressors, and each trend."""
    shocks = core.random_steps(key, STEPS, MOST_SERIES)

    def of_trend(p):
        Z = with_trend(p, shocks[:, 1:].cumsum(0))
        resid = shocks[:, :1] - (Z * (shocks[:, 0] @ Z)).cumsum(1)
        sums = [
            (Z[:, : p + m] * resid[:, p + m - 1, None]).cumsum(0) for m in range(1, MOST_SERIES)
        ]
        return jnp.array([(values**2).sum() / STEPS for values in sums])

    return by_place("lc", jnp.stack([of_trend(p) for p in range(MOST_TERMS + 1)], axis=1))


if __name__ == "__main__":
    ranks = study.simulate(
        rank_draw, n_draws=N_DRAWS, keep_draws=True, checkpoint=ROOT / "rank.checkpoint"
    )
    draws = ranks.draws.drop(columns="draw").to_numpy().reshape(N_DRAWS, 2, len(MODELS), 2, -1)
    fine, coarse = np.stack([draws.mean(0), draws.var(0)], axis=2)
    rank = np.full((MOST_TERMS + 1, 2, 2, 2, MOST_SERIES), np.nan)
    rank[tuple(np.transpose(MODELS))] = 2 * fine - coarse

    laws = study.simulate(lc_draw, n_draws=N_DRAWS, checkpoint=ROOT / "lc.checkpoint")
    lc = np.full((MOST_SERIES, MOST_TERMS + 1, len(LC_PROBABILITIES)), np.nan)
    lc[1:] = quantiles_of(laws, "lc", 1 - LC_PROBABILITIES, lc[1:].shape[:2])[0]

    packaged = write_table(
        SPECIFICATION_TABLE, {"rank": rank, "lc": lc, "lc_probabilities": LC_PROBABILITIES}
    )
    errors = np.sqrt(rank[:, :, 1] * (1 / N_DRAWS + 1 / 30_000))
    gap = np.nanmax(abs(rank - packaged["rank"])[:, :, 0] / errors)
    print(
        f"The rank statistics' means differ from the packaged by at most {gap:.1f} standard errors."
    )
    near_5 = np.argmin(abs(LC_PROBABILITIES - 0.05))
    print(
        "Lc's 5% points differ by at most "
        f"{np.nanmax(abs(lc / packaged['lc'] - 1)[..., near_5]):.1%}."
    )
