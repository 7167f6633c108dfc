"""A one-dimensional tank with fluid ports, whose layers move with the water.

    rho c A (dT/dt + v dT/dz) = k A d2T/dz2 - U pi d (T - T_env)
    q_in  = m_flow_charge c (temp_charge - temp_bottom)
    q_out = m_flow_discharge c (temp_top - temp_return)

Lid and floor lose heat from the top and the bottom layer, and a layer that is colder than the one
below mixes with it. Only the difference of the two flows moves through the tank; the part that
they share passes from inlet to outlet at the same end.

Plug flow shifts the whole grid, so it smears nothing. The water is held in n_layers + 1 cells:
the first is partly filled, the last holds the rest of a layer, and those between are whole.
"""

import math

from .cylinder import TEMPERATURES_CROSSED, Cylinder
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
    internal,
    mean,
    output,
    parameter,
    request,
    signal,
)

MOST_CELLS = 101
SENSORS = 10

# A step is divided until each part stays below these. They buy accuracy, not stability: every
# operation below is a weighted mean of temperatures, at any step size.
LAYERS_PER_PART = 0.5
FOURIER_PER_PART = 0.05
DECAY_PER_PART = 0.01
MOST_PARTS = 2000.0
NEGLIGIBLE = 1e-200  # less than this could round to zero when divided into parts


