"""Today's code gives the stored results, and those support what the manual says of them."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from cointsn_jax import study
from cointsn_jax.study._paper import TABLES


@pytest.mark.parametrize("table", ["sizes", "sizes-iid"])
def test_the_self_normalized_columns_reproduce_the_paper(table):
    results = pd.read_csv(ROOT / "results" / f"{table}.csv")
    cells = results[results["method"].isin(["sn", "sn_boot", "unscaled_boot"])]
    assert (len(cells), set(cells["n_used"])) == (144, {3000})
    errors = np.sqrt(cells["se"] ** 2 + cells["paper"] * (1 - cells["paper"]) / 3000)
    assert (abs(cells["value"] - cells["paper"]) <= 0.005 + 3 * errors).mean() >= 0.95


def test_the_refined_bootstrap_gains_where_errors_persist_and_costs_nothing_elsewhere():
    sizes = pd.read_csv(ROOT / "results" / "refined.csv").query("measure == 'size'")
    plain, refined = (sizes[sizes["method"] == m].reset_index() for m in ("sn_boot", "sn_refined"))
    excess, left = plain["value"] - 0.05, refined["value"] - 0.05
    persistent, mild = (plain["rho"] == 0.9) & (plain["T"] <= 100), plain["rho"] <= 0.6
    assert (persistent.sum(), mild.sum()) == (11, 41)
    assert (left <= 2 / 3 * excess)[persistent].all()
    assert (abs(left) <= abs(excess) + refined["se"])[mild].all()


def test_the_robust_bootstrap_holds_its_level_and_keeps_its_power():
    results = pd.read_csv(ROOT / "results" / "robust.csv").query("study != 'hard'")
    sizes = results.query("method == 'sn_robust' and measure == 'size'")
    assert (len(sizes), set(sizes["n_used"])) == (16 + 48 + 20, {3000})
    assert sizes.query("study != 'paper'")["value"].max() <= 0.07
    assert sizes["value"].max() <= 0.08
    assert sizes[~(sizes["theta"] < 0)]["value"].min() >= 0.025
    powers = results.query("measure == 'size_adjusted_power'").groupby("method")["value"]
    plain, robust = (powers.get_group(name).to_numpy() for name in ("sn_boot", "sn_robust"))
    assert (len(plain), (plain - robust).max() <= 0.08) == (144, True)


def test_notes_appear_where_the_test_is_distorted_and_seldom_elsewhere():
    rates = pd.read_csv(ROOT / "results" / "notes.csv")
    outside = ~rates["size"].between(0.025, 0.10)
    is_mild = (rates["process"] == "paper_process") & (rates["rho"] <= 0.6)
    assert (rates["noted"][outside & ~is_mild] > 0.5).all()
    assert (rates["noted"][is_mild & ~outside] < 0.1).all()
    assert min((outside & ~is_mild).sum(), (is_mild & ~outside).sum()) >= 20


@pytest.mark.parametrize("table", TABLES)
def test_a_stored_table_has_every_cell_that_its_command_computes(table):
    results = pd.read_csv(ROOT / "results" / f"{table}.csv")
    results["n"] = results["n_used"] + results["n_failed"]
    for part in TABLES[table]:
        tests = [part["tests"]] if isinstance(part["tests"], str) else part["tests"]
        wanted = dict.fromkeys(tests, "power" if "alternatives" in part else "size")
        for method, measure in (wanted | dict.fromkeys(part.get("estimators", ()), "bias")).items():
            cells = results[(results["method"] == method) & (results["measure"] == measure)]
            assert len(cells) == len(part["designs"]) * len(part.get("alternatives", [0])), method
            assert set(cells["n"]) == {part["n_replications"]}, method


SHORT = {"T": 75, "phi": 0.3, "rho": 0.6}
FEWER_DRAWS = {"n_replications": 3000, "n_boot": 199}


@pytest.mark.parametrize(
    ("table", "rows", "options"),
    [
        (
            "sizes",
            "",
            {"designs": SHORT | {"innovations": "garch"}, "tests": "sn", "n_replications": 3000},
        ),
        ("refined", "design == 'paper' and ", FEWER_DRAWS | {"tests": "sn_refined", "seed": 2026}),
        ("robust", "study == 'paper' and ", FEWER_DRAWS | {"tests": "sn_robust", "seed": 2027}),
    ],
    ids=["sizes", "refined", "robust"],
)
@pytest.mark.slow
def test_a_stored_cell_is_computed_again(table, rows, options):
    today = study.run(**{"designs": SHORT, "progress": False} | options).iloc[0]
    cell = (
        "T == 75 and phi == 0.3 and rho == 0.6 and measure == 'size' and method == "
        f"{today['method']!r}"
    )
    (stored,) = pd.read_csv(ROOT / "results" / f"{table}.csv").query(rows + cell)["value"]
    assert today["value"] == pytest.approx(stored, abs=0.5 / 3000)
