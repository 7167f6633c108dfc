"""A COP that follows a store's temperature, by plans that iterate on their own.

    T = base + slope * warm at the start of the step;  the units' factors follow from T
    bias on the level = slope * sum over the factors of -(price of the bus) * flow * d factor / dT

The bias is what a warmer store is worth, and is never booked. Frozen water does not get warmer, so
at first the rise is spread over the whole store: else a frozen plan would see no reason to thaw.
"""

import numpy as np

from ...network.parts import Sensor
from ...network.sensors import planned_line
from ...series.arrays import Floats
from .frame import Block, Window
from .store import Store

SETTLED = 0.02  # K
NUDGE = 0.01  # K
WHILE_FROZEN = 0.02  # of the spread rise; it only breaks ties
WINDOW_TURNS = 2  # the next window goes on from there


class Lift(Block):
    def __init__(self, store: Store, sensor: Sensor) -> None:
        super().__init__(store.frame)
        self.store, self.sensor = store, sensor
        self.base, self.slope = planned_line(store.storage, sensor)
        self.spread = self.slope * (1 - store.c.knee / (store.c.capacity or 1.0))
        self.worth: Floats | None = None
        self.is_window = self.frame.count < self.frame.network.timeline.count

    def load(self, window: Window) -> None:
        self.frame.rewrite(window.view, only_live=True)

    def iterate(self, solution: Floats, turn: int) -> bool:
        frame, store, values = self.frame, self.store, self.sensor.values[self.frame.view.steps]
        warm = np.maximum(store.levels(solution)[:-1] - store.c.knee, 0.0)
        planned = self.base + self.slope * warm
        if store.storage.foreign:  # we know its temperature only as it is now
            planned += values[0] - planned[0]
        if turn and (
            np.abs(planned - values)[1:].max(initial=0.0) < SETTLED
            or (self.is_window and turn >= WINDOW_TURNS)
        ):
            return False
        slope = np.where(warm > 0, self.slope, WHILE_FROZEN * self.spread)
        if self.worth is None and store.c.knee:
            slope[:] = self.spread
        worth = slope * self._per_kelvin(solution, values)
        # A mean of all turns, or a plan that is all or nothing would swing between the two.
        self.worth = (
            worth if self.worth is None or not turn else self.worth + (worth - self.worth) / turn
        )
        self.program.bias[store.warm[:-1]] = self.worth
        if store.c.knee:
            self.program.bias[store.ice[:-1]] = -self.worth
        values[1:] = planned[1:]
        frame.rewrite(frame.view, only_live=True)
        return True

    def _per_kelvin(self, solution: Floats, values: Floats) -> Floats:
        """What each step would cost more, were the store a kelvin warmer."""
        frame, known = self.frame, values.copy()
        most = frame.highest_price * frame.gearing * frame.dt + frame.surcharge
        prices = np.clip(self.program.duals(), -most, most)
        live = [term for term in frame.terms if term[2].live]
        before = [factor.seen(frame.view) for _, _, factor in live]
        values += NUDGE
        change = sum(
            -prices[frame.buses[bus]] * solution[columns] * (factor.seen(frame.view) - old)
            for (bus, columns, factor), old in zip(live, before, strict=True)
        )
        values[:] = known
        return np.asarray(change / NUDGE)
