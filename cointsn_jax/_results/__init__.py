"""What the wrapper returns, and how it is shown."""

from .._moved import keep_old_homes
from ._adjustment import ErrorCorrectionResult
from ._batch import BatchResult, Intervals, RollingResult
from ._comparison import ResultTable, table
from ._curves import TurningPoint, curves_of
from ._fields import (
    Fields,
    decision_fields,
    detail_fields,
    fit_fields,
    label_at,
    search_fields,
    standard_errors,
)
from ._inversion import CriticalValue, Inversion, Unchanging, regimes_of
from ._latex import tabular
from ._notes import (
    STATIONARY,
    Evidence,
    Finding,
    findings,
    measured_by,
    notes_of,
    summed_up,
    variance_ratios,
)
from ._panel import EqualSlopes, PanelEstimateResult, PanelResult, Population
from ._panel_pretests import PanelPretestResult, PanelPretests
from ._plots import AlongRoots
from ._rank import RankResult
from ._single import BreakResult, EstimateResult, Later, TestResult
from ._summary import Summary, Table, as_plain, in_one_line, notes_table, percent, with_digits
from ._unit_roots import FORMS, UnitRootTable, verdict_on

keep_old_homes(__name__)
