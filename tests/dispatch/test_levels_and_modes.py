"""Levels, modes, curves and data sheets, on small plants whose answers are worked out by hand."""

import tomllib

import numpy as np
import pytest
from plants import TARIFF, hourly, run, solved_plainly
from pytest import approx
from support import ROOT

import harness
from harness import Dispatcher, InputError

SHEET = [[-7, 35, 3.0], [-7, 55, 2.0], [7, 35, 5.0], [7, 55, 3.0]]
TANK = {"model": "SocTank", "bus": "water", "capacity": 500, "temp_h": 90, "temp_c": 50}


def case(name):
    return tomllib.loads((ROOT / f"tests/cases/temp_{name}.toml").read_text())


def warnings_of(name, overrides):
    return " ".join(run(case(name), overrides).summary["warnings"])


@pytest.mark.parametrize("name", ["tank_needs_a_top_up", "tank_too_cool", "one_machine_two_modes"])
def test_the_loop_and_the_written_model_cost_what_the_plan_does(name, tmp_path):
    planned = run(case(name), write_model=tmp_path / "plan.lp").summary["total_cost"]
    assert solved_plainly(tmp_path / "plan.lp") == approx(planned)
    assert run(case(name), {"control.strategy": "mpc"}).summary["total_cost"] == approx(planned)


def test_the_bands_say_who_supplied_them():
    result = run(case("top_up"))
    assert result.summary["temperature_bands"]["water"] == [
        {"above_degc": None, "below_degc": 70, "supplied_kwh": {"pump": approx(1200)}},
        {"above_degc": 70, "below_degc": None, "supplied_kwh": {"boiler": approx(1200)}},
    ]
    assert result.summary["units"]["pump"]["seasonal_cop"] == approx(4)


def test_the_bands_of_a_bus_that_cools_begin_at_the_warm_end():
    tower, machine = run(case("free_cooling")).summary["temperature_bands"]["water"]
    assert tower == {"above_degc": 10, "below_degc": None, "supplied_kwh": {"tower": approx(800)}}
    assert machine["supplied_kwh"] == {"machine": approx(1600)}


def test_the_seasonal_cop_is_weighted_by_the_heat():
    cop = {"daily": [2] * 12 + [4] * 12}
    summary = run(case("top_up"), {"heat_pump.pump.cop": cop}).summary
    assert summary["units"]["pump"]["seasonal_cop"] == approx(2 / (1 / 2 + 1 / 4))


def test_unmet_load_names_the_temperature():
    assert "1,200 kWh of that are needed above 70 degC" in warnings_of("out_of_reach", {})


def test_shed_load_charges_no_store_uphill():
    """The pump is short in the morning, so load is shed; the tank is beyond its reach."""
    overrides = {
        "demand.site.temp_supply": 70,
        "heat_pump.pump.capacity": {"daily": [90] * 12 + [0] * 12},
        "storage.tank": TANK | {"soc_start": 0, "soc_end": 1},
    }
    result = run(case("out_of_reach"), overrides)
    assert result.summary["storages"]["tank"]["in_kwh"] == approx(0, abs=1e-6)
    assert any("storage.tank needs 90 degC" in text for text in result.summary["warnings"])


def test_a_controller_gets_no_more_from_a_cool_tank_than_the_load_can_use():
    overrides = {"storage.tank.soc_start": 1}
    result = run(case("tank_too_cool"), overrides, controller=lambda now: {"tank": (0, 100)})
    assert result.timeseries["tank.q_out [kW]"].iloc[:18].to_numpy() == approx(50)


def test_a_waste_heat_load_reaches_any_temperature():
    overrides = {"cooling_load.waste": {"bus": "water", "power": 20}}
    assert run(case("top_up"), overrides).summary["total_cost"] == approx(24 * (50 / 4 + 30))


def test_the_limit_of_a_chp_is_for_its_heat_whichever_output_that_is():
    overrides = {
        "heat_pump.pump.capacity": 0,
        "source.gas": {"bus": "gas", "price": 0},
        "converter.chp": {"input": "gas", "output": "power", "efficiency": 0.1, "temp_max": 80},
        "converter.chp.coproducts": {"water": 0.8},
    }
    frame = run(case("top_up"), overrides).timeseries
    assert frame["chp.to_water [kW]"].to_numpy() == approx(75)


