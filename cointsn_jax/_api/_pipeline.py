"""The one way from what a user passes to a result: check, pad, run, decide, and add notes.

It takes any estimate or test as an object, and names none of them.
"""

import contextlib
import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self, cast

import jax
import numpy as np

from .._execution import (
    Retests,
    capacity_for,
    float64,
    observe_one,
    pad,
    require_memory,
    seed_words,
    simulate_laws,
    start_draws,
)
from .._input import (
    COPIES,
    Data,
    DegenerateData,
    Floats,
    Hypothesis,
    NamedTerms,
    check_data,
    check_hypothesis,
    check_model_hypothesis,
    refuse_tracers,
    require_all,
    require_room,
)
from .._results import (
    AlongRoots,
    BreakResult,
    CriticalValue,
    EstimateResult,
    Evidence,
    Fields,
    Inversion,
    Later,
    TestResult,
    Unchanging,
    curves_of,
    decision_fields,
    detail_fields,
    fit_fields,
    notes_of,
    regimes_of,
    search_fields,
    standard_errors,
)
from .._wording import OptionError, keyword
from ..core.bootstrap import Bootstrap, Outcome, check_n_boot, warn_without_draws
from ..core.limits import MAX_REGRESSORS, Law, Limit, Quantiles, tabulated
from ..core.model import (
    OPTIONAL_TERMS,
    Analysis,
    Model,
    Observed,
    Problem,
    Settings,
    Tabulated,
    changed,
    is_array,
    model_for,
    parts_without_padding,
    refuse_terms,
)
from ..core.numerics import Status, check_alpha, check_integer, device_notes, warn
from ..core.tests import UNKNOWN, Test, as_test, check_hypothesis_given, is_unknown, law_of

# The keywords that the pipeline itself reads. All others are settings of the object.
OF_THE_MODEL = ("trend", "origin", "powers", "break_at", "break_in", "coefficients")
OF_THE_DATA = ("deterministic", "stationary", "missing")
OF_THE_DRAWS = ("alpha", "n_boot", "seed", "progress")


class Inference(NamedTuple):
    """How a test gets its critical values."""

    name: str
    alpha: float = 0.05
    n_boot: int = 1499
    seed: int = 0
    progress: bool = True

    def checked(self) -> Self:
        alpha = check_alpha(self.alpha)
        if not self.is_bootstrap:
            warn_without_draws(
                changed({"n_boot": self.n_boot, "seed": self.seed}, self._field_defaults)
            )
            return type(self)(self.name, alpha, progress=self.progress)
        check_n_boot(self.n_boot, alpha)
        seed_words(self.seed)  # checks it
        return self._replace(alpha=alpha, n_boot=int(self.n_boot), seed=int(self.seed))

    @property
    def is_bootstrap(self) -> bool:
        return self.name != "asymptotic"

    @property
    def settings(self) -> dict[str, Any]:
        settings = {"inference": self.name, "alpha": self.alpha}
        if self.is_bootstrap:
            settings |= {"n_boot": self.n_boot, "seed": self.seed}
        return settings


def is_ours(analysis: Analysis) -> bool:
    """Whether its details mean what a result's fields of those names do."""
    return type(analysis).__module__.startswith("cointsn_jax.")


def refuse_arrays(method: Settings) -> None:
    """Only ``core`` takes the settings of a built-in object as arrays."""
    for name, value in method.fields().items():
        if isinstance(value, Settings):
            refuse_arrays(value)
        elif method.built_in and is_array(value):
            refuse_tracers(name, value)
            raise ValueError(f"{name} is an array. Pass one Python number.")


