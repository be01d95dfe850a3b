"""The spectral sampler against the paper's recipe in batched NumPy: m = 2, with an intercept."""

import jax
import numpy as np
from measure import in_new_process, print_machine, print_table, race

from cointsn_jax import core

STEPS, RECIPE_DRAWS, OUR_DRAWS = 10_000, 256, 100_000


def recipe():
    from baselines import statistics

    generator = np.random.default_rng(0)
    for _ in range(RECIPE_DRAWS // 8):  # eight at a time stay in cache
        steps = generator.standard_normal((8, STEPS, 3))
        statistics(steps[..., 0], steps[..., 1:].cumsum(1), 0.0, 1)


def spectral(n_draws=OUR_DRAWS):
    with jax.enable_x64():
        return float(core.limit_draws(jax.random.key(0), 2, 2, n_draws=n_draws)[0])


if __name__ == "__main__":
    print_machine()
    spectral()
    times = race({"recipe": recipe, "spectral": spectral}, rounds=7)
    theirs, ours = 1e6 * times["recipe"] / RECIPE_DRAWS, 1e6 * times["spectral"] / OUR_DRAWS
    print_table(
        [
            "Recipe, µs a draw",
            "Spectral, µs a draw",
            "Ratio",
            "Peak memory of 10 million draws, MB",
        ],
        [(theirs, ours, theirs / ours, in_new_process(spectral, 10_000_000)[1])],
    )