class LayeredStorage(Cylinder, Slave):
    """Hot water tank in layers, with mass flows and outlet temperatures."""

    m_flow_charge: float = request(KG_PER_S, "Flow in at the top and out at the bottom")
    temp_charge: float = signal(FREEZING + 95, KELVIN, "Inlet at the top", COLDEST, HOTTEST)
    m_flow_discharge: float = request(KG_PER_S, "Flow in at the bottom and out at the top")
    temp_return: float = signal(FREEZING + 60, KELVIN, "Inlet at the bottom", COLDEST, HOTTEST)
    temp_env: float = TEMP_ENV

    energy: float = output(JOULE, "Stored energy, counted from temp_c")
    soc: float = output(ONE, "State of charge, energy / capacity")
    energy_free: float = output(JOULE, "Room in the layers at or below temp_bottom_max", 0.0)
    energy_available: float = output(JOULE, "Heat in the layers at or above temp_supply_min", 0.0)
    temp_top: float = mean(KELVIN, "Outlet at the top")
    temp_bottom: float = mean(KELVIN, "Outlet at the bottom")
    temp: list[float] = output(KELVIN, "Mid-height of each tenth, from the top", size=SENSORS)

    n_layers: int = parameter(20, ONE, "Number of layers", 2, MOST_CELLS - 1)
    conductivity: float = parameter(0.66, W_PER_M_K, "Vertical conductivity", 0.0, HUGE)
    temp_supply_min: float = parameter(
        FREEZING, KELVIN, "Coldest water that counts for energy_available", COLDEST, HOTTEST
    )
    temp_bottom_max: float = parameter(
        HOTTEST, KELVIN, "Warmest water that counts for energy_free", COLDEST, HOTTEST
    )

    cell: list[float] = internal(KELVIN, "Cell temperatures from the top", size=MOST_CELLS)
    top_fill: float = internal(ONE, "Share of a layer that the first cell holds")

    planned_as = StratifiedStorage

    def check(self) -> None:
        self.require(self.temp_h > self.temp_c, TEMPERATURES_CROSSED, self.temp_h, self.temp_c)

    def initialise(self) -> None:
        self.capacity = self.nominal_capacity()
        hot_layers = self.soc_start * self.n_layers
        whole = int(hot_layers)
        self.top_fill = hot_layers - whole  # puts the front on a cell boundary
        for i in range(self.n_layers + 1):
            self.cell[i] = self.temp_h if i <= whole and hot_layers > 0.0 else self.temp_c
        self.temp_top = self.top_layer()
        self.temp_bottom = self.bottom_layer()
        self.measure()

    def step(self, dt: float) -> None:
        charge = min(max(self.m_flow_charge, 0.0), NO_LIMIT)
        discharge = min(max(self.m_flow_discharge, 0.0), NO_LIMIT)
        shared = min(charge, discharge)
        layer_mass = self.volume() * self.density / self.n_layers
        per_kelvin = layer_mass * self.heat_capacity
        thickness = self.height / self.n_layers
        diffusivity = self.conductivity / (self.density * self.heat_capacity)

        layers = abs(charge - discharge) * dt / layer_mass
        fourier = diffusivity * dt / (thickness * thickness)
        wall = self.ua_wall() / self.n_layers * dt / per_kelvin
        lid = self.ua_lid() * dt / per_kelvin
        needed = max(layers / LAYERS_PER_PART, fourier / FOURIER_PER_PART)
        parts = 1 + int(min(max(needed, (wall + lid) / DECAY_PER_PART), MOST_PARTS))

        top = 0.0
        bottom = 0.0
        outlet = 0.0
        lost = 0.0
        for _ in range(parts):
            top += self.top_layer()
            bottom += self.bottom_layer()
            if layers > NEGLIGIBLE:
                outlet += self.displace(layers / parts, charge > discharge)
            else:
                outlet += self.bottom_layer() if charge > discharge else self.top_layer()
            lost += self.cool(wall / parts, lid / parts)
            if fourier > NEGLIGIBLE:
                self.conduct(fourier / parts)
            self.mix_inversions()
            top += self.top_layer()
            bottom += self.bottom_layer()

        # A port without flow reads its end of the tank.
        outlet /= parts
        self.temp_top = top / (2 * parts)
        self.temp_bottom = bottom / (2 * parts)
        if discharge > 0.0:
            self.temp_top = blend(outlet, self.temp_charge, shared / discharge)
        if charge > 0.0:
            self.temp_bottom = blend(outlet, self.temp_return, shared / charge)
        q_in = charge * self.heat_capacity * (self.temp_charge - self.temp_bottom)
        q_out = discharge * self.heat_capacity * (self.temp_top - self.temp_return)
        self.book(dt, q_in, q_out, lost * per_kelvin / dt)
        self.measure()

    def fill(self, i: int) -> float:
        """The share of a layer that a cell holds."""
        if i == 0:
            return self.top_fill
        return 1.0 - self.top_fill if i == self.n_layers else 1.0

    def top_layer(self) -> float:
        return blend(self.cell[1], self.cell[0], self.top_fill)

    def bottom_layer(self) -> float:
        return blend(self.cell[self.n_layers], self.cell[self.n_layers - 1], self.top_fill)

    def displace(self, layers: float, down: bool) -> float:
        """Push water through the tank, and return the mean temperature of what leaves."""
        n = self.n_layers
        inlet = self.temp_charge if down else self.temp_return
        first = 0 if down else n
        last = n - first
        way = 1 if down else -1
        filled = self.fill(first)
        left = layers
        above_inlet = 0.0
        # After n + 1 cells the tank is flushed, and the rest leaves as it came.
        for _ in range(n + 1):
            if filled >= 1.0:
                for k in range(n):
                    self.cell[last - way * k] = self.cell[last - way * (k + 1)]
                filled = 0.0
            moved = min(left, 1.0 - filled)
            above_inlet += moved * (self.cell[last] - inlet)
            filled += moved
            self.cell[first] = blend(self.cell[first], inlet, moved / filled)
            left -= moved
            if left <= 0.0:
                break
        self.top_fill = filled if down else 1.0 - filled
        return inlet + above_inlet / layers

    def cool(self, wall: float, lid: float) -> float:
        """Decay toward the surroundings; returns the loss in kelvin of one layer."""
        n = self.n_layers
        lost = 0.0
        for i in range(n + 1):
            # Lid and floor each act on one layer's worth of water, however thin the end cell is.
            exposed = 1.0 if i == 0 or i == n else 0.0
            if i == 1:
                exposed += 1.0 - self.top_fill
            if i == n - 1:
                exposed += self.top_fill
            drop = (self.temp_env - self.cell[i]) * math.expm1(-wall - lid * exposed)
            self.cell[i] -= drop
            lost += drop * self.fill(i)
        return lost

    def conduct(self, fourier: float) -> None:
        """One implicit step of conduction: the Thomas algorithm, written as weighted means."""
        n = self.n_layers
        pull = [0.0] * MOST_CELLS
        fill = self.fill(0)
        weight = fill
        for i in range(n):
            below = self.fill(i + 1)
            link = 2.0 * fourier / (fill + below)
            pull[i] = link / (weight + link)
            passed = weight * pull[i]
            weight = below + passed
            self.cell[i + 1] = blend(self.cell[i + 1], self.cell[i], passed / weight)
            fill = below
        for i in range(n - 1, -1, -1):
            self.cell[i] = blend(self.cell[i], self.cell[i + 1], pull[i])

    def mix_inversions(self) -> None:
        """Pool neighbours, from the top down, until no pool is colder than the next."""
        n = self.n_layers
        mass = [0.0] * MOST_CELLS  # of the pool that ends in each cell
        start = [0.0] * MOST_CELLS  # that pool's first cell
        mixed = False
        for i in range(n + 1):
            mass[i] = self.fill(i)
            first = i
            for _ in range(i):
                above = first - 1
                if first == 0 or self.cell[above] >= self.cell[i]:
                    break
                mass[i] += mass[above]
                self.cell[i] = blend(self.cell[i], self.cell[above], mass[above] / mass[i])
                first = int(start[above])
                mixed = True
            start[i] = first
        if mixed:
            last = n
            for i in range(n - 1, -1, -1):
                if i < start[last]:
                    last = i
                self.cell[i] = self.cell[last]

    def measure(self) -> None:
        """Set the outputs that follow from the cells."""
        per_kelvin = self.capacity / ((self.temp_h - self.temp_c) * self.n_layers)
        stored = 0.0
        available = 0.0
        free = 0.0
        for i in range(self.n_layers + 1):
            fill = self.fill(i)
            temp = self.cell[i]
            stored += fill * (temp - self.temp_c)
            if temp >= self.temp_supply_min and temp > self.temp_c:
                available += fill * (temp - self.temp_c)
            if temp <= self.temp_bottom_max and temp < self.temp_h:
                free += fill * (self.temp_h - temp)
        self.energy = stored * per_kelvin
        self.energy_available = available * per_kelvin
        self.energy_free = free * per_kelvin
        self.soc = self.energy / self.capacity
        for k in range(SENSORS):
            self.temp[k] = self.temp_at((k + 0.5) / SENSORS * self.n_layers)

    def temp_at(self, depth: float) -> float:
        """The temperature `depth` layers below the lid.

        Within a cell it follows the gentler of the slopes to its neighbours, which reads a smooth
        profile well and leaves a sharp front sharp.
        """
        position = depth + 1.0 - self.top_fill
        if position < 1.0:
            return self.cell[0]
        if not position < self.n_layers:
            return self.cell[self.n_layers]
        i = int(position)
        upper = (self.cell[i - 1] - self.cell[i]) * 2.0 / (1.0 + self.fill(i - 1))
        lower = (self.cell[i] - self.cell[i + 1]) * 2.0 / (1.0 + self.fill(i + 1))
        return self.cell[i] - min(upper, lower) * (position - i - 0.5)


def blend(first: float, second: float, share: float) -> float:
    """The mean of two temperatures, with `share` of the second."""
    return second if share >= 1.0 else first + (second - first) * share
