"""The built-in tests and estimators of a study, by name."""

import dataclasses
import functools
from collections.abc import Callable, Collection
from typing import Any

import jax.numpy as jnp
from jax import Array

from .. import core
from ..core.bootstrap._likelihood_ratio import LRBootstrapResult
from ..core.bootstrap._self_normalized import BootstrapResult, make_world
from ..core.bootstrap._wald import long_run_variance_draws
from ..core.estimators._imols import IMOLS
from ..core.estimators._windows import KERNELS
from ..core.kernels._paths import make_source
from ..core.limits._table import limit_pvalue
from ..core.model._sample import make_sample
from ..core.numerics._platform import map_draws
from ..core.numerics._status import nan_unless_ok
from ..core.statistics._wald_test import ESTIMATORS as WALD_ESTIMATORS
from ..core.statistics._wald_test import Method, WaldResult


@dataclasses.dataclass(frozen=True)
class Options:
    """What the built-in methods take. Each has the meaning that it has in ``core``."""

    trend: str | int = "n"
    origin: str = "zero"
    normalizer: str = "eta"
    n_boot: int = 1499
    order: str | int = "aic"
    max_order: int | None = None
    bandwidth: str | float = "andrews"
    center: bool = False
    first_difference: str = "drop"
    criterion: str = "bic"
    max_lead_lag: int | None = None

    def pick(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def method(self, estimator: str, kernel: str) -> dict[str, Any]:
        names = ("origin", "bandwidth", "center", "first_difference", "criterion", "max_lead_lag")
        return {"estimator": estimator, "kernel": kernel, **self.pick(*names)}


SIEVE = ("trend", "n_boot", "order", "max_order")


@dataclasses.dataclass
class Replication:
    """One data set and hypothesis. The tests in ``names`` share whatever they can."""

    key: Array
    data: tuple[Array, Array, Array, Array]  # y, x, R, r
    options: Options
    names: Collection[str]

    @functools.cached_property
    def bootstrap(self) -> BootstrapResult[IMOLS]:
        options = self.options.pick("origin", "normalizer", *SIEVE)
        return core.bootstrap_test(self.key, *self.data, **options)

    @functools.cached_property
    def variance_draws(self) -> dict[str, Array]:
        """``Omega_{u.v}`` on the paths of ``bootstrap``, drawn once for all kernels."""
        options, sample = self.options, make_sample(*self.data[:2], self.options.trend)
        kernels = [kernel for kernel in KERNELS if f"imols_boot_{kernel}" in self.names]
        choices = [Method(**options.method("imols", kernel)).kernel_options for kernel in kernels]
        world = make_world(sample, self.bootstrap.fit, options.order, options.max_order)
        chunk = functools.partial(
            long_run_variance_draws, world, make_source(self.key, world.sieve), choices
        )
        draws = map_draws(chunk, options.n_boot, None, 16 * sample.x.size)
        return dict(zip(kernels, draws, strict=True))

    @functools.cached_property
    def lr_bootstrap(self) -> LRBootstrapResult:
        return core.lr_bootstrap_test(self.key, *self.data, **self.options.pick(*SIEVE))

    def sn(self) -> Array:
        s, m = self.data[2].shape
        options = self.options.pick("trend", "normalizer")
        statistic = core.sn_statistic(*self.data, origin=self.options.origin, **options)
        return limit_pvalue(statistic, m, s, **options)

    def sn_refined(self) -> Array:
        options = self.options.pick("origin", "normalizer", *SIEVE)
        return core.bootstrap_test(self.key, *self.data, inference="refined", **options).pvalue

    def unscaled_boot(self) -> Array:
        test = self.bootstrap
        return core.bootstrap_pvalue(test.statistic * test.scale, test.draws * test.scale_draws)

    def wald(self, estimator: str, kernel: str) -> WaldResult:
        method = self.options.method(estimator, kernel)
        return core.wald_test(*self.data, trend=self.options.trend, **method)

    def wald_boot(self, estimator: str, kernel: str) -> Array:
        if estimator != "imols":
            options = self.options.pick(*SIEVE) | self.options.method(estimator, kernel)
            return core.wald_bootstrap_test(self.key, *self.data, **options).pvalue
        test = self.bootstrap
        statistic = nan_unless_ok(test.status, self.wald(estimator, kernel).statistic)
        draws = test.draws * test.scale_draws / self.variance_draws[kernel]
        return core.bootstrap_pvalue(statistic, draws)

    def explosive(self) -> Array:
        """Whether the bootstrap of ``lr_boot``, if it is run, draws from an explosive model."""
        return self.lr_bootstrap.explosive if "lr_boot" in self.names else jnp.bool(False)


def _wald_methods(estimator: str, kernel: str) -> tuple[dict[str, Any], dict[str, Any]]:
    tests = {
        f"{estimator}_{kernel}": lambda one: one.wald(estimator, kernel).pvalue,
        f"{estimator}_boot_{kernel}": lambda one: one.wald_boot(estimator, kernel),
    }
    uses_kernel = estimator in ("fmols", "ccr")
    name = f"{estimator}_{kernel}" if uses_kernel else estimator
    estimators = {name: lambda one: one.wald(estimator, kernel if uses_kernel else "bartlett").beta}
    return tests, estimators


VECM = ("trend", "order", "max_order")

TESTS: dict[str, Callable[[Replication], Array]] = {
    "sn": Replication.sn,
    "sn_boot": lambda one: one.bootstrap.pvalue,
    "sn_refined": Replication.sn_refined,
    "unscaled_boot": Replication.unscaled_boot,
    "lr": lambda one: core.lr_test(*one.data, **one.options.pick(*VECM)).pvalue,
    "lr_boot": lambda one: one.lr_bootstrap.pvalue,
}
ESTIMATORS: dict[str, Callable[[Replication], Array]] = {
    "ols": lambda one: core.ols(*one.data[:2], trend=one.options.trend).beta,
    "johansen": lambda one: core.johansen(*one.data[:2], **one.options.pick(*VECM)).beta,
}
for _estimator in WALD_ESTIMATORS:
    for _kernel in KERNELS:
        _tests, _estimators = _wald_methods(_estimator, _kernel)
        TESTS |= _tests
        ESTIMATORS |= _estimators
