"""The formulas as the paper writes them, one data set at a time, in NumPy."""

from types import SimpleNamespace

import numpy as np

TRENDS = {"n": 0, "c": 1, "ct": 2, "ctt": 3, "cttt": 4}


def terms(T, trend, deterministic=None):
    d = np.arange(1.0, T + 1)[:, None] ** np.arange(TRENDS.get(trend, 6))
    return d if deterministic is None else np.column_stack([d, deterministic])


def pinv(a, rcond=1e-15):
    scale = np.linalg.norm(a, axis=0)
    return np.linalg.pinv(a / scale, rcond=rcond) / scale[:, None]


def imols(y, x, d, origin="zero"):
    m, p = x.shape[1], d.shape[1]
    Z = np.column_stack([d.cumsum(0), x.cumsum(0), x if origin == "zero" else x - x[0]])
    solver = pinv(Z)
    theta = solver @ y.cumsum()
    influence = solver.T[::-1].cumsum(0)[::-1]  # c_t' (Z'Z)^-1
    block = slice(p, p + m)
    return SimpleNamespace(
        Z=Z,
        theta=theta,
        beta=theta[block],
        V=(influence.T @ influence)[block, block],
        G=(solver @ solver.T)[block, block],
        e=y.cumsum() - Z @ theta,
        u=y - d @ theta[:p] - x @ theta[block],
    )


def normalizer(fit, name):
    e, T = fit.e, len(fit.e)
    if name == "none":
        return 1.0
    if name.endswith("orthogonal"):
        Z = np.linalg.qr(fit.Z)[0]
        both = np.column_stack([Z, Z[::-1].cumsum(0)[::-1].cumsum(0)])
        e = e - both @ (pinv(both, 1e-11) @ e)
    sums = np.cumsum(np.diff(e))
    extra = ((sums - sums[-1]) ** 2).sum() if name.startswith("bartlett") else 0
    return ((sums**2).sum() + extra) / T**2


def wald(beta, cov, R, r):
    gap = R @ beta - r
    return gap @ np.linalg.solve(R @ cov @ R.T, gap)


def restricted(fit, R, r):
    return fit.beta - fit.G @ R.T @ np.linalg.solve(R @ fit.G @ R.T, R @ fit.beta - r)


def lags(w, order, start):
    return np.hstack([w[start - j : len(w) - j] for j in range(1, order + 1)])


def select_order(w, max_order, criterion):
    n, k = len(w) - max_order, w.shape[1]
    scores = []
    for order in range(1, max_order + 1):
        X = lags(w, order, max_order)
        e = w[max_order:] - X @ np.linalg.lstsq(X, w[max_order:])[0]
        penalty = 2 if criterion == "aic" else np.log(n)
        scores.append(np.linalg.slogdet(e.T @ e / n)[1] + penalty * order * k**2 / n)
    return 1 + int(np.argmin(scores))


def yule_walker(w, order):
    """``[Phi_1 ... Phi_q]`` and the centred residuals."""
    z, n = w - w.mean(0), len(w)

    def gamma(h):
        return z[h:].T @ z[: n - h] / n if h >= 0 else gamma(-h).T

    toeplitz = np.block([[gamma(j - i) for j in range(order)] for i in range(order)])
    phi = np.hstack([gamma(h) for h in range(1, order + 1)]) @ np.linalg.inv(toeplitz)
    e = w[order:] - lags(w, order, order) @ phi.T
    return phi, e - e.mean(0)


def var_path(phi, shocks, burn_in=100):
    state, path = np.zeros(phi.shape[1]), []
    for shock in shocks:
        path.append(phi @ state + shock)
        state = np.concatenate([path[-1], state[: -len(shock)]])
    return np.array(path[burn_in:])


def bootstrap_samples(y, x, d, R, r, order, indices, origin="zero"):
    """Steps 1 and 2, with the restricted estimate. ``indices`` has a row for each draw."""
    fit = imols(y, x, d, origin)
    phi, e = yule_walker(np.column_stack([fit.u[1:], np.diff(x, axis=0)]), order)
    for row in indices:
        w = var_path(phi, e[row])
        x_star = w[:, 1:].cumsum(0)
        yield d @ fit.theta[: d.shape[1]] + x_star @ restricted(fit, R, r) + w[:, 0], x_star


