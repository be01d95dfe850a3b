"""Long runs fail before the work, stop when asked, and lose nothing, under real faults."""

import shutil
import signal
import sys
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from support import TESTS, Compilations, make_data, python
from toy_study import line, run, z_test

import cointsn_jax as cs
from cointsn_jax import study
from cointsn_jax._execution import _checkpoint, _context, _runner

on_unix = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix signals and limits")
TWO = [{"T": 25, "slope": 0.9}, {"T": 25, "slope": 1.0}]


def test_a_second_run_is_refused_and_a_killed_one_resumes_to_the_same_result(tmp_path):
    path = tmp_path / "run.checkpoint"
    script = f"""
import time
from cointsn_jax import study
from cointsn_jax._execution import _runner
advance = _runner.advance
_runner.advance = lambda *step: time.sleep(0.2) or advance(*step)
_runner.MOST_TIME_SAVING = 1
_runner.SECONDS_BETWEEN_SAVES = 0
study.run({{"T": 20}}, tests=(), estimators="ols", n_replications=3_000, checkpoint={str(path)!r})
"""
    process = python("-c", script, wait=False)
    while process.poll() is None and not (path.exists() and len(study.read_checkpoint(path))):
        time.sleep(0.01)
    options = {"tests": (), "estimators": "ols", "n_replications": 3_000, "progress": False}
    with pytest.raises(ValueError, match="in use by another run"):
        study.run({"T": 20}, checkpoint=path, **options)
    process.kill()
    assert 0 < study.read_checkpoint(path)["n_used"][0] < 3_000, process.communicate()
    process.communicate()
    assert_frame_equal(
        study.run({"T": 20}, checkpoint=path, **options), study.run({"T": 20}, **options)
    )


def test_a_wrong_or_damaged_checkpoint_is_refused_and_left_untouched(tmp_path):
    path = tmp_path / "run.checkpoint"
    run(checkpoint=path)
    good = path.read_bytes()

    def z_test(key, y, x, R, r):
        return jnp.array(0.123)

    middle = len(good) // 2
    for content, options, reason in [
        (good, {"seed": 1}, "it has seed=0, not 1"),
        (good, {"n_replications": 299}, "n_replications=300, not 299"),
        (good, {"designs": {"T": 25, "slope": 2.0}}, "which designs lacks"),
        (good, {"tests": {"z": z_test}}, "other code"),
        (good[:middle], {}, "damaged"),
        (good[:middle] + bytes([good[middle] ^ 1]) + good[middle + 1 :], {}, "damaged"),
        (b"", {}, "damaged"),
        (b"my,own,file\n", {}, "not a checkpoint"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=f"{reason}.*left untouched"):
            run(checkpoint=path, **options)
        assert path.read_bytes() == content


def test_a_checkpoint_from_a_later_release_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_checkpoint, "VERSION", 99)
        run(checkpoint=tmp_path / "later")
    with pytest.raises(ValueError, match="version 99, and this release reads version 1"):
        study.read_checkpoint(tmp_path / "later")


def test_a_version_1_checkpoint_opens_and_resumes(tmp_path):
    """The stored file holds 25 of 40 replications. Never regenerate it: users have such files."""
    path = shutil.copy(TESTS / "data" / "checkpoint_v1.npz", tmp_path)
    assert set(study.read_checkpoint(path)["n_used"]) == {25}
    options = {"tests": "sn_boot", "estimators": "ols", "n_boot": 19, "alternatives": [0.1]}
    resumed = study.run({"T": 40, "rho": 0.5}, n_replications=40, checkpoint=path, **options)
    expected = pd.read_csv(TESTS / "data" / "checkpoint_v1.csv")
    assert_allclose(
        resumed[["value", "se", "n_used"]], expected[["value", "se", "n_used"]], rtol=1e-5
    )


def test_every_design_is_rechecked(tmp_path):
    run(TWO, checkpoint=tmp_path / "run")

    def edited(key, T, slope):
        return line(key, T, 2 * slope - 1)  # the same for the last design

    edited.__name__ = "line"
    with pytest.raises(ValueError, match=r"other code: for the design .*0\.9.* now gives"):
        run(TWO, process=edited, checkpoint=tmp_path / "run")


def test_a_study_gains_designs_and_replications_and_keeps_what_it_has(tmp_path, monkeypatch):
    run(TWO[1:], n_replications=110, checkpoint=tmp_path / "run")
    expected, added, advance = run(TWO), [], _runner.advance
    monkeypatch.setattr(
        _runner, "advance", lambda *args: added.append(len(args[2])) or advance(*args)
    )
    assert_frame_equal(run(TWO, checkpoint=tmp_path / "run"), expected)
    assert_frame_equal(study.read_checkpoint(tmp_path / "run"), expected)
    assert sum(added) == 600 - 110


