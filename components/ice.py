"""A fully mixed tank of water that freezes, after optihood and Carbonell et al. (2015).

    rho c V dT/dt - h_f dM_ice/dt = eta_in q_in - q_out / eta_out - UA (T - T_env)

Either there is no ice and T > 0 degC, or T = 0 degC. One state covers both phases:

    E = h_f (ice_fraction_max rho V - M_ice) + rho c V (T - 0 degC)

Heat flowing in melts ice. Discharging stops at E = 0, with all the ice allowed, and charging at
temp_max. Warmer surroundings may take the water above temp_max; soc then stays at 1.
"""

import math

from .balance import LumpedStorage
from .variables import (
    CUBIC_METRE,
    FREEZING,
    HUGE,
    J_PER_KG,
    J_PER_KG_K,
    JOULE,
    KELVIN,
    KG_PER_M3,
    KILOGRAM,
    ONE,
    TEMP_ENV,
    TINY,
    W_PER_K,
    calculated,
    output,
    parameter,
)

BOILING = FREEZING + 100


class IceStorage(LumpedStorage):
    """Ice store with a sensible and a latent phase."""

    temp_env: float = TEMP_ENV

    temp: float = output(KELVIN, "Temperature of the water", FREEZING)
    mass_ice: float = output(KILOGRAM, "Mass of the ice", 0.0)
    ice_fraction: float = output(ONE, "Frozen share of the mass", 0.0, 1.0)

    volume: float = parameter(10.0, CUBIC_METRE, "Volume of the water", TINY, HUGE)
    ua_tank: float = parameter(20.0, W_PER_K, "Conductance to the surroundings", 0.0, HUGE)
    density: float = parameter(1000.0, KG_PER_M3, "Density of the water", TINY, HUGE)
    heat_capacity: float = parameter(4186.0, J_PER_KG_K, "Specific heat", TINY, HUGE)
    latent_heat: float = parameter(334000.0, J_PER_KG, "Heat of fusion", TINY, HUGE)
    ice_fraction_max: float = parameter(0.8, ONE, "Frozen share at which freezing stops", 0.0, 1.0)
    temp_max: float = parameter(FREEZING + 30, KELVIN, "Where charging stops", FREEZING, BOILING)
    temp_start: float = parameter(FREEZING + 10, KELVIN, "Start temperature", FREEZING, BOILING)
    ice_fraction_start: float = parameter(0.0, ONE, "Frozen share at the start", 0.0, 1.0)

    capacity: float = calculated(JOULE, "Heat between all the ice allowed and water at temp_max")

    size_parameter = "volume"
    start_parameters = ("temp_start", "ice_fraction_start")

    def start_at(self, soc: float) -> dict[str, float]:
        energy = soc * self.capacity
        return {"temp_start": self.temp_at(energy), "ice_fraction_start": self.frozen_at(energy)}

    def dimensions(self) -> dict[str, float]:
        return {"volume_m3": self.volume}

    def check(self) -> None:
        self.require(
            self.ice_fraction_start <= self.ice_fraction_max,
            "ice_fraction_start = %.10g is not allowed: "
            "it must be at most ice_fraction_max = %.10g",
            self.ice_fraction_start,
            self.ice_fraction_max,
        )
        self.require(
            self.ice_fraction_start <= 0.0 or self.temp_start <= FREEZING,
            "temp_start = %.10g K is not allowed with ice_fraction_start = %.10g: "
            "with ice it must be 273.15 K (0 degC)",
            self.temp_start,
            self.ice_fraction_start,
        )

    def initialise(self) -> None:
        mass = self.density * self.volume
        per_kelvin = mass * self.heat_capacity
        self.energy_knee = self.latent_heat * mass * self.ice_fraction_max
        self.capacity = self.energy_knee + per_kelvin * (self.temp_max - FREEZING)
        self.energy_max = self.capacity
        self.energy_ceiling = math.inf
        self.ua = self.ua_tank
        self.loss_rate = self.ua_tank / per_kelvin
        self.temp_base = FREEZING
        melted = self.latent_heat * mass * (self.ice_fraction_max - self.ice_fraction_start)
        self.energy = melted + per_kelvin * (self.temp_start - FREEZING)
        self.measure()
        self.measure_phases()

    def step(self, dt: float) -> None:
        self.advance(dt, self.ua * (self.temp_base - self.temp_env))
        self.measure_phases()

    def derive(self) -> None:
        self.flow(self.ua * (self.temp_base - self.temp_env))
        self.measure_phases()

    def measure_phases(self) -> None:
        self.temp = self.temp_at(self.energy)
        self.ice_fraction = self.frozen_at(self.energy)
        self.mass_ice = self.ice_fraction * self.density * self.volume

    def temp_at(self, energy: float) -> float:
        if energy <= self.energy_knee:
            return FREEZING
        per_kelvin = self.density * self.volume * self.heat_capacity
        return FREEZING + (energy - self.energy_knee) / per_kelvin

    def frozen_at(self, energy: float) -> float:
        if energy >= self.energy_knee:
            return 0.0
        return self.ice_fraction_max * (1.0 - energy / self.energy_knee)
