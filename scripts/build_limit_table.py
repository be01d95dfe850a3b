"""Rebuild the packaged table of limit laws. If it is interrupted, run it again to resume.

python scripts/build_limit_table.py
"""

import os
from collections.abc import Iterable
from itertools import product
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core runs a device of its own

import numpy as np

from cointsn_jax._execution._laws import TAILS, Batch, quantiles_of, simulate_histograms
from cointsn_jax.core.limits._sampler import law_terms
from cointsn_jax.core.limits._table import TABLE_FILE, Law
from cointsn_jax.core.statistics._normalizers import SELF_NORMALIZERS

SEED = 0
TERMS = range(5)


def laws_for(normalizers: Iterable[str], ms: range) -> tuple[Law, ...]:
    models = product(normalizers, ms, TERMS)
    return tuple(Law(kind, m, s, p) for kind, m, p in models for s in range(1, m + 1))


def table_batches() -> list[Batch]:
    """The orthogonal normalizers need twice the terms and a QR, so they get fewer draws."""
    plain, orthogonal = SELF_NORMALIZERS[:2], SELF_NORMALIZERS[2:]
    few, many = range(1, 5), range(5, 13)
    shin = {ms: tuple(Law("shin", m, 0, p) for m, p in product(ms, TERMS)) for ms in (few, many)}
    variance_ratio = tuple(Law("variance_ratio", 0, 0, p) for p in TERMS)
    return [
        Batch(laws_for(plain, few) + shin[few], 10_000_000),
        Batch(laws_for(plain, many) + shin[many], 1_000_000),
        Batch(laws_for(orthogonal, few), 1_000_000),
        Batch(laws_for(orthogonal, many), 200_000),
        Batch(variance_ratio, 2_000_000),
    ]


def build_table(path: Path, checkpoint: Path) -> None:
    batches = table_batches()
    counts = simulate_histograms(batches, SEED, checkpoint=checkpoint)
    values, errors = zip(*map(quantiles_of, counts.values()), strict=True)
    with path.open("wb") as file:
        np.savez_compressed(
            file,
            laws=np.array([str(law) for law in counts]),
            tails=TAILS,
            values=np.array(values, np.float32),
            relative_errors=np.array(errors, np.float16),
            n_draws=np.array([batch.n_draws for batch in batches for _ in batch.laws]),
            n_terms=np.concatenate([[law_terms(laws)] * len(laws) for laws, _ in batches]),
            seed=SEED,
        )


if __name__ == "__main__":
    root = Path(__file__).parent.parent
    build_table(root / "cointsn_jax" / "data" / TABLE_FILE, root / "limit_laws.checkpoint")
