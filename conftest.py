"""Shared by the tests and the docstring examples."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # pytest-xdist already uses every core
os.environ.setdefault("MPLBACKEND", "agg")

import jax
import jax.numpy as jnp
import pytest

import cointsn_jax as cs

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_numpy_dtype_promotion", "strict")
jax.config.update("jax_numpy_rank_promotion", "raise")


@pytest.fixture(autouse=True, scope="session")
def _examples(doctest_namespace):
    y, x = cs.load_fisher().to_numpy().T
    doctest_namespace.update(cs=cs, core=cs.core, study=cs.study, jax=jax, jnp=jnp, y=y, x=x)
