"""A copy of a program for branch and bound, with whole-number columns and either-or pairs."""

import math

import highspy
import numpy as np

from ...series.arrays import Flags, Floats, Indices
from .program import Program, Status, new_solver, run_until

AMPLE = 100.0  # times the largest side in use: the bound of a side that has none


class Milp:
    def __init__(
        self, program: Program, pairs: Indices, gap: float, whole: Indices | None = None
    ) -> None:
        """`pairs` has a row for each side."""
        program.push()
        self.pairs, self.size, count = pairs, program.column_count, pairs.shape[1]
        self.highs = highs = new_solver()
        highs.passModel(program.highs.getLp())
        highs.setOptionValue("mip_rel_gap", gap)
        # With z = 1 the first side may be used, with z = 0 the second.
        binaries = self.size + np.arange(count)
        highs.addVars(count, np.zeros(count), np.ones(count))
        marked = (binaries if whole is None else np.append(binaries, whole)).astype(np.int32)
        kinds = np.full(len(marked), highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(len(marked), marked, kinds)
        ample = AMPLE * (1 + program.latest[pairs].max(initial=0.0))
        for side, sign in zip(pairs, (-1.0, 1.0), strict=True):
            most = np.where(np.isinf(program.high[side]), ample, program.high[side])
            index = np.column_stack([side, binaries]).ravel().astype(np.int32)
            value = np.column_stack([np.ones(count), sign * most]).ravel()
            starts = 2 * np.arange(count, dtype=np.int32)
            highs.addRows(
                count, np.full(count, -math.inf), most * (sign > 0), 2 * count, starts, index, value
            )

    def solve(self, start: Floats | None, until: float) -> tuple[Floats | None, Flags, object]:
        """The best values if there are any, which pairs use their first side, and the status."""
        if start is not None:
            start = np.concatenate([start, start[self.pairs[0]] > start[self.pairs[1]]])
            self.highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        status = run_until(self.highs, until)
        found = self.highs.getSolution()
        if not found.value_valid or status not in (Status.kOptimal, Status.kTimeLimit):
            return None, np.zeros(0, dtype=bool), status
        values = np.array(found.col_value)
        return values[: self.size], values[self.size :] > 0.5, status
