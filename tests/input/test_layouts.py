"""Files in the layouts of real downloads give the result of their clean twin, in Python and the
command."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import LAYOUTS

import cointsn_jax as cs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUARTERLY = {"frequency": "quarterly"}
# The files, the series, the reading options, and the statistic of the clean twin.
CASES = [
    ("clean.csv", "y x", {}, 0.39864),
    ("01_two_date_columns.csv", "y x", {}, 11.246),
    ("02_shuffled_years.csv", "y x", {}, 0.62184),
    ("03_text_dates_newest_first.csv", "y x", {}, 0.39864),
    ("04_years_then_quarters.csv", "y x", QUARTERLY, 0.73024),
    ("04b_years_among_quarters.csv", "y x", QUARTERLY, 0.73024),
    ("05_panel.csv", "y x", {"where": {"unit": "AAA"}}, 17.134),
    ("05_panel.csv", "AAA:y AAA:x", {}, 17.134),
    ("07_code_row.csv", "y x", {}, 0.39864),
    ("10_ellipsis.csv", "y x", {}, 3.8879),
    ("11_short_rows.csv", "y x", {}, 0.39864),
    ("12_long_names.csv", "AA BB", {}, 0.39864),
    ("13_year_dot_month.xlsx", "y x", {}, 0.39864),
    ("14_wide.csv", "Northland Southland", {}, 0.62184),
    ("15_wide_flags.tsv", "AA BB", {}, 3.8879),
    ("16_long.csv", "AA BB", {}, 0.39864),
    ("17_two_headers.csv", "Close:AA Close:BB", {}, 0.39864),
    ("18_y.csv 18_x.csv", "y x", {}, 3.8879),
    ("19_stata.dta", "y x", {}, 0.39864),
    ("19_table.parquet", "y x", {}, 0.39864),
    ("19_old.xls", "y x", {}, 0.39864),
    ("20_levels.csv", "log(y) log(x)", {}, 0.39864),
    ("clean.csv", "y x", {"start": "2002"}, 3.8879),
]
ASYMPTOTIC = ("--inference", "asymptotic")


@pytest.mark.parametrize(("files", "names", "options", "statistic"), CASES)
def test_a_layout_gives_its_twins_result(cointsn, files, names, options, statistic):
    paths, (y, x) = [LAYOUTS / name for name in files.split()], names.split()
    origin = "first" if options is QUARTERLY else "zero"
    frame = cs.read(paths, series=[y, x], **options)
    result = cs.sn_test(frame[y], frame[x], f"{x} = 1", origin=origin, inference="asymptotic")
    flags = [f"--{name}={'unit=AAA' if name == 'where' else v}" for name, v in options.items()]
    test = "--y", y, "--x", x, "--hypothesis", f"{x}=1", "--origin", origin, *ASYMPTOTIC
    record = json.loads(cointsn("test", *paths, *test, *flags, "--json")[1])
    assert_allclose([result.statistic, record["statistic"]], statistic, rtol=5e-5)
    listing = cs.list_series(paths)
    for name, frequency in listing[["name", "frequency"]].itertuples(index=False):
        assert cs.read(paths, series=name, frequency=frequency)[name].count() > 20


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("04_years_then_quarters.csv", (), "--frequency quarterly"),
        ("04_years_then_quarters.csv", ("--date", "none"), "mixes frequencies"),
        ("05_panel.csv", (), "--where"),
        ("05_panel.csv", ("--date", "none"), "ambiguous"),
        ("06_absent_year.csv", (), "2004-03.*--drop-missing"),
    ],
)
def test_the_command_refuses_rows_that_are_no_series(cointsn, name, flags, cause):
    code, out, err = cointsn("test", LAYOUTS / name, "--y", "y", "--x", "x", *flags)
    assert (code, out) == (1, "")
    assert pd.Series([err]).str.contains(cause).all()


def test_each_unit_gets_a_row_and_a_bad_one_its_cause(cointsn):
    panel = pd.read_csv(LAYOUTS / "05_panel.csv")
    panel.loc[panel["unit"] == "CCC", "x"] = np.nan
    panel.drop(index=panel.index[panel["unit"] == "BBB"][20]).to_csv("panel.csv", index=False)
    command = (
        "test",
        "panel.csv",
        "--y",
        "y",
        "--x",
        "x",
        "--hypothesis",
        "1",
        "--by",
        "unit",
        *ASYMPTOTIC,
    )
    good, gap, empty = json.loads(cointsn(*command, "--json")[1])["units"]
    assert (good["unit"], good["statistic"]) == ("AAA", pytest.approx(17.134, rel=5e-5))
    assert (gap["pvalue"], "--drop-missing" in gap["message"]) == (None, True)
    assert (empty["pvalue"], "no numbers" in empty["message"]) == (None, True)
    code, out, _ = cointsn(*command)
    assert (code, "17.134" in out, "CCC: There are no numbers" in out) == (0, True, True)


def test_the_listing_has_spans_and_gaps_and_filters(cointsn):
    _, out, _ = cointsn("series", LAYOUTS / "06_absent_year.csv", "--format", "csv")
    listing = pd.read_csv(io.StringIO(out))
    assert listing.iloc[0, :4].tolist() == ["y", "monthly", "2000-01", "2009-12"]
    assert listing["gaps"].tolist() == [1, 1]
    _, out, _ = cointsn("series", LAYOUTS / "14_wide.csv", "north")
    assert ("Northland" in out, "Southland" in out) == (True, False)


def test_averages_cover_complete_periods_and_changes_a_whole_year(tmp_path):
    clean = pd.read_csv(LAYOUTS / "20_levels.csv", index_col=0, parse_dates=True)[1:-1]
    clean.to_csv(path := tmp_path / "levels.csv")
    frame = cs.read(path, series=["y", "yoy(x)"], frequency="quarterly")
    means = clean.resample("QS").mean()[1:-1]
    assert_allclose(frame["y"], means["y"][4:])
    assert_allclose(frame["yoy(x)"], 100 * means["x"].pct_change(4)[4:])
    assert "incomplete periods left out: 2" in frame.attrs["notes"][0]
    with pytest.raises(ValueError, match="nothing is interpolated"):
        cs.read(LAYOUTS / "clean_years.csv", frequency="monthly")
    with pytest.raises(ValueError, match="mix frequencies"):
        cs.read([LAYOUTS / "clean_years.csv", LAYOUTS / "18_x.csv"], series=["y", "18_x:x"])
    with pytest.raises(ValueError, match=r"'log\(x\)' is undefined at 20\d\d-"):
        cs.read(LAYOUTS / "clean.csv", series="log(x)")


def test_excels_day_numbers_are_dates_and_keys_may_differ_in_case_alone(tmp_path):
    rows = [
        f"{day},{key},{day % 7}.{len(key) + key.islower()}"
        for day in (36586, 36557, 36526)
        for key in ("AA", "aa")
    ]
    (path := tmp_path / "long.csv").write_text("\n".join(["date,key,value", *rows]))
    frame = cs.read(path, series=["AA", "aa"])
    assert list(frame.index.astype(str)) == ["2000-01", "2000-02", "2000-03"]
    assert_allclose(frame, [[0.2, 0.3], [3.2, 3.3], [4.2, 4.3]])


def test_keys_after_the_dates_name_the_series_and_a_sparse_note_does_not(tmp_path):
    rows = [
        "1990,1991,1992,country,series,unit,note",
        "1,2,3,A,gdp,eur,",
        "4,5,7,B,gdp,eur,revised",
    ]
    (path := tmp_path / "wide.csv").write_text("\n".join([*rows, "8,9,6,B,cons,eur,"]))
    assert cs.list_series(path)["labels"][1] == "B, gdp, eur, wide"
    frame = cs.read(path, series=["gdp", "cons"], where={"country": "B"})
    assert_allclose(frame, [[4, 8], [5, 9], [7, 6]])


def test_a_long_column_keeps_every_digit_and_its_gap(tmp_path):
    values = np.random.default_rng(0).normal(size=6000) + np.arange(6000)
    series = pd.Series(values.round(3), pd.date_range("2000", periods=6000, name="date"), name="y")
    series.iloc[9] = np.nan
    series.to_csv(tmp_path / "long.csv")
    assert_allclose(cs.read(tmp_path / "long.csv")["y"], series, rtol=0)


SPELLINGS = {
    "M": ["%Y-%m", "%YM%m", "%b %Y", "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m", "%b-%y", "%Y %b"],
    "Q": ["%YQ%q", "%Y-Q%q", "Q%q %Y", "%Y-%m-%d", "%Y:%q", "%d/%m/%Y"],
    "Y": ["%Y", "%Y-%m-%d", "%Y [YR%Y]"],
}
ARRANGEMENTS = {
    "columns": lambda frame: frame.reset_index(),
    "dates last": lambda frame: frame.assign(date=frame.index),
    "across": lambda frame: (
        frame.T.rename_axis("code")
        .assign(unit="index")
        .set_index("unit", append=True)
        .reset_index()
    ),
    "across, keys last": lambda frame: frame.T.assign(code=frame.columns, unit="index", by="us"),
    "across, keys around": lambda frame: (
        frame.T.set_axis(["index"] * 3).rename_axis("unit").assign(code=frame.columns).reset_index()
    ),
    "long": lambda frame: frame.reset_index().melt("date", var_name="code").assign(unit="index"),
    "long by date": lambda frame: (
        frame.rename_axis(columns="code").stack().rename("value").reset_index()
    ),
    "side by side": lambda frame: pd.concat([frame[name].reset_index() for name in frame], axis=1),
}


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.randoms(use_true_random=False))
def test_any_layout_and_spelling_gives_the_table_back_or_names_an_ambiguity(
    tmp_path_factory, random
):
    frequency, T = random.choice("MQY"), random.randint(5, 30)
    index = pd.period_range(
        str(random.randint(1970, 1999)), periods=T, freq=frequency
    ) + random.randint(0, 3)
    values = np.random.default_rng(random.getrandbits(32)).normal(
        size=(T, 3)
    ) * 10.0 ** random.randint(0, 4)
    table = pd.DataFrame(values.round(random.randint(0, 4)), index, ["AA", "B b", "c;d, e"])
    table.iloc[random.randint(1, T - 2), 1] = np.nan
    shown = table.set_axis(index.strftime(random.choice(SPELLINGS[frequency])).rename("date"))
    shown = shown.iloc[random.choice([range(T), range(T)[::-1], random.sample(range(T), T)])]
    separator, mark = random.choice([",.", ";,", ";.", "\t.", "\t,"])
    text = random.choice([*ARRANGEMENTS.values()])(shown).to_csv(
        sep=separator,
        decimal=mark,
        index=False,
        na_rep=random.choice(["", "NA", "..", ":"]),
        lineterminator=random.choice(["\n", "\r\n"]),
    )
    text = random.choice(["", "A title\n\n"]) + text + random.choice(["", "\nSource: us\n"])
    path = tmp_path_factory.getbasetemp() / "table.csv"
    path.write_bytes(text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16"])))
    try:
        outcome = cs.read(path, series=list(table))
    except ValueError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "two ways" in outcome or "may have a decimal mark" in outcome, (outcome, text)
    else:
        assert outcome.index.equals(index), text
        assert_allclose(outcome, table, rtol=1e-12, err_msg=text)
