"""What the wrapper returns, and how it is shown."""

from ._adjustment import ErrorCorrectionResult
from ._batch import BatchResult
from ._comparison import ResultTable, table
from ._curves import TurningPoint, curves_of
from ._doubts import (
    common_notes,
    diagnosed_fields,
    drifts,
    inference_of,
    notes_of,
    regressor_notes,
    sn_warnings,
    volatility_notes,
)
from ._fields import (
    Fields,
    bootstrap_decision,
    chi_square_decision,
    decision,
    exact_decision,
    fit_fields,
    johansen_fields,
    kernel_fields,
    limit_decision,
    normal_fields,
    term_fields,
)
from ._inversion import Inversion
from ._null import Bootstrap, ChiSquare, FLaw, Limit, Tabulated
from ._panel import EqualSlopes, PanelEstimateResult, PanelResult, Population
from ._regimes import Unchanging, regimes_of
from ._rolling import RollingResult
from ._single import EstimateResult, TestResult
from ._specification import BreakResult, RankResult
