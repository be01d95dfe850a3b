"""Fast restatements of the formulas for many draws at once, with the draws on the last axis."""

from ._likelihood import hypothesis_basis, ratio_draws
from ._moments import DrawFits, fit_draws
from ._paths import BURN_IN, Source, draw_paths, make_source
from ._solve import imols_from_moments, nested_wald_forms
