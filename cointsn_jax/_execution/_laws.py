"""Simulating limit laws on the runner, into histograms whose size does not grow with the draws."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from ..core.limits import MAX_REGRESSORS, Law, Quantiles, law_draws, law_terms, resolved_quantiles
from ..core.numerics import (
    KNOWN_PLATFORM,
    check_integer,
    default_chunk,
    default_device,
    key_words,
    platform_of,
)
from ._checkpoint import Progress
from ._context import as_key, seed_words
from ._runner import Job, run_jobs

# Bins for the log of a draw. Interpolating inside one moves a quantile by under 0.01%.
LOWEST = -36.0
BIN_WIDTH = 0.01
N_BINS = 5_200
MIN_DRAWS_BEYOND_A_QUANTILE = 10

# Evenly spaced in log odds, which the lookup interpolates, with the usual levels as knots.
_USUAL = np.array([0.1, 0.05, 0.025, 0.01, 0.005, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7])
_EVEN = 1 / (1 + np.exp(np.r_[0.075:6:0.15, 6.4:16:0.5]))
_SMALL = np.sort(np.r_[_USUAL, _EVEN[np.abs(np.log(_EVEN[:, None] / _USUAL)).min(1) > 0.05]])
TAILS = np.r_[1 - _SMALL, _SMALL[::-1]]


class Batch(NamedTuple):
    """Laws that are simulated on the same paths."""

    laws: tuple[Law, ...]
    n_draws: int


def histogram(progress: Progress | None, log_draws: NDArray[np.float32]) -> NDArray[np.int32]:
    if np.isnan(log_draws).any():
        raise ValueError("The limit law lost all precision. Use fewer regressors or trend terms.")
    n_laws = log_draws.shape[1]
    bins = np.clip((log_draws - LOWEST) / BIN_WIDTH, 0, N_BINS - 1).astype(np.int64)
    counts = np.bincount((bins + N_BINS * np.arange(n_laws)).ravel(), minlength=n_laws * N_BINS)
    return counts.reshape(n_laws, N_BINS).astype(np.int32) + (progress.result if progress else 0)


def quantiles_of(counts: NDArray[np.int32]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The quantiles at ``TAILS``, NaN where draws are too few, and their relative errors."""
    n = counts.sum()
    below = np.r_[0, np.cumsum(counts)]

    def log_quantile(tails: NDArray[np.float64]) -> NDArray[np.float64]:
        ranks = np.clip(n * (1 - tails), 0.5, n - 0.5)
        bins = np.searchsorted(below, ranks) - 1
        return np.asarray(LOWEST + BIN_WIDTH * (bins + (ranks - below[bins]) / counts[bins]))

    # Three binomial standard errors each way: a narrower window gives a noisy slope.
    window = 3 * np.sqrt(TAILS * (1 - TAILS) / n)
    errors = (log_quantile(TAILS - window) - log_quantile(TAILS + window)) / 6
    known = np.minimum(TAILS, 1 - TAILS) * n >= MIN_DRAWS_BEYOND_A_QUANTILE * (1 - 1e-6)
    return np.where(known, np.exp(log_quantile(TAILS)), np.nan), np.where(known, errors, np.nan)


def log_draws(laws: tuple[Law, ...], arguments: tuple[Array, Array], numbers: Array) -> Array:
    words, stream = arguments
    key = jax.random.fold_in(as_key(words), stream)
    return jnp.log(law_draws(key_words(key), numbers, laws).T.astype(jnp.float32))


def simulate_histograms(
    batches: Sequence[Batch], seed: int, **runner_options: Any
) -> dict[Law, NDArray[np.int32]]:
    jobs = []
    for stream, (laws, n_draws) in enumerate(batches):
        check_integer("n_draws", n_draws, 1_000, 2_000_000_000)
        largest = max(law.m for law in laws)
        check_integer("m", largest, 0, MAX_REGRESSORS)
        size = law_terms(laws) * (2 * largest + 4)
        with KNOWN_PLATFORM(platform_of(default_device())):
            chunk_size = default_chunk(n_draws, 8 * size)
        jobs.append(
            Job(
                functools.partial(log_draws, laws),
                (seed_words(seed), np.uint32(stream)),
                n_draws,
                chunk_size,
                chunks_per_step=max(1, 2**24 // (size * chunk_size)),
                name=f"the law {laws[0]}",
                cost=size,
                tally=histogram,
            )
        )
    described = [{"laws": list(map(str, laws)), "n_draws": int(n)} for laws, n in batches]
    settings = {"kind": "limit laws", "seed": int(seed), "batches": described}
    finished = run_jobs(jobs, settings, **runner_options).jobs
    return {
        law: counts
        for number, batch in enumerate(batches)
        for law, counts in zip(batch.laws, finished[number].result, strict=True)
    }


def simulate_laws(laws: Sequence[Law], n_draws: int, seed: int) -> list[Quantiles]:
    counts = simulate_histograms([Batch(tuple(laws), n_draws)], seed)
    return [resolved_quantiles(TAILS, *quantiles_of(counts[law]), n_draws) for law in laws]
