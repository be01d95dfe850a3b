"""The same test, written well in NumPy, plain JAX and Numba: intercept, AIC, all of beta tested.

Each returns the statistic and the draws. All use the shortcut that the restricted estimate cancels.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numba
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
    """The statistic, the sieve's coefficients [Phi_1 ... Phi_q], and its centred residuals."""
    T, m = x.shape
    (statistic,), (theta,) = statistics(y[None], x[None], 1.0, p)
    w = np.column_stack([(y - theta[:p].sum() - x @ theta[p : p + m])[1:], np.diff(x, axis=0)])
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
    return statistic, np.ascontiguousarray(phi), resid - resid.mean(0)


def numpy_test(y, x, n_boot, p=1):
    statistic, phi, resid = prepare(y, x, p)
    T, k, q = len(y), len(phi), phi.shape[1] // len(phi)
    indices = np.random.default_rng(0).integers(len(resid), size=(BURN_IN + T, n_boot))
    w = np.zeros((q + BURN_IN + T, k, n_boot))
    for j in range(k):
        w[q:, j] = resid[:, j].take(indices)
    oldest_first = phi.reshape(k, q, k)[:, ::-1].reshape(k, -1)
    for t in range(q, len(w)):
        w[t] += oldest_first @ w[t - q : t].reshape(q * k, n_boot)
    # Blocks that fit the cache are faster than one pass over all draws.
    size = max(16, 16_000 // T)
    blocks = (
        np.ascontiguousarray(w[-T:, :, i : i + size].transpose(2, 0, 1))
        for i in range(0, n_boot, size)
    )
    draws = [statistics(b[..., 0], b[..., 1:].cumsum(1), 0.0, p)[0] for b in blocks]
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


@numba.njit(parallel=True, fastmath=True)
def numba_draws(phi, resid, indices):
    n_boot, steps = indices.shape
    k, width, T = len(phi), phi.shape[1], steps - BURN_IN
    m, n = k - 1, 2 * k - 1
    draws = np.empty(n_boot)
    for b in numba.prange(n_boot):
        # Newest first, so that the lags of each step are one contiguous window.
        w = np.zeros(steps * k + width)
        for t in range(steps):
            at = (steps - 1 - t) * k
            past = w[at + k : at + k + width]
            for i in range(k):
                total = resid[indices[b, t], i]
                for j in range(width):
                    total += phi[i, j] * past[j]
                w[at + i] = total
        Z, tails, sums = np.empty((n, T)), np.empty((n, T)), np.empty(T)
        total = 0.0
        for t in range(T):
            total += w[(T - 1 - t) * k]
            sums[t], Z[2 * m, t] = total, t + 1.0
        for i in range(m):
            level = integral = 0.0
            for t in range(T):
                level += w[(T - 1 - t) * k + 1 + i]
                integral += level
                Z[i, t], Z[m + i, t] = integral, level
        for i in range(n):
            total = 0.0
            for t in range(T - 1, -1, -1):
                total += Z[i, t]
                tails[i, t] = total
        inverse = np.linalg.inv(gram(Z))
        theta, bread = inverse @ (Z @ sums), np.ascontiguousarray(inverse[:m])
        e, eta = sums - theta @ Z, 0.0
        for t in range(T):
            eta += (e[t] - e[0]) ** 2
        V = bread @ gram(tails) @ bread.T
        draws[b] = theta[:m] @ np.linalg.solve(V, theta[:m]) * T**2 / eta
    return draws


@numba.njit(fastmath=True)
def gram(rows):
    result = np.empty((len(rows), len(rows)))
    for i in range(len(rows)):
        for j in range(i + 1):
            total = 0.0
            for t in range(rows.shape[1]):
                total += rows[i, t] * rows[j, t]
            result[i, j] = result[j, i] = total
    return result


def numba_test(y, x, n_boot):
    statistic, phi, resid = prepare(y, x, 1)
    size = (n_boot, BURN_IN + len(y))
    indices = np.random.default_rng(0).integers(len(resid), size=size, dtype=np.int32)
    return statistic, numba_draws(phi, resid, indices)
