"""A copy of a program for branch and bound, with whole-number columns and either-or pairs."""

import math
from collections.abc import Sequence

import highspy
import numpy as np

from ...series.arrays import Flags, Floats, Indices
from .program import Program, Status, run_until
from .split import Matrix, Switch, split, steps_of

AMPLE = 100.0  # times the largest side in use: the bound of a side that has none
RATING = 100.0  # of the largest switched unit, once scaled: the solver's cuts need such numbers
MOST_NODES = 1000
ENDED = (Status.kOptimal, Status.kTimeLimit, Status.kSolutionLimit)
# On switches, plain branching is quicker than the solver's heuristics and its look-ahead.
PLAIN = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
}


class Milp:
    def __init__(
        self,
        program: Program,
        pairs: Indices,
        gap: float,
        switches: Sequence[Switch] = (),
        exact: bool = True,
    ) -> None:
        """`pairs` has a row for each side. Unless `exact`, the search stops after some nodes."""
        self.pairs, self.size = pairs, program.column_count
        matrix, self.scale = _scaled(program, switches)
        copy = Program()
        copy.columns(self.size, program.full_cost() * self.scale, *matrix.bounds)
        copy.rows(program.row_count, *matrix.row_bounds)
        copy.enter(*matrix[:3])
        binaries = copy.columns(pairs.shape[1], high=1.0)  # 1 allows the first side, 0 the second
        ample = AMPLE * (1 + program.latest[pairs].max(initial=0.0))
        for side, sign in zip(pairs, (-1.0, 1.0), strict=True):
            most = np.where(np.isinf(program.high[side]), ample, program.high[side])
            most = most / self.scale[side]
            rows = copy.rows(len(side), -math.inf, most * (sign > 0))
            copy.enter(rows, side, 1.0)
            copy.enter(rows, binaries, sign * most)
        if switches and exact:
            weight = np.bincount(matrix.columns, np.abs(matrix.values), self.size)
            largest = max(switches, key=lambda switch: weight[switch.columns].sum())
            split(copy, matrix, steps_of(program, switches), largest)
        options = {"mip_rel_gap": gap} | ({} if exact else {"mip_max_nodes": MOST_NODES})
        copy.build(options | (PLAIN if switches else {}))
        self.highs = copy.highs
        whole = np.concatenate([binaries, *(s.columns for s in switches)]).astype(np.int32)
        kinds = np.full(len(whole), highspy.HighsVarType.kInteger)
        self.highs.changeColsIntegrality(len(whole), whole, kinds)

    def solve(self, start: Floats | None, until: float) -> tuple[Floats | None, Flags, object]:
        """The best values if there are any, which pairs use their first side, and the status."""
        if start is not None:
            sides = start[self.pairs[0]] > start[self.pairs[1]]
            start = np.concatenate([start / self.scale, sides])
            self.highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        status = run_until(self.highs, until)
        found = self.highs.getSolution()
        if not found.value_valid or status not in ENDED:
            return None, np.zeros(0, dtype=bool), status
        values, sides, _ = np.split(found.col_value, [self.size, self.size + self.pairs.shape[1]])
        return values * self.scale, sides > 0.5, status


def _scaled(program: Program, switches: Sequence[Switch]) -> tuple[Matrix, Floats]:
    """With kW and kWh in a unit that suits the switched units, and that unit for each column."""
    program.push()
    stored = program.highs.getLp().a_matrix_
    rows, values = np.array(stored.index_), np.array(stored.value_)
    columns = np.repeat(np.arange(program.column_count), np.diff(stored.start_))
    is_share = np.zeros(program.column_count, dtype=bool)
    for switch in switches:
        is_share[[switch.columns, switch.starts, switch.stops]] = True
    largest = np.abs(values[is_share[columns]]).max() if switches else RATING
    unit = 2.0 ** round(math.log2(largest / RATING))
    scale, row_scale = np.where(is_share, 1.0, unit), np.ones(program.row_count)
    row_scale[rows[~is_share[columns]]] = unit
    bounds = np.array([program.low, program.high]) / scale
    row_bounds = np.array([program.row_low, program.row_high]) / row_scale
    values *= scale[columns] / row_scale[rows]
    return Matrix(rows, columns, values, bounds, row_bounds), scale
