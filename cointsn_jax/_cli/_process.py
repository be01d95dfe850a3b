"""Settings that belong to a whole process. Only the command, which owns its process, sets them."""

import os
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from platformdirs import user_cache_path


def writable_cache() -> Path | None:
    folder = user_cache_path("cointsn-jax", appauthor=False)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return folder
    except OSError:
        return None


def keep_native_output_off_stdout() -> None:
    """Gloo announces its connections on file descriptor 1, in the middle of our CSV or JSON."""
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(2, 1)


def configure(arguments: Namespace) -> None:
    """Call this before JAX is imported."""
    # The matrices are small, and each core has better work than to wait for a BLAS thread.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import jax

    from .._execution import _cache as _traces
    from .._execution._slices import CORES

    if not jax.config.values["jax_compilation_cache_dir"] and (folder := writable_cache()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
    cache = jax.config.values["jax_compilation_cache_dir"]
    if cache and jax.config.values["jax_enable_compilation_cache"]:
        _traces.folder = Path(cache)
    if "cpu_devices" in arguments:
        if arguments.cpu_devices is not None and arguments.cpu_devices < 1:
            raise ValueError("--cpu-devices is out of range. Pass at least 1.")
        jax.config.update("jax_num_cpu_devices", arguments.cpu_devices or CORES)
    if "coordinator" in arguments:
        cluster = arguments.coordinator, arguments.n_processes, arguments.process_id
        if cluster.count(None) not in (0, 3):
            raise ValueError("Pass --coordinator, --n-processes and --process-id together.")
        if arguments.coordinator:
            keep_native_output_off_stdout()
            jax.distributed.initialize(*cluster)
