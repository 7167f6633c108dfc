"""Rows and columns as they are gathered, in named families such as `tank.level`."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Floats, Indices
from .simplex import Entries


class Family(NamedTuple):
    """Rows or columns that differ only in their number. A single one has no `size`."""

    name: str
    size: int | None


class Matrix:
    def __init__(self) -> None:
        self.column_families: list[Family] = []
        self.row_families: list[Family] = []
        self.column_count = 0
        self.row_count = 0
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self.entered: list[tuple[Any, ...]] = []  # the rows, columns and values of each `enter`

    def columns(
        self, name: str, count: int, cost: Any = 0.0, low: Any = 0.0, high: Any = math.inf
    ) -> Indices:
        self._columns.append(_table(count, cost, low, high))
        self.column_families.append(Family(name, count))
        self.column_count += count
        return np.arange(self.column_count - count, self.column_count)

    def column(self, name: str, cost: float = 0.0, low: float = 0.0, high: float = math.inf) -> int:
        (column,) = self.columns(name, 1, cost, low, high)
        self.column_families[-1] = Family(name, None)
        return int(column)

    def rows(self, name: str, count: int, low: Any = 0.0, high: Any = 0.0) -> Indices:
        self._rows.append(_table(count, low, high))
        self.row_families.append(Family(name, count))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def row(self, name: str, low: float = 0.0, high: float = 0.0) -> int:
        (row,) = self.rows(name, 1, low, high)
        self.row_families[-1] = Family(name, None)
        return int(row)

    def name_of_row(self, row: int) -> str:
        """That of its family."""
        ends = np.cumsum([size or 1 for _, size in self.row_families if size != 0])
        names = [name for name, size in self.row_families if size != 0]
        return names[int(np.searchsorted(ends, row, "right"))]

    def enter(self, rows: Any, columns: Any, values: Any) -> None:
        """Add to the matrix; the three broadcast against each other."""
        self.entered.append(tuple(a.ravel() for a in np.broadcast_arrays(rows, columns, values)))

    def at_most(self, name: str, *terms: tuple[Any, Any]) -> Indices:
        """Rows that keep the sum of factor * column at or below 0."""
        count = np.broadcast(*(columns for _, columns in terms)).size
        rows = self.rows(name, count, low=-math.inf)
        for factor, columns in terms:
            self.enter(rows, columns, factor)
        return rows

    def gathered(self) -> tuple[Entries, Floats, Floats, Floats]:
        """Hand over the entries, the costs, and the bounds of the columns and of the rows."""
        entries = Entries(*(np.concatenate(part) for part in zip(*self.entered, strict=True)))
        columns, rows = np.concatenate(self._columns, axis=1), np.concatenate(self._rows, axis=1)
        self._columns, self._rows, self.entered = [], [], []
        return entries, columns[0], columns[1:], rows


def _table(count: int, *rows: Any) -> Floats:
    table = np.empty((len(rows), count))
    for row, values in zip(table, rows, strict=True):
        row[:] = values
    return table


def span(columns: Indices) -> slice:
    """A family of columns or rows as a slice, which numpy reads faster."""
    return slice(int(columns[0]), int(columns[-1]) + 1)
