"""Wald forms, their normalizers, and the likelihood ratio."""

from ._lr_test import LRResult, log_ratio, lr_test, observe_ratio, restrict
from ._normalizers import (
    SELF_NORMALIZERS,
    normalized_wald,
    rows_for_normalizer,
    self_normalizer,
    sn_statistic,
)
from ._wald import Fit, Observed, scaled_wald, wald_form
from ._wald_test import WaldResult, wald_test
