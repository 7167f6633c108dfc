"""A storage whose capacity and power are columns of the program.

    low capacity <= level <= high capacity,  q_in, q_out <= power,  hours power = capacity
    cost = energy_cost capacity + power_cost power

The losses need not be linear in the capacity, so they are linearised
around the storage's present size and, if known, its `warm` at that size.
"""

import math

import numpy as np

from ...basics.arrays import Floats, Indices
from ...network import PlanningForm, Sizing, Storage
from .beyond_limits import BeyondLimits
from .block import Block
from .power_limits import limit_powers
from .reserve import Reserve
from .storage_balance import StorageBalance
from .window import Window

GIVEN = Sizing()
NUDGE = 2.0**-6  # of the capacity, for the slopes of the losses
MOST_GROWTH = 1e3  # of the standing loss, from the size that the storage has now


class StorageSize(Block):
    """Only if it is `elastic` can the store be beyond its limits."""

    def __init__(self, store: StorageBalance, elastic: bool, warm: Floats | None = None) -> None:
        super().__init__(frame := store.frame)
        program, form, name = self.program, store.form, store.name
        self.store, self.name, self.sizing = store, name, store.storage.sizing or GIVEN
        sizing, least, self.most = self.sizing, form.capacity, form.capacity
        if sizing.chooses_capacity:
            least, self.most = sizing.least, sizing.most
        self.capacity = program.column(f"{name}.capacity", sizing.energy_cost, least, self.most)
        most_power = math.inf if sizing.chooses_power else 0.0
        self.power = program.column(f"{name}.power", sizing.power_cost, high=most_power)
        frame.prices.surcharge += sizing.energy_cost + sizing.power_cost / frame.dt

        self.low, self.high, self.knee = (
            energy / (form.capacity or 1.0) for energy in (form.low, form.high, form.knee)
        )
        self.beyond: BeyondLimits | None = None
        self._top: Indices | None = None
        if elastic:
            self.beyond = BeyondLimits(store, self._floor(), self.top(), self.capacity)
        elif form.knee:  # this says more than the limit of the level
            room = (self.knee - self.high, self.capacity)
            program.at_most(f"{name}.most_warm", (1, store.warm), room)
        else:
            self.top()
        if self.low and not elastic:
            self._floor()
        if form.knee:
            program.at_most(f"{name}.most_ice", (1, store.ice), (-self.knee, self.capacity))
        self.reserve = Reserve(store, self.capacity if sizing.chooses_capacity else None)
        self._limit_ports()
        self.rate_varies = False
        if sizing.chooses_capacity:
            self._enter_losses(warm)

    def top(self) -> Indices:
        """The rows that keep the level below its upper limit."""
        if self._top is None:
            self._top = self._limit("upper_limit", 1.0, self.high)
        return self._top

    def _floor(self) -> Indices:
        return self._limit("lower_limit", -1.0, self.low)

    def _limit(self, name: str, sign: float, share: float) -> Indices:
        store = self.store
        rows = self.program.rows(f"{store.name}.{name}", len(store.warm), low=-math.inf)
        store.enter_level(rows, slice(None), sign)
        self.program.enter(rows, self.capacity, sign * (self.knee - share))
        return rows

    def _limit_ports(self) -> None:
        program, store, form, sizing = self.program, self.store, self.store.form, self.sizing
        if sizing.chooses_power:
            program.at_most(f"{store.name}.q_in_max", (1, store.q_in), (-1, self.power))
            program.at_most(f"{store.name}.q_out_max", (1, store.q_out), (-1, self.power))
        if store.form.can_burn:  # no real step can take out more; it bounds the burning of heat
            drawn = (self.frame.dt / form.gain_out, store.q_out)
            program.at_most(f"{store.name}.most_drawn", drawn, (-form.hold, self.capacity))
        if sizing.hours:
            row = program.row(f"{store.name}.hours")
            program.enter(row, [self.power, self.capacity], [sizing.hours, -1.0])
        limit_powers(store, self.capacity)

    def _enter_losses(self, warm: Floats | None) -> None:
        frame, store, form = self.frame, self.store, self.store.form
        more = NUDGE * form.capacity
        grown = store.storage.with_capacity(form.capacity + more)
        larger = PlanningForm(grown, frame.network.timeline.step)
        temp_env = store.storage.temp_env.seen(frame.view)
        per_kwh = (larger.loss(0, temp_env) - form.loss(0, temp_env)) / more
        self.rate_varies = not math.isclose(larger.loss_rate, form.loss_rate, rel_tol=1e-11)
        if self.rate_varies and warm is not None:
            # This is exact for a rate of a + b / capacity.
            slope = (1 + NUDGE) * (larger.loss_rate - form.loss_rate) / more
            per_kwh = per_kwh + slope * warm[store.before]
        self.program.enter(store.rows, self.capacity, frame.dt * per_kwh)
        store.loss_elsewhere = per_kwh * form.capacity

    def set_window(self, window: Window) -> None:
        """What one direction alone could move bounds a meter's flows, and the sides of pairs."""
        program, store, form = self.program, self.store, self.store.form
        self.reserve.set_window(window)
        growth = min(max(self.most / (form.capacity or 1.0), 1.0), MOST_GROWTH)
        if self.beyond:
            self.beyond.grow_by(growth)
        if not store.storage.one_way or self.most == math.inf:
            return
        loss = growth * np.abs(form.loss(form.knee, store.temp_env))
        most = form.hold * self.most / self.frame.dt + loss
        program.high[store.q_in] = np.minimum(form.in_max, most / form.gain_in)
        program.high[store.q_out] = np.minimum(form.out_max, most * form.gain_out)

    def chosen(self, solution: Floats) -> Storage:
        storage = self.store.storage
        if self.sizing.chooses_capacity:
            storage = storage.with_capacity(float(solution[self.capacity]))
        if self.sizing.chooses_power:
            storage = storage.with_power(max(float(solution[self.power]), 0.0))
        return storage