def test_earlier_rows_are_not_copied_as_a_study_goes_on():
    job = _runner.Job(None, None, 30, 1, 1)
    first = _runner.advance(job, None, np.zeros((10, 2)))
    assert np.shares_memory(_runner.advance(job, first, np.ones((10, 2))).result, first.result)


def test_a_fault_in_a_later_design_is_found_before_any_file_is_written(tmp_path):
    with pytest.raises(TypeError, match="slop"):
        run([TWO[0], {"T": 25, "slop": 1.0}], checkpoint=tmp_path / "run")
    assert list(tmp_path.iterdir()) == []


def test_a_test_that_goes_wrong_late_hides_no_other(tmp_path):
    def rarely_wrong(key, y, x, R, r):
        return jnp.where(jax.random.uniform(key) < 0.002, 1.5, 0.5)

    tests = {"wrong": rarely_wrong, "z": z_test}
    with pytest.warns(UserWarning, match="'wrong' returned values that are not between 0 and 1"):
        frames = (
            run(tests=tests, n_replications=5000, checkpoint=tmp_path / "run"),
            study.read_checkpoint(tmp_path / "run"),
        )
    for frame in frames:
        assert list(frame["n_used"]) == [0, 5000]


def test_a_refused_rename_is_retried(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "In use")] * 2, Path.replace

    def sometimes(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", sometimes)
    assert_frame_equal(run(checkpoint=tmp_path / "run"), study.read_checkpoint(tmp_path / "run"))
    assert not refusals


@on_unix
def test_results_are_returned_when_the_disk_fills(tmp_path):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def limited(path, state):
        resource.setrlimit(resource.RLIMIT_FSIZE, (4_000, limits[1]))
        try:
            _checkpoint.save_checkpoint(path, state)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_runner, "save_checkpoint", limited)
        with pytest.warns(UserWarning, match="cannot be written.*results are complete"):
            frame = run(checkpoint=tmp_path / "run")
    assert list(frame["n_used"]) == [300]
    assert study.read_checkpoint(tmp_path / "run").empty
    assert not list(tmp_path.glob("*.partial"))


@on_unix
@pytest.mark.parametrize(
    "command",
    [
        ("example", "--n-boot", "10000000"),
        (
            "study",
            "--tests",
            "--estimators",
            "ols",
            "--n-replications",
            "9000000",
            "--checkpoint",
            "run",
        ),
    ],
)
def test_ctrl_c_ends_a_command_that_shows_progress(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A parent that ignores the signal, such as a background job, would pass that on.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = python("-m", "cointsn_jax", *command, wait=False)
    signal.signal(signal.SIGINT, previous)
    try:
        assert "remaining" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        # The work in hand would take a minute or more.
        assert (process.communicate(timeout=15), process.returncode) == (
            ("", "cointsn: interrupted\n"),
            130,
        )
    finally:
        process.kill()
    if "run" in command:
        assert 0 < study.read_checkpoint("run")["n_used"][0] < 9_000_000


def test_what_would_not_fit_is_refused_before_compiling(monkeypatch):
    monkeypatch.setattr(_context, "available_memory", lambda: 2e8)
    y, x = make_data(8_000, 30)
    calls = [
        (lambda: cs.dols(y, x, max_lead_lag=20), r"GB of memory.*smaller leads"),
        (lambda: cs.dols(y, x, max_lead_lag=100), r"minutes or hours.*smaller leads"),
        (lambda: cs.sn_test(y[:100], x[:100, :9], 1, n_boot=10**7), "GB of memory.*smaller n_boot"),
        (lambda: cs.critical_value(10**8, 1), "m=100000000 is out of range"),
        (lambda: cs.critical_value_table(10**8), "m=100000000 is out of range"),
        (lambda: run(n_replications=10**8), "GB of memory.*fewer replications"),
    ]
    cs.core.compiler_options()
    for call, message in calls:
        with Compilations() as compilations, pytest.raises(ValueError, match=message):
            call()
        assert compilations.count == 0


@on_unix
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_is_told_to_spawn():
    script = """
import os, signal, cointsn_jax as cs
y, x = cs.load_fisher().to_numpy().T
cs.ols(y, x)
if os.fork() == 0:
    signal.alarm(20)
    try:
        cs.ols(y, x)
    except RuntimeError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
"""
    assert "get_context('spawn')" in python("-c", script, timeout=90)
