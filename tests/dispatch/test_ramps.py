"""A unit's output changes only so fast, whoever decides."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from driving import bill_of, drive
from plants import heating, hourly, run, solved_plainly, wavy
from pytest import approx
from ramping import assert_ramps_hold, broken_steps
from support import ROOT

from harness import Dispatcher, Environment, InputError

CHP = tomllib.loads((ROOT / "tests/cases/ramps.toml").read_text())


def boiler(load, **keys):
    """Heat at 0.1 from a boiler of 100 kW, and at 1 from a backup."""
    return {
        "control": {"strategy": "perfect"},
        "demand": {"site": {"bus": "heat", "power": hourly(load)}},
        "source": {"gas": {"bus": "gas", "price": 0.1}, "backup": {"bus": "heat", "price": 1}},
        "converter": {"boiler": {"input": "gas", "output": "heat", "capacity": 100} | keys},
    }


def output(result):
    return list(result.timeseries["boiler.output [kW]"])


@pytest.mark.parametrize("strategy", ["perfect", "mpc"])
@pytest.mark.parametrize(
    ("keys", "load", "expected"),
    [
        ({"ramp_up": 0.2}, [50, 100, 100, 100], [50, 70, 90, 100]),
        ({"ramp_up": 0.2, "on_at_start": False}, [50, 100, 100, 100], [20, 40, 60, 80]),
        ({"ramp_down": 0.3}, [100, 100, 100, 10], [100, 70, 40, 10]),
        ({"ramp_up": 0.2, "min_load": 0.4}, [100] * 4, [40, 60, 80, 100]),
        ({"ramp_up": 0.5, "min_load": 0.4}, [100] * 4, [50, 100, 100, 100]),
        ({"ramp_up": 0.2, "min_load": 0.4, "on_at_start": True}, [100] * 4, [100] * 4),
        ({"ramp_down": 0.25, "min_load": 0.4}, [100, 100, 100, 0], [90, 65, 40, 0]),
        ({"ramp_down": 0.6, "min_load": 0.4}, [100, 100, 100, 0], [100, 100, 60, 0]),
        ({"ramp_down": 0.3, "availability": hourly([1, 1, 0.5, 0])}, [100] * 4, [90, 60, 30, 0]),
    ],
)
def test_a_cheap_boiler_gives_all_that_its_ramps_allow(keys, load, expected, strategy):
    result = run(boiler(load, **keys), {"control.strategy": strategy})
    assert output(result) == approx(expected) and not result.summary["warnings"]


@pytest.mark.parametrize("ramp", [0.6, "60 %", "1 %/min", "0.01/min"])
def test_a_ramp_is_for_an_hour_whatever_the_step(ramp):
    result = run(boiler([100] * 2, ramp_up=ramp, on_at_start=False), {"time.step": "20min"})
    assert output(result) == approx([20, 40, 60, 80, 100, 100])


def test_a_source_ramps_too():
    result = run(
        boiler([0, 80, 80], capacity=0),
        {"source.waste": {"bus": "heat", "capacity": 200, "ramp_up": 0.25}},
    )
    assert list(result.timeseries["waste.power [kW]"]) == approx([0, 50, 80])


def thermostat(now):
    return {"tank": 300.0 if now.step % 7 < 3 else -300.0}


WAYS = {
    "one plan": {},
    "closed loop": {"control": {"horizon": 6}},
    "seldom replanned": {"control": {"horizon": 8, "replan": 4}},
    "wrong forecasts": {"control": {"horizon": 6, "replan": 3, "forecast": "persistence"}},
    "an outlook": {"control": {"horizon": 6, "outlook": "perfect"}},
    "a peak charge": {"control": {"horizon": 6}, "source.gas.monthly_peak_price": 0.05},
    "a tank unlike its plan": {"storage.tank": {"model": "LayeredStorage", "bus": "heat"}},
    "a sized tank": {"storage.tank.capacity": None, "storage.tank.size": {"energy_cost": 4}},
    "no minimum load": {
        "control": {"horizon": 6},
        "converter.chp.min_load": None,
        "converter.chp.start_cost": None,
    },
    "no time": {"control.time_limit": 0.001},
    "a controller": {"control": {"horizon": 6}},
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.sampled(3)
def test_no_booked_step_breaks_a_ramp(way):
    result = run(CHP, WAYS[way], controller=thermostat if way == "a controller" else None)
    assert_ramps_hold(result)
    assert not any("ramp_" in text for text in result.summary["warnings"])
    assert way == "no time" or result.timeseries["chp.output [kW]"].max() > 600


@pytest.mark.slow
def test_they_hold_in_the_environment():
    env = Environment(CHP, {"control.horizon": 6})
    env.reset()
    rewards = [env.step(action)[1] for action in np.random.default_rng(1).uniform(-1, 1, (24, 1))]
    assert_ramps_hold(result := env.result())
    assert -sum(rewards) == approx(result.summary["total_cost"])


@pytest.mark.parametrize("way", ["closed loop", "seldom replanned", "wrong forecasts", "one plan"])
@pytest.mark.sampled(1)
def test_a_dispatcher_that_is_restored_in_every_step_breaks_none(way):
    """The price of gas varies, so that no two plans cost the same."""
    gas = {"daily": np.random.default_rng(1).uniform(0.039, 0.041, 24).tolist()}
    changes = WAYS[way] | {"source.gas.price": gas}
    result = run(CHP, changes)
    flows = drive(CHP, changes, result, restore_every=1)
    assert not broken_steps(CHP["converter"]["chp"], flows["chp"], 1, 1000)
    assert flows["chp"].max() > 600
    assert bill_of(flows, result) == approx(result.summary["operating_cost"], rel=1e-6)


def test_the_written_model_has_them(tmp_path):
    run(CHP, write_model=tmp_path / "plan.lp")
    assert solved_plainly(tmp_path / "plan.lp") == approx(320.905457)


def test_a_step_that_is_settled_keeps_the_plans_next_step_within_reach():
    """The boiler is dearer than the backup, and is run up only for the backup's outage."""
    load = {"values": hourly([90, 91, 92, 93]), "forecast": hourly([90] * 4)}
    changes = {"source.gas.price": 2, "source.backup.capacity": hourly([200, 200, 200, 3])}
    result = run(boiler([0], ramp_up=0.3, on_at_start=False), changes | {"demand.site.power": load})
    assert output(result)[:3] == approx([0, 27, 57]) and result.summary["unmet_kwh"] == approx(3)


