"""A file gives its own table or a ``ValueError``, and never another table."""

import datetime
import io
import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from babel.dates import format_date
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import TESTS

import cointsn_jax as cs
from cointsn_jax._input.files import _text

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MISREAD = TESTS / "data" / "misread"
MONTHS, QUARTERS = ("2001-01", "2003-12", 36, 50.42, 49.04), ("2001Q1", "2003Q4", 12, 50.42, 51.9)
# The options, the first and the last period, the rows, and the first and the last value.
READ = {
    "turkish_months_newest_first.csv": ({}, *MONTHS),
    "unnamed_year_and_month.csv": ({}, *MONTHS),
    "month_year_with_labels.dta": ({}, *MONTHS),
    "decimal_year_column_short.xlsx": ({}, *MONTHS),
    "decimal_year_column_short.xlsx ": ({"date": "Date"}, *MONTHS),
    "year_row_over_quarter_row.csv": ({}, *QUARTERS),
    "flag_column_before_each_value.xlsx": ({}, *QUARTERS),
    "yyyyq.csv": ({}, "2001Q1", "2009Q4", 36, 50.42, 49.04),
    "fiscal_years.csv": ({}, "1970", "2022", 53, 50.0, 71.2),
    "fiscal_years.csv ": ({"date": "none"}, "0", "52", 53, 50.0, 71.2),
    "year_week.csv": ({}, "2001-11-05", "2002-04-29", 26, 50.42, 50.22),
    "year_week.csv ": ({"date": "none"}, "0", "25", 26, 50.42, 50.22),
    "headers_like_months.csv": ({"series": "margin10"}, "0", "29", 30, 50.0, 61.9),
    "three_years_wide.tsv": ({"series": "AAA:y"}, "2001", "2003", 3, 50.42, 51.05),
    "annual_block_below_monthly.csv": (
        {"frequency": "monthly"},
        "2001-01",
        "2002-12",
        24,
        50.42,
        50.1,
    ),
    "years_down_months_across.csv": ({"series": None}, "2001-01", "2005-12", 60, 50.42, 59.25),
    "years_down_months_across.csv ": ({"series": "Jan"}, "2001", "2005", 5, 50.42, 52.29),
    "constant_and_second_date_column.csv": ({}, "2021-03-01", "2021-04-09", 30, 50.42, 49.99),
    "k_suffix.csv": ({}, "2001", "2020", 20, 50_400, 52_100),
    "day_dot_monthyear_newest_first.csv": (
        *({"date_format": "%d.%m%Y"}, "2021-03-01", "2021-04-09", 30, 50.42, 49.99),
    ),
}


@pytest.mark.parametrize("name", READ)
def test_a_file_that_was_misread(name):
    options, *expected = READ[name]
    ((_, series),) = cs.read(MISREAD / name.strip(), **{"series": "y"} | options).items()
    span = [str(series.index[i])[:10] for i in (0, -1)]
    assert [*span, series.count(), *series.iloc[[0, -1]]] == expected


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("day_dot_monthyear_newest_first.csv", {}, "'date'.*'9.042021'.*date_format="),
        ("day_dot_monthyear_newest_first.csv", {"date": "date"}, "'date'.*'9.042021'"),
        ("day_dot_monthyear_newest_first.csv", {"date_format": "%Y"}, "does not fit.*'9.042021'"),
        ("monthly_with_repeated_months.csv", {}, "two in 2001-04"),
        ("spreadsheet_xml.xls", {}, "save it as xlsx"),
    ],
)
def test_a_file_that_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        cs.read(MISREAD / name, series=["y", "x"], **options)


def test_the_command_has_the_same_rules(cointsn):
    listing = "series", MISREAD / "day_dot_monthyear_newest_first.csv"
    code, _, err = cointsn(*listing)
    assert (code, "--date-format" in err, "--date none" in err) == (1, True, True)
    assert "2021-04-09" in cointsn(*listing, "--date-format", "%d.%m%Y")[1]


@pytest.mark.parametrize("label", ["2004-13", "2004x", "", "??", "NA", "Foo 2004"])
@pytest.mark.parametrize("row", [0, -1])
def test_a_row_of_values_with_a_bad_date_is_not_dropped(tmp_path, label, row):
    dates = [f"{month} 2004" for month in ("Jan", "Feb", "Mar", "Apr", "May", "Jun")]
    dates[row] = label
    pd.DataFrame({"date": dates, "y": np.arange(6) + 0.5}).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    with pytest.raises(ValueError, match=f"row {2 + row % 6}, but"):
        cs.read(path)
    assert_array_equal(cs.read(path, date="none")["y"], np.arange(6) + 0.5)


def in_language(language, pattern):
    return lambda day: format_date(day.date(), pattern, language)


