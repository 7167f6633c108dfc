"""A hot water tank with two perfectly separated zones, after oemof.thermal.

The lid is always hot and the floor always cold; the wall is hot above the thermocline.

    dE/dt = eta_in q_in - q_out / eta_out - loss
    loss  = U A_wall (soc (T_H - T_C) + T_C - T_env) + U A_lid (T_H + T_C - 2 T_env)
    soc   = E / Q_N,  Q_N = V rho c (T_H - T_C)

Charging stops at max_storage_level Q_N and discharging at min_storage_level Q_N.
"""

from .balance import LumpedStorage
from .cylinder import TEMPERATURES_CROSSED, TwoZones
from .variables import ONE, TEMP_ENV, parameter


class StratifiedStorage(TwoZones, LumpedStorage):
    """Hot water tank with two perfectly separated zones."""

    temp_env: float = TEMP_ENV
    min_storage_level: float = parameter(0.05, ONE, "soc at which discharging stops", 0.0, 1.0)
    max_storage_level: float = parameter(0.95, ONE, "soc at which charging stops", 0.0, 1.0)

    is_planned_exactly = True

    def check(self) -> None:
        self.require(self.temp_h > self.temp_c, TEMPERATURES_CROSSED, self.temp_h, self.temp_c)
        self.require(
            self.min_storage_level <= self.max_storage_level,
            "min_storage_level = %.10g is not allowed: "
            "it must be at most max_storage_level = %.10g",
            self.min_storage_level,
            self.max_storage_level,
        )

    def initialise(self) -> None:
        spread = self.temp_h - self.temp_c
        self.capacity = self.nominal_capacity()
        self.energy_min = self.min_storage_level * self.capacity
        self.energy_max = self.max_storage_level * self.capacity
        self.energy_ceiling = self.capacity
        self.loss_rate = self.ua_wall() * spread / self.capacity
        self.ua = self.ua_wall() + 2.0 * self.ua_lid()
        self.temp_base = self.temp_c + (spread * self.ua_lid() / self.ua if self.ua > 0.0 else 0.0)
        self.energy = self.soc_start * self.capacity
        self.measure()
        self.measure_zones(self.soc)

    def step(self, dt: float) -> None:
        self.advance(dt, self.loss_at_knee(self.temp_env))
        self.measure_zones(self.soc)

    def derive(self) -> None:
        self.flow(self.loss_at_knee(self.temp_env))
        self.measure_zones(self.soc)