def test_what_nothing_can_take_on_the_way_down_is_booked_as_surplus():
    load = {"values": hourly([100, 0, 0]), "forecast": hourly([100] * 3)}
    result = run(boiler([0], ramp_down=0.4), {"control": {}, "demand.site.power": load})
    assert output(result) == approx([100, 60, 20])
    assert list(result.timeseries["heat.surplus [kW]"]) == approx([0, 60, 20])
    assert any("could not be taken off" in text for text in result.summary["warnings"])


@pytest.mark.parametrize("keys", [{}, {"min_load": 0.3, "on_at_start": True}])
def test_an_outage_that_nobody_foresaw_breaks_the_ramp_and_is_told(keys):
    capacity = {"values": hourly([100, 100, 0, 100]), "forecast": hourly([100] * 4)}
    result = run(boiler([100] * 4, ramp_down=0.1, capacity=capacity, **keys), {"control": {}})
    assert output(result) == approx([100, 100, 0, 100])
    [warning] = result.summary["warnings"]
    assert "boiler.ramp_down is broken in 1 steps, the first at 2025-01-01 02:00" in warning


def test_a_unit_that_must_stay_on_follows_its_rising_minimum_load_in_time():
    keys = {"min_load": 0.5, "on_at_start": True, "min_up_time": 4, "hours_in_state": 0}
    dear = boiler([100] * 4, ramp_up=0.1, availability=hourly([0.6, 0.6, 0.6, 1.2]), **keys)
    result = run(dear, {"source.gas.price": 2})
    assert output(result) == approx([30, 40, 50, 60]) and not result.summary["warnings"]


