"""MacKinnon's surfaces of the Dickey-Fuller and Engle-Granger t, against batched NumPy.

python bench/simulation.py [DRAWS]
"""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import jax.numpy as jnp
import numpy as np
from measure import in_new_process, print_machine, print_table, seconds

from cointsn_jax import core, study

SIZES = [20, 25, 30, 40, 50, 70, 100, 150, 250, 500]
LEVELS = [0.01, 0.05, 0.1]
NUMPY_CHUNK = 256


def t_ratio(yy, yd, dd, degrees):
    return yd / ((yy * dd - yd**2) / degrees) ** 0.5


def statistics(key, T):
    moments = core.walk_moments(key, T, 2)
    one = moments.regression[::2, ::2]
    u = jnp.array([1, -moments.levels[0, 1] / moments.levels[1, 1]])
    two = (u[None, :, None, None] * moments.residual.reshape(2, 2, 2, 2) * u[None, None, None]).sum(
        (1, 3)
    )
    return {
        "one": t_ratio(one[0, 0], one[0, 1], one[1, 1], T - 2),
        "two": t_ratio(two[0, 0], two[0, 1], two[1, 1], T - 1),
    }


def numpy_chunk(generator, T):
    def t_of(lagged, changes, degrees):
        pairs = (lagged, lagged), (lagged, changes), (changes, changes)
        return t_ratio(*(np.vecdot(a, b) for a, b in pairs), degrees)

    def centred(values):
        return values - values.mean(-1, keepdims=True)

    walks = generator.standard_normal((2, NUMPY_CHUNK, T + 1)).cumsum(-1)
    y, x = centred(walks)
    u = y - (np.vecdot(x, y) / np.vecdot(x, x))[:, None] * x
    return t_of(centred(y[:, :-1]), centred(np.diff(y)), T - 2), t_of(u[:, :-1], np.diff(u), T - 1)


def in_numpy(n_draws):
    generator = np.random.default_rng(0)
    chunks = range(n_draws // NUMPY_CHUNK)
    return np.array(
        [
            np.quantile(np.hstack([numpy_chunk(generator, T) for _ in chunks]), LEVELS, axis=1).T
            for T in SIZES
        ]
    )


def ours(n_draws, dtype="float64"):
    laws = study.simulate(
        statistics, study.grid(T=SIZES), n_draws=n_draws, dtype=dtype, progress=False
    )
    return laws.quantiles(LEVELS)


def many_normals():
    return len(study.simulate(jax.random.normal, n_draws=10**8, progress=False).quantiles())


if __name__ == "__main__":
    print_machine()
    n_draws = int(sys.argv[1]) if sys.argv[1:] else 5_000_000
    results = {}
    jobs = {
        "NumPy": lambda: in_numpy(n_draws),
        "float64": lambda: ours(n_draws),
        "float32": lambda: ours(n_draws, "float32"),
    }
    times = {name: seconds(lambda name=name: results.update({name: jobs[name]()})) for name in jobs}
    table = results["float64"]
    assert (abs(table["value"] - results["NumPy"].ravel()) < 5 * 2**0.5 * table["se"]).all()
    print_table(
        ["With compiling", "Seconds", "NumPy / it"],
        ((n, t, times["NumPy"] / t) for n, t in times.items()),
    )
    gap = (abs(table["value"] - results["float32"]["value"]) / table["se"]).max()
    print(f"\nfloat32 moves a quantile by at most {gap:.2g} standard errors.")
    print(f"100 million draws peak at {in_new_process(many_normals)[1]:.0f} MB.")
