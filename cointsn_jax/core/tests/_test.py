"""What a test is, and how ``core`` runs one.

A test has three stages: it prepares once, draws any range of draw numbers, and decides. Here they
are composed under ``jit``. The execution layer runs the same stages in slices and on threads.
"""

import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..._wording import UNSET, OptionError, option
from ..bootstrap import (
    CHUNK,
    ROUNDS,
    Outcome,
    after_stopping,
    decide_by_draws,
    decide_by_law,
    draw_until,
    settling_count,
    status_of,
    warn_without_draws,
)
from ..limits import Law, Limit, require_tabulated
from ..model import (
    OPTIONAL_TERMS,
    Analysis,
    Observed,
    Problem,
    changed,
    check_padding,
    jit,
    model_for,
    refuse_terms,
    traceable,
)
from ..numerics import (
    DIFFERENTIABLE,
    Status,
    Stream,
    all_draws,
    any_key,
    as_floats,
    by_platform,
    check_choice,
    check_draws,
    check_flag,
    default_chunk,
    first_failure,
    flag,
    for_the_draws,
    key_words,
    keys_of,
    on_accelerator,
    quoted,
    values_held_by,
    vmap_safely,
)

# For each built-in test: from its keywords to its object.
MAKERS: dict[str, Callable[..., "Test"]] = {}
UNKNOWN = "unknown"  # as break_at, it asks for a search over the dates


class Test(Analysis):
    """The base of tests. Its objects are accepted as ``test=``, and in a study's ``tests``.

    A subclass lists its settings as annotated fields and defines :meth:`prepare`. Its critical
    values come from a bootstrap if it defines :meth:`draw`, and otherwise from its :meth:`law`.

    Attributes:
        title: The first line of its summary.
        null_hypothesis: In words, where ``{y}`` and ``{x}`` stand for the series' names. Leave it
            empty if the user states the hypothesis, which then arrives as ``R`` and ``r``.
        small_values_reject: By default, large ones do.
        rules: Its own notes, each a :class:`Rule`.
        allows_padding: As for an :class:`Estimator`.

    Example:
        >>> class NoDrift(core.Test):
        ...     null_hypothesis = "{y} has no drift"
        ...     def prepare(self, problem):
        ...         changes = jnp.diff(problem.sample.y)
        ...         return core.Observed(abs(changes.mean())), changes
        ...     def draw(self, key, changes):
        ...         return abs(jax.random.rademacher(key, changes.shape, float) @ changes) / 201
        >>> cs.run_test(y, x, test=NoDrift(), n_boot=99).reject
        False
    """

    __test__ = False  # for pytest, which collects classes by this name

    small_values_reject: ClassVar[bool] = False
    _uses_x: ClassVar[bool] = True
    _can_stop_early: ClassVar[bool] = True
    _is_differentiable: ClassVar[bool] = True
    _fits_break: ClassVar[bool] = True  # whether, after a search, its fit has the break it found

    @property
    def null_hypothesis(self) -> str:
        return ""

    def draw(self, key: Array, null: Any) -> Array:
        """The statistic of one sample of which the null is true. ``null`` is from ``prepare``."""
        raise NotImplementedError

    def decide(self, observed: Observed, draws: Any, alpha: ArrayLike) -> Outcome:
        """The p-value and the critical value, from NumPy or JAX arrays with the draws first."""
        return decide_by_draws(observed, draws, alpha, self._sign)

    # The built-in tests change these defaults where they can be faster, or have more to say.

    @property
    def _inference(self) -> str:
        return "asymptotic" if type(self).draw is Test.draw else "bootstrap"

    @property
    def _is_bootstrap(self) -> bool:
        return self._inference != "asymptotic"

    @property
    def _sign(self) -> int:
        return -1 if self.small_values_reject else 1

    @property
    def _depends_on_null(self) -> bool:
        """Whether an interval needs a bootstrap for each value that it tries."""
        return False

    @property
    def _is_smooth_in_one_number(self) -> bool:
        """Whether its draws are, as the hypothesis changes. See ``_execution/_retests.py``."""
        return False

    @property
    def _searches(self) -> bool:
        """Whether it tries a break at each date. The model's one break then stands for each."""
        return False

    def _searching(self) -> Self:
        """The test that ``break_at="unknown"`` asks for."""
        if not self._searches:
            cause = f"does not apply to {self.title}, which needs the date"
            raise OptionError("break_at", UNKNOWN, cause, "Pass it, or use stability_test")
        return self

    def _look_up(self, observed: Observed, law: Any, alpha: Any) -> Outcome:
        return decide_by_law(observed, law, alpha)

    def _draw_many(self, null: Any, stream: Stream) -> Any:
        """``draw`` for the stream's draws, which are on the last axis."""

        def one_draw(key: Array) -> Array:
            return as_statistic(self, "draw", self.draw(key, null))

        return vmap_safely(one_draw, keys_of(stream))

    def _values_per_draw(self, null: Any) -> int:
        """The numbers that one draw keeps in memory."""
        return values_held_by(type(self).draw, self, any_key(), null)

    def _work(self, problem: Problem) -> int:
        """Of one draw, roughly in nanoseconds. A panel's rows are those of all its units."""
        return math.prod(np.shape(problem.y)) * (problem.n_regressors + 1) ** 2

    def _trim(self, null: Any) -> Any:
        """Without what the draws on this platform do not read."""
        return null

    def _foreseen_null(self, problem: Problem) -> Any:
        """The shapes of the trimmed null, if they are known without tracing ``prepare``."""
        return None

    def _kernel_for_many(self) -> Callable[..., Observed] | None:
        """What replaces ``prepare`` in a batch on a CPU; see ``_execution/_many.py``."""
        return None