def test_a_slow_boiler_is_sized_for_its_ramp():
    """To rise by 60 kW in an hour at a quarter of its capacity, it needs 240 kW."""
    scenario = boiler([20, 80, 80], ramp_up=0.25, size={"power_cost": 1})
    summary = run(scenario, {"converter.boiler.capacity": None}).summary
    assert summary["units"]["boiler"]["capacity_kw"] == approx(240)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"heat_pump.pump.min_load": 0.3, "heat_pump.pump.start_cost": 1},
        {"storage.tank.height": None, "storage.tank.size.energy_cost": 2, "typical_days.count": 3},
    ],
    ids=["switched in windows", "typical days"],
)
def test_they_hold_in_a_long_run(changes, logged):
    ramps = {"heat_pump.pump.ramp_up": 0.1, "heat_pump.pump.ramp_down": 0.15}
    backup = {"source.backup": {"bus": "heat", "price": wavy(18, 0.15, 0.02, seed=3)}}
    result = run(heating(days=18), ramps | backup | changes)
    assert_ramps_hold(result)
    assert result.summary["saving"] > 0 and not logged("dynamic programming")


def at(hour):
    return pd.Timestamp("2025-01-01") + pd.Timedelta(hours=hour)


def test_a_live_unit_ramps_from_what_was_measured_and_stays_there_over_missed_steps():
    scenario = boiler([100] * 24, ramp_up=0.1) | {"control": {"horizon": 4, "replan": 4}}
    dispatcher = Dispatcher(scenario)
    for hour, measured, expected in [
        (0, 20, 30),
        (1, None, 40),
        (2, 15, 25),
        (2, 35, 45),
        (6, None, 55),
    ]:
        dispatcher = Dispatcher(scenario, state=json.loads(json.dumps(dispatcher.state())))
        told = {} if measured is None else {"boiler": measured}
        assert dispatcher.step(at(hour), measured=told).units["boiler"] == approx(expected)


def test_a_plan_of_the_whole_run_ramps_from_what_was_measured_before_it():
    decision = Dispatcher(boiler([100] * 3, ramp_up=0.1)).step(at(0), measured={"boiler": 20})
    assert list(decision.plan["boiler.output [kW]"]) == approx([30, 40, 50])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"converter.boiler.capacity": None}, r"boiler\.ramp_up: it is a share of the `capacity`"),
        ({"converter.boiler.ramp_up": 0}, r"boiler\.ramp_up: 0 .* at least"),
        ({"converter.boiler.ramp_down": "5 kW/min"}, r"boiler\.ramp_down: .*convert"),
        (
            {"sink.out": {"bus": "heat", "meter": "backup", "capacity": 5, "ramp_up": 0.5}},
            r"sink\.out: ramp_up and ramp_down do not work on a flow that shares a meter",
        ),
    ],
)
def test_what_cannot_ramp_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        run(boiler([50] * 3, ramp_up=0.2), changes)


def test_a_live_decision_tells_of_a_ramp_that_it_must_break():
    scenario = boiler([100] * 8, ramp_up=0.1, ramp_down=0.1) | {"control": {"horizon": 4}}
    dispatcher, key = Dispatcher(scenario), "converter.boiler.capacity"
    assert not dispatcher.step(dispatcher.time_of(0)).warnings
    with pytest.raises(InputError, match="capacity: a ramp is a share of it; keep it finite"):
        dispatcher.step(dispatcher.time_of(1), forecasts={key: [100, np.inf, 100, 100]})
    [warning] = dispatcher.step(dispatcher.time_of(1), forecasts={key: 20}).warnings
    assert "ramp_down is broken in 1 steps, the first at 2025-01-01 01:00, by up to 70" in warning


def test_typical_days_that_miss_the_ramps_between_days_are_told():
    scenario = boiler(np.repeat([10, 90, 10, 90], 24), ramp_up=0.05, ramp_down=0.05)
    tank = {"model": "SocTank", "bus": "heat", "size": {"energy_cost": 10}}
    summary = run(scenario, {"storage.tank": tank, "typical_days.count": 2}).summary
    assert any("no ramp between two days" in text for text in summary["assumptions"])
    assert any("sizes may be far from the best" in text for text in summary["warnings"])


def test_a_ramp_that_limits_nothing_is_told():
    [text] = run(boiler([50, 100], ramp_up=15)).summary["assumptions"]
    assert "ramp_up: at 1500 % of the capacity in a step, it limits nothing" in text
