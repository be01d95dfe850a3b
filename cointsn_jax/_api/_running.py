"""From checked data to the core and back."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Self, cast

import jax
import numpy as np

from .._execution import Meter, call, draw_all, pad, require_memory, seed_words
from .._input import COPIES, Data, DegenerateData, Hypothesis, refuse_tracers, require_room
from ..core.bootstrap import Stages, check_n_boot
from ..core.estimators import check_order
from ..core.model import TERM_OPTIONS, Options, Problem, is_array
from ..core.numerics import Status, check_alpha, check_choice, warn


class Inference(NamedTuple):
    """How a test gets its critical values."""

    inference: str
    alpha: float
    n_boot: int = 1499
    seed: int = 0
    progress: bool = True

    @classmethod
    def of(cls, arguments: Mapping[str, Any], bootstraps: Iterable[str] = ("bootstrap",)) -> Self:
        name, n_boot, seed = (arguments[key] for key in ("inference", "n_boot", "seed"))
        check_choice("inference", name, (*bootstraps, "asymptotic"))
        alpha = check_alpha(arguments["alpha"])
        if name != "asymptotic":
            check_n_boot(n_boot, alpha)
            seed_words(seed)
            return cls(name, alpha, int(n_boot), int(seed), arguments["progress"])
        given = {"n_boot": n_boot, "seed": seed}
        if unused := [f"{n}={v!r}" for n, v in given.items() if v != cls._field_defaults[n]]:
            warn(f"{', '.join(unused)}: ignored {ASYMPTOTIC}.")
        return cls(name, alpha, progress=arguments["progress"])

    @property
    def is_bootstrap(self) -> bool:
        return self.inference != "asymptotic"

    @property
    def settings(self) -> dict[str, Any]:
        return dict(zip(self._fields, self[:4] if self.is_bootstrap else self[:2], strict=False))


ASYMPTOTIC = "by inference='asymptotic'. Pass inference='bootstrap' for a bootstrap"


def options_of(arguments: Mapping[str, Any], **others: Any) -> Options:
    """The options among a function's ``locals()``. ``Inference`` and ``Model`` check their own."""
    apart = ("inference", *TERM_OPTIONS)
    options = Options.of({n: v for n, v in arguments.items() if n not in apart}, **others)
    for name, value in options.items():
        if is_array(value):
            refuse_tracers(name, value)
            raise ValueError(f"{name} is an array. Pass one Python number.")
    check_order(options)
    return options


def arrays_of(data: Data, hypothesis: Hypothesis | None = None) -> dict[str, Any]:
    arrays = {"y": pad(data.y), "x": pad(data.x), "nobs": np.int32(data.nobs)}
    arrays |= {"deterministic": pad(data.deterministic)} if data.deterministic.size else {}
    return arrays | ({"R": hypothesis.R, "r": hypothesis.r} if hypothesis else {})


def succeeded(result: Any) -> Any:
    """The core's result; an error if the data proved degenerate."""
    if (status := Status(int(result.status))) != Status.OK:
        raise DegenerateData(f"{status.message} {status.remedy}", status)
    return result


def fit(
    function: Callable[..., Any], data: Data, options: Options, hypothesis: Hypothesis | None = None
) -> Any:
    require_room(data, COPIES)
    return succeeded(call(function, arrays_of(data, hypothesis), options))


def as_batch(data: Data, options: Options, hypothesis: Hypothesis) -> tuple[Problem, Options]:
    """Of one item."""
    item = Problem(**arrays_of(data, hypothesis)), options
    return cast(tuple[Problem, Options], jax.tree.map(lambda leaf: np.asarray(leaf)[None], item))


def draw_one(
    stages: Stages, data: Data, options: Options, hypothesis: Hypothesis, how: Inference
) -> tuple[Any, Any]:
    """The first two stages, of a batch with one item."""
    require_room(data, COPIES)
    require_memory(4 * how.n_boot * (data.width + 2), "The draws", "Use a smaller n_boot.")
    with Meter(1, how.progress) as meter:
        return draw_all(stages, as_batch(data, options, hypothesis), how.n_boot, how.seed, meter)


def decide_one(stages: Stages, observed: Any, draws: Any, alpha: float) -> Any:
    observed, draws = jax.tree.map(lambda a: a[0], observed), jax.tree.map(lambda a: a[:, 0], draws)
    with np.errstate(all="ignore"):  # degenerate draws are counted in the status
        return succeeded(stages.decide(observed, draws, alpha))


def resample(
    stages: Stages, data: Data, options: Options, hypothesis: Hypothesis, how: Inference
) -> Any:
    return decide_one(stages, *draw_one(stages, data, options, hypothesis, how), how.alpha)
