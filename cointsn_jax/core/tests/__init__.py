"""The tests of one data set. Each is one object in one file, and ``_test.py`` runs any of them."""

# Importing a test's file makes its name known to make_test.
from . import (
    _cointegration,
    _likelihood_ratio,
    _rank,
    _self_normalized,
    _shin,
    _stability,
    _unit_root,
    _wald,
)
from ._classic_unit_roots import UNIT_ROOT_METHODS, unit_root_test
from ._cointegration import (
    CointegrationResult,
    CointegrationTest,
    cointegration_bootstrap_test,
    cointegration_test,
)
from ._likelihood_ratio import LRBootstrapResult, LRResult, lr_bootstrap_test, lr_test
from ._method_checks import check_method
from ._nonlinear import NonlinearTest, nonlinear_test
from ._rank import RankTest, rank_bootstrap_test, rank_test
from ._residual_statistics import (
    EngleGranger,
    ResidualStatistic,
    ResidualTest,
    VarianceRatio,
    engle_granger,
    phillips_ouliaris,
    residual_law,
)
from ._screen import PairTests, half_life, screen
from ._search import SearchResult
from ._self_normalized import SelfNormalizedTest, bootstrap_test, sn_statistic
from ._shin import ShinResult, shin_test
from ._stability import lc_law, stability_test
from ._test import (
    MAKERS,
    UNKNOWN,
    Test,
    as_test,
    check_hypothesis_given,
    check_stopping,
    is_unknown,
    keywords_of,
    law_of,
    make_test,
    prepare_checked,
    run_bootstrap,
    run_by_law,
    run_test,
    settling_draws,
)
from ._unit_root import VarianceRatioResult, variance_ratio_test
from ._wald import (
    OTHER_KEYWORDS,
    WaldResult,
    WaldTest,
    as_estimation,
    wald_bootstrap_test,
    wald_test,
)
