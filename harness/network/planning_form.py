"""A storage as plans take it: its model's own coefficients over one step."""

import math
from typing import Any

import numpy as np

from components.balance import mean_decay
from components.planning import PowerLimit
from components.variables import KELVIN, NO_LIMIT

from ..basics.arrays import Floats
from ..basics.clock import HOUR
from .parts import KW, KWH, Storage
from .signal import View


class PlanningForm:
    """In kW, kWh, h and degC. With `warm` the level above the knee and `ice` that below it,

    hold warm' - ice' = keep warm - ice + hours (gain_in q_in - q_out / gain_out - loss(knee))

    is the model's own step, exact or explicit, on either side of the knee.
    """

    def __init__(self, storage: Storage, seconds: int) -> None:
        self._model = model = storage.lumped_model()
        self._storage, self._seconds = storage, seconds
        self.start = model.energy / KWH
        self.capacity = model.capacity / KWH
        self.low = model.energy_min / KWH
        self.high = model.energy_max / KWH
        self.knee = model.energy_knee / KWH
        self.ceiling = model.energy_ceiling / KWH  # where gains from the surroundings stop
        self.loss_rate = model.loss_rate * HOUR
        self.in_max = self._port_limit(model.q_in_max)
        self.out_max = self._port_limit(model.q_out_max)
        self.usual_in = self._port_limit(model.usual_power(charges=True))
        self.usual_out = self._port_limit(model.usual_power(charges=False))
        self.gain_in, self.gain_out = model.gain_in(), model.gain_out()
        self.round_trip = self.gain_in * self.gain_out
        self.conversion_ratio = max(self.round_trip, 1 / self.round_trip)
        has_two_buses = storage.bus_in != storage.bus_out
        self.can_burn = storage.one_way and (self.round_trip != 1 or has_two_buses)
        """Whether charging and discharging at once would burn heat, or pass it through a coil."""
        self.cold_duty, self.explicit = model.cold_duty, model.explicit_euler
        decay = model.loss_rate * seconds
        self.hold = 1.0 if self.explicit else 1 / mean_decay(decay)
        self.keep = self.hold - decay

    def _port_limit(self, watts: float) -> float:
        if not self._model.in_service:
            return 0.0
        return watts / KW if watts < NO_LIMIT else math.inf

    def loss(self, level: float, temp_env: Any) -> Any:
        """In kW, at one temperature of the surroundings or at an array of them."""
        at_knee = self._model.loss_at_knee(KELVIN.from_display(temp_env))
        return self._model.loss_at(level * KWH, at_knee) / KW

    def power_limits(self) -> list[PowerLimit]:
        """With constants in kW, and slopes in kW for each kWh."""
        return [
            limit._replace(
                constant=limit.constant / KW,
                per_ice=limit.per_ice * HOUR,
                per_warm=limit.per_warm * HOUR,
            )
            for limit in self._model.power_limits()
        ]

    def temperature_line(self, output: str) -> tuple[float, float]:
        """The temperature at the knee, and its rise for each kWh above that."""
        at_knee, slope = self._model.temperature_line(output)
        return KELVIN.to_display(at_knee), slope * KWH

    def room(self, level: float, low: float, high: float, temp_env: float) -> tuple[float, float]:
        """The least and the most kWh that the ports may add in a step, to end within these levels.

        They may always rest.
        """
        at_rest, _, _ = self.step(min(max(level, 0.0), self.ceiling), 0.0, 0.0, temp_env)
        hold = self.hold if at_rest >= self.knee else 1.0
        return min(hold * (low - at_rest), 0.0), max(hold * (high - at_rest), 0.0)

    def no_fuller_than_allowed(self, start: float, view: View) -> float:
        """A start level, less what the reserve makes it give up by the last of these steps."""
        kept = self._storage.within_reserve(start, self.capacity, view)
        return max(start, kept) if self.cold_duty else min(start, kept)

    def at_rest(self, level: float, temp_env: Floats) -> Floats:
        """The level after each step with no flow, in which the surroundings have these degC."""
        levels = np.empty(len(temp_env))
        for step, around in enumerate(temp_env.tolist()):
            levels[step] = level = self.step(level, 0.0, 0.0, around)[0]
        return levels

    def step(
        self, level: float, q_in: float, q_out: float, temp_env: float
    ) -> tuple[float, float, float]:
        """The level after one step of the model on these requests, and the flows in and out."""
        model = self._model
        model.energy, model.q_in_set, model.q_out_set = level * KWH, q_in * KW, q_out * KW
        model.advance(self._seconds, model.loss_at_knee(KELVIN.from_display(temp_env)))
        return model.energy / KWH, model.q_in / KW, model.q_out / KW
