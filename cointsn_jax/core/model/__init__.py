"""What every method starts from: its settings, the model, and a sample."""

from ._analysis import (
    MOVE_TO_COVARIATES,
    OPTIONAL_TERMS,
    Analysis,
    Coefficients,
    Dimensions,
    Needs,
    Observed,
    Rule,
    check_padding,
    model_for,
    parts_without_padding,
    refuse_terms,
)
from ._compiling import jit, traceable
from ._diagnosis import Diagnosis, diagnose, diagnose_many
from ._laws import (
    SMALLEST_FLOAT,
    ChiSquare,
    FLaw,
    Gamma,
    Reference,
    Tabulated,
    interpolate,
    log_odds,
)
from ._model import (
    SHIFTING_TERMS,
    Model,
    Problem,
    Sample,
    as_restriction,
    net_of_trend,
    polynomials,
    regression_errors,
    require_a_trend,
    shape_of,
)
from ._settings import Settings, as_static, changed, from_name, is_array, warn_ignored
from ._terms import MAX_POWER, SHORTEST_REGIME, TRENDS, Terms, quadratics, trend_terms
