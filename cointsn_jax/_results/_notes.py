"""The one table of notes, which say when a result is in doubt and what to use instead.

A rule is a measure, a threshold, a sentence, and the assumption that a test must make to get it.
Every measure is of many data sets at once, so results, batches, panels and screens share them.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray

from .._execution import DataSets
from .._input import Data, Floats, Hypothesis
from .._input.time import label_of
from .._wording import in_words, option
from ..core.limits import UNIT_ROOT_TABLE, packaged
from ..core.model import (
    MAX_POWER,
    SMALLEST_FLOAT,
    Analysis,
    Diagnosis,
    Model,
    Rule,
    diagnose,
    trend_terms,
)
from ..core.numerics import quoted, warn
from ..core.statistics import MOST_UNKNOWN_ROOTS, PlausibleRoots

# Set by simulation; scripts/confirm_notes.py checks them on other designs.
LEVEL = 3.0  # a regressor's first value, in standard deviations of its changes
FAR_FROM_ZERO = 3.0  # likewise, in standard deviations of the regressor itself
DRIFT = 3.0  # the t-ratio of its mean change
STATIONARY = 0.004  # Breitung's variance ratio
VOLATILITY = 0.28, 0.25, 0.22, 0.19  # for one to four or more regressors
ROWS_FOR_A_COLUMN = 8  # of the effective sample, T (1 - persistence)
MORE_ROWS = 3
NEAR_ONE = 0.9  # the residuals' first autocorrelation
KUIPER = 2.0  # the range of a Brownian bridge exceeds it one time in a hundred
INTEGRATED = 0.010  # the 5% critical value of Breitung's ratio
# A column is a power of another if a quartic in that one leaves this share of a line's residual.
POWER_RESIDUAL = 0.02
POWER_ROWS = 48
# The designs of docs/panels.md end here.
FEWEST_UNITS = 5
FEWEST_ROWS = 40
MOST_PANEL_REGRESSORS = 2
MOST_PERSISTENCE = 0.85


@dataclasses.dataclass
class Evidence:
    """Data sets with the same names and model. Each array has them on its first axis."""

    data: Data  # its names are those of all
    model: Model
    data_sets: DataSets
    measured: Mapping[str, Any]  # what the test found: its details and extras
    resid: Floats | None = None  # needed unless ``measured`` has the diagnosis
    hypothesis: Hypothesis | None = None

    @classmethod
    def of_one(cls, data: Data, model: Model, hypothesis: Hypothesis | None) -> Self:
        table = np.concatenate([data.y[:, None], data.x, data.deterministic], axis=1)
        data_sets = DataSets(table[None], np.array([data.nobs]), np.array([data.breaks], int))
        return cls(data, model, data_sets, {}, hypothesis=hypothesis)

    def add(self, outcome: Any) -> None:
        """What the test of one data set found."""
        self.measured = measured_by(outcome)
        resid = self.data.y if outcome.fit is None else outcome.fit.resid[: self.data.nobs]
        self.resid = resid[None].copy()  # the result's own may be changed before its notes are read

    def __len__(self) -> int:
        return len(self.data_sets.nobs)

    @property
    def m(self) -> int:
        return len(self.data.x_names)

    @property
    def x(self) -> Floats:
        return cast(Floats, self.data_sets.table[..., 1 : 1 + self.m])

    @property
    def further(self) -> Floats:
        """The deterministic columns besides the trend, and then the covariates."""
        return cast(Floats, self.data_sets.table[..., 1 + self.m :])

    def rows(self, start: Any = 0, stop: Any = None) -> Floats:
        """``(data sets, rows, 1)``: 1 from ``start`` up to ``stop``, by default the sample's
        end."""
        stop = self.data_sets.nobs if stop is None else stop
        numbers = np.arange(self.data_sets.table.shape[1])[None]
        is_inside = (numbers >= np.reshape(start, (-1, 1))) & (numbers < stop[:, None])
        return np.asarray(is_inside[..., None], float)

    @functools.cached_property
    def persistence(self) -> Floats:
        """The residuals' first autocorrelation. It spares a panel the whole diagnosis."""
        assert self.resid is not None
        return autocorrelations_of(self.resid[..., None], self.rows())[:, 0]

    @functools.cached_property
    def diagnosis(self) -> Diagnosis:
        if "diagnosis" in self.measured:
            return cast(Diagnosis, self.measured["diagnosis"])
        assert self.resid is not None
        with np.errstate(all="ignore"):
            each = map(diagnose, self.x, self.resid, self.data_sets.nobs)
            return Diagnosis._make(map(np.array, zip(*each, strict=True)))


