"""Running the core: padding, compiling and caching, slices, threads, devices and progress."""

from ._blocks import joined, start_fits
from ._cache import enable_cache
from ._checkpoint import Checkpoint, Progress, check_settings, load_checkpoint, refusal
from ._context import as_key, float64, seed_words
from ._laws import simulate_laws
from ._memory import require_memory
from ._one_test import start_draws
from ._programs import call, capacity_for, pad, prepared_call
from ._progress import Meter
from ._runner import PathLike, run_jobs
from ._slices import draw_all, draw_until_settled
from ._steps import Job, Stepper
from ._threads import in_order
