"""Data generating processes, and grids of designs."""

import itertools
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..core.numerics import check_choice, check_integer, dot, first_order, var_response
from ._panel_process import panel_process

INNOVATIONS = ("garch", "iid", "student")
BURN_IN = 100
ARCH = 0.05
GARCH = 0.94
CORRELATION = 0.2
STUDENT_DEGREES = 5


def check_design(T: int, m: int, innovations: str) -> None:
    check_integer("T", T, 2, 1_000_000)
    check_integer("m", m, 1, 1_000)
    check_choice("innovations", innovations, INNOVATIONS)


def draw_innovations(key: Array, n_rows: int, k: int, innovations: str) -> Array:
    """``[e_t, nu_t]``, each with unit variance."""
    if innovations == "student":
        scale: float = (1 - 2 / STUDENT_DEGREES) ** 0.5
        return scale * jax.random.t(key, STUDENT_DEGREES, (n_rows, k))
    normals = jax.random.normal(key, (n_rows, k))
    if innovations == "iid":
        return normals
    # The conditional variance is linear in its own past, given the normals.
    slopes = jnp.pad(ARCH * normals[:-1] ** 2 + GARCH, ((1, 0), (0, 0)))
    variances = first_order(slopes, jnp.full_like(normals, 1 - ARCH - GARCH).at[0].set(1))
    root = np.linalg.cholesky(CORRELATION + (1 - CORRELATION) * np.eye(k))
    return dot(jnp.sqrt(variances) * normals, jnp.asarray(root.T, normals.dtype))


@partial(jax.jit, static_argnames=("T", "m", "innovations"))
def paper_process(
    key: Array,
    *,
    T: int,
    rho: ArrayLike = 0.0,
    phi: ArrayLike = 0.0,
    m: int = 2,
    innovations: str = "garch",
) -> tuple[Array, Array]:
    """Draw one data set from the paper's design, in which every coefficient is 1.

    ``u_t = rho u_{t-1} + e_t + phi e_{t-1} + rho sum(nu_t)`` and
    ``diff(x)_t = nu_t + nu_{t-1} / 2``, after 100 steps of burn-in.

    Args:
        key: A JAX random key.
        T: The length.
        rho: Both the serial correlation and the endogeneity.
        phi: The error's moving-average coefficient.
        m: The number of regressors.
        innovations: ``"garch"``, the paper's correlated GARCH(1, 1); ``"iid"``, its independent
            normals; or ``"student"``, independent t with five degrees of freedom.

    Returns:
        ``y``, ``(T,)``, and ``x``, ``(T, m)``.

    Example:
        >>> study.paper_process(jax.random.key(0), T=50)[1].shape
        (50, 2)

    Reference:
        Reichold and Jentsch, section 5.
    """
    check_design(T, m, innovations)
    now = draw_innovations(key, BURN_IN + T, m + 1, innovations)
    before = jnp.pad(now[:-1], ((1, 0), (0, 0)))
    rho, phi = (jnp.asarray(value).astype(now.dtype) for value in (rho, phi))
    shocks = now[:, 0] + phi * before[:, 0] + rho * now[:, 1:].sum(1)
    u = first_order(rho, shocks)
    x = jnp.cumsum((now + before / 2)[BURN_IN:, 1:], axis=0)
    return x.sum(1) + u[BURN_IN:], x


# The standard deviation of all innovations, by the share of the sample that has passed.
VOLATILITIES: dict[str, Callable[[Any], Any]] = {
    "constant": np.ones_like,
    "fall": lambda share: np.where(share < 1 / 3, 1, 1 / 3),
    "rise": lambda share: np.where(share < 3 / 4, 1, 3),
    "burst": lambda share: np.where((share >= 0.4) & (share < 0.6), 4, 1),
    "ramp": lambda share: 1 + 2 * np.maximum(share, 0),
}


