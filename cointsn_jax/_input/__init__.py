"""The rules for what users bring: arrays and frames, files, and hypotheses."""

from ._arrays import Floats, column_names, refuse_tracers, to_columns, to_floats
from ._batches import Batch, Stack, differing_names, shared_series, stack_of
from ._data import (
    MAX_ROWS,
    SMALLER,
    Data,
    DegenerateData,
    check_columns,
    check_data,
    check_series,
    usable_rows,
)
from ._hypothesis import Hypothesis, check_hypothesis, check_model_hypothesis
from ._panels import Panel, check_panel
from ._requirements import COPIES, require_all, require_room
from ._tables import check_table
from ._terms import NamedTerms
