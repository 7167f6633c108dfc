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

from ...series.arrays import Floats
from .frame import Block
from .investment import StoreSize


class Cycle(Block):
    def __init__(self, size: StoreSize) -> None:
        super().__init__(size.frame)
        self.size = size
        program, store, c = self.program, size.store, size.store.c
        linked, order = size.periods.linked, size.periods.order
        lengths = np.array([len(run) for run in size.periods.runs])
        lasts = np.cumsum(lengths + 1) - 1
        firsts = lasts - lengths
        self.offsets = program.columns(len(order), high=math.inf if linked else 0.0)
        self.start = firsts[order[0]]
        days, following = (order, np.roll(order, -1)) if linked else (slice(None),) * 2
        self.rows = program.rows(len(lasts[days]))
        store.enter_level(self.rows, lasts[days], 1.0)
        store.enter_level(self.rows, firsts[following], -1.0)
        if linked:
            decay = 1.0 if c.knee else c.keep / c.hold  # an offset of ice is taken to lose nothing
            program.enter(self.rows, self.offsets, decay ** lengths[order])
            program.enter(self.rows, np.roll(self.offsets, -1), -1.0)
            shared = np.bincount(order, minlength=len(lengths)) > 1
            spread = program.columns(len(lengths), high=np.where(shared, math.inf, 0.0))
            program.at_most((1, self.offsets), (-1, spread[order]))
            top = size.top
            if c.knee:
                room = (size.knee - size.high, size.capacity)
                top = program.at_most((1, store.warm), (-1, store.ice), room)
            age = np.arange(len(store.warm)) - np.repeat(firsts, lengths + 1)
            program.enter(top, np.repeat(spread, lengths + 1), decay**age)

    def begin_at(self, soc: float) -> None:
        size, row = self.size, self.program.rows(1)
        size.store.enter_level(row, self.start, 1.0)
        share = size.knee - min(max(soc, size.low), size.high)
        self.program.enter(row, np.r_[self.offsets[0], size.capacity], [1.0, share])

    def first_soc(self, solution: Floats) -> float:
        size, store = self.size, self.size.store
        above_knee = store.levels(solution)[self.start] - store.c.knee + solution[self.offsets[0]]
        soc = size.knee + float(above_knee / solution[size.capacity[0]])
        return min(max(soc, size.low), size.high)
