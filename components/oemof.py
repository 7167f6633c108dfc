"""oemof.thermal's four helpers, with its argument order and its units: mm, degC, h and MWh."""

from typing import Any

from .cylinder import WATER_DENSITY, WATER_HEAT_CAPACITY, lid_area, transmittance, wall_area

JOULES_PER_MWH = 3.6e9


def calculate_storage_u_value(
    s_iso: float, lamb_iso: float, alpha_inside: float, alpha_outside: float
) -> float:
    """U = 1 / (1/alpha_inside + s_iso/lamb_iso + 1/alpha_outside), in W/(m2.K); s_iso in mm."""
    return transmittance(s_iso / 1000, lamb_iso, alpha_inside, alpha_outside)


def calculate_storage_dimensions(height: float, diameter: float) -> tuple[float, float]:
    """The volume pi d^2 h / 4 in m3 and the surface pi d h + pi d^2 / 2 in m2."""
    return lid_area(diameter) * height, wall_area(height, diameter) + 2 * lid_area(diameter)


def calculate_capacities(
    volume: float,
    temp_h: float,
    temp_c: float,
    heat_capacity: float = WATER_HEAT_CAPACITY,
    density: float = WATER_DENSITY,
) -> float:
    """Q_N = V rho c (T_H - T_C), in MWh."""
    return volume * density * heat_capacity * (temp_h - temp_c) / JOULES_PER_MWH


def calculate_losses(
    u_value: float,
    diameter: float,
    temp_h: float,
    temp_c: float,
    temp_env: Any,
    time_increment: float = 1,
    heat_capacity: float = WATER_HEAT_CAPACITY,
    density: float = WATER_DENSITY,
) -> tuple[float, Any, Any]:
    """The loss beta E + gamma Q_N + delta of a two-zone tank over `time_increment` hours.

        beta  = 4 U dt / (d rho c)                  loss_rate
        gamma = beta (T_C - T_env) / (T_H - T_C)    fixed_losses_relative
        delta = U A_lid (T_H + T_C - 2 T_env) dt    fixed_losses_absolute, in MWh

    `temp_env` may be a number, a list, a numpy array or a pandas Series.
    """
    dt = time_increment * 3600
    beta = 4 * u_value * dt / (diameter * density * heat_capacity)

    def gamma(temp: Any) -> Any:
        return beta * (temp_c - temp) / (temp_h - temp_c)

    def delta(temp: Any) -> Any:
        return u_value * lid_area(diameter) * (temp_h + temp_c - 2 * temp) * dt / JOULES_PER_MWH

    if isinstance(temp_env, list | tuple):
        return beta, [gamma(temp) for temp in temp_env], [delta(temp) for temp in temp_env]
    return beta, gamma(temp_env), delta(temp_env)
