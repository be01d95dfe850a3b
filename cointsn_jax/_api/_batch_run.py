"""Testing the data sets of a batch, a window of them at a time."""

import operator
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from .._execution import Meter, capacity_for, draw_all, draw_until_settled
from .._input import (
    COPIES,
    Batch,
    Data,
    DegenerateData,
    Stack,
    check_model_hypothesis,
    power_notes,
    require_room,
    stack_of,
)
from .._results import BatchResult, Bootstrap, Fields, notes_of
from ..core.bootstrap import after_stopping
from ..core.model import Problem
from ..core.numerics import Status, warn
from ._bootstrap import Retest, inversion_of
from ._observing import REPORTING_STAGES, Report, start_observing
from ._plan import Plan

# The numbers of data, and of draws, that a batch holds at once beyond its inputs and results.
DATA_AT_ONCE, DRAWS_AT_ONCE = 2**22, 2**20
# An asymptotic batch checks so many data sets while the workers fit as many.
ASYMPTOTIC_AT_ONCE = 1024


class Run:
    """Fills the result of one batch."""

    def __init__(
        self, batch: Batch, hypothesis: Any, coefficients: str, plan: Plan, stop_early: bool
    ) -> None:
        self.stop_early = stop_early
        self.plan, self.batch, first, terms = plan, batch, batch.first, batch.terms
        self.hypothesis = check_model_hypothesis(hypothesis, first, terms.shift_names, coefficients)
        self.model = plan.model(terms, first, self.hypothesis)
        self.limits = None if plan.how.is_bootstrap else plan.limits(self.hypothesis)
        self.allows_padding = plan.scheme is None or plan.procedure(self.model).allows_padding
        settings = plan.settings(self.model, terms, first)
        settings |= {"stop_early": True} if stop_early else {}
        self.result = BatchResult.empty(batch.labels, first, self.hypothesis.names, settings)
        self.messages = np.full(len(self.batch.labels), "", object)
        self.warned: list[str] = []
        self.meter = Meter(len(self.batch.labels), self.plan.how.progress)

    def flag(self, place: int, error: DegenerateData) -> None:
        self.result.status[place], self.messages[place] = error.status, str(error)
        self.meter.update(1)

    def like(self, stack: Stack, nobs: int) -> Data:
        """A data set with the shape of those in the stack."""
        first = self.batch.first
        p = (
            len(first.term_names)
            - len(self.batch.own_names)
            + stack.table.shape[2]
            - 1
            - len(first.x_names)
        )
        return first._replace(y=np.empty(nobs), term_names=("",) * p)

    def is_long_enough(self, stack: Stack, nobs: int) -> bool:
        try:
            self.plan.require(self.like(stack, nobs))
        except ValueError:
            return False
        return True

    def stacks(self, places: range) -> Iterator[Stack]:
        """The data sets that can be tested. The others are flagged."""
        doubtful: list[int] = []
        by_name = len(self.hypothesis.names) > len(self.result.names)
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
                self.flag(place, error)
                continue
            self.messages[place] = "".join(f"{note} " for note in data.notes)
            table = np.column_stack([data.y, data.x, data.deterministic])
            shape = capacity_for(data.nobs), table.shape[1]
            groups.setdefault(shape, []).append((place, table, data.breaks))
        return (stack_of(*zip(*group, strict=True)) for group in groups.values())

    def items(self, stack: Stack) -> tuple[Problem, Any]:
        """The problems, and the method of each."""

        def repeated(values: Any) -> Any:
            return jax.tree.map(lambda a: np.broadcast_to(a, (len(y), *np.shape(a))), values)

        y, x, own = np.split(stack.table, [1, 1 + len(self.batch.names)], axis=2)
        model = self.model.replace(
            deterministic=own if own.size else None,
            break_at=stack.breaks if stack.breaks.size else None,
        )
        nobs = stack.nobs if self.allows_padding else None
        R, r = repeated((self.hypothesis.R, self.hypothesis.r))
        problems = Problem(y[..., 0], x, R, r, nobs)
        return problems, repeated(self.plan.procedure(self.model))._replace(model=model)

    def of_one_shape(self, stack: Stack) -> Iterator[Stack]:
        """A method that allows no padding takes each length apart."""
        if self.allows_padding:
            yield stack
            return
        for nobs in np.unique(stack.nobs):
            part = stack.take(stack.nobs == nobs)
            yield part._replace(table=part.table[:, :nobs])

    def all_stacks(self) -> Iterator[Stack]:
        N, first, how = len(self.result), self.batch.first, self.plan.how
        size = DATA_AT_ONCE // (capacity_for(first.nobs) * (first.width + 1))
        if how.is_bootstrap:
            size = min(size, DRAWS_AT_ONCE // (how.n_boot * (len(self.hypothesis.names) + 2)))
        else:
            size = min(size, ASYMPTOTIC_AT_ONCE)
        size = size // 32 * 32 or max(1, size)  # whole blocks
        for start in range(0, N, size):
            for stack in self.stacks(range(start, min(start + size, N))):
                require_room(self.like(stack, int(stack.nobs.max())), COPIES)
                yield from self.of_one_shape(stack)

    def bootstrap(self, stack: Stack) -> None:
        how, items, stages = self.plan.how, self.items(stack), REPORTING_STAGES
        if self.stop_early:
            found, draws, n_made = draw_until_settled(
                stages, items, how.n_boot, how.seed, how.alpha, self.meter
            )
            test = after_stopping(stages.decide(found, draws, how.alpha), n_made, how.alpha)
        else:
            found, draws = draw_all(stages, items, how.n_boot, how.seed, self.meter)
            test = stages.decide(found, draws, how.alpha)
        critical = Bootstrap(test.coefficient_draws).critical_value(how.alpha)
        critical[np.isnan(test.critical_value)] = np.nan
        names = ("statistic", "pvalue", "critical_value", "order")
        fields = {name: getattr(test, name) for name in names}
        self.store(stack, fields, test.status, found[1], critical)
        if items[1].depends_on_null:
            self.put_off_intervals(stack, items, found[1])

    def start_asymptotic(self, stack: Stack) -> Callable[[], None]:
        """What is returned waits for the workers, and stores their results."""
        (joint, single), alpha = self.plan.limits(self.hypothesis), self.plan.how.alpha
        method = self.hypothesis.R, self.hypothesis.r, self.model, self.plan.normalizer
        observed = start_observing(stack.table, stack.nobs, method)
        self.meter.start()

        def finish() -> None:
            statistic, status, report = observed()
            self.meter.update(len(status))
            fields = {
                "statistic": statistic,
                "pvalue": joint.pvalue(statistic),
                "critical_value": np.full(len(status), joint.critical_value(alpha)),
            }
            self.store(stack, fields, status, report, single.critical_value(alpha))

        return finish

    def asymptotic(self) -> None:
        """Each stack is read and checked while the workers fit the one before."""
        running = []
        for stack in self.all_stacks():
            running.append(self.start_asymptotic(stack))
            if len(running) > 1:
                running.pop(0)()
        for finish in running:
            finish()

    def store(
        self, stack: Stack, fields: Fields, status: Any, report: Report, critical: Any
    ) -> None:
        """``critical`` has the critical values of single coefficients."""
        how = self.plan.how
        n = len(self.hypothesis.names)
        half = np.sqrt(report.variances[:, -n:]) * np.sqrt(critical)
        half[:, np.isin(self.hypothesis.names, self.batch.first.stationary_names)] = np.nan
        fields |= {
            "reject": fields["pvalue"] <= how.alpha,
            "beta": report.params[:, -len(self.result.names) :],
            "nobs": stack.nobs,
            "_intervals": np.stack(
                [report.params[:, -n:] - half, report.params[:, -n:] + half], -1
            ),
        }
        for name, values in fields.items():
            getattr(self.result, name)[stack.places[status == 0]] = values[status == 0]
        self.result.status[stack.places] = status
        self.explain(stack, status, report)

    def put_off_intervals(self, stack: Stack, items: Any, report: Report) -> None:
        """They are searched for when they are first read."""
        assert self.result._pending is not None
        for row in np.flatnonzero(~np.isnan(self.result.critical_value[stack.places])):
            item = jax.tree.map(operator.itemgetter(row), items)
            retest = Retest(*item, self.plan.how._replace(progress=False))  # type: ignore[call-arg]
            inversion = inversion_of(retest, report.params[row], report.variances[row])
            self.result._pending[int(stack.places[row])] = inversion

    def explain(self, stack: Stack, status: Any, report: Report) -> None:
        far, _, texts = notes_of(
            report.diagnosis,
            stack.nobs,
            self.like(stack, 0),
            self.model,
            self.plan.estimator,
            self.plan.scheme,
        ).T
        self.warned += [notes[0] for notes in far[status == 0] if notes]
        self.messages[stack.places] += texts
        for code in map(Status, np.unique(status[status != 0]).tolist()):
            self.messages[stack.places[status == code]] = f"{code.message} {code.remedy}"

    def finish(self) -> BatchResult:
        N, first = len(self.result), self.batch.first
        with self.meter, np.errstate(all="ignore"):  # degenerate data sets have a status
            if self.limits is None:
                for stack in self.all_stacks():
                    self.bootstrap(stack)
            else:
                self.asymptotic()
        self.result.message[:] = map(str.rstrip, self.messages)
        warn(*[f"In {len(self.warned)} of {N} data sets, {note}" for note in self.warned[:1]])
        if self.result.status[0] == Status.OK:
            warn(*power_notes(first.x[np.isfinite(first.x).all(1)], first.x_names))
        return self.result
