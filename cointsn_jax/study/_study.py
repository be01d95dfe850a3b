"""Monte Carlo studies: designs, tests and estimators in, a tidy table out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax import Array
from numpy.typing import ArrayLike

from .._execution import Job, PathLike, load_checkpoint, refusal, run_jobs, seed_words
from ..core.bootstrap import check_n_boot
from ..core.model import Options, warn_ignored
from ..core.numerics import check_alpha, check_choice, check_integer, is_integer, platform_of
from ._designs import adopt, design_digest, plain_design
from ._experiment import Experiment, Named, Process, describe
from ._measures import summarize
from ._methods import POINT_ESTIMATORS, TESTS, Method
from ._process import paper_process, realistic_process
from ._trial import Trial

Methods = str | Iterable[str] | Mapping[str, str | Callable[..., Array]]

# A CPU vectorizes over one replication's draws, which fill its cache. A GPU needs far more work.
ACCELERATOR_CHUNK = 64
# A step has up to so many replications on a CPU, and rows times draws in all, so that it is short.
REPLICATIONS_PER_STEP, WORK_PER_STEP = 25, 10**7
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
    if isinstance(methods, str):
        methods = [methods]
    named = methods if isinstance(methods, Mapping) else {name: name for name in methods}
    for name, method in named.items():
        if not isinstance(name, str):
            raise ValueError(
                f"A {kind} of your own needs a name. Pass {kind}s={{'name': function}}."
            )
        if not callable(method):
            check_choice(kind, method, built_in)
    return tuple(named.items())


def break_shares(options: dict[str, Any]) -> tuple[float, ...]:
    """Take ``break_at`` out of the options if it is in shares of the sample."""
    given = np.ravel(options.get("break_at", []))
    if not given.size or given.dtype.kind != "f" or not ((given > 0) & (given < 1)).all():
        return ()
    del options["break_at"]
    return tuple(given.tolist())


def study_options(defaults: dict[str, Any], given: dict[str, Any], used: list[Method]) -> Options:
    known = {
        name for method in (*TESTS.values(), *POINT_ESTIMATORS.values()) for name in method.options
    }
    for name in given:
        check_choice("keyword", name, sorted({*known, "n_boot"}))
    options = Options.of(defaults | {"origin": None} | given).pick(*STORED_OPTIONS, *given)
    unused = given.keys() - {name for method in used for name in method.options}
    warn_ignored(options.pick(*sorted(unused - {"trend"})), "by these tests and estimators")
    return options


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
        tests: Built-in names, or a dictionary from labels to built-in names and to pure functions
            ``(key, y, x, R, r) -> p-value``. NaN marks a failure.
        estimators: Likewise, with functions ``(y, x) -> beta``.
        beta: The process's true coefficients, or one value for all. With powers, breaks or
            ``coefficients="params"``, give one for each term.
        R: The restrictions that are tested; by default, every coefficient.
        alternatives: Amounts by which every true coefficient exceeds its hypothesized value.
        direction: What multiplies those amounts, for each coefficient.
        n_replications: For each design.
        alpha: The nominal level.
        seed: Of the whole study.
        checkpoint: A file to save progress in, and to resume from. A study may gain designs and
            replications, and keeps what it has.
        chunk_size: Replications vectorized at once on each device.
        devices: By default all of ``jax.devices()``, in every process; on one CPU device, built-in
            processes and methods then use every core.
        progress: Whether to show progress.
        **options: For the built-in methods: ``n_boot``, and their options in ``core``. ``trend`` is
            ``"n"`` here, as in the paper's design, and ``"c"`` for :func:`realistic_process`.
            ``break_at`` is a row, or a share of the sample.

    Returns:
        One row for each design, method and measure, with its Monte Carlo standard error ``se``.
        ``n_failed`` counts the replications that gave NaN and were left out.
    """
    n_boot, alpha = options.pop("n_boot", 1499), check_alpha(alpha)
    named = (
        name_methods("test", tests, TESTS),
        name_methods("estimator", estimators, POINT_ESTIMATORS),
    )
    tables = TESTS, POINT_ESTIMATORS
    used = [
        table[m]
        for table, own in zip(tables, named, strict=True)
        for _, m in own
        if isinstance(m, str)
    ]
    shares = break_shares(options)
    chosen = study_options({"trend": "c" if process is realistic_process else "n"}, options, used)
    if draws := sum(method.is_bootstrap for method in used):
        check_n_boot(n_boot, alpha)
        draws *= n_boot
    check_integer("n_replications", n_replications, 1, 10**8)
    if chunk_size is None:
        chunk_size = 1 if platform_of((devices or jax.devices())[0]) == "cpu" else ACCELERATOR_CHUNK
    check_integer("chunk_size", chunk_size, 1)
    listed = [plain_design(d) for d in ([designs] if isinstance(designs, Mapping) else designs)]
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
    # A setting that is a float anywhere is one everywhere, so rho=0 compiles with rho=0.3.
    traced = {name for design in listed for name in design if isinstance(design[name], float)}

    # A user's function may read a global that has changed since the last call.
    is_ours = process in (paper_process, realistic_process) and len(used) == len(
        named[0] + named[1]
    )
    identity = None if is_ours else object()

    def job(design: dict[str, Any]) -> Job:
        floats = {
            n: np.float64(v) for n, v in design.items() if n in traced and not isinstance(v, str)
        }
        static = tuple(item for item in design.items() if item[0] not in floats)
        rows = design.get("T", 0) if is_integer(design.get("T")) else 0
        per_step = min(REPLICATIONS_PER_STEP, WORK_PER_STEP // max(1, rows * (1 + draws)))
        return Job(
            Experiment(
                process, static, *named, tuple(chosen.items()), n_boot, **shared, identity=identity
            ),
            (seed_words(seed), design_digest(design), floats),
            n_replications,
            chunk_size,
            chunks_per_step=max(1, per_step // chunk_size),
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
        "methods": [describe(method) for _, method in named[0] + named[1]],
        "n_replications": n_replications,
        "alpha": alpha,
        "seed": seed,
        **shared,
        "n_boot": n_boot,
        **chosen | {"origin": chosen.origin or "zero"},
    }
    running: dict[str, Any] = {"checkpoint": checkpoint, "devices": devices, "progress": progress}
    return summarize(run_jobs(jobs, settings, trial=Trial(), adopt=adopt, **running))


def read_checkpoint(path: PathLike) -> pd.DataFrame:
    """The table of :func:`run` for the replications that a checkpoint holds, finished or not."""
    state = load_checkpoint(Path(path))
    if state is None:
        raise FileNotFoundError(f"There is no checkpoint at {path}.")
    if state.settings.get("kind") != "study":
        raise refusal(Path(path), "is not that of a study")
    return summarize(state)
