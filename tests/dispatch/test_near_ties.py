"""A change of the prices that hardly moves the bill must not move a closed loop's saving."""

import numpy as np
import pytest
from plants import hourly, run
from pytest import approx

PLANTS = {  # the load, the horizon, and the tank's capacity and start
    "a peak in the middle": ([30, 40, 40, 30, 10], 3, 30, 0.5),
    "a late peak": ([40, 40, 50, 20, 20, 20, 10, 30, 30, 50], 2, 60, 0.5),
    "an early peak": ([50, 50, 20, 10, 40, 40, 40], 3, 60, 0.5),
    "three peaks": ([50, 20, 20, 40, 50, 30, 10, 50, 30], 2, 30, 0.5),
}


def saving(name, slope, is_cold=False):
    load, horizon, capacity, soc = PLANTS[name]
    grid = {"bus": "power", "price": hourly(0.1 + slope * np.arange(len(load)))}
    tank = {"model": "SocTank", "bus": "site", "capacity": capacity}
    table, port = ("chiller", "cold") if is_cold else ("heat_pump", "hot")
    scenario = {
        "control": {"horizon": horizon},
        "cooling_load" if is_cold else "demand": {"site": {"bus": "site", "power": hourly(load)}},
        "source": {"grid": grid | {"monthly_peak_price": 10}},
        table: {"main": {"drive": "power", port: "site", "cop": 2}},
        "storage": {"tank": tank | {"soc_start": 1 - soc if is_cold else soc}},
    }
    return run(scenario).summary["saving"]


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.sampled(2)
def test_a_slope_of_a_millionth_leaves_the_saving_as_it_is(name):
    flat = saving(name, 0.0)
    for is_cold in (False, True):
        assert [saving(name, slope, is_cold) for slope in (-1e-6, 1e-6)] == approx(
            [flat, flat], abs=0.01
        )


def test_a_lossless_tank_is_refilled_as_soon_as_it_is_as_cheap():
    scenario = {
        "demand": {"site": {"bus": "heat", "power": hourly([10] * 6)}},
        "source": {"grid": {"bus": "heat", "price": hourly([0.3, 0.1, 0.1, 0.1, 0.1, 0.1])}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 40, "soc_start": 0.5}},
    }
    assert list(run(scenario).timeseries["grid.power [kW]"]) == approx([0, 20, 10, 10, 10, 10])


def test_a_tank_that_refills_only_at_the_highest_price_is_not_drained():
    """The tie-breaks lift that price a little, and it must not then be taken for a penalty."""
    tank = {"model": "SocTank", "bus": "heat", "capacity": 10_000, "soc_start": 0.9, "q_in_max": 2}
    scenario = {
        "time": {"start": "2025-01-01", "stop": "2025-01-09"},
        "demand": {"site": {"bus": "heat", "power": 20}},
        "source": {"grid": {"bus": "heat", "price": {"daily": [0.1] * 4 + [0.3] * 20}}},
        "storage": {"tank": tank | {"soc_end": 0.9}},
    }
    assert run(scenario).summary["storages"]["tank"]["energy_end_kwh"] == approx(9000)


@pytest.mark.parametrize("slope", [0, 1e-6, -1e-6])
def test_a_peak_that_is_only_expected_is_stayed_below_though_that_cycles_the_tank(slope):
    load, price = hourly([30, 40, 40, 30, 10]), hourly(0.1 + slope * np.arange(5))
    scenario = {
        "control": {"horizon": 3},
        "demand": {"site": {"bus": "heat", "power": load.shift(30 * 24 + 19, "h")}},
        "source": {"grid": {"bus": "heat", "price": price.shift(30 * 24 + 19, "h")}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 30, "soc_start": 0.5}},
    }
    assert run(scenario, {"source.grid.monthly_peak_price": 10}).summary["saving"] > 30
