"""Wald forms, their normalizers, and the likelihood ratio."""

from ._lr_test import LRResult, log_ratio, lr_test, observe_ratio, restrict
from ._normalizers import (
    KERNEL_NORMALIZERS,
    NORMALIZER_OPTIONS,
    SELF_NORMALIZERS,
    normalizer_keywords,
    residual_scale,
    rows_for_normalizer,
    self_normalizer,
)
from ._sn_statistic import in_working_terms, observe_sn, self_normalized, sn_statistic
from ._wald import Fit, Observed, scaled_wald, wald_form
from ._wald_test import WaldResult, wald_test
