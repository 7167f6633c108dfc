"""Columns that are 0 or 1. Once they are chosen they are fixed, and the rest is an LP again."""

import numpy as np

from ...series.arrays import Floats
from . import ranks
from .either_or import EitherOr
from .milp import Milp
from .program import TOLERANCE, InfeasibleError, Program, Status, UnboundedError
from .split import Switch

FEW = 200  # switches; up to here branch and bound is quick enough to close the gap
CLOSED_GAP, GAP, WINDOW_GAP = 1e-7, 1e-4, 1e-3


class Switches:
    def __init__(self, program: Program, switches: list[Switch]) -> None:
        self.program, self.all, self.fixed = program, switches, False
        self.columns = np.array([switch.columns for switch in switches], dtype=int)

    def as_suggested(self, relaxed: Floats, steps: int, at_any_cost: bool) -> Floats | None:
        """None unless the first `steps` are suggested, and that gives up no more than `relaxed`."""
        program, suggested = self.program, np.array([switch.suggested for switch in self.all])
        if not steps or np.isnan(suggested[:, :steps]).any():
            return None
        if at_any_cost:
            program.highs.clearSolver()  # so much is fixed that presolve beats a warm start
        solution = self._try(np.where(np.isnan(suggested).cumsum(axis=1), np.nan, suggested))
        given_up = program.rank > ranks.TIE_BREAK
        if solution is not None and (
            at_any_cost or (program.rank * given_up) @ (solution - relaxed) < 100 * TOLERANCE
        ):
            return solution
        self.free()
        return None

    def best(
        self, relaxed: Floats, pairs: EitherOr, exact: bool, until: float
    ) -> tuple[Floats, bool]:
        """By branch and bound; False if time ran out. It starts as suggested, or from `relaxed`."""
        program, values = self.program, np.array([switch.suggested for switch in self.all])
        values = relaxed[self.columns] if np.isnan(values).any() or not exact else values
        gap = (CLOSED_GAP if values.size <= FEW else GAP) if exact else WINDOW_GAP
        start = self._try(self._rounded(values))
        if start is not None and pairs.kept(start):
            cost = program.objective(start)
            if cost - program.objective(relaxed) <= gap * abs(program.cost @ start):
                return start, True
        self.free()
        # A store that could burn heat would let a unit run for nothing.
        chosen = np.zeros(pairs.count, dtype=bool)
        while True:
            milp = Milp(program, pairs.columns[:, chosen], gap, self.all, exact)
            found, _, status = milp.solve(start, until)
            if found is None or chosen.any() or not (pairs.broken(found) & pairs.paying).any():
                break
            chosen = pairs.paying
        if found is not None and chosen.any():
            pairs.close_as(found, chosen)
        for known in (found, start):
            if known is not None and (best := self._try(known[self.columns].round())) is not None:
                return best, status in (Status.kOptimal, Status.kSolutionLimit)
            self.free()
        self._try(program.low[self.columns])  # off, wherever that is allowed
        return program.solve(), False

    def _rounded(self, values: Floats) -> Floats:
        """To the nearer state, but for the minimum times."""
        low, high = self.program.low[self.columns], self.program.high[self.columns]
        rounded = np.clip(values.round(), low, high)
        for switch, row, free in zip(self.all, rounded, low < high, strict=True):
            step = int(np.argmax(free))
            while step < len(row) and max(switch.up, switch.down) > 1:
                changed = not step or row[step] != row[step - 1]
                held = (switch.up if row[step] else switch.down) if changed else 1
                row[step : step + held] = row[step]
                step += held
        return np.asarray(rounded)

    def _try(self, values: Floats) -> Floats | None:
        """Fix all that are not NaN. None if nothing can take the output of a unit that is on."""
        program, columns = self.program, self.columns
        self._bounds = low, high = program.low[columns], program.high[columns]
        values = np.clip(values, low, high)
        program.low[columns], program.high[columns] = np.fmax(values, low), np.fmin(values, high)
        self.fixed = True
        try:
            return program.solve(retry=False)
        except (InfeasibleError, UnboundedError):
            return None

    def free(self) -> None:
        if self.fixed:
            self.program.low[self.columns], self.program.high[self.columns] = self._bounds
            self.fixed = False
