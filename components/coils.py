"""Two immersed coils of a layered tank. Their fluid meets the cells one after the other.

With W = m_flow c_fluid, f a cell's share of the coil's length, and C the cell's heat capacity:

    UA       = ua (m_flow / flow_rated)^exponent
    e        = 1 - exp(-UA f / W)
    dT_cell  = (T_fluid - T_cell) (1 - exp(-e W dt / C))
    T_fluid -= C dT_cell / (W dt)
"""

import math

from .cells import NEGLIGIBLE
from .cylinder import WATER_HEAT_CAPACITY
from .plug_flow import PlugFlow
from .variables import (
    FREEZING,
    HUGE,
    J_PER_KG_K,
    KG_PER_S,
    NO_LIMIT,
    ONE,
    TINY,
    W_PER_K,
    WATT,
    Circuit,
    added,
    inlet,
    mean,
    outlet,
    parameter,
    request,
)

EDITION = 5
SHORTEST = 0.02  # of the tank's height: a flat coil still has some water around it
COIL_CIRCUITS = tuple(
    Circuit(
        coil,
        f"{coil}_m_flow",
        f"{coil}_temp_in",
        f"{coil}_temp_out",
        f"{coil}_heat_capacity",
        (f"{coil}_in_height", f"{coil}_out_height"),
    )
    for coil in ("coil1", "coil2")
)


def _flow(coil: int) -> float:
    return added(EDITION, request(KG_PER_S, f"Flow through coil {coil}"))


def _inlet(coil: int) -> float:
    return added(EDITION, inlet(FREEZING + 60, f"Inlet of coil {coil}", f"coil{coil}_m_flow"))


def _outlet(coil: int) -> float:
    return added(EDITION, outlet(f"Outlet of coil {coil}", f"coil{coil}_m_flow"))


def _heat(coil: int) -> float:
    return added(EDITION, mean(WATT, f"Heat from coil {coil} into the tank"))


def _ua(coil: int) -> float:
    text = f"Conductance of coil {coil} at its rated flow"
    return added(EDITION, parameter(0.0, W_PER_K, text, 0.0, HUGE))


def _height(start: float, what: str) -> float:
    return added(EDITION, parameter(start, ONE, f"Height of the {what}, as a share", 0.0, 1.0))


def _heat_capacity(coil: int) -> float:
    text = f"Specific heat of the fluid in coil {coil}"
    return added(EDITION, parameter(WATER_HEAT_CAPACITY, J_PER_KG_K, text, TINY, HUGE))


def _rated(coil: int) -> float:
    return added(
        EDITION, parameter(1.0, KG_PER_S, f"Flow at which coil{coil}_ua holds", TINY, HUGE)
    )


def _exponent(coil: int) -> float:
    text = f"How the conductance of coil {coil} grows with its flow"
    return added(EDITION, parameter(0.0, ONE, text, 0.0, 2.0))


