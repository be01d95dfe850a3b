"""The sieve, the schemes, the decision, and each bootstrap test in three stages."""

from ._decision import bootstrap_critical_value, bootstrap_pvalue, check_n_boot
from ._likelihood_ratio import LR_STAGES, LRBootstrapResult, lr_bootstrap_test
from ._list import SCHEMES, with_origin
from ._resampling import sample_sieve, sieve_bootstrap
from ._self_normalized import SN_STAGES, bootstrap_test, quadratics
from ._sieve import Sieve, fit_sieve, yule_walker
from ._stages import Stages
from ._wald import WALD_STAGES, wald_bootstrap_test
from ._world import BootstrapResult, Evidence, World
