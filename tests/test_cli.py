import io
import json

import pandas as pd
import pytest
from support import python

import cointsn_jax as cs
from cointsn_jax._cli import _commands, main

FISHER = cs.load_fisher()


@pytest.fixture
def cointsn(capsys, monkeypatch, tmp_path):
    """Run the command in this process, whose JAX settings it must then leave alone."""
    monkeypatch.setattr(_commands, "configure", lambda arguments: None)
    monkeypatch.chdir(tmp_path)
    FISHER[::-1].to_csv("fisher.csv", sep=";", decimal=",")

    def run(*arguments):
        try:
            code = main(arguments)
        except SystemExit as error:
            code = error.code
        return code, *capsys.readouterr()

    return run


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
    for result in (cs.shin_test(y, x), cs.variance_ratio_test(x), cs.lr_test(y, x, 1)):
        assert f"{result.statistic:.5g}" in out
    assert code == 0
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
        (("test", "absent.csv", *TEST[2:]), "absent.csv cannot be read"),
        (("test", ".", *TEST[2:]), "cannot be read"),
        (("test", "fisher.csv"), "--y, --x, --hypothesis"),
        (("critical-values", "--m", "2", "--s", "3"), "s=3"),
        (("study", "--paper", "sizes", "--T", "50"), "Drop --T"),
        (("study", "--output", "no/folder.csv"), "cannot be written"),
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


REPORTING_COMMAND = """
import sys
from cointsn_jax._cli import main
from jax import export
real_export, traces = export.export, []
export.export = lambda function: traces.append(function) or real_export(function)
main(sys.argv[1:])
print(len(traces), "pandas" in sys.modules)
"""


def test_a_repeated_command_traces_nothing_and_survives_a_bad_cache(tmp_path):
    FISHER.to_csv(tmp_path / "fisher.csv")
    (tmp_path / "file").touch()

    def run(*flags, home=tmp_path):
        command = ("-c", REPORTING_COMMAND, "test", tmp_path / TEST[1], *TEST[2:], "--json", *flags)
        out = python(*command, XDG_CACHE_HOME=str(home), JAX_COMPILATION_CACHE_DIR="")
        record, n_traces, has_pandas = out.rsplit(maxsplit=2)
        assert has_pandas == "False"
        return json.loads(record)["pvalue"], int(n_traces)

    def pvalue(**options):
        return cs.sn_test(FISHER["interest"], FISHER["inflation"], 1, **options).pvalue

    assert run() == (pvalue(), 2)
    assert run("--seed", "5") == (pvalue(seed=5), 0)
    damaged = next(tmp_path.rglob("*.trace"))
    damaged.write_bytes(damaged.read_bytes()[:-9])
    assert run() == (pvalue(), 1)
    asymptotic = ("--inference", "asymptotic")
    assert run(*asymptotic) == (pvalue(inference="asymptotic"), 1)
    other = pvalue(inference="asymptotic", origin="first")
    assert run(*asymptotic, "--origin", "first") == (other, 1)
    assert run(*asymptotic, home=tmp_path / "file") == (pvalue(inference="asymptotic"), 0)
