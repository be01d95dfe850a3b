"""Data sets of one shape in one array, and which of them need no closer look."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._execution import capacity_for
from ._arrays import Floats
from ._data import PLAINLY_INDEPENDENT


class Stack(NamedTuple):
    """Data sets of one padded length and one set of deterministic columns."""

    places: NDArray[np.intp]  # in the batch
    table: Floats  # (data sets, rows, columns): y, x, then deterministic; zero past the sample
    nobs: NDArray[np.int32]
    breaks: NDArray[np.int32]

    def take(self, chosen: Any) -> "Stack":
        return Stack(*(field[chosen] for field in self))


def zero_tables(count: int, rows: int, width: int) -> Floats:
    """Each column's rows are adjacent in memory, where NumPy works on them fastest."""
    return np.zeros((count, width, capacity_for(rows))).swapaxes(1, 2)


def stack_of(places: Any, tables: Any, breaks: Any) -> Stack:
    nobs = np.array([len(table) for table in tables], np.int32)
    padded = zero_tables(len(nobs), int(nobs.max()), tables[0].shape[1])
    for row, table in enumerate(tables):
        padded[row, : len(table)] = table
    return Stack(np.array(places), padded, nobs, np.array(breaks, np.int32).reshape(len(nobs), -1))


def trimmed(stack: Stack) -> Stack:
    """Without the incomplete rows at either end."""
    rows = np.arange(stack.table.shape[1])
    complete = ~np.isnan(stack.table).any(2) & (rows < stack.nobs[:, None])
    first, stop = complete.argmax(1), len(rows) - complete[:, ::-1].argmax(1)
    kept = np.minimum(first[:, None] + rows, len(rows) - 1)
    table = np.take_along_axis(stack.table, kept[..., None], 1)
    table[rows >= (stop - first)[:, None]] = 0
    nobs, breaks = (rows.astype(np.int32) for rows in (stop - first, stack.breaks - first[:, None]))
    return Stack(stack.places, table, nobs, breaks)


def gram_of(*blocks: Floats) -> Floats:
    """``(n, n, data sets)``, from blocks of ``(data sets, columns, rows)``. One may be shared."""
    columns = [column for block in blocks for column in block.swapaxes(0, 1)]
    gram = np.empty((len(columns), len(columns), len(blocks[-1])))
    for j, column in enumerate(columns):
        for i, other in enumerate(columns[: j + 1]):
            gram[i, j] = gram[j, i] = np.vecdot(other, column)
    return gram


def has_margin(gram: Floats) -> NDArray[np.bool_]:
    """Whether the columns are finite and far from collinear."""
    squares, passed = gram.diagonal().T.copy(), np.ones(gram.shape[-1], bool)
    for j in range(len(gram)):
        passed &= (gram[j, j] > PLAINLY_INDEPENDENT * squares[j]) & (squares[j] > 1e-200)
        gram -= gram[:, j, None] * (gram[j] / gram[j, j])[None]
    return passed


def plainly_fine(stack: Stack, m: int, n_trend: int) -> NDArray[np.bool_]:
    """A sufficient condition for ``check_rank`` to pass, for data in float32 too."""
    columns, rows = stack.table.swapaxes(1, 2), np.arange(stack.table.shape[1])
    lengths = stack.nobs[:, None] if np.ptp(stack.nobs) else stack.nobs[:1, None]
    trend = np.empty((len(lengths), n_trend, len(rows)))
    for power in range(n_trend):
        trend[:, power] = (
            trend[:, power - 1] * (2 * rows / lengths - 1) if power else rows < lengths
        )
    with np.errstate(all="ignore"):
        changes = columns[:, 1 : 1 + m, 1:] - columns[:, 1 : 1 + m, :-1]
        ends = np.flatnonzero(stack.nobs < len(rows))
        changes[ends, :, stack.nobs[ends] - 1] = 0  # the step down to the padding
        ones = (rows[1:] < lengths)[:, None].astype(float)
        fine = has_margin(gram_of(trend, columns)) & has_margin(gram_of(ones, changes))
    if not n_trend:  # an intercept would span a constant y
        fine &= ((columns[:, 0] != columns[:, 0, :1]) & (rows < lengths)).any(1)
    return fine
