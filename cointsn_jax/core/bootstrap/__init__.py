"""The bootstrap: the paper's steps, the schemes, the sieve and the decision."""

from collections.abc import Mapping
from typing import Any

from ..._wording import option
from ..estimators import VAROrder, check_order
from ..model import Settings, changed, from_name, warn_ignored
from ..numerics import check_choice
from ._decision import (
    MAX_BOOT,
    Bootstrap,
    Decision,
    Outcome,
    bootstrap_critical_value,
    bootstrap_pvalue,
    check_n_boot,
    conclude,
    decide_by_draws,
    decide_by_law,
    fractions,
)
from ._dependent_wild import DependentWildBootstrap
from ._fast import (
    draw_forms,
    draw_series,
    foreseen_setup,
    prepare_kernels,
    values_of_scheme,
    values_per_form,
    wald_forms,
    without_data,
)
from ._gaussian import GaussianLaw
from ._paper import SieveBootstrap
from ._refined import RefinedBootstrap, amplify
from ._restricted import RestrictedBootstrap, count_slow_columns, share_of, tests_a_rare_dummy
from ._robust import RobustBootstrap
from ._scheme import Null, Scheme, inference_of, order_of, scheme_settings, status_of, uses_null
from ._sieve import (
    Sieve,
    balanced,
    fit_sieve,
    largest_root,
    long_run_responses,
    make_sieve,
    order_despite_volatility,
    sample_sieve,
    sieve_bootstrap,
    sieve_from,
    sieve_source,
)
from ._steps import (
    BootstrapResult,
    Draws,
    Methods,
    Procedure,
    bootstrap_result,
    decide_by_forms,
    draw_errors,
)
from ._stopping import CHUNK, ROUNDS, after_stopping, draw_until, settling_count

# The wrapper, studies and the command take their names from here.
SCHEMES: dict[str, Scheme] = {
    "bootstrap": SieveBootstrap(),
    "restricted": RestrictedBootstrap(),
    "refined": RefinedBootstrap(),
    "robust": RobustBootstrap(),
    "dependent_wild": DependentWildBootstrap(),
    "simulated": GaussianLaw(),
}


def as_scheme(inference: str | Scheme, order: Any = "aic", max_order: int | None = None) -> Scheme:
    keywords = {"order": order, "max_order": max_order}
    return from_name("inference", inference, Scheme, SCHEMES, keywords)  # type: ignore[type-abstract]


def scheme_or_table(inference: str | Scheme, order: Any, max_order: int | None) -> Scheme | None:
    """``as_scheme``; or ``None`` for ``"asymptotic"``."""
    if not isinstance(inference, Settings | type):
        check_choice("inference", inference, (*SCHEMES, "asymptotic"))
    if inference != "asymptotic":
        return as_scheme(inference, order, max_order)
    check_order(order, max_order)
    warn_without_draws(changed({"order": order, "max_order": max_order}, VAROrder.defaults()))
    return None


def warn_without_draws(keywords: Mapping[str, Any]) -> None:
    if keywords:
        warn_ignored(keywords, f"by {option('inference', 'asymptotic')}, which makes no draws")


def check_has_draws(inference: str | Scheme) -> None:
    if not isinstance(inference, Settings | type):
        check_choice("inference", inference, SCHEMES)
