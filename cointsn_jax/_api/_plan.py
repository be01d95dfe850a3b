"""What a self-normalized test and a batch of them share: their keywords, turned into objects."""

from typing import Any, NamedTuple, Self

from .._input import Data, Hypothesis, NamedTerms, require_estimator, require_var
from .._results import Limit
from ..core.bootstrap import Procedure, Scheme
from ..core.estimators import Estimator, IntegratedModifiedOLS, VAROrder
from ..core.limits import sn_law
from ..core.model import Model
from ..core.numerics import check_choice
from ..core.statistics import Normalizer, rows_for_normalizer
from ._limit import limit_null
from ._running import Inference, concrete


def model_of(
    trend: str | int, origin: str | None, scheme: Scheme | None, terms: Any, is_wide: bool
) -> Model:
    """``terms`` are from ``NamedTerms.for_core``. A wide hypothesis has deterministic terms."""
    if scheme is None:
        return Model(trend, None, origin or "zero", *terms, "params" if is_wide else "beta")  # type: ignore[call-arg]
    origin, coefficients = origin or scheme.origin, "params" if is_wide else "beta"
    return Model(trend, None, origin, *terms, coefficients, scheme.terms_in_levels)  # type: ignore[call-arg]


def scheme_settings(scheme: Scheme | None) -> dict[str, Any]:
    settings = {} if scheme is None else scheme.settings()
    return {name: value for name, value in settings.items() if name != "inference"}


def require_scheme(data: Data, scheme: Scheme | None) -> dict[str, Any]:
    if not isinstance(scheme, VAROrder):
        return {}
    resolved = require_var(data, scheme, in_levels=False)
    return resolved if scheme.built_in else {}


class Plan(NamedTuple):
    """The checked options, but for the terms, which depend on the data."""

    trend: str | int
    origin: str | None
    estimator: Estimator
    normalizer: Normalizer
    scheme: Scheme | None
    how: Inference

    def checked(self, coefficients: str, has_columns: bool) -> Self:
        """``has_columns`` says whether there are deterministic or stationary columns."""
        check_choice("coefficients", coefficients, ("beta", "params"))
        concrete(self.estimator), concrete(self.normalizer)
        if self.scheme is not None:
            return self
        if has_columns:
            raise ValueError(
                "inference='asymptotic' does not apply with deterministic or stationary columns: "
                "the table of critical values covers polynomial trends only. Use "
                "inference='bootstrap'."
            )
        if type(self.estimator) is not IntegratedModifiedOLS:
            raise ValueError(
                f"inference='asymptotic' does not apply to {self.estimator.title}: the table of "
                "critical values is for IM-OLS. Use inference='bootstrap'."
            )
        sn_law(1, 1, self.trend, self.normalizer)  # checks that there is a table
        return self

    def model(self, terms: NamedTerms, data: Data, hypothesis: Hypothesis) -> Model:
        is_wide = len(hypothesis.names) > len(data.slope_names)
        breaks = data.breaks or [1] * len(terms.dates)  # a batch's data sets have their own
        model = model_of(self.trend, self.origin, self.scheme, terms.for_core(breaks), is_wide)
        self.estimator.check_model(model)
        if model.has_terms and self.scheme is None:
            raise ValueError(
                "inference='asymptotic' does not apply to powers, breaks or deterministic "
                "coefficients: the table of critical values is for the slopes of a linear model. "
                "Use inference='restricted' or 'bootstrap'."
            )
        return model

    def procedure(self, model: Model) -> Procedure:
        assert self.scheme is not None
        return Procedure(model, self.estimator, self.normalizer, self.scheme)

    def settings(self, model: Model, terms: NamedTerms, data: Data) -> dict[str, Any]:
        settings = {"trend": model.trend, "origin": model.origin}
        if type(self.estimator) is not IntegratedModifiedOLS:
            settings["estimator"] = repr(self.estimator)  # its kernel is not the normalizer's
        settings |= self.normalizer.settings() | scheme_settings(self.scheme)
        if model.coefficients == "params":
            settings["coefficients"] = "params"
        return settings | terms.settings(data.x_names) | self.how.settings

    def require(self, data: Data) -> dict[str, Any]:
        """Check that the sample is long enough, and return the defaults that it settles."""
        name = self.normalizer.settings()["normalizer"]
        data.require_rows(data.width + 3, "this model")
        data.require_rows(rows_for_normalizer(data.width, self.normalizer), f"normalizer={name!r}")
        require_estimator(data, self.estimator)
        return require_scheme(data, self.scheme)

    def limits(self, hypothesis: Hypothesis) -> tuple[Limit, Limit]:
        """Of the test, and of one coefficient."""
        s, m = hypothesis.R.shape
        joint = limit_null(sn_law(m, s, self.trend, self.normalizer))
        joint.critical_value(self.how.alpha)  # checks that the table reaches this level
        return joint, limit_null(sn_law(m, 1, self.trend, self.normalizer))
