"""The same test, written well in NumPy and plain JAX: intercept, AIC, all of beta tested.

Each returns the statistic and the draws. All use the shortcut that the restricted estimate cancels.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

BURN_IN = 100


def statistics(y, x, r, p):
    """For a stack of data sets, (draws, T) and (draws, T, m), by normal equations."""
    n_draws, T, m = x.shape
    Z = np.empty((n_draws, T, p + 2 * m))
    Z[..., :p], Z[..., p + m :] = np.arange(1, T + 1)[:, None], x
    np.cumsum(x, axis=1, out=Z[..., p : p + m])
    sums, inverse = y.cumsum(1)[..., None], np.linalg.inv(Z.mT @ Z)
    theta = inverse @ (Z.mT @ sums)
    e = (sums - Z @ theta)[..., 0]
    eta = ((e - e[:, :1]) ** 2).sum(1) / T**2
    tails, bread = Z[:, ::-1].cumsum(1), inverse[:, p : p + m]
    V, gap = bread @ (tails.mT @ tails) @ bread.mT, theta[:, p : p + m] - r
    return (gap.mT @ np.linalg.solve(V, gap))[:, 0, 0] / eta, theta[..., 0]


def prepare(y, x, p):
    (statistic,), (theta,) = statistics(y[None], x[None], 1.0, p)
    return statistic, *fit_sieve(y - theta[:p].sum() - x @ theta[p : p + x.shape[1]], x)


def fit_sieve(u, x):
    """The coefficients [Phi_1 ... Phi_q], and the centred residuals."""
    T, m = x.shape
    w = np.column_stack([u[1:], np.diff(x, axis=0)])
    n, k, largest = len(w), m + 1, int(np.cbrt(T + 0.5))

    def lags(order, start):
        return np.hstack([w[start - j : n - j] for j in range(1, order + 1)])

    columns = np.hstack([lags(largest, largest), w[largest:]])
    loadings = np.linalg.cholesky(columns.T @ columns)[-k:]
    scores = [
        np.linalg.slogdet(loadings[:, q * k :] @ loadings[:, q * k :].T)[1]
        + 2 * q * k**2 / len(columns)
        for q in range(1, largest + 1)
    ]
    q, z = 1 + int(np.argmin(scores)), w - w.mean(0)
    gamma = [z[h:].T @ z[: n - h] for h in range(q + 1)]
    toeplitz = np.block(
        [[gamma[j - i] if j >= i else gamma[i - j].T for j in range(q)] for i in range(q)]
    )
    phi = np.linalg.solve(toeplitz, np.hstack(gamma[1:]).T).T
    resid = w[q:] - lags(q, q) @ phi.T
    return np.ascontiguousarray(phi), resid - resid.mean(0)


def numpy_paths(phi, resid, T, n_boot):
    """Blocks of (draws, T, k) paths. Blocks that fit the cache are faster than one pass."""
    k, q = len(phi), phi.shape[1] // len(phi)
    indices = np.random.default_rng(0).integers(len(resid), size=(BURN_IN + T, n_boot))
    w = np.zeros((q + BURN_IN + T, k, n_boot))
    for j in range(k):
        w[q:, j] = resid[:, j].take(indices)
    oldest_first = phi.reshape(k, q, k)[:, ::-1].reshape(k, -1)
    for t in range(q, len(w)):
        w[t] += oldest_first @ w[t - q : t].reshape(q * k, n_boot)
    size = max(16, 16_000 // T)
    return (
        np.ascontiguousarray(w[-T:, :, i : i + size].transpose(2, 0, 1))
        for i in range(0, n_boot, size)
    )


def numpy_test(y, x, n_boot, p=1):
    statistic, phi, resid = prepare(y, x, p)
    blocks = numpy_paths(phi, resid, len(y), n_boot)
    draws = [statistics(b[..., 0], b[..., 1:].cumsum(1), 0.0, p)[0] for b in blocks]
    return statistic, np.concatenate(draws)


def numpy_square_test(y, x, n_boot):
    """With a square of the first regressor, whose coefficient is tested."""

    def square_statistics(y, x):
        n_draws, T, m = x.shape
        Z = np.empty((n_draws, T, 2 + 2 * m))
        Z[..., 0], Z[..., -m:] = np.arange(1, T + 1), x
        np.cumsum(x[..., 0] ** 2, axis=1, out=Z[..., 1])
        np.cumsum(x, axis=1, out=Z[..., 2:-m])
        sums, inverse = y.cumsum(1)[..., None], np.linalg.inv(Z.mT @ Z)
        theta = inverse @ (Z.mT @ sums)
        e, tails = (sums - Z @ theta)[..., 0], (Z @ inverse[..., 1:2])[:, ::-1, 0].cumsum(1)
        eta = ((e - e[:, :1]) ** 2).sum(1) / T**2
        return theta[:, 1, 0] ** 2 / (eta * (tails**2).sum(1)), theta[..., 0]

    (statistic,), (theta,) = square_statistics(y[None], x[None])
    u = y - theta[0] - theta[1] * x[:, 0] ** 2 - x @ theta[2 : 2 + x.shape[1]]
    blocks = numpy_paths(*fit_sieve(u, x), len(y), n_boot)
    draws = [
        square_statistics(b[..., 0], (b[..., 1:].cumsum(1) - b[:, :1, 1:]) + x[0])[0]
        for b in blocks
    ]
    return statistic, np.concatenate(draws)


@partial(jax.jit, static_argnames=("T", "n_boot"))
def jax_draws(key, phi, resid, T, n_boot):
    k, m = len(phi), len(phi) - 1

    def step(state, shock):
        w = phi @ state + shock
        return jnp.concatenate([w, state[:-k]]), w

    def draw(key):
        shocks = resid[jax.random.randint(key, (BURN_IN + T,), 0, len(resid), jnp.int32)]
        w = jax.lax.scan(step, jnp.zeros(phi.shape[1]), shocks)[1][BURN_IN:]
        sums, x = w[:, 0].cumsum(), w[:, 1:].cumsum(0)
        Q, _ = jnp.linalg.qr(jnp.column_stack([jnp.arange(1.0, T + 1), x, x.cumsum(0)]))
        # With beta's block last, the triangular factor cancels from the Wald form.
        projection, tails = Q.T @ sums, Q[::-1, -m:].cumsum(0)
        e, gap = sums - Q @ projection, projection[-m:]
        return gap @ jnp.linalg.solve(tails.T @ tails, gap) / (((e - e[0]) ** 2).sum() / T**2)

    return jax.vmap(draw)(jax.random.split(key, n_boot))


def jax_test(y, x, n_boot):
    statistic, phi, resid = prepare(y, x, 1)
    with jax.enable_x64():
        return statistic, np.asarray(jax_draws(jax.random.key(0), phi, resid, len(y), n_boot))
