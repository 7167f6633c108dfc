"""A closed loop pays no more for the default end level than the books charge for missing it."""

import pytest
from driving import bill_of, drive
from plants import hourly, run
from pytest import approx

SURPRISE = {"values": hourly([60] * 6), "forecast": hourly([60] * 5 + [0])}


def surprised(**grid):
    """The last hour's load is not foreseen. So the loop buys only 50 kW until then."""
    return {
        "demand": {"site": {"bus": "heat", "power": SURPRISE}},
        "source": {"grid": {"bus": "heat", "price": 0.2} | grid},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 300, "soc_start": 0.5}},
    }


def test_the_last_step_sets_no_peak_to_refill_the_tank():
    scenario = surprised(monthly_peak_price=8)
    result = run(scenario)
    assert list(result.timeseries["grid.power [kW]"]) == approx([50] * 6)
    assert result.summary["level_cost"] == approx(60 * 0.2 + 10 * 8)
    assert result.summary["saving"] == approx(0, abs=1e-6)
    assert bill_of(drive(scenario, {}, result, restore_every=1), result) == approx(60 + 50 * 8)


def test_a_soc_end_that_is_given_keeps_its_priority():
    result = run(surprised(monthly_peak_price=8), {"storage.tank.soc_end": 0.5})
    assert list(result.timeseries["grid.power [kW]"]) == approx([50] * 5 + [110])


def test_nor_does_it_for_a_cold_store():
    scenario = surprised(monthly_peak_price=8, bus="power")
    scenario["cooling_load"] = scenario.pop("demand")
    scenario["chiller"] = {"main": {"drive": "power", "cold": "heat", "cop": 2}}
    assert list(run(scenario).timeseries["grid.power [kW]"]) == approx([25] * 6)


def test_nor_does_it_refill_from_a_dear_backup():
    """With foresight, the grid's 60 kW serve all. So the books charge only its price."""
    scenario = surprised(price=hourly([0.2, 0.21, 0.22, 0.23, 0.24, 0.19]), capacity=60)
    scenario["source"]["backup"] = {"bus": "heat", "price": 3}
    result = run(scenario)
    assert result.timeseries["backup.power [kW]"].max() == approx(0, abs=1e-6)
    assert result.summary["level_cost"] == approx(60 * 0.24)


def test_nor_does_it_start_a_unit_for_the_last_few_kwh():
    """The boiler is off when the last 5 kWh are asked for. Foresight makes them early."""
    load = {"values": hourly([40, 40, 0, 0, 5]), "forecast": hourly([40, 40, 0, 0, 0])}
    scenario = surprised(bus="gas", price=hourly([0.2, 0.2, 0.3, 0.3, 0.3]))
    scenario |= {"demand": {"site": {"bus": "heat", "power": load}}}
    boiler = {"input": "gas", "output": "heat", "capacity": 50, "min_load": 0.1, "start_cost": 30}
    summary = run(scenario | {"converter": {"boiler": boiler}}).summary
    assert summary["total_cost"] == approx(30 + 80 * 0.2)
    assert summary["level_cost"] == approx(5 * 0.2)


@pytest.mark.parametrize("strategy", ["mpc", "perfect"])
def test_a_refill_at_the_price_that_the_books_would_charge_is_made(strategy):
    summary = run(surprised(), {"control": {"strategy": strategy}}).summary
    assert summary["total_cost"] + summary["level_cost"] == approx(360 * 0.2)
    assert strategy == "perfect" or summary["level_cost"] == 0
