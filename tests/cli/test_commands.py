import io
import json
import os
from types import SimpleNamespace

import pandas as pd
import pytest
from support import python

import cointsn_jax as cs
from cointsn_jax._cli._other_tests import suggestion
from cointsn_jax._cli._output import as_text

FISHER = cs.load_fisher()


pytestmark = pytest.mark.usefixtures("_fisher_file")


@pytest.fixture
def _fisher_file(tmp_path):
    FISHER[::-1].to_csv(tmp_path / "fisher.csv", sep=";", decimal=",")


TEST = (
    "test",
    "fisher.csv",
    "--y",
    "Interest",
    "--x",
    "inflation",
    "--hypothesis",
    "INFLATION = 1",
)


def test_json_is_one_object_with_the_librarys_result(cointsn):
    code, out, _ = cointsn(*TEST, "--json", "--seed", "5", "--alpha", "0.1")
    record, expected = (
        json.loads(out),
        cs.sn_test(FISHER["interest"], FISHER["inflation"], 1, seed=5, alpha=0.1),
    )
    for name in ("statistic", "pvalue", "critical_value", "reject", "beta", "nobs", "settings"):
        assert record[name] == getattr(expected, name)
    assert (code, record["sample"]) == (0, ["1959Q2", "2009Q3"])
    assert "reversed" in record["notes"][0]


def test_the_report_has_the_other_tests_and_a_plot(cointsn, tmp_path):
    code, out, _ = cointsn(*TEST, "--pretests", "--compare", "--plot", "test.png")
    y, x = FISHER["interest"], FISHER["inflation"]
    for result in (
        cs.stability_test(y, x),
        cs.wald_test(y, x, 1, estimator="taols"),
        cs.cointegration_test(y, x),
        cs.variance_ratio_test(x),
        cs.lr_test(y, x, 1),
    ):
        assert f"{result.statistic:.5g}" in out
    assert code == 0
    assert "Together they suggest" in out
    assert "1959Q2 to 2009Q3 (202 observations)" in out
    assert (tmp_path / "test.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((*TEST, "--y", "rate"), "'quarter', 'interest', 'inflation'"),
        ((*TEST, "--trend", "linear"), "Choose from"),
        ((*TEST, "--hypothesis", "gdp = 1"), "unknown name 'gdp'"),
        ((*TEST, "--plot", "fisher.csv"), "overwrite an input"),
        ((*TEST, "--x", "interest"), "named twice"),
        (("test", "absent.csv", *TEST[2:]), "absent.csv: It cannot be read"),
        (("test", ".", *TEST[2:]), "cannot be read"),
        (("test", "fisher.csv"), "--y, --x"),
        (("critical-values", "--m", "2", "--s", "3"), "--s 3"),
        (("study", "--paper", "sizes", "--T", "50"), "Drop --T"),
        (("study", "--output", "no/folder.csv"), "cannot be written"),
        (("study", "--output", "fisher.csv/table.csv"), "cannot be written"),
        (("study", "--T", "200000000"), "--T 200000000 is out of range"),
        (("study", "--drift", "1"), "--process realistic"),
        ((*TEST, "--break-at", "2009Q1"), "Move or drop a date of --break-at"),
        ((*TEST, "--powers", "inflation=2", "--inference", "asymptotic"), "--inference restricted"),
    ],
)
def test_a_fault_is_one_line_and_a_failing_exit(cointsn, arguments, cause):
    code, out, err = cointsn(*arguments)
    assert code != 0
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


@pytest.mark.parametrize(
    ("style", "parse"),
    [("csv", pd.read_csv), ("json", pd.read_json), ("table", lambda f: pd.read_csv(f, sep=r"\s+"))],
)
def test_critical_values_in_each_format(cointsn, style, parse):
    _, out, _ = cointsn(
        "critical-values", "--m", "2", "--trend", "n", "--alpha", "0.05", "--format", style
    )
    table = parse(io.StringIO(out))
    expected = [cs.critical_value(2, s, trend="n") for s in (1, 2)]
    assert list(table["critical_value"]) == pytest.approx(expected, rel=1e-4)
    assert ((table["se"] > 0) & (table["se"] < 0.001 * table["critical_value"])).all()


def test_a_paper_table_comes_with_the_published_figures(cointsn, monkeypatch):
    part = cs.study._paper.TABLES["sizes-lr"][0]
    monkeypatch.setitem(
        cs.study._paper.TABLES, "sizes-lr", [part | {"designs": part["designs"][:4]}]
    )
    cointsn(
        "study",
        "--paper",
        "sizes-lr",
        "--n-replications",
        "50",
        "--output",
        "lr.csv",
        "--plot",
        "lr.png",
    )
    table = pd.read_csv("lr.csv")
    assert (list(table["paper"]), set(table["n_used"])) == ([0.13, 0.14, 0.16, 0.27], {50})