# For each frequency, ways to write a period's first day. The last of each no reader can know.
SPELLINGS = {
    "Y": ["%Y", "%Y-12-31", "FY%Y", lambda d: f"{d.year}-{(d.year + 1) % 100:02}", "y%yz%Y"],
    "Q": [
        *(
            lambda d, form=form: form.format(d.year, d.quarter)
            for form in ("{}Q{}", "Q{1} {0}", "{}{}")
        ),
        *("%Y-%m-%d", "%d/%m/%Y", lambda d: d.year + (d.quarter - 1) / 4, "%m~%Y"),
    ],
    "M": [
        *("%Y-%m", "%YM%m", "%Y%m", "%b-%y", "%B %Y", "%m/%d/%Y", "%d.%m.%Y", "%Y年%m月"),
        *(in_language(name, "LLL y") for name in ("de", "tr", "pl", "hr", "fi", "ru", "pt")),
        *(lambda d: int(d.timestamp()), lambda d: (d - pd.Timestamp("1899-12-30")).days, "%m%Y"),
    ],
    "D": [
        *("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", in_language("sv", "d MMMM y")),
        *(lambda d: 1000 * int(d.timestamp()), "%d.%m%Y"),
    ],
}
NEGATIVES = ["-{}", "({})", "{}-", "\N{MINUS SIGN}{}", "\N{EN DASH}{}"]


@st.composite
def tables(draw):
    """The text of a file, and the table that it holds."""
    frequency = draw(st.sampled_from(list(SPELLINGS)))
    start = pd.Period(
        draw(st.dates(datetime.date(1975, 1, 1), datetime.date(1999, 1, 1))), frequency
    )
    periods = pd.period_range(start, periods=draw(st.integers(14, 30)))
    generator = np.random.default_rng(draw(st.integers(0, 999)))
    truth = pd.DataFrame(generator.normal(0, 50, (len(periods), 2)).round(2), periods, ["y", "x"])

    spell, negative = draw(st.sampled_from(SPELLINGS[frequency])), draw(st.sampled_from(NEGATIVES))
    delimiter, mark = draw(st.sampled_from([",.", ";,", "\t.", "|.", "\t,"]))
    cells = truth.map(
        lambda v: (negative if v < 0 else "{}").format(f"{abs(v):.2f}".replace(".", mark))
    )
    days = periods.to_timestamp()
    cells.index = [str(spell(day) if callable(spell) else day.strftime(spell)) for day in days]
    cells.index.name = draw(st.sampled_from(["date", "Period", "TIME_PERIOD"]))
    orders = [np.arange(len(days)), np.arange(len(days))[::-1], generator.permutation(len(days))]
    cells = cells.iloc[draw(st.sampled_from(orders))]

    layouts = [
        cells.reset_index(),
        cells.reset_index().iloc[:, [1, 0, 2]],
        cells.stack().rename_axis([cells.index.name, "series"]).reset_index(name="value"),
        cells.T.rename_axis("series").reset_index(),
    ]
    text = draw(st.sampled_from(layouts)).to_csv(sep=delimiter, index=False)
    title, footer = (
        draw(st.sampled_from(["", "A table\n\n"])),
        draw(st.sampled_from(["", "Source: us\n"])),
    )
    return title + text + footer, truth


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(tables(), st.booleans())
@pytest.mark.slow
def test_a_random_file_gives_its_table_or_a_refusal(tmp_path_factory, table, as_workbook):
    (text, truth), path = table, tmp_path_factory.getbasetemp() / "random"
    path.write_text(text, encoding="utf-8")
    if as_workbook and "\t" in text:
        book = openpyxl.Workbook()
        for line in text.splitlines():
            book.active.append(
                [float(c) if re.fullmatch(r"-?[\d]+\.?\d*", c) else c for c in line.split("\t")]
            )
        book.save(path)
    try:
        frame = cs.read(path, series=["y", "x"])
    except ValueError as error:
        assert "layout is not understood" not in str(error)  # noqa: PT017
        return
    assert_array_equal(frame, truth)
    assert list(frame.index.astype(str)) == list(truth.index.astype(str))


def test_a_long_file_reads_as_a_short_one_does(tmp_path, monkeypatch):
    months = pd.period_range("1900-01", periods=1000, freq="M").astype(str)
    keys = pd.MultiIndex.from_product(
        [["A, north", "B"], ["y", "x"], months], names=["unit", "series", "date"]
    )
    values = pd.Series(np.random.default_rng(0).normal(size=4000), keys, name="value").mask(
        lambda v: v > 2
    )
    (path := tmp_path / "long.csv").write_text(f"Title\n\n{values.to_csv()}Source: us\n")
    slowly = cs.list_series(path), cs.read(path)
    monkeypatch.setattr(_text, "LONG_TEXT", 0)
    monkeypatch.setattr(_text, "EDGE", 10_000)
    assert _text.long_grid(path.read_text(), ",").parsed.size > 3000
    assert [cs.list_series(path).equals(slowly[0]), cs.read(path).equals(slowly[1])] == [True, True]
    path.write_text(path.read_text().replace(repr(float(values.iloc[2000])), "oops"))
    with pytest.raises(ValueError, match="'oops' in row 2004"):
        cs.read(path)


