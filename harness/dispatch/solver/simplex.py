"""An LP in HiGHS that is handed only what has changed, and solved from its last basis."""

import math
import os
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np

from fmus.errors import InputError

from ...basics.arrays import Floats, Indices, largest

Status = highspy.HighsModelStatus
# A parallel tree search does not look at the limit on work, and depends on the number of cores.
ALWAYS = {"output_flag": False, "parallel": "off"}
# In kW and kWh the entries are near 1 already, and Devex pricing needs no set-up for a warm start.
QUICK = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}
# Where the steps do not hang together, neither edge weights nor perturbed costs spare a pivot.
SEPARABLE = {
    "simplex_dual_edge_weight_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
EQUILIBRATE, PRIMAL = 2, 4  # a way to scale, and a simplex method
GIVEN_UP = (Status.kSolveError, Status.kNotset)  # as the dual simplex does on very large penalties
LARGEST_ENTRY = 1e15  # HiGHS rejects a model with more
FEASIBLE = int(highspy.SolutionStatus.kSolutionStatusFeasible)

if hasattr(os, "register_at_fork"):  # a child would wait for HiGHS's threads, which it has not got
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


class OutOfTimeError(Exception):
    pass


class UnboundedError(Exception):
    pass


class InfeasibleError(RuntimeError):
    pass


class HugeEntryError(Exception):
    def __init__(self, row: int) -> None:
        self.row = row


class Entries(NamedTuple):
    """A sparse matrix."""

    rows: Indices
    columns: Indices
    values: Floats


class Lp(NamedTuple):
    """The bounds have a row for the lower and one for the upper."""

    entries: Entries
    bounds: Floats
    row_bounds: Floats


def new_highs(
    entries: Entries, cost: Floats, bounds: Floats, row_bounds: Floats, options: Mapping[str, Any]
) -> Any:
    """The bounds have a row for the lower and one for the upper. Entries in one place add up."""
    column_count, row_count = len(cost), row_bounds.shape[1]
    places, place_of = np.unique(entries.columns * row_count + entries.rows, return_inverse=True)
    values = np.bincount(place_of, weights=entries.values)
    places, values = places[values != 0], values[values != 0]
    starts = np.searchsorted(places // row_count, np.arange(column_count))
    highs = highspy.Highs()
    for option, value in {**ALWAYS, **options}.items():
        highs.setOptionValue(option, value)
    _check_entries(places % row_count, values)
    status = highs.passModel(
        *(column_count, row_count, len(values), 1, 1, 0.0),  # by column; minimise; no constant
        *(cost, *bounds, *row_bounds),
        *(starts.astype(np.int32), (places % row_count).astype(np.int32), values),
        np.zeros(column_count, dtype=np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise InputError("the solver rejects the plan's numbers; check for extreme values")
    return highs


def _check_entries(rows: Indices, values: Any) -> None:
    if not largest(values) < LARGEST_ENTRY:
        raise HugeEntryError(int(rows[np.argmin(np.abs(values) < LARGEST_ENTRY)]))


def run_until(highs: Any, deadline: float) -> Any:
    left = deadline - time.monotonic()
    if left <= 0:
        return Status.kTimeLimit
    highs.setOptionValue("time_limit", highs.getRunTime() + left)  # its clock runs on across solves
    highs.run()
    return highs.getModelStatus()


class Simplex:
    def __init__(self, entries: Entries, cost: Floats, bounds: Floats, row_bounds: Floats) -> None:
        self._highs = new_highs(entries, cost, bounds, row_bounds, QUICK)
        self._cost, self._bounds, self._row_bounds = cost.copy(), bounds.copy(), row_bounds.copy()
        self._first_basis: highspy.HighsBasis | None = None
        self._deadline = math.inf
        self._optimum: Floats | None = None  # until anything changes

    def change_entries(self, rows: Indices, columns: Indices, values: Any) -> None:
        _check_entries(rows, values)
        self._optimum = None
        values = values.tolist() if np.ndim(values) else [values] * len(rows)
        change = self._highs.changeCoeff
        for row, column, value in zip(rows.tolist(), columns.tolist(), values, strict=True):
            change(row, column, value)

    def entries(self) -> Entries:
        stored = self._highs.getLp().a_matrix_
        columns = np.repeat(np.arange(len(self._cost)), np.diff(stored.start_))
        return Entries(np.array(stored.index_, dtype=int), columns, np.array(stored.value_))

    def solve(self, cost: Floats, bounds: Floats, row_bounds: Floats, deadline: float) -> Floats:
        highs = self._highs
        self._update(cost, bounds, row_bounds)
        if self._optimum is not None:
            return self._optimum.copy()
        status = self._run(deadline)
        if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInfeasible):
            self.start_afresh()
            status = self._run(deadline)
        if status in GIVEN_UP:
            highs.setOptionValue("simplex_strategy", PRIMAL)
            self.forget_basis()
            status = self._run(deadline)
        if status == Status.kOptimal:
            self._optimum = np.fromiter(highs.getSolution().col_value, float, len(cost))
            return self._optimum.copy()
        if status == Status.kTimeLimit:
            raise OutOfTimeError
        if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
            raise UnboundedError
        raise InfeasibleError(
            f"the solver ended with {highs.modelStatusToString(status)!r}; "
            "check the scenario for values that are many orders of magnitude apart"
        )

    def _run(self, deadline: float) -> Any:
        """A basis that is feasible both ways is optimal.

        HiGHS doubts that where the two objectives differ by the rounding of a large penalty.
        """
        if deadline == self._deadline == math.inf:  # setting a limit costs time too
            self._highs.run()
            status = self._highs.getModelStatus()
        else:
            status, self._deadline = run_until(self._highs, deadline), deadline
        if status == Status.kUnknown:
            found = self._highs.getInfo()
            if found.primal_solution_status == found.dual_solution_status == FEASIBLE:
                return Status.kOptimal
        return status

    def _update(self, cost: Floats, bounds: Floats, row_bounds: Floats) -> None:
        highs = self._highs
        at = (cost != self._cost).nonzero()[0]
        if len(at):
            highs.changeColsCost(len(at), at.astype(np.int32), cost[at])
            self._cost[:], self._optimum = cost, None
        for change, now, before in (
            (highs.changeColsBounds, bounds, self._bounds),
            (highs.changeRowsBounds, row_bounds, self._row_bounds),
        ):
            differs = now != before
            at = (differs[0] | differs[1]).nonzero()[0]
            if len(at):
                change(len(at), at.astype(np.int32), now[0][at], now[1][at])
                before[:], self._optimum = now, None
        if self._first_basis is not None:
            highs.setBasis(self._first_basis)
            self._first_basis = self._optimum = None

    def duals(self) -> Floats:
        """Of the last solution: what one more on each row's right-hand side would cost."""
        return np.array(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        """Of the last solution: what one more of each column would cost."""
        return np.array(self._highs.getSolution().col_dual)

    def basis(self) -> highspy.HighsBasis:
        basis: highspy.HighsBasis = self._highs.getBasis()
        return basis

    def start_from(self, basis: highspy.HighsBasis | None) -> None:
        """Begin the next solve at this basis of an LP of the same shape, unless it is None."""
        self._first_basis = basis

    def expect_separate_steps(self) -> None:
        for option, value in SEPARABLE.items():
            self._highs.setOptionValue(option, value)

    def forget_basis(self) -> None:
        self._highs.clearSolver()
        self._optimum = None

    def start_afresh(self) -> None:
        """For when a warm start, or the lack of scaling, may have led it astray."""
        self.forget_basis()
        self._highs.setOptionValue("simplex_scale_strategy", EQUILIBRATE)
