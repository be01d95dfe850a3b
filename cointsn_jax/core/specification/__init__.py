"""The steps around a test: is there a relation, how many, is it stable, and how fast is it met?"""

from ._adjustment import ErrorCorrection, error_correction
from ._dates import TRIM, SearchResult
from ._no_cointegration import (
    NO_COINTEGRATION_STAGES,
    NoCointegration,
    cointegration_bootstrap_test,
)
from ._rank import (
    RANK_STAGES,
    RankTest,
    rank_bootstrap_test,
    rank_test,
    tabulated_rank_test,
    with_draws,
)
from ._stability import STABILITY_STAGES, Stability, lc_law, lc_statistic, stability_test
