"""Researchers' machines: meshes, forks, threads, shared folders and control groups."""

import errno
import os

import jax
import numpy as np
import pytest
from support import make_data, python

import cointsn_jax as cs
from cointsn_jax import _system, study
from cointsn_jax._execution import _cache

Y, X = make_data()
posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX's modes, forks or locks")
SETUP = """
import os, threading, jax, numpy as np, cointsn_jax as cs
from cointsn_jax import core
y, x = cs.load_fisher().to_numpy().T
"""


@posix
def test_a_child_forked_after_a_call_of_the_core_is_told_to_spawn():
    script = """
core.ols(y, x)
if os.fork() == 0:
    try:
        core.ols(y, x)
    except RuntimeError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
"""
    assert "get_context('spawn')" in python("-W", "ignore", "-c", SETUP + script, timeout=60)


def test_a_thread_may_outlive_the_main_one_under_jaxs_strictest_settings():
    script = """
def late():
    threading.main_thread().join()
    print(cs.sn_test(y, x, 1).pvalue)
    key = jax.ShapeDtypeStruct((2,), np.uint32)
    print(core.bootstrap_test.eval_shape(key, y, x, 1.0, 1.0).draws.shape)
cs.sn_test
threading.Thread(target=late).start()
"""
    strict = {"JAX_TRANSFER_GUARD": "disallow", "JAX_CHECK_TRACER_LEAKS": "1"}
    assert python("-c", SETUP + script, **strict).split() == ["0.63", "(1499,)"]


@pytest.fixture
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(_cache, "folders", [])
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    jax.config.update("jax_compilation_cache_dir", None)
    jax.config.update("jax_compilation_cache_max_size", -1)


@posix
def test_the_cache_is_never_a_folder_that_others_can_write(own_cache):
    (shared := own_cache / "shared").mkdir()
    shared.chmod(0o1777)
    with pytest.warns(UserWarning, match="written by other users"):
        assert cs.enable_cache(shared) is None
    for folder in str(shared), "gs://bucket/cache":
        jax.config.update("jax_compilation_cache_dir", folder)
        assert cs.enable_cache().name == "cointsn-jax"
    assert not (own_cache / "gs:").exists()


@posix
def test_the_cache_loads_private_entries_alone_and_drops_the_stalest(own_cache):
    folder, compiled = cs.enable_cache(own_cache / "cache"), []

    def fetch(name):
        def compile_():
            compiled.append(name)
            return jax.jit(lambda: 1).lower().compile()

        return _cache.cached(compile_, name, jax.devices()[:1])

    for name in "aab":
        fetch(name)
    entry = _cache.entry_for("a", jax.devices()[:1])
    entry.chmod(0o666)
    fetch("a")
    assert compiled == ["a", "b", "a"]

    os.utime(entry, (0, 0))
    jax.config.update("jax_compilation_cache_max_size", int(2.5 * entry.stat().st_size))
    fetch("c")
    assert (len(list(folder.iterdir())), entry.exists()) == (2, False)


def run_study(checkpoint, count=4):
    options = {"tests": (), "estimators": "ols", "progress": False}
    return study.run({"T": 30}, n_replications=count, checkpoint=checkpoint, **options)


@posix
def test_a_checkpoint_keeps_its_link_and_its_mode(tmp_path):
    run_study(target := tmp_path / "target")
    target.chmod(0o600)
    (link := tmp_path / "link").symlink_to(target)
    run_study(link, 8)
    assert (link.is_symlink(), target.stat().st_mode & 0o777) == (True, 0o600)
    assert study.read_checkpoint(target)["n_used"][0] == 8


@posix
def test_without_locks_a_dead_runs_marker_blocks_nothing(tmp_path, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", no_locks)
    (tmp_path / "run.lock").write_text("4242\nanother-host\n")
    assert run_study(tmp_path / "run")["n_used"][0] == 4


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/slurm/job/step",
            {
                "slurm/job/memory.max": "3000",
                "slurm/job/memory.stat": "anon 400\nfile 1500\nshmem 600",
                "slurm/job/step/memory.max": "max",
                "slurm/job/step/cpu.max": "max 100000",
                "slurm/cpu.max": "50000 100000",
            },
        ),
        (
            "4:memory:/job\n3:cpu,cpuacct:/job",
            {
                "memory/job/memory.limit_in_bytes": "2000",
                "cpu,cpuacct/cpu.cfs_quota_us": "-1",
                "cpu,cpuacct/job/cpu.cfs_quota_us": "100000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
            },
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_the_limits_are_those_of_the_process_own_group(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_system, "CGROUPS", tmp_path)
    monkeypatch.setattr(_system, "MEMBERSHIP", tmp_path / "membership")
    assert (_system.memory_limit(), _system.usable_cores()) == (2000, 1)


def test_a_protected_folder_is_tried_once(own_cache, monkeypatch):
    tries = []

    def protected(path, *arguments, **options):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr("pathlib.Path.open", protected)
    with pytest.warns(UserWarning, match="Access is denied"):
        assert (cs.enable_cache(own_cache), len(tries)) == (None, 1)


def test_a_fit_that_would_take_minutes_is_refused():
    x = np.random.default_rng(0).normal(size=(6000, 26)).cumsum(0)
    with pytest.raises(ValueError, match=r"would take minutes.*smaller leads"):
        cs.dols(x[:, 0], x[:, 1:], max_lead_lag=90)
