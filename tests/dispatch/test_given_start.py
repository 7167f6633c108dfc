"""Sizing a store whose start is given. The judge is the run itself, at sizes that are fixed."""

import numpy as np
import pytest
from plants import TARIFF, run
from pytest import approx

BY_DAY = [0] * 8 + [50] * 12 + [0] * 4


def sunny(**tank):
    """Free heat ends at 20:00, so a tank that began full is short of its losses at midnight."""
    return {
        "time": {"start": "2025-03-03", "stop": "2025-03-05"},
        "control": {"strategy": "perfect"},
        "demand": {"site": {"bus": "heat", "power": 12}},
        "source": {
            "boiler": {"bus": "heat", "price": 0.15},
            "sun": {"bus": "roof", "capacity": {"daily": BY_DAY}},
        },
        "converter": {"coil": {"input": "roof", "output": "heat"}},
        "storage": {"tank": {"bus": "roof", "size": {"energy_cost": 4}} | tank},
    }


def chilled():
    """Its mirror image: free cooling by day, and a tank that begins cold and gains heat."""
    scenario = sunny()
    del scenario["demand"], scenario["converter"]
    tank = {"model": "StratifiedStorage", "bus": "tower", "diameter": 2, "u_value": 1}
    tank |= {"temp_h": 12, "temp_c": 5, "soc_start": 0.05, "size": {"energy_cost": 4}}
    return scenario | {
        "cooling_load": {"site": {"bus": "cold", "power": 12}},
        "source": {"grid": {"bus": "power", "price": 0.3}},
        "sink": {"air": {"bus": "tower", "capacity": {"daily": BY_DAY}}},
        "chiller": {"main": {"drive": "power", "cold": "cold", "cop": 2}},
        "converter": {"coil": {"input": "cold", "output": "tower"}},
        "storage": {"tank": tank},
    }


def on_a_tariff(**tank):
    return {
        "time": {"start": "2025-01-06", "stop": "2025-01-08"},
        "control": {"strategy": "perfect"},
        "demand": {"site": {"bus": "heat", "power": 10}},
        "source": {"grid": {"bus": "heat", "price": TARIFF, "capacity": 25}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat"} | tank},
    }


def saving_at(scenario, kwh):
    fixed = {f"storage.tank.size.{key}_capacity": kwh for key in ("min", "max")}
    return run(scenario, fixed).summary["saving"]


PLANTS = {
    "full and lossy": sunny(model="SocTank", soc_start=1, standing_loss=0.004),
    "a cylinder at its upper limit": sunny(model="StratifiedStorage", diameter=1.5, soc_start=0.95),
    "cold and gaining heat": chilled(),
    "below a reserve that takes hours to fill": on_a_tariff(
        soc_start=0, soc_min=0.3, size={"energy_cost": 10}
    ),
    "above its soc_max": on_a_tariff(soc_start=1, soc_max=0.7, size={"energy_cost": 10}),
}


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.sampled(2)
def test_the_chosen_size_saves_as_much_as_any_on_a_grid(name):
    chosen = run(PLANTS[name]).summary
    best = max(saving_at(PLANTS[name], kwh) for kwh in np.arange(30.0, 271.0, 30.0))
    assert best > 5
    assert chosen["saving"] >= 0.99 * best


@pytest.mark.parametrize("energy_cost", [20, 30])
@pytest.mark.parametrize(
    "reserve", [{"soc_min": 0.6}, {"soc_min": 0.45}, {"soc_min": 0.3, "standing_loss": 0.01}]
)
@pytest.mark.sampled(1)
def test_a_reserve_that_must_first_be_bought_never_makes_a_size_lose(energy_cost, reserve):
    scenario = on_a_tariff(soc_start=0, size={"energy_cost": energy_cost}, **reserve)
    summary = run(scenario).summary
    assert summary["saving"] >= -1e-9
    assert not any("is not built" in text for text in summary["warnings"])  # sizing itself knew


def test_a_size_that_loses_in_closed_loop_is_not_built():
    """It pays with foresight. A loop that sees one hour ahead never charges it."""
    scenario = on_a_tariff(size={"energy_cost": 20}, soc_start=0)
    scenario["control"] = {"horizon": 1, "outlook": "none"}
    summary = run(scenario).summary
    assert summary["storages"]["tank"]["capacity_kwh"] == 0 and summary["saving"] == approx(0)
    [warning] = [text for text in summary["warnings"] if "is not built" in text]
    assert "sizing chose 120.0 kWh" in warning  # twelve dear hours


@pytest.mark.parametrize("strategy", ["perfect", "mpc"])
def test_heat_that_a_reserve_forces_out_at_the_start_is_no_saving(strategy):
    flat = {"source.grid.price": 0.1, "control.strategy": strategy}
    given = run(on_a_tariff(soc_start=1, soc_max=0.8, capacity=100), flat).summary
    assert (given["level_cost"], given["saving"]) == approx((20 * 0.1, 0), abs=1e-6)
    sized = run(on_a_tariff(soc_start=1, soc_max=0.8, size={"energy_cost": 0.1}), flat).summary
    assert sized["storages"]["tank"]["capacity_kwh"] == 0


def test_a_start_above_the_upper_limit_is_charged_for_its_heat_and_for_no_peak():
    """The run ends in a peak hour, in which no plan could fill the tank to the brim."""
    changes = {"storage.tank.model": "StratifiedStorage", "source.grid.capacity": None}
    changes |= {"source.grid.price": 0.1, "source.grid.monthly_peak_price": 10}
    changes["demand.site.power"] = {"daily": [10] * 8 + [40] * 2 + [10] * 13 + [20]}
    full, at_limit = (
        run(on_a_tariff(soc_start=soc, u_value=0, height=2), changes).summary for soc in (1, 0.95)
    )
    assert full["saving"] == approx(at_limit["saving"]) and full["saving"] > 100