def measured_by(outcome: Any) -> dict[str, Any]:
    decision = {name: getattr(outcome, name, None) for name in ("reject", "critical_value")}
    return {**decision, **outcome.extras, **outcome.details}


def centred(values: Floats, rows: Floats) -> Floats:
    """About their mean over these rows, zero in the others, and at most 1 in size."""
    deviations = (
        values - (values * rows).sum(1, keepdims=True) / rows.sum(1, keepdims=True)
    ) * rows
    return cast(
        Floats, deviations / np.maximum(abs(deviations).max(1, keepdims=True), SMALLEST_FLOAT)
    )


def variance_ratios(values: Floats, rows: Floats) -> Floats:
    """Breitung's, of each column."""
    deviations = centred(values, rows)
    squares = (deviations.cumsum(1) ** 2).sum(1)
    return cast(Floats, squares / (rows.sum(1) ** 2 * (deviations**2).sum(1)))


def autocorrelations_of(values: Floats, rows: Floats) -> Floats:
    deviations = centred(values, rows)
    return cast(Floats, (deviations[:, 1:] * deviations[:, :-1]).sum(1) / (deviations**2).sum(1))


# The measures. Each gives (data sets,) or (data sets, columns).


def always(evidence: Evidence) -> Any:
    return np.ones(len(evidence))


def offsets(evidence: Evidence) -> Any:
    if len(evidence) > 1 or "diagnosis" in evidence.measured:
        return evidence.diagnosis.offset
    x = evidence.x[0].T  # a warning cannot wait, and this is much quicker than a diagnosis
    deviations = x - x.sum(1, keepdims=True) / x.shape[1]
    return abs(x[None, :, 0]) / np.sqrt(np.vecdot(deviations, deviations) / x.shape[1])[None]


def offsets_with_terms(evidence: Evidence) -> Any:
    """Only a regression with deterministic terms is freed of the level of x by its origin."""
    return offsets(evidence) * bool(evidence.data.term_names)


