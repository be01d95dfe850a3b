"""Wald forms, their normalizers, and the likelihood ratio."""

from ._lr_test import LRResult, log_ratio, lr_test, lr_test_of, observe_ratio, restrict
from ._normalizers import (
    KERNEL_NORMALIZERS,
    NORMALIZERS,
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
)
from ._sn_statistic import observe_problem, sn_statistic
from ._wald import (
    Observed,
    check_padding,
    fit_and_scale,
    observe,
    on_working_params,
    wald_form,
    wald_statistic,
)
from ._wald_test import (
    OTHER_KEYWORDS,
    WaldResult,
    as_wald_method,
    chi_square_pvalue,
    f_pvalue,
    takes_origin,
    wald_test,
    wald_test_of,
)