@partial(jax.jit, static_argnames=("T", "m", "volatility", "innovations"))
def realistic_process(
    key: Array,
    *,
    T: int,
    m: int = 2,
    rho: ArrayLike = 0.5,
    rho2: ArrayLike = 0.0,
    theta: ArrayLike = 0.0,
    endogeneity: ArrayLike = 0.5,
    c: ArrayLike = 0.0,
    start: ArrayLike = 0.0,
    drift: ArrayLike = 0.0,
    volatility: str = "constant",
    innovations: str = "iid",
) -> tuple[Array, Array]:
    """Draw a data set with the traits of real series, in which every coefficient is 1.

    ``y = 1 + sum(x) + u``, so a study of it needs ``trend="c"`` or more, which is its default.
    ``u_t = rho u_{t-1} + rho2 u_{t-2} + e_t + theta e_{t-1} + endogeneity sum(v_t)``, after 100
    steps of burn-in. ``x_t = (1 - c / T) x_{t-1} + v_t + 0.3 v_{t-1}`` from zero, plus
    ``start + drift t``.

    Args:
        key, T, m, innovations: As in :func:`paper_process`.
        volatility: Of ``e`` and ``v``. ``"fall"`` drops the standard deviation to a third after a
            third of the sample; ``"rise"`` triples it for the last quarter; ``"burst"`` quadruples
            it for the middle fifth; ``"ramp"`` triples it steadily; or ``"constant"``.
        rho, rho2, theta: The error's two autoregressive coefficients, and its moving-average one.
        endogeneity: The weight of the regressors' shocks in the error's.
        c: ``T`` times the regressors' distance from a unit root.
        start, drift: The regressors' first level, and their mean change.

    Returns:
        ``y``, ``(T,)``, and ``x``, ``(T, m)``.

    Example:
        >>> study.realistic_process(jax.random.key(0), T=50, start=100.0)[0].shape
        (50,)
    """
    check_design(T, m, innovations)
    check_choice("volatility", volatility, VOLATILITIES)
    now = draw_innovations(key, BURN_IN + T, m + 1, innovations)
    now *= VOLATILITIES[volatility](np.arange(-BURN_IN, T) / T)[:, None].astype(now.dtype)
    before = jnp.pad(now[:-1], ((1, 0), (0, 0)))
    rho, rho2, theta, endogeneity, c, start, drift = (
        jnp.asarray(value).astype(now.dtype)
        for value in (rho, rho2, theta, endogeneity, c, start, drift)
    )
    shocks = now[:, :1] + theta * before[:, :1] + endogeneity * now[:, 1:].sum(1, keepdims=True)
    u = var_response(jnp.stack([rho, rho2])[:, None, None], shocks)[BURN_IN:, 0]
    x = first_order(1 - c / T, (now + 0.3 * before)[BURN_IN:, 1:])
    x += start + drift * jnp.arange(1, T + 1, dtype=x.dtype)[:, None]
    return 1 + x.sum(1) + u, x


# A study reads this attribute for its default. A user's process may have one too.
vars(realistic_process)["trend"] = "c"


def unwrapped(process: Any) -> Any:
    """The function inside any ``functools.partial``."""
    return unwrapped(process.func) if isinstance(process, partial) else process


def declared_trend(process: Any) -> str | int | None:
    return getattr(process, "trend", getattr(unwrapped(process), "trend", None))


def is_built_in(process: Any) -> bool:
    return process in (paper_process, realistic_process, panel_process)


def grid(**settings: Any) -> list[dict[str, Any]]:
    """Every combination of the settings; a single value stands for a list of one.

    Args:
        **settings: For each keyword of a process, one value or a list of them.

    Returns:
        A list with a dictionary for each combination.

    Example:
        >>> study.grid(T=[100, 250], rho=0.6)
        [{'T': 100, 'rho': 0.6}, {'T': 250, 'rho': 0.6}]
    """
    lists = [
        values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        for values in settings.values()
    ]
    return [dict(zip(settings, values, strict=True)) for values in itertools.product(*lists)]
