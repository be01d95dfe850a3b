"""The tests that come first: are the series integrated, and are they cointegrated?"""

from ._diagnosis import Diagnosis, diagnose, doubts
from ._integration import (
    ShinResult,
    VarianceRatioResult,
    shin_origin,
    shin_test,
    variance_ratio_test,
)
from ._no_cointegration import (
    RESIDUAL_TESTS,
    CointegrationResult,
    cointegration_test,
    screen_residual_test,
)
from ._residual_statistics import engle_granger, phillips_ouliaris