class Coils(PlugFlow):
    coil1_m_flow: float = _flow(1)
    coil1_temp_in: float = _inlet(1)
    coil1_temp_out: float = _outlet(1)
    coil1_q: float = _heat(1)
    coil1_ua: float = _ua(1)
    coil1_in_height: float = _height(0.4, "inlet of coil 1")
    coil1_out_height: float = _height(0.1, "outlet of coil 1")
    coil1_heat_capacity: float = _heat_capacity(1)
    coil1_flow_rated: float = _rated(1)
    coil1_exponent: float = _exponent(1)

    coil2_m_flow: float = _flow(2)
    coil2_temp_in: float = _inlet(2)
    coil2_temp_out: float = _outlet(2)
    coil2_q: float = _heat(2)
    coil2_ua: float = _ua(2)
    coil2_in_height: float = _height(0.9, "inlet of coil 2")
    coil2_out_height: float = _height(0.6, "outlet of coil 2")
    coil2_heat_capacity: float = _heat_capacity(2)
    coil2_flow_rated: float = _rated(2)
    coil2_exponent: float = _exponent(2)

    def coil_rate(self, coil: int) -> float:
        """W = m_flow c_fluid, in W/K."""
        if coil == 1:
            return flowing(self.coil1_m_flow) * self.coil1_heat_capacity
        return flowing(self.coil2_m_flow) * self.coil2_heat_capacity

    def coil_conductance(self, coil: int) -> float:
        """UA at the present flow, in W/K; 0 if the coil does nothing."""
        if self.coil_rate(coil) <= NEGLIGIBLE:
            return 0.0
        if coil == 1:
            share = flowing(self.coil1_m_flow) / self.coil1_flow_rated
            return self.coil1_ua * math.pow(share, self.coil1_exponent)
        share = flowing(self.coil2_m_flow) / self.coil2_flow_rated
        return self.coil2_ua * math.pow(share, self.coil2_exponent)

    def coil_inlet(self, coil: int) -> float:
        return self.depth_of(self.coil1_in_height if coil == 1 else self.coil2_in_height)

    def coil_outlet(self, coil: int) -> float:
        return self.depth_of(self.coil1_out_height if coil == 1 else self.coil2_out_height)

    def coil_length(self, coil: int) -> float:
        """In layers."""
        return max(abs(self.coil_outlet(coil) - self.coil_inlet(coil)), SHORTEST * self.n_layers)

    def coil_pace(self, coil: int) -> float:
        """e W for one layer, in W/K, which is how fast the coil changes the water around it."""
        conductance = self.coil_conductance(coil)
        if conductance == 0.0:
            return 0.0
        rate = self.coil_rate(coil)
        around = min(self.coil_length(coil), 1.0)
        return -math.expm1(-conductance * around / self.coil_length(coil) / rate) * rate / around

    def pass_coil(self, coil: int, seconds_per_capacity: float) -> float:
        """Takes dt over one layer's heat capacity. Returns by how much the fluid cools, in K."""
        conductance = self.coil_conductance(coil)
        rate = self.coil_rate(coil)
        passed = rate * seconds_per_capacity  # the fluid, in layers of the same heat capacity
        if conductance == 0.0 or passed <= NEGLIGIBLE:
            return 0.0
        enters = self.coil1_temp_in if coil == 1 else self.coil2_temp_in
        length = self.coil_length(coil)
        top = self.coil_top(coil, enters)
        first = self.split(top)
        stop = self.split(top + length)
        down = self.coil_inlet(coil) < self.coil_outlet(coil)
        cooled = 0.0
        for k in range(stop - first):
            i = first + k if down else stop - 1 - k
            share = self.share[i]
            if share > 0.0:
                effectiveness = -math.expm1(-conductance * share / length / rate)
                approach = -math.expm1(-effectiveness * passed / share)
                rise = (enters - cooled - self.cell[i]) * approach
                self.cell[i] += rise
                cooled += rise * share / passed
        return cooled

    def coil_top(self, coil: int, enters: float) -> float:
        """A flat coil reaches up if it heats and down if it cools, as the water then goes."""
        top = min(self.coil_inlet(coil), self.coil_outlet(coil))
        bottom = max(self.coil_inlet(coil), self.coil_outlet(coil))
        length = self.coil_length(coil)
        if length > bottom - top and enters > self.temp_at(top):
            top = bottom - length
        return min(max(top, 0.0), self.n_layers - length)

    def book_coils(self, cooled1: float, cooled2: float) -> None:
        """Takes by how much each fluid has cooled. With no flow, an outlet reads the water."""
        self.coil1_q = self.coil_rate(1) * cooled1
        self.coil2_q = self.coil_rate(2) * cooled2
        self.coil1_temp_out = self.coil1_temp_in - cooled1
        self.coil2_temp_out = self.coil2_temp_in - cooled2
        if self.coil1_m_flow <= 0.0:
            self.coil1_temp_out = self.temp_at(self.coil_outlet(1))
        if self.coil2_m_flow <= 0.0:
            self.coil2_temp_out = self.temp_at(self.coil_outlet(2))


def flowing(requested: float) -> float:
    """A negative request counts as 0."""
    return min(max(requested, 0.0), NO_LIMIT)
