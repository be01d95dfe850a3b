"""An index that holds time must run forward without gaps, whatever library it comes from."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import LAYOUTS

import cointsn_jax as cs

pytestmark = pytest.mark.filterwarnings("ignore:x starts far")
CLEAN = pd.read_csv(LAYOUTS / "clean.csv", index_col=0, parse_dates=True)
GAP = CLEAN.drop(CLEAN.index[50])


def statistic(y, x, hypothesis=1, **options):
    return cs.sn_test(y, x, hypothesis, inference="asymptotic", **options).statistic


def load(name, index_col=0):
    return pd.read_csv(LAYOUTS / name, index_col=index_col)


FAULTS = {
    "shuffled years": (load("02_shuffled_years.csv"), "order"),
    "text, newest first": (load("03_text_dates_newest_first.csv"), "newest first"),
    "years, then quarters": (load("04_years_then_quarters.csv"), "frequenc"),
    "years among quarters": (load("04b_years_among_quarters.csv"), "frequenc"),
    "panel": (load("05_panel.csv", [0, 1]), "sn_test_batch"),
    "absent year": (load("06_absent_year.csv"), "missing='drop'"),
    "code row": (load("07_code_row.csv"), "Code:"),
    "absent period": (GAP.to_period("M"), "2004-04"),
    "repeat": (pd.concat([CLEAN, CLEAN[-1:]]), "2009-12-01"),
}
CALLS = {
    "sn_test": lambda d: cs.sn_test(d.y, d.x, 1),
    "fmols": lambda d: cs.fmols(d.y, d.x),
    "lr_test": lambda d: cs.lr_test(d.y, d.x, 1),
    "cointegration_test": lambda d: cs.cointegration_test(d.y, d.x),
    "variance_ratio_test": lambda d: cs.variance_ratio_test(d.y),
    "long_run_covariance": lambda d: cs.long_run_covariance(d[["y", "x"]]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_every_function_refuses_rows_that_are_not_consecutive_periods(fault):
    frame, cause = FAULTS[fault]
    for call in CALLS.values():
        with pytest.raises(ValueError, match=cause):
            call(frame)
    batch = cs.sn_test_batch([CLEAN.y, frame.y], [CLEAN.x, frame.x], 1, inference="asymptotic")
    assert (list(batch.status != 0), cause in batch.message[1]) == ([False, True], True)


RANDOM = np.random.default_rng(0)
HARMLESS = {
    "row numbers after sorting": RANDOM.permutation(120),
    "row numbers after a filter": np.sort(RANDOM.choice(500, 120, replace=False)),
    "business days with holidays": pd.bdate_range("2020", periods=123).delete([9, 50, 51]),
    "intraday": pd.Timestamp("2020") + pd.to_timedelta(RANDOM.exponential(600, 120).cumsum(), "s"),
    "month ends in a time zone": pd.date_range("2000", periods=120, freq="ME", tz="UTC"),
    "one unit": pd.MultiIndex.from_product([["AAA"], range(1900, 2020)]),
    "year and quarter": pd.MultiIndex.from_product([range(1990, 2020), range(1, 5)]),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_what_is_no_fault_keeps_working(name):
    frame = CLEAN.set_axis(HARMLESS[name])
    assert statistic(frame.y, frame.x) == statistic(*CLEAN.to_numpy().T)


def test_gaps_are_joined_on_request_with_a_note():
    for frame in (GAP, GAP.reindex(CLEAN.index)):
        result = cs.sn_test(frame.y, frame.x, 1, inference="asymptotic", missing="drop")
        assert result.statistic == statistic(*GAP.to_numpy().T)
        assert "joined across: 1" in " ".join(result.notes)


def test_other_libraries_keep_their_names_and_dates():
    path = LAYOUTS / "08_polars_xarray.csv"
    polars, arrow = pl.read_csv(path, try_parse_dates=True), pyarrow.csv.read_csv(path)
    dataset = pd.read_csv(path, index_col=0, parse_dates=True).to_xarray()
    for y, x in [
        (polars["y"], polars.select("x2", "x1")),
        (polars.select("date", "y"), polars.select("date", "x2", "x1")),
        (arrow["y"], arrow.select(["date", "x2", "x1"])),
        (dataset["y"], dataset[["x2", "x1"]]),
        (dataset["y"], dataset[["x2", "x1"]].to_dataarray()),
    ]:
        assert_allclose(statistic(y, x, "x1 = 1"), 11.865, rtol=5e-5)
    with pytest.raises(ValueError, match="newest first"):
        statistic(polars["y"].reverse(), polars.select("date", "x1").reverse())
    with pytest.raises(ValueError, match="indexes of y and x differ"):
        statistic(xr.DataArray(CLEAN.y[1:]), xr.DataArray(CLEAN.x[:-1]))


def test_johansen_advises_centred_seasonal_dummies():
    frame = load("09_seasonal_dummies.csv")
    dummies = frame[["q1", "q2", "q3"]]
    with pytest.warns(UserWarning, match="centred"):
        cs.johansen(frame.y, frame.x, deterministic=dummies, order=2)
    centred = cs.johansen(frame.y, frame.x, deterministic=dummies - 0.25, order=2)
    assert (centred.beta[0], centred.notes) == (pytest.approx(0.988809, abs=5e-7), ())
