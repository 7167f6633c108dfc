"""Plants on which two features meet, small enough to work out by hand."""

import pytest
from plants import run
from pytest import approx

import harness

TWO_DAYS = {"start": "2025-01-06", "stop": "2025-01-08", "step": "1h"}


def thermostat():
    is_heating = False

    def control(now):
        nonlocal is_heating
        soc = now.storages["tank"].soc
        is_heating = soc < 0.2 or (is_heating and soc <= 0.75)
        return {"tank": 7 if is_heating else -3}

    return control


@pytest.mark.slow
def test_a_minimum_time_that_a_thermostat_keeps_anyway_costs_nothing():
    pump = {"drive": "power", "hot": "heat", "cop": 3, "capacity": 10, "min_load": 0.5}
    house = {
        "time": TWO_DAYS,
        "demand": {"house": {"bus": "heat", "power": 3}},
        "source": {"grid": {"bus": "power", "price": 0.3}},
        "heat_pump": {"pump": pump | {"min_up_time": "2h"}},
        "converter": {"rod": {"input": "power", "output": "heat"}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 40, "soc_start": 0.5}},
    }
    summary = run(house, controller=thermostat()).summary
    tank = summary["storages"]["tank"]
    made = 3 * 48 + tank["energy_end_kwh"] - tank["energy_start_kwh"]
    assert summary["total_cost"] == approx(made * 0.3 / 3)


@pytest.mark.parametrize(("period", "periods_a_year"), [("year", 1), ("month", 12)])
def test_a_peak_charge_that_a_week_pays_in_full_is_not_scaled_by_the_hours(period, periods_a_year):
    """A tank of 160 kWh, for 3,200, takes the peak from 30 to 10 kW."""
    charge = {"all_day": {"price": 5, "period": period}}
    size = {"energy_capex": 20, "lifetime": 20}
    summary = run(
        {
            "time": {"start": "2025-01-06", "stop": "2025-01-13"},
            "control": {"strategy": "perfect"},
            "demand": {"site": {"bus": "heat", "power": {"daily": [0] * 8 + [30] * 8 + [0] * 8}}},
            "source": {"grid": {"bus": "heat", "price": 0.1, "peak_charge": charge}},
            "storage": {"tank": {"model": "SocTank", "bus": "heat", "size": size}},
        }
    ).summary
    assert summary["payback_years"] == approx(3200 / (20 * 5 * periods_a_year))
    assert any("paid in full" in text and "the sizes" in text for text in summary["warnings"])


@pytest.mark.parametrize("control", [{"strategy": "mpc"}, {"strategy": "perfect"}])
def test_a_lossy_tank_gives_what_it_has_in_a_shortage(control):
    """The boiler lacks 10 kW for 4 hours a day, and has time enough to make up every loss."""
    tank = {"capacity": 100, "soc_start": 0.5, "eta_in": 0.8, "eta_out": 0.8, "standing_loss": 0.02}
    summary = run(
        {
            "time": TWO_DAYS,
            "control": control,
            "demand": {"site": {"bus": "heat", "power": {"daily": [5] * 10 + [30] * 4 + [5] * 10}}},
            "source": {"boiler": {"bus": "heat", "price": 0.1, "capacity": 20}},
            "storage": {"tank": {"model": "SocTank", "bus": "heat"} | tank},
        }
    ).summary
    assert (summary["unmet_kwh"], summary["unmet_without_storage_kwh"]) == approx((0, 80), abs=1e-6)


def test_typical_days_keep_the_joint_peak_of_two_loads_that_share_a_supply():
    """Each load peaks on a day of its own, and their sum on a third."""

    def days(*levels):
        return [level for level in levels for _ in range(24)]

    loads = {"north": days(10, 30, 10, 25, 10, 10, 10), "south": days(10, 10, 30, 25, 10, 10, 10)}
    summary = run(
        {
            "time": {"start": "2025-01-06", "stop": "2025-01-13", "step": "1h"},
            "control": {"strategy": "perfect"},
            "typical_days": {"count": 3},
            "demand": {name: {"bus": name, "power": power} for name, power in loads.items()},
            "source": {"boiler": {"bus": "main", "price": 0.1, "size": {"power_cost": 100}}},
            "converter": {f"to_{name}": {"input": "main", "output": name} for name in loads},
        }
    ).summary
    assert (summary["units"]["boiler"]["capacity_kw"], summary["unmet_kwh"]) == approx((50, 0))


def chilled(**keys):
    tank = {"model": "LayeredStorage", "bus": "cold", "height": 5, "diameter": 2}
    return {
        "time": TWO_DAYS,
        "cooling_load": {"site": {"bus": "cold", "power": 20}},
        "source": {"grid": {"bus": "power", "price": {"daily": [0.1] * 12 + [0.3] * 12}}},
        "chiller": {"chiller": {"drive": "power", "cold": "cold", "cop": 4, "capacity": 60}},
        "storage": {"tank": tank | {"temp_h": 14, "temp_c": 4, "conductivity": 40} | keys},
    }


def test_a_chilled_tank_supplies_only_water_that_is_near_its_cold_side():
    frame = run(chilled()).timeseries
    supplied = frame["tank.temp_bottom [degC]"][frame["tank.q_in [kW]"] > 1]
    assert len(supplied) > 5
    assert supplied.max() <= 4 + 0.2 * 10 + 1e-6


def test_the_density_of_hot_water_in_a_chilled_tank_is_an_assumption():
    def assumed(scenario):
        return [text for text in harness.run(scenario).summary["assumptions"] if "density" in text]

    assert "set density = 1000" in assumed(chilled())[0]
    assert not assumed(chilled(density=999.8))


def test_a_plant_that_gives_much_less_than_is_asked_is_warned_of():
    """Conduction soon spoils all water for limits as tight as these."""
    scenario = chilled(temp_bottom_max=4.0001, temp_supply_min=13.9999, conductivity=400)
    scenario["control"] = {"horizon": "24h", "replan": "24h"}
    warnings = run(scenario).summary["warnings"]
    assert any("moves less than half of what is asked" in text for text in warnings)
