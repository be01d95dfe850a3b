"""Building the packaged table of limit laws."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..core._limit import law_terms
from ..core._limit_table import Law
from ..core._normalizers import SELF_NORMALIZERS
from ._limit_laws import TAILS, Batch, quantiles_of, simulate_histograms
from ._runner import PathLike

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


def build_table(path: PathLike, **runner_options: Any) -> None:
    """Simulate every tabulated law and write the ``.npz`` file that the package ships."""
    batches = table_batches()
    counts = simulate_histograms(batches, SEED, **runner_options)
    values, errors = zip(*map(quantiles_of, counts.values()), strict=True)
    with Path(path).open("wb") as file:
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
