"""The result of a simulation: the law of each statistic in each design."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._execution import FEWEST_DRAWS_BEYOND, Checkpoint, Distribution
from .._input import to_floats
from .._matplotlib import LEGEND, line_style, literal, make_panels
from .._results import Summary, Table, in_one_line, notes_table, percent, tabular, with_digits
from .._wording import OptionError
from ..core.numerics import check_choice, check_integer, quoted, warn
from ._measures import Values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._surface import Surface

SIMULATION_COLUMNS = (
    "statistic",
    "probability",
    "value",
    "se",
    "n_used",
    "n_failed",
    "pvalue",
    "draw",
)
USUAL = (0.01, 0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975, 0.99)
MOST_CURVES = 12


class Cell(NamedTuple):
    labels: dict[str, Any]  # the design's settings, and the statistic's name
    distribution: Distribution
    n_draws: int


def chosen(items: Sequence[Any], which: Mapping[str, Any]) -> list[Any]:
    """Those whose ``labels`` have these values."""
    for name, value in which.items():
        known = list(dict.fromkeys(item.labels[name] for item in items if name in item.labels))
        items = [item for item in items if name in item.labels and item.labels[name] == value]
        if not items:
            remedy = f"Choose from {quoted(known)}" if known else "No design has it, so drop it"
            raise OptionError(name, value, "was not simulated", remedy)
    return list(items)


def varying_labels(items: Sequence[Any]) -> list[str]:
    names = dict.fromkeys(name for item in items for name in item.labels)
    return [name for name in names if len({item.labels.get(name) for item in items}) > 1]


def the_one(items: Sequence[Any], which: Mapping[str, Any]) -> Any:
    first, *others = matching = chosen(items, which)
    if others:
        needed = ", ".join(
            f"{name}={first.labels.get(name)!r}" for name in varying_labels(matching)
        )
        raise ValueError(f"{len(matching)} laws fit this call. Choose one, as with {needed}.")
    return first


def check_probabilities(probabilities: ArrayLike) -> Values:
    values = to_floats("probabilities", probabilities)
    if not values.size or not ((values > 0) & (values < 1)).all():
        cause = "are not all between 0 and 1"
        raise OptionError("probabilities", probabilities, cause, "Pass such as [0.05, 0.95]")
    return values


def latex_table(header: list[str], rows: list[list[str]], n_labels: int, note: str) -> str:
    sections = [[header], rows]
    return tabular(sections, "l" * n_labels + "r" * (len(header) - n_labels), note)


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """Simulated laws, as :func:`simulate` returns them.

    A method's further keywords choose among the laws, by a design's settings or by ``statistic=``.

    Attributes:
        settings: The arguments of the simulation, and the names of its ``statistics``.

    Example:
        >>> laws = study.simulate(jax.random.normal, n_draws=20_000, progress=False)
        >>> print(round(laws.pvalue(1.645, tail="upper"), 2))
        0.05
    """

    settings: dict[str, Any]
    _cells: list[Cell]
    _rows: dict[int, Values]  # by design, if the draws were kept

    @classmethod
    def _of(cls, state: Checkpoint) -> Self:
        settings = state.settings
        names = settings["statistics"]
        columns = [sorted(names).index(name) for name in names]
        cells = []
        for number, job in sorted(state.jobs.items()):
            for name, column in zip(names, columns, strict=True):
                if settings["keep_draws"]:
                    distribution = Distribution.of_draws(job.result[:, column])
                else:
                    distribution = Distribution.of_tally(job.result[:, column], job.done)
                labels = settings["designs"][number] | {"statistic": name}
                cells.append(Cell(labels, distribution, job.done))
        kept = sorted(state.jobs.items()) if settings["keep_draws"] else []
        return cls(settings, cells, {number: job.result[:, columns] for number, job in kept})

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before relying on the result."""
        failed = [cell for cell in self._cells if cell.distribution.n < cell.n_draws]
        if not failed:
            return ()
        worst = min(failed, key=lambda cell: cell.distribution.n / cell.n_draws)
        return (
            f"{sum(cell.n_draws - cell.distribution.n for cell in failed):,} draws were NaN and "
            f"are left out, most of all for {in_one_line(worst.labels)}: "
            f"{worst.n_draws - worst.distribution.n:,} of {worst.n_draws:,}. See n_failed.",
        )

    @property
    def draws(self) -> pd.DataFrame:
        """A row for each design and draw, with a column for each statistic."""
        if not self.settings["keep_draws"]:
            raise ValueError("The draws were not kept. Simulate with keep_draws=True.")
        frames = [
            pd.concat(
                [
                    pd.DataFrame(self.settings["designs"][number] | {"draw": np.arange(len(rows))}),
                    pd.DataFrame(rows, columns=self.settings["statistics"]),
                ],
                axis=1,
            )
            for number, rows in self._rows.items()
        ]
        return pd.concat(frames, ignore_index=True)

    def quantiles(self, probabilities: ArrayLike = USUAL, **which: Any) -> pd.DataFrame:
        """A row for each design, statistic and probability.

        It has the design's settings, ``statistic``, ``probability``, the quantile's ``value``, its
        Monte Carlo ``se``, and the counts ``n_used`` and ``n_failed`` of draws that were not NaN,
        and that were.

        Args:
            probabilities: Of a draw lying below the value. So 0.95 gives a right-tailed test's 5%
                critical value, and 0.05 a left-tailed one's.
        """
        levels = check_probabilities(probabilities).ravel()
        records = []
        for labels, law, n_draws in chosen(self._cells, which):
            counts = {"n_used": law.n, "n_failed": n_draws - law.n}
            for level, value, se in zip(
                levels, law.quantile(levels), law.standard_error(levels), strict=True
            ):
                records.append(labels | {"probability": level, "value": value, "se": se} | counts)
        factors = dict.fromkeys(name for design in self.settings["designs"] for name in design)
        frame = pd.DataFrame(records, columns=[*factors, *SIMULATION_COLUMNS[:6]])
        beyond = frame["n_used"] * np.minimum(frame["probability"], 1 - frame["probability"])
        if (beyond < FEWEST_DRAWS_BEYOND * (1 - 1e-9)).any():
            warn(
                f"Fewer than {FEWEST_DRAWS_BEYOND} draws lie beyond some of these quantiles, so "
                "they are unreliable and have no standard error. Simulate more draws."
            )
        return frame

    def pvalue(self, value: ArrayLike, *, tail: str, **which: Any) -> Any:
        """``(1 + the draws that are as extreme) / (1 + all draws)``, for one law.

        Args:
            value: Of the statistic: a number, or an array of them.
            tail: Which values reject: ``"upper"``, ``"lower"``, or ``"both"``, which doubles the
                smaller of those two.
        """
        check_choice("tail", tail, ("upper", "lower", "both"))
        law = the_one(self._cells, which).distribution
        values = to_floats("value", value)
        lower = (1 + law.count_below(values, or_equal=True)) / (1 + law.n)
        upper = (1 + law.n - law.count_below(values, or_equal=False)) / (1 + law.n)
        both = np.minimum(1, 2 * np.minimum(lower, upper))
        return {"lower": lower, "upper": upper, "both": both}[tail][()]

    def surface(self, over: str = "T", *, degree: int | None = None, **which: Any) -> "Surface":
        """Fit each quantile as a polynomial in ``1 / T``, by MacKinnon's method.

        Args:
            over: The design's setting that is the sample size.
            degree: Of the polynomial. By default it is 3, or less if under five sizes were
                simulated, so that the fit can be tested.
        """
        from ._surface import fit_surface

        return fit_surface(chosen(self._cells, which), over, degree, self.settings)

    def to_latex(self, probabilities: ArrayLike = USUAL, *, digits: int = 3, **which: Any) -> str:
        """The quantiles as a ``tabular`` for booktabs, with a column for each probability."""
        check_integer("digits", digits, 0, 15)
        levels = check_probabilities(probabilities).ravel()
        cells = chosen(self._cells, which)
        frame = self.quantiles(levels, **which)
        shown = varying_labels(cells) or ["statistic"]
        rows = [
            [
                *(str(cell.labels.get(name, "")) for name in shown),
                *(with_digits(v, digits) for v in values),
            ]
            for cell, values in zip(
                cells, frame["value"].to_numpy().reshape(len(cells), -1), strict=True
            )
        ]
        note = (
            f"Quantiles of {min(cell.n_draws for cell in cells):,} draws. The largest Monte Carlo "
            f"standard error is {frame['se'].max():.2g}."
        )
        header = [*shown, *map(percent, levels)]
        return latex_table(header, rows, len(shown), " ".join([note, *self.notes]))

    def plot(
        self,
        *,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | None = None,
        **which: Any,
    ) -> "Figure":
        """The distribution functions: a panel for each statistic, and a curve for each design.

        The vertical scale is that of normal quantiles, which shows the tails. The arguments are
        those of a result's ``plot()``.
        """
        from scipy.special import ndtr, ndtri

        cells = chosen(self._cells, which)
        names = list(dict.fromkeys(cell.labels["statistic"] for cell in cells))
        if len(names) > MOST_CURVES:
            raise ValueError(f"That would be {len(names)} panels. Choose one with statistic=.")
        size = 1 + 4.5 * len(names), 4
        figure, panels = make_panels(
            [names], size, "Simulated laws", ax, figsize, title, sharey=True
        )
        scores = np.linspace(-3.1, 3.1, 249)
        ticks = np.array([0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999])
        for name, axes in panels.items():
            curves = chosen(cells, {"statistic": name})
            shown = varying_labels(curves)
            for number, cell in enumerate(curves):
                label = literal(in_one_line({n: cell.labels.get(n) for n in shown}))
                axes.plot(
                    cell.distribution.quantile(ndtr(scores)),
                    scores,
                    label=label,
                    **line_style(number),
                )
            axes.set_yticks(ndtri(ticks), map(percent, ticks))
            axes.grid(color="0.9")
            axes.set_xlabel(literal(name))
            if 1 < len(curves) <= MOST_CURVES:
                axes.legend(**LEGEND)
        panels[names[0]].set_ylabel("Share of the draws below")
        return figure

    def summary(self) -> Summary:
        """The 1%, 5%, 50%, 95% and 99% points of each law, the settings and the notes."""
        levels = np.array([0.01, 0.05, 0.5, 0.95, 0.99])
        shown = varying_labels(self._cells) or ["statistic"]
        rows = [
            (
                in_one_line({name: labels.get(name) for name in shown}),
                *law.quantile(levels).tolist(),
            )
            for labels, law, _ in self._cells
        ]
        settings = {name: self.settings[name] for name in ("n_draws", "seed", "dtype")}
        tables = [
            Table("quantiles", rows, tuple(map(percent, levels))),
            Table("model", [("Settings", in_one_line(settings))]),
            notes_table(self.notes),
        ]
        return Summary.of(f"Simulated quantiles of {self.settings['draw']}", tables)

    def __repr__(self) -> str:
        return str(self.summary())
