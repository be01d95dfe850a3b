"""``panel_test`` against the same test in NumPy, batched over units and draws; and its scaling."""

import itertools
from functools import partial

import numpy as np
from measure import in_new_process, make_batch, print_machine, print_table, race, seconds

import cointsn_jax as cs

T, N_BOOT, BURN_IN, DRAWS_AT_ONCE = 100, 1499, 30, 25  # so many stay in cache


def fit(y, x):
    """``(..., N, T)`` to the units' slopes, the normalizer of their mean, and the other forms."""
    time = np.broadcast_to(np.arange(1.0, T + 1), x.shape)
    Z, target = np.stack([time, x.cumsum(-1), x - x[..., :1]], -2), y.cumsum(-1)
    solver = np.linalg.inv(Z @ Z.swapaxes(-1, -2)) @ Z
    theta = solver @ target[..., None]
    e = target - (theta.swapaxes(-1, -2) @ Z)[..., 0, :]
    E, a = (e - e[..., :1]) / T, solver[..., 1, ::-1].cumsum(-1)
    eta, V, slopes = E @ E.swapaxes(-1, -2), a @ a.swapaxes(-1, -2), theta[..., 1, 0]
    precisions = 1 / ((np.diff(e, prepend=0) ** 2).mean(-1) * V.diagonal(0, -1, -2))
    common = (precisions * slopes).sum(-1, keepdims=True) / precisions.sum(-1, keepdims=True)
    own = (eta * V).diagonal(0, -1, -2)
    others = ((slopes - common) ** 2 / own).sum(-1), slopes**2 / own
    return slopes, (eta * V).sum((-1, -2)) / y.shape[-2] ** 2, others


def numpy_test(y, x):
    """With VARs of order one, and the same three kinds of statistic."""
    slopes, M, _ = fit(y, x)
    w = np.stack([(y - slopes[:, None] * x)[:, 1:], np.diff(x)], -1)
    drift = w[..., 1].mean(1)
    w -= w.mean(1, keepdims=True)
    factor = (w / w.std(1, keepdims=True)).mean(0)
    loadings = (w * factor).sum(1) / (factor**2).sum(0)
    w = np.concatenate([w - loadings[:, None] * factor, factor[None]])
    phi = np.linalg.solve(w.swapaxes(1, 2) @ w, w[:, :-1].swapaxes(1, 2) @ w[:, 1:]).swapaxes(1, 2)
    shocks = w - np.pad(w, ((0, 0), (1, 0), (0, 0)))[:, :-1] @ phi.swapaxes(1, 2)
    shocks = shocks[:, abs(np.arange(-BURN_IN, T) - 1) % (T - 1)]
    A = np.eye(2) - phi
    strength = 1 + 16 * np.maximum(np.linalg.inv(A)[:, :1, 0], 0) / T
    phi[..., 0] += (1 - 1 / strength) * A[..., 0]

    signs = np.random.default_rng(0).choice([-1.0, 1.0], (BURN_IN + T, N_BOOT))
    paths = shocks.swapaxes(0, 1)[..., None] * signs[:, None, None]
    for t in range(1, BURN_IN + T):
        paths[t] += phi @ paths[t - 1]
    draws = []
    for start in range(0, N_BOOT, DRAWS_AT_ONCE):
        own = paths[BURN_IN:, ..., start : start + DRAWS_AT_ONCE].transpose(2, 3, 1, 0)
        u, v = own[:, :, :-1] + loadings.T[:, None, :, None] * own[:, :, -1:]
        drawn, normalizers, _ = fit(u, (v + drift[:, None]).cumsum(-1))
        draws.append(drawn.mean(-1) ** 2 / normalizers)
    return (slopes.mean() - 1) ** 2 / M, np.concatenate(draws)


def ours(y, x):
    result = cs.panel_test(y, x, 1, order=1, progress=False)
    return result.statistic, result.draws


def compare():
    from scipy.stats import ks_2samp

    y, x = make_batch(20, T, 1)
    calls = {"ours": partial(ours, y, x), "numpy": partial(numpy_test, y, x[..., 0])}
    (statistic, draws), (other, other_draws) = (call() for call in calls.values())
    assert np.isclose(statistic, other)
    assert ks_2samp(draws, other_draws).pvalue > 1e-4
    own, theirs = np.array([list(race(calls, rounds=3, calls=3).values()) for _ in range(5)]).T
    return 20, 1e3 * np.median(own), np.median(theirs / own), min(theirs / own), max(theirs / own)


def pretests(N):
    """Their laws are stored after the first call. The last ratio is with new ones."""
    y, x = make_batch(N, 50, 1)
    seeds = itertools.count(1)
    calls = {
        "test": partial(cs.panel_test, y, x, 1, progress=False),
        "pretests": partial(cs.panel_pretests, y, x, progress=False),
        "new laws": lambda: cs.panel_pretests(y, x, seed=next(seeds), progress=False),
    }
    test, stored, new = race(calls, rounds=5, calls=1).values()
    return N, 1e3 * stored, stored / test, new / test


def scaling(N):
    call = partial(ours, *make_batch(N, T, 1))
    call()
    return 1e3 * seconds(call) / N


if __name__ == "__main__":
    print_machine()
    print_table(["N", "Warm, ms", "NumPy / ours", "Least", "Most"], [compare()])
    print_table(
        ["N", "Pre-tests, ms", "Over panel_test", "With new laws"], map(pretests, (30, 300))
    )
    rows = ((N, *in_new_process(scaling, N)) for N in (100, 300, 1000))
    print_table(["N", "ms a unit", "Peak memory, MB"], rows)
