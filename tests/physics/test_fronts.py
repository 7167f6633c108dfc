"""A front of 40 K at the layered tank's outlet, beside a fine fixed grid."""

import math
from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import solve_banded
from support import DAY, ZERO, Bare

from components import LayeredStorage

HEIGHT, DIAMETER, FLOW, STEP = 1.2, 0.55, 0.15, 5.0
MASS = math.pi * DIAMETER**2 / 4 * HEIGHT * 1000
TANK = {"height": HEIGHT, "diameter": DIAMETER, "density": 1000.0, "heat_capacity": 4180.0}
TANK |= {"temp_h": ZERO + 60, "temp_c": ZERO + 20, "temp_return": ZERO + 20, "u_value": 0.0}


@cache
def on_a_fine_grid(outlet, conductivity, dispersion, cells=2400):
    """The outlet's means. In each of its own steps the water moves up by exactly one cell."""
    temps, top = np.full(cells, ZERO + 60), round(outlet * cells)
    dt, thickness = MASS / cells / FLOW, HEIGHT / cells
    fourier = np.full(cells - 1, conductivity / 4.18e6 * dt / thickness**2)
    fourier[: top - 1] += dispersion / thickness
    above, below = np.r_[0, fourier], np.r_[fourier, 0]
    left = []
    for _ in range(round(1.6 * top)):
        left.append(temps[top - 1])
        temps[:top] = [ZERO + 20, *temps[: top - 1]]
        temps = solve_banded((1, 1), [-above, 1 + above + below, -below], temps)
    times = np.arange(0, 1.5 * top * dt, STEP)
    return (
        np.diff(np.interp(times, np.arange(len(left) + 1) * dt, np.cumsum([0, *left]) * dt)) / STEP
    )


@pytest.mark.parametrize(
    ("outlet", "conductivity", "dispersion"),
    [(0.5, 8.0, 0.0), (0.5, 2.3, 0.003), (1.0, 2.3, 0.003)],
)
@pytest.mark.sampled(1)
def test_the_outlet_converges(load, outlet, conductivity, dispersion):
    exact, errors = on_a_fine_grid(outlet, conductivity, dispersion), []
    given = {"conductivity": conductivity, "dispersion_length": dispersion, "soc_start": 1.0}
    for layers in (20, 40, 100):
        ports = {"n_layers": layers, "discharge_out_height": outlet, "m_flow_discharge": FLOW}
        tank = load("native2", "LayeredStorage", **TANK | given | ports)
        found = np.array([tank.step(STEP).temp_top for _ in exact])
        errors.append(np.sqrt(np.mean((found - exact) ** 2)))
        assert np.abs(np.diff(found)).max() < np.abs(np.diff(exact)).max() + 12 / layers + 0.1
    print(f"RMS with 20, 40 and 100 layers: {np.round(errors, 3)} K")
    assert errors[0] < 0.35 and errors[1] < 0.15 and errors[2] < 0.06
    assert errors[2] < errors[1] / 2 < errors[0] / 4


def test_stirring_stops_with_the_flow_and_beyond_its_ports():
    stirred = TANK | {"conductivity": 0.0, "dispersion_length": 0.05, "soc_start": 0.25}
    tank = Bare(LayeredStorage, **stirred, discharge_out_height=0.5)
    before = list(tank.temp)
    assert tank.step(DAY).temp == approx(before)
    assert tank.step(600, m_flow_discharge=FLOW).temp == approx(before)
