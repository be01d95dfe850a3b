"""Panels as people store them: each form gives the same units on the same dates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cointsn_jax as cs
from cointsn_jax._input import check_panel

Y, X = np.exp(np.random.default_rng(0).normal(size=(2, 3, 24)).cumsum(2) / 10)
Y[1, :5] = X[1, :5] = np.nan
PERIODS = np.tile(np.arange(24), 3)
TABLE = pd.DataFrame({"code": np.repeat([112, 122, 124], 24), "y": Y.ravel(), "x": X.ravel()})
YEARLY = TABLE.assign(year=1980 + PERIODS).dropna()
NUMBERED = TABLE.assign(period=1 + PERIODS).dropna()
MONTHLY = TABLE.assign(Year=1980 + PERIODS // 12, Month=1 + PERIODS % 12).dropna()
NAMED = NUMBERED.assign(code=NUMBERED["code"].map("c{}".format))


def panel(data, unit=None, date=None):
    return check_panel("y", "x", data, unit, date, "c")


@pytest.mark.parametrize(
    "arguments",
    [
        [YEARLY],
        [NUMBERED],
        [MONTHLY],
        [MONTHLY, "code", ["Year", "Month"]],
        [
            MONTHLY.assign(
                Month=pd.to_datetime(MONTHLY[["Year", "Month"]].assign(day=1)).dt.month_name()
            )
        ],
        [MONTHLY.set_index(["code", "Year", "Month"])],
        [NUMBERED.set_index(["code", "period"])],
        [NUMBERED.set_index(["period", "code"])],
        [NAMED.set_index(["period", "code"]).rename_axis([None, None])],
        [NUMBERED.rename(columns={"period": "wave"}), "code", "wave"],
        [dict(iter(YEARLY.groupby("code")))],
        [dict(iter(YEARLY.set_index(["code", "year"]).groupby(level=0)))],
        [{code: rows.reset_index(drop=True) for code, rows in MONTHLY.groupby("code")}],
        [NUMBERED.groupby("code")],
    ],
)
def test_each_form_gives_the_same_panel(arguments):
    checked = panel(*arguments)
    assert_allclose([checked.y, checked.x[..., 0]], [Y, X])
    assert checked.notes == ()


def test_row_numbers_are_never_dates_without_a_word():
    groups = dict(iter(TABLE.groupby("code")))
    assert_allclose(panel(groups).y, Y)
    assert "No dates were found" in panel(groups).notes[0]
    with pytest.raises(ValueError, match="no dates were found"):
        panel({code: rows.dropna() for code, rows in groups.items()})
    with pytest.warns(UserWarning, match="No dates were found"):
        panel({code: rows.dropna().reset_index(drop=True) for code, rows in groups.items()})


def test_a_numbered_period_that_no_unit_has_gets_a_warning():
    with pytest.warns(UserWarning, match="the period after 8"):
        panel(NUMBERED.query("period != 9"))


def test_a_wrong_key_is_named():
    for data in YEARLY, YEARLY.set_index(["code", "year"]):
        with pytest.raises(ValueError, match="no column or index level 'cod'"):
            panel(data, "cod")
    with pytest.raises(ValueError, match="several columns named 'code'"):
        panel(pd.concat([YEARLY, YEARLY["code"]], axis=1), "code")


@pytest.mark.parametrize("table", [NUMBERED, MONTHLY])
def test_a_file_is_read_as_it_is_and_its_series_may_be_formulas(table, tmp_path):
    table.sample(frac=1, random_state=0).sort_values("code").to_csv(
        path := tmp_path / "panel.csv", index=False
    )
    names = ["100 * log(y / x)", "y - x - 1"]
    checked = check_panel(*names, cs.read(path, by="code", series=names), None, None, "c")
    assert_allclose([checked.y, checked.x[..., 0]], [100 * np.log(Y / X), Y - X - 1])


def test_a_label_wins_over_a_formula_and_no_code_is_run(tmp_path):
    (path := tmp_path / "a.csv").write_text("year,a,b,a-b\n2000,1,2,7\n2001,2,0,8\n2002,4,1,9\n")
    assert cs.read(path, series=["a-b", "a - b"]).to_numpy().T.tolist() == [[7, 8, 9], [-1, 2, 3]]
    for name, message in [
        ("a / b", "undefined at 2001"),
        ("log(a / c)", "no series 'c'"),
        ("__import__('os')", "no series"),
    ]:
        with pytest.raises(ValueError, match=message):
            cs.read(path, series=name)
