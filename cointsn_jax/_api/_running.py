"""From checked data to the core and back."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from .._execution import bootstrap, call, pad, seed_words
from .._input import Data, DegenerateData, Hypothesis, refuse_tracers
from ..core.bootstrap import Stages, check_n_boot
from ..core.estimators import check_order
from ..core.model import Options, Problem, is_array
from ..core.numerics import Status, check_alpha, check_choice, warn


class Inference(NamedTuple):
    """How a test gets its critical values."""

    inference: str
    alpha: float
    n_boot: int = 1499
    seed: int = 0

    @classmethod
    def of(cls, arguments: Mapping[str, Any], bootstraps: Iterable[str] = ("bootstrap",)) -> Self:
        name, n_boot, seed = (arguments[key] for key in ("inference", "n_boot", "seed"))
        check_choice("inference", name, (*bootstraps, "asymptotic"))
        alpha = check_alpha(arguments["alpha"])
        if name != "asymptotic":
            check_n_boot(n_boot, alpha)
            seed_words(seed)
            return cls(name, alpha, int(n_boot), int(seed))
        if unused := [
            f"{n}={arguments[n]!r}" for n, v in cls._field_defaults.items() if arguments[n] != v
        ]:
            warn(f"{', '.join(unused)}: ignored {ASYMPTOTIC}.")
        return cls(name, alpha)

    @property
    def is_bootstrap(self) -> bool:
        return self.inference != "asymptotic"

    @property
    def settings(self) -> dict[str, Any]:
        return dict(zip(self._fields, self if self.is_bootstrap else self[:2], strict=False))


ASYMPTOTIC = "by inference='asymptotic'. Pass inference='bootstrap' for a bootstrap"


def options_of(arguments: Mapping[str, Any], **others: Any) -> Options:
    """The options among a function's ``locals()``. ``Inference`` checks the inference."""
    options = Options.of({n: v for n, v in arguments.items() if n != "inference"}, **others)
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
    return succeeded(call(function, arrays_of(data, hypothesis), options))


def resample(
    stages: Stages, data: Data, options: Options, hypothesis: Hypothesis, how: Inference
) -> Any:
    problem = Problem(**arrays_of(data, hypothesis))
    return succeeded(bootstrap(stages, problem, options, how.n_boot, how.alpha, how.seed))
