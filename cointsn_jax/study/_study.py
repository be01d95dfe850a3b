"""Monte Carlo studies: designs, tests and estimators in, a tidy table out."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._execution import (
    Job,
    PathLike,
    chosen_devices,
    holds_users_code,
    load_checkpoint,
    refusal,
    run_jobs,
    seed_words,
)
from .._version import __version__
from ..core.bootstrap import check_n_boot
from ..core.model import Settings, as_static, changed, warn_ignored
from ..core.numerics import (
    check_alpha,
    check_choice,
    check_flag,
    check_integer,
    is_integer,
)
from ..core.tests import MAKERS
from ._designs import adopt, design_digest, listed_designs, split_design
from ._experiment import Experiment, Named, Process, Trial, describe, replications_at_once
from ._measures import COLUMNS, summarize
from ._methods import (
    KEYWORDS,
    POINT_ESTIMATORS,
    TESTS,
    Method,
    as_point_estimator,
    as_test_method,
    objects_in,
)
from ._process import declared_trend, is_built_in, paper_process
from ._simulation import Simulation

Methods = str | Settings | Iterable[str | Settings] | Mapping[str, Any]

# A CPU vectorizes over one replication's draws, which fill its cache. A GPU needs far more work.
# A step has up to so many replications on a CPU, and rows times draws in all, so that it is short.
REPLICATIONS_PER_STEP = 25
WORK_PER_STEP = 10**7
STORED_OPTIONS = (
    "trend",
    "origin",
    "normalizer",
    "order",
    "max_order",
    "bandwidth",
    "center",
    "first_difference",
    "criterion",
    "max_lead_lag",
)


def name_methods(kind: str, methods: Methods, built_in: Mapping[str, Any]) -> Named:
    if isinstance(methods, str | Settings):
        methods = [methods]
    named: Any = methods
    if not isinstance(named, Mapping):
        named = {repr(method) if objects_in(method) else method: method for method in methods}
    for name, method in named.items():
        if not isinstance(name, str):
            raise ValueError(
                f"A {kind} of your own needs a name. Pass {kind}s={{'name': function}}."
            )
        if not (callable(method) or objects_in(method)):
            check_choice(kind, method, built_in)
    return tuple(named.items())


def break_shares(options: dict[str, Any]) -> tuple[float, ...]:
    """Take ``break_at`` out of the options if it is in shares of the sample."""
    given = np.ravel(options.get("break_at", []))
    if not given.size or given.dtype.kind != "f" or not ((given > 0) & (given < 1)).all():
        return ()
    del options["break_at"]
    return tuple(given.tolist())


def study_options(trend: str | int, given: dict[str, Any], used: list[Method]) -> dict[str, Any]:
    for name in given:
        check_choice("keyword", name, sorted({*KEYWORDS, "n_boot"}))
    given = {name: as_static(value) for name, value in given.items()}
    taken = {"trend", *(name for method in used for name in method.keywords)}
    unused = {name: value for name, value in sorted(given.items()) if name not in taken}
    warn_ignored(changed(unused, KEYWORDS), "by these tests and estimators")
    return {name: KEYWORDS[name] for name in STORED_OPTIONS} | {"trend": trend} | given


def any_is_users(methods: Iterable[Any]) -> bool:
    return any(callable(m) or holds_users_code(jax.tree.structure(m)) for m in methods)


def finite_numbers(name: str, values: ArrayLike, ndim: int) -> Any:
    array = np.array(values, float, ndmin=ndim)
    if array.ndim != ndim or not np.isfinite(array).all():
        raise ValueError(
            f"{name}={values!r} is not {('a list', 'a matrix')[ndim - 1]} of finite numbers."
        )
    return array.tolist()


def run(
    designs: Mapping[str, Any] | Iterable[Mapping[str, Any]],
    *,
    process: Process = paper_process,
    tests: Methods = ("sn", "sn_boot"),
    estimators: Methods = (),
    beta: ArrayLike = 1.0,
    R: ArrayLike | None = None,
    alternatives: ArrayLike = (),
    direction: ArrayLike = 1.0,
    n_replications: int = 1000,
    alpha: float = 0.05,
    seed: int = 0,
    stop_early: bool = False,
    keep_draws: bool = False,
    checkpoint: PathLike | None = None,
    chunk_size: int | None = None,
    devices: Sequence[Any] | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Measure the size and power of tests, and the bias and RMSE of estimators, in float64.

    A replication's key comes from the seed, its design's values and its index. Results therefore
    do not depend on the other designs, the chunk size, or the number of devices or processes.

    Args:
        designs: Dictionaries of keywords for ``process``; see :func:`grid`. Floats are traced.
            Integers and strings are static, and each combination of them compiles once.
        process: A pure function ``(key, **design) -> (y, x)``.
        tests: Built-in names, or a dictionary from labels to any of these: a built-in name; any
            :class:`core.Test`, or a name of :func:`core.make_test`; a
            :class:`core.Scheme`, :class:`core.Normalizer` or :class:`core.Estimator`, or a tuple
            of them, which take their places in the self-normalized bootstrap test; a pure function
            ``(key, y, x, R, r) -> p-value``, in which NaN marks a failure.
        estimators: Likewise, with a :class:`core.Estimator` or a function ``(y, x) -> beta``.
        beta: The process's true coefficients, or one value for all. With powers, breaks or
            ``coefficients="params"``, give one for each term.
        R: The restrictions that are tested; by default, every coefficient.
        alternatives: Amounts by which every true coefficient exceeds its hypothesized value.
        direction: What multiplies those amounts, for each coefficient.
        n_replications: For each design.
        alpha: The nominal level.
        seed: Of the whole study.
        stop_early: Whether a replication's bootstrap stops once it cannot reject. The sizes are
            exactly the same. Size-adjusted power needs every draw, so it does not go with
            ``alternatives``.
        keep_draws: Whether the table also gets the attribute ``draws``: a frame with each
            replication's ``statistic`` and ``pvalue``, for every test of the true hypothesis.
        checkpoint: A file to save progress in, and to resume from. A study may gain designs and
            replications, and keeps what it has.
        chunk_size: Replications vectorized at once on each device. By default a CPU takes one, and
            an accelerator up to 64, as its memory allows.
        devices: By default all of ``jax.devices()``, in every process; on one CPU device, built-in
            processes and methods then use every core.
        progress: Whether to show progress.
        **options: For the built-in methods: ``n_boot``, and their options in ``core``. ``trend`` is
            the process's attribute of that name, which is ``"c"`` for :func:`realistic_process`,
            or else ``"n"``, as in the paper's design.
            ``break_at`` is a row, or a share of the sample.

    Returns:
        One row for each design, method and measure, with its Monte Carlo standard error ``se``.
        A test with a null of its own has the measure ``"rejection_rate"`` in place of ``"size"``.
        ``n_failed`` counts the replications that gave NaN and were left out. ``attrs`` has
        the level ``alpha``, the ``trend`` that was fitted, and the package's ``version``.

    Example:
        >>> study.run({"T": 50}, tests="sn", n_replications=50, progress=False)["measure"][0]
        'size'
    """
    n_boot = options.pop("n_boot", 1499)
    alpha = check_alpha(alpha)
    named = (
        name_methods("test", tests, TESTS | MAKERS),
        name_methods("estimator", estimators, POINT_ESTIMATORS),
    )
    resolved = [as_test_method(m) for _, m in named[0]] + [
        as_point_estimator(m) for _, m in named[1]
    ]
    used = [method for method in resolved if method]
    shares = break_shares(options)
    trend = declared_trend(process)
    chosen = study_options("n" if trend is None else trend, options, used)
    if draws := sum(method.is_bootstrap for method in used):
        check_n_boot(n_boot, alpha)
        draws *= n_boot
    else:
        warn_ignored(changed({"n_boot": n_boot}, {"n_boot": 1499}), "without a built-in bootstrap")
    check_integer("n_replications", n_replications, 1, 10**8)
    if chunk_size is not None:
        check_integer("chunk_size", chunk_size, 1)
    device = chosen_devices(devices)[0]
    listed = listed_designs(designs, COLUMNS)
    if not listed or not any(named):
        raise ValueError("There is nothing to run. Pass a design, and a test or an estimator.")
    shared: dict[str, Any] = {
        "beta": tuple(finite_numbers("beta", beta, 1)),
        "R": None if R is None else tuple(map(tuple, finite_numbers("R", R, 2))),
        "alternatives": tuple(finite_numbers("alternatives", alternatives, 1)),
    }
    # Stored only if given, so that earlier checkpoints have the same settings.
    if (steps := tuple(finite_numbers("direction", direction, 1))) != (1.0,):
        shared["direction"] = steps
    shared |= {"break_shares": shares} if shares else {}
    own_nulls = [
        name for (name, _), m in zip(named[0], resolved, strict=False) if m and m.has_own_null
    ]
    if own_nulls and shared["alternatives"]:
        raise ValueError(
            f"alternatives shift the hypothesis on the slopes, and the test {own_nulls[0]!r} has a "
            "null of its own. For its power, pass a process of which that null is false."
        )
    check_flag("keep_draws", keep_draws)
    if keep_draws:
        shared["keeps_statistics"] = True
    check_flag("stop_early", stop_early)
    if stop_early and draws and not shared["alternatives"]:
        shared["stop_at"] = alpha
    elif stop_early:
        reason = "with alternatives, which need every draw" if draws else "without a bootstrap"
        warn_ignored({"stop_early": True}, reason)

    # A user's function may read a global that has changed since the last call.
    methods = [method for _, method in named[0] + named[1]]
    is_ours = is_built_in(process) and not any_is_users([*methods, chosen["normalizer"]])
    identity = None if is_ours else object()

    def job(design: dict[str, Any]) -> Job:
        static, floats = split_design(design, listed)
        rows = design.get("T", 0) if is_integer(design.get("T")) else 0
        rows *= design["N"] if is_integer(design.get("N")) else 1
        per_step = min(REPLICATIONS_PER_STEP, WORK_PER_STEP // max(1, rows * (1 + draws)))
        experiment = Experiment(
            process, static, *named, tuple(chosen.items()), n_boot, **shared, identity=identity
        )
        size = chunk_size or replications_at_once(experiment, tuple(floats), device)
        return Job(
            experiment,
            (seed_words(seed), design_digest(design), floats),
            n_replications,
            size,
            chunks_per_step=max(1, per_step // size),
            name=f"the design {design}",
            cost=50 + max(0, rows),
            is_ours=is_ours,
        )

    jobs = [job(design) for design in listed]
    settings = {
        "kind": "study",
        "designs": listed,
        "process": describe(process),
        "tests": [name for name, _ in named[0]],
        "estimators": [name for name, _ in named[1]],
        "methods": [describe(method) for method in methods],
        "n_replications": n_replications,
        "alpha": alpha,
        "seed": seed,
        **shared,
        "n_boot": n_boot,
        **chosen
        | {"origin": chosen["origin"] or "zero", "normalizer": describe(chosen["normalizer"])},
    }
    if own_nulls:
        settings["own_nulls"] = own_nulls
    running: dict[str, Any] = {"checkpoint": checkpoint, "devices": devices, "progress": progress}
    trial = Trial(assumes_no_intercept=trend is None and "trend" not in options)
    table = summarize(run_jobs(jobs, settings, trial=trial, adopt=adopt, **running))
    table.attrs["version"] = __version__
    return table


def read_checkpoint(path: PathLike) -> Any:
    """The table of :func:`run` for the replications that a checkpoint holds, finished or not.

    Args:
        path: The file that :func:`run` was given as ``checkpoint``.

    Returns:
        The table; or for the file of :func:`simulate`, its :class:`Simulation`.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     options = {"tests": "sn", "n_replications": 50, "progress": False}
        ...     table = study.run({"T": 50}, checkpoint=f"{folder}/run", **options)
        ...     print(study.read_checkpoint(f"{folder}/run").equals(table))
        True
    """
    state = load_checkpoint(Path(path))
    if state is None:
        raise FileNotFoundError(f"There is no checkpoint at {path}.")
    if state.settings.get("kind") == "simulation":
        return Simulation._of(state)
    if state.settings.get("kind") != "study":
        raise refusal(Path(path), "is not that of a study")
    return summarize(state)