def settings_among(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that make the object."""
    others = "y", "x", "hypothesis", *OF_THE_MODEL, *OF_THE_DATA, *OF_THE_DRAWS
    return {name: value for name, value in options.items() if name not in others}


class Request(NamedTuple):
    """What is asked for, checked as far as it can be without the data."""

    analysis: Analysis
    hypothesis: Any = None
    trend: str | int = "c"
    origin: str | None = None
    powers: Any = None
    break_at: Any = None
    break_in: Any = None
    coefficients: str = "beta"
    drawing: Mapping[str, Any] = {}  # the fields of Inference

    @classmethod
    def of(cls, analysis: Analysis, options: Mapping[str, Any]) -> Self:
        model = {name: options[name] for name in OF_THE_MODEL if name in options}
        drawing = {name: options[name] for name in OF_THE_DRAWS if name in options}
        request = cls(analysis, options.get("hypothesis"), drawing=drawing, **model)
        refuse_arrays(analysis)
        if isinstance(analysis, Test):
            check_hypothesis_given(analysis, request.hypothesis is not None, request.coefficients)
            if is_unknown(request.break_at):
                request = request._replace(analysis=analysis._searching(), break_at=None)
        terms = {name: options.get(name) for name in OPTIONAL_TERMS}
        refuse_terms(analysis, **terms | {"break_at": request.break_at})
        return request

    @property
    def searches(self) -> bool:
        return isinstance(self.analysis, Test) and self.analysis._searches

    @property
    def known_terms(self) -> tuple[Any, Any, Any]:
        """``powers``, ``break_at`` and ``break_in``, without a break that is searched for."""
        return self.powers, self.break_at, None if self.searches else self.break_in

    def regressors(self, x: Any) -> Any:
        """``x``, or ``None`` if the test has no use for it."""
        analysis = self.analysis
        if isinstance(analysis, Test) and not analysis._uses_x:
            if x is not None:
                warn("x: ignored by this test, which is of y alone.")
            return None
        if x is None and analysis.built_in:
            raise ValueError("x is missing. Pass the integrated regressors.")
        return x


class Plan(NamedTuple):
    """A request, made definite for data with certain columns."""

    analysis: Analysis
    model: Model
    terms: NamedTerms  # in a search, with one break at the date "unknown"
    hypothesis: Hypothesis | None
    how: Inference | None  # None for an estimate

    @classmethod
    def of(cls, request: Request, data: Data, terms: NamedTerms) -> Self:
        analysis = request.analysis
        hypothesis = None
        if request.hypothesis is not None and "coefficients" in analysis._takes:
            hypothesis = check_model_hypothesis(
                request.hypothesis, data, terms.shift_names, request.coefficients
            )
        elif request.hypothesis is not None:
            hypothesis = check_hypothesis(request.hypothesis, data.slope_names)
        is_wide = hypothesis is not None and len(hypothesis.names) > len(data.slope_names)
        if request.searches:
            terms = NamedTerms.of(data.x_names, request.powers, UNKNOWN, request.break_in)
        has_columns = data.deterministic.shape[1] > 0
        model = model_for(
            analysis,
            request.trend,
            request.origin,
            deterministic=data.deterministic if has_columns else None,
            powers=terms.powers,
            # A search has a row that stands for each, and a batch's data sets have their own.
            break_at=np.array(data.breaks or [1] * len(terms.dates), np.int32)
            if terms.dates
            else None,
            break_in=terms.break_in,
            coefficients="params" if is_wide else "beta",
            n_stationary=len(data.stationary_names),
        )
        analysis = analysis._for_model(model)
        how = None
        if isinstance(analysis, Test):
            how = Inference(analysis._inference, **request.drawing).checked()
        return cls(analysis, model, terms, hypothesis, how)

    @property
    def allows_padding(self) -> bool:
        return not parts_without_padding(self.analysis)

    def require(self, data: Data) -> dict[str, Any]:
        """Check that the sample and the memory suffice, and return the defaults that it settles."""
        resolved = require_all(data, self.analysis, self.model)
        require_room(data, COPIES)
        if self.how is not None and self.how.is_bootstrap:
            remedy = f"Use a smaller {keyword('n_boot')}."
            require_memory(4 * self.how.n_boot * (data.width + 2), "The draws", remedy)
        return resolved

    def problem(self, data: Data) -> Problem:
        """Padded, if the object allows it, to a shape that many lengths share."""
        allows_padding = self.allows_padding
        rows = capacity_for(data.nobs) if allows_padding else data.nobs
        model = self.model
        if model.deterministic is not None:
            model = model.replace(deterministic=pad(data.deterministic, rows))
        R, r = (None, None) if self.hypothesis is None else self.hypothesis[:2]
        nobs = np.int32(data.nobs) if allows_padding else None
        return Problem(pad(data.y, rows), pad(data.x, rows), R, r, nobs, model)

    def settings(self, data: Data) -> dict[str, Any]:
        analysis = self.analysis
        model = self.model
        settings: dict[str, Any] = {"trend": model.trend}
        if analysis._default_origin(model.trend) is not None:
            settings["origin"] = model.origin
        settings |= analysis.settings()
        if model.coefficients == "params":
            settings["coefficients"] = "params"
        settings |= self.terms.settings(data.x_names)
        if isinstance(analysis, Test) and not analysis._fits_break:
            settings.pop("break_at", None)
        return settings if self.how is None else settings | self.how.settings

    def null_in_words(self, data: Data) -> str:
        """The null hypothesis."""
        if self.hypothesis is not None:
            return self.hypothesis.in_words()
        text = cast(Test, self.analysis).null_hypothesis
        return text.replace("{y}", data.y_name).replace("{x}", ", ".join(data.x_names))

    def tested_names(self, data: Data) -> tuple[str, ...]:
        """Of the coefficients that get intervals."""
        return data.slope_names if self.hypothesis is None else self.hypothesis.names


def succeeded(result: Any) -> Any:
    """The core's result; an error if the data proved degenerate."""
    status = Status(int(result.status))
    if status != Status.OK:
        raise DegenerateData(f"{status.message} {status.remedy}", status)
    return result


def reference_law(analysis: Analysis, problem: Problem, observed: Observed) -> Any:
    with contextlib.nullcontext() if analysis.built_in else float64():
        law = law_of(analysis, problem, observed)
    return limit_null(law) if isinstance(law, Law) else law


def law_of_one(analysis: Analysis, problem: Problem, observed: Observed) -> Any:
    """That of a test of one coefficient, which gives the intervals."""
    return reference_law(analysis, problem._replace(R=None, r=None), observed)


def look_up(test: Test, observed: Observed, law: Any, alpha: float) -> Outcome:
    if isinstance(law, Tabulated):
        lowest, highest = law.probabilities[[0, -1]]
        if not lowest * (1 - 1e-6) <= alpha <= highest * (1 + 1e-6):
            cause = f"is beyond the table, which runs from {lowest:g} to {highest:g}"
            raise OptionError("alpha", alpha, cause, "Use a level in it, or a bootstrap")
    with np.errstate(all="ignore"), contextlib.nullcontext() if test.built_in else float64():
        return cast(Outcome, jax.device_get(test._look_up(observed, law, alpha)))


def start_test(test: Test, problem: Problem, how: Inference) -> Callable[[], tuple[Outcome, Any]]:
    """The function that is returned waits for the test, and gives it with its law."""
    if not how.is_bootstrap:
        observed = observe_one(test, problem)
        law = reference_law(test, problem, observed)
        return lambda: (look_up(test, observed, law, how.alpha), law)
    drawn = start_draws(test, problem, how.n_boot, how.seed, how.progress)

    def finish() -> tuple[Outcome, Any]:
        with np.errstate(all="ignore"):  # degenerate draws are counted in the status
            outcome = test.decide(*drawn(), how.alpha)
        return outcome, Bootstrap(outcome.draws)

    return finish


class Retest(NamedTuple):
    """The critical value of one restriction, on the same data and with the same seed."""

    problem: Problem
    test: Test
    how: Inference
    draws: Any = None  # the test's own, of each coefficient

    def __call__(self, weights: Floats, value: float, alpha: float, /) -> float:
        check_n_boot(self.how.n_boot, alpha)
        if self.test._is_smooth_in_one_number:
            return self.retests(0).critical_value(weights, value, alpha)
        problem = self.problem._replace(R=weights[None], r=np.array([value], float))
        outcome = start_test(self.test, problem, self.how._replace(alpha=alpha))()[0]
        return float(outcome.critical_value)

    def for_a_search(self, tolerance: float) -> Retests | None:
        if not self.test._is_smooth_in_one_number:
            return None
        retests = self.retests(tolerance)
        if self.draws is not None:
            retests.start_from(self.draws)
        return retests

    def retests(self, tolerance: float) -> Retests:
        return Retests(self.problem, self.test, self.how.n_boot, self.how.seed, tolerance)


def has_intervals(plan: Plan, outcome: Any) -> bool:
    """Of one data set or of many. An estimate's outcome is its ``Observed``."""
    if outcome.fit is None or (outcome.cov is None and "variances" not in outcome.extras):
        return False
    if plan.how is None:
        return True
    if plan.how.is_bootstrap:
        return outcome.coefficient_draws is not None
    return plan.hypothesis is not None


def interval_fields(plan: Plan, data: Data, problem: Problem, outcome: Any) -> Fields:
    analysis = plan.analysis
    how = plan.how
    n_tested = len(plan.tested_names(data))
    spreads = np.sqrt(outcome.cov.diagonal()[-n_tested:])
    fields: Fields = {"_spread": spreads}
    retest: CriticalValue
    if isinstance(analysis, Test) and how is not None and how.is_bootstrap:
        fields["_coefficient_null"] = Bootstrap(outcome.coefficient_draws)
        retest = Retest(problem, analysis, how, outcome.coefficient_draws)
        if analysis._depends_on_null:
            fields["_inversion"] = Inversion(retest, outcome.fit.params[-n_tested:], spreads, {})
    else:
        fields["_coefficient_null"] = law_of_one(analysis, problem, outcome)
        retest = Unchanging(fields["_coefficient_null"])
    if "candidates" in outcome.extras:  # each interval is a union
        centers, spreads = outcome.extras["candidates"]
        fields["_inversion"] = Inversion(retest, centers, spreads, {})
        fields["_roots"] = AlongRoots(outcome.extras["roots"], outcome.extras["along_roots"])
    if plan.model.has_terms:
        beta = outcome.fit.beta
        cov = outcome.cov[-len(beta) :, -len(beta) :]
        draws = outcome.extras.get("curve_draws")
        fields["_curves"] = curves_of(plan.model, len(data.x_names), beta, cov, draws)
        fields["_regimes"] = regimes_of(plan.model, data, beta, cov, retest, n_tested)
    return fields


def start_notes(plan: Plan, data: Data) -> Callable[[Any], Fields]:
    """The gravest notes come as warnings at once. The others wait until they are read.

    The library's warnings rest on the data alone, so they are found while the draws are made. The
    function that is returned takes the outcome.
    """
    analysis = plan.analysis
    evidence = Evidence.of_one(data, plan.model, plan.hypothesis)
    early = [] if analysis.rules else notes_of(analysis, evidence, only_warnings=True)

    of_the_device = device_notes()

    def all_notes() -> tuple[str, ...]:
        return *data.notes, *of_the_device, *notes_of(analysis, evidence)

    def finish(outcome: Any) -> Fields:
        evidence.add(outcome)
        warn(*notes_of(analysis, evidence, only_warnings=True) if analysis.rules else early)
        if not analysis.built_in:  # so that a fault in its rules shows now
            return {"notes": all_notes()}
        fields = {"notes": Later(all_notes)}
        if plan.how is not None and outcome.cov is not None:
            fields["persistence"] = Later(lambda: float(evidence.persistence[0]))
        return fields

    return finish


def examine(request: Request, data: Data) -> tuple[Any, Fields]:
    """What the analysis finds in checked data, and the fields of its result."""
    terms = NamedTerms.of(data.x_names, *request.known_terms)
    data = terms.applied(data)
    if request.analysis._parameter_names:
        data = data._replace(parameter_names=request.analysis._parameter_names)
    plan = Plan.of(request, data, terms)
    analysis = plan.analysis
    resolved = plan.require(data)
    problem = plan.problem(data)
    outcome: Any
    fields: Fields
    if isinstance(analysis, Test) and plan.how is not None:
        finish = start_test(analysis, problem, plan.how)
        fields = {"settings": plan.settings(data), "hypothesis": plan.null_in_words(data)}
        note_fields = start_notes(plan, data)
        outcome, law = finish()
        fields |= decision_fields(succeeded(outcome), law, plan.how.alpha)
    else:
        outcome = succeeded(observe_one(analysis, problem))
        fields = {"settings": plan.settings(data)}
        note_fields = start_notes(plan, data)
    fields["method"] = analysis.title
    fields["settings"] |= resolved | analysis._settled(outcome)
    fields |= detail_fields(outcome.details, is_ours(analysis)) | note_fields(outcome)
    if request.searches:
        fields |= search_fields(data, outcome)
        row = fields["details"].pop("break_at")
        if cast(Test, analysis)._fits_break:
            terms = NamedTerms.of(
                data.x_names, request.powers, [fields["break_at"]], request.break_in
            )
            data = terms.named(data)._replace(breaks=(row,))
    fields |= fit_fields(data, outcome.fit, analysis._fitted_terms(data.term_names, plan.model))
    if analysis._has_standard_errors:
        fields["bse"] = standard_errors(outcome.cov, fields["param_names"], data)
    if has_intervals(plan, outcome):
        fields |= interval_fields(plan, data, problem, outcome)
    return outcome, fields | {"_data": data}


def checked_data(request: Request, options: Mapping[str, Any]) -> Data:
    x = request.regressors(options["x"])
    further = options.get("deterministic"), options.get("stationary")
    return check_data(options["y"], x, request.trend, options["missing"], *further)


def result_of_estimate(analysis: Analysis, options: Mapping[str, Any]) -> EstimateResult:
    """``options`` are all the arguments of a public function, by name."""
    request = Request.of(analysis, options)
    return EstimateResult(**examine(request, checked_data(request, options))[1])


def result_of_test(test: Any, options: Mapping[str, Any]) -> TestResult:
    """Likewise. ``test`` is an object, or a name whose settings are among the options."""
    request = Request.of(as_test(test, settings_among(options)), options)
    fields = examine(request, checked_data(request, options))[1]
    return BreakResult(**fields) if request.searches else TestResult(**fields)


DRAWS_OUTSIDE_THE_TABLE = 100_000


@functools.lru_cache(maxsize=64)
def simulated(kind: str, m: int, p: int, n_draws: int, seed: int) -> dict[Law, Quantiles]:
    """Every ``s`` at once, kept so that repeated calls are consistent and free."""
    restrictions = [0] if kind in ("shin", "variance_ratio") else range(1, m + 1)
    laws = [Law(kind, m, s, p) for s in restrictions]
    return dict(zip(laws, simulate_laws(laws, n_draws, seed), strict=True))


def limit_null(law: Law, n_draws: int | None = None, seed: int = 0) -> Limit:
    quantiles = tabulated(law) if n_draws is None else None
    if quantiles is not None and seed != 0:
        warn(f"seed={seed!r}: ignored, as the table is used. Pass n_draws to simulate.")
    if quantiles is None:
        n_draws = DRAWS_OUTSIDE_THE_TABLE if n_draws is None else n_draws
        check_integer("m", law.m, 0, MAX_REGRESSORS)
        check_integer("n_draws", n_draws, 1_000)
        check_integer("seed", seed, 0)
        quantiles = simulated(law.kind, law.m, law.p, n_draws, seed)[law]
    return Limit.of(law, quantiles)
