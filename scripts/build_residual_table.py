"""Simulate the laws of the tests of no cointegration. Run it again to resume.

python scripts/build_residual_table.py [SHARE OF THE DRAWS]
"""

import jax
import jax.numpy as jnp
import numpy as np
from tables import ROOT, SHARE, by_place, quantiles_of, write_table

from cointsn_jax import core, study
from cointsn_jax.core.limits import (
    MOST_REGRESSORS,
    MOST_TERMS,
    RESIDUAL_TABLE,
    SURFACE_SCALE,
    shortest_tabulated,
)
from cointsn_jax.core.tests import engle_granger, phillips_ouliaris

PLAIN_DRAWS, SHIFT_DRAWS = int(200_000 * SHARE), int(8_000 * SHARE)
LENGTHS = np.array([25, 32, 42, 56, 75, 110, 170, 300, 800])
LOWER = 1 / (1 + np.exp(np.r_[np.log(9999), 8.5:4.6:-0.75, 4.6:0.01:-0.2]))
PROBABILITIES = np.r_[LOWER, 0.5, 1 - LOWER[::-1]]
SHIFT_LENGTHS = np.array([40, 75, 150, 400])
SHIFT_REGRESSORS = np.array([0, 1, 2, 4, 8, 12])
COUNTS = {
    "lags": (0, 1, 2, 4, 8, 12),
    "bandwidth": (1, 3, 7, 15, 30),
    "aic": (0,),
    "bic": (0,),
    "andrews": (0,),
}


def residuals(y, x, p):
    """``(1 + m, T)``: of ``y`` on ``p`` trend terms and the first 0, 1, ..., m columns of ``x``."""
    trend = np.vander(np.linspace(-1, 1, len(y)), p, increasing=True)
    basis = jnp.linalg.qr(jnp.hstack([trend, x]))[0]
    fitted = jnp.pad(basis * (y @ basis), ((0, 0), (1, 0))).cumsum(1)
    return (y[:, None] - fitted[:, p:]).T


def all_residuals(key, T):
    """``(regressors, trend terms, T)``, all from the same walks."""
    walks = core.random_walks(key, T, 1 + MOST_REGRESSORS)
    return jnp.stack([residuals(walks[:, 0], walks[:, 1:], p) for p in range(MOST_TERMS + 1)], 1)


def plain_statistics(key, T):
    u = all_residuals(key, T)
    before, changes = u[..., :-1], jnp.diff(u)
    lagged, cross, moved = (
        (a * b).sum(-1) for a, b in [(before, before), (before, changes), (changes, changes)]
    )
    variance_ratio = (u.cumsum(-1) ** 2).sum(-1) / (T**2 * (u**2).sum(-1))
    t_ratio = cross / jnp.sqrt((moved * lagged - cross**2) / (T - 2))
    return by_place("variance_ratio", jnp.log(variance_ratio)) | by_place("t_ratio", t_ratio)


def unexplained_trend(key, T):
    """The share of a linear trend that each number of walks leaves unexplained."""
    left = (
        residuals(jnp.arange(1.0, T + 1), core.random_walks(key, T, MOST_REGRESSORS), 1) ** 2
    ).sum(1)
    return by_place("share", left / left[0])


def variants(u):
    nobs = jnp.int32(len(u))
    lags, widths = jnp.array(COUNTS["lags"]), jnp.array(COUNTS["bandwidth"], float)
    return {
        "lags": jax.lax.map(lambda n: engle_granger(u, nobs, n, max(COUNTS["lags"]))[0], lags),
        "bandwidth": jax.vmap(lambda b: phillips_ouliaris(u, nobs, b)[0])(widths),
        "aic": engle_granger(u, nobs, "aic", None)[0][None],
        "bic": engle_granger(u, nobs, "bic", None)[0][None],
        "andrews": phillips_ouliaris(u, nobs, "andrews")[0][None],
    }


def variant_statistics(key, T):
    statistics = jax.lax.map(variants, all_residuals(key, T)[SHIFT_REGRESSORS].reshape(-1, T))
    return {
        label: value for name in COUNTS for label, value in by_place(name, statistics[name]).items()
    }


def simulated(draw, lengths, n_draws):
    checkpoint = ROOT / f"{draw.__name__}.checkpoint"
    return study.simulate(draw, study.grid(T=lengths), n_draws=n_draws, checkpoint=checkpoint)


def surfaces(laws, name):
    """``(regressors, trend terms, 4, probabilities)``: cubics in ``SURFACE_SCALE / T``."""
    shape = MOST_REGRESSORS + 1, MOST_TERMS + 1
    quantiles = quantiles_of(laws, name, PROBABILITIES, shape)
    cubics = np.zeros((*shape, 4, len(PROBABILITIES)), np.float32)
    for m, p in np.ndindex(shape):
        used = 0.9 * shortest_tabulated(m, p) <= LENGTHS
        cubics[m, p] = np.polyfit(SURFACE_SCALE / LENGTHS[used], quantiles[used, m, p], 3)
    return cubics


def tail_shifts(laws):
    """``T`` times each variant's shift around the 5% point: ``(terms, counts, T, regressors)``."""
    levels = np.linspace(0.035, 0.065, 7)
    points = {
        name: quantiles_of(
            laws, name, levels, (len(SHIFT_REGRESSORS), MOST_TERMS + 1, len(counts))
        ).mean(-1)
        for name, counts in COUNTS.items()
    }
    return {
        f"shift_{name}": (values - points["lags"][..., :1]).transpose(2, 3, 0, 1)
        * SHIFT_LENGTHS[:, None]
        for name, values in points.items()
    }


if __name__ == "__main__":
    plain = simulated(plain_statistics, LENGTHS, PLAIN_DRAWS)
    table = {name: surfaces(plain, name) for name in ("variance_ratio", "t_ratio")}
    table |= tail_shifts(simulated(variant_statistics, SHIFT_LENGTHS, SHIFT_DRAWS))
    table |= {f"counts_{name}": np.array(counts) for name, counts in COUNTS.items()}
    trends = simulated(unexplained_trend, [300], PLAIN_DRAWS)
    table |= {
        "unexplained_trend": trends.quantiles(0.05)["value"].to_numpy(),
        "probabilities": PROBABILITIES,
        "shift_lengths": SHIFT_LENGTHS,
        "shift_regressors": SHIFT_REGRESSORS,
        "n_draws": PLAIN_DRAWS,
        "n_shift_draws": SHIFT_DRAWS,
    }
    packaged = write_table(RESIDUAL_TABLE, table)
    near_5 = np.argmin(abs(PROBABILITIES - 0.05))
    for name in ("variance_ratio", "t_ratio"):
        gaps = np.polyval((table[name] - packaged[name])[..., near_5].T, SURFACE_SCALE / 100)
        print(
            f"{name}: at T = 100, the 5% points differ from the packaged by at most "
            f"{abs(gaps).max():.3f}"
        )
    for name in (*(f"shift_{name}" for name in COUNTS), "unexplained_trend"):
        gaps = table[name] - packaged[name]
        gaps = gaps / SHIFT_LENGTHS[:, None] if gaps.ndim > 1 else gaps
        print(f"{name}: they differ by {np.sqrt((gaps**2).mean()):.3f}, as a root mean square")