def workbook(path, rows, epoch=None, **formats):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in [("date", "y"), *rows]:
        book.active.append(row)
    for column, code in formats.items():
        for cell in book.active[column][1:]:
            cell.number_format = code
    book.save(path)
    return path


@pytest.mark.parametrize("epoch", [None, datetime.datetime(1904, 1, 1)])
def test_a_workbook_has_dates_before_its_epoch(tmp_path, epoch):
    rows = [(datetime.datetime(year, 1, 1), year / 8) for year in range(1870, 1920)]
    frame = cs.read(workbook(tmp_path / "old.xlsx", rows, epoch))
    assert_array_equal([frame.index.year, 8 * frame["y"]], [range(1870, 1920)] * 2)


def test_a_workbooks_errors_percentages_and_stray_cells(tmp_path):
    rows = [(2001, 0.015), (2002, 0.07), (2003, "#DIV/0!"), (2004, 0.02)]
    with pytest.raises(ValueError, match="'#DIV/0!' in row 4"):
        cs.read(workbook(tmp_path / "error.xlsx", rows))
    (text := tmp_path / "percent.csv").write_text("date,y\n2001,1.5%\n2002,7%\n")
    for path in text, workbook(tmp_path / "percent.xlsx", rows[:2], B="0.0%"):
        with warnings.catch_warnings(action="error"), pytest.warns(UserWarning, match="in percent"):
            assert cs.read(path)["y"].tolist() == [1.5, 7]
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(ValueError, match="stray cell far from"):
        cs.read(path)


def stata(path, frame, shown=None, **options):
    file = io.BytesIO()
    frame.to_stata(file, write_index=False, version=117, **options)
    path.write_bytes(
        file.getvalue().replace(b"%12.0g", (shown or "%12.0g").encode().ljust(6, b"\0"), 1)
    )
    return path


def test_statas_labels_leave_the_numbers_alone(tmp_path):
    frame = pd.DataFrame({"year": np.arange(2001, 2007), "war": [0, 1, 0, 0, 1, 1]}, dtype="int16")
    frame["scale"], frame["y"] = np.int16([1, 2, 3, 4, 5, 1]), np.arange(6) / 4
    labels = {"war": {0: "none", 1: "war"}, "scale": {1: "low", 2: "low"}}
    read = cs.read(stata(tmp_path / "a.dta", frame, value_labels=labels), series=["war", "scale"])
    assert_array_equal(read, frame[["war", "scale"]])
    panel = pd.concat([frame.assign(id=np.int16(i), y=frame["y"] + i) for i in (1, 2)])
    path = stata(tmp_path / "b.dta", panel, value_labels={"id": {1: "none", 2: "Chad"}})
    assert_array_equal(cs.read(path, series="y", where={"id": "none"})["y"], frame["y"] + 1)


@pytest.mark.parametrize(
    ("shown", "first", "frequency"),
    [
        ("%tw", "1999-01-01", "weekly"),
        ("%-tq", "2467Q1", "quarterly"),
        ("%-tm", "2129-01", "monthly"),
    ],
)
def test_statas_dates(tmp_path, shown, first, frequency):
    frame = pd.DataFrame({"t": np.arange(2028, 2028 + 520, dtype="int32"), "y": np.arange(520) / 4})
    read = cs.read(stata(tmp_path / "a.dta", frame, shown), series="y")
    assert (str(read.index[0])[:10], read.attrs["frequency"]) == (first, frequency)
    assert_array_equal(read["y"], frame["y"])


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(1990, 2000), pd.period_range("2001-01-01", periods=10, freq="W")]
)
def test_parquet_keeps_its_index(tmp_path, index):
    pd.DataFrame({"y": np.arange(10) / 4}, index).to_parquet(path := tmp_path / "a.parquet")
    assert list(cs.read(path).index.astype(str)) == list(index.astype(str))


def test_a_header_with_spaces_above_rows_with_tabs(tmp_path):
    (path := tmp_path / "a.txt").write_text("y     x\n1.5\t 2.5\n3.5\t4.5\n")
    assert_allclose(cs.read(path, series=["y", "x"]), [[1.5, 2.5], [3.5, 4.5]])


def test_excels_line_that_names_the_delimiter_is_no_header(tmp_path):
    (tmp_path / "a.csv").write_text("sep=;\ndate;y;x\n2000;1;2\n2001;2;4\n2002;4;5\n")
    assert cs.read(tmp_path / "a.csv").to_dict("list") == {"y": [1, 2, 4], "x": [2, 4, 5]}
