"""The built-in tests and estimators of a study, by name."""

import dataclasses
import itertools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple, cast

from jax import Array

from .. import core
from ..core.bootstrap import SCHEMES, Scheme
from ..core.estimators import (
    ESTIMATOR_KEYWORDS,
    ESTIMATORS,
    KERNELS,
    Estimator,
    LongRunSettings,
    VAROrder,
    in_raw_terms,
    sample_for,
)
from ..core.model import Model, Settings, changed
from ..core.panels import SLOPES
from ..core.statistics import KERNEL_NORMALIZERS, Normalizer
from ..core.tests import Test, make_test

# The keywords of a study's built-in methods, with their defaults, and which method takes which.
KEYWORDS = (
    ESTIMATOR_KEYWORDS
    | {"trend": "n", "origin": None, "normalizer": "eta", "fixed_b": None, "roots": "unit"}
    | {"order": "aic", "max_order": None}
    | {"powers": None, "break_at": None, "break_in": None, "coefficients": "beta"}
)
ORDER = ("order", "max_order")
TERMS = ("powers", "break_at", "break_in", "coefficients")
POOLING = {"mean": "group", "common": "pooled"}
NORMALIZER = ("normalizer", "kernel", "bandwidth", "fixed_b")


@dataclasses.dataclass
class Replication:
    """One data set and hypothesis. Tests that rest on the same call share it."""

    key: Array
    data: tuple[Array, Array, Array, Array]  # y, x, R, r
    keywords: dict[str, Any]
    n_boot: int
    # The calls that may stop early, and the level that settles them.
    stopping: dict[Any, float] = dataclasses.field(default_factory=dict)
    calls: dict[Any, Any] = dataclasses.field(default_factory=dict)

    def keywords_of(self, method: "Method") -> dict[str, Any]:
        """A keyword may be meant for the study's other methods, so each gets only its own."""
        given = changed(self.keywords, KEYWORDS | {"trend": None})
        if method.n_arrays == 2:
            given.pop("coefficients", None)  # an estimate has no hypothesis
        for name in given.keys() & {*TERMS} - {*method.keywords}:
            raise ValueError(
                f"{name} does not apply to panels, the tests 'sn' and 'lr', or the estimators "
                "'ols' and 'johansen'. Run those in a study of their own."
            )
        keywords = {name: value for name, value in given.items() if name in method.keywords}
        if "normalizer" in method.keywords and keywords.get("normalizer") not in KERNEL_NORMALIZERS:
            keywords.pop("bandwidth", None)
        return keywords | dict(method.fixed)

    def result(self, method: "Method") -> Any:
        identity = method.call
        if identity not in self.calls:
            arrays = self.data[: method.n_arrays]
            keywords = self.keywords_of(method)
            if method.is_bootstrap or method.test is not None:
                arrays = self.key, *arrays
            if method.is_bootstrap:
                keywords["n_boot"] = self.n_boot
            if identity in self.stopping:
                keywords |= {"stop_early": True, "alpha": self.stopping[identity]}
            self.calls[identity] = method.function(*arrays, **keywords)
        return self.calls[identity]


class Method(NamedTuple):
    """A call of the core, and what a study reads from its result."""

    function: Callable[..., Any]
    read: Callable[[Any], Array]
    keywords: tuple[str, ...]  # that it takes from the study
    fixed: tuple[tuple[str, Any], ...] = ()
    is_bootstrap: bool = False
    n_arrays: int = 4
    read_statistic: Callable[[Any], Array] = operator.attrgetter("statistic")

    @property
    def call(self) -> Any:
        return self.function, self.keywords, self.fixed

    @property
    def test(self) -> Test | None:
        """The object, if this runs one."""
        return cast(Test | None, dict(self.fixed).get("test"))

    @property
    def has_own_null(self) -> bool:
        return self.test is not None and bool(self.test.null_hypothesis)

    @property
    def can_stop_early(self) -> bool:
        return self.read is PVALUE and (self.test is None or self.test._can_stop_early)

    def __call__(self, one: Replication) -> Array:
        return self.read(one.result(self))


class Tested(NamedTuple):
    statistic: Array
    pvalue: Array


def asymptotic_sn(
    y: Array, x: Array, R: Array, r: Array, origin: str = "zero", **law: Any
) -> Tested:
    statistic = core.sn_statistic(y, x, R, r, origin=origin, **law)
    return Tested(statistic, core.limit_pvalue(statistic, x.shape[1], len(R), **law))


def unscaled_statistic(test: Any) -> Array:
    return cast(Array, test.statistic * test.scale)


def unscaled_pvalue(test: Any) -> Array:
    return core.bootstrap_pvalue(unscaled_statistic(test), test.draws * test.scale_draws)


def fit_with(y: Array, x: Array, estimator: Estimator, **terms: Any) -> Any:
    model = Model(**terms)
    estimator.check_model(model)
    sample = sample_for(estimator, model.sample(y, x))
    return in_raw_terms(estimator.fit(sample), sample)


PVALUE = operator.attrgetter("pvalue")
BETA = operator.attrgetter("beta")
KINDS = {Estimator: "estimator", Normalizer: "normalizer", Scheme: "inference"}


