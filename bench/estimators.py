"""FM-OLS and D-OLS on 3,000 data sets against a loop over arch; each bootstrap's time a draw."""

from functools import partial

import jax
from arch.unitroot.cointegration import DynamicOLS, FullyModifiedOLS
from measure import make_batch, make_data, print_machine, print_table, race

import cointsn_jax as cs
from cointsn_jax import core

N_DATA_SETS, N_FOR_ARCH, N_BOOT = 3000, 40, 1499


def against_arch():
    ys, xs = make_batch(N_DATA_SETS)
    estimators = {
        "FM-OLS": (core.fmols, lambda y, x: FullyModifiedOLS(y, x).fit()),
        "D-OLS with BIC": (core.dols, lambda y, x: DynamicOLS(y, x, max_lag=5, max_lead=5).fit()),
    }
    for name, (function, with_arch) in estimators.items():

        def fit(pair, function=function):
            estimate = function(*pair)
            return estimate.params, estimate.bse

        batched = jax.jit(partial(jax.lax.map, fit, batch_size=50))

        def ours(batched=batched):
            with jax.enable_x64():
                jax.block_until_ready(batched((ys, xs)))

        def loop(with_arch=with_arch):
            return [with_arch(ys[i], xs[i]) for i in range(N_FOR_ARCH)]

        ours(), with_arch(ys[0], xs[0])
        times = race({"ours": ours, "arch": loop}, rounds=3)
        own, theirs = 1e6 * times["ours"] / N_DATA_SETS, 1e6 * times["arch"] / N_FOR_ARCH
        yield name, own, theirs, theirs / own


def bootstraps():
    arguments = *make_data(250, 2), 1
    wald = partial(cs.wald_test, *arguments, inference="bootstrap")
    fast = {
        "Self-normalized": partial(cs.sn_test, *arguments),
    }
    slow = {
        **{
            f"Wald, {name}": partial(wald, estimator=name)
            for name in ("imols", "fmols", "ccr", "dols")
        },
        "Likelihood ratio": partial(cs.lr_test, *arguments, inference="bootstrap"),
    }
    for test in (fast | slow).values():
        test()
    # A call of milliseconds needs more rounds, and would suffer from following a long one.
    times = race(fast, rounds=50) | race(slow, rounds=5)
    return [(name, 1e6 * time / N_BOOT) for name, time in times.items()]


if __name__ == "__main__":
    print_machine()
    print_table(["Estimator", "Ours, µs a data set", "arch, µs", "Ratio"], against_arch())
    print_table(["Bootstrap test", "µs a draw"], bootstraps())
