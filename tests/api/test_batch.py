import contextlib
import itertools
import json
import re
import sys
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import make_data, pad

import cointsn_jax as cs
from cointsn_jax._api import _batch_run
from cointsn_jax._execution import _cache, _context, _many, _one_test, _progress
from cointsn_jax.core.model import diagnose, diagnose_many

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
        assert batch.message[i] == " ".join(single.notes)


@contextlib.contextmanager
def fresh_programs():
    """A program is found by its device, which here poses as another kind."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_cache, "folders", [])
        patch.setattr(_many, "programs_of_many", _many.programs_of_many.__wrapped__)
        yield


def test_the_vectorized_path_for_accelerators_agrees(monkeypatch):
    ys, xs = map(np.array, zip(*(make_data(seed=seed) for seed in range(5)), strict=True))
    expected = cs.sn_test_batch(ys, xs, "x1 = x2", **OPTIONS)
    for module in (_many, _one_test, _context):
        monkeypatch.setattr(module, "platform_of", lambda device: "accelerator")
    monkeypatch.setitem(_many.DRAWN_AT_ONCE, "accelerator", 3)
    with fresh_programs():
        assert_allclose(
            cs.sn_test_batch(ys, xs, "x1 = x2", **OPTIONS).conf_int(), expected.conf_int()
        )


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


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("missing", ["raise", "trim", "drop"])
def test_an_array_of_data_sets_is_checked_as_each_one_is(missing):
    ys, xs = map(np.array, zip(*(make_data(270, seed=seed) for seed in range(70)), strict=True))
    ys[1, :30] = xs[2, -5:, 0] = ys[3, 100] = ys[4] = ys[5, 6:] = np.nan
    ys[6, 9], ys[7], xs[8, :, 0], xs[9, :, 1] = np.inf, 2.0, 3.0, np.arange(270)
    xs[10, :, 1], ys[11], xs[12] = xs[10, :, 0] + 1e-9 * ys[0], xs[11].sum(1), xs[12] + 1e6
    options = {"inference": "asymptotic", "missing": missing}
    batch = cs.sn_test_batch(ys, xs, "x1 = x2", **options)
    assert 7 <= (batch.status != 0).sum() <= 11
    for i, pair in enumerate(zip(ys, xs, strict=True)):
        if batch.status[i]:
            with pytest.raises(ValueError, match=re.escape(batch.message[i])):
                cs.sn_test(*pair, "x1 = x2", **options)
            continue
        single = cs.sn_test(*pair, "x1 = x2", **options)
        for name in ("statistic", "pvalue", "critical_value", "reject", "beta", "nobs"):
            assert_allclose(getattr(batch, name)[i], getattr(single, name), rtol=1e-6)
        assert_allclose(batch.conf_int()[i], single.conf_int(), rtol=1e-6)
        assert batch.message[i] == " ".join(single.notes)
    batch.conf_int()[0] = 0
    assert batch.conf_int()[0].all()
    assert json.loads(json.dumps(batch.to_dict(), allow_nan=False))["pvalue"][4] is None


def test_a_log_gets_a_few_plain_lines(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", SimpleNamespace())  # imported, but not running
    clock = itertools.count(0, 0.01)
    monkeypatch.setattr(_progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with _progress.Meter(3000, shown=True) as meter:
        meter.start()
        for _ in range(3000):
            meter.update(1)
    log = capsys.readouterr().err
    assert (log.count("\n"), "\r" in log, log.splitlines()[-1][:4]) == (4, False, "100%")


@pytest.mark.filterwarnings("ignore:.*x starts far")
def test_the_asymptotic_kernel_keeps_the_digits_and_the_statuses_of_the_single_test():
    y, x = make_data(200)
    sets = [(y, x), (y[:70], x[:70]), (y + 2e3, x + 1e3), (y + 2e5, x + 1e5)]
    sets += [(y, np.column_stack([x[:, 0], x[:, 0] + 1e-4 * x[:, 1]]))]
    sets += [(np.r_[0, x[:-1, 0]], x), (y, np.column_stack([x[:, 0], x[:, 0].cumsum()]))]
    options = {"inference": "asymptotic", "normalizer": "bartlett"}
    batch = cs.sn_test_batch(*map(list, zip(*sets, strict=True)), "x1 = x2 = 1", **options)
    assert list(batch.to_frame()["status"]) == ["ok"] * 5 + ["exact_fit", "collinear"]
    for i, pair in enumerate(sets[:5]):
        single = cs.sn_test(*pair, "x1 = x2 = 1", **options)
        assert_allclose(batch.statistic[i], single.statistic, rtol=1e-7)
        assert_allclose(batch.conf_int()[i], single.conf_int(), rtol=1e-7)
        assert batch.message[i] == " ".join(single.notes)


@pytest.mark.filterwarnings("ignore:.*starts far")
@pytest.mark.parametrize(
    ("m", "options"),
    [(1, {"trend": "n"}), (3, {"trend": "ctt", "origin": "first", "normalizer": "bartlett"})],
)
def test_the_asymptotic_kernel_alone_gives_the_single_tests(m, options, monkeypatch):
    monkeypatch.setattr(_many, "observe_each", None)
    monkeypatch.setattr(_batch_run, "OBSERVED_AT_ONCE", 2)
    sets = [make_data(T, m, seed=T) for T in (256, 255, 40, 131, 256)]
    options = options | {"inference": "asymptotic"}
    batch = cs.sn_test_batch(*map(list, zip(*sets, strict=True)), 1, **options)
    for i, pair in enumerate(sets):
        single = cs.sn_test(*pair, 1, **options)
        assert_allclose(batch.statistic[i], single.statistic, rtol=1e-9)
        assert_allclose(batch.conf_int()[i], single.conf_int(), rtol=1e-9)
        assert batch.message[i] == " ".join(single.notes)


def test_many_diagnoses_equal_single_ones():
    sets = [make_data(T, seed=T) for T in (64, 63, 20)]
    series = np.stack([pad(np.column_stack([y - x.sum(1), x]), 64, 0) for y, x in sets], -1)
    many = jax.jit(diagnose_many)(series, np.array([64, 63, 20], np.int32))
    for i, (y, x) in enumerate(sets):
        for together, alone in zip(many, diagnose(x, y - x.sum(1), len(y)), strict=True):
            assert_allclose(together[..., i], alone, rtol=1e-10)
