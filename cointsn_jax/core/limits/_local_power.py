"""Local asymptotic power of the self-normalized and the traditional test."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtr, ndtri
from jax.typing import ArrayLike

from ..model import jit
from ._sampler import limit_sample
from ._table import limit_critical_value


class LocalPower(NamedTuple):
    """Rejection probabilities, each in the shape of ``c``.

    Attributes:
        self_normalized: Of the self-normalized test.
        traditional: Of the Wald test with IM-OLS.

    Example:
        >>> core.local_power(jax.random.key(0), jnp.zeros(3), n_draws=99).self_normalized.shape
        (3,)
    """

    self_normalized: Array
    traditional: Array


@jit()
def local_power(
    key: Array,
    c: ArrayLike,
    *,
    m: int = 1,
    trend: str | int = "n",
    normalizer: str = "eta",
    alpha: ArrayLike = 0.05,
    n_draws: int = 200_000,
) -> LocalPower:
    """The power of a test on one coefficient when its true value is off by ``c / T``.

    ``c`` is in units of ``sqrt(Omega_{u.v} / Omega_vv)``. The defaults are the paper's setting.

    Args:
        key: A JAX random key.
        c: Any shape.
        m, trend, normalizer, n_draws: As in :func:`limit_sample`.
        alpha: The level.

    Returns:
        Both powers. Their standard errors are below ``0.5 / sqrt(n_draws)``.

    Example:
        >>> core.local_power(jax.random.key(0), jnp.zeros(3), n_draws=99).traditional.shape
        (3,)

    Reference:
        Reichold and Jentsch, Appendix B.
    """
    sample = limit_sample(key, m, trend=trend, n_draws=n_draws, normalizer=normalizer)
    beta = sample.beta[:, 0]
    deviation = jnp.sqrt(sample.variance[:, 0])
    c, alpha = (jnp.asarray(value).astype(beta.dtype) for value in (c, alpha))
    critical = limit_critical_value(m, 1, trend=trend, alpha=alpha, normalizer=normalizer)
    threshold = deviation * jnp.sqrt(critical * sample.denominator)
    z = ndtri(jnp.where((alpha > 0) & (alpha < 1), alpha / 2, jnp.nan))

    def power(shift: Array) -> LocalPower:
        # The law is symmetric in beta, so each draw serves twice.
        rejections = jnp.abs(shift + jnp.stack([beta, -beta])) > threshold[None]
        self_normalized = jnp.where(
            jnp.isnan(critical + shift), jnp.nan, rejections.mean(dtype=c.dtype)
        )
        # Given the regressors, the traditional t-ratio is exactly normal.
        traditional = (ndtr(z + shift / deviation) + ndtr(z - shift / deviation)).mean()
        return LocalPower(self_normalized, traditional)

    return LocalPower(*(values.reshape(c.shape) for values in lax.map(power, c.ravel())))