def as_statistic(test: Test, method: str, value: Any) -> Array:
    if jnp.shape(value) != ():
        raise ValueError(
            f"{method} of {test!r} gave a statistic of shape {jnp.shape(value)}. Return a scalar."
        )
    return as_floats(value)[0]


def prepare_checked(analysis: Analysis, problem: Problem) -> tuple[Observed, Any]:
    """``prepare``. What a user's test returns is checked, and put into arrays."""
    check_padding(problem.nobs, analysis)
    prepared: Any = analysis.prepare(problem)
    if analysis.built_in or not isinstance(analysis, Test):
        return cast(tuple[Observed, Any], prepared)
    if isinstance(prepared, Observed):  # without draws, it needs nothing more
        prepared = prepared, None
    if not (isinstance(prepared, tuple) and len(prepared) == 2 and type(prepared[0]) is Observed):
        raise ValueError(
            f"prepare of {analysis!r} must return core.Observed(statistic), and what its draws "
            "need."
        )
    observed, null = jax.tree.map(jnp.asarray, prepared)
    statistic = as_statistic(analysis, "prepare", observed.statistic)
    status = first_failure(
        jnp.int32(observed.status),
        status_of(observed.fit),
        flag(~jnp.isfinite(statistic), Status.METHOD_FAILED),
    )
    return observed._replace(statistic=statistic, status=status), null


def law_of(test: Analysis, problem: Problem, observed: Observed) -> Any:
    law = test.law(problem, observed)
    if law is None:
        raise ValueError(f"{test!r} has no critical values. Define its draw, or its law.")
    return law


def register(name: str, maker: Callable[..., Test]) -> None:
    """Make a built-in test known to ``make_test``, and so to batches, studies and the command."""
    MAKERS[name] = maker


def make_test(name: str, **settings: Any) -> Test:
    """A built-in test as an object, for batches, windows, studies and :func:`run_test`.

    Args:
        name: That of its function without ``_test``: ``"sn"``, ``"wald"``, ``"lr"``,
            ``"cointegration"``, ``"stability"``, ``"rank"``, ``"shin"``, ``"unit_root"`` or
            ``"variance_ratio"``.
            ``"engle_granger"`` and ``"phillips_ouliaris"`` are those methods of
            ``"cointegration"``.
        **settings: That function's options for its method. The model and the draws are not among
            them: ``trend``, ``n_boot`` and the like go to whatever runs the test.

    Returns:
        The test.

    Example:
        >>> core.make_test("engle_granger", lags=2).title
        'Engle-Granger test of no cointegration; small values reject'
    """
    check_choice("test", name, sorted(MAKERS))
    known = keywords_of(name)
    for unknown in settings.keys() - known if "keywords" not in known else ():
        remedy = f"Its own options are {quoted(known) or 'none'}; or name another test"
        cause = f"is no option of {option('test', name)}"
        raise OptionError(unknown, settings[unknown], cause, remedy)
    return MAKERS[name](**settings)


