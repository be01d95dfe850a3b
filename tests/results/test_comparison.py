"""Several results side by side, and the regimes that they show."""

import os
import re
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


@pytest.mark.skipif(
    not shutil.which("pdflatex") and "COINTSN_HAS_LATEX" not in os.environ,
    reason="it needs pdflatex with booktabs",
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tables_compile_within_the_pages_of_an_article(tmp_path):
    data = cs.load_fisher()
    y = -1000 * data["interest"].rename("Interest & fees, 100% of $_")
    x = data["inflation"].rename("Inflation of CONSUMER prices #1")
    names = "imols", "fmols", "dols", "ccr", "taols"
    six = {f"Wald with {name.upper()}": cs.wald_test(y, x, 1, estimator=name) for name in names}
    six["Self-normalized"] = cs.sn_test(y, x, 1, n_boot=99)
    windows = cs.rolling(*data.to_numpy().T, 1, window=80, inference="asymptotic")
    tables = [
        side_by_side()[1],
        cs.table(six, stars=True, settings=True, caption="Six models", label="t:six"),
        cs.table([cs.wald_test(*data.to_numpy().T, 1, estimator=name) for name in (*names, "ccr")]),
        cs.table(list(six.values()) * 2),
        cs.table(cs.unit_root_table(data)),
        cs.table(windows, caption="Longer than a page", label="t:long"),
        cs.table(list(six.values()) * 3, settings=True, caption="Wide, and so long too"),
    ]
    sources = [table.to_latex() for table in tables]
    assert [source.count(r"\begin{tabular}") for source in sources[2:4]] == [1, 2]
    assert not re.search(r"[ \[(]-\d", sources[1])
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(preamble + "\n\n".join(sources) + r"\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, text=True).stdout
    assert "Overfull" not in log
    assert "Float too large" not in log
    assert r"\newlabel{t:long}{{2}" in (tmp_path / "t.aux").read_text()
    rows = re.findall(r"(?m)^(\d+) &", sources[5])
    assert rows == list(tables[5].to_frame().index)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_result_with_rows_of_its_own_is_a_table_too():
    data = cs.load_fisher()
    y, x = data.to_numpy().T
    batch = cs.sn_test_batch({"a": y, "b": 0 * y}, x, 1, inference="asymptotic")
    cells = cs.table(batch, digits=2).to_frame()
    assert cells.loc["a", ["x1", "reject"]].tolist() == [f"{batch.beta[0, 0]:.2f}", "no"]
    assert any(note.startswith("b: ") for note in cs.table(batch).notes)
    assert not any(note.startswith("b: ") for note in cs.table(batch, notes=False).notes)
    assert list(cs.table(cs.unit_root_table(data)).to_frame())[-1] == "Verdict"
    assert cs.table(cs.screen(data, lags=2), digits=2).to_frame()["statistic"].tolist() == ["-2.21"]
    with pytest.raises(ValueError, match="by itself"):
        cs.table([batch, cs.ols(y, x)])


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


def test_an_intercept_with_a_standard_error_has_its_stars():
    fit = cs.fmols(RATE, INFLATION)
    assert fit.params[0] / fit.bse[0] > stats.norm.isf(0.005)
    assert cs.table([fit], stars=True).to_frame().loc["const", "(1)"] == f"{fit.params[0]:.3f}***"


def test_settings_are_stated_in_words():
    fit = cs.fmols(RATE, INFLATION, break_at=["1980Q1", "1995Q1"])
    cells = cs.table([fit], settings=True).to_frame()["(1)"]
    assert [cells["break_at"], cells["prewhiten"]] == ["1980Q1, 1995Q1", "no"]
    assert "x_trend" not in cells
