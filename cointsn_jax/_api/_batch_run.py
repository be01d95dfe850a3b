"""The pipeline for many data sets: check them together, run them in blocks, and fill a result."""

import contextlib
import operator
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, cast

import jax
import numpy as np

from .._execution import (
    DataSets,
    Meter,
    Shared,
    capacity_for,
    draw_all,
    draw_until_settled,
    start_observing,
)
from .._input import (
    Batch,
    Data,
    DegenerateData,
    Floats,
    NamedTerms,
    Stack,
    differing_names,
    shared_series,
    stack_of,
)
from .._results import (
    BatchResult,
    CriticalValue,
    Evidence,
    Fields,
    Finding,
    Intervals,
    Inversion,
    Unchanging,
    findings,
    label_at,
    measured_by,
    summed_up,
)
from ..core.bootstrap import Bootstrap, Outcome, after_stopping, check_n_boot, warn_without_draws
from ..core.model import SMALLEST_FLOAT, Observed, Problem
from ..core.numerics import Status, check_flag, device_notes
from ..core.tests import Test, as_test, check_stopping
from ._pipeline import (
    Inference,
    Plan,
    Request,
    Retest,
    has_intervals,
    law_of_one,
    look_up,
    reference_law,
    settings_among,
)

# The numbers of data, and of draws, that a batch holds at once beyond its inputs and results.
DATA_AT_ONCE = 2**22
DRAWS_AT_ONCE = 2**20
# Without a bootstrap, so many data sets are checked while the workers fit as many.
OBSERVED_AT_ONCE = 1024


class EachLaw(NamedTuple):
    """A user's law is written for one data set, so each has its own.

    Its numbers may be JAX's. If NumPy converted those, it would turn a Ctrl-C into a ValueError.
    """

    laws: list[Any]

    def pvalue(self, statistics: Floats) -> Floats:
        pvalues = [law.pvalue(s) for law, s in zip(self.laws, statistics, strict=True)]
        return np.array(jax.device_get(pvalues))

    def critical_value(self, alpha: float) -> Floats:
        return np.array(jax.device_get([law.critical_value(alpha) for law in self.laws]))


class Redrawn(NamedTuple):
    """The law of each coefficient. The data take less room than their draws, so they are kept."""

    data_sets: DataSets
    shared: Shared
    how: Inference

    def critical_value(self, alpha: float) -> Any:
        n_boot = self.how.n_boot
        seed = self.how.seed
        check_n_boot(n_boot, alpha)
        with Meter(len(self.data_sets.nobs), self.how.progress) as meter, np.errstate(all="ignore"):
            drawn = draw_all(self.data_sets, self.shared, n_boot, seed, meter)
            outcome = self.shared.test.decide(*drawn, alpha)
        return Bootstrap(outcome.coefficient_draws).critical_value(alpha)


def item_at(items: Any, row: int) -> Any:
    return jax.tree.map(operator.itemgetter(row), items)


