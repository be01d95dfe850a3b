"""The built-in tests and estimators of a study, by name."""

import dataclasses
import itertools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from .. import core
from ..core.bootstrap import SCHEMES
from ..core.estimators import ESTIMATORS, KERNELS, estimator_options
from ..core.model import TERM_OPTIONS, Options, has_terms
from ..core.statistics import KERNEL_NORMALIZERS, NORMALIZER_OPTIONS

SIEVE = ("trend", "order", "max_order")
SELF_NORMALIZED = ("trend", "origin", "normalizer")


@dataclasses.dataclass
class Replication:
    """One data set and hypothesis. Tests that rest on the same call share it."""

    key: Array
    data: tuple[Array, Array, Array, Array]  # y, x, R, r
    options: Options
    n_boot: int
    calls: dict[Any, Any] = dataclasses.field(default_factory=dict)

    def result(self, method: "Method") -> Any:
        identity = method.function, method.options, method.fixed
        if identity not in self.calls:
            if has_terms(self.options) and "powers" not in method.options:
                raise ValueError(
                    "Powers, breaks and coefficients='params' need the self-normalized bootstraps "
                    "and the estimator 'imols'. Run the other methods in a study of their own."
                )
            keywords = self.options.pick(*method.options, **dict(method.fixed))
            if keywords.get("origin", "") is None and method.function is not core.bootstrap_test:
                del keywords["origin"]  # only a scheme has an origin of its own
            if self.options.normalizer not in KERNEL_NORMALIZERS and "normalizer" in keywords:
                keywords.pop("bandwidth", None)  # it is for the other tests
            arguments = (self.key,) * method.is_bootstrap + self.data[: method.n_arrays]
            draws = {"n_boot": self.n_boot} if method.is_bootstrap else {}
            self.calls[identity] = method.function(*arguments, **keywords, **draws)
        return self.calls[identity]


class Method(NamedTuple):
    """A call of the core, and what a study reads from its result."""

    function: Callable[..., Any]
    read: Callable[[Any], Array]
    options: tuple[str, ...]
    fixed: tuple[tuple[str, Any], ...] = ()
    is_bootstrap: bool = False
    n_arrays: int = 4

    def __call__(self, one: Replication) -> Array:
        return self.read(one.result(self))


def asymptotic_sn(
    y: Array, x: Array, R: Array, r: Array, origin: str = "zero", **law: Any
) -> Array:
    statistic = core.sn_statistic(y, x, R, r, origin=origin, **law)
    return core.limit_pvalue(statistic, x.shape[1], len(R), **law)


def unscaled_pvalue(test: Any) -> Array:
    return core.bootstrap_pvalue(test.statistic * test.scale, test.draws * test.scale_draws)


PVALUE, BETA = operator.attrgetter("pvalue"), operator.attrgetter("beta")

TESTS = {"sn": Method(asymptotic_sn, jnp.asarray, SELF_NORMALIZED)}
_options: tuple[str, ...]
for _name, _scheme in SCHEMES.items():
    _options = (*SELF_NORMALIZED, *SIEVE, *NORMALIZER_OPTIONS, *TERM_OPTIONS)
    TESTS[_scheme.study_name] = Method(
        core.bootstrap_test, PVALUE, _options, (("inference", _name),), True
    )
TESTS |= {
    "unscaled_boot": TESTS["sn_boot"]._replace(read=unscaled_pvalue),
    "lr": Method(core.lr_test, PVALUE, SIEVE),
    "lr_boot": Method(core.lr_bootstrap_test, PVALUE, SIEVE, is_bootstrap=True),
}
POINT_ESTIMATORS = {
    "ols": Method(core.ols, BETA, ("trend",), n_arrays=2),
    "imols": Method(core.imols, BETA, ("trend", "origin", *TERM_OPTIONS[:3]), n_arrays=2),
    "johansen": Method(core.johansen, BETA, SIEVE, n_arrays=2),
}
for (_name, _estimator), _kernel in itertools.product(ESTIMATORS.items(), KERNELS):
    _options = ("trend", *(name for name in estimator_options(_name) if name != "kernel"))
    _test = Method(core.wald_test, PVALUE, _options, (("estimator", _name), ("kernel", _kernel)))
    TESTS[f"{_name}_{_kernel}"] = _test
    TESTS[f"{_name}_boot_{_kernel}"] = Method(
        core.wald_bootstrap_test, PVALUE, (*_options, "origin", *SIEVE), _test.fixed, True
    )
    _label = f"{_name}_{_kernel}" if _estimator.uses_kernel else _name
    POINT_ESTIMATORS.setdefault(_label, _test._replace(read=BETA))