def self_normalized(**fixed: Any) -> Method:
    """The bootstrap test. A part that is given as an object takes no keywords from the study."""
    keywords = ["trend", "origin", "roots", *TERMS]
    if isinstance(SCHEMES.get(fixed.get("inference", "bootstrap")), VAROrder):
        keywords += ORDER
    if "normalizer" not in fixed:
        keywords += NORMALIZER
    return Method(core.bootstrap_test, PVALUE, tuple(keywords), tuple(fixed.items()), True)


def any_test(test: Test) -> Method:
    """It holds its own settings, and takes the model's from the study."""
    n_arrays = 2 if test.null_hypothesis else 4
    keywords = "trend", "origin", *TERMS
    return Method(core.run_test, PVALUE, keywords, (("test", test),), test._is_bootstrap, n_arrays)


def built_in_methods() -> tuple[dict[str, Method], dict[str, Method]]:
    tests = {"sn": Method(asymptotic_sn, PVALUE, ("trend", "origin", "normalizer"))}
    for name in SCHEMES:
        tests["sn_boot" if name == "bootstrap" else f"sn_{name}"] = self_normalized(inference=name)
    tests |= {
        "unscaled_boot": tests["sn_boot"]._replace(
            read=unscaled_pvalue, read_statistic=unscaled_statistic
        ),
        "lr": Method(core.lr_test, PVALUE, ("trend", *ORDER)),
        "lr_boot": Method(core.lr_bootstrap_test, PVALUE, ("trend", *ORDER), is_bootstrap=True),
    }
    estimators = {
        "ols": Method(core.ols, BETA, ("trend",), n_arrays=2),
        "imols": Method(core.imols, BETA, ("trend", "origin", *TERMS[:3]), n_arrays=2),
        "johansen": Method(core.johansen, BETA, ("trend", *ORDER), n_arrays=2),
    }
    keywords: tuple[str, ...] = ("trend", *TERMS, "K", "basis")
    tests["taols"] = Method(core.wald_test, PVALUE, keywords, (("estimator", "taols"),))
    estimators["taols"] = tests["taols"]._replace(read=BETA)
    with_kernels = [item for item in ESTIMATORS.items() if item[0] != "taols"]
    for (name, estimator), kernel in itertools.product(with_kernels, KERNELS):
        defaults = estimator.defaults() | LongRunSettings.defaults()
        keywords = ("trend", *TERMS, *(keyword for keyword in defaults if keyword != "kernel"))
        fixed = ("estimator", name), ("kernel", kernel)
        test = Method(
            core.wald_test, PVALUE, (*keywords, "origin") if name == "imols" else keywords, fixed
        )
        tests[f"{name}_{kernel}"] = test
        tests[f"{name}_boot_{kernel}"] = Method(
            core.wald_bootstrap_test, PVALUE, (*keywords, "origin", *ORDER), fixed, True
        )
        label = f"{name}_{kernel}" if isinstance(estimator, LongRunSettings) else name
        estimators.setdefault(label, test._replace(read=BETA))
    for slopes in SLOPES:
        fixed_slopes = (("slopes", slopes),)
        tests[f"panel_{slopes}"] = Method(
            core.panel_test, PVALUE, ("trend", *ORDER), fixed_slopes, True
        )
    tests["panel_equal"] = tests["panel_mean"]._replace(
        read=operator.attrgetter("equal_pvalue"),
        read_statistic=operator.attrgetter("equal_statistic"),
    )
    for name, (slopes, kind) in itertools.product(("fmols", "dols"), POOLING.items()):
        fixed = ("estimator", name), ("slopes", slopes)
        keywords = (
            ("trend", "bandwidth", "leads", "lags") if name == "dols" else ("trend", "bandwidth")
        )
        tests[f"{kind}_{name}"] = Method(core.panel_estimate, PVALUE, keywords, fixed)
        estimators[f"{kind}_{name}"] = tests[f"{kind}_{name}"]._replace(read=BETA)
    return tests, estimators


TESTS, POINT_ESTIMATORS = built_in_methods()


def objects_in(method: Any) -> tuple[Settings, ...]:
    if isinstance(method, Test):
        return (method,)
    parts = method if isinstance(method, tuple) else (method,)
    return parts if parts and all(isinstance(part, tuple(KINDS)) for part in parts) else ()


def as_test_method(method: Any) -> Method | None:
    """For a name, an object or a tuple of objects; ``None`` for a function."""
    if isinstance(method, Test):
        return any_test(method)
    if isinstance(method, str):
        return TESTS[method] if method in TESTS else any_test(make_test(method))
    if not (parts := objects_in(method)):
        return None
    fixed = {name: part for part in parts for kind, name in KINDS.items() if isinstance(part, kind)}
    if len(fixed) < len(parts):
        raise ValueError(
            f"The test {method!r} has two objects of one kind. Give each its own test."
        )
    return self_normalized(**fixed)


def stoppable(tests: list[Any]) -> set[Any]:
    """The bootstraps from which only the p-value is read."""
    methods = [method for method in map(as_test_method, tests) if method and method.is_bootstrap]
    return {m.call for m in methods} - {m.call for m in methods if not m.can_stop_early}


def as_point_estimator(method: Any) -> Method | None:
    if isinstance(method, Estimator):
        keywords = ("trend", "origin", *TERMS[:3])
        fixed = (("estimator", method),)
        return Method(fit_with, BETA, keywords, fixed, n_arrays=2)
    if objects_in(method):
        raise ValueError(f"estimators has {method!r}. Pass an object of core.Estimator.")
    return None if callable(method) else POINT_ESTIMATORS[method]
