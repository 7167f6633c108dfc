"""A storage whose capacity and power are columns of the program."""

import math

import numpy as np

from ..network import Sizing, Storage, View
from ..network.signal import Indices
from ..series.numbers import Floats
from . import ranks
from .buses import Buses
from .store import Coefficients, Store
from .typical_days import Periods

GIVEN = Sizing(0.0, 0.0, None, 0.0, math.inf, chooses_capacity=False, chooses_power=False)


class SizedStore(Store):
    """Linearised around the storage's present size and, if known, its `warm` at that size."""

    def __init__(
        self, buses: Buses, storage: Storage, periods: Periods, warm: Floats | None
    ) -> None:
        program = buses.program
        lengths = np.array([len(run) for run in periods.runs])
        self.before = np.arange(buses.count) + np.repeat(np.arange(len(lengths)), lengths)
        super().__init__(buses, storage, self.before, self.before + 1)
        self.lasts = np.cumsum(lengths + 1) - 1
        self.firsts = self.lasts - lengths
        self.sizing = sizing = storage.sizing or GIVEN
        c, view = self.c, View(periods.steps)
        least, most = (sizing.least, sizing.most) if sizing.chooses_capacity else (c.capacity,) * 2
        self.capacity = program.columns(1, sizing.energy_cost, least, most)
        self.power = program.columns(
            1, sizing.power_cost, high=math.inf if sizing.chooses_power else 0
        )
        self.low, self.high, self.knee = (e / (c.capacity or 1.0) for e in (c.low, c.high, c.knee))
        self.add_slack(ranks.IMPOSSIBLE * buses.hours / self.dt, math.inf)
        self.marginal_cost = storage.marginal_cost.seen(view) * buses.hours
        self._enter_losses(buses, storage.temp_env.seen(view), warm)
        self._enter_power()
        self._enter_ends(periods, lengths)

    def _enter_losses(self, buses: Buses, temp_env: Floats, warm: Floats | None) -> None:
        """The loss at the knee is linear in the capacity. The loss rate need not be."""
        c, self.per_kwh, self.rate_varies = self.c, 0.0, False
        if self.sizing.chooses_capacity:
            step = buses.network.timeline.step
            double = Coefficients.of(self.storage.with_capacity(2 * c.capacity).planner(), step)
            self.per_kwh = (double.loss(0.0, temp_env) - c.loss(0.0, temp_env)) / c.capacity
            self.rate_varies = not math.isclose(double.rate, c.rate, rel_tol=1e-9)
            if self.rate_varies and warm is not None:
                slope = 2 * (double.rate - c.rate) / c.capacity  # exact for a + b / capacity
                self.per_kwh = self.per_kwh + slope * warm[self.before]
        self.fixed_loss = c.loss(0.0, temp_env) - self.per_kwh * c.capacity
        self.program.enter(self.rows, self.capacity, self.dt * self.per_kwh)

    def _enter_power(self) -> None:
        program, sizing = self.program, self.sizing
        if sizing.chooses_power:
            program.at_most((1, self.q_in), (-1, self.power))
            program.at_most((1, self.q_out), (-1, self.power))
        if self.can_burn:  # no real step can take out more; it bounds the burning of heat
            program.at_most((self.dt / self.c.eta_out, self.q_out), (-self.c.hold, self.capacity))
        if sizing.hours:
            row = program.rows(1)
            program.enter(row, np.r_[self.power, self.capacity], [sizing.hours, -1.0])

    def _enter_ends(self, periods: Periods, lengths: Indices) -> None:
        """Linked after Kotzur et al. (2018): a real day runs its typical day's course, shifted up
        by an offset that decays like any stored heat. `spread` is the largest offset that a
        typical day must leave room for, so the limits hold in every step of every real day.
        """
        program, c, order = self.program, self.c, periods.order
        points = np.arange(len(self.warm))
        top = program.at_most((1, self.warm), (self.knee - self.high, self.capacity))
        if self.low:
            program.at_most((-1, self.warm), (self.low, self.capacity))
        if c.knee:
            program.at_most((1, self.ice), (-self.knee, self.capacity))
        self.offsets = program.columns(len(order), high=math.inf if periods.linked else 0.0)
        self.start_point = self.firsts[order[0]]
        if periods.linked:
            decay = 1.0 if c.knee else c.keep / c.hold  # an offset of ice is taken to lose nothing
            shared = np.bincount(order, minlength=len(lengths)) > 1
            spread = program.columns(len(lengths), high=np.where(shared, math.inf, 0.0))
            if c.knee:
                top = program.at_most(
                    (1, self.warm), (-1, self.ice), (self.knee - self.high, self.capacity)
                )
            age = points - np.repeat(self.firsts, lengths + 1)
            program.enter(top, np.repeat(spread, lengths + 1), decay**age)
            program.at_most((1, self.offsets), (-1, spread[order]))
            links = program.rows(len(order))
            self.enter_level(links, self.lasts[order], 1.0)
            self.enter_level(links, self.firsts[np.roll(order, -1)], -1.0)
            program.enter(links, self.offsets, decay ** lengths[order])
            program.enter(links, np.roll(self.offsets, -1), -1.0)
        else:
            cycles = program.rows(len(lengths))
            self.enter_level(cycles, self.lasts, 1.0)
            self.enter_level(cycles, self.firsts, -1.0)

        chosen = self.sizing.chooses_capacity or (
            self.sizing.chooses_power and not self.sizing.hours
        )
        given = any(name in self.storage.parameters for name in self.model.start_parameters)
        self.chooses_start = chosen and not given
        if not self.chooses_start and (periods.linked or len(order) == 1):
            share = min(max(self.model.soc, self.low), self.high)
            row = program.rows(1)
            self.enter_level(row, self.start_point, 1.0)
            program.enter(row, np.r_[self.offsets[0], self.capacity], [1.0, self.knee - share])

    def load(self) -> None:
        program = self.program
        program.row_low[self.rows] = program.row_high[self.rows] = -self.dt * self.fixed_loss
        program.cost[self.q_out] = self.marginal_cost

    def chosen(self, solution: Floats) -> Storage:
        """The storage with the size and the start level that the solution gives it."""
        storage, capacity = self.storage, float(solution[self.capacity[0]])
        if self.sizing.chooses_capacity:
            storage = storage.with_capacity(capacity)
        if self.sizing.chooses_power:
            storage = storage.with_power(max(float(solution[self.power[0]]), 0.0))
        if self.chooses_start and capacity > 0:
            level = solution[self.warm[self.start_point]] + solution[self.offsets[0]]
            level -= solution[self.ice[self.start_point]] if self.c.knee else 0.0
            soc = min(max(self.knee + float(level) / capacity, self.low), self.high)
            storage = storage.changed(storage.planner().start_at(soc))
        return storage
