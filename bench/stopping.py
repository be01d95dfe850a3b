"""What ``stop_early=True`` saves under a true hypothesis, at T = 250, m = 2 and 1,499 draws."""

from functools import partial

import numpy as np
from measure import make_batch, print_machine, print_table, race

import cointsn_jax as cs


def study(stop_early):
    options = {"tests": "sn_boot", "n_replications": 500, "progress": False}
    return cs.study.run({"T": 250, "rho": 0.3}, stop_early=stop_early, **options)["value"]


def batch(data, stop_early):
    return cs.sn_test_batch(*data, 1, stop_early=stop_early, progress=False).reject


def compare(name, job):
    calls = {stop_early: partial(job, stop_early) for stop_early in (False, True)}
    assert np.array_equal(*(call() for call in calls.values()))
    full, early = race(calls, rounds=5).values()
    return name, full, early, full / early


if __name__ == "__main__":
    print_machine()
    jobs = {"A study of size": study, "A batch": partial(batch, make_batch(500))}
    print_table(
        ["500 data sets", "All draws, s", "Stopping, s", "Ratio"], map(compare, jobs, jobs.values())
    )
