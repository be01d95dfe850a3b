"""Files as people save them give the series of their clean twin, or one line that says why not."""

import datetime
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from support import external

import cointsn_jax as cs
from cointsn_jax._input.files import _formats

CLEAN = """\
date,rate,price
2019-11-01,1.5,999.25
2019-12-01,-0.25,1001.5
2020-01-01,2,1234567.75
2020-02-01,3.125,1003
2020-03-01,4.5,998.5
"""
VALUES = np.array([[1.5, 999.25], [-0.25, 1001.5], [2, 1234567.75], [3.125, 1003], [4.5, 998.5]])
HEADER, *LINES = CLEAN.splitlines(keepends=True)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read_series(path, names, **options):
    with warnings.catch_warnings(action="ignore"):
        frame = cs.read(path, series=names, **options)
    return frame, frame.attrs["notes"]


@pytest.fixture
def read(tmp_path):
    def read(content, names=("rate", "price"), **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, list(names), **options)

    return read


def with_dates(*dates):
    return HEADER + "".join(f'"{date}"{line[10:]}' for date, line in zip(dates, LINES, strict=True))


TWINS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "cp1252": ("Données en €\n" + EUROPEAN).encode("cp1252"),
    **{f"ending {end!r}": CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", "\n\n")},
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ", "   ")},
    "decimal commas": EUROPEAN,
    "thousands": CLEAN.replace("1234567.75", '"1,234,567.75"').replace("1003", '"1,003"'),
    "european thousands": EUROPEAN.replace("1234567", "1.234.567").replace("1003", "1.003"),
    "spaces in numbers": EUROPEAN.replace("1234567", "1\u202f234\u202f567"),
    "minus sign": CLEAN.replace("-0.25", "\N{MINUS SIGN}0.25"),
    **{
        f"negative {text}": CLEAN.replace("-0.25", text)
        for text in ("(0.25)", "0.25-", "\N{EN DASH}0.25")
    },
    "title and notes": f"sep=,\nThe rate and price\n,,\n{CLEAN}\nSource: a, b\n",
    "row of units": HEADER + "unit,%,USD\n" + "".join(LINES),
    "total row": CLEAN + "Total,10.875,1238570\n",
    "other case and spaces": CLEAN.replace("rate,price", " RATE ,Price\N{NO-BREAK SPACE}"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "flags": CLEAN.replace("3.125", "3.125 (p)").replace("998.5", "998.5 e"),
    "shuffled": HEADER + "".join(LINES[i] for i in (0, 2, 1, 4, 3)),
    "release dates": HEADER
    + "Released,2021-01-05,2021-01-06\nNext,2021-02-05,2021-02-06\n"
    + "".join(LINES),
    "newest first": HEADER + "".join(LINES[::-1]),
    "incomplete ends": HEADER
    + "2019-09-01,NA,1\n2019-10-01,.,\n"
    + "".join(LINES)
    + "2020-04-01,,7",
    "unheaded row names": CLEAN.replace("date,", "").replace(",", "\t"),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_file_reads_like_its_clean_twin(read, name):
    series, _ = read(TWINS[name])
    assert_array_equal(series.values, VALUES)
    assert list(series.index) == list(pd.period_range("2019-11", periods=5, freq="M"))


@pytest.mark.parametrize(
    "dates",
    [
        ("1999Q3", "1999Q4", "2000Q1", "2000Q2", "2000Q3"),
        ("Q3 1999", "Q4 1999", "Q1 2000", "Q2 2000", "Q3 2000"),
        ("1999M9", "1999M10", "1999M11", "1999M12", "2000M1"),
        ("199911", "199912", "200001", "200002", "200003"),
        ("1998", "1999", "2000", "2001", "2002"),
        ("30.12.1999", "31.12.1999", "03.01.2000", "04.01.2000", "05.01.2000"),
        ("12/30/99", "12/31/99", "1/3/00", "1/4/00", "1/5/00"),
        ("01/11/1999", "01/12/1999", "01/01/2000", "01/02/2000", "01/03/2000"),
        ("nov-99", "Dec-1999", "janv-00", "févr-00", "März 2000"),
        ("Dec 30, 1999", "Dec 31, 1999", "Jan 3, 2000", "Jan 4, 2000", "Jan 5, 2000"),
        tuple(
            f"2000-01-03 {hour}" for hour in ("9:30 AM", "11:00 AM", "12:00 PM", "1:00 PM", "23:00")
        ),
    ],
)
def test_dates_give_the_direction(read, dates):
    series, notes = read(with_dates(*dates))
    assert (notes, series.attrs["sample"]) == ([], [dates[0], dates[-1]])
    series, notes = read(with_dates(*dates[::-1]))
    assert_array_equal(series.values, VALUES[::-1])
    assert "newest first" in notes[0]


def test_a_year_and_a_quarter_column_make_one_date(read):
    periods = ["2000,2", "2000,1", "1999,4", "1999,3", "1999,2"]
    text = "year,quarter,rate,price\n" + "".join(
        p + s[10:] for p, s in zip(periods, LINES, strict=True)
    )
    assert_array_equal(read(text)[0].values, VALUES[::-1])


def test_dates_that_cannot_be_parsed_are_refused_with_a_remedy_that_works(read):
    with pytest.raises(ValueError, match=r"column 'date'.*row 2 has 'e'.*date='none'"):
        read(with_dates(*"edcba"))
    series, notes = read(with_dates(*"edcba"), date="none")
    assert_array_equal(series.values, VALUES)
    assert "keep the file's order" in notes[0]


ONLY_THOUSANDS = "rate;price\n1,500;2,250\n1,750;3,000\n"
REFUSED = {
    "duplicate": (CLEAN + LINES[-1], "2020-03-01 is duplicated.*row 6 and row 7"),
    "a bad date": (with_dates("2004", "2003", "x", "2001", "2000"), "row 4, but 'x' is not a date"),
    "either direction": (with_dates(*(f"0{i}/0{6 - i}/2000" for i in range(1, 6))), "date_order="),
    "text": (CLEAN.replace("3.125", "about 3"), "'rate' has 'about 3' in row 5"),
    "text in the last row": (CLEAN.replace("4.5,998.5", "see below,above"), "row 6"),
    "infinity": (CLEAN.replace("3.125", "1e999"), "row 5"),
    "mixed marks": (EUROPEAN.replace("1,5;", "1.5;"), "mixes decimal marks"),
    "mixed units": (CLEAN.replace("3.125", "3.125%"), "mixes units"),
    "either mark": (ONLY_THOUSANDS, "'1,500' may have.*decimal="),
    "unquoted thousands": (CLEAN.replace("1003", "1,003"), "Row 5 has 4 cells"),
    "lost cell": (CLEAN.replace("\n", ",7\n").replace(",2,", ","), "Row 4 has 3 cells"),
    "open quote": (CLEAN.replace(",2,", ',"2,'), "Row 4.*quot"),
    "unknown column": (CLEAN.replace("price", "cpi"), "no series 'price'.*'date', 'rate', 'cpi'"),
    "repeated column": (CLEAN.replace("price", "rate"), "2 columns are called 'rate'"),
    "no rows": (HEADER, "no numbers"),
    "empty": ("", "empty"),
    "binary": (bytes(range(256)), "not text"),
    "old workbook": (b"\xd0\xcf\x11\xe0", "Save it again"),
    "damaged workbook": (b"PK\x03\x04 and no more", "cannot be read"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_an_unclear_file_is_refused_with_its_cause(read, name):
    content, message = REFUSED[name]
    with pytest.raises(ValueError, match=message):
        read(content)


def test_flags_settle_what_the_file_leaves_open(read):
    assert read(ONLY_THOUSANDS, decimal=",")[0].values[0, 0] == 1.5
    assert read(ONLY_THOUSANDS, decimal=".")[0].values[0, 0] == 1500
    assert_array_equal(
        read(REFUSED["either direction"][0], date_order="dmy")[0].values, VALUES[::-1]
    )
    assert len(read(REFUSED["duplicate"][0], date="none")[0].values) == 6
    series, notes = read(CLEAN.replace(",2,", ",.,"), drop_missing=True)
    assert_array_equal(series.values, np.delete(VALUES, 2, 0))
    assert notes == ["Incomplete rows dropped inside the sample: 1 (2020-01)."]
    cyrillic = CLEAN.replace("price", "цена").encode("cp1251")
    assert_array_equal(read(cyrillic, ["rate", "цена"], encoding="cp1251")[0].values, VALUES)


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(_formats.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 256 MB"):
        read_series(tmp_path / "large.csv", ["rate"])


def test_a_workbook_with_a_cover_sheet_dates_and_numbers_stored_as_text(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    book.active.append(["About these data"])
    sheet = book.create_sheet("Data")
    for row in (["A title"], [], [None, "Date", "Rate", "Price"]):
        sheet.append(row)
    for line, (rate, price) in zip(LINES[::-1], VALUES[::-1], strict=True):
        sheet.append([None, datetime.datetime.fromisoformat(line[:10]), rate, str(price)])
    book.save(path)
    series, _ = read_series(path, ["rate", "price"])
    assert_array_equal(series.values, VALUES)
    assert str(series.index[0]) == "2019-11"
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(ValueError, match="sheet="):
        read_series(path, ["rate", "price"])
    assert_array_equal(read_series(path, ["rate", "price"], sheet="data")[0].values, VALUES)


@pytest.mark.parametrize(
    ("name", "columns", "pandas_options", "step"),
    [
        ("ecb_newest_first.csv", ["FM.Q.U2.EUR.DS.EI.DJES50I.HSTA"], {}, -1),
        ("fred_dot_for_missing.csv", ["DGS10"], {}, 1),
        ("oecd_resaved_in_excel.csv", ["France", "Greece"], {"sep": ";", "decimal": ","}, 1),
        (
            "bundesbank_head.csv",
            ["BBEX3.D.USD.EUR.BB.AC.000"],
            {"sep": ";", "decimal": ",", "skiprows": range(1, 9)},
            1,
        ),
    ],
)
def test_real_downloads_read_as_pandas_does_when_told_their_format(
    name, columns, pandas_options, step
):
    path = external(f"downloads/{name}")
    series, notes = read_series(path, columns, drop_missing=True)
    expected = pd.read_csv(path, na_values=".", **pandas_options)[columns].dropna()[::step]
    assert_array_equal(series.values, expected)
    assert "keep the file's order" not in " ".join(notes)


@pytest.mark.parametrize(
    "text", [CLEAN.replace(",2,", ",.,"), HEADER + "".join(LINES[:2] + LINES[3:])]
)
def test_a_gap_stays_visible(read, text):
    series, notes = read(text)
    assert series["rate"].isna().tolist() == [False, False, True, False, False]
    assert notes == ["Incomplete rows kept inside the sample: 1 (2020-01)."]


@pytest.mark.parametrize(
    ("name", "frequency", "series", "date", "value"),
    [
        ("eurostat_bond_yields.tsv", None, "BE", "1980-01", 11.06000),
        ("ons_national_accounts.csv", "quarterly", "A24M", "2023Q3", -0.4),
        ("world_bank_gdp_per_capita.csv", None, "Aruba", "1990", 33050.6442784391),
        (
            "ecb_portal_loans.csv",
            None,
            "QSA.Q.N.AT.W0.S1M.S1.N.L.LE.F4.T._Z.XDC_R_B1GQ_CY._T.S.V.N._T",
            "1999Q1",
            42.95,
        ),
    ],
)
@pytest.mark.slow
def test_large_downloads_list_and_read(name, frequency, series, date, value):
    path = external(f"downloads/{name}")
    listing = cs.list_series(path, match=series)
    assert len(listing)
    assert "unreadable" not in set(listing["frequency"])
    assert read_series(path, [series], frequency=frequency)[0].loc[date, series] == pytest.approx(
        value
    )
