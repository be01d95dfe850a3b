"""A nonlinear test with T = 200 and 1,499 draws, against a loop over SciPy's least_squares.

python bench/nonlinear.py
"""

import jax.numpy as jnp
import numpy as np
from measure import print_machine, print_table, race
from scipy.optimize import least_squares
from scipy.signal import lfilter

import cointsn_jax as cs

T, N_BOOT = 200, 1499
MEANS = {
    "transition": (
        lambda xp, x, a, b, c, k: a + b * x + c * x / (1 + xp.exp(k - x)),
        {"a": 1.0, "b": 1.0, "c": 1.0, "k": 0.0},
    ),
    "power": (lambda xp, x, a, b, c: a + b * (1 + x**2) ** (c / 2), {"a": 1.0, "b": 1.0, "c": 1.5}),
}


def sample(generator, mean, truth):
    e, v = generator.normal(size=(2, T))
    x = v.cumsum() - v.cumsum().mean()
    return mean(np, x, **truth) + lfilter([1], [1, -0.6], e + 0.5 * v), x


def in_scipy(mean, truth):
    """The same fits and statistics, on samples that are even cheaper to make than the sieve's."""
    generator = np.random.default_rng(1)

    def statistic(y, x):
        def errors(values):
            return (y - mean(np, x, *values[:-1])).cumsum() - values[-1] * (x - x[0])

        fit = least_squares(errors, [*truth.values(), 0], method="lm")
        influence = np.linalg.pinv(fit.jac)[2, ::-1].cumsum()
        eta = ((fit.fun - fit.fun[0]) ** 2).sum() / T**2
        return (fit.x[2] - truth["c"]) ** 2 / (eta * influence @ influence)

    with np.errstate(all="ignore"):
        return [statistic(*sample(generator, mean, truth)) for _ in range(N_BOOT)]


def compare(name, mean, truth):
    def in_jax(x, theta):
        return mean(jnp, x, **theta)

    def test(data):
        try:
            return cs.nonlinear_test(*data, in_jax, truth, "c = 1", order=1)
        except ValueError:  # this sample has no minimum
            return None

    def ours():
        return list(map(test, samples))

    samples = list(filter(test, (sample(np.random.default_rng(s), mean, truth) for s in range(8))))
    times = race({"ours": ours, "SciPy": lambda: in_scipy(mean, truth)}, rounds=3)
    return name, 1e3 * times["ours"] / len(samples), times["SciPy"] * len(samples) / times["ours"]


if __name__ == "__main__":
    print_machine()
    print_table(["Mean", "Warm, ms", "SciPy / ours"], (compare(n, *m) for n, m in MEANS.items()))
