"""The result of the rank tests."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from .._input import Floats
from ..core.model import ChiSquare
from ..core.numerics import check_integer
from ._summary import Shown, Summary, Table, in_one_line, notes_table, percent, recorded_version

if TYPE_CHECKING:
    import pandas as pd


def canonical_correlations(levels: Floats, changes: Floats) -> tuple[Floats, Floats]:
    """Largest first; and the combinations of the levels that have them."""
    basis, triangle = np.linalg.qr(levels)
    left, correlations, _ = np.linalg.svd(basis.T @ np.linalg.qr(changes)[0], full_matrices=False)
    return correlations, np.linalg.solve(triangle, left)


def by_relation(values: Floats, names: tuple[str, ...]) -> "pd.DataFrame":
    import pandas as pd

    relations = pd.RangeIndex(1, values.shape[1] + 1, name="relation")
    return pd.DataFrame(values, pd.Index(names, name="series"), relations)


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RankResult(Shown):
    """Johansen's tests of the ranks ``r = 0, ..., k - 1`` of ``k`` series.

    Attributes:
        rank: The first that the trace test does not reject; ``k`` if it rejects all.
        trace, trace_pvalue: ``(k,)``: of rank ``r`` against rank ``k``.
        max_eigenvalue, max_eigenvalue_pvalue: ``(k,)``: of rank ``r`` against rank ``r + 1``.
        eigenvalues: ``(k,)``: the squared canonical correlations, largest first.
        names: Of the series.
        order: Lags in levels.
        nobs: The number of rows, with the first ``order``.

    Example:
        >>> cs.rank_test(cs.load_fisher(), order=4).to_frame().shape
        (2, 5)
    """

    method: str
    rank: int
    eigenvalues: Floats
    trace: Floats
    trace_pvalue: Floats
    max_eigenvalue: Floats
    max_eigenvalue_pvalue: Floats
    names: tuple[str, ...]
    order: int
    nobs: int
    settings: dict[str, Any]
    notes: tuple[str, ...]
    version: str | None = recorded_version()
    # The triangular factor of [lagged levels, their terms, changes], net of the short-run terms.
    _factor: Floats | None = None
    _terms: tuple[str, ...] = ()  # the deterministic one inside the relations, if there is one

    def _at_rank(self, rank: int | None) -> tuple[Floats, Floats, int]:
        """The levels, the changes, and the rank."""
        k = len(self.names)
        if self._factor is None:
            raise ValueError("This result was stored without its vectors. Run the test again.")
        if rank is None and not 0 < self.rank < k:
            raise ValueError(
                f"The rank is {self.rank}, so there is no relation to show. Pass rank=."
            )
        rank = self.rank if rank is None else rank
        check_integer("rank", rank, 1, k - 1)
        return self._factor[:, :-k], self._factor[:, -k:], rank

    def vectors(self, rank: int | None = None) -> "pd.DataFrame":
        """The cointegrating vectors as columns, whose first ``rank`` rows are the identity.

        Args:
            rank: By default, the one that the trace test points to.
        """
        levels, changes, rank = self._at_rank(rank)
        vectors = canonical_correlations(levels, changes)[1][:, :rank]
        normalized = np.vstack([np.eye(rank), vectors[rank:] @ np.linalg.inv(vectors[:rank])])
        return by_relation(normalized, self.names + self._terms)

    def loadings(self, rank: int | None = None) -> "pd.DataFrame":
        """How much each series changes with the last row's error in each of :meth:`vectors`."""
        levels, changes, rank = self._at_rank(rank)
        errors = levels @ self.vectors(rank).to_numpy()
        return by_relation(np.linalg.lstsq(errors, changes)[0].T, self.names)

    def weak_exogeneity(self, rank: int | None = None) -> "pd.DataFrame":
        """For each series, the likelihood-ratio test that all its :meth:`loadings` are zero.

        Such a series does not adjust to the relations. The law is chi-squared with ``rank`` degrees
        of freedom (Johansen 1995).
        """
        import pandas as pd

        levels, changes, rank = self._at_rank(rank)

        def log_likelihood(levels: Floats, changes: Floats) -> float:
            correlations = canonical_correlations(levels, changes)[0][:rank]
            return float(-(self.nobs - self.order) * np.log1p(-(correlations**2)).sum() / 2)

        def given(j: int) -> float:
            unit = changes[:, j : j + 1] / np.linalg.norm(changes[:, j])
            others = np.delete(changes, j, axis=1)
            return log_likelihood(*(a - unit @ (unit.T @ a) for a in (levels, others)))

        restricted = np.array([given(j) for j in range(len(self.names))])
        statistics = np.maximum(2 * (log_likelihood(levels, changes) - restricted), 0)
        columns = {
            "statistic": statistics,
            "df": rank,
            "pvalue": ChiSquare(rank).pvalue(statistics),
        }
        return pd.DataFrame(columns, pd.Index(self.names, name="series"))

    def _relation_tables(self) -> list[Table]:
        if self._factor is None or not 0 < self.rank < len(self.names):
            return []
        numbers = [f" {j + 1}" * (self.rank > 1) for j in range(self.rank)]
        adjustment = self.loadings().assign(exogenous=self.weak_exogeneity()["pvalue"])
        header = *(f"loading{number}" for number in numbers), "weak exogeneity, p-value"
        return [
            Table(
                "vectors",
                list(self.vectors().itertuples(name=None)),
                tuple(f"vector{n}" for n in numbers),
            ),
            Table("loadings", list(adjustment.itertuples(name=None)), header),
        ]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each rank."""
        import pandas as pd

        names = "eigenvalues", "trace", "trace_pvalue", "max_eigenvalue", "max_eigenvalue_pvalue"
        return pd.DataFrame({name: getattr(self, name) for name in names}).rename_axis("rank")

    def summary(self) -> Summary:
        """The result as text, with ``to_html``, ``to_latex`` and ``to_frame``."""
        rows = [(f"rank {r}", *row) for r, row in enumerate(self.to_frame().to_numpy().tolist())]
        facts = [
            ("Series", f"{', '.join(self.names)} ({self.nobs} observations)"),
            ("VAR order", self.order),
            ("Settings", in_one_line(self.settings)),
        ]
        level = percent(self.settings["alpha"])
        tables = [
            Table("test", [("Rank", f"{self.rank}, by the trace test at the {level} level")]),
            Table("ranks", rows, ("eigenvalue", "trace", "p-value", "maximum", "p-value")),
            *self._relation_tables(),
            Table("model", facts),
            notes_table(self.notes),
        ]
        return Summary.of(self.method, tables)