def test_the_dispatcher_prices_a_kwh_at_the_temperatures_of_the_load():
    overrides = {"control.strategy": "mpc", "demand.site.temp_supply.of": "live"}
    dispatcher = Dispatcher(case("heating_curve"), overrides)
    decision = dispatcher.step("2024-01-08", {}, {"demand.site.temp_supply.of": [-10] * 24})
    assert decision.units["pump"] == approx(50)
    assert decision.marginal_prices["water"] == approx(0.5 / 4 + 0.5)


def test_a_sized_tank_is_as_large_as_its_temperature_lets_it_be_used():
    overrides = {"storage.tank.height": None, "storage.tank.size": {"energy_cost": 1}}
    summary = run(case("tank_too_cool"), overrides).summary
    assert summary["storages"]["tank"]["capacity_kwh"] == approx(600)


SIZED = {
    "heat_pump.for_rooms.capacity": None,
    "heat_pump.for_taps.capacity": None,
    "heat_pump.for_rooms.size": {"power_cost": 365},
    "heat_pump.for_taps.availability": 0.75,
}


@pytest.mark.parametrize("again", [{}, {"heat_pump.for_taps.size": {"power_cost": 365}}])
def test_a_sized_machine_is_bought_once(again):
    summary = run(case("one_machine_two_modes"), SIZED | again).summary
    assert summary["investment_cost"] == approx(6 + 3 / 0.75)
    assert summary["total_cost"] == approx(10 + 24 * (6 / 4 + 3 / 3))


def test_a_given_machine_is_bought_once_by_its_largest_mode():
    sizes = {f"heat_pump.{mode}.size": {"power_cost": 365} for mode in ("for_rooms", "for_taps")}
    assert run(case("one_machine_two_modes"), sizes).summary["investment_cost"] == approx(8)


def test_modes_that_are_on_or_off_take_turns():
    overrides = {f"heat_pump.{mode}.min_load": 0.6 for mode in ("for_rooms", "for_taps")}
    overrides["demand.taps.power"] = 6
    summary = run(case("one_machine_two_modes"), overrides).summary
    assert summary["total_cost"] == approx(24 * (6 / 4 + 6))


def test_modes_that_were_measured_as_on_together_still_get_a_plan():
    overrides = {"control.strategy": "mpc", "demand.taps.power": 6}
    for mode in ("for_rooms", "for_taps"):
        overrides |= {f"heat_pump.{mode}.min_load": 0.6, f"heat_pump.{mode}.min_up_time": 3}
    dispatcher = Dispatcher(case("one_machine_two_modes"), overrides)
    dispatcher.step("2024-01-08T00:00")
    decision = dispatcher.step("2024-01-08T01:00", measured={"for_rooms": 4, "for_taps": 3})
    assert (decision.units["for_rooms"], decision.units["for_taps"]) == approx((4.8, 3.6))


@pytest.mark.parametrize(
    ("of", "x"),
    [("2 MW", 2), ({"values": [2] * 24, "unit": "MW"}, 2), ({"daily": [-5] * 24}, 0), (9, 4)],
)
def test_a_curve_is_of_a_value_as_it_is_written_and_flat_beyond_its_points(of, x):
    curve = {"curve": [[4, 0.3], [0, 0.1]], "of": of, "unit": "MW"}
    frame = run(case("top_up"), {"demand.site.power": curve}).timeseries
    assert frame["site.power [kW]"].to_numpy() == approx(100 + 50 * x)


def test_a_curve_is_forecast_from_the_forecast_of_its_series():
    """Only the forecast has a cold evening, which the tank is filled for."""
    of = {"values": hourly([0] * 4), "forecast": hourly([0, 0, 0, 1])}
    scenario = case("top_up") | {"time": {}, "storage": {"tank": TANK | {"soc_start": 0}}}
    overrides = {
        "demand.site.power": {"curve": [[0, 0], [1, 80]], "of": of},
        "source.grid.price": hourly([1, 2, 3, 4]),
    }
    assert run(scenario, overrides).timeseries["tank.q_in [kW]"].iloc[0] == approx(80)


def test_a_data_sheet_is_bilinear_and_warns_where_it_is_left():
    air = np.linspace(-12, 11, 24)
    overrides = {"heat_pump.pump.cop.temp_cold": air, "heat_pump.pump.cop.temp_hot": 40}
    result = run(case("datasheet"), overrides)
    assert result.timeseries["pump.cop [-]"].to_numpy() == approx(
        np.interp(air, [-7, 7], [2.75, 4.5])
    )
    [warning] = result.summary["warnings"]
    assert "temp_cold leaves the data sheet (-7 to 7 degC) in 9 steps" in warning


