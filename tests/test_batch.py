import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import make_data

import cointsn_jax as cs
from cointsn_jax._api import _call, _sn_test

OPTIONS = {"n_boot": 99, "seed": 4}


def test_rows_equal_single_tests_and_degenerate_items_spoil_none():
    data = {f"item {i}": make_data(T, seed=i) for i, T in enumerate([60, 250, 300, 100])}
    y, x = data["item 3"]
    data |= {
        "gap": (np.where(np.arange(100) == 50, np.nan, y), x),
        "copies": (y, x[:, [0, 0]]),
        "short": (y[:4], x[:4]),
        "lagged": (np.r_[0, x[:-1, 0]], x),
    }
    ys, xs = ({label: pair[i] for label, pair in data.items()} for i in (0, 1))
    batch = cs.sn_test_batch(ys, xs, "x1 = x2", **OPTIONS)
    frame = batch.to_frame()
    assert list(frame.index) == list(data)
    assert list(frame["status"]) == ["ok"] * 4 + [
        "not_finite",
        "collinear",
        "too_short",
        "exact_fit",
    ]
    assert "row 50" in frame.loc["gap", "message"]
    assert frame[["statistic", "pvalue", "beta_x1"]].iloc[4:].isna().all(axis=None)
    assert not frame["reject"].iloc[4:].any()
    for i, pair in enumerate(list(data.values())[:4]):
        single = cs.sn_test(*pair, "x1 = x2", **OPTIONS)
        for name in ("statistic", "pvalue", "critical_value", "reject", "beta", "nobs", "order"):
            assert_array_equal(getattr(batch, name)[i], getattr(single, name))
        assert_array_equal(batch.conf_int()[i], single.conf_int())


def test_the_vectorized_path_for_accelerators_agrees(monkeypatch):
    ys, xs = map(np.array, zip(*(make_data(seed=seed) for seed in range(5)), strict=True))
    expected = cs.sn_test_batch(ys, xs, "x1 = x2", **OPTIONS)
    monkeypatch.setattr(_sn_test, "on_cpu", lambda: False)
    monkeypatch.setattr(_call, "ACCELERATOR_BATCH", 3)
    assert_allclose(cs.sn_test_batch(ys, xs, "x1 = x2", **OPTIONS).conf_int(), expected.conf_int())


def test_levels_warn_once_for_the_whole_batch():
    y, x = make_data(m=1)
    with pytest.warns(UserWarning, match="In 2 of 3 data sets") as caught:
        cs.sn_test_batch([y] * 3, [x, x + 1e3, x + 1e4], 1, inference="asymptotic")
    assert len(caught) == 1


def test_faults_of_the_whole_batch_are_errors():
    y, x = make_data()
    frame = pd.DataFrame(x, columns=["a", "b"])
    for ys, xs, message in [
        (y, x, "y is not a batch"),
        ([y, y], [x], "x has 1 data sets"),
        ([y, y], [x, x[:, :1]], "Data set 1: x has the columns"),
        ([y, y], [frame, frame[["b", "a"]]], "same order"),
        ([y, y[1:]], [x, x], "Data set 1: y has 99 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            cs.sn_test_batch(ys, xs, 1)
