"""Ordinary files are read; and where one is refused, following the message gives the right data."""

import ast
import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from babel.dates import format_date
from babel.localedata import locale_identifiers
from numpy.testing import assert_allclose
from support import TESTS, make_data

import cointsn_jax as cs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
REFUSED = TESTS / "data" / "refused"
# The first and the last period, and what the values are multiplied by.
SAMPLES = {
    "lakh_commas.csv": ("1985", "2020", 1e5),
    "metadata_rows_shift_jis.csv": ("2001-01", "2003-12", 1),
    "column_numbers_and_marked_years.xlsx": ("1980", "2015", 1),
    "months_under_fiscal_years.xlsx": ("2001-04", "2004-03", 1),
    "date_in_three_sparse_columns.csv": ("2020-12-10", "2021-01-28", 1),
    "two_monthly_blocks.csv": ("2001-01", "2003-12", 1),
}
OPTION = re.compile(r"\b(\w+)=('[^']*'|\{[^}]*\})")


def following_advice(path, **options):
    """Read ``y``. After each refusal, add the first option that it spells out."""
    for _ in range(3):
        try:
            return cs.read(path, series="y", **options)["y"], options
        except ValueError as error:
            if not (advice := OPTION.search(str(error))):
                raise
            options[advice[1]] = ast.literal_eval(advice[2])
    raise AssertionError(f"{options} do not read it")


@pytest.mark.parametrize("name", SAMPLES)
def test_an_ordinary_download(name):
    first, last, scale = SAMPLES[name]
    y, options = following_advice(REFUSED / name)
    assert [str(label)[:10] for label in y.index[[0, -1]]] == [first, last]
    assert_allclose([len(y), y.iloc[0], y.iloc[-1]], [36, 48.78 * scale, 46.47 * scale])
    assert bool(options) == ("blocks" in name)


@pytest.mark.parametrize("change", ["reversed columns", "first header in capitals"])
def test_a_date_in_three_columns_however_it_is_saved(change, tmp_path):
    original = REFUSED / "date_in_three_sparse_columns.csv"
    lines = original.read_text().splitlines()
    if change == "reversed columns":
        lines = [",".join(line.split(",")[::-1]) for line in lines]
    else:
        lines[2] = lines[2].upper()
    (path := tmp_path / "data.csv").write_text("\n".join(lines))
    frame = cs.read(path, series=["y", "x"])
    assert frame.rename(columns=str.lower).equals(cs.read(original))


VALUES = [1.5, 2.5, 4.5, 3.5, 6.5, 5.5]


def table(header, labels, values=VALUES):
    return "\n".join([header, *(f"{a},{b}" for a, b in zip(labels, values, strict=True))]) + "\n"


MONTHS = [f"2001-{month:02}" for month in range(1, 7)]
ADVISED = {
    "months without years": table("month,y", ["Apr", "May", "Jun", "Jul", "Aug", "Sep"]),
    "fiscal quarters": table("period,y\n2001-02,", ["Q1", "Q2", "Q3", "Q4", "2002-03,\nQ1", "Q2"]),
    "a row without a date": table("date,y", [*MONTHS[:3], "", *MONTHS[4:]]),
    "a misspelt date": table("date,y", [*MONTHS[:3], "2001-4x", *MONTHS[4:]]),
    "two frequencies": table("date,y", MONTHS) + "2001,9.5\n2002,8.5\n",
    "two units": table("date,unit,y", [f"{m},A" for m in MONTHS])
    + table("", [f"{m},B" for m in MONTHS], range(6)),
    "two dates in a month": table(
        "date,y",
        ["2001-01-31", "2001-02-28", "2001-03-01", "2001-03-31", "2001-04-30", "2001-05-31"],
    ),
}


@pytest.mark.parametrize("kind", ADVISED)
def test_following_the_advice_gives_the_right_data(kind, tmp_path):
    (path := tmp_path / "data.csv").write_text(ADVISED[kind])
    y, options = following_advice(path)
    assert options
    assert y.dropna().tolist() == VALUES


def test_the_names_that_a_refusal_offers_are_read():
    with pytest.raises(ValueError, match="ambiguous") as refusal:
        cs.read(REFUSED / "two_monthly_blocks.csv", series="y")
    names = re.findall(r"'([^']*:y)'", str(refusal.value))
    frame = cs.read(REFUSED / "two_monthly_blocks.csv", series=names)
    assert frame.iloc[0].tolist() == [48.78, 49.78]


