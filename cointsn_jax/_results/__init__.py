"""What the wrapper returns, and how it is shown."""

from ._batch import BatchResult
from ._curves import TurningPoint, curves_of
from ._doubts import common_notes, notes_of, regressor_notes
from ._fields import (
    Fields,
    bootstrap_decision,
    chi_square_decision,
    decision,
    fit_fields,
    johansen_fields,
    kernel_fields,
    limit_decision,
    normal_fields,
)
from ._inversion import Inversion
from ._null import Bootstrap, ChiSquare, Limit, Tabulated
from ._panel import EqualSlopes, PanelEstimateResult, PanelResult, Population
from ._single import EstimateResult, TestResult
