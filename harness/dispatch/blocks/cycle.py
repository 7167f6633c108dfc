"""A store that ends each run of steps where it began it or, if they are linked, the whole period.

Linked after Kotzur et al. (2018): a real day runs its typical day's course, shifted up by an offset
that decays like any stored heat.

    level(day, t) = level(typical day, t) + decay^t offset(day)
    level(day, end) = level(next day, 0),  and the last day leads to the first

`spread` is the largest offset that a typical day must leave room for, so the limits hold in every
step of every real day.
"""

import math

import numpy as np

from ...basics.arrays import Floats
from ..solver.priorities import Priority
from .block import Block
from .storage_size import StorageSize


class Cycle(Block):
    def __init__(self, size: StorageSize) -> None:
        super().__init__(size.frame)
        assert size.frame.periods
        program, store, periods = self.program, size.store, size.frame.periods
        self.size, self.periods, name, order = size, periods, store.name, periods.order
        self.lengths = np.array([len(run) for run in periods.runs])
        lasts = np.cumsum(self.lengths + 1) - 1
        self.firsts = lasts - self.lengths
        most_offset = math.inf if periods.linked else 0.0
        self.offsets = program.columns(f"{name}.offset", len(order), high=most_offset)
        self.start = self.firsts[order[0]]
        ends, starts = lasts, self.firsts
        if periods.linked:
            ends, starts = lasts[order], self.firsts[np.roll(order, -1)]
        self.rows = program.rows(f"{name}.cycle", len(ends))
        store.enter_level(self.rows, ends, 1.0)
        store.enter_level(self.rows, starts, -1.0)
        if periods.linked:
            self._link()
        if size.beyond:  # nothing may be there to close it
            fuller = -1.0 if store.form.cold_duty else 1.0
            short = program.columns(f"{name}.first_filling_spent", len(ends))
            program.slack(short, Priority.FIRST_FILLING)
            over = program.slack(program.columns(f"{name}.over", len(ends)), Priority.LEVEL)
            program.enter(self.rows, [short, over], [[fuller], [-fuller]])

    def _link(self) -> None:
        program, store, order, lengths = (
            self.program,
            self.size.store,
            self.periods.order,
            self.lengths,
        )
        # An offset of ice is taken to lose nothing.
        decay = 1.0 if store.form.knee else store.form.keep / store.form.hold
        program.enter(self.rows, self.offsets, decay ** lengths[order])
        program.enter(self.rows, np.roll(self.offsets, -1), -1.0)
        is_shared = np.bincount(order, minlength=len(lengths)) > 1
        most = np.where(is_shared, math.inf, 0.0)
        spread = program.columns(f"{store.name}.spread", len(lengths), high=most)
        program.at_most(f"{store.name}.within_spread", (1, self.offsets), (-1, spread[order]))
        age = np.arange(len(store.warm)) - np.repeat(self.firsts, lengths + 1)
        program.enter(self.size.top(), np.repeat(spread, lengths + 1), decay**age)
        if (top := self.size.reserve.top) is not None:
            program.enter(top, np.repeat(spread, lengths), -(decay ** age[store.before + 1]))

    def begin_at(self, soc: float | None) -> None:
        """With None, the row is there and binds nothing."""
        size, slack = self.size, math.inf if soc is None else 0.0
        row = self.program.row(f"{size.store.name}.start_level", -slack, slack)
        size.store.enter_level(row, self.start, 1.0)
        self.program.enter(row, [self.offsets[0], size.capacity], [1.0, size.knee - (soc or 0.0)])

    def first_soc(self, solution: Floats) -> float:
        size, store = self.size, self.size.store
        first = store.levels(solution)[self.start] + solution[self.offsets[0]]
        soc = size.knee + float((first - store.form.knee) / solution[size.capacity])
        return min(max(soc, size.low), size.high)
