"""Running the core: padding, compiling and caching, slices, threads, devices and progress."""

from ._cache import enable_cache
from ._checkpoint import Checkpoint, Progress, check_settings, load_checkpoint, refusal
from ._context import as_key, float64, only_for, require_memory, seed_words
from ._devices import chosen_devices, own_devices
from ._laws import TAILS, simulate_laws
from ._many import (
    DataSets,
    Shared,
    block_at,
    draw_all,
    draw_until_settled,
    in_blocks,
    start_observing,
)
from ._one_test import observe_one, start_draws
from ._programs import call, capacity_for, holds_users_code, pad
from ._progress import Meter
from ._retests import Retests, StartAgain
from ._runner import Job, PathLike, Stepper, run_jobs
from ._tally import FEWEST_DRAWS_BEYOND, Distribution, tally
