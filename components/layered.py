"""A one-dimensional tank with fluid ports, whose layers move with the water.

    rho c A (dT/dt + v dT/dz) = (k + rho c L |v|) A d2T/dz2 - U pi d (T - T_env) + coils
    q_in  = m_flow_charge c (temp_charge - temp_bottom) + q_heater + what coils give
    q_out = m_flow_discharge c (temp_top - temp_return) + what coils take

Water enters at its port's height, and only that between the inlet and its outlet moves. Where both
flows pass, only their difference does. Lid and floor lose heat from the top and the bottom layer,
and a layer that is colder than the one below mixes with it, which lifts the heat of the heater and
of the coils. L is the dispersion_length.
"""

from .cells import MOST_LAYERS, NEGLIGIBLE, inside
from .coils import COIL_CIRCUITS, Coils, flowing
from .cylinder import TEMPERATURES_CROSSED, Cylinder
from .parts import parts_for
from .ports import Ports
from .slave import Slave
from .stratified import StratifiedStorage
from .trials import FILLING
from .variables import (
    COLDEST,
    FREEZING,
    HOTTEST,
    HUGE,
    JOULE,
    KELVIN,
    KG_PER_S,
    METRE,
    ONE,
    TEMP_ENV,
    W_PER_M_K,
    WATT,
    Circuit,
    added,
    inlet,
    outlet,
    output,
    parameter,
    parameters,
    request,
    switch,
)

SENSORS = 10


def port(start: float, what: str) -> float:
    return added(3, parameter(start, ONE, f"Height of the {what}, as a share", 0.0, 1.0))


def water(name: str, enters: str, leaves: str) -> Circuit:
    heights = f"{name}_in_height", f"{name}_out_height"
    return Circuit(name, f"m_flow_{name}", enters, leaves, "heat_capacity", heights)


