"""A store that is not planned exactly keeps a margin where a shortfall would be dear."""

import json

import pytest
from plants import run
from pytest import approx

from harness import Dispatcher

EVENING = {"evening": {"price": 15, "hours": [16, 20]}}


def layered(load=30, **tank):
    """The tank holds 224 usable kWh. What mixes in it can no longer be drawn."""
    keys = {"height": 2, "diameter": 2, "conductivity": 5, "soc_start": 0.1} | tank
    return {
        "time": {"start": "2025-01-06", "stop": "2025-01-09"},
        "demand": {"site": {"bus": "site", "power": load}},
        "source": {"grid": {"bus": "site", "price": 0.1, "peak_charge": EVENING}},
        "storage": {"tank": {"model": "LayeredStorage", "bus": "site"} | keys},
    }


def chilled():
    scenario = layered(6, temp_h=12, temp_c=5, soc_start=0.9)
    scenario["cooling_load"] = scenario.pop("demand")
    scenario["source"]["grid"]["bus"] = "power"
    return scenario | {"chiller": {"main": {"drive": "power", "cold": "site", "cop": 1}}}


PLANTS = {
    "one plan": layered() | {"control": {"strategy": "perfect"}},
    "seldom replanned": layered() | {"control": {"replan": 6}},
    "learned forecasts": layered() | {"control": {"forecast": "learned"}},
    "a tank that is just large enough": layered(50),
    "mixing at the inlet": layered(conductivity=0.6, dispersion_length=0.1),
    "chilled water": chilled(),
}


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.sampled(2)
def test_a_layered_tank_that_can_carry_the_charged_hours_sets_no_peak(name):
    result = run(PLANTS[name])
    bought = result.timeseries["grid.power [kW]"]
    assert bought.between_time("16:00", "19:00").max() < 1e-3
    load = next(iter(result.network.loads)).power.truth
    assert result.summary["total_cost"] + result.summary["level_cost"] < 1.05 * 72 * load * 0.1


def test_it_leaves_no_load_unmet_in_an_outage_that_it_foresees():
    outage = {"bus": "site", "price": 0.1, "capacity": {"daily": [100] * 16 + [0] * 4 + [100] * 4}}
    assert run(layered() | {"source": {"grid": outage}}).summary["unmet_kwh"] < 1e-6


def test_it_starts_no_boiler_for_the_last_few_kwh():
    """One start in each cheap night fills the tank for the day's 120 kWh."""
    scenario = layered({"daily": [0] * 10 + [20] * 6 + [0] * 8}, conductivity=2)
    scenario["source"] = {"gas": {"bus": "gas", "price": {"daily": [0.05] * 6 + [0.5] * 18}}}
    boiler = {"input": "gas", "output": "site", "capacity": 80, "min_load": 0.2, "start_cost": 5}
    scenario |= {"converter": {"boiler": boiler}, "control": {"horizon": 24}}
    output = run(scenario, {"time.stop": "2025-01-08"}).timeseries["boiler.output [kW]"]
    assert output.between_time("06:00", "23:00").max() == 0 and output.sum() > 240


def test_no_margin_is_kept_where_a_shortfall_is_only_bought_at_the_next_price():
    grid = {"bus": "site", "price": {"daily": [0.1] * 16 + [0.3] * 4 + [0.1] * 4}}
    frame = run(layered() | {"source": {"grid": grid}}).timeseries
    assert frame["tank.energy_available [kWh]"].at_time("19:00").max() < 1e-3


def test_one_plan_that_needs_a_margin_says_so():
    assumptions = run(PLANTS["one plan"], {"time.stop": "2025-01-07"}).summary["assumptions"]
    assert any("to keep a margin" in text for text in assumptions)


