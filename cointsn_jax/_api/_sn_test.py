"""The self-normalized test on one data set."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from .. import core
from .._execution._call import Request, data_keywords, raise_for, request, submit, submit_in_blocks
from .._execution._slices import CORES, bootstrap_on_cores
from .._input._data import Data, check_data, level_notes, warn
from .._input._hypothesis import Hypothesis, check_hypothesis
from .._input._requirements import Settings, check_options, check_var_rows
from .._results._fields import bootstrap_decision, check_inference, fit_fields, limit_decision
from .._results._null import Bootstrap
from .._results._single import TestResult
from ..core.estimators._imols import IMOLS
from ..core.limits._table import sn_law
from ..core.numerics._platform import on_cpu
from ..core.statistics._normalizers import normalized_wald, rows_for_normalizer
from ..core.statistics._wald import Observed
from ._limit import limit_null

TITLES = {
    "bootstrap": "Self-normalized test: IM-OLS with the VAR sieve bootstrap",
    "refined": "Self-normalized test: IM-OLS with the refined VAR sieve bootstrap",
    "asymptotic": "Self-normalized test: IM-OLS with asymptotic critical values",
}


def sn_fit(R: Any, r: Any, normalizer: str, **model: Any) -> Observed[IMOLS]:
    return normalized_wald(core.imols(**model), R, r, normalizer)


class Plan(NamedTuple):
    """The checked options of a self-normalized test, which a whole batch shares."""

    options: Settings
    inference: Settings
    bootstrap: Settings  # empty for asymptotic inference

    @property
    def function(self) -> Callable[..., Any]:
        return core.bootstrap_test if self.bootstrap else sn_fit

    def run(self, request: Request) -> Any:
        if self.bootstrap and on_cpu():
            return bootstrap_on_cores(request)
        return submit(self.function, request)

    def run_all(self, requests: Sequence[Request]) -> Iterator[Any]:
        """The results of requests with equal shapes, in order."""
        if not on_cpu():
            yield from submit_in_blocks(self.function, requests)
            return
        # One data set's draws fill a core's cache, so threads take data sets one by one.
        yield self.run(requests[0])  # compiles
        pool = ThreadPoolExecutor(CORES)
        try:
            for start in range(1, len(requests), 16 * CORES):  # so few results wait in memory
                yield from pool.map(self.run, requests[start : start + 16 * CORES])
        finally:
            pool.shutdown(cancel_futures=True)

    def request(self, data: Data, hypothesis: Hypothesis) -> Request:
        columns = len(data.term_names) + 2 * len(data.x_names)
        normalizer = self.options["normalizer"]
        data.require_rows(rows_for_normalizer(columns, normalizer), f"normalizer={normalizer!r}")
        if self.bootstrap:
            check_var_rows(data, self.options, in_levels=False)
        restriction = {"R": hypothesis.R, "r": hypothesis.r}
        return request(**data_keywords(data), **restriction, **self.options, **self.bootstrap)

    def result(self, data: Data, hypothesis: Hypothesis, test: Any) -> TestResult:
        raise_for(test.status)
        settings, alpha = self.options | self.inference, self.inference["alpha"]
        if self.bootstrap:
            settings |= check_var_rows(data, self.options, in_levels=False)
            fields = bootstrap_decision(test, alpha)
            fields["order"] = int(test.order)
            fields["_coefficient_null"] = Bootstrap(test.coefficient_draws)
        else:
            model = settings["trend"], settings["normalizer"]
            s, m = hypothesis.R.shape
            fields = limit_decision(test.statistic, limit_null(sn_law(m, s, *model)), alpha)
            fields["_coefficient_null"] = limit_null(sn_law(m, 1, *model))
        return TestResult(
            method=TITLES[settings["inference"]],
            hypothesis=hypothesis.in_words(),
            gamma=test.fit.gamma,
            settings=settings,
            notes=tuple(level_notes(data, settings["origin"])),
            _spread=np.sqrt(test.scale * np.diag(test.fit.V_beta)),
            **fit_fields(data, test.fit),
            **fields,
        )


def make_plan(
    inference: str, alpha: float, n_boot: int, seed: int, has_deterministic: bool, **options: Any
) -> Plan:
    options = check_options(**options)
    reported, bootstrap = check_inference(inference, tuple(TITLES), alpha, n_boot, seed)
    if not bootstrap:
        if has_deterministic:
            raise ValueError(
                "inference='asymptotic' does not apply with deterministic columns: the table of "
                "critical values covers polynomial trends only. Use inference='bootstrap'."
            )
        sn_law(1, 1, options["trend"], options["normalizer"])
        del options["order"], options["max_order"]
    else:
        bootstrap["inference"] = inference
    return Plan(options, reported, bootstrap)


def sn_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    origin: str = "zero",
    normalizer: str = "eta",
    inference: str = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
) -> TestResult:
    """Test linear restrictions on the coefficients of a cointegrating regression.

    The statistic is the IM-OLS Wald form divided by a self-normalizer, so it needs no kernel or
    bandwidth. Everything is computed in float64, whatever JAX's settings are.

    Args:
        y: ``(T,)`` dependent variable: an array, list or pandas object, oldest first.
        x: ``(T,)`` or ``(T, m)`` integrated regressors, without a constant.
        hypothesis: A number or vector that ``beta`` equals; a pair ``(R, r)``; or text such as
            ``"x1 + x2 = 1, x3 = 0"``, in the column names of ``x`` if it has any.
        trend: ``"n"``, ``"c"``, ``"ct"``, ``"ctt"``, ``"cttt"``, or a polynomial degree up to 5.
        deterministic: Further columns, such as seasonal or break dummies.
        origin: ``"zero"`` gives the paper's test. Use ``"first"`` if ``x`` starts far from zero.
        normalizer: ``"eta"``, ``"bartlett"``, ``"eta_orthogonal"``, ``"bartlett_orthogonal"``, or
            ``"none"``, which needs the bootstrap.
        inference: ``"bootstrap"``, the paper's scheme; ``"refined"``, ours for short samples with
            persistent errors; or ``"asymptotic"``.
        n_boot: The number of bootstrap draws.
        order: Of the VAR sieve: ``"aic"``, ``"bic"`` or an integer.
        max_order: The largest order to choose from; by default the integer cube root of ``T``.
        alpha: The level of the test, and one less the coverage of its intervals.
        seed: Of the bootstrap.
        missing: ``"raise"``, or ``"trim"`` to drop incomplete rows at either end.

    Returns:
        The test, with ``summary()``, ``conf_int()`` and ``plot()``.

    Raises:
        ValueError: For bad input, naming the argument, the cause and the remedy.

    Example:
        >>> data = cs.load_fisher()
        >>> result = cs.sn_test(data["interest"], data["inflation"], "inflation = 1")
        >>> result.reject
        False

    Reference:
        Reichold and Jentsch, "A Bootstrap-Assisted Self-Normalization Approach to Inference in
        Cointegrating Regressions", arXiv:2204.01373.
    """
    plan = make_plan(
        *(inference, alpha, n_boot, seed, deterministic is not None),
        trend=trend,
        origin=origin,
        normalizer=normalizer,
        order=order,
        max_order=max_order,
    )
    data = check_data(y, x, trend, deterministic, missing)
    restriction = check_hypothesis(hypothesis, data.x_names)
    result = plan.result(data, restriction, plan.run(plan.request(data, restriction)))
    warn(list(result.notes))
    return result
