import numpy as np
import pytest
from plants import TARIFF, heating, hourly, run
from pytest import approx
from support import LUMPED

from harness import InputError

SIZE_KEYS = {"IceStorage": "volume", "SocTank": "capacity"}
COSTS = {"energy_cost": 7, "power_cost": 15}


def open_ended(model="StratifiedStorage", days=6, **size):
    scenario = heating(model, days, size=size)
    for key in (SIZE_KEYS.get(model, "height"), "soc_start"):
        scenario["storage"]["tank"].pop(key, None)
    return scenario


def night_tariff(size, **tank):
    """10 kW, dear for twelve hours a day: a kWh of store earns 0.2 a day, or 73 a year."""
    return {
        "time": {"start": "2025-01-01", "stop": "2025-01-05"},
        "control": {"strategy": "perfect"},
        "demand": {"house": {"bus": "heat", "power": 10}},
        "source": {"grid": {"bus": "heat", "price": TARIFF}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "size": size} | tank},
    }


@pytest.mark.parametrize(
    ("size", "tank", "capacity", "power"),
    [
        ({"energy_cost": 20, "power_cost": 50}, {}, 120, 10),
        ({"energy_cost": 20, "hours": 6}, {}, 120, 20),
        ({"energy_cost": 20}, {"q_out_max": 5, "q_in_max": 5}, 60, 5),
        ({"power_cost": 50}, {"capacity": 48}, 48, 4),
        ({"energy_cost": 20, "hours": 6, "max_capacity": 90}, {}, 90, 15),
        ({"energy_cost": 80, "hours": 6, "min_capacity": 30}, {}, 30, 5),
        ({"energy_cost": 74, "hours": 6}, {}, 0, 0),
    ],
)
def test_each_way_of_sizing_finds_the_closed_form(size, tank, capacity, power):
    summary = run(night_tariff(size, **tank)).summary
    found = summary["storages"]["tank"]
    assert (found["capacity_kwh"], found["power_kw"]) == approx((capacity, power))
    yearly = size.get("energy_cost", 0) * capacity + size.get("power_cost", 0) * power
    assert summary["saving"] == approx(4 * 0.2 * capacity - yearly * 4 / 365, abs=1e-6)


@pytest.mark.parametrize("model", LUMPED)
@pytest.mark.parametrize("size", [COSTS, COSTS | {"hours": 5}, {"energy_cost": 9}])
@pytest.mark.sampled(4)
def test_the_chosen_size_beats_a_tenth_less_and_a_tenth_more_on_the_fmu(model, size):
    chosen = run(open_ended(model, **size)).summary
    capacity = chosen["storages"]["tank"]["capacity_kwh"]
    assert capacity > 0 and chosen["plan_deviation_kwh"] < 1e-4
    for factor in (0.9, 1.1):
        fixed = {"min_capacity": factor * capacity, "max_capacity": factor * capacity}
        assert run(open_ended(model, **size | fixed)).summary["total_cost"] > chosen["total_cost"]


def test_a_cylinder_keeps_its_diameter_and_gets_a_height():
    tank = run(open_ended(**COSTS)).summary["storages"]["tank"]
    assert tank["diameter_m"] == 2
    assert tank["capacity_kwh"] == approx(622.657827 / 5 * tank["height_m"])


@pytest.mark.parametrize("model", LUMPED)
def test_no_storage_is_an_answer_and_then_no_lid_loses_heat(model):
    summary = run(open_ended(model, energy_cost=1e4)).summary
    assert summary["storages"]["tank"]["capacity_kwh"] == 0
    assert summary["storages"]["tank"]["loss_kwh"] == 0
    assert summary["total_cost"] == approx(summary["cost_without_storage"])


def test_the_chosen_storage_is_run_under_the_scenarios_strategy():
    best = run(open_ended(**COSTS)).summary["total_cost"]
    short = {"control.strategy": "mpc", "control.horizon": "4h"}
    blind = run(open_ended(**COSTS), short | {"control.outlook": "none"}).summary
    assert blind["plans"] == 6 * 24 and blind["total_cost"] > best
    guided = run(open_ended(**COSTS), short).summary
    assert guided["outlook"] == "sizing" and guided["total_cost"] == approx(best)


@pytest.mark.parametrize("model", LUMPED)
def test_all_days_linked_give_the_optimum_of_the_whole_period(model):
    whole = run(open_ended(model, **COSTS)).summary
    linked = run(open_ended(model, **COSTS), {"typical_days.count": 6}).summary
    assert linked["total_cost"] == approx(whole["total_cost"], rel=1e-6)
    assert linked["typical_days"]["predicted_cost"] == approx(whole["total_cost"], rel=1e-4)


def test_listed_days_are_cyclic_and_weighted():
    scenario = night_tariff({"energy_cost": 20, "power_cost": 50})
    days = run(scenario, {"typical_days.days": {"2025-01-02": 1, "2025-01-04": 3}}).summary
    assert days["storages"]["tank"]["capacity_kwh"] == approx(120)
    expected = 4 * 24 + (20 * 120 + 50 * 10) * 4 / 365
    assert days["typical_days"]["predicted_cost"] == approx(expected)


def test_found_days_keep_the_peak_day():
    scenario = open_ended(days=20, **COSTS)
    scenario["demand"]["house"]["power"].iloc[24 * 12 + 5] = 140
    days = run(scenario, {"typical_days.count": 4}).summary["typical_days"]["days"]
    assert (len(days), days["2025-01-13"], sum(days.values())) == (4, 1, 20)


@pytest.mark.parametrize("linked", [True, False])
def test_a_seasonal_store_is_built_only_with_linked_days(linked):
    scenario = night_tariff({"energy_cost": 0.3})
    scenario["source"]["grid"]["price"] = hourly(np.repeat([0.05, 0.25], 24 * 30))
    overrides = {"time": None, "typical_days": {"count": 4, "linked": linked}}
    summary = run(scenario, overrides).summary
    assert summary["storages"]["tank"]["capacity_kwh"] == approx(7200 if linked else 0)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"typical_days.days": {"2025-02-30": 6}}, "there is no date 2025-02-30"),
        ({"typical_days.days": {"2025-03-01": 6}}, "choose from 2025-01-01 to 2025-01-06"),
        ({"typical_days.days": {"2025-01-02": 5}}, "add up to 5 days and the run has 6"),
        ({"typical_days.count": 7}, "only 6 days"),
        ({"storage.tank.q_in_max": 5}, "q_in_max is given too"),
        ({"storage.tank.size.energy_cost": None}, "nothing limits the capacity"),
    ],
)
def test_bad_sizing_input_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        run(open_ended(**COSTS), overrides)
