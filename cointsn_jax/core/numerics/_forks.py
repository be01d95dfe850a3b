"""A process that is forked after JAX has started would hang, so it gets an error instead."""

import os

from ._platform import find

HAS_STARTED = find("backends_are_initialized", "jax._src.xla_bridge") or bool
state = {"has_run": False, "is_unsafe": False}


def note_fork() -> None:
    state["is_unsafe"] = state["has_run"] or HAS_STARTED()


def refuse_forks() -> None:
    if state["is_unsafe"]:
        raise RuntimeError(
            "This process was forked after JAX had started, so it would hang. Start workers with "
            "multiprocessing.get_context('spawn'), or use sn_test_batch, which uses every core."
        )
    state["has_run"] = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=note_fork)
