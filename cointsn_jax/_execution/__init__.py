"""Running the core: padding, compiling and caching, slices, threads, devices and progress."""

from ._cache import enable_cache
from ._checkpoint import Checkpoint, refusal
from ._context import as_key, seed_words
from ._laws import simulate_laws
from ._programs import call, pad
from ._runner import Job, PathLike, load_checkpoint, run_jobs
from ._slices import bootstrap
