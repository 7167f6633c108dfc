"""A linear program in HiGHS: built once from sparse blocks, then changed and solved warm."""

import math
import time
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from ...series.arrays import Floats, Indices

Status = highspy.HighsModelStatus
TOLERANCE = 1e-6  # kW or kWh; below it a value is the solver's noise
# In kW and kWh the entries are near 1 already, and Devex pricing needs no set-up for a warm start.
QUICK = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}
EQUILIBRATE = 2


class OutOfTimeError(Exception):
    pass


class UnboundedError(Exception):
    pass


class InfeasibleError(RuntimeError):
    pass


class Program:
    """After `build`, change `cost`, `rank`, `low`, `high`, `row_low` or `row_high` and `solve`.

    Besides its real cost, a column has a `bias` that only steers, and costs `rank` and `barred`
    times the penalty.
    """

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[tuple[Any, ...]] = []
        self.block_sizes: list[int] = []  # of the columns, as they were added
        self.column_count = 0
        self.row_count = 0
        self.deadline = math.inf
        self.penalty = 0.0

    def columns(
        self, count: int, cost: Any = 0.0, low: Any = 0.0, high: Any = math.inf, rank: Any = 0.0
    ) -> Indices:
        self._columns.append(_table(count, cost, rank, low, high))
        self.block_sizes.append(count)
        self.column_count += count
        return np.arange(self.column_count - count, self.column_count)

    def rows(self, count: int, low: Any = 0.0, high: Any = 0.0) -> Indices:
        self._rows.append(_table(count, low, high))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def enter(self, rows: Any, columns: Any, values: Any) -> None:
        """Add to the matrix; the three broadcast against each other."""
        self._entries.append(tuple(a.ravel() for a in np.broadcast_arrays(rows, columns, values)))

    def at_most(self, *terms: tuple[Any, Any]) -> Indices:
        """Rows that keep the sum of factor * column at or below 0."""
        rows = self.rows(np.broadcast(*(columns for _, columns in terms)).size, low=-math.inf)
        for factor, columns in terms:
            self.enter(rows, columns, factor)
        return rows

    def build(self, options: Mapping[str, Any] = QUICK) -> None:
        table = np.concatenate(self._columns, axis=1)
        self._bounds, self._row_bounds = table[2:], np.concatenate(self._rows, axis=1)
        self.cost, self.rank, self.low, self.high = table
        self.bias, self.barred, self.latest = np.zeros((3, self.column_count))
        self.row_low, self.row_high = self._row_bounds
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        places, place_of = np.unique(columns * self.row_count + rows, return_inverse=True)
        values = np.bincount(place_of, weights=values)
        places, values = places[values != 0], values[values != 0]
        starts = np.searchsorted(places // self.row_count, np.arange(self.column_count))
        self._columns, self._rows, self._entries = [], [], []
        self._pushed = [a.copy() for a in (self.cost, self._bounds, self._row_bounds)]
        self.highs = highspy.Highs()
        for option, value in {"output_flag": False, **options}.items():
            self.highs.setOptionValue(option, value)
        self.highs.passModel(
            *(self.column_count, self.row_count, len(values), 1, 1, 0.0),  # by column; minimise
            *(self.cost, self.low, self.high, self.row_low, self.row_high),
            *(starts.astype(np.int32), (places % self.row_count).astype(np.int32), values),
            np.zeros(self.column_count, dtype=np.int32),
        )

    def raise_penalty(self, penalty: float) -> None:
        if penalty > self.penalty:
            self.penalty = 2 * penalty  # with room to spare, so that it seldom changes

    def duals(self) -> Floats:
        """What one more on each row's right-hand side would cost."""
        return np.array(self.highs.getSolution().row_dual)

    def objective(self, solution: Floats) -> float:
        return float((self.cost + self.bias + self.rank * self.penalty) @ solution)

    def change(self, rows: Indices, columns: Indices, values: Any) -> None:
        change = self.highs.changeCoeff
        for entry in zip(
            rows.tolist(),
            columns.tolist(),
            np.broadcast_to(values, len(rows)).tolist(),
            strict=True,
        ):
            change(*entry)

    def full_cost(self) -> Floats:
        return np.asarray(self.cost + self.bias + (self.rank + self.barred) * self.penalty)

    def push(self) -> None:
        """Hand the solver what has changed."""
        highs, (cost, bounds, row_bounds) = self.highs, self._pushed
        full = self.full_cost()
        at = (full != cost).nonzero()[0]
        highs.changeColsCost(len(at), at.astype(np.int32), full[at])
        cost[:] = full
        for change, now, before in (
            (highs.changeColsBounds, self._bounds, bounds),
            (highs.changeRowsBounds, self._row_bounds, row_bounds),
        ):
            differs = now != before
            at = (differs[0] | differs[1]).nonzero()[0]
            change(len(at), at.astype(np.int32), now[0][at], now[1][at])
            before[:] = now

    def solve(self, retry: bool = True) -> Floats:
        """Without `retry`, the solver is believed if it finds no answer."""
        self.push()
        status = run_until(self.highs, self.deadline)
        if status == Status.kInfeasible and not retry:
            raise InfeasibleError
        if status not in (Status.kOptimal, Status.kTimeLimit, Status.kUnbounded):
            self.highs.clearSolver()  # a warm start, or the lack of scaling, can lead it astray
            self.highs.setOptionValue("simplex_scale_strategy", EQUILIBRATE)
            status = run_until(self.highs, self.deadline)
        if status == Status.kOptimal:
            self.latest = np.fromiter(self.highs.getSolution().col_value, float, self.column_count)
            return self.latest
        if status == Status.kTimeLimit:
            raise OutOfTimeError
        if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
            raise UnboundedError  # the slack columns make every program feasible
        raise InfeasibleError(
            f"the solver ended with {self.highs.modelStatusToString(status)!r}; "
            "check the scenario for values that are many orders of magnitude apart"
        )


def _table(count: int, *rows: Any) -> Floats:
    table = np.empty((len(rows), count))
    for row, values in zip(table, rows, strict=True):
        row[:] = values
    return table


def run_until(highs: Any, deadline: float) -> Any:
    left = deadline - time.monotonic()
    if left <= 0:
        return Status.kTimeLimit
    highs.setOptionValue("time_limit", highs.getRunTime() + left)  # its clock runs on across solves
    highs.run()
    return highs.getModelStatus()


def span(columns: Indices) -> slice:
    """A block of columns or rows as a slice, which numpy reads faster."""
    return slice(int(columns[0]), int(columns[-1]) + 1)
