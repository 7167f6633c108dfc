"""A fully mixed tank of water that freezes, after optihood and Carbonell et al. (2015).

    rho c V dT/dt - h_f dM_ice/dt = eta_in q_in - q_out / eta_out - UA (T - T_env)

Either there is no ice and T > 0 degC, or T = 0 degC. One state covers both phases:

    E = h_f (ice_fraction_max rho V - M_ice) + rho c V (T - 0 degC)

Heat flowing in melts ice. Discharging stops at E = 0, with all the ice allowed, and charging at
temp_max. Warmer surroundings may take the water above temp_max; soc then stays at 1.
"""

import math
from typing import TYPE_CHECKING

from .balance import LumpedStorage
from .planning import TemperatureLine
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
    Declarations,
    calculated,
    output,
    parameter,
)

BOILING = FREEZING + 100


class IceTank(Declarations):
    """The water, its two phases and its surroundings."""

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

    energy: float
    if TYPE_CHECKING:

        def require(
            self, holds: bool, message: str, first: float = 0.0, second: float = 0.0
        ) -> None: ...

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

    def latent(self) -> float:
        """L = h_f rho V ice_fraction_max"""
        return self.latent_heat * (self.density * self.volume) * self.ice_fraction_max

    def per_kelvin(self) -> float:
        return self.density * self.volume * self.heat_capacity

    def fill_up(self) -> None:
        """Set the capacity, and the energy at the start."""
        self.capacity = self.latent() + self.per_kelvin() * (self.temp_max - FREEZING)
        liquid = self.ice_fraction_max - self.ice_fraction_start
        melted = self.latent_heat * (self.density * self.volume) * liquid
        self.energy = melted + self.per_kelvin() * (self.temp_start - FREEZING)

    def measure_phases(self) -> None:
        latent = self.latent()
        self.temp = FREEZING
        self.ice_fraction = 0.0
        if self.energy < latent:
            self.ice_fraction = self.ice_fraction_max * (
                1.0 - max(self.energy, 0.0) / max(latent, 1e-300)
            )
        else:
            self.temp += (self.energy - latent) / self.per_kelvin()
        self.mass_ice = self.ice_fraction * self.density * self.volume


class IceStorage(IceTank, LumpedStorage):
    """Ice store with a sensible and a latent phase."""

    size_parameter = "volume"
    start_parameters = ("temp_start", "ice_fraction_start")
    is_planned_exactly = True

    def start_at(self, soc: float) -> dict[str, float]:
        self.energy = soc * self.capacity
        self.measure_phases()
        return {"temp_start": self.temp, "ice_fraction_start": self.ice_fraction}

    def dimensions(self) -> dict[str, float]:
        return {"volume_m3": self.volume}

    def temperature_line(self, output: str) -> TemperatureLine:
        return TemperatureLine(FREEZING, 1.0 / self.per_kelvin())

    def initialise(self) -> None:
        self.fill_up()
        self.energy_knee = self.latent()
        self.energy_max = self.capacity
        self.energy_ceiling = math.inf
        self.ua = self.ua_tank
        self.loss_rate = self.ua_tank / self.per_kelvin()
        self.temp_base = FREEZING
        self.measure()
        self.measure_phases()

    def step(self, dt: float) -> None:
        self.advance(dt, self.loss_at_knee(self.temp_env))
        self.measure_phases()

    def derive(self) -> None:
        self.flow(self.loss_at_knee(self.temp_env))
        self.measure_phases()