def kept_at_the_end_of_each_evening(dead_kwh, restores=False):
    """By a live tank whose lowest kWh cannot be drawn, though its level shows them.

    Heat gets cheaper through the day, so no more is stored than the evening and its margin need.
    """
    scenario, level, kept, refused = layered(40, u_value=0), 25.0, [], 0.0
    scenario["source"]["grid"]["price"] = {"daily": [0.35 - 0.001 * hour for hour in range(24)]}
    scenario["storage"]["tank"]["q_in_max"] = 20
    scenario["control"] = {"horizon": 18}
    dispatcher = Dispatcher(scenario, overrides := {"time.stop": "2025-01-20"})
    for step in range(7 * 24):
        if restores:
            dispatcher = Dispatcher(scenario, overrides, json.loads(json.dumps(dispatcher.state())))
        q_in, q_out = dispatcher.step(dispatcher.time_of(step), {"tank": level}).storages["tank"]
        given = min(q_out, max(level - dead_kwh, 0.0))
        level += q_in - given
        refused += (q_out - given) * (16 <= step % 24 < 20)
        if step % 24 == 19:
            kept.append(level)
    return kept, refused


def test_the_margin_shrinks_for_a_store_that_always_delivers():
    levels, refused = kept_at_the_end_of_each_evening(dead_kwh=0)
    empty = 0.05 * 249.06
    assert not refused and levels[0] > empty + 10 and levels[-1] < empty + 1


@pytest.mark.parametrize("restores", [False, True])
@pytest.mark.sampled(1)
def test_it_grows_for_one_that_has_fallen_short(restores):
    """That first happens at night, where it costs nothing. No evening is left short after it."""
    levels, refused = kept_at_the_end_of_each_evening(dead_kwh=60, restores=restores)
    assert refused < 1e-6 and levels[-1] == approx(60, abs=1)


def test_a_boiler_makes_up_a_shortfall_though_another_bus_is_short():
    scenario = layered(conductivity=60) | {"control": {"replan": 6}}
    scenario["source"] = {
        "gas": {"bus": "gas", "price": {"daily": [0.05] * 6 + [0.5] * 18}},
        "far_supply": {"bus": "far", "capacity": 1},
    }
    scenario["demand"]["far_site"] = {"bus": "far", "power": 2}
    boiler = {"input": "gas", "output": "site", "capacity": 80, "min_load": 0.1}
    frame = run(
        scenario | {"converter": {"boiler": boiler}}, {"time.stop": "2025-01-07"}
    ).timeseries
    assert frame["site.unmet [kW]"].max() < 1e-6 and frame["far.unmet [kW]"].min() == approx(1)


def test_a_level_that_is_corrected_leaves_no_trace():
    states = []
    for levels in ([0, 100], [100]):
        dispatcher = Dispatcher(layered())
        dispatcher.step("2025-01-06 00:00", {"tank": 100})
        for level in levels:
            dispatcher = Dispatcher(layered(), state=dispatcher.state())
            dispatcher.step("2025-01-06 01:00", {"tank": level})
        states.append(dispatcher.state()["stores"]["tank"]["records"])
    assert states[0] == states[1] and len(states[0]) == 2


def test_an_ice_coil_that_has_once_fallen_short_near_its_last_ice_does_not_again():
    ice = {"model": "IceCoilStorage", "bus": "cold", "volume": 10, "m_flow_max": 10, "temp_max": 6}
    ice |= {"temp_start": 0, "ice_fraction_start": 0.4, "temp_freeze": -5, "temp_melt": 10}
    load = {"daily": [40] * 10 + [200] * 8 + [40] * 6}
    scenario = {
        "time": {"start": "2025-07-07", "stop": "2025-07-12"},
        "control": {"horizon": 24},
        "cooling_load": {"site": {"bus": "cold", "power": load}},
        "source": {
            "grid": {"bus": "power", "price": {"daily": [0.1] * 7 + [0.3] * 14 + [0.1] * 3}}
        },
        "chiller": {"main": {"drive": "power", "cold": "cold", "cop": 3, "capacity": 140}},
        "storage": {"ice": ice},
    }
    assert (run(scenario).timeseries["cold.surplus [kW]"] > 1e-3).sum() <= 1


def test_a_noisy_level_is_not_taken_for_a_refusal():
    dispatcher, level = Dispatcher(layered(u_value=0)), 200.0
    for step in range(24):
        read = {"tank": level + (1.5 if step % 2 else -1.5)}
        q_in, q_out = dispatcher.step(dispatcher.time_of(step), read).storages["tank"]
        level += q_in - q_out
    assert dispatcher.state()["stores"]["tank"]["records"][-1]["refusal"] == [0, 0]
