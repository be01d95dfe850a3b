"""Several devices, accelerators that are CPUs in disguise, and a JAX that lacks what we use."""

import json
import types

import jax
import numpy as np
import pytest
from composition import CALLS
from numpy.testing import assert_allclose
from support import TESTS, make_data, python

import cointsn_jax as cs
from cointsn_jax import core, study
from cointsn_jax._execution import _cache, _one_test
from cointsn_jax.core.numerics import KNOWN_PLATFORM, _platform, most_at_once


def on_two_devices(*arguments):
    return json.loads(python(TESTS / "devices.py", *arguments, JAX_NUM_CPU_DEVICES="2"))


@pytest.fixture(scope="module")
def pinned():
    return on_two_devices("pinned")


def assert_same_values(found, expected):
    for name in expected:
        assert_allclose(found[name]["values"], expected[name]["values"], rtol=1e-5, err_msg=name)


@pytest.mark.slow
def test_the_default_device_does_all_the_work(pinned):
    assert {name: run["devices"] for name, run in pinned.items()} == {key: [1] for key in pinned}


@pytest.mark.slow
def test_accelerators_share_the_work_and_run_one_program_at_a_time(pinned):
    found = on_two_devices("accelerators")
    assert_same_values(found, pinned)
    assert [found[name]["devices"] for name in ("batch", "rolling", "screen")] == [[0, 1]] * 3
    assert found["at once"] == 1


@pytest.mark.slow
def test_without_any_unstable_feature_the_numbers_are_the_same(pinned, tmp_path):
    for _ in ("compiled", "loaded"):
        assert_same_values(on_two_devices(tmp_path, *_platform.FEATURES), pinned)


WITHOUT_OPTIONS = """
import sys, cointsn_jax as cs
from cointsn_jax.core.numerics import _platform
_platform.CPU_OPTIONS["xla_cpu_option_that_is_gone"] = True
print(round(cs.sn_test(*cs.load_fisher().to_numpy().T, 1, n_boot=19).statistic, 2))
print("scipy.linalg" in sys.modules)
import scipy.linalg.cython_lapack
print(scipy.linalg.cython_lapack.__name__, scipy.linalg.det([[2.0]]))
"""


def test_a_compiler_option_may_be_gone_and_scipy_is_left_as_it_was():
    assert python("-c", WITHOUT_OPTIONS) == "7.61\nFalse\nscipy.linalg.cython_lapack 2.0\n"


def sharded(*jobs):
    lines = python(TESTS / "sharding.py", *jobs, timeout=400, JAX_NUM_CPU_DEVICES="4").splitlines()
    return dict(zip(jobs, map(json.loads, lines), strict=True))


@pytest.mark.slow
def test_a_vmap_over_a_mesh_is_divided_for_every_core_function():
    further = "keys", "walks", "laws", "gradient", "float32"
    jobs = [f"{name}:Explicit" for name in (*CALLS, *further)]
    jobs += [f"{name}:Auto" for name in ("keys", "fmols", "float32")]
    found = sharded(*jobs, "keys:Auto:accelerator", "dols:Explicit:accelerator")
    assert [
        job for job, counts in found.items() if counts["gathers"] + counts["loops over all"]
    ] == []
    assert found["keys:Explicit"]["loops over a share"] > 0
    assert found["keys:Auto"]["loops over a share"] > 0


def fake_device(platform, **more):
    client = types.SimpleNamespace(platform_version="1")
    fields = {"platform": platform, "id": 0, "device_kind": "kind", "client": client} | more
    return type("Device", (), fields)()


def test_a_stored_program_belongs_to_one_platform():
    assert _cache.entry_for("a", [fake_device("cpu")]) != _cache.entry_for(
        "a", [fake_device("gpu")]
    )


def test_a_platform_that_does_not_report_its_memory_gets_little(monkeypatch):
    metal = fake_device("METAL", memory_stats=lambda self: None)
    monkeypatch.setattr(jax, "local_devices", lambda: [metal])
    assert _platform.free_accelerator_memory() == 10**9
    assert _platform.options_for(metal) == {}


def test_float64_is_found_by_trying_it(monkeypatch):
    monkeypatch.setattr(_platform, "KNOWN_TO_HAVE_FLOAT64", ())
    assert _platform.has_float64.__wrapped__(jax.devices()[0])
    assert not _platform.has_float64(fake_device("METAL"))
    monkeypatch.setattr(jax, "device_put", lambda array, device: array.astype("float32"))
    assert not _platform.has_float64.__wrapped__(jax.devices()[0])


def test_without_float64_the_cpu_computes_and_says_so(monkeypatch):
    y, x = make_data()
    expected = cs.sn_test(y, x, 1, n_boot=19)
    named = _platform.named_device
    tpu = fake_device("tpu")
    monkeypatch.setattr(
        _platform, "named_device", lambda: named() if jax.default_device.value else tpu
    )
    with pytest.warns(UserWarning, match="tpu device lacks float64"):
        result = cs.sn_test(y, x, 1, n_boot=19)
    assert_allclose(result.draws, expected.draws, rtol=0)
    assert any("computed on the CPU" in note for note in result.notes)
    with pytest.warns(UserWarning, match="tpu device lacks float64"):
        table = study.run({"T": 40}, tests="sn", n_replications=4, devices=[tpu], progress=False)
    assert table["n_used"][0] == 4


@pytest.mark.parametrize(
    "options", [{}, {"order": 3, "trend": "n"}, {"max_order": 2, "normalizer": "bartlett"}]
)
def test_the_draws_that_are_compiled_ahead_are_those_that_run(options, monkeypatch):
    started = []
    start = _one_test.start_compiling
    monkeypatch.setattr(_one_test, "start_compiling", lambda p: started.append(p) or start(p))
    monkeypatch.setattr(_one_test, "programs_of_one", _one_test.programs_of_one.__wrapped__)
    monkeypatch.setattr(_one_test, "is_stored", lambda program: False)
    monkeypatch.setattr(_one_test, "result_shapes", None)  # so they must be foreseen
    cs.sn_test(*make_data(), "x1 = 1", n_boot=19, **options)
    assert len(started) == 1


def test_the_items_that_fit_an_accelerator_fall_with_their_length():
    def draws(y, x):
        return core.bootstrap_test(jax.random.key(0), y, x, np.eye(2), np.ones(2)).draws

    with KNOWN_PLATFORM("accelerator"):
        short, long = (most_at_once(draws, *make_data(T)) for T in (300, 3100))
    assert 8 * long <= short < 8 * (long + 1)  # 400 steps against 3,200