def sn_statistic(y, x, d, R, r, name="eta", origin="zero"):
    fit = imols(y, x, d, origin)
    return wald(fit.beta, normalizer(fit, name) * fit.V, R, r)


def kernel_weights(z, kernel):
    if kernel == "qs":
        a = 6 * np.pi * np.maximum(z, 1e-3) / 5
        return np.where(
            z == 0, 1, 25 / (12 * np.pi**2 * np.maximum(z, 1e-3) ** 2) * (np.sin(a) / a - np.cos(a))
        )
    if kernel == "parzen":
        return np.select([z <= 0.5, z <= 1], [1 - 6 * z**2 + 6 * z**3, 2 * (1 - z) ** 3])
    return np.maximum(1 - z, 0)


def andrews(w, kernel):
    rho = np.array([np.linalg.lstsq(c[:-1, None], c[1:])[0][0] for c in w.T])
    s4 = ((w[1:] - rho * w[:-1]) ** 2).mean(0) ** 2
    base, n = (s4 / (1 - rho) ** 4).sum(), len(w)
    if kernel == "bartlett":
        alpha = (4 * rho**2 * s4 / ((1 - rho) ** 6 * (1 + rho) ** 2)).sum() / base
        return min(1.1447 * (alpha * n) ** (1 / 3), n - 1)
    alpha = (4 * rho**2 * s4 / (1 - rho) ** 8).sum() / base
    return min({"qs": 1.3221, "parzen": 2.6614}[kernel] * (alpha * n) ** (1 / 5), n - 1)


def long_run(w, kernel, b):
    """The paper's double sum, and its upper triangle."""
    t = np.arange(len(w))
    weights = kernel_weights(np.abs(t[:, None] - t) / b, kernel)
    return w.T @ weights @ w / len(w), w.T @ np.triu(weights) @ w / len(w)


def conditional_variance(y, x, d, kernel):
    X = np.column_stack([d, x])
    w = np.column_stack([(y - X @ (pinv(X) @ y))[1:], np.diff(x, axis=0)])
    return 1 / np.linalg.inv(long_run(w, kernel, andrews(w, kernel))[0])[0, 0]


def vecm(X, order, H):
    """The fit with a restricted constant, and ``b`` in the span of ``H``."""
    dX = np.diff(X, axis=0, prepend=0)
    levels = np.column_stack([X[order - 1 : -1], np.ones(len(X) - order)]) @ H
    short = lags(dX, order - 1, order) if order > 1 else np.empty((len(levels), 0))
    r0, r1 = (a - short @ np.linalg.lstsq(short, a)[0] for a in (dX[order:], levels))
    problem = np.linalg.solve(r1.T @ r1, r1.T @ r0) @ np.linalg.solve(r0.T @ r0, r0.T @ r1)
    values, vectors = np.linalg.eig(problem)
    phi = vectors[:, values.real.argmax()].real
    regressors = np.column_stack([levels @ phi, short])
    coef = np.linalg.lstsq(regressors, dX[order:])[0]
    e = dX[order:] - regressors @ coef
    return SimpleNamespace(log_det=np.linalg.slogdet(e.T @ e)[1], b=H @ phi, coef=coef, e=e)


def likelihood_ratio(X, order, H):
    return (len(X) - order) * (vecm(X, order, H).log_det - vecm(X, order, np.eye(len(H))).log_det)


def vecm_sample(X, order, H, indices):
    fit, X = vecm(X, order, H), X.copy()
    for t, shock in enumerate((fit.e - fit.e.mean(0))[indices], start=order):
        changes = [X[t - j] - X[t - j - 1] for j in range(1, order)]
        X[t] = (
            X[t - 1]
            + np.concatenate([[np.append(X[t - 1], 1) @ fit.b], *changes]) @ fit.coef
            + shock
        )
    return X


def residual(y, Z):
    return y - Z @ (pinv(Z) @ y)


def autoregression(w, order):
    return np.linalg.lstsq(lags(w, order, order), w[order:])[0].T


