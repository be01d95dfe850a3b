"""Rebuild the packaged laws of the tests of no cointegration. Run it again to resume.

python scripts/build_residual_table.py
"""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import residual_laws as laws

from cointsn_jax.core.limits import RESIDUAL_TABLE

ROOT = Path(__file__).parent.parent
SEED, PLAIN_DRAWS, SHIFT_DRAWS = 0, 200_000, 8_000


def stored(simulate, T, n_draws):
    path = ROOT / f"{simulate.__name__}-{T}.checkpoint"
    if not path.exists():
        arrays = simulate(T, n_draws, SEED)
        with path.open("wb") as file:
            np.savez(file, **arrays)
    return dict(np.load(path))


if __name__ == "__main__":
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        shifts = pool.map(lambda T: stored(laws.tail_shifts, T, SHIFT_DRAWS), laws.SHIFT_LENGTHS)
        plain = pool.map(lambda T: stored(laws.plain_quantiles, T, PLAIN_DRAWS), laws.LENGTHS)
        table = laws.residual_table(list(plain), list(shifts))
    record = {"seed": SEED, "n_draws": PLAIN_DRAWS, "n_shift_draws": SHIFT_DRAWS}
    np.savez_compressed(ROOT / "cointsn_jax" / "data" / RESIDUAL_TABLE, **table, **record)
