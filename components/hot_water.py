"""A hot water tank that loses heat at its mean temperature, after an earlier oemof.thermal.

    dE/dt = eta_in q_in - q_out / eta_out - loss
    loss  = U (A_wall + 2 A_lid) (soc (T_H - T_C) + T_C - T_env)
    soc   = E / Q_N,  Q_N = V rho c (T_H - T_C)

With b = unusable_fraction, charging stops at Q_N (1 - b/2) and discharging at Q_N b/2.
"""

from .balance import LumpedStorage
from .cylinder import TEMPERATURES_CROSSED, TwoZones
from .variables import ONE, TEMP_ENV, parameter


class HotWaterStorage(TwoZones, LumpedStorage):
    """Hot water tank whose whole surface is at the mean temperature."""

    temp_env: float = TEMP_ENV
    unusable_fraction: float = parameter(
        0.1, ONE, "Share of the volume that cannot be used, half at each end", 0.0, 1.0
    )

    is_planned_exactly = True

    def check(self) -> None:
        self.require(self.temp_h > self.temp_c, TEMPERATURES_CROSSED, self.temp_h, self.temp_c)

    def initialise(self) -> None:
        self.capacity = self.nominal_capacity()
        self.energy_min = self.capacity * self.unusable_fraction / 2.0
        self.energy_max = self.capacity * (1.0 - self.unusable_fraction / 2.0)
        self.energy_ceiling = self.capacity
        self.ua = self.ua_wall() + 2.0 * self.ua_lid()
        self.loss_rate = self.ua * (self.temp_h - self.temp_c) / self.capacity
        self.temp_base = self.temp_c
        self.energy = self.soc_start * self.capacity
        self.measure()
        self.measure_zones(self.soc)

    def step(self, dt: float) -> None:
        self.advance(dt, self.loss_at_knee(self.temp_env))
        self.measure_zones(self.soc)

    def derive(self) -> None:
        self.flow(self.loss_at_knee(self.temp_env))
        self.measure_zones(self.soc)
