"""The rules for what users bring: arrays and frames, files, and hypotheses."""

from ._arrays import (
    Floats,
    column_names,
    common_index,
    is_pandas,
    refuse_tracers,
    to_columns,
    to_floats,
)
from ._data import Data, DegenerateData, check_columns, check_data, complete_rows, level_notes
from ._hypothesis import Hypothesis, check_hypothesis
from ._reading import read_series
from ._requirements import require_estimator, require_var
