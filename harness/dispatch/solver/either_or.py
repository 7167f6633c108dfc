"""Pairs of columns of which only one may be above zero: charge or discharge, ice or warm water.

The LP may break that rule, and so gives a lower bound. Closing one side of each broken pair and
solving again gives a valid plan. Binaries are added only if that plan stays far from the bound,
and only for the pairs that were broken.
"""

import math
from typing import NamedTuple

import numpy as np

from ...series.arrays import Flags, Floats, Indices
from . import ranks
from .milp import Milp
from .program import TOLERANCE, OutOfTimeError, Program, Status

OPEN = -1
MOST_ROUNDS = 40
LAZY_ROUNDS = 3  # after these, every pair in use is closed at once


class Pair(NamedTuple):
    first: Indices
    second: Indices
    pays: bool  # whether using both can earn much, so that the best sides are worth a long search


class EitherOr:
    def __init__(self, program: Program, pairs: list[Pair]) -> None:
        self.program = program
        self.columns = np.concatenate(
            [np.zeros((2, 0), int), *(pair[:2] for pair in pairs)], axis=1
        )
        self.count = self.columns.shape[1]
        steps = (np.arange(len(pair.first)) + (0 if pair.pays else math.inf) for pair in pairs)
        self._paying_step = np.concatenate([np.zeros(0), *steps])
        self.closed = np.full(self.count, OPEN)
        self.ever_broken = np.zeros(self.count, dtype=bool)
        self.best: Floats | None = None
        self.best_cost = math.inf

    def broken(self, solution: Floats) -> Flags:
        return np.asarray(solution[self.columns].min(axis=0) > TOLERANCE)

    def kept(self, solution: Floats) -> bool:
        return not self.broken(solution).any()

    def pays(self, solution: Floats, steps: int) -> bool:
        """Whether a pair that pays is broken in the first `steps`."""
        return bool((self._paying_step[self.broken(solution)] < steps).any())

    @property
    def paying(self) -> Flags:
        return np.asarray(np.isfinite(self._paying_step))

    def close_as(self, solution: Floats, chosen: Flags) -> None:
        """Close the unused side of the chosen pairs."""
        self.ever_broken |= chosen
        self._close(np.where(chosen, solution[self.columns].argmin(axis=0), OPEN))

    def reopen(self) -> None:
        """Forget the last plan."""
        if self.count and (self.best is not None or self.ever_broken.any()):
            self._close(np.full(self.count, OPEN))
            self.ever_broken[:] = False
            self.best, self.best_cost = None, math.inf

    def _close(self, closed: Indices) -> None:
        """A closed side is dear, not bounded, so that a wrong guess cannot make it infeasible."""
        self.closed = closed
        self.program.barred[:] = 0.0
        self.program.barred[self.columns[np.array([closed == 0, closed == 1])]] = ranks.IMPOSSIBLE

    def resolve(self, solution: Floats, improvements: int) -> Floats:
        """A valid plan near `solution`, bettered up to `improvements` times by changing sides."""
        program, best_closed = self.program, None
        for turn in range(MOST_ROUNDS):
            values, closed = solution[self.columns], self.closed.copy()
            smaller, used = values.argmin(axis=0), values.max(axis=0) > TOLERANCE
            if (broken := self.broken(solution)).any():
                self.ever_broken |= broken
                pick = broken if turn < LAZY_ROUNDS else used
                closed[pick] = smaller[pick]
            else:
                cost = program.objective(solution)
                better = cost < self.best_cost - 1e-9 * abs(cost)
                if better:
                    self.best, self.best_cost = solution, cost
                    best_closed = np.where(used & (closed != OPEN), smaller, closed)
                if not better or (closed == OPEN).all() or (improvements := improvements - 1) < 0:
                    break
                # A pair at rest whose closed side would pay, or one that is forced onto that side.
                charged = program.barred[self.columns] * program.penalty
                gain = np.array(program.highs.getSolution().col_dual)[self.columns] - charged
                wanted = (charged > 0) & (np.where(used, values > TOLERANCE, gain < -1e-9))
                if not wanted.any():
                    break
                closed = np.where(wanted.any(axis=0), 1 - closed, closed)
            self._close(closed)
            solution = program.solve()
        if best_closed is not None:
            self._close(best_closed)
        return solution if self.best is None else self.best

    def solve_exactly(self, gap: float, until: float) -> tuple[Floats, bool]:
        """Branch and bound from the best plan so far; False if time ran out before `gap` closed."""
        while True:
            chosen = self.ever_broken.copy()
            closed, optimum, status = self._branch(chosen, gap, until)
            if closed is not None:
                self.program.deadline, deadline = math.inf, self.program.deadline  # only warm LPs
                self.ever_broken |= self.broken(optimum)
                self._close(closed)
                self.resolve(self.program.solve(), improvements=0)
                self.program.deadline = deadline
            if self.best is None:
                raise OutOfTimeError
            late = status == Status.kTimeLimit
            if late or closed is None or not self.broken(optimum)[~chosen].any():
                return self.best, not late

    def _branch(
        self, chosen: Flags, gap: float, until: float
    ) -> tuple[Indices | None, Floats, object]:
        program, before = self.program, self.closed
        self._close(np.full(self.count, OPEN))
        milp = Milp(program, self.columns[:, chosen], gap)
        self._close(before)
        values, sides, status = milp.solve(self.best, min(until, program.deadline))
        if values is None:
            return None, np.zeros(0), status
        closed = np.full(self.count, OPEN)
        closed[chosen] = sides
        return closed, values, status
