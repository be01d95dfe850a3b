"""The tests that come first: are the series integrated, and are they cointegrated?"""

from ._diagnosis import DRIFT, STATIONARY, VOLATILITY, Diagnosis, diagnose, diagnose_many, doubts
from ._integration import (
    ShinResult,
    VarianceRatioResult,
    shin_origin,
    shin_test,
    shin_test_of,
    variance_ratio_test,
)
from ._no_cointegration import CointegrationResult, cointegration_test, residual_law, tabulated_test
from ._pairs import PairTests, half_life, screen
from ._residual_statistics import default_max_lags, engle_granger, phillips_ouliaris
from ._residual_tests import EngleGranger, ResidualStatistic, ResidualTest, as_residual_test
