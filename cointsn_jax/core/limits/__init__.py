"""The limit laws, their table, and local power."""

from ._local_power import LocalPower, local_power
from ._residual_laws import (
    MOST_REGRESSORS,
    MOST_TERMS,
    RESIDUAL_TABLE,
    SURFACE_SCALE,
    residual_probabilities,
    residual_quantiles,
    shortest_tabulated,
    tail_shift,
    trend_like,
)
from ._sampler import MAX_REGRESSORS, LimitSample, law_draws, law_terms, limit_draws, limit_sample
from ._table import (
    SPECIFICATION_TABLE,
    UNIT_ROOT_TABLE,
    Law,
    Limit,
    Quantiles,
    limit_critical_value,
    limit_pvalue,
    packaged,
    require_tabulated,
    resolved_quantiles,
    sn_law,
    tabulated,
    tabulated_name,
    tabulated_pvalue,
)
from ._walks import WalkMoments, random_steps, random_walks, walk_moments
