"""What the tests of a whole relation share: their bootstrap, and the search for a break."""

from typing import Any

import numpy as np

from .._input import Data
from .._results import Fields
from ..core.bootstrap import Stages
from ..core.model import Problem
from ..core.specification import TRIM
from ._running import Inference, decide_one, draw_one, padded, require_draws, succeeded


def require_search(data: Data, n_shifts: int) -> None:
    """The shortest regime must have more rows than there are shifts."""
    needed = -(-100 * (n_shifts + 2) // TRIM)
    data.require_rows(needed, "a search for a break", "shift fewer terms with break_in")


def whole_bootstrap(
    stages: Stages, data: Data, method: Any, how: Inference, allows_padding: bool = True
) -> Any:
    """``method`` is a record with a ``model``."""
    require_draws(data, how)
    y, x, nobs, model = padded(data, method.model, allows_padding)
    found, draws = draw_one(
        stages, Problem(y, x, 0.0, 0.0, nobs), method._replace(model=model), how
    )
    return succeeded(decide_one(stages, found, draws, how.alpha))


def search_fields(data: Data, test: Any) -> Fields:
    rows, firsts = np.unique(test.dates, return_index=True)
    label = data.labels[int(test.break_at)]
    label = label.item() if isinstance(label, np.number) else label
    return {"break_at": label, "_rows": rows, "_path": test.path[firsts]}
