"""A silo of sand at one temperature T.

dE/dt = eta_in q_in - q_out / eta_out - UA (T - T_env),  E = m c (T - temp_empty)
"""

from components import FREEZING, JOULE, KELVIN, KILOGRAM, ONE, TEMP_ENV, W_PER_M2_K
from components import LumpedStorage, calculated, output, parameter

SAND = 830.0  # J/(kg.K)
DENSITY = 1600.0  # kg/m3


class SandBed(LumpedStorage):
    """Silo of sand, as high as it is wide."""

    temp_env = TEMP_ENV
    temp = output(KELVIN, "Temperature of the sand")
    mass = parameter(1e5, KILOGRAM, "Mass of the sand", 1.0, 1e10)
    temp_empty = parameter(FREEZING + 100, KELVIN, "Temperature when empty", FREEZING)
    temp_full = parameter(FREEZING + 500, KELVIN, "Temperature when full", FREEZING)
    u_value = parameter(0.2, W_PER_M2_K, "Transmittance of the silo", 0.0)
    soc_start = parameter(0.5, ONE, "State of charge at the start", 0.0, 1.0)
    capacity = calculated(JOULE, "Heat between empty and full")

    size_parameter = "mass"
    is_planned_exactly = True

    def check(self):
        self.require(self.temp_full > self.temp_empty, "temp_full must be above temp_empty")

    def initialise(self):
        self.capacity = self.mass * SAND * (self.temp_full - self.temp_empty)
        self.energy_max = self.capacity
        self.energy_ceiling = self.capacity
        self.ua = self.u_value * 5.54 * (self.mass / DENSITY) ** (2 / 3)
        self.temp_base = self.temp_empty
        self.loss_rate = self.ua / (self.mass * SAND)
        self.energy = self.soc_start * self.capacity
        self.measure()

    def step(self, dt):
        self.advance(dt, self.loss_at_knee(self.temp_env))

    def measure(self):
        super().measure()
        self.temp = self.temp_empty + self.energy / (self.mass * SAND)
