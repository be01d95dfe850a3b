"""Listing and reading a long table, each in a new process."""

import tempfile

import numpy as np
import pandas as pd
from measure import in_new_process, print_machine, print_table, race

import cointsn_jax as cs


def write_table(path, n_rows):
    keys = {
        "country": [f"C{number}" for number in range(n_rows // 5000)],
        "indicator": [f"I{number}" for number in range(10)],
        "period": pd.period_range("1980-01", periods=500, freq="M").astype(str),
    }
    table = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    values = np.random.default_rng(0).normal(100, 10, n_rows).round(6)
    table.assign(unit="index", value=values, status="A").to_csv(path, index=False)


def against_pandas(path, call):
    ours, theirs = race({"ours": call, "pandas": lambda: pd.read_csv(path)}, rounds=5).values()
    return f"{ours:.2f} s, {ours / theirs:.1f} times read_csv"


def time_listing(path):
    return against_pandas(path, lambda: cs.list_series(path))


def time_reading(path):
    return against_pandas(path, lambda: cs.read(path, series=["I1", "I2"], where={"country": "C7"}))


def measure(n_rows):
    with tempfile.TemporaryDirectory() as folder:
        write_table(path := f"{folder}/long.csv", n_rows)
        return n_rows, *in_new_process(time_listing, path), *in_new_process(time_reading, path)


if __name__ == "__main__":
    print_machine()
    header = ["Rows", "Listing", "Peak memory, MB", "Reading", "Peak memory, MB"]
    print_table(header, map(measure, (100_000, 1_000_000)))
