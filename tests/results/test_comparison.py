"""Several results side by side, and the regimes that they show."""

import shutil
import subprocess

import docx
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import make_data

import cointsn_jax as cs

FISHER = cs.load_fisher()
RATE, INFLATION = FISHER["interest"], FISHER["inflation"]

Y, X = make_data()


@pytest.mark.parametrize("inference", ["bootstrap", "restricted"])
@pytest.mark.slow
def test_a_regimes_interval_inverts_the_test_of_its_slope(inference):
    options = {"break_at": 50, "inference": inference, "origin": "first", "n_boot": 99}
    result = cs.sn_test(Y, X[:, 0], "no break", **options)
    regimes = result.regimes()
    assert regimes.index.tolist() == ["x1, 0 to 49", "x1, 50 to 99"]
    assert_allclose(regimes["estimate"], result.beta.cumsum())
    values = regimes["upper"].iloc[1] + np.array([-1e-3, 1e-3])
    tests = [cs.sn_test(Y, X[:, 0], ([[1, 1]], [value]), **options) for value in values]
    assert [test.reject for test in tests] == [False, True]


NAME = "a_b|<i>&%$"


def side_by_side():
    x = INFLATION.rename(NAME)
    curve = cs.imols(RATE, x, powers=2, origin="first")
    return curve, cs.table({"[1]": cs.fmols(RATE, x, break_at="1980Q1"), "#2": curve}, digits=2)


def test_a_table_has_regimes_and_turning_points_and_keeps_names_as_text():
    curve, shown = side_by_side()
    cells = shown.to_frame()
    assert cells.loc[f"Turning point of {NAME}", "#2"] == f"{curve.turning_point().estimate:.2f}"
    assert f"{NAME}, 1980Q1 to 2009Q3" in cells.index
    assert "<i>" not in shown.to_html() + shown.to_markdown()
    rows = [line for line in shown.to_markdown().splitlines() if line.startswith("|")]
    assert {line.replace("\\|", "").count("|") for line in rows} == {4}
    assert r"a\_b\textbar{}\textless{}i\textgreater{}\&\%\$" in shown.to_latex()
    assert len(curve.plot().axes[0].patches) == len(curve.turning_point().intervals)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs pdflatex with booktabs")
def test_a_table_compiles(tmp_path):
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(preamble + side_by_side()[1].to_latex() + r"\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode == 0


def test_a_table_for_a_paper_takes_every_result_and_writes_each_format(tmp_path):
    data = cs.load_fisher().set_axis(["y", "=1+1"], axis=1)
    fit = cs.fmols(data["y"], data["=1+1"])
    results = [fit, fit.error_correction(), cs.rank_test(data, order=4)]
    shown = cs.table(
        results, stars=True, terms={"=1+1": "=2+2"}, settings=True, caption="A & B", label="t:a"
    )
    cells = shown.to_frame()
    levels = stats.norm.sf(abs(fit.beta[0] / fit.bse[1])) * 2 <= np.array([0.1, 0.05, 0.01])
    assert (cells.index[0], cells.iloc[0, 0]) == ("=2+2", f"{fit.beta[0]:.3f}" + "*" * levels.sum())
    assert [cells.loc["Rank", "(3)"], cells.loc["kernel", "(1)"]] == ["1", "bartlett"]
    assert r"\caption{A \& B}\label{t:a}" in shown.to_latex()
    shown.to_excel(tmp_path / "t.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A3"]
    assert (cell.value, cell.data_type) == ("=2+2", "s")
    shown.to_word(tmp_path / "t.docx")
    rows = docx.Document(tmp_path / "t.docx").tables[0].rows
    assert [row.cells[0].text for row in rows] == ["", *cells.index]


def test_caveats_are_dropped_by_choice_alone():
    curve = side_by_side()[0]
    caveat = curve.turning_point().notes[0]
    assert [caveat in cs.table([curve], notes=kept).notes[0] for kept in (True, False)] == [
        True,
        False,
    ]