@functools.cache
def keywords_of(name: str) -> tuple[str, ...]:
    return tuple(inspect.signature(MAKERS[name]).parameters)


def as_test(test: Any, settings: Mapping[str, Any]) -> Test:
    """From an object; or from a name or a public function, with its settings."""
    if isinstance(test, Test):
        for name, value in settings.items():
            cause = f"goes with a name, and test={test!r} holds its own settings"
            raise OptionError(name, value, cause, "Set it on the object, or drop it")
        return test
    if isinstance(test, type):
        raise OptionError("test", test, "is a class", "Pass an instance, with its parentheses")
    if callable(test) and getattr(test, "__module__", "").startswith("cointsn_jax._api"):
        test = getattr(test, "__name__", "").removesuffix("_test")
    return make_test(test, **settings)


def is_unknown(break_at: Any) -> bool:
    return isinstance(break_at, str) and break_at == UNKNOWN


def posed(
    test: Test, data: Problem, trend: str | int, origin: str | None = None, **terms: Any
) -> tuple[Test, Problem]:
    """The test for this model, and the data with it. ``terms`` are fields of ``Model``."""
    if is_unknown(terms.get("break_at")):
        test = test._searching()
        del terms["break_at"]
    refuse_terms(test, **{name: terms.get(name) for name in OPTIONAL_TERMS})
    if test._searches:
        terms["break_at"] = np.ones(1, np.int32)
    model = model_for(test, trend, origin, **terms)
    return test._for_model(model), data._replace(model=model)