class LayeredStorage(Ports, Coils, Cylinder, Slave):
    """Hot water tank in layers, with mass flows and outlet temperatures."""

    m_flow_charge: float = request(KG_PER_S, "Flow that charges, from the top")
    temp_charge: float = inlet(FREEZING + 95, "Inlet of the charge", "m_flow_charge")
    m_flow_discharge: float = request(KG_PER_S, "Flow that discharges, from the bottom")
    temp_return: float = inlet(FREEZING + 60, "Inlet of the discharge", "m_flow_discharge")
    temp_env: float = TEMP_ENV

    energy: float = output(JOULE, "Stored energy, counted from temp_c")
    soc: float = output(ONE, "State of charge, energy / capacity")
    energy_free: float = output(
        JOULE, "Room between the charge ports, at or below temp_bottom_max", 0.0
    )
    energy_available: float = output(
        JOULE, "Heat between the discharge ports, from temp_supply_min", 0.0
    )
    temp_top: float = outlet("Outlet of the discharge", "m_flow_discharge")
    temp_bottom: float = outlet("Outlet of the charge", "m_flow_charge")
    temp: list[float] = output(KELVIN, "Mid-height of each tenth, from the top", size=SENSORS)

    n_layers: int = parameter(20, ONE, "Number of layers", 2, MOST_LAYERS)
    conductivity: float = parameter(0.66, W_PER_M_K, "Vertical conductivity", 0.0, HUGE)
    temp_supply_min: float = parameter(
        FREEZING, KELVIN, "Coldest water that counts for energy_available", COLDEST, HOTTEST
    )
    temp_bottom_max: float = parameter(
        HOTTEST, KELVIN, "Warmest water that counts for energy_free", COLDEST, HOTTEST
    )

    q_heater: float = added(3, request(WATT, "Power of the heater"))
    charge_in_height: float = port(1.0, "charge inlet")
    charge_out_height: float = port(0.0, "charge outlet")
    discharge_in_height: float = port(0.0, "discharge inlet")
    discharge_out_height: float = port(1.0, "discharge outlet")
    heater_height: float = port(0.2, "heater")
    use_temp_start: bool = added(3, switch(False, "Start from temp_start instead of soc_start"))
    temp_start: list[float] = added(
        3,
        parameters(
            SENSORS,
            FREEZING + 60,
            KELVIN,
            "Each tenth at the start, from the top",
            COLDEST,
            HOTTEST,
        ),
    )

    dispersion_length: float = added(
        5, parameter(0.0, METRE, "Stirring by the flow: diffusivity over velocity", 0.0, HUGE)
    )

    planned_as = StratifiedStorage
    plan_tolerance = 0.005
    circuits = (
        water("charge", "temp_charge", "temp_bottom"),
        water("discharge", "temp_return", "temp_top"),
        *COIL_CIRCUITS,
    )
    not_in_scenarios = frozenset(name for name in Coils.variables if name.startswith("coil"))

    def check(self) -> None:
        self.require(self.temp_h > self.temp_c, TEMPERATURES_CROSSED, self.temp_h, self.temp_c)

    def trial_inputs(self) -> tuple[dict[str, float], dict[str, float]]:
        flow = float(f"{self.volume() * self.density / FILLING:.3g}")
        return {"m_flow_charge": flow}, {"m_flow_discharge": flow}

    def initialise(self) -> None:
        self.capacity = self.nominal_capacity()
        hot_layers = 0.0 if self.use_temp_start else self.soc_start * self.n_layers
        whole = int(hot_layers)
        self.count = 0.0
        self.top_fill = hot_layers - whole  # puts the front on a cell boundary
        for i in range(self.n_layers + 1):
            self.cell[i] = self.temp_h if i <= whole and hot_layers > 0.0 else self.temp_c
            if self.use_temp_start:
                self.cell[i] = self.start_of_layer(max(i - 1, 0))
        if not self.moves_as_a_whole():
            self.loosen()
        self.temp_top = self.at_port(self.discharge_out_height)
        self.temp_bottom = self.at_port(self.charge_out_height)
        self.book_coils(0.0, 0.0)
        self.measure()

    def moves_as_a_whole(self) -> bool:
        """The Modelica package swaps a circuit's two heights while its flow is reversed."""
        charged = self.charge_in_height - self.charge_out_height
        discharged = self.discharge_out_height - self.discharge_in_height
        return charged == 1.0 and discharged == 1.0 and self.dispersion_length == 0.0

    def start_of_layer(self, layer: int) -> float:
        tenth = self.n_layers / SENSORS
        first = self.temp_start[int(layer / tenth)]
        temp = first
        for k in range(SENSORS):
            temp += inside(layer, 1.0, k * tenth, (k + 1) * tenth) * (self.temp_start[k] - first)
        return temp

    def step(self, dt: float) -> None:
        layer_mass = self.volume() * self.density / self.n_layers
        per_kelvin = layer_mass * self.heat_capacity
        charge = flowing(self.m_flow_charge)
        discharge = flowing(self.m_flow_discharge)
        heater = flowing(self.q_heater)
        exchange = (self.coil_pace(1) + self.coil_pace(2)) * dt / per_kelvin
        if heater > 0.0 or exchange > 0.0 or not self.moves_as_a_whole():
            self.loosen()

        thickness = self.height / self.n_layers
        diffusivity = self.conductivity / (self.density * self.heat_capacity)
        fourier = diffusivity * dt / (thickness * thickness)
        wall = self.ua_wall() / self.n_layers * dt / per_kelvin
        lid = self.ua_lid() * dt / per_kelvin
        moving = charge + discharge if self.count > 0.0 else abs(charge - discharge)
        moved = moving * dt / layer_mass
        stirring = self.dispersion_length / thickness  # the Fourier number of a layer that passes
        parts = parts_for(self.n_layers, moved, fourier + stirring * moved, wall + lid, exchange)
        charged = charge * dt / layer_mass / parts
        discharged = discharge * dt / layer_mass / parts

        # Until the last part, these are sums over the parts.
        self.temp_top = 0.0
        self.temp_bottom = 0.0
        top = 0.0
        bottom = 0.0
        lost = 0.0
        cooled1 = 0.0
        cooled2 = 0.0
        for _ in range(parts):
            top += self.at_port(self.discharge_out_height)
            bottom += self.at_port(self.charge_out_height)
            if self.count > 0.0:
                if exchange > 0.0:  # half before the water moves and half after, for second order
                    cooled1 += self.pass_coil(1, dt / parts / per_kelvin / 2.0)
                    cooled2 += self.pass_coil(2, dt / parts / per_kelvin / 2.0)
                    self.mix_inversions()
                self.pass_ports(charged, discharged)
                if heater > 0.0:
                    self.heat(self.depth_of(self.heater_height), heater * dt / parts / per_kelvin)
                if exchange > 0.0:
                    cooled2 += self.pass_coil(2, dt / parts / per_kelvin / 2.0)
                    cooled1 += self.pass_coil(1, dt / parts / per_kelvin / 2.0)
                self.tidy(self.flowing_outlet(1, charged), self.flowing_outlet(3, discharged))
            else:
                self.pass_ends(charge, discharge, moved / parts)
            lost += self.cool(wall / parts, lid / parts)
            if fourier + stirring * moved > NEGLIGIBLE:
                self.conduct(fourier / parts, stirring * charged, stirring * discharged)
            self.mix_inversions()
            top += self.at_port(self.discharge_out_height)
            bottom += self.at_port(self.charge_out_height)

        # A port without flow reads the water at its height.
        self.temp_top = self.temp_top / parts if discharge > 0.0 else top / (2 * parts)
        self.temp_bottom = self.temp_bottom / parts if charge > 0.0 else bottom / (2 * parts)
        self.book_coils(cooled1 / (2 * parts), cooled2 / (2 * parts))
        q_in = charge * self.heat_capacity * (self.temp_charge - self.temp_bottom) + heater
        q_in += max(self.coil1_q, 0.0) + max(self.coil2_q, 0.0)
        q_out = discharge * self.heat_capacity * (self.temp_top - self.temp_return)
        q_out += max(-self.coil1_q, 0.0) + max(-self.coil2_q, 0.0)
        self.book(dt, q_in, q_out, lost * per_kelvin / dt)
        self.measure()

    def measure(self) -> None:
        """Set the outputs that follow from the cells."""
        per_kelvin = self.capacity / ((self.temp_h - self.temp_c) * self.n_layers)
        loose = self.count > 0.0
        stored = 0.0
        available = 0.0
        free = 0.0
        depth = 0.0
        for i in range(self.last() + 1):
            fill = self.fill(i)
            temp = self.cell[i]
            stored += fill * (temp - self.temp_c)
            if temp >= self.temp_supply_min and temp > self.temp_c:
                available += (self.reached(depth, fill, 2) if loose else fill) * (
                    temp - self.temp_c
                )
            if temp <= self.temp_bottom_max and temp < self.temp_h:
                free += (self.reached(depth, fill, 0) if loose else fill) * (self.temp_h - temp)
            depth += fill
        self.energy = stored * per_kelvin
        self.energy_available = available * per_kelvin
        self.energy_free = free * per_kelvin
        self.soc = self.energy / self.capacity
        for k in range(SENSORS):
            self.temp[k] = self.temp_at((k + 0.5) / SENSORS * self.n_layers)
