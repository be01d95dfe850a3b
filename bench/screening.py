"""Engle-Granger tests of 10,000 pairs of 250 rows, against a loop over statsmodels."""

import jax
import numpy as np
from measure import print_machine, print_table, race
from statsmodels.tsa.stattools import coint

from cointsn_jax import core

N_PAIRS, N_FOR_STATSMODELS = 10_000, 100


def compare(lags):
    ys, xs = np.random.default_rng(0).normal(size=(2, N_PAIRS, 250)).cumsum(-1)
    same = {"autolag": lags} if isinstance(lags, str) else {"autolag": None, "maxlag": lags}

    @jax.jit
    @jax.vmap
    def screen(y, x):
        test = core.cointegration_test(y, x, method="engle_granger", lags=lags)
        return test.statistic, test.pvalue

    def ours():
        with jax.enable_x64():
            return jax.device_get(screen(ys, xs))

    def loop():
        return [coint(ys[i], xs[i], **same)[0] for i in range(N_FOR_STATSMODELS)]

    assert np.allclose(ours()[0][:N_FOR_STATSMODELS], loop())
    own, theirs = race({"ours": ours, "loop": loop}, rounds=3).values()
    own, theirs = 1e6 * own / N_PAIRS, 1e6 * theirs / N_FOR_STATSMODELS
    return str(lags), own, theirs, theirs / own


if __name__ == "__main__":
    print_machine()
    print_table(
        ["Lags", "Ours, µs a pair", "statsmodels, µs", "Ratio"], map(compare, (0, 4, "aic"))
    )
