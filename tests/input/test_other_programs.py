"""The files of R, SPSS, MATLAB and gretl."""

import gzip

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from scipy.io import savemat
from support import TESTS

import cointsn_jax as cs

TABLE = pd.DataFrame(
    {"year": np.arange(1990.0, 2002), "y": np.arange(12) / 4, "x": np.arange(12.0) ** 2}
)
GRETL = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE gretldata SYSTEM "gretldata.dtd">
<gretldata version="1.4" name="a" frequency="{}" startobs="{}" type="time-series">
<variables count="2"><variable name="y"/><variable name="x"/></variables>
<observations count="12" labels="false">{}</observations></gretldata>"""


def gretl(frequency=1, start="1990"):
    rows = "".join(f"<obs>{y} {x} </obs>" for y, x in zip(TABLE["y"], TABLE["x"], strict=True))
    return GRETL.format(frequency, start, rows).encode()


WRITERS = {
    "a.rds": lambda path: rdata.write_rds(path, TABLE),
    "a.RData": lambda path: rdata.write_rda(path, {"table": TABLE, "n": 3}, compression="xz"),
    "a.sav": lambda path: pyreadstat.write_sav(TABLE, path),
    "a.mat": lambda path: savemat(path, {name: TABLE[name].to_numpy() for name in TABLE}),
    "a.gdt": lambda path: path.write_bytes(gzip.compress(gretl())),
    "a.csv.bz2": lambda path: TABLE.astype({"year": int}).to_csv(
        path, index=False, compression={"method": "bz2", "compresslevel": 1}
    ),
    "a.csv.gz": lambda path: TABLE.astype({"year": int}).to_csv(path, index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_gives_the_table_and_a_cut_one_is_refused(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    frame = cs.read(path, series=["y", "x"])
    assert frame.to_numpy().tolist() == TABLE[["y", "x"]].to_numpy().tolist()
    assert frame.index.year.tolist() == TABLE["year"].tolist()
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(ValueError, match=r"damaged|cannot be read"):
        cs.read(path, series=["y", "x"])


def test_gretls_quarters_come_from_its_header(tmp_path):
    (path := tmp_path / "a.gdt").write_bytes(gretl(4, "1974:3"))
    assert cs.read(path).attrs["sample"] == ["1974Q3", "1977Q2"]


def test_a_workfile_is_named_with_the_way_to_export_it(tmp_path):
    (path := tmp_path / "a.wf1").write_bytes(b"New MicroTSP Workfile" + bytes(200))
    with pytest.raises(ValueError, match=r"EViews workfile.*wfsave"):
        cs.read(path)


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("date.rds", "2001-01"),
        ("posix.rds", "2001-01"),
        ("mts.rds", "2001-01"),
        ("zoo.rds", "2001-01"),
        ("zooq.rds", "2001Q1"),
        ("xts_nz.rds", "2001-01"),
        ("mixed.RData", "2001-01"),
        ("matrix.rds", "0"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_r_itself_wrote(name, first):
    """R 4.2 wrote these. The RData file also holds a function and an xts."""
    sheet = {"sheet": "f"} if name == "mixed.RData" else {}
    frame = cs.read(TESTS / "data" / "r" / name, series=["y", "x"], **sheet)
    assert (str(frame.index[0]), frame["x"].tolist()) == (first, [3, 5, 9, 7, 13, 11])
