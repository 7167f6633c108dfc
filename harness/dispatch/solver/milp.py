"""A copy of a program for branch and bound, which takes the priorities one after the other."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np

from ...basics.arrays import Flags, Floats, Indices
from .binaries import TOLERANCE, Choices
from .disjunction import add_disjunction
from .matrix import Matrix
from .priorities import Priority
from .program import Program
from .simplex import Entries, Lp, Status, new_highs, run_until

AMPLE = 100.0  # times the largest side in use: the bound of a side that has none
RATING = 100.0  # of the largest switched unit, once scaled: the solver's cuts need such numbers
# To come as near to a level as whole steps of a unit allow is a knapsack problem: its answer is
# found soon, and proved very late.
NODES_AT_A_VIOLATION = 1000
NOISE = 1e-4  # of a violation in kWh, and more for large units, as they may be on by a millionth
CUT_SHORT = (Status.kTimeLimit, Status.kInterrupt)
ENDED = (Status.kOptimal, Status.kSolutionLimit, *CUT_SHORT)
SMALL = 3000  # rows; in a larger program, the solver does far more between two looks
LARGE = 4 * SMALL  # beyond it, a heuristic can run for minutes, and it never looks
# On switches and in a shortage, plain branching is quicker than the solver's heuristics.
PLAIN = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
}


class Branched(NamedTuple):
    values: Floats
    choices: Choices
    late: bool  # whether the time or the work ran out
    bound: float  # no plan costs less


class Milp:
    def __init__(
        self, program: Program, pairs: Flags, taken: Choices | None, near: Floats, tighten: bool
    ) -> None:
        """Only these `pairs` get binaries. Switches that are `taken` stay so, open ones relaxed.

        `near` is any solution, for the size of the flows. To `tighten` costs rows, and saves nodes.
        """
        self.program, binaries = program, program.binaries
        self.pairs, self.first, self.second = pairs, binaries.first[pairs], binaries.second[pairs]
        lp, self.scale = _scaled(program)
        self.noise = NOISE * (1 + 10 * float(self.scale[program.priority > 0].max(initial=0.0)))
        """The kWh by which a solution may miss a priority more than the best one does."""
        self._taken, self._switching = taken, taken is None
        if taken is not None:
            lp.bounds[:] = program.bounds_with(taken) / self.scale

        copy = Matrix()
        copy.columns("program", program.column_count, 0.0, *lp.bounds)
        copy.rows("program", program.row_count, *lp.row_bounds)
        copy.enter(*lp.entries)
        most = side_bounds(program, near) / self.scale
        self.sides = add_sides(copy, "side", self.first, self.second, most)
        if self._switching and tighten:
            weight = np.bincount(lp.entries.columns, np.abs(lp.entries.values), len(self.scale))
            largest = max(binaries.switches, key=lambda switch: weight[switch.on].sum())
            add_disjunction(copy, lp, program.steps, largest)
        self._model = copy.gathered()
        self._whole = np.concatenate([self.sides, binaries.on]) if self._switching else self.sides

    def solve(
        self, start: Floats | None, gap: float, nodes: int | None, until: float, work: float
    ) -> Branched | None:
        """From a `start` that keeps every rule, if there is one. None if nothing was found.

        `work` is how often the solver may look at its limits in a small program, which it does
        at each node and each round of cuts.
        """
        program = self.program
        self._looks, self._bound = work / (1 + program.row_count / SMALL) ** 2, -math.inf
        kept: dict[Priority, float] = {}
        best = None if start is None else self._extended(start)
        late, at_a_violation = False, min(nodes or NODES_AT_A_VIOLATION, NODES_AT_A_VIOLATION)
        for priority in Priority:
            violation = program.violation_of(priority)
            if not violation.any():
                continue
            if best is None or violation @ self._values(best) > TOLERANCE:
                options = {"mip_rel_gap": 0.0, "mip_abs_gap": TOLERANCE}
                options["mip_max_nodes"] = at_a_violation
                if best is not None and not self._switching:
                    options |= PLAIN
                best, status = self._minimise(violation, kept, best, options, until)
                late |= status in CUT_SHORT
            if best is None:
                return None
            kept[priority] = float(violation @ self._values(best))
        if falls_short := max(kept.values(), default=0.0) > TOLERANCE:
            nodes = at_a_violation
        options = {"mip_rel_gap": gap} | ({"mip_max_nodes": nodes} if nodes else {})
        if self._switching or falls_short:
            options |= PLAIN
        best, status = self._minimise(program.money(), kept, best, options, until)
        if best is None:
            return None
        binaries, values = program.binaries, self._values(best)
        choices = binaries.all_open() if self._taken is None else self._taken.copy()
        if self._switching:
            choices[binaries.of_switches] = values[binaries.on].round()
        choices[binaries.of_pairs][self.pairs] = best[self.sides].round()
        return Branched(values, choices, late or status in CUT_SHORT, self._bound)

    def _minimise(
        self,
        objective: Floats,
        kept: Mapping[Priority, float],
        start: Floats | None,
        options: Mapping[str, Any],
        until: float,
    ) -> tuple[Floats | None, Any]:
        """The best columns of the copy, and the status."""
        entries, cost, bounds, row_bounds = self._model
        cost, bounds = cost.copy(), bounds.copy()
        cost[: len(objective)] = objective * self.scale
        limits = []
        for priority, kwh in kept.items():
            violation = self.program.violation_of(priority) * self.scale
            columns = np.flatnonzero(violation)
            if kwh > TOLERANCE:
                limits.append((kwh + self.noise, columns, violation[columns]))
            else:
                bounds[1, columns] = bounds[0, columns]
        if self.program.row_count > LARGE:
            options = {**options, **PLAIN}
        highs = new_highs(entries, cost, bounds, row_bounds, options)
        for most, columns, factors in limits:
            highs.addRow(-math.inf, most, len(columns), columns.astype(np.int32), factors)
        make_whole(highs, self._whole)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        looks = itertools.count()
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(next(looks) > self._looks))
        status = run_until(highs, until)
        self._bound = highs.getInfo().mip_dual_bound if status in ENDED else -math.inf
        found = highs.getSolution()
        if not found.value_valid or status not in ENDED:
            return start, status
        return np.array(found.col_value), status

    def _extended(self, solution: Floats) -> Floats:
        return np.concatenate([solution / self.scale, solution[self.first] > solution[self.second]])

    def _values(self, found: Floats) -> Floats:
        return np.asarray(found[: len(self.scale)] * self.scale)


def side_bounds(program: Program, near: Floats) -> Floats:
    """A finite upper bound for each column."""
    binaries = program.binaries
    in_use = np.concatenate([near[binaries.first], near[binaries.second]]).max(initial=0.0)
    return np.asarray(np.where(np.isinf(program.high), AMPLE * (1 + in_use), program.high))


def add_sides(matrix: Matrix, name: str, first: Indices, second: Indices, most: Floats) -> Indices:
    """first <= most side,  second <= most (1 - side)"""
    sides = matrix.columns(name, len(first), high=1.0)
    matrix.at_most(f"{name}_if_1", (1.0, first), (-most[first], sides))
    rows = matrix.rows(f"{name}_if_0", len(second), -math.inf, most[second])
    matrix.enter(rows, second, 1.0)
    matrix.enter(rows, sides, most[second])
    return sides


def make_whole(highs: Any, columns: Indices) -> None:
    kinds = np.full(len(columns), highspy.HighsVarType.kInteger)
    highs.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds)


def _scaled(program: Program) -> tuple[Lp, Floats]:
    """With kW and kWh in a unit that suits the switched units, and that unit for each column."""
    rows, columns, values = program.lp.entries()
    is_share = np.zeros(program.column_count, dtype=bool)
    for switch in program.switches:
        is_share[[switch.on, switch.starts, switch.stops]] = True
    largest = np.abs(values[is_share[columns]]).max() if program.switches else RATING
    unit = 2.0 ** round(math.log2(largest / RATING))
    scale, row_scale = np.where(is_share, 1.0, unit), np.ones(program.row_count)
    row_scale[rows[~is_share[columns]]] = unit
    entries = Entries(rows, columns, values * scale[columns] / row_scale[rows])
    return Lp(entries, program.bounds / scale, program.row_bounds / row_scale), scale