def settling_draws(
    test: Test, prepared: tuple[Observed, Any], words: Array, alpha: Any, n_boot: int
) -> tuple[Any, Array]:
    """The draws of a test until it cannot reject, and how many were made."""
    observed, null = prepared

    def n_reached(draws: Any) -> Array:
        outcome = test.decide(observed, draws, 0.5)
        reaches = test._sign * outcome.draws >= test._sign * outcome.statistic
        return jnp.sum(reaches, dtype=jnp.int32)

    size = default_chunk(n_boot, test._values_per_draw(null))
    size = min(size, -(-n_boot // ROUNDS) if on_accelerator() else CHUNK)
    return draw_until(
        lambda numbers: test._draw_many(null, Stream(words, numbers)),
        n_reached,
        settling_count(n_boot, alpha, jnp.result_type(alpha)),
        n_boot,
        size,
    )


def check_stopping(test: Test) -> None:
    if not test._can_stop_early:
        cause = f"does not apply to {test.title}, which decides several things from its draws"
        raise OptionError("stop_early", True, cause, "Drop it")


def run_bootstrap(
    test: Test,
    problem: Problem,
    key: Array,
    n_boot: int,
    alpha: ArrayLike,
    chunk_size: int | None,
    stop_early: bool = False,
    differentiable: bool = False,
) -> Outcome:
    check_flag("differentiable", differentiable)
    if differentiable and (stop_early or not test._is_differentiable):
        cause = (
            "does not apply with stop_early" if stop_early else f"does not apply to {test.title}"
        )
        raise OptionError("differentiable", True, cause, "Drop it")
    with DIFFERENTIABLE(bool(differentiable)):
        return all_stages(test, problem, key, n_boot, alpha, chunk_size, stop_early)


@jit("n_boot", "chunk_size", "stop_early")
def all_stages(
    test: Test,
    problem: Problem,
    key: Array,
    n_boot: int,
    alpha: ArrayLike,
    chunk_size: int | None,
    stop_early: bool = False,
) -> Outcome:
    observed, null = prepare_checked(test, problem)
    words = key_words(key)
    dtype = as_floats(problem.y, problem.x)[0].dtype

    if stop_early:
        check_stopping(test)
        check_draws(n_boot, chunk_size)
        level = jnp.asarray(alpha, dtype)
        fixed = lax.stop_gradient((test, (observed, null), words, level))
        settle = partial(settling_draws, *fixed, n_boot)
        draws, n_made = by_platform(settle, settle)
        return after_stopping(test.decide(observed, draws, level), n_made, level, test._sign)

    def chunk(arguments: tuple[Test, Any, Array], numbers: Array) -> Any:
        test, null, words = arguments
        return test._draw_many(null, Stream(words, numbers))

    # A CPU is as fast in float64, where the kernels may use normal equations.
    draws = all_draws(
        chunk,
        for_the_draws((test, null, words)),
        n_boot,
        chunk_size,
        values_per_draw=lambda: test._values_per_draw(null),
        widen=lambda: dtype != jnp.float64 and not on_accelerator(),
    )
    return test.decide(observed, draws, alpha)


@jax.jit
def run_by_law(test: Test, problem: Problem, alpha: ArrayLike) -> Outcome:
    observed = prepare_checked(test, problem)[0]
    law = law_of(test, problem, observed)
    if isinstance(law, Law):
        law = Limit.of(law, require_tabulated(law))
    return test._look_up(observed, law, alpha)


@traceable()
def run_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike | None = None,
    r: ArrayLike | None = None,
    *,
    test: str | Test,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str | None = None,
    powers: int | Sequence[int] | None = None,
    break_at: ArrayLike | Sequence[int] | str | None = None,
    break_in: Sequence[int | str] | None = None,
    coefficients: str = "beta",
    n_boot: int = 1499,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
    stop_early: bool = False,
    differentiable: bool = False,
) -> Outcome:
    """Run any test of one data set: a built-in one, or your own.

    Args:
        key: A JAX random key. A test without a bootstrap does not use it.
        R, r: The hypothesis ``R beta = r``, unless the test has a null of its own.
        test: An object of :class:`Test`, or a name of :func:`make_test`.
        origin: As in :func:`imols`; by default, the test's own.

    Returns:
        The test; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> outcome = core.run_test(jax.random.key(0), y, x, test="stability", n_boot=19)
        >>> outcome.draws.shape
        (19,)
    """
    chosen = as_test(test, {})
    check_hypothesis_given(chosen, R is not None or r is not None, coefficients)
    if (R is None) != (r is None):
        raise ValueError("R and r state the hypothesis together. Pass both.")
    chosen, problem = posed(
        chosen,
        Problem(y, x, R, r, nobs),
        trend,
        origin,
        deterministic=deterministic,
        powers=powers,
        break_at=break_at,
        break_in=break_in,
        coefficients=coefficients,
    )
    if chosen._is_bootstrap:
        return run_bootstrap(
            chosen,
            problem,
            key,
            n_boot,
            alpha,
            chunk_size,
            stop_early,
            differentiable=differentiable,
        )
    drawing = {
        "n_boot": n_boot,
        "chunk_size": chunk_size,
        "stop_early": stop_early,
        "differentiable": differentiable,
    }
    defaults = {"n_boot": 1499, "chunk_size": None, "stop_early": False, "differentiable": False}
    warn_without_draws(changed(drawing, defaults))
    return cast(Outcome, run_by_law(chosen, problem, alpha))


def check_hypothesis_given(test: Test, is_given: bool, coefficients: str) -> None:
    check_choice("coefficients", coefficients, ("beta", "params"))
    if not test.null_hypothesis and not is_given:
        raise ValueError(
            "hypothesis is missing, and this test is of the coefficients. Pass finite numbers, or "
            "text such as 'x1 = 1'."
        )
    if test.null_hypothesis and (is_given or coefficients != "beta"):
        null = test.null_hypothesis.format(y="y", x="x")
        name = "hypothesis" if is_given else "coefficients"
        raise OptionError(name, UNSET, f"does not apply to the test that {null}", "Drop it")
