"""The bootstrap: the paper's steps, the schemes, the sieve and the decision."""

from ._decision import bootstrap_critical_value, bootstrap_pvalue, check_n_boot, conclude
from ._fast import WALD_STAGES, without_data
from ._likelihood_ratio import LR_STAGES, LRBootstrapResult, lr_bootstrap_test
from ._method_checks import check_method
from ._names import SCHEMES, as_scheme
from ._paper import FittedSieve, SieveBootstrap
from ._refined import amplify
from ._resampling import sample_sieve, sieve_bootstrap
from ._restricted import RestrictedBootstrap, order_despite_volatility
from ._scheme import Null, Scheme
from ._sieve import (
    Sieve,
    balanced,
    fit_sieve,
    largest_root,
    long_run_responses,
    make_sieve,
    var_resid,
    yule_walker,
)
from ._stages import Stages, run_stages, settling_draws
from ._steps import BootstrapResult, Procedure
from ._stopping import after_stopping
from ._tests import bootstrap_test, model_for, wald_bootstrap_test