def hidden_power(x: Floats) -> tuple[int, int, int] | None:
    """A column that is a power of another; that other; and the degree."""
    m = x.shape[1]
    if m < 2 or len(x) < 16:
        return None
    x = x[:: max(1, len(x) // POWER_ROWS)]
    # Sorted by its base, a quartic crosses its range at most four times. This spares most fits.
    ranges = x.max(0) - x.min(0)
    if (abs(np.diff(x[x.argsort(0)], axis=0)).sum(0) <= 4 * ranges).sum() <= m:
        return None
    x = (x - x.mean(0)) / np.maximum(ranges, SMALLEST_FLOAT)
    basis = np.linalg.qr(x.T[..., None] ** np.arange(MAX_POWER + 1))[0]
    explained = ((basis.swapaxes(1, 2) @ x) ** 2).cumsum(1)
    total = (x**2).sum(0)
    line = total - explained[:, 1]
    quartic = abs(total - explained[:, -1])
    shares = np.where(line > 1e-11 * total, quartic / np.maximum(line, 1e-300), 1)
    base, power = divmod(int(shares.argmin()), m)
    if shares[base, power] > POWER_RESIDUAL**2:
        return None
    left = total[power] - explained[base, 2:, power]
    degree = 2 + np.argmax(left < 1e-4 * line[base, power] + 4 * quartic[base, power])
    return power, base, int(degree)


def power_in(evidence: Evidence, place: int) -> tuple[int, int, int] | None:
    return hidden_power(evidence.x[place, : evidence.data_sets.nobs[place]])


def has_hidden_power(evidence: Evidence) -> Any:
    """Data sets are made alike, so the others are tried only if the first has one."""
    if evidence.m < 2 or power_in(evidence, 0) is None:
        return np.zeros(len(evidence))
    return np.array([power_in(evidence, place) is not None for place in range(len(evidence))])


def power_sentence(evidence: Evidence, place: int) -> str:
    power, base, degree = power_in(evidence, place) or (0, 0, 0)
    names = evidence.data.x_names
    return (
        f"x column {names[power]!r} is a power of {names[base]!r}, or another function of it. As a "
        "regressor of its own it is taken for an integrated series, which gives another estimator. "
        f"Leave it out, and pass {option('powers', {names[base]: degree})} to a method based on "
        "IM-OLS."
    )


def departures_from_the_paper(evidence: Evidence) -> Any:
    diagnosis = evidence.diagnosis
    model = evidence.model
    n_columns = evidence.m + len(evidence.data.term_names)
    effective_rows = evidence.data_sets.nobs * (1 - diagnosis.persistence)
    takes_level = model.origin == "zero" and model.trend != "n"
    return np.column_stack(
        [
            (diagnosis.level.max(1) > LEVEL) & takes_level,
            diagnosis.volatility > VOLATILITY[: evidence.m][-1],
            effective_rows < ROWS_FOR_A_COLUMN * n_columns + MORE_ROWS,
        ]
    )


def rests_on_unit_roots(evidence: Evidence) -> Any:
    """Whether the test rejects, and would not with ``roots="unknown"``."""
    rejects, scales, critical_values = (
        np.ravel(evidence.measured[name]) for name in ("reject", "scale", "critical_value")
    )
    flags = np.zeros(len(evidence))
    if evidence.hypothesis is None or evidence.m > MOST_UNKNOWN_ROOTS:
        return flags
    n_trend = trend_terms(evidence.model.trend)
    for place in np.flatnonzero(rejects & (evidence.data_sets.nobs >= evidence.data.width + 12)):
        nobs = evidence.data_sets.nobs[place]
        y, x, further = np.split(
            evidence.data_sets.table[place, :nobs], [1, 1 + evidence.m], axis=1
        )
        d = np.hstack([np.vander(np.linspace(-1, 1, nobs), n_trend), further])
        roots = PlausibleRoots.of(
            y[:, 0], x, d, nobs, scales[place], evidence.model, packaged(UNIT_ROOT_TABLE)
        )
        flags[place] = roots.weakest_statistic(*evidence.hypothesis[:2]) <= critical_values[place]
    return flags


def error_persistence(evidence: Evidence) -> Any:
    return evidence.persistence if evidence.resid is not None else evidence.diagnosis.persistence


def stationarity(evidence: Evidence) -> Any:
    if "diagnosis" in evidence.measured:
        return 1 / evidence.diagnosis.variance_ratio
    return 1 / variance_ratios(evidence.x, evidence.rows())


def covariate_ratios(evidence: Evidence) -> Any:
    count = len(evidence.data.stationary_names)
    if not count:
        return np.zeros(len(evidence))
    return variance_ratios(evidence.further[..., -count:], evidence.rows())


def drift(evidence: Evidence) -> Any:
    return evidence.diagnosis.drift.max(1)


def terms_are_exposed(evidence: Evidence) -> Any:
    """Whether x drifts, there are deterministic terms besides the trend, or some are tested."""
    model = evidence.model
    n_terms = len(evidence.data.term_names)
    has_more = n_terms > trend_terms(model.trend) or model.break_at is not None
    is_exposed = has_more or model.coefficients == "params"
    return ((drift(evidence) > DRIFT) | is_exposed) & (n_terms > 0)


def volatility_of_changes(evidence: Evidence) -> Any:
    """The measure of ``diagnose``, on the changes of ``[y, x]``, over the most that is harmless."""
    series = evidence.data_sets.table[..., : 1 + evidence.m]
    rows = evidence.rows()[:, 1:]
    n = evidence.data_sets.nobs - 1
    squares = centred(np.diff(series, axis=1), rows) ** 2
    shares = squares / np.maximum(squares.sum(1, keepdims=True), SMALLEST_FLOAT)
    excess = shares.mean(2) - rows[..., 0] / n[:, None]
    by_chance = KUIPER * np.sqrt(2 / (n * series.shape[2]))
    return np.ptp(excess.cumsum(1), axis=1) / np.maximum(
        VOLATILITY[: 1 + evidence.m][-1], by_chance
    )


def are_uncentred_dummies(evidence: Evidence) -> Any:
    columns = evidence.further
    n_switches = np.count_nonzero(np.diff(columns, axis=1) * evidence.rows()[:, 1:], axis=1)
    return np.isin(columns, (0, 1)).all(1) & (n_switches > 4)


def further_autocorrelations(evidence: Evidence) -> Any:
    return autocorrelations_of(evidence.further, evidence.rows())


def variance_inflation(evidence: Evidence) -> Any:
    """Of each slope that shifts: its variance in its worst regime, over that without breaks."""
    _, nobs, breaks = evidence.data_sets
    if not breaks.size:
        return np.zeros(len(evidence))
    shifting = evidence.model.shifted_parts(evidence.m)[1]
    x = centred(evidence.x, evidence.rows())[..., shifting]

    def variances(rows: Floats) -> Any:
        deviations = (x - (x * rows).sum(1, keepdims=True) / rows.sum(1, keepdims=True)) * rows
        gram = np.nan_to_num(deviations.swapaxes(1, 2) @ deviations) + 1e-12 * np.eye(x.shape[2])
        return np.linalg.inv(gram).diagonal(0, 1, 2)

    edges = np.column_stack([0 * nobs, np.sort(breaks), nobs]).T
    worst = np.max([variances(evidence.rows(*ends)) for ends in itertools.pairwise(edges)], axis=0)
    inflation = np.zeros((len(evidence), evidence.m))
    inflation[:, shifting] = worst / variances(evidence.rows())
    return inflation


def panel_departures(evidence: Evidence) -> dict[str, bool]:
    persistence = np.median(evidence.persistence)
    return {
        f"there are fewer than {FEWEST_UNITS} units": len(evidence) < FEWEST_UNITS,
        f"a unit has fewer than {FEWEST_ROWS} rows": evidence.data_sets.nobs.min() < FEWEST_ROWS,
        f"there are more than {MOST_PANEL_REGRESSORS} regressors": (
            evidence.m > MOST_PANEL_REGRESSORS
        ),
        "the trend is not 'c' or 'ct'": trend_terms(evidence.model.trend) not in (1, 2),
        f"the residuals' median autocorrelation is {persistence:.2f}, at which the test rejects "
        "too often, and every unit may not be cointegrated": bool(persistence > MOST_PERSISTENCE),
    }


def regressor_names(evidence: Evidence) -> Sequence[str]:
    return evidence.data.x_names


def further_names(evidence: Evidence) -> Sequence[str]:
    return evidence.data.term_names[trend_terms(evidence.model.trend) :]


# In a sentence, {columns} and {reasons} stand for the labels of what exceeds the threshold, and
# {remedy} for what the test says to do if its assumption fails.
RULES = (
    Rule(
        offsets_with_terms,
        FAR_FROM_ZERO,
        "x starts far from zero relative to its spread ({columns}). With {origin=zero}, as in the "
        "paper, the result then depends on the level of x and the test misses its size. Use "
        "{origin=first}.",
        "origin at zero",
        warns=True,
        labels=regressor_names,
    ),
    Rule(
        offsets,
        FAR_FROM_ZERO,
        "x starts far from zero in a model without an intercept, and this method takes it to start "
        "at zero, so it may miss its level. Use {inference=restricted}.",
        "no level",
        warns=True,
    ),
    Rule(has_hidden_power, 0, power_sentence, "integrated regressors", warns=True),
    Rule(
        are_uncentred_dummies,
        0,
        "The 0/1 dummies {columns} are not centred. In Johansen's model they then add a drift, and "
        "the estimate depends on which season is left out. Use centred dummies: subtract 1/4 from "
        "quarterly ones, and 1/12 from monthly ones.",
        "centred dummies",
        warns=True,
        labels=further_names,
    ),
    Rule(
        departures_from_the_paper,
        0,
        "This test may miss its level: {reasons}. Use {inference=restricted}.",
        "the paper's conditions",
        labels=lambda evidence: (
            "x does not start near zero",
            "the volatility changes",
            "the errors are persistent for a sample this short",
        ),
    ),
    Rule(
        error_persistence,
        NEAR_ONE,
        "The residuals' persistence is near one, so the series may not be cointegrated. If they "
        "are not, no test of the slopes holds its level. See {cointegration_test()}.",
        "stationary errors",
    ),
    Rule(
        rests_on_unit_roots,
        0,
        "This rejection rests on x having exact unit roots. With roots just under one, which these "
        "data also allow, the test would not reject. To allow for them, use {roots=unknown}.",
        "exact unit roots",
    ),
    Rule(
        always,
        0,
        "The tests of these estimators reject a true hypothesis far too often, and their "
        "intervals are as much too narrow. The manual's page on panels has the figures. Use "
        "panel_test.",
        "independent units",
    ),
    Rule(
        stationarity,
        1 / STATIONARY,
        "A regressor looks stationary ({columns}), and this method needs integrated ones. See "
        "{variance_ratio_test()}. {remedy}",
        "integrated regressors",
        labels=regressor_names,
    ),
    Rule(
        covariate_ratios,
        INTEGRATED,
        "A covariate looks integrated ({columns}), and this method needs stationary ones. See "
        "{variance_ratio_test()}. If it is, move it to x.",
        labels=lambda evidence: evidence.data.stationary_names,
    ),
    Rule(
        terms_are_exposed,
        0,
        "IM-OLS takes a drift or seasons in x for deterministic terms. So the intercept and "
        "dummies may be far off, and tests of them may miss their level or lack power. For those, "
        "use the self-normalized test with {inference=restricted}.",
        "terms from partial sums",
    ),
    Rule(
        always,
        0,
        "When deterministic terms are tested or get intervals, this scheme draws x differently, so "
        "a slope's p-value and interval differ a little from those without them. With "
        "{inference=restricted} they are the same.",
        "draws start at the data",
    ),
    Rule(
        variance_inflation,
        10**2,
        "A regressor ({columns}) moves so little in one regime that its slope there is barely "
        "identified: its standard error is some ten times that without the break, or more. Move "
        "the date, or leave it out of {break_in=}.",
        labels=regressor_names,
    ),
    Rule(
        volatility_of_changes,
        1,
        "The volatility changes, so this test may reject far too often. {remedy}",
        "constant volatility",
    ),
    Rule(
        drift,
        DRIFT,
        "x seems to drift, which the table allows for only with {trend=ct}. {remedy}",
        "no drift",
    ),
    Rule(
        further_autocorrelations,
        0.5,
        "The table allows for seasonal dummies, and not for steps or trends. {remedy}",
        "seasonal columns",
    ),
    Rule(
        lambda evidence: np.tile([*panel_departures(evidence).values()], (len(evidence), 1)),
        0,
        "These data lie outside the designs in which the size was checked: {reasons}.",
        "the simulated panels",
        labels=lambda evidence: list(panel_departures(evidence)),
    ),
    Rule(
        always,
        0,
        "The t-ratio of a test is the sum of the units' t-ratios over sqrt(N). {remedy}",
        "summed t-ratios",
    ),
)


class Finding(NamedTuple):
    """The data sets that get a rule's note."""

    rule: Rule
    places: NDArray[np.intp]
    sentences: NDArray[np.object_]  # one for each of them


def rules_of(analysis: Analysis, assumed: Mapping[str, str]) -> list[tuple[Rule, str]]:
    """Those that apply to it, each with its remedy. The gravest come first."""
    remedies: dict[str | None, str] = {None: ""}
    remedies.update(assumed.items())
    rules = [rule for rule in (*RULES, *analysis.rules) if rule.applies_to in remedies]
    return [(rule, remedies[rule.applies_to]) for rule in sorted(rules, key=lambda r: not r.warns)]


def measure_of(rule: Rule, analysis: Analysis, evidence: Evidence) -> Any:
    if callable(rule.measure):
        return rule.measure(evidence)
    if rule.measure not in evidence.measured and not analysis.built_in:
        raise ValueError(
            f"A rule of {analysis!r} measures {rule.measure!r}, which is not among its details. "
            "Return it from prepare, as Observed(..., details={name: value})."
        )
    return evidence.measured.get(rule.measure, np.zeros(len(evidence)))


def sentence_of(rule: Rule, remedy: str, evidence: Evidence, place: int, exceeds: Any) -> str:
    if callable(rule.sentence):
        return rule.sentence(evidence, place)
    labels = range(len(exceeds)) if rule.labels is None else rule.labels(evidence)
    chosen = list(itertools.compress(labels, exceeds))
    reasons = "; ".join(map(str, chosen))
    return in_words(rule.sentence, columns=quoted(chosen), reasons=reasons, remedy=in_words(remedy))


@np.errstate(all="ignore")  # a measure that is NaN exceeds no threshold
def findings(
    analysis: Analysis,
    evidence: Evidence,
    only_warnings: bool = False,
    assumed: Mapping[str, str] | None = None,
) -> list[Finding]:
    """``assumed`` has the assumptions to check, with their remedies; by default the analysis's."""
    result = []
    for rule, remedy in rules_of(analysis, assumed or analysis.assumptions(evidence.model)):
        if only_warnings and not rule.warns:
            break
        exceeds = np.asarray(measure_of(rule, analysis, evidence) > rule.threshold)
        if not exceeds.any():
            continue
        exceeds = exceeds.reshape(len(evidence), -1)
        places = np.flatnonzero(exceeds.any(1))
        # Few patterns occur, so the words are put together once for each.
        examples = kinds = np.arange(len(places))
        if len(places) > 1 and not callable(rule.sentence):
            patterns = np.ascontiguousarray(exceeds[places]).view(f"V{exceeds.shape[1]}")[:, 0]
            _, examples, kinds = np.unique(patterns, return_index=True, return_inverse=True)
        if (
            isinstance(rule.sentence, str) and rule in analysis.rules and not analysis.built_in
        ):  # a user's sentence has no slots
            words = [rule.sentence] * len(examples)
        else:
            words = [sentence_of(rule, remedy, evidence, i, exceeds[i]) for i in places[examples]]
        result.append(Finding(rule, places, np.array(words, object)[kinds]))
    return result


def notes_of(analysis: Analysis, evidence: Evidence, only_warnings: bool = False) -> list[str]:
    """Of one data set."""
    return [finding.sentences[0] for finding in findings(analysis, evidence, only_warnings)]


def summed_up(flagged: Iterable[Finding], labels: Sequence[Any], noun: str) -> tuple[str, ...]:
    """One note for each rule, which says how many of the data sets have it. It warns of the
    grave."""
    by_rule: dict[Rule, list[Finding]] = {}
    for finding in flagged:
        by_rule.setdefault(finding.rule, []).append(finding)
    notes = []
    for rule, parts in sorted(by_rule.items(), key=lambda item: not item[0].warns):
        count = sum(len(part.places) for part in parts)
        note = parts[0].sentences[0]
        if count < len(labels):
            example = labels[parts[0].places[0]]
            note = f"In {count:,} of {len(labels):,} {noun}, such as {label_of(example)}: {note}"
        notes.append(note)
        if rule.warns:
            warn(note)
    return tuple(notes)
