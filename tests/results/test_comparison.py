"""Several results side by side, and the regimes that they show."""

import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose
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
