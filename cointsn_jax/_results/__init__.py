"""What the wrapper returns, and how it is shown."""

from ._batch import BatchResult
from ._fields import (
    bootstrap_decision,
    chi_square_decision,
    fit_fields,
    johansen_fields,
    kernel_fields,
    limit_decision,
)
from ._null import Limit
from ._single import EstimateResult, TestResult
