"""What the pipeline runs on a data set: an estimate or a test, as one frozen object."""

import abc
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

from jax.typing import ArrayLike

from ..._wording import UNSET, OptionError
from ._model import Model, Problem
from ._settings import Settings, warn_ignored

# The optional terms of a model, each of which an analysis honours or refuses.
OPTIONAL_TERMS = ("deterministic", "stationary", "powers", "break_at", "coefficients")
MOVE_TO_COVARIATES = "If it is, move it from x to {stationary=}."


class Observed(NamedTuple):
    """What a data set shows, as :meth:`Test.prepare` returns it.

    Attributes:
        statistic: A scalar.
        fit: The regression that it rests on, with ``beta``, ``params`` and ``resid``; or ``None``.
        status: The code of a :class:`Status`.
        cov: The covariance matrix of ``params``, or what stands in for it. It gives the intervals.
        details: Further numbers by name, which a summary shows and a batch gives columns.
        extras: Arrays by name, which the test itself needs later.

    Example:
        >>> core.Observed(jnp.ptp(y), details={"mean": y.mean()}).status
        0
    """

    statistic: Any
    fit: Any = None
    status: Any = 0
    cov: Any = None
    details: Mapping[str, Any] = {}
    extras: Mapping[str, Any] = {}


class Coefficients(NamedTuple):
    """What a result needs of any fit."""

    beta: Any
    params: Any
    resid: Any


class Rule(NamedTuple):
    """A note, which a result gets if a measure of its data exceeds a threshold.

    Attributes:
        measure: The name of one of the test's ``details``.
        threshold: The largest value that gets no note.
        sentence: The note.
        applies_to: The assumption that a test must make to get it; ``None`` for every test.
        warns: Whether the note is so grave that it comes as a warning too.
        labels: For the library's own rules, which measure several columns: their names.

    Example:
        >>> core.Rule("persistence", 0.95, "The residuals hardly revert.").warns
        False
    """

    # The library's own rules also have functions of the evidence here; see _results/_notes.py.
    measure: str | Callable[[Any], Any]
    threshold: float
    sentence: str | Callable[[Any, int], str]
    applies_to: str | None = None
    warns: bool = False
    labels: Callable[[Any], Sequence[str]] | None = None


class Dimensions(NamedTuple):
    T: int
    m: int  # integrated regressors
    p: int  # deterministic columns
    n: int  # slopes, with powers and shifts

    @property
    def width(self) -> int:
        """The columns of IM-OLS's ``Z``."""
        return self.p + self.n + self.m


class Needs(NamedTuple):
    """What a method asks of a sample, known before anything is compiled."""

    rows: int
    what: str  # the part of the method that needs them
    keyword: str = ""  # the option that lowers the need
    n_lags: int = 0  # lagged copies of the series that it works on
    resolved: Mapping[str, Any] = {}  # the defaults that depend on the sample
    n_factorizations: int = 0  # of the lags' Gram matrix, in a search among models
    holds_lags: bool = True  # whether all the copies are in memory at once
    remedy: str = "a smaller model"


class Analysis(Settings, abc.ABC):
    """The base of estimates and of :class:`Test`. Each method but ``prepare`` has a default."""

    _takes: ClassVar[tuple[str, ...]] = OPTIONAL_TERMS
    _has_standard_errors: ClassVar[bool] = False  # whether they are the roots of cov's diagonal
    rules: ClassVar[tuple[Rule, ...]] = ()

    @property
    def title(self) -> str:
        """The first line of its summary."""
        return type(self).__name__

    @abc.abstractmethod
    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        """What the data show; and for a bootstrap, the arrays that its draws are made from."""

    def law(self, problem: Problem, observed: Observed) -> Any:
        """The statistic's law under the null, if the test has no bootstrap.

        It is any object with the methods ``pvalue(statistic)`` and ``critical_value(alpha)``.
        """
        return None

    def assumptions(self, model: Model) -> dict[str, str]:
        """Those that the library's notes should check, each with what to do if it fails."""
        takes_covariates = "stationary" in self._takes
        remedy = MOVE_TO_COVARIATES if takes_covariates else "If it is, leave it out."
        return {"integrated regressors": remedy}

    def settings(self) -> dict[str, Any]:
        """What a summary says of it."""
        return self.fields()

    def _settled(self, observed: Any) -> dict[str, Any]:
        """The settings that the data have decided."""
        return {}

    def _default_origin(self, trend: str | int) -> str | None:
        """``None`` if it has no use for an origin."""
        return None if self.built_in else "zero"

    @property
    def _terms_in_levels(self) -> bool:
        return False

    @property
    def _parameter_names(self) -> tuple[str, ...]:
        """If its coefficients are its own, and not those of the trend and the regressors."""
        return ()

    def _for_model(self, model: Model) -> Self:
        """Itself, with any defaults that depend on the model. It refuses what it cannot honour."""
        return self

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        return iter(())

    def _fitted_terms(self, names: tuple[str, ...], model: Model) -> tuple[str, ...]:
        """Those of the deterministic terms that have an entry in ``params``."""
        return names


def model_for(
    analysis: Analysis, trend: str | int, origin: str | None = None, **terms: Any
) -> Model:
    """The model with the analysis's own defaults. ``terms`` are the other fields of ``Model``."""
    default = analysis._default_origin(trend)
    if default is None and origin not in (None, "zero"):
        warn_ignored({"origin": origin}, f"by {analysis.title}")
        origin = None
    # Partial sums would make a stationary covariate a walk, whose coefficient does not converge.
    in_levels = analysis._terms_in_levels or bool(terms.get("n_stationary"))
    return Model(trend, origin=origin or default or "zero", terms_in_levels=in_levels, **terms)


def refuse_terms(analysis: Analysis, **terms: Any) -> None:
    """A term changes the model, so one that cannot be honoured is never merely ignored."""
    for name, value in terms.items():
        is_given = value != "beta" if name == "coefficients" and value else value is not None
        if is_given and name not in analysis._takes:
            raise OptionError(name, UNSET, f"does not apply to {analysis.title}", "Drop it")


def parts_without_padding(method: Settings) -> list[Settings]:
    """Those of an object, and of the objects that it holds, that need the exact rows."""
    inner = (part for part in method.fields().values() if isinstance(part, Settings))
    parts = [part for holder in inner for part in parts_without_padding(holder)]
    return parts if method.allows_padding else [*parts, method]


def check_padding(nobs: ArrayLike | None, analysis: Analysis) -> None:
    for method in () if nobs is None else parts_without_padding(analysis):
        raise ValueError(
            f"nobs marks rows as padding, and {method!r} would take them for data. Cut the "
            "data to length, or make the class ignore them and set allows_padding = True."
        )
