"""In sizing, a store whose scenario says how full it starts. It keeps the rules of the run.

    level(0) = start capacity,  level(end) + short = target capacity
    short <= unavoidable capacity
    what it lacks of its reserve <= unavoidable capacity + avoidable

A run puts up with what no plan can avoid: the last hours' loss of a tank that began full, or a
reserve that takes hours to fill. Such a miss grows with the store, and as a priority it would rule
out any store. So its share is found by a trial at the last sizes, and is then free.
"""

import math

import numpy as np

from ...basics.arrays import Floats
from ...network import PlanningForm, Storage, View
from ..solver.binaries import TOLERANCE
from ..solver.priorities import Priority
from .block import Block
from .cycle import Cycle


def may_miss_a_level(storage: Storage, form: PlanningForm) -> bool:
    """Whether it could, even at rest."""
    losses = (form.loss(level, storage.temp_env.truth) for level in (form.low, form.high))
    return storage.has_reserve or any(np.any(loss) for loss in losses)


class GivenStart(Block):
    """Unless it `holds`, the program has the same shape, and the store begins where it ends."""

    def __init__(self, cycle: Cycle, holds: bool) -> None:
        super().__init__(frame := cycle.frame)
        program, size, store = self.program, cycle.size, cycle.size.store
        self.size, self.holds, form, name = size, holds, store.form, store.name
        # A start beyond the store's own limits counts as on them: level_cost books the way there.
        start = min(max(form.start / (form.capacity or 1.0), size.low), size.high)
        target = store.storage.within_reserve(start, 1.0, View(frame.network.timeline.count - 1))
        self.fuller = -1.0 if form.cold_duty else 1.0
        # So does one that is fuller than the reserve allows. A linked day stands for others too.
        if cycle.periods.linked or self.fuller * (start - target) > 0:
            start = target
        cycle.begin_at(start if holds else None)
        self.short = program.columns(f"{name}.short", 1, high=0.0)
        program.enter(cycle.rows[-1], program.slack(self.short, Priority.LEVEL), self.fuller)
        program.enter(cycle.rows[-1], size.capacity, start - target if holds else 0.0)
        self.start, self.target = start, target

        self.rows = program.rows(f"{name}.unavoidable", 2, -math.inf, math.inf)
        avoidable = program.slack(program.columns(f"{name}.avoidable", 1), Priority.LEVEL)
        program.enter(self.rows, [*self.short, *avoidable], [1.0, -1.0])
        for columns, kwh in size.reserve.misses:
            program.enter(self.rows[1], columns, kwh)

    def let_fall_short(self) -> None:
        """For the trial: by what the store loses at rest, at the size that it has now."""
        form, storage = self.size.store.form, self.size.store.storage
        temp_env = np.broadcast_to(storage.temp_env.truth, self.frame.network.timeline.count)
        at_rest = form.at_rest(self.start * form.capacity, temp_env)[-1]
        most = self.fuller * (self.target * form.capacity - at_rest)
        self.program.high[self.short] = max(most, 0.0)

    def refill_before_the_load(self) -> None:
        """In a shortage, or a store would be bought to serve the load from its first filling."""
        self.program.prioritise(self.short, Priority.FIRST_FILLING)

    def allow(self, trial: Floats) -> bool:
        """Make free what the trial has missed, as shares of the capacity. True if that is any."""
        program, misses = self.program, self.size.reserve.misses
        lacking = sum(kwh * trial[columns].sum() for columns, kwh in misses)
        missed = np.array([trial[self.short].sum(), lacking])
        kwh = trial[self.size.capacity]
        shares = np.where((missed > TOLERANCE) & (kwh > TOLERANCE), missed / (kwh or 1.0), 0.0)
        program.lp.change_entries(self.rows, np.full(2, self.size.capacity), -shares)
        program.row_high[self.rows], program.high[self.short] = 0.0, math.inf
        for columns in (self.short, *(columns for columns, _ in misses)):
            program.prioritise(columns, Priority.LEVEL, 0.0)
        return bool(shares.any())