@pytest.mark.parametrize("is_reversed", [False, True])
@pytest.mark.parametrize(("start", "heading"), [(1, "{}"), (4, "{}-{:02}"), (7, "FY{}/{:02}")])
def test_months_below_their_years(start, heading, is_reversed, tmp_path):
    dates = [datetime.date(2001 + n // 12, n % 12 + 1, 1) for n in range(start + 9, start + 30)]
    lines = ["Month,y"]
    for number, date in list(enumerate(dates))[:: -1 if is_reversed else 1]:
        year = date.year - (date.month < start)
        title = heading.format(year, (year + 1) % 100) + ","
        lines += [*[title] * (title not in lines), f"{date:%b},{number}.5"]
    (path := tmp_path / "data.csv").write_text("\n".join(lines))
    y = cs.read(path)["y"]
    assert (str(y.index[0]), y.tolist()) == (f"{dates[0]:%Y-%m}", [n + 0.5 for n in range(21)])


def test_a_declared_code_is_a_missing_value(tmp_path):
    text = table("date,y", MONTHS, [1.5, 2.5, -99.99, 3.5, 6.5, 5.5])
    (path := tmp_path / "data.csv").write_text(f"Missing data are -99.99 or -999.\n{text}")
    assert np.isnan(cs.read(path)["y"].iloc[2])
    path.write_text(text)
    assert cs.read(path)["y"].iloc[2] == -99.99


def test_a_percentage_in_an_ods_file_is_read_as_it_is_shown(tmp_path):
    def cell(kind, value, more=""):
        shown = f'office:value-type="{kind}" office:value="{value}" {more}'
        return f"<table:table-cell {shown}><text:p>{value}</text:p></table:table-cell>"

    twice = 'table:number-columns-repeated="2"'
    rows = [
        "".join(
            cell("string", name).replace(f' office:value="{name}"', "")
            for name in ("year", "y", "x", "z")
        )
    ]
    rows += [
        cell("float", 2001 + i) + cell("percentage", f"0.0{i}5", twice) + cell("float", 0.5 + i)
        for i in range(4)
    ]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path := tmp_path / "data.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert cs.read(path).iloc[2].tolist() == [2.5, 2.5, 2.5]


def test_a_sheet_that_cannot_be_read_is_listed_with_the_cause(tmp_path):
    book = openpyxl.Workbook()
    other = book.create_sheet("Odd")
    for sheet, labels in (book.active, MONTHS), (other, ["Apr", "May", "Jun", "Jul", "Aug", "Sep"]):
        for row in [("month", sheet.title), *zip(labels, VALUES, strict=True)]:
            sheet.append(row)
    book.save(path := tmp_path / "data.xlsx")
    last = cs.list_series(path).iloc[-1]
    assert (last["name"], last["frequency"]) == ("The sheet 'Odd'", "unreadable")
    with pytest.raises(ValueError, match=r"The sheet 'Odd' was left out.*'Apr'"):
        cs.read(path, series="Odd")


def test_a_record_batch_is_read_as_a_table_is():
    y, x = make_data(40, 1)
    dates = [datetime.date(1980 + year, 1, 1) for year in range(40)]
    batches = (
        pa.record_batch({"date": dates, "y": y}),
        pa.record_batch({"date": dates, "x": x[:, 0]}),
    )
    assert cs.ols(*batches).beta == cs.ols(*map(pa.table, batches)).beta == cs.ols(y, x).beta


def locales_that_are_refused(locales, path):
    dates = [datetime.date(2001 + n // 12, n % 12 + 1, 1) for n in range(30)]
    columns = {
        tuple(format_date(date, pattern, locale) for date in dates): locale
        for locale in locales
        for pattern in ("MMM y", "LLLL y")
    }
    refused = set()
    for column, locale in columns.items():
        path.write_text("date;y\n" + "".join(f"{d};{n}.5\n" for n, d in enumerate(column)), "utf-8")
        try:
            y = cs.read(path)["y"]
        except ValueError:
            refused.add(locale.partition("_")[0])
            continue
        assert (str(y.index[0]), y.tolist()) == ("2001-01", [n + 0.5 for n in range(30)]), locale
    return refused


def test_the_months_of_some_languages(tmp_path):
    assert not locales_that_are_refused(["vi", "mn", "fil", "sr_Cyrl"], tmp_path / "data.csv")


@pytest.mark.slow
def test_the_months_of_every_locale(tmp_path):
    assert locales_that_are_refused(locale_identifiers(), tmp_path / "data.csv") <= {
        "blo",
        "kkj",
        "nmg",
    }


def test_a_total_among_numbered_periods_is_named(tmp_path):
    lines = [
        "unit,period,y",
        *(f"{unit},{t},{t}.5" for unit in "AB" for t in range(1, 13)),
        "All,,99.5",
    ]
    (path := tmp_path / "data.csv").write_text("\n".join(lines))
    with pytest.raises(ValueError, match=r"row 26 has ''. Remove that row"):
        cs.read(path, by="unit")
    path.write_text("\n".join(lines[:25]))
    assert len(cs.read(path, series="y", by="unit")["B"]) == 12


def test_a_misspelt_first_month_is_not_taken_for_a_title(tmp_path):
    (path := tmp_path / "data.csv").write_text(
        table("month,y\n2001,", ["Jnuary", "Feb", "Mar", "Apr", "May", "Jun"])
    )
    with pytest.raises(ValueError, match=r"row 3.*Jnuary"):
        cs.read(path)


def test_rows_that_only_their_release_dates_can_date_are_warned_of(tmp_path):
    whole = REFUSED / "date_in_three_sparse_columns.csv"
    assert cs.read(whole, series="y").attrs["notes"] == []
    lines = [line.split(",", 3)[3] for line in whole.read_text().splitlines() if "," in line]
    (path := tmp_path / "data.csv").write_text("\n".join(lines))
    with pytest.warns(UserWarning, match="dated by 'Publication Date'.*date="):
        cs.read(path, series="y")
    assert cs.read(path, series="y", date="Publication Date").attrs["notes"] == []