def test_help_imports_nothing_heavy():
    script = """
import sys
from cointsn_jax._cli import main
try:
    main(["test", "--help"])
except SystemExit:
    print(sorted({"jax", "numpy", "pandas"} & set(sys.modules)))
"""
    assert python("-c", script).endswith("[]\n")


def test_without_a_hypothesis_the_report_has_estimates_and_intervals(cointsn):
    _, out, _ = cointsn(*TEST[:-2])
    expected = cs.sn_test(FISHER["interest"], FISHER["inflation"], 1).conf_int()[0]
    assert "hypothesis" not in out
    assert all(f"{bound:#.5g}" in out for bound in expected)
    assert "Read interest from fisher:interest." in out


def test_an_ignored_flag_becomes_a_note(cointsn):
    record = json.loads(cointsn(*TEST, "--inference", "asymptotic", "--seed", "3", "--json")[1])
    assert any("ignored by --inference asymptotic" in note for note in record["notes"])


@pytest.mark.parametrize(
    ("root", "none", "stable", "words"),
    [
        (True, True, False, "no unit root in x"),
        (False, True, False, "are cointegrated"),
        (False, False, True, "are not cointegrated"),
        (False, False, False, "no verdict"),
        (False, True, True, "a break"),
    ],
)
def test_the_pretests_sentence_follows_their_verdicts(root, none, stable, words):
    verdicts = {"unit root in x": root, "no cointegration": none, "stable cointegration": stable}
    assert words in suggestion({name: SimpleNamespace(reject=v) for name, v in verdicts.items()})


@pytest.mark.parametrize("style", ["csv", "json"])
def test_output_keeps_every_digit_and_labels_stay_text(style):
    text = as_text(pd.DataFrame({"unit": ["=1+1"], "value": [1.2345678901234567e-9]}), style)
    assert "1.2345678901234566e-09" in text
    assert ("'=1+1" in text) == (style == "csv")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_table_that_cannot_be_written_is_printed(cointsn):
    code, out, err = cointsn("critical-values", "--m", "1", "--output", "/dev/full")
    assert (code, len(pd.read_csv(io.StringIO(out)))) == (1, 4)
    assert "No space left" in err


COUNTING_COMMAND = """
import sys, jax
from cointsn_jax._cli import main
events = []
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
main(sys.argv[1:])
print(sum(event.endswith("backend_compile_duration") for event in events))
"""


@pytest.mark.slow
def test_a_repeated_command_compiles_nothing_and_repairs_its_cache(tmp_path):
    def run(*flags, folder=tmp_path / "cache"):
        command = "-c", COUNTING_COMMAND, "test", tmp_path / TEST[1], *TEST[2:], "--json", *flags
        record, count = python(*command, JAX_COMPILATION_CACHE_DIR=str(folder)).rsplit(maxsplit=1)
        return json.loads(record)["pvalue"], int(count)

    def pvalue(**options):
        return cs.sn_test(FISHER["interest"], FISHER["inflation"], 1, **options).pvalue

    assert run()[0] == pvalue()
    damaged = min((tmp_path / "cache").glob("*.program"), key=lambda path: path.stat().st_size)
    damaged.write_bytes(damaged.read_bytes()[:-9])
    repairing = run()
    assert (repairing[0], repairing[1] > 0) == (pvalue(), True)
    assert run("--seed", "5") == (pvalue(seed=5), 0)
    unwritable = run("--inference", "asymptotic", folder=tmp_path / "fisher.csv")
    assert unwritable[0] == pvalue(inference="asymptotic")


def test_the_command_runs_any_test(cointsn):
    code, out, _ = cointsn(
        "example", "--test", "engle_granger", "--set", "lags=2", "--format", "json"
    )
    expected = cs.cointegration_test(*cs.load_fisher().to_numpy().T, method="engle_granger", lags=2)
    assert (code, json.loads(out)["statistic"]) == (0, expected.statistic)
    code, out, _ = cointsn(
        "example", "--test", "own_tests:Cusum", "--set", "most=99.0", "--n-boot", 39
    )
    assert (code, "interest has no drift" in out, "most=99.0" in out) == (0, True, True)
    code, _, error = cointsn("example", "--test", "absent:Cusum")
    assert (code, "cannot be made" in error) == (1, True)
    code, _, error = cointsn("example", "--test", "shin", "--normalizer", "eta")
    assert (code, "--normalizer eta is no option of --test shin" in error) == (1, True)


def test_a_screen_takes_a_sample_and_every_command_takes_json(cointsn):
    cs.load_fisher().to_csv("us.csv")
    sample = "--start", 1970, "--end", 1999, "--frequency", "annual"
    code, out, _ = cointsn("screen", "us.csv", *sample, "--lags", 1, "--json")
    assert (code, json.loads(out)[0]["nobs"]) == (0, 30)
    assert len(json.loads(cointsn("series", "us.csv", "--json")[1])) == 2
    assert len(json.loads(cointsn("critical-values", "--m", 1, "--json")[1])) == 4
