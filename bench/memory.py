"""The largest jobs, each in a new process whose data may take at most 4 GB. For Linux."""

import resource
import sys
import time

from measure import in_new_process, make_data, print_machine, print_table

import cointsn_jax as cs

CAP = 4 * 10**9
QUIET = {"progress": False}
JOBS = {
    "sn_test, a million rows, m=1": lambda: cs.sn_test(*make_data(10**6, 1), 1, n_boot=99, **QUIET),
    "The same, robust": lambda: cs.sn_test(
        *make_data(10**6, 1), 1, n_boot=99, inference="robust", **QUIET
    ),
    "sn_test, a million draws": lambda: cs.sn_test(*make_data(250, 2), 1, n_boot=10**6, **QUIET),
    "fmols, a million rows, m=4": lambda: cs.fmols(*make_data(10**6, 4)),
    "fmols, a million rows, m=30": lambda: cs.fmols(*make_data(10**6, 30)),
    "lr_test, 100,000 rows, m=4": lambda: cs.lr_test(*make_data(10**5, 4), 1),
    "dols, 8,000 rows, m=30, 20 leads and lags": lambda: cs.dols(
        *make_data(8000, 30), max_lead_lag=20
    ),
    "critical_value, m=10**8": lambda: cs.critical_value(10**8, 1),
    "A study with T=200,000,000": lambda: cs.study.run({"T": 200_000_000}),
}


def attempt(name):
    resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))
    assert cs.sn_test  # imports
    assert cs.study
    start = time.perf_counter()
    try:
        JOBS[name]()
    except ValueError as error:
        return f"Refused: {str(error).partition('. ')[0]}", time.perf_counter() - start
    return "Ran", time.perf_counter() - start


def measure(name):
    (outcome, seconds), megabytes = in_new_process(attempt, name)
    return name, seconds, megabytes, outcome


if __name__ == "__main__":
    print_machine()
    print_table(
        ["Job", "Seconds", "Peak memory, MB", "Outcome"], map(measure, sys.argv[1:] or JOBS)
    )
