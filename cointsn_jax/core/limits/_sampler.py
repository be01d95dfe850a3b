"""Drawing from the limit laws of the self-normalized statistic and the pre-tests."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..estimators import imols
from ..kernels import nested_wald_forms
from ..model import changed, jit, traceable, trend_terms, warn_ignored
from ..numerics import (
    all_draws,
    check_choice,
    check_integer,
    key_words,
    random_bits,
    to_normal,
)
from ..statistics import SELF_NORMALIZERS, self_normalizer
from . import _spectral
from ._spectral import MAX_TERMS, LimitFits
from ._table import Law, tabulated_name

METHODS = ("spectral", "random_walk")
MAX_REGRESSORS = 30


def used_sizes(method: str, n_terms: int | None, n_steps: int) -> tuple[int | None, int]:
    """``n_terms`` and ``n_steps``, with the one that this method ignores at its default."""
    check_choice("method", method, METHODS)
    defaults = {"n_terms": None, "n_steps": 10_000}
    unused = {"n_steps": n_steps} if method == "spectral" else {"n_terms": n_terms}
    warn_ignored(changed(unused, defaults), f"by method={method!r}")
    return (n_terms, 10_000) if method == "spectral" else (None, n_steps)


class LimitSample(NamedTuple):
    """Draws of the parts of the limit law, each from one path.

    Attributes:
        numerators: ``(n_draws, m)``: column s - 1 is the chi-square form for s restrictions.
        denominator: ``(n_draws,)``.
        beta: ``(n_draws, m)``: the limit of T times the estimation error.
        variance: ``(n_draws, m)``: its variance given the regressors.

    Example:
        >>> core.limit_sample(jax.random.key(0), 2, n_draws=9).numerators.shape
        (9, 2)
    """

    numerators: Array
    denominator: Array
    beta: Array
    variance: Array


def spectral_fits(
    words: Array, draws: Array, models: tuple[tuple[int, int], ...], orthogonal: bool, n_terms: int
) -> list[LimitFits]:
    """One fit for each ``(m, p)``, all on the same paths.

    Always in float64: ten million draws are pointless if rounding is the larger error.
    """
    paths = _spectral.draw_motions(words, draws, max(m for m, _ in models), n_terms)
    fits = _spectral.fit_models(paths, models)
    if orthogonal:
        for fit, scales in zip(fits, _spectral.orthogonal_scales(paths, models), strict=True):
            fit.scales.update(scales)
    return fits


def law_terms(laws: tuple[Law, ...]) -> int:
    return max(_spectral.default_terms(m, p, kind) for kind, m, _, p in laws)


def law_draws(words: Array, draws: Array, laws: tuple[Law, ...]) -> Array:
    """``(laws, draws)``: several laws on the same paths."""
    n_terms = law_terms(laws)
    models = tuple(sorted({(law.m, law.p) for law in laws if law.m > 0}))
    orthogonal = any(law.kind.endswith("orthogonal") for law in laws)
    fits = spectral_fits(words, draws, models, orthogonal, n_terms) if models else []
    by_model = {
        model: (fit.numerators, fit.scales) for model, fit in zip(models, fits, strict=True)
    }

    @functools.cache
    def every_s(kind: str, m: int, p: int) -> Array:
        if kind == "variance_ratio":
            paths = _spectral.draw_motions(words, draws, 0, n_terms)
            return _spectral.variance_ratios(paths, p)[None]
        forms, scales = by_model[m, p]
        return scales["eta"][None] if kind == "shin" else forms / scales[kind][None]

    # One gather from whole blocks compiles far faster than hundreds of slices.
    blocks = list(dict.fromkeys((kind, m, p) for kind, m, _, p in laws))
    sizes = [len(every_s(*block)) for block in blocks]
    starts = dict(zip(blocks, np.cumsum([0, *sizes[:-1]]), strict=True))
    rows = np.array([starts[kind, m, p] + max(s - 1, 0) for kind, m, s, p in laws])
    return jnp.concatenate([every_s(*block) for block in blocks])[rows]


def random_walk_fits(
    words: Array, draws: Array, m: int, trend: str | int, normalizer: str, n_steps: int
) -> LimitFits:
    """The paper's approximation: the finite-sample formulas on Gaussian random walks."""
    positions = np.arange(n_steps * (m + 1)).reshape(n_steps, m + 1)

    def one(draw: Array) -> tuple[Array, Array, Array]:
        w = to_normal(random_bits(words, positions, draw)).astype(jnp.float64)
        fit = imols(w[:, 0], jnp.cumsum(w[:, 1:], axis=0), trend=trend)
        return (
            n_steps * fit.beta,
            n_steps**2 * fit.V_beta,
            self_normalizer(fit, normalizer=normalizer),
        )

    beta, V, scale = jax.vmap(one, out_axes=-1)(draws)
    return LimitFits(beta, V, nested_wald_forms(beta, V), {normalizer: scale})