def restricted_samples(y, x, imposed, n_free, signs):
    """``u*`` and ``x*`` of the restricted scheme, with an intercept and a VAR(2); and its ``keep``.

    ``imposed`` has the residuals under the null, which leaves ``n_free`` slow columns free.
    """
    T = len(y)
    changes = np.diff(x, axis=0)
    walks = np.vstack([0 * x[0], (changes - changes.mean(0)).cumsum(0)])
    trend = terms(T - 1, "ct")
    a = np.array([np.linalg.lstsq(np.c_[walk[:-1], trend], walk[1:])[0][0] for walk in walks.T])
    a = np.minimum(1, a + (2 + 4 * a) / T)
    u = y - x @ imols(y, x, terms(T, "c"), "first").beta
    w = np.column_stack([u[1:], walks[1:] - a * walks[:-1]])
    w -= w.mean(0)
    phi, k = autoregression(w, 2), w.shape[1]
    shocks = w - np.hstack([np.pad(w, ((lag, 0), (0, 0)))[:-lag] for lag in (1, 2)]) @ phi.T

    rho, rho_r = (autoregression(e - e.mean(), 2).sum() for e in (w[:, :1], imposed[1:, None]))
    keep = min(1, (1 - rho_r - (n_free * (1 + rho_r) + 2 * rho_r) / T) / (1 - rho))
    phi[:, 0] += (1 - keep) * (np.eye(k) - phi.reshape(k, 2, k).sum(1))[:, 0]

    rest = x[1:] - x[0] - a * (x[:-1] - x[0]) - w[:, 1:]
    samples = []
    for row in signs:
        path = var_path(phi, row[101:, None] * shocks, 0)
        drawn = np.zeros_like(x)
        for t in range(1, T):
            drawn[t] = a * drawn[t - 1] + path[t - 1, 1:] + rest[t - 1]
        samples.append((np.r_[0, path[:, 0]], x[0] + drawn))
    return samples, keep


def no_break_statistic(y, x, trend, shifts):
    """The self-normalized statistic that the columns ``shifts`` have no coefficient."""
    d, s = terms(len(y), trend, shifts), shifts.shape[1]
    fit = imols(y, x, d, "first")
    tails, last = pinv(fit.Z).T[::-1].cumsum(0), slice(d.shape[1] - s, d.shape[1])
    return wald(
        fit.theta[last], normalizer(fit, "eta") * (tails.T @ tails)[last, last], np.eye(s), 0
    )


def hansens_lc(y, x, b):
    """With an intercept and Bartlett's kernel."""
    Z, v = np.column_stack([np.ones(len(y)), x]), np.diff(x, axis=0)
    omega, delta = long_run(np.column_stack([residual(y, Z)[1:], v]), "bartlett", b)
    g = np.linalg.solve(omega[1:, 1:], omega[1:, 0])
    bias, Z, corrected = np.r_[0, delta[1:, 0] - delta[1:, 1:] @ g], Z[1:], y[1:] - v @ g
    theta = np.linalg.solve(Z.T @ Z, Z.T @ corrected - len(Z) * bias)
    sums = (Z * (corrected - Z @ theta)[:, None] - bias).cumsum(0)
    variance = omega[0, 0] - omega[0, 1:] @ g
    return np.trace(np.linalg.solve(Z.T @ Z, sums.T @ sums)) / (len(Z) * variance)


def reduced_rank(X, rank):
    """With a restricted constant and one lagged difference: the traces, and the fit at ``rank``."""
    dX = np.diff(X, axis=0)
    levels, short, target = np.c_[X[1:-1], np.ones(len(X) - 2)], dX[:-1], dX[1:]
    r0, r1 = residual(target, short), residual(levels, short)
    problem = np.linalg.solve(r1.T @ r1, r1.T @ r0) @ np.linalg.solve(r0.T @ r0, r0.T @ r1)
    values, vectors = (part.real for part in np.linalg.eig(problem))
    largest = np.argsort(-values)[: X.shape[1]]
    traces = (-len(target) * np.log(1 - values[largest]))[::-1].cumsum()[::-1]
    b = vectors[:, largest[:rank]]
    regressors = np.c_[levels @ b, short]
    coef = np.linalg.lstsq(regressors, target)[0]
    return SimpleNamespace(traces=traces, b=b, coef=coef, e=target - regressors @ coef)


def rank_sample(X, rank, signs):
    fit, X = reduced_rank(X, rank), X.copy()
    for t, shock in enumerate(fit.e - fit.e.mean(0), start=2):
        regressors = np.r_[np.append(X[t - 1], 1) @ fit.b, X[t - 1] - X[t - 2]]
        X[t] = X[t - 1] + regressors @ fit.coef + signs[t] * shock
    return X
