"""What every method starts from: its settings, the model, and a sample."""

from ._compiling import jit, traceable
from ._model import Model, Problem, as_restriction, make_sample, regression_errors
from ._sample import Sample, polynomials
from ._settings import Settings, as_static, changed, from_name, is_array, warn_ignored
from ._terms import MAX_POWER, SHORTEST_REGIME, Term, quadratics, trend_terms
