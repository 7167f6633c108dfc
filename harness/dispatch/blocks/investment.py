"""A storage whose capacity and power are columns of the program.

    low capacity <= level <= high capacity,  q_in, q_out <= power,  hours power = capacity
    cost = energy_cost capacity + power_cost power

The loss at the knee is linear in the capacity. The loss rate need not be, so it is linearised
around the storage's present size and, if known, its `warm` at that size.
"""

import math

import numpy as np

from ...network import Sizing, Storage
from ...series.arrays import Floats
from ..solver import ranks
from .coil import limit_by_coil
from .frame import Block
from .store import Coefficients, Store

GIVEN = Sizing()


class StoreSize(Block):
    def __init__(self, store: Store, warm: Floats | None = None) -> None:
        super().__init__(frame := store.frame)
        assert frame.periods
        program, c = self.program, store.c
        self.store, self.periods = store, frame.periods
        self.sizing = sizing = store.storage.sizing or GIVEN
        least, most = (sizing.least, sizing.most) if sizing.chooses_capacity else (c.capacity,) * 2
        self.capacity = program.columns(1, sizing.energy_cost, least, most)
        self.power = program.columns(
            1, sizing.power_cost, high=math.inf if sizing.chooses_power else 0
        )
        frame.surcharge += sizing.energy_cost + sizing.power_cost / frame.dt
        store.add_slack(ranks.IMPOSSIBLE * frame.hours / frame.dt, math.inf)

        self.low, self.high, self.knee = (e / (c.capacity or 1.0) for e in (c.low, c.high, c.knee))
        self.top = program.at_most((1, store.warm), (self.knee - self.high, self.capacity))
        if self.low:
            program.at_most((-1, store.warm), (self.low, self.capacity))
        if c.knee:
            program.at_most((1, store.ice), (-self.knee, self.capacity))
        if sizing.chooses_power:
            program.at_most((1, store.q_in), (-1, self.power))
            program.at_most((1, store.q_out), (-1, self.power))
        if store.can_burn:  # no real step can take out more; it bounds the burning of heat
            program.at_most((frame.dt / c.gain_out, store.q_out), (-c.hold, self.capacity))
        if sizing.hours:
            program.enter(program.rows(1), np.r_[self.power, self.capacity], [sizing.hours, -1.0])
        limit_by_coil(store, self.capacity)
        self.rate_varies = False
        if sizing.chooses_capacity:
            self._enter_losses(warm)

    def _enter_losses(self, warm: Floats | None) -> None:
        frame, store, c = self.frame, self.store, self.store.c
        doubled = store.storage.with_capacity(2 * c.capacity).planner()
        double = Coefficients.of(doubled, frame.network.timeline.step)
        temp_env = store.storage.temp_env.seen(frame.view)
        per_kwh = (double.loss(0.0, temp_env) - c.loss(0.0, temp_env)) / c.capacity
        self.rate_varies = not math.isclose(double.rate, c.rate, rel_tol=1e-9)
        if self.rate_varies and warm is not None:
            slope = 2 * (double.rate - c.rate) / c.capacity  # exact for a + b / capacity
            per_kwh = per_kwh + slope * warm[store.before]
        self.program.enter(store.rows, self.capacity, frame.dt * per_kwh)
        store.loss_elsewhere = per_kwh * c.capacity

    def chosen(self, solution: Floats) -> Storage:
        storage = self.store.storage
        if self.sizing.chooses_capacity:
            storage = storage.with_capacity(float(solution[self.capacity[0]]))
        if self.sizing.chooses_power:
            storage = storage.with_power(max(float(solution[self.power[0]]), 0.0))
        return storage
