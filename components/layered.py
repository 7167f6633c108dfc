"""A one-dimensional tank with fluid ports, whose layers move with the water.

    rho c A (dT/dt + v dT/dz) = k A d2T/dz2 - U pi d (T - T_env)
    q_in  = m_flow_charge c (temp_charge - temp_bottom) + q_heater
    q_out = m_flow_discharge c (temp_top - temp_return)

Water enters at its port's height, and only that between the inlet and its outlet moves. Where both
flows pass, only their difference does. Lid and floor lose heat from the top and the bottom layer,
and a layer that is colder than the one below mixes with it, which also lifts the heater's heat.
"""

from .cells import MOST_CELLS, blend, inside
from .cylinder import TEMPERATURES_CROSSED, Cylinder
from .plug_flow import PlugFlow
from .slave import Slave
from .stratified import StratifiedStorage
from .variables import (
    COLDEST,
    FREEZING,
    HOTTEST,
    HUGE,
    JOULE,
    KELVIN,
    KG_PER_S,
    NO_LIMIT,
    ONE,
    TEMP_ENV,
    W_PER_M_K,
    WATT,
    added,
    inlet,
    mean,
    output,
    parameter,
    parameters,
    request,
    switch,
)

SENSORS = 10
PORTS = 4

# A step is divided until each part stays below these. They buy accuracy, not stability: every
# operation is a weighted mean of temperatures, at any step size.
LAYERS_PER_PART = 0.5
FOURIER_PER_PART = 0.05
DECAY_PER_PART = 0.01
MOST_PARTS = 2000.0
# What runs its whole course within a step, as in a tiny tank, needs no more than a few parts.
FEW_PARTS = 20.0
PARTS_TO_LEVEL = 30.0  # over the Fourier number of the whole tank
MOST_DECAY_PARTS = 100.0
NEGLIGIBLE = 1e-200  # less than this could round to zero when divided into parts


def port(start: float, what: str) -> float:
    return added(3, parameter(start, ONE, f"Height of the {what}, as a share", 0.0, 1.0))


