"""A storage's energy balance, with the coefficients of its own physics.

The level is knee + warm - ice, and in each step

    hold warm' - ice' = keep warm - ice + dt (gain_in q_in - q_out / gain_out - loss(knee))
    cost = hours * marginal_cost * q_out

That is the model's own step, exact or explicit, on either side of the knee. Only a store with a
knee has `ice`. Its limits and its ends come from `Course`, or from `StoreSize` and `Cycle`.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from components.balance import LumpedStorage, mean_decay
from components.ice_coil import PlannedCoil
from components.variables import KELVIN, NO_LIMIT

from ...network import Signal, Storage
from ...network.parts import KW, KWH
from ...series.arrays import Floats, Indices
from ...series.times.clock import HOUR
from ..schedule import Schedule
from ..solver.either_or import Pair
from ..solver.program import span
from .frame import Block, Frame, Window


@dataclass(frozen=True)
class Coefficients:
    """A lumped model over one step, in kW, kWh, h and degC."""

    capacity: float
    low: float
    high: float
    knee: float
    ceiling: float
    rate: float
    ua: float
    temp_base: float
    in_max: float
    out_max: float
    gain_in: float
    gain_out: float
    hold: float
    keep: float

    @classmethod
    def of(cls, model: LumpedStorage, seconds: int) -> "Coefficients":
        def limit(watts: float) -> float:
            return (watts / KW if watts < NO_LIMIT else math.inf) if model.in_service else 0.0

        x = model.loss_rate * seconds
        hold = 1.0 if model.explicit_euler else 1 / mean_decay(x)
        return cls(
            capacity=model.capacity / KWH,
            low=model.energy_min / KWH,
            high=model.energy_max / KWH,
            knee=model.energy_knee / KWH,
            ceiling=model.energy_ceiling / KWH,
            rate=model.loss_rate * HOUR,
            ua=model.ua / KW,
            temp_base=KELVIN.to_display(model.temp_base),
            in_max=limit(model.q_in_max),
            out_max=limit(model.q_out_max),
            gain_in=model.gain_in(),
            gain_out=model.gain_out(),
            hold=hold,
            keep=hold - x,
        )

    def loss(self, energy: float, temp_env: Any) -> Any:
        return self.ua * (self.temp_base - temp_env) + self.rate * max(0.0, energy - self.knee)


class Store(Block):
    """`wear` is a share of the highest price that each kWh out costs, but that is never booked."""

    def __init__(self, frame: Frame, storage: Storage, wear: float = 0.0) -> None:
        super().__init__(frame)
        program, count, dt = self.program, frame.count, frame.dt
        self.storage, self.model, self.wear = storage, storage.planner(), wear
        self.c = c = Coefficients.of(self.model, frame.network.timeline.step)
        # Each run of steps has one level more than it has steps.
        self.before = before = np.arange(count) + (frame.periods.run_of if frame.periods else 0)
        self.q_in = program.columns(count, high=c.in_max)
        self.q_out = program.columns(count, high=c.out_max)
        self.warm = program.columns(int(before[-1]) + 2)
        self.ice = program.columns(len(self.warm) if c.knee else 0)
        self.rows = program.rows(count)
        frame.connect(storage.bus_in, self.q_in, Signal(-1.0))
        frame.connect(storage.bus_out, self.q_out, Signal(1.0))
        program.enter(self.rows, self.q_in, -dt * c.gain_in)
        program.enter(self.rows, self.q_out, dt / c.gain_out)
        program.enter(self.rows, self.warm[before + 1], c.hold)
        program.enter(self.rows, self.warm[before], -c.keep)
        if c.knee:
            program.enter(self.rows, self.ice[before + 1], -1.0)
            program.enter(self.rows, self.ice[before], 1.0)
        self.can_burn = storage.one_way and (
            c.gain_in * c.gain_out != 1 or storage.bus_in != storage.bus_out
        )
        """Whether charging and discharging at once would burn heat, or pass it through a coil."""
        has_coil = isinstance(self.model, PlannedCoil)
        self.pairs = [Pair(self.q_in, self.q_out, pays=True)] * self.can_burn
        self.pairs += [Pair(self.warm, self.ice, pays=False)] * bool(
            c.knee and (c.rate or has_coil)
        )
        self.loss_elsewhere: Any = 0.0  # kW that another block has put into the rows
        self._in, self._out, self._rows, self._warm = map(
            span, (self.q_in, self.q_out, self.rows, self.warm)
        )
        frame.gearing = max(frame.gearing, c.gain_in * c.gain_out, 1 / (c.gain_in * c.gain_out))

    def enter_level(self, rows: Indices, points: Any, factor: Any) -> None:
        """Add factor * (level - knee) at `points` to `rows`."""
        self.program.enter(rows, self.warm[points], factor)
        if self.c.knee:
            self.program.enter(rows, self.ice[points], -factor)

    def add_slack(self, rank: Any, high: float) -> tuple[Indices, Indices]:
        """Heat from nowhere and heat to nowhere, for when nothing can hold the limits."""
        lift, spill = (self.program.columns(len(self.rows), high=high, rank=rank) for _ in range(2))
        self.program.enter(self.rows, lift, -1.0)
        self.program.enter(self.rows, spill, 1.0)
        return lift, spill

    def load(self, window: Window) -> None:
        frame, program, storage = self.frame, self.program, self.storage
        self.temp_env = storage.temp_env.seen(window.view)
        loss = self.c.loss(self.c.knee, self.temp_env) - self.loss_elsewhere
        program.row_low[self._rows] = program.row_high[self._rows] = -frame.dt * loss
        price = storage.marginal_cost.seen(window.view)
        if storage.marginal_cost.varies or price:
            frame.see_price(price)
        program.cost[self._out] = (price + self.wear * frame.highest_price) * frame.hours

    def levels(self, solution: Floats) -> Floats:
        """At the start, and after each step."""
        warm = solution[self._warm]
        return self.c.knee + warm - solution[self.ice] if self.c.knee else warm

    def setpoints(self, solution: Floats, steps: int, net: bool) -> list[tuple[float, float]]:
        """With `net`, opposite flows on one bus cancel even where that changes the balance."""
        flows = zip(
            solution[self._in][:steps].tolist(), solution[self._out][:steps].tolist(), strict=True
        )
        if self.storage.one_way and (net or not self.can_burn):
            return [(max(q_in - q_out, 0.0), max(q_out - q_in, 0.0)) for q_in, q_out in flows]
        return [
            (q_in if q_in > 1e-9 else 0.0, q_out if q_out > 1e-9 else 0.0) for q_in, q_out in flows
        ]

    @staticmethod
    def bill(schedule: Schedule) -> dict[str, float]:
        return {
            f"{storage.name} (discharge)": schedule.total(schedule.ports[:, i, 1] * price)
            for i, storage in enumerate(schedule.network.storages)
            if np.any(price := storage.marginal_cost.truth)
        }
