"""The bootstrap in Numba, with the devices that this package uses: draws side by side for SIMD,
running sums in place of paths, random numbers shared by the data sets, and every core."""

import numba
import numpy as np
from baselines import BURN_IN, prepare

LANES = 64
fast = numba.njit(fastmath=True, error_model="numpy")


@fast
def add_outer(gram, row):
    for i in range(len(row)):
        for j in range(i + 1):
            for lane in range(LANES):
                gram[i, j, lane] += row[i, lane] * row[j, lane]


@fast
def sweep(matrix, n):
    """Invert the leading n-by-n block of symmetric matrices, given by their lower halves."""
    size = len(matrix)
    for i in range(size):
        for j in range(i):
            matrix[j, i] = matrix[i, j]
    for p in range(n):
        pivot, column = 1 / matrix[p, p], matrix[:, p].copy()
        matrix[:, p], matrix[p, p] = 0, 1
        for j in range(size):
            for lane in range(LANES):
                matrix[p, j, lane] *= pivot[lane]
        for i in range(size):
            for j in range(size * (i != p)):
                for lane in range(LANES):
                    matrix[i, j, lane] -= column[i, lane] * matrix[p, j, lane]


@fast
def moments(phi, resid, n_resid, order, bits):
    """Of the rows [Sx, x, t, Su], and of their partial sums beside a one."""
    k, m, n = len(phi), len(phi) - 1, 2 * len(phi)
    ring, index = np.zeros((order + 1, k, LANES)), np.empty(LANES, np.uint32)
    row, summed, first = np.zeros((n, LANES)), np.zeros((n, LANES)), np.zeros((n, LANES))
    gram, summed_gram = np.zeros((n, n, LANES)), np.zeros((n, n, LANES))
    w, total = np.empty((k, LANES)), np.zeros(LANES)
    summed[-1], summed_gram[-1, -1] = 1, 1
    for step in range(len(bits)):
        for lane in range(LANES):
            index[lane] = np.uint64(bits[step, lane]) * np.uint64(n_resid) >> np.uint64(32)
        for i in range(k):
            for lane in range(LANES):
                w[i, lane] = resid[i, index[lane]]
        for lag in range(order):
            slot = (step + order - lag) % (order + 1)
            for i in range(k):
                for j in range(k):
                    coef = phi[i, lag * k + j]
                    for lane in range(LANES):
                        w[i, lane] += coef * ring[slot, j, lane]
        slot = step % (order + 1)
        for i in range(k):
            for lane in range(LANES):
                ring[slot, i, lane] = w[i, lane]
        if step < BURN_IN:
            continue
        for lane in range(LANES):
            row[n - 2, lane] += 1
            row[n - 1, lane] += w[0, lane]
            total[lane] += row[n - 1, lane]
        for i in range(m):
            for lane in range(LANES):
                row[m + i, lane] += w[1 + i, lane]
            for lane in range(LANES):
                row[i, lane] += row[m + i, lane]
        for i in range(n - 1):
            for lane in range(LANES):
                summed[i, lane] += row[i, lane]
        if step == BURN_IN:
            first[:] = row
        add_outer(gram, row)
        add_outer(summed_gram, summed)
    summed[-1] = total
    return gram, summed_gram, first, summed


@fast
def statistics(gram, summed_gram, first, totals, T):
    n, m = len(gram) - 1, len(gram) // 2 - 1
    sweep(gram, n)
    sweep(summed_gram, 0)
    theta, form, bread = gram[:n, n], np.zeros((m + 1, m + 1, LANES)), np.empty((m, n + 1, LANES))
    e_first, e_sum = first[n] - (theta * first[:n]).sum(0), totals[n] - (theta * totals[:n]).sum(0)
    eta = (gram[n, n] - 2 * e_first * e_sum + T * e_first**2) / T**2
    for i in range(m):
        bread[i, :n], bread[i, n] = -gram[i, :n], (gram[i, :n] * totals[:n]).sum(0)
        form[m, i] = theta[i]
        for j in range(i + 1):
            for a in range(n + 1):
                for b in range(n + 1):
                    for lane in range(LANES):
                        weight = bread[i, a, lane] * bread[j, b, lane]
                        form[i, j, lane] += weight * summed_gram[a, b, lane]
    sweep(form, m)
    return -form[m, m] / eta


@numba.njit(parallel=True)
def all_draws(phis, resids, orders, bits):
    draws, T = np.empty((len(phis), len(bits), LANES)), bits.shape[1] - BURN_IN
    for task in numba.prange(len(phis) * len(bits)):
        i, chunk = task // len(bits), task % len(bits)
        sums = moments(phis[i], resids[i], T - 1 - orders[i], orders[i], bits[chunk])
        draws[i, chunk] = statistics(sums[0], sums[1], sums[2], sums[3], T)
    return draws.reshape(len(phis), -1)


def numba_batch(ys, xs, n_boot):
    """The sieves are fitted in NumPy."""
    (N, T, m), fits = xs.shape, [prepare(y, x, 1) for y, x in zip(ys, xs, strict=True)]
    orders = np.array([phi.shape[1] // (m + 1) for _, phi, _ in fits])
    phis, resids = np.zeros((N, m + 1, orders.max() * (m + 1))), np.zeros((N, m + 1, T))
    for i, (_, phi, resid) in enumerate(fits):
        phis[i, :, : phi.shape[1]], resids[i, :, : len(resid)] = phi, resid.T
    shape = -(-n_boot // LANES), BURN_IN + T, LANES
    bits = np.random.default_rng(0).integers(2**32, size=shape, dtype=np.uint32)
    return np.array([fit[0] for fit in fits]), all_draws(phis, resids, orders, bits)[:, :n_boot]


def numba_test(y, x, n_boot):
    return tuple(values[0] for values in numba_batch(y[None], x[None], n_boot))