@traceable("m")
def limit_sample(
    key: Array,
    m: int,
    *,
    trend: str | int = "c",
    n_draws: int,
    normalizer: str = "eta",
    method: str = "spectral",
    n_terms: int | None = None,
    n_steps: int = 10_000,
    chunk_size: int | None = None,
) -> LimitSample:
    """Draw the numerator, for every ``s`` up to ``m``, and the denominator of the limit law.

    The denominator of ``"eta"`` alone is the limit of the Shin-type statistic.

    Args:
        key: A JAX random key.
        m: The number of integrated regressors.
        trend: As in :func:`imols`.
        n_draws: The number of draws.
        normalizer: One of the four self-normalizers.
        method: ``"spectral"`` expands Brownian motion in ``n_terms`` Legendre polynomials.
            ``"random_walk"`` is the paper's approximation with ``n_steps`` steps.
        n_terms: By default chosen from ``m`` and the trend.
        n_steps: The random walk's length.
        chunk_size: Draws vectorized at once. It does not change them.

    Returns:
        The draws.

    Example:
        >>> core.limit_sample(jax.random.key(0), 2, n_draws=9).denominator.shape
        (9,)

    Reference:
        Reichold and Jentsch, Theorem 1 and Appendix D.
    """
    check_integer("m", m, 1, MAX_REGRESSORS)
    normalizer = tabulated_name(normalizer)
    check_choice("normalizer", normalizer, SELF_NORMALIZERS)
    n_terms, n_steps = used_sizes(method, n_terms, n_steps)
    return draw_limit(key, m, trend, n_draws, normalizer, method, n_terms, n_steps, chunk_size)


@jit("m", "trend", "n_draws", "normalizer", "method", "n_terms", "n_steps", "chunk_size")
def draw_limit(
    key: Array,
    m: int,
    trend: str | int,
    n_draws: int,
    normalizer: str,
    method: str,
    n_terms: int | None,
    n_steps: int,
    chunk_size: int | None,
) -> LimitSample:
    p = trend_terms(trend)
    orthogonal = normalizer.endswith("orthogonal")
    if n_terms is None:
        n_terms = _spectral.default_terms(m, p, normalizer)
    check_integer("n_terms", n_terms, 4 * m + p + 4, MAX_TERMS)
    check_integer("n_steps", n_steps, 4 * m + 2 * p + 4)

    def chunk(words: Array, draws: Array) -> LimitSample:
        if method == "spectral":
            (fit,) = spectral_fits(words, draws, ((m, p),), orthogonal, n_terms)
        else:
            fit = random_walk_fits(words, draws, m, trend, normalizer, n_steps)
        variance = jnp.diagonal(fit.V).T
        return LimitSample(fit.numerators, fit.scales[normalizer], fit.beta, variance)

    size = 8 * (2 * m + p + 1) * (n_terms if method == "spectral" else n_steps)
    is_narrow = jnp.result_type(float) != jnp.float64
    return all_draws(chunk, key_words(key), n_draws, chunk_size, lambda: size, lambda: is_narrow)


@traceable("m", "s")
def limit_draws(
    key: Array,
    m: int,
    s: int,
    *,
    trend: str | int = "c",
    n_draws: int,
    normalizer: str = "eta",
    method: str = "spectral",
    n_terms: int | None = None,
    n_steps: int = 10_000,
    chunk_size: int | None = None,
) -> Array:
    """Draw from the self-normalized statistic's limit under ``s`` true restrictions.

    Each draw is the numerator of :func:`limit_sample` for ``s`` restrictions, over its denominator.

    Args:
        s: As in :func:`limit_pvalue`.

    Returns:
        ``(n_draws,)``.

    Example:
        >>> draws = core.limit_draws(jax.random.key(0), 1, 1, trend="c", n_draws=100_000)
        >>> 94 < float(jnp.quantile(draws, 0.95)) < 101
        True
    """
    check_integer("m", m, 1, MAX_REGRESSORS)
    check_integer("s", s, 1, m)
    sample = limit_sample(
        key,
        m,
        trend=trend,
        n_draws=n_draws,
        normalizer=normalizer,
        method=method,
        n_terms=n_terms,
        n_steps=n_steps,
        chunk_size=chunk_size,
    )
    return sample.numerators[:, s - 1] / sample.denominator
