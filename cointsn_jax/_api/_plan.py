"""What a self-normalized test and a batch of them share."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from .._input import Data, Hypothesis, Model, require_var
from .._results import Limit
from ..core.bootstrap import SCHEMES, SN_STAGES, Evidence, World, with_origin
from ..core.estimators import IMOLS
from ..core.limits import sn_law
from ..core.model import TERM_OPTIONS, Options, Problem, has_terms, warn_ignored
from ..core.numerics import diagonal
from ..core.pretests import Diagnosis, diagnose
from ..core.statistics import Observed, normalizer_keywords, rows_for_normalizer, self_normalized
from ._limit import limit_null
from ._running import ASYMPTOTIC, Inference, options_of


class Report(NamedTuple):
    """What is kept of a data set, beside the stages' own evidence."""

    params: Array
    variances: Array  # theirs, times the normalizer
    diagnosis: Diagnosis


def report_on(problem: Problem, fit: IMOLS, scale: Array) -> Report:
    variances = scale * diagonal(fit.V)[: len(fit.params)]
    return Report(fit.params, variances, diagnose(jnp.asarray(problem.x), fit.resid, fit.nobs))


def observe(problem: Problem, options: Options) -> tuple[Observed[IMOLS], Report]:
    observed = self_normalized(problem, options)
    return observed, report_on(problem, observed.fit, observed.scale)


def prepare(problem: Problem, options: Options) -> tuple[tuple[Evidence, Report], World]:
    evidence, world = SN_STAGES.prepare(problem, options)
    observed = evidence.observed
    report = report_on(problem, observed.fit, observed.scale)
    unused: Any = None  # each result costs a kernel and a copy
    fit = observed.fit._replace(partial_resid=unused, gram_inverse=unused, basis=unused)
    return (evidence._replace(observed=observed._replace(fit=fit)), report), world


STAGES = SN_STAGES._replace(prepare=prepare)


class Plan(NamedTuple):
    """The checked options, but for the terms, which depend on the data."""

    options: Options
    how: Inference

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        options, how = options_of(arguments), Inference.of(arguments, SCHEMES)
        Options.of({"coefficients": arguments["coefficients"]})
        options = Options(normalizer_keywords(options))
        if how.is_bootstrap:
            return cls(with_origin(Options(options, inference=how.inference)), how)
        if arguments["deterministic"] is not None:
            raise ValueError(
                "inference='asymptotic' does not apply with deterministic columns: the table of "
                "critical values covers polynomial trends only. Use inference='bootstrap'."
            )
        sn_law(1, 1, options.trend, options.normalizer)
        warn_ignored(options.pick("order", "max_order"), ASYMPTOTIC)
        return cls(with_origin(options).pick("trend", "origin", "normalizer"), how)

    def with_terms(self, model: Model, data: Data, hypothesis: Hypothesis, breaks: Any) -> Options:
        terms = model.core_options(breaks)
        terms |= {"coefficients": "params"} if len(hypothesis.names) > len(data.slope_names) else {}
        options = Options(self.options | terms)
        if has_terms(options) and not self.how.is_bootstrap:
            raise ValueError(
                "inference='asymptotic' does not apply to powers, breaks or deterministic "
                "coefficients: the table of critical values is for the slopes of a linear model. "
                "Use inference='robust' or 'bootstrap'."
            )
        return options

    def settings(self, model: Model, data: Data, options: Options) -> dict[str, Any]:
        own = {n: v for n, v in options.items() if n not in ("inference", *TERM_OPTIONS[:3])}
        return own | model.settings(data.x_names) | self.how.settings

    def require(self, data: Data) -> dict[str, Any]:
        """Check that the sample is long enough, and return the defaults that it settles."""
        normalizer = self.options.normalizer
        data.require_rows(data.width + 3, "this model")
        data.require_rows(rows_for_normalizer(data.width, normalizer), f"normalizer={normalizer!r}")
        return require_var(data, self.options, in_levels=False) if self.how.is_bootstrap else {}

    def limits(self, hypothesis: Hypothesis) -> tuple[Limit, Limit]:
        """Of the test, and of one coefficient."""
        (s, m), trend, normalizer = hypothesis.R.shape, self.options.trend, self.options.normalizer
        joint = limit_null(sn_law(m, s, trend, normalizer))
        joint.critical_value(self.how.alpha)
        return joint, limit_null(sn_law(m, 1, trend, normalizer))
