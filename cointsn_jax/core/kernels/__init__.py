"""Fast restatements of the formulas for many draws at once, with the draws on the last axis."""

from ._breaks import no_break_statistics
from ._many import fit_many, with_residuals
from ._moments import fit_from_moments
from ._paths import BURN_IN, BYTE_TABLE, Memory, Source, draw_paths, make_source, signed, walk
from ._solve import (
    LAST,
    DrawFits,
    Orthogonal,
    imols_from_moments,
    nested_wald_forms,
    orthogonalize,
    project_out,
    suits_normal_equations,
)
from ._stored import fit_stored, is_sum_of_squares, long_run_variances
