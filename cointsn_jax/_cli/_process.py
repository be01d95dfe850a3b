"""Settings that belong to a whole process. Only the command, which owns its process, sets them."""

import os
import sys
import warnings
from argparse import Namespace

import cointsn_jax as cs

from .._system import usable_cores


def keep_native_output_off_stdout() -> None:
    """Gloo announces its connections on file descriptor 1, in the middle of our CSV or JSON."""
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(2, 1)


def configure(arguments: Namespace) -> None:
    """Call this before JAX is imported."""
    # The matrices are small, and each core has better work than to wait for a BLAS thread.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import jax

    with warnings.catch_warnings(action="ignore"):  # without a cache, each run compiles
        if jax.config.values["jax_enable_compilation_cache"]:
            cs.enable_cache()
    if (count := vars(arguments).get("cpu_devices")) is not None:
        if count < 1:
            raise ValueError("--cpu-devices is out of range. Pass at least 1.")
        jax.config.update("jax_num_cpu_devices", count)
    if "coordinator" in arguments:
        cluster = arguments.coordinator, arguments.n_processes, arguments.process_id
        if cluster.count(None) not in (0, 3):
            raise ValueError("Pass --coordinator, --n-processes and --process-id together.")
        if arguments.coordinator:
            keep_native_output_off_stdout()
            jax.config.update("jax_num_cpu_devices", count or usable_cores())
            jax.distributed.initialize(*cluster)
