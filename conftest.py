"""Shared by the tests and the docstring examples."""

import gc
import os
import subprocess
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # pytest-xdist already uses every core
os.environ.setdefault("MPLBACKEND", "agg")
# Most tests compile far longer than they run, so they get the package's options for short samples;
# see the fixture `optimized`. XLA reads its flags once, so another process finds out which it has.
QUICK_FLAGS = """
from cointsn_jax.core.numerics import default_device, options_for
for name, value in options_for(default_device(), 0).items():
    print(f"--{name}={value}".lower(), end=" ")
"""
if "XLA_FLAGS" not in os.environ:
    os.environ["XLA_FLAGS"] = subprocess.check_output(
        [sys.executable, "-c", QUICK_FLAGS], text=True
    )

import jax
import jax.numpy as jnp
import pytest

import cointsn_jax as cs
from cointsn_jax._cli import _commands, main
from cointsn_jax.core.numerics import KNOWN_PLATFORM

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_numpy_dtype_promotion", "strict")
jax.config.update("jax_numpy_rank_promotion", "raise")
gc.set_threshold(200_000, 20, 100)  # tracing makes many objects, and few cycles


@pytest.fixture(autouse=True, scope="session")
def _shared_compilations(tmp_path_factory):
    """The workers, and the commands that they start, compile each wrapper program once."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    os.environ["XDG_CACHE_HOME"] = str(folder)
    cs.enable_cache(folder / "cointsn-jax")


@pytest.fixture(autouse=True, scope="session")
def _examples(doctest_namespace):
    y, x = cs.load_fisher().to_numpy().T
    doctest_namespace.update(cs=cs, core=cs.core, study=cs.study, jax=jax, jnp=jnp, y=y, x=x)


@pytest.fixture(autouse=True)
def _only_the_cpus_kernels(request):
    """Spares tracing kernels that would not run, except in the tests of that choice."""
    both = request.path.stem == "test_accelerator"
    with KNOWN_PLATFORM(None if both else "cpu"):
        yield


@pytest.fixture
def optimized(monkeypatch):
    """The package's own levels of optimization."""
    jax.devices()  # XLA reads its flags once
    monkeypatch.delenv("XLA_FLAGS")


@pytest.fixture
def cointsn(capsys, monkeypatch, tmp_path):
    """Run the command in this process, whose JAX settings it must then leave alone."""
    monkeypatch.setattr(_commands, "configure", lambda arguments: None)
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as error:
            code = error.code
        return code, *capsys.readouterr()

    return run