class LayeredStorage(PlugFlow, Cylinder, Slave):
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
    temp_top: float = mean(KELVIN, "Outlet of the discharge")
    temp_bottom: float = mean(KELVIN, "Outlet of the charge")
    temp: list[float] = output(KELVIN, "Mid-height of each tenth, from the top", size=SENSORS)

    n_layers: int = parameter(20, ONE, "Number of layers", 2, MOST_CELLS - 1)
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

    planned_as = StratifiedStorage

    def check(self) -> None:
        self.require(self.temp_h > self.temp_c, TEMPERATURES_CROSSED, self.temp_h, self.temp_c)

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
        charge = self.charge_in_height - self.charge_out_height
        if charge < 1.0 or self.discharge_out_height - self.discharge_in_height < 1.0:
            self.loosen()
        self.temp_top = self.at_port(self.discharge_out_height)
        self.temp_bottom = self.at_port(self.charge_out_height)
        self.measure()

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
        charge = min(max(self.m_flow_charge, 0.0), NO_LIMIT)
        discharge = min(max(self.m_flow_discharge, 0.0), NO_LIMIT)
        heater = min(max(self.q_heater, 0.0), NO_LIMIT)
        if heater > 0.0:
            self.loosen()

        thickness = self.height / self.n_layers
        diffusivity = self.conductivity / (self.density * self.heat_capacity)
        fourier = diffusivity * dt / (thickness * thickness)
        wall = self.ua_wall() / self.n_layers * dt / per_kelvin
        lid = self.ua_lid() * dt / per_kelvin
        moving = charge + discharge if self.count > 0.0 else abs(charge - discharge)
        parts = self.parts_for(moving * dt / layer_mass, fourier, wall + lid)

        # Until the last part, temp_top and temp_bottom sum up what leaves.
        self.temp_top = 0.0
        self.temp_bottom = 0.0
        top = 0.0
        bottom = 0.0
        lost = 0.0
        for _ in range(parts):
            top += self.at_port(self.discharge_out_height)
            bottom += self.at_port(self.charge_out_height)
            if self.count > 0.0:
                self.pass_ports(
                    charge * dt / layer_mass / parts, discharge * dt / layer_mass / parts
                )
                if heater > 0.0:
                    self.heat(self.depth_of(self.heater_height), heater * dt / parts / per_kelvin)
                self.tidy()
            else:
                self.pass_ends(charge, discharge, moving * dt / layer_mass / parts)
            lost += self.cool(wall / parts, lid / parts)
            if fourier > NEGLIGIBLE:
                self.conduct(fourier / parts)
            self.mix_inversions()
            top += self.at_port(self.discharge_out_height)
            bottom += self.at_port(self.charge_out_height)

        # A port without flow reads the water at its height.
        self.temp_top = self.temp_top / parts if discharge > 0.0 else top / (2 * parts)
        self.temp_bottom = self.temp_bottom / parts if charge > 0.0 else bottom / (2 * parts)
        q_in = charge * self.heat_capacity * (self.temp_charge - self.temp_bottom) + heater
        q_out = discharge * self.heat_capacity * (self.temp_top - self.temp_return)
        self.book(dt, q_in, q_out, lost * per_kelvin / dt)
        self.measure()

    def parts_for(self, layers: float, fourier: float, decay: float) -> int:
        levelling = PARTS_TO_LEVEL * self.n_layers * self.n_layers / max(fourier, NEGLIGIBLE)
        needed = min(fourier / FOURIER_PER_PART, max(levelling, FEW_PARTS))
        needed = max(needed, min(decay / DECAY_PER_PART, MOST_DECAY_PARTS))
        needed = max(needed, layers / LAYERS_PER_PART)
        return 1 + int(needed if needed < MOST_PARTS else MOST_PARTS)

    def depth_of(self, height: float) -> float:
        return (1.0 - height) * self.n_layers

    def at_port(self, height: float) -> float:
        if self.count > 0.0:
            return self.temp_at(self.depth_of(height))
        return self.top_layer() if height > 0.5 else self.bottom_layer()

    def pass_ends(self, charge: float, discharge: float, layers: float) -> None:
        """What the two flows share passes from inlet to outlet at the same end."""
        down = charge > discharge
        outlet = self.bottom_layer() if down else self.top_layer()
        if layers > NEGLIGIBLE:
            outlet = self.displace(layers, down, self.temp_charge if down else self.temp_return)
        if discharge > 0.0:
            self.temp_top += blend(outlet, self.temp_charge, min(charge, discharge) / discharge)
        if charge > 0.0:
            self.temp_bottom += blend(outlet, self.temp_return, min(charge, discharge) / charge)

    def pass_ports(self, charge: float, discharge: float) -> None:
        """Each span between two ports has one net flow. At a port, all that meets there mixes."""
        depth = [0.0] * PORTS
        given = [0.0] * PORTS  # what each port lets in, or with a minus sign out
        mixed = [0.0] * PORTS  # the temperature of what meets there
        meets = [0.0] * PORTS  # and how much that is
        below = [0.0] * PORTS  # what flows down from each place, counted from the top
        order = [0.0] * PORTS  # the port at each place
        for k in range(PORTS):
            flow = charge if k < 2 else discharge
            given[k] = 0.0 if flow <= NEGLIGIBLE else flow if k == 0 or k == 2 else -flow
            meets[k] = max(given[k], 0.0)
            # The ports of a flow that rests must not part the other's span.
            depth[k] = self.port_depth(k if given[k] != 0.0 else 2 if k < 2 else 0)
            mixed[k] = self.temp_charge if k == 0 else self.temp_return
        for k in range(PORTS):
            place = 0
            for other in range(PORTS):
                place += int(depth[other] < depth[k] or (depth[other] == depth[k] and other < k))
            order[place] = k
        of_charge = 0.0
        of_discharge = 0.0
        for at in range(PORTS):
            of_charge += given[int(order[at])] if order[at] < 2.0 else 0.0
            of_discharge += given[int(order[at])] if order[at] >= 2.0 else 0.0
            below[at] = of_charge + of_discharge
        # All that flows down, from the top; then all that flows up, from the bottom.
        for turn in range(2 * PORTS - 2):
            down = turn < PORTS - 1
            span = turn if down else 2 * PORTS - 3 - turn
            flow = below[span] if down else -below[span]
            if flow > 0.0:
                source = int(order[span if down else span + 1])
                sink = int(order[span + 1 if down else span])
                temp = self.push(depth[source], depth[sink], flow, mixed[source])
                meets[sink] += flow
                mixed[sink] = blend(mixed[sink], temp, flow / meets[sink])
        self.temp_bottom += mixed[1] if given[1] != 0.0 else self.at_port(self.charge_out_height)
        self.temp_top += mixed[3] if given[3] != 0.0 else self.at_port(self.discharge_out_height)

    def port_depth(self, k: int) -> float:
        if k < 2:
            return self.depth_of(self.charge_in_height if k == 0 else self.charge_out_height)
        return self.depth_of(self.discharge_in_height if k == 2 else self.discharge_out_height)

    def reached(self, depth: float, fill: float, first: int) -> float:
        """The layers of a cell that lie between an inlet and its outlet."""
        one = self.port_depth(first)
        other = self.port_depth(first + 1)
        return fill * inside(depth, fill, min(one, other), max(one, other))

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