def test_a_data_sheet_follows_a_store():
    tank = {"model": "HotWaterStorage", "bus": "water", "height": 2, "diameter": 1}
    overrides = {
        "source.grid.price": TARIFF,
        "storage.tank": tank | {"temp_h": 65, "temp_c": 35, "q_out_max": 5},
        "heat_pump.pump.cop.temp_hot": {"storage": "tank", "variable": "temp_mean"},
    }
    result = run(case("datasheet"), overrides | {"storage.tank.soc_start": 0.8})
    before = result.timeseries["tank.temp_mean [degC]"].to_numpy()[:-1]
    assert result.timeseries["pump.cop [-]"].iloc[1:].to_numpy() == approx(
        np.interp(before, [35, 55], [4, 2.5])
    )
    assert "temp_hot leaves the data sheet" in " ".join(result.summary["warnings"])


CARNOT = {"carnot_share": 0.5, "temp_hot": 70, "temp_cold": 0}
ICE = {"model": "IceStorage", "bus": "water", "volume": 1}
NO_LEVELS = dict.fromkeys(f"cooling_load.site.temp_{end}" for end in ("supply", "return"))


@pytest.mark.parametrize(
    ("name", "overrides", "said"),
    [
        (
            "datasheet",
            {"heat_pump.pump.cop": CARNOT, "storage.tank": TANK},
            "a COP for 70 degC; if it reaches no further, set heat_pump.pump.temp_max",
        ),
        (
            "free_cooling",
            NO_LEVELS
            | {"chiller.tower": None, "storage.ice": ICE}
            | {"chiller.machine.cop": CARNOT | {"temp_cold": 4}},
            "set chiller.machine.temp_min",
        ),
        ("top_up", {"storage.tank": TANK | {"temp_c": 30}}, "33 % of its capacity could not be"),
        ("datasheet", {"heat_pump.pump.temp_max": 50}, "pump.temp_max has no effect"),
        ("datasheet", {"heat_pump.pump.machine": "x"}, "no other unit is a mode of 'x'"),
        (
            "top_up",
            {"heat_pump.pump.hot": "loop", "converter.plate": {"input": "loop", "output": "water"}},
            "converter.plate takes any temperature from the bus 'loop'",
        ),
        (
            "top_up",
            {
                "source.grid.price": TARIFF,
                "demand.site.temp_return": 80,
                "demand.floor": {"bus": "water", "power": 1, "temp_supply": 60, "temp_return": 50},
                "storage.tank": TANK,
            },
            "from water in storage.tank that is not above its temp_return",
        ),
    ],
)
def test_what_does_not_fit_is_warned_of(name, overrides, said):
    assert said in warnings_of(name, overrides)


@pytest.mark.parametrize(
    ("name", "overrides", "said"),
    [
        ("top_up", {"storage.ice": ICE}, "storage.ice: .* give the temp_h and temp_c"),
        ("top_up", {"storage.ice": ICE | {"temp_h": 5}}, "give both temp_h and temp_c"),
        ("top_up", {"demand.site.temp_return": None}, "both `temp_supply` and `temp_return`"),
        ("top_up", {"demand.site.temp_return": 95}, "temp_supply: at .* below temp_return"),
        ("top_up", {"demand.site.power": -1}, "cannot be negative"),
        ("top_up", {"heat_pump.pump.temp_min": 5}, "temp_min: it is for a `cold` bus"),
        ("top_up", {"sink.fan": {"bus": "water", "temp_min": 30}}, "give each its own bus"),
        ("top_up", {"demand.site.power": {"curve": [[0, 1], [0, 2]], "of": 1}}, "the same x"),
        ("top_up", {"demand.site.power": {"curve": [[0, 1], [1, 2]]}}, "power.of"),
        ("datasheet", {"heat_pump.pump.cop.datasheet": SHEET[:3]}, r"no points at \[7, 55\]"),
        ("one_machine_two_modes", {"heat_pump.for_taps.capacity": None}, "its own `capacity`"),
        ("one_machine_two_modes", SIZED | {"heat_pump.for_taps.capacity": 6}, "chooses that of"),
        ("one_machine_two_modes", SIZED | {"heat_pump.for_taps.size.power_cost": 1}, "bought once"),
    ],
)
def test_what_cannot_be_is_refused_by_name(name, overrides, said):
    with pytest.raises(InputError, match=said):
        harness.run(case(name), overrides=overrides)
