"""Simulating the laws of the tests of no cointegration on independent Gaussian random walks."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from cointsn_jax._execution import float64
from cointsn_jax.core.limits import MOST_REGRESSORS, MOST_TERMS, SURFACE_SCALE, shortest_tabulated
from cointsn_jax.core.tests import engle_granger, phillips_ouliaris

LENGTHS = (25, 32, 42, 56, 75, 110, 170, 300, 800)
PROBABILITIES = 1 / (1 + np.exp(np.r_[np.log(9999), 8.5:4.6:-0.75, 4.6:0.01:-0.2]))
PROBABILITIES = np.r_[PROBABILITIES, 0.5, 1 - PROBABILITIES[::-1]]
SHIFT_LENGTHS, SHIFT_REGRESSORS = (40, 75, 150, 400), (0, 1, 2, 4, 8, 12)
COUNTS = {
    "lags": (0, 1, 2, 4, 8, 12),
    "bandwidth": (1, 3, 7, 15, 30),
    "aic": (0,),
    "bic": (0,),
    "andrews": (0,),
}
DRAWS_AT_ONCE = 500


def walks(generator: np.random.Generator, T: int) -> NDArray[np.float64]:
    """``(draws, columns, T)``: the orthonormal trends, the regressors, and ``y``."""
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, T), MOST_TERMS, increasing=True))[0].T
    steps = generator.standard_normal((DRAWS_AT_ONCE, MOST_REGRESSORS + 1, T))
    return np.concatenate(
        [np.broadcast_to(trends, (DRAWS_AT_ONCE, *trends.shape)), steps.cumsum(-1)], 1
    )


def residual_weights(gram: NDArray[np.float64], p: int) -> NDArray[np.float64]:
    """For each ``m`` from 0, the weights that make the residual from the columns."""
    used = np.r_[:p, MOST_TERMS : gram.shape[-1]]
    factor = np.linalg.cholesky(gram[:, used[:, None], used])
    steps = factor[:, -1, :-1, None] * np.linalg.inv(factor)[:, :-1]
    fitted = np.concatenate([np.zeros_like(steps[:, :1]), steps.cumsum(1)], axis=1)[:, p:]
    weights = np.zeros((*fitted.shape[:2], gram.shape[-1]))
    weights[..., used] = np.eye(len(used))[-1] - fitted
    return weights


def plain_statistics(columns: NDArray[np.float64]) -> NDArray[np.float64]:
    """``(2, m, p, draws)``: the log variance ratio and the t-ratio without lags, from Gram
    matrices."""
    T, before, changes, sums = (
        columns.shape[-1],
        columns[..., :-1],
        np.diff(columns),
        columns.cumsum(-1),
    )
    grams = [
        a @ b.mT
        for a, b in (
            (columns, columns),
            (sums, sums),
            (before, before),
            (before, changes),
            (changes, changes),
        )
    ]
    results = []
    for p in range(MOST_TERMS + 1):
        weights = residual_weights(grams[0], p)
        squares, summed, lagged, cross, moved = (((weights @ g) * weights).sum(-1).T for g in grams)
        ratio = cross / np.sqrt((moved * lagged - cross**2) / (T - 2))
        results.append([np.log(summed / (T**2 * squares)), ratio])
    return np.transpose(results, (1, 2, 0, 3))


def plain_quantiles(T: int, n_draws: int, seed: int) -> dict[str, NDArray[np.float64]]:
    generator, statistics, unexplained = np.random.default_rng([seed, T]), [], []
    for _ in range(n_draws // DRAWS_AT_ONCE):
        columns = walks(generator, T)
        statistics.append(plain_statistics(columns).astype(np.float32))
        if LENGTHS[-2] == T:
            columns[:, -1] = columns[:, 1]
            columns[:, 1] = 0
            gram = columns @ columns.mT
            weights = residual_weights(gram, 1)
            unexplained.append(((weights @ gram) * weights).sum(-1))
    found = {"quantiles": np.quantile(np.concatenate(statistics, -1), PROBABILITIES, axis=-1)}
    return found | (
        {"unexplained_trend": np.quantile(np.vstack(unexplained), 0.05, axis=0)}
        if unexplained
        else {}
    )


@jax.jit
def variant_statistics(u: Array) -> dict[str, Array]:
    nobs = jnp.int32(len(u))
    lags = jax.vmap(lambda n: engle_granger(u, nobs, n, max(COUNTS["lags"]))[0])(
        jnp.array(COUNTS["lags"])
    )
    widths = jax.vmap(lambda b: phillips_ouliaris(u, nobs, b)[0])(
        jnp.array(COUNTS["bandwidth"], float)
    )
    chosen = {name: engle_granger(u, nobs, name, None)[0][None] for name in ("aic", "bic")}
    return chosen | {
        "lags": lags,
        "bandwidth": widths,
        "andrews": phillips_ouliaris(u, nobs, "andrews")[0][None],
    }


def tail_shifts(T: int, n_draws: int, seed: int) -> dict[str, NDArray[np.float64]]:
    """``T`` times each variant's shift around the 5% point, on the same walks: ``(p, counts,
    m)``."""
    generator, found = np.random.default_rng([seed, T, 1]), []
    with float64():
        for _ in range(n_draws // DRAWS_AT_ONCE):
            columns = walks(generator, T)
            weights = (
                residual_weights(columns @ columns.mT, p)[:, SHIFT_REGRESSORS]
                for p in range(MOST_TERMS + 1)
            )
            resid = np.stack([w @ columns for w in weights], axis=1)
            found.append(jax.device_get(lax.map(VARIANTS, resid.reshape(-1, 50, T))))
    shape = (-1, MOST_TERMS + 1, len(SHIFT_REGRESSORS))
    points = {
        name: np.quantile(
            np.concatenate([f[name] for f in found]).reshape(*shape, len(counts)),
            np.linspace(0.035, 0.065, 7),
            axis=0,
        ).mean(0)
        for name, counts in COUNTS.items()
    }
    return {
        name: T * (values - points["lags"][..., :1]).swapaxes(1, 2)
        for name, values in points.items()
    }


VARIANTS = jax.vmap(variant_statistics)


def residual_table(plain: list[dict[str, Any]], shifts: list[dict[str, Any]]) -> dict[str, Any]:
    """The packaged arrays, from the results for ``LENGTHS`` and for ``SHIFT_LENGTHS``."""
    quantiles, lengths = np.array([found["quantiles"] for found in plain]), np.array(LENGTHS)
    surfaces = np.zeros((2, MOST_REGRESSORS + 1, MOST_TERMS + 1, 4, len(PROBABILITIES)), np.float32)
    for which, m, p in np.ndindex(surfaces.shape[:3]):
        used = lengths >= 0.9 * shortest_tabulated(m, p)
        surfaces[which, m, p] = np.polyfit(
            SURFACE_SCALE / lengths[used], quantiles[used, :, which, m, p], 3
        )
    table = {"variance_ratio": surfaces[0], "t_ratio": surfaces[1], "probabilities": PROBABILITIES}
    table |= {
        "shift_lengths": np.array(SHIFT_LENGTHS),
        "shift_regressors": np.array(SHIFT_REGRESSORS),
    }
    for name, counts in COUNTS.items():
        table[f"counts_{name}"] = np.array(counts)
        table[f"shift_{name}"] = np.stack([found[name] for found in shifts], axis=2)
    return table | {"unexplained_trend": plain[-2]["unexplained_trend"]}
