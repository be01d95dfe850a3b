"""The paper's data generating process, and grids of designs."""

import itertools
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..core.model import jit
from ..core.numerics import check_choice, check_integer, dot

INNOVATIONS = ("garch", "iid", "student")
BURN_IN = 100
ARCH, GARCH, CORRELATION = 0.05, 0.94, 0.2
STUDENT_DEGREES = 5


def draw_innovations(key: Array, n_rows: int, k: int, innovations: str) -> Array:
    """``[e_t, nu_t]``, each with unit variance."""
    if innovations == "student":
        scale: float = (1 - 2 / STUDENT_DEGREES) ** 0.5
        return scale * jax.random.t(key, STUDENT_DEGREES, (n_rows, k))
    normals = jax.random.normal(key, (n_rows, k))
    if innovations == "iid":
        return normals

    def step(variance: Array, normal: Array) -> tuple[Array, Array]:
        return 1 - ARCH - GARCH + (ARCH * normal**2 + GARCH) * variance, variance

    _, variances = lax.scan(step, jnp.ones(k, normals.dtype), normals)
    root = np.linalg.cholesky(CORRELATION + (1 - CORRELATION) * np.eye(k))
    return dot(jnp.sqrt(variances) * normals, jnp.asarray(root.T, normals.dtype))


@jit("T", "m", "innovations")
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

    Reference:
        Reichold and Jentsch, section 5.
    """
    check_integer("T", T, 2)
    check_integer("m", m, 1)
    check_choice("innovations", innovations, INNOVATIONS)
    now = draw_innovations(key, BURN_IN + T, m + 1, innovations)
    before = jnp.pad(now[:-1], ((1, 0), (0, 0)))
    rho, phi = (jnp.asarray(value).astype(now.dtype) for value in (rho, phi))
    shocks = now[:, 0] + phi * before[:, 0] + rho * now[:, 1:].sum(1)
    _, u = lax.scan(lambda u, shock: (rho * u + shock,) * 2, jnp.zeros((), now.dtype), shocks)
    x = jnp.cumsum((now + before / 2)[BURN_IN:, 1:], axis=0)
    return x.sum(1) + u[BURN_IN:], x


def grid(**settings: Any) -> list[dict[str, Any]]:
    """Every combination of the settings; a single value stands for a list of one.

    Example:
        >>> study.grid(T=[100, 250], rho=0.6)
        [{'T': 100, 'rho': 0.6}, {'T': 250, 'rho': 0.6}]
    """
    lists = [
        values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        for values in settings.values()
    ]
    return [dict(zip(settings, values, strict=True)) for values in itertools.product(*lists)]
