"""Fast restatements of the formulas for many draws at once, with the draws on the last axis."""

from ._breaks import no_break_statistics
from ._likelihood import hypothesis_basis, ratio_draws
from ._long_run import long_run_variances
from ._many import fit_many, with_residuals
from ._moments import fit_from_moments
from ._orthogonal import LAST, net_of, orthogonalize
from ._paths import BURN_IN, Source, draw_paths, make_source, signed
from ._solve import DrawFits, imols_from_moments, nested_wald_forms
from ._stored import fit_stored, is_sum_of_squares
