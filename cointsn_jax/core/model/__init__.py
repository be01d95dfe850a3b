"""What every method starts from: a padded sample and its options."""

from ._options import Options, as_static, declare, is_array, is_set, jit, trend_terms, warn_ignored
from ._sample import (
    Problem,
    Sample,
    as_restriction,
    make_model,
    make_sample,
    polynomials,
    regression_errors,
)
from ._terms import MAX_POWER, TERM_OPTIONS, Term, has_terms, list_terms, shifted_parts
