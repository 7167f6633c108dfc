"""A storage's energy balance in a program, with the coefficients of its own physics."""

import math
from dataclasses import dataclass
from typing import Any

from components.balance import LumpedStorage, mean_decay
from components.variables import KELVIN, NO_LIMIT

from ..network import Storage
from ..network.parts import KW, KWH
from ..network.signal import Indices
from ..series.clock import HOUR
from .buses import Buses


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
    eta_in: float
    eta_out: float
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
            eta_in=model.eta_in,
            eta_out=model.eta_out,
            hold=hold,
            keep=hold - x,
        )

    def loss(self, energy: float, temp_env: Any) -> Any:
        return self.ua * (self.temp_base - temp_env) + self.rate * max(0.0, energy - self.knee)


class Store:
    """The level is knee + warm - ice, and for each step from `before` to `after`

        hold warm' - ice' = keep warm - ice + dt (eta_in q_in - q_out / eta_out - loss(knee))

    That is the model's own step, exact or explicit, on either side of the knee. Only a store with
    a knee has `ice`. The caller sets the right-hand side, -dt loss(knee).
    """

    def __init__(self, buses: Buses, storage: Storage, before: Indices, after: Indices) -> None:
        program, timeline, count = buses.program, buses.network.timeline, buses.count
        self.program, self.storage, self.dt = program, storage, timeline.hours
        self.model = storage.planner()
        self.c = c = Coefficients.of(self.model, timeline.step)
        self.q_in = program.columns(count, high=c.in_max)
        self.q_out = program.columns(count, high=c.out_max)
        self.warm = program.columns(int(after[-1]) + 1)
        self.ice = program.columns(len(self.warm) if c.knee else 0)
        self.rows = program.rows(count)
        program.enter(buses.rows[storage.bus_in], self.q_in, -1.0)
        program.enter(buses.rows[storage.bus_out], self.q_out, 1.0)
        program.enter(self.rows, self.q_in, -self.dt * c.eta_in)
        program.enter(self.rows, self.q_out, self.dt / c.eta_out)
        program.enter(self.rows, self.warm[after], c.hold)
        program.enter(self.rows, self.warm[before], -c.keep)
        if c.knee:
            program.enter(self.rows, self.ice[after], -1.0)
            program.enter(self.rows, self.ice[before], 1.0)
        self.one_bus = storage.bus_in == storage.bus_out
        self.can_burn = self.one_bus and c.eta_in * c.eta_out < 1
        """Whether it could destroy heat by charging and discharging at once."""

    def enter_level(self, rows: Indices, points: Any, factor: Any) -> None:
        """Add factor * (level - knee) at `points` to `rows`."""
        self.program.enter(rows, self.warm[points], factor)
        if self.c.knee:
            self.program.enter(rows, self.ice[points], -factor)

    def add_slack(self, rank: Any, high: float) -> tuple[Indices, Indices]:
        """Heat from nowhere and heat to nowhere, for when nothing can hold the limits."""
        lift, spill = (self.program.slack(len(self.rows), rank, high) for _ in range(2))
        self.program.enter(self.rows, lift, -1.0)
        self.program.enter(self.rows, spill, 1.0)
        return lift, spill

    def exclusive_pairs(self, points: Any) -> list[tuple[Indices, Indices]]:
        """Columns of which only one may be above zero: the two directions, and the two phases."""
        pairs = [(self.q_in, self.q_out)] if self.can_burn else []
        return pairs + (
            [(self.warm[points], self.ice[points])] if self.c.knee and self.c.rate else []
        )