class BatchRun:
    """Fills the fields of one batch's result, a stack of data sets at a time."""

    def __init__(self, request: Request, batch: Batch, stop_early: bool) -> None:
        self.batch = batch
        self.plan = Plan.of(request, batch.first, batch.terms)
        self.test = cast(Test, self.plan.analysis)
        self.how = cast(Inference, self.plan.how)
        self.stop_early = stop_early and self.how.is_bootstrap
        if self.stop_early:
            check_stopping(self.test)
        elif stop_early:
            warn_without_draws({"stop_early": True})
        self.first = batch.first
        if request.searches and self.test._fits_break:
            at_break = NamedTerms.of(batch.names, request.powers, "the break", request.break_in)
            self.first = at_break.named(batch.first)
        self.tested = self.plan.tested_names(self.first)

        N = len(batch.labels)
        settings = self.plan.settings(self.first)
        if self.stop_early:
            settings["stop_early"] = True
        self.columns = vars(BatchResult.empty(batch.labels, self.first, self.tested, settings))
        self.details: dict[str, Any] = {}
        self.messages = np.full(N, "", object)
        self.findings: list[Finding] = []
        self.intervals: list[Intervals] = []
        self.has_fit = True
        self.has_intervals = self.plan.hypothesis is not None
        self.meter = Meter(N, self.how.progress)
        self.shared_by_rows: dict[int, Shared] = {}

    # Reading the data sets.

    def like(self, stack: Stack, nobs: int) -> Data:
        """A data set with the shape of those in the stack. Only its terms may be more or fewer."""
        first = self.batch.first
        n_more = stack.table.shape[2] - 1 - len(first.x_names) - first.deterministic.shape[1]
        if n_more:
            first = first._replace(term_names=("",) * (len(first.term_names) + n_more))
        return first._replace(y=np.empty(nobs))

    def is_long_enough(self, stack: Stack, nobs: int) -> bool:
        data = self.like(stack, nobs)
        try:
            data.require_smallest_model()
            self.plan.require(data)
        except ValueError:
            return False
        return True

    def stacks(self, places: range) -> Iterator[Stack]:
        """The data sets that can be tested. The others are flagged."""
        doubtful: list[int] = []
        by_name = self.plan.model.coefficients == "params"
        for whole in self.batch.stacks(places, by_name, doubtful):
            stack, fine = self.batch.screened(whole)
            lengths = np.unique(stack.nobs).tolist()
            fine &= np.isin(stack.nobs, [n for n in lengths if self.is_long_enough(stack, n)])
            doubtful += stack.places[~fine].tolist()
            for rows in sorted({capacity_for(n) for n in lengths}):
                shorter = 0 if rows == capacity_for(1) else rows // 2
                chosen = fine & (stack.nobs > shorter) & (stack.nobs <= rows)
                if chosen.any():
                    part = stack if chosen.all() else stack.take(chosen)
                    yield part._replace(table=part.table[:, :rows])
        yield from self.checked_singly(sorted(doubtful))

    def checked_singly(self, places: list[int]) -> Iterator[Stack]:
        groups: dict[Any, list[Any]] = {}
        for place in places:
            try:
                data = self.batch.checked(place)
                with self.batch.naming(place):
                    self.plan.require(data)
            except DegenerateData as error:
                self.columns["status"][place] = error.status
                self.messages[place] = str(error)
                self.meter.update(1)
                continue
            self.messages[place] = "".join(f"{note} " for note in data.notes)
            table = np.column_stack([data.y, data.x, data.deterministic])
            shape = capacity_for(data.nobs), table.shape[1]
            groups.setdefault(shape, []).append((place, table, data.breaks))
        return (stack_of(*zip(*group, strict=True)) for group in groups.values())

    def all_stacks(self) -> Iterator[Stack]:
        """A test that allows no padding takes each length apart."""
        N = len(self.batch.labels)
        size = DATA_AT_ONCE // (capacity_for(self.first.nobs) * (self.first.width + 1))
        if self.how.is_bootstrap:
            size = min(size, DRAWS_AT_ONCE // (self.how.n_boot * (len(self.tested) + 2)))
        else:
            size = min(size, OBSERVED_AT_ONCE)
        size = size // 32 * 32 or max(1, size)  # whole blocks
        for start in range(0, N, size):
            for stack in self.stacks(range(start, min(start + size, N))):
                if self.plan.allows_padding:
                    yield stack
                    continue
                for nobs in np.unique(stack.nobs):
                    part = stack.take(stack.nobs == nobs)
                    yield part._replace(table=part.table[:, :nobs])

    # Testing them.

    def shared(self, stack: Stack) -> Shared:
        rows = stack.table.shape[1]
        if rows not in self.shared_by_rows:
            R, r = (None, None) if self.plan.hypothesis is None else self.plan.hypothesis[:2]
            nobs = np.int32(0) if self.plan.allows_padding else None
            model = self.plan.model.replace(deterministic=None)
            x = np.zeros((rows, len(self.first.x_names)))
            self.shared_by_rows[rows] = Shared(
                self.test, Problem(np.zeros(rows), x, R, r, nobs, model)
            )
        return self.shared_by_rows[rows]

    def bootstrap(self, stack: Stack) -> None:
        how = self.how
        shared = self.shared(stack)
        if self.stop_early:
            observed, draws, n_made = draw_until_settled(
                stack.data_sets, shared, how.n_boot, how.seed, how.alpha, self.meter
            )
            outcome = self.test.decide(observed, draws, how.alpha)
            outcome = after_stopping(outcome, n_made, how.alpha, self.test._sign)
        else:
            drawn = draw_all(stack.data_sets, shared, how.n_boot, how.seed, self.meter)
            outcome = self.test.decide(*drawn, how.alpha)
        self.store(stack, outcome)
        if self.has_intervals:
            critical_values = Bootstrap(outcome.coefficient_draws).critical_value(how.alpha)
            self.store_intervals(
                stack, outcome, Redrawn(stack.data_sets, shared, how), critical_values
            )

    def law(self, find: Callable[..., Any], stack: Stack, observed: Observed) -> Any:
        shared = self.shared(stack)
        if self.test.built_in:
            return find(self.test, shared.like, observed)
        items = (item_at((stack.data_sets, observed), row) for row in range(len(stack.nobs)))
        return EachLaw([find(self.test, shared.problem(one), seen) for one, seen in items])

    def look_up(self, stack: Stack, observed: Observed) -> None:
        law = self.law(reference_law, stack, observed)
        outcome = look_up(self.test, observed, law, self.how.alpha)
        self.store(stack, outcome)
        if self.has_intervals:
            law = self.law(law_of_one, stack, observed)
            self.store_intervals(stack, outcome, law, law.critical_value(self.how.alpha))
        self.meter.update(len(stack.nobs))

    def look_up_all(self) -> None:
        """Each stack is read and checked while the workers fit the one before."""
        running: deque[tuple[Stack, Callable[[], Observed]]] = deque()
        for stack in self.all_stacks():
            running.append((stack, start_observing(stack.data_sets, self.shared(stack))))
            self.meter.start()
            if len(running) > 1:
                earlier, observed = running.popleft()
                self.look_up(earlier, observed())
        for stack, observed in running:
            self.look_up(stack, observed())

    # Keeping what they show.

    def store(self, stack: Stack, outcome: Outcome) -> None:
        self.has_fit = outcome.fit is not None
        self.has_intervals = has_intervals(self.plan, outcome)
        is_ok = outcome.status == Status.OK
        places = stack.places[is_ok]
        details = dict(outcome.details)
        columns = {
            "statistic": outcome.statistic,
            "pvalue": np.maximum(outcome.pvalue, SMALLEST_FLOAT),
            "critical_value": outcome.critical_value,
            "reject": outcome.pvalue <= self.how.alpha,
            "nobs": stack.nobs,
        }
        if self.has_fit:
            columns["beta"] = outcome.fit.beta
        if self.test.built_in and "order" in details:
            columns["order"] = details.pop("order")
        for name, values in columns.items():
            self.columns[name][places] = values[is_ok]
        for name, values in details.items():
            missing = np.nan if values.dtype.kind == "f" else 0
            column = self.details.setdefault(
                name, np.full(len(self.messages), missing, values.dtype)
            )
            column[places] = values[is_ok]
        self.columns["status"][stack.places] = outcome.status
        for status in map(Status, np.unique(outcome.status[~is_ok]).tolist()):
            self.messages[stack.places[outcome.status == status]] = (
                f"{status.message} {status.remedy}"
            )
        if is_ok.any():
            self.add_notes(stack, outcome, is_ok)

    def add_notes(self, stack: Stack, outcome: Outcome, is_ok: Any) -> None:
        measured = measured_by(outcome)
        names = {
            "diagnosis",
            "scale",
            "critical_value",
            "reject",
            *(rule.measure for rule in self.test.rules),
        }
        measured = {name: values for name, values in measured.items() if name in names}
        if not is_ok.all():
            stack = stack.take(is_ok)
            measured = jax.tree.map(lambda values: values[is_ok], measured)
        evidence = Evidence(
            self.like(stack, 0),
            self.plan.model,
            stack.data_sets,
            measured,
            hypothesis=self.plan.hypothesis,
        )
        for finding in findings(self.test, evidence):
            places = stack.places[finding.places]
            self.messages[places] += finding.sentences + " "
            self.findings.append(finding._replace(places=places))

    def store_intervals(
        self, stack: Stack, outcome: Outcome, law: Any, critical_values: Any
    ) -> None:
        """A data set that failed, or stopped early, has none."""
        n = len(self.tested)
        has_any = ~np.isnan(outcome.critical_value)
        centers = np.where(has_any[:, None], outcome.fit.params[:, -n:], np.nan)
        spreads = np.sqrt(outcome.extras["variances"][:, -n:])
        inversions = {}
        is_union = "candidates" in outcome.extras
        for row in np.flatnonzero(has_any & (self.test._depends_on_null or is_union)):
            retest: CriticalValue = Unchanging(law)
            if self.how.is_bootstrap:
                problem = self.shared(stack).problem(stack.data_sets.take(row))
                retest = Retest(problem, self.test, self.how._replace(progress=False))
            points, roots = (
                outcome.extras["candidates"][row] if is_union else (centers[row], spreads[row])
            )
            inversions[int(stack.places[row])] = Inversion(retest, points, roots, {})
        is_withheld = np.isin(self.tested, self.first.stationary_names)
        spreads = np.where(is_withheld[None], np.nan, spreads)
        intervals = Intervals(stack.places, centers, spreads, law, inversions)
        self.columns["_intervals"][stack.places] = intervals.around(critical_values)
        self.intervals.append(intervals)

    def fields(self, labels: Sequence[Any], noun: str) -> Fields:
        """Run it. The notes call the data sets by this noun, and these labels."""
        with self.meter, np.errstate(all="ignore"):  # degenerate data sets have a status
            if self.how.is_bootstrap:
                for stack in self.all_stacks():
                    self.bootstrap(stack)
            else:
                self.look_up_all()
        if not self.has_fit:
            self.columns["beta"] = self.columns["beta"][:, :0]
        if not self.has_intervals:
            self.columns["_intervals"] = self.columns["_intervals"][:, :0]
        if self.test._searches and "break_at" in self.details:
            self.details["break_at"] = [
                None if status else label_at(self.batch.checked(place).labels, row)
                for place, (row, status) in enumerate(
                    zip(self.details["break_at"], self.columns["status"], strict=True)
                )
            ]
        return self.columns | {
            "labels": list(labels),
            "names": self.first.slope_names if self.has_fit else (),
            "message": list(map(str.rstrip, self.messages)),
            "notes": device_notes() + summed_up(self.findings, labels, noun),
            "method": self.test.title,
            "hypothesis": self.plan.null_in_words(self.first),
            "details": self.details,
            "_pending": {n: each for part in self.intervals for n, each in part.inversions.items()},
            "_parts": tuple(self.intervals),
        }


def batch_run(test: Any, options: dict[str, Any]) -> BatchRun:
    """``options`` are all the arguments of a public function, by name."""
    stop_early = options.pop("stop_early", False)
    check_flag("stop_early", stop_early)
    request = Request.of(as_test(test, settings_among(options)), options)
    x = request.regressors(options["x"])
    series = shared_series(options["y"], x, options["deterministic"], options["stationary"])

    def with_names(names: tuple[str, ...] | None) -> BatchRun:
        batch = Batch(series, request.trend, options["missing"], request.known_terms, names)
        return BatchRun(request, batch, bool(stop_early))

    names = differing_names(series[1])
    if names is not None:
        # The hypothesis or the terms may use the first data set's names all the same.
        with contextlib.suppress(ValueError):
            return with_names(names)
    return with_names(None)


def result_of_batch(test: Any, options: dict[str, Any]) -> BatchResult:
    run = batch_run(test, options)
    return BatchResult(**run.fields(run.batch.labels, "data sets"))
