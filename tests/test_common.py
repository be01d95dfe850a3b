"""The checks that every test passes: each that ``make_test`` knows, and a user's own.

``test_options.py`` has the check that no option is silently ignored.
"""

import pickle
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import jax
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from own_tests import Cusum, NormalSlope
from support import Compilations, make_data

import cointsn_jax as cs
from cointsn_jax import core, study
from cointsn_jax.core.tests import MAKERS, keywords_of

TESTS = {name: core.make_test(name) for name in MAKERS} | {"own": Cusum(), "own law": NormalSlope()}
DATA = [make_data(T, m=1, seed=T) for T in (90, 90, 70)]
Y, X = DATA[0]
each_test = pytest.mark.parametrize("name", TESTS)
pytestmark = pytest.mark.filterwarnings("ignore:.*x starts far")


def call(function, test, y, x, **options):
    options |= {"test": test, "hypothesis": None if test.null_hypothesis else 1}
    if test._is_bootstrap:
        options = {"n_boot": 39} | options
    return function(y, x if test._uses_x else None, **options)


@each_test
def test_a_batch_and_windows_equal_single_tests(name):
    test = TESTS[name]
    ys, xs = map(list, zip(*DATA, strict=True))
    batch = call(cs.run_batch, test, [*ys, Y[:3]], [*xs, X[:3]])
    assert batch.status.tolist() == [0, 0, 0, core.Status.TOO_SHORT]
    for row, pair in enumerate(DATA):
        single = call(cs.run_test, test, *pair)
        for field in ("statistic", "pvalue", "critical_value", "reject", "beta", "nobs"):
            assert_allclose(getattr(batch, field)[row], getattr(single, field), rtol=1e-7)
        assert batch.message[row] == " ".join(single.notes)
        for detail, values in batch.details.items():
            assert values[row] == pytest.approx(
                getattr(single, detail, None) or single.details.get(detail, 0)
            )
        if "lower" in single.to_frame():
            assert_allclose(batch.conf_int(0.2)[row], single.conf_int(0.2), rtol=1e-7)
    windows = call(cs.rolling, test, Y, X, window=70, step=20)
    assert windows.labels == [69, 89]
    last = call(cs.run_test, test, Y[20:], X[20:])
    assert windows.pvalue[-1] == pytest.approx(last.pvalue)
    assert "rejected in" in windows.summary()
    assert "Not tested" in pickle.loads(pickle.dumps(batch)).summary()
    assert len(windows.plot().axes) == 1
    plt.close("all")


@each_test
def test_a_result_can_be_shown_and_stored(name):
    result = call(cs.run_test, TESTS[name], Y, X)
    assert result.reject == (result.pvalue <= 0.05)
    assert result.summary().startswith(TESTS[name].title[:20])
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert "p-value" in cs.table([result])
    figure, axes = plt.subplots()
    assert result.plot(ax=axes, title="Mine") is figure
    assert (axes.get_title(), len(figure.axes), bool(axes.lines)) == ("Mine", 1, True)
    assert tuple(result.plot(figsize=(9, 4)).get_size_inches()) == (9, 4)
    plt.close("all")


@pytest.mark.slow
@each_test
def test_the_core_and_a_study_run_it(name):
    test = TESTS[name]
    drawing = {"n_boot": 39} if test._is_bootstrap else {}
    stated = () if test.null_hypothesis else (1.0, 1.0)
    outcome = core.run_test(jax.random.key(0), Y, X, *stated, test=test, **drawing)
    result = call(cs.run_test, test, Y, X)
    assert_allclose([outcome.statistic, outcome.pvalue], [result.statistic, result.pvalue], 1e-6)
    options = {"n_replications": 4, "trend": "c", "progress": False}
    table = study.run({"T": 70, "m": 1}, tests={"it": test}, **options, **drawing)
    assert table[["measure", "n_used"]].iloc[0].tolist() == [
        "size" if stated else "rejection_rate",
        4,
    ]


