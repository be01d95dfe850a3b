"""Wald forms, their normalizers, and the likelihood ratio."""

from ._normalizers import (
    KERNEL_NORMALIZERS,
    SELF_NORMALIZERS,
    BartlettNormalizer,
    EtaNormalizer,
    KernelNormalizer,
    LongRunVariance,
    Normalizer,
    Unscaled,
    as_normalizer,
    as_scale,
    reads_residuals_only,
    rows_for_normalizer,
    self_normalizer,
    squares_about,
)
from ._roots import MOST_UNKNOWN_ROOTS, PlausibleRoots
from ._wald import (
    LARGEST_MISFIT,
    fit_and_scale,
    observe,
    on_working_params,
    wald_form,
    wald_statistic,
)
