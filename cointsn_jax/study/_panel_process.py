"""A process for panels, whose units share factors."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..core.numerics import check_choice, check_integer, first_order

BURN_IN = 50
FACTORS = ("none", "one", "slow", "two", "signed")


@partial(jax.jit, static_argnames=("N", "T", "m", "factor", "volatility"))
def panel_process(
    key: Array,
    *,
    N: int = 20,
    T: int = 50,
    m: int = 1,
    factor: str = "one",
    rho_low: ArrayLike = 0.3,
    rho_high: ArrayLike = 0.8,
    drift: ArrayLike = 0.0,
    volatility: str = "constant",
    slope_spread: ArrayLike = 0.0,
    slope_noise: ArrayLike = 0.0,
    late_start: ArrayLike = 0.0,
    early_end: ArrayLike = 0.0,
) -> tuple[Array, Array]:
    """Draw a cointegrated panel, in which every slope is 1 on average.

    ``y_it = a_i + beta_i sum(x_it) + s_i U_it``, where ``U`` is an AR(1) that is driven by a shock
    of its own, a common one, and half the sum of the regressors' shocks. Those have a common part
    too, and ``diff(x)`` is their MA(1) at 0.3. Scales and loadings are uniform from 0.5 to 1.5.

    Args:
        key: A JAX random key.
        N, T, m: The numbers of units, dates and regressors.
        factor: ``"one"``; ``"none"``; ``"slow"``, an AR(1) at 0.8 that is added to ``U``;
            ``"two"``, each of which half of the units load on; or ``"signed"``, one whose loadings
            have random signs.
        rho_low, rho_high: Each unit's root is uniform between them.
        drift: Of the regressors, which start at 10.
        volatility: ``"constant"``, or ``"fall"`` to a third after a third of the dates.
        slope_spread: The standard deviation of slopes that average exactly 1.
        slope_noise: That of slopes that are drawn from a population with the mean 1.
        late_start, early_end: The most dates that a unit lacks at each end. The units are evenly
            spaced from none to so many, and those that start last end last.

    Returns:
        ``y``, ``(N, T)``, and ``x``, ``(N, T, m)``, with NaN at the dates that a unit lacks.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50, late_start=9.0)
        >>> jnp.isnan(ys).sum(1).tolist()
        [0, 3, 6, 9]
    """
    for name, value in ("N", N), ("T", T), ("m", m):
        check_integer(name, value, 1, 1_000_000)
    check_choice("factor", factor, FACTORS)
    check_choice("volatility", volatility, ("constant", "fall"))
    keys = jax.random.split(key, 4)
    dates = np.arange(-BURN_IN, T)
    individual, common = (
        jax.random.normal(k, (len(dates), n, m + 1)) for k, n in zip(keys, (N, 2), strict=False)
    )
    rho, scale, error_loading, x_loading, side = jax.random.uniform(keys[2], (5, 1, N))
    intercept, deviation = jax.random.normal(keys[3], (2, 1, N))
    low, high, drift, spread, noise, late, early = (
        jnp.asarray(value).astype(individual.dtype)
        for value in (rho_low, rho_high, drift, slope_spread, slope_noise, late_start, early_end)
    )
    if volatility == "fall":
        level = jnp.asarray(np.where(dates < T // 3, 1, 1 / 3)[:, None, None], individual.dtype)
        individual = individual * level
        common = common * level
    common = common[:, np.arange(N) % 2 if factor == "two" else np.zeros(N, int)]
    strength = jnp.sign(side - 0.5) if factor == "signed" else float(factor != "none")
    lam = strength * (0.5 + error_loading)
    mu = (strength * (0.5 + x_loading))[..., None]

    nu = (individual[..., 1:] + mu * common[..., 1:]) / jnp.sqrt(1 + mu**2)
    x = 10 + jnp.cumsum(drift + nu[BURN_IN:] + 0.3 * nu[BURN_IN - 1 : -1], axis=0)
    h = 0.6 * common[..., 1] + 0.8 * common[..., 0]
    rho = low + (high - low) * rho
    if factor == "slow":
        U = first_order(rho, individual[..., 0] + 0.5 * nu.sum(2))
        U += 0.6 * lam * first_order(jnp.asarray(0.8, h.dtype), h)
    else:
        U = first_order(
            rho, (individual[..., 0] + lam * h) / jnp.sqrt(1 + lam**2) + 0.5 * nu.sum(2)
        )
    beta = 1 + spread * (deviation - deviation.mean()) + noise * deviation
    y = intercept + beta * x.sum(2) + (0.5 + scale) * U[BURN_IN:]

    share = jnp.linspace(0, 1, N, dtype=y.dtype)[None]
    rows = jnp.arange(T, dtype=y.dtype)[:, None]
    is_seen = (rows >= jnp.round(share * late)) & (rows < T - jnp.round((1 - share) * early))
    return jnp.where(is_seen, y, jnp.nan).T, jnp.where(is_seen[..., None], x, jnp.nan).swapaxes(
        0, 1
    )


vars(panel_process)["trend"] = "c"
