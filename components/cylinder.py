"""An upright, insulated cylinder of water: what the three tank models have in common."""

import math

from .planning import TemperatureLine
from .variables import (
    COLDEST,
    FREEZING,
    HOTTEST,
    HUGE,
    J_PER_KG_K,
    JOULE,
    KELVIN,
    KG_PER_M3,
    METRE,
    METRE_AS_MM,
    ONE,
    TINY,
    W_PER_M2_K,
    W_PER_M_K,
    Declarations,
    calculated,
    output,
    parameter,
    switch,
)

WATER_DENSITY = 971.803  # kg/m3 at 80 degC
WATER_HEAT_CAPACITY = 4195.52  # J/(kg.K) at 80 degC

TEMPERATURES_CROSSED = "temp_h = %.10g K is not allowed: it must be above temp_c = %.10g K"


def lid_area(diameter: float) -> float:
    """A_lid = pi d^2 / 4"""
    return math.pi * diameter * diameter / 4.0


def wall_area(height: float, diameter: float) -> float:
    """A_wall = pi d h"""
    return math.pi * diameter * height


def transmittance(
    thickness: float, conductivity: float, alpha_inside: float, alpha_outside: float
) -> float:
    """U = 1 / (1/alpha_inside + s/lambda + 1/alpha_outside)"""
    return 1.0 / (1.0 / alpha_inside + thickness / conductivity + 1.0 / alpha_outside)


class Cylinder(Declarations):
    """The parameters and the geometry of a tank."""

    height: float = parameter(5.0, METRE, "Inner height", TINY, HUGE)
    diameter: float = parameter(2.0, METRE, "Inner diameter", TINY, HUGE)
    temp_h: float = parameter(FREEZING + 95, KELVIN, "Hot water temperature", COLDEST, HOTTEST)
    temp_c: float = parameter(FREEZING + 60, KELVIN, "Cold water temperature", COLDEST, HOTTEST)
    density: float = parameter(WATER_DENSITY, KG_PER_M3, "Density of the water", TINY, HUGE)
    heat_capacity: float = parameter(WATER_HEAT_CAPACITY, J_PER_KG_K, "Specific heat", TINY, HUGE)
    u_value: float = parameter(0.3, W_PER_M2_K, "Transmittance of wall, lid and floor", 0.0, HUGE)
    soc_start: float = parameter(0.5, ONE, "State of charge at the start", 0.0, 1.0)
    use_insulation: bool = switch(False, "Take U from the insulation instead of u_value")
    s_iso: float = parameter(0.1, METRE_AS_MM, "Thickness of the insulation", 0.0, 10.0)
    lamb_iso: float = parameter(0.039, W_PER_M_K, "Conductivity of the insulation", TINY, HUGE)
    alpha_inside: float = parameter(7.0, W_PER_M2_K, "Film coefficient inside", TINY, HUGE)
    alpha_outside: float = parameter(4.0, W_PER_M2_K, "Film coefficient outside", TINY, HUGE)

    capacity: float = calculated(JOULE, "Heat between all cold and all hot")

    size_parameter = "height"

    def dimensions(self) -> dict[str, float]:
        return {"height_m": self.height, "diameter_m": self.diameter, "volume_m3": self.volume()}

    def volume(self) -> float:
        return lid_area(self.diameter) * self.height

    def nominal_capacity(self) -> float:
        """Q_N = V rho c (T_H - T_C)"""
        return self.volume() * self.density * self.heat_capacity * (self.temp_h - self.temp_c)

    def u_effective(self) -> float:
        if self.use_insulation:
            return transmittance(self.s_iso, self.lamb_iso, self.alpha_inside, self.alpha_outside)
        return self.u_value

    def ua_wall(self) -> float:
        return self.u_effective() * wall_area(self.height, self.diameter)

    def ua_lid(self) -> float:
        """Of the lid alone; the floor has as much again."""
        return self.u_effective() * lid_area(self.diameter)


class TwoZones(Cylinder):
    """A tank seen as hot water on top of cold."""

    temp_mean: float = output(KELVIN, "Mean temperature of the water", COLDEST, HOTTEST)
    thermocline_height: float = output(METRE, "Height of the cold zone above the floor", 0.0)

    def temperature_line(self, output: str) -> TemperatureLine:
        if output == "temp_top":
            return TemperatureLine(self.temp_h, 0.0)
        if output == "temp_bottom":
            return TemperatureLine(self.temp_c, 0.0)
        return TemperatureLine(self.temp_c, (self.temp_h - self.temp_c) / self.capacity)

    def measure_zones(self, soc: float) -> None:
        self.temp_mean = self.temp_c + soc * (self.temp_h - self.temp_c)
        self.thermocline_height = (1.0 - soc) * self.height
