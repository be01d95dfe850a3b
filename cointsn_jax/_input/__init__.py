"""The rules for what users bring: arrays and frames, files, and hypotheses."""

from ._arrays import Floats, column_names, refuse_tracers, to_columns, to_floats
from ._batches import Batch
from ._data import SMALLER, Data, check_columns, check_data
from ._hypothesis import Hypothesis, check_hypothesis, check_model_hypothesis
from ._notes import (
    FAR_FROM_ZERO,
    dummy_notes,
    far_notes,
    level_notes,
    listed,
    power_notes,
    starts_far,
    stationary_notes,
)
from ._panels import Panel, check_panel
from ._requirements import COPIES, require_estimator, require_room, require_var
from ._rows import DegenerateData, usable_rows
from ._sharing import differing_names, shared_series
from ._stacks import Stack, stack_of
from ._tables import check_table
from ._terms import NamedTerms