@each_test
@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.where(np.arange(90) == 40, np.nan, Y), {}, "missing value .* at row 40"),
        (np.ones(90), {}, "is constant"),
        (Y.astype(str), {}, "holds text"),
        (pd.Series(Y, pd.period_range("2000", periods=90, freq="Y")[::-1]), {}, "newest first"),
        (Y, {"alpha": 5}, "alpha=5 is not a level"),
        (Y, {"trend": "linear"}, "trend='linear' is not an option"),
        (Y, {"missing": "fill"}, "missing='fill' is not an option"),
        (Y, {"lag": 2}, "lag=2 goes with a name"),
    ],
    ids=range(8),
)
def test_bad_input_gets_the_same_error_before_compiling(name, y, options, message):
    with Compilations() as compilations, pytest.raises(ValueError, match=message):
        call(cs.run_test, TESTS[name], y, X, **options)
    assert compilations.count == 0


@each_test
def test_a_hypothesis_is_needed_or_refused(name):
    test = TESTS[name]
    stated = {"hypothesis": 1} if test.null_hypothesis else {}
    with pytest.raises(ValueError, match=r"^hypothesis (is missing|does not apply)"):
        cs.run_test(Y, X, test=test, **stated)


@each_test
def test_threads_get_what_one_thread_gets(name):
    def numbers(pair):
        result = call(cs.run_test, TESTS[name], *pair)
        return result.statistic, result.pvalue

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(numbers, DATA * 3)), list(map(numbers, DATA * 3)))


def test_threads_may_read_one_results_intervals():
    def windows():
        return cs.rolling(Y, X, 1, window=70, step=10, inference="restricted", n_boot=39)

    shared = windows()
    with ThreadPoolExecutor(4) as pool:
        bounds = list(pool.map(lambda _: shared.conf_int(), range(4)))
    assert_array_equal(bounds, [windows().conf_int()] * 4)


def test_numpy_is_not_left_to_convert_a_laws_numbers(monkeypatch):
    """It would call ``__float__``, and turn a Ctrl-C that lands there into a ValueError."""

    def interrupted(array):
        raise KeyboardInterrupt

    test = TESTS["own law"]
    single = call(cs.run_test, test, Y, X)
    monkeypatch.setattr(type(jax.numpy.zeros(())), "__float__", interrupted)
    batch = call(cs.run_batch, test, [Y, Y], [X, X])
    assert_allclose(batch.pvalue, single.pvalue)
    assert_allclose(batch.conf_int(0.2)[1], single.conf_int(0.2))


def long_job(name):
    """Minutes of work: many draws if the test has a bootstrap, and else many data sets."""
    y, x = make_data(1000, m=1)
    if name == "a search":
        return partial(cs.cointegration_test, y, x, method="engle_granger", break_at="unknown")
    if name == "a panel":
        return partial(cs.panel_test, y.reshape(5, -1), x.reshape(5, -1), 1, n_boot=10**6)
    test = TESTS[name]
    if name in MAKERS and "inference" in keywords_of(name):
        test = core.make_test(name, inference="bootstrap")
    if test._is_bootstrap:
        return partial(call, cs.run_test, test, y, x, n_boot=5 * 10**6)
    return partial(call, cs.run_batch, test, np.broadcast_to(y, (10**6, 1000)), x)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*TESTS, "a search", "a panel"])
def test_ctrl_c_stops_it_within_two_seconds(name):
    job = long_job(name)
    earlier = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for seconds in (1.0, 3.0):  # while it compiles, and mostly while it runs
            started = time.monotonic()
            # Python drops a signal that lands in a callback of its collector, so it repeats.
            signal.setitimer(signal.ITIMER_REAL, seconds, 0.5)
            with pytest.raises(KeyboardInterrupt):
                job(progress=False)
            signal.setitimer(signal.ITIMER_REAL, 0)
            assert time.monotonic() - started < seconds + 2
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
