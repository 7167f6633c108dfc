"""The optimizer under a caller who owns the clock."""

import copy
import json
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from driving import bill_of, drive
from plants import TARIFF, heating, run, wavy
from pytest import approx
from support import ROOT

from harness import Dispatcher, InputError

PEAK = {"source.grid.monthly_peak_price": 3, "source.backup": {"bus": "heat", "price": 0.5}}
PUMP = {
    f"heat_pump.pump.{k}": v
    for k, v in {"min_load": 0.5, "start_cost": 2, "min_up_time": 3}.items()
}
VARIANTS = {
    "plain": {},
    "peaks": PEAK,
    "commitment": PUMP | {"control.horizon": 12},
    "learned, planned every 4 h": {"control.forecast": "learned", "control.replan": 4},
    "an outlook": PEAK | {"control.outlook": "perfect", "control.horizon": 12},
    "one plan": {"control.strategy": "perfect"},
    "a size": {"storage.tank.height": None, "storage.tank.size.energy_cost": 2},
    "a reserve": {"storage.tank.soc_min": {"daily": [0.1] * 17 + [0.6] * 3 + [0.1] * 4}},
}


@pytest.mark.parametrize("restore_every", [None, pytest.param(7, marks=pytest.mark.slow)])
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.sampled(1)
def test_a_caller_gets_the_bill_of_a_run(variant, restore_every):
    scenario, changes = heating(days=3, strategy="mpc"), VARIANTS[variant]
    result = run(scenario, changes)
    flows = drive(scenario, changes, result, restore_every)
    assert bill_of(flows, result) == approx(result.summary["operating_cost"], rel=1e-7)


def live(**tank):
    return {
        "control": {"horizon": 24},
        "demand": {"house": {"bus": "heat", "power": "live"}},
        "source": {"grid": {"bus": "heat", "price": "live"}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 100} | tank},
    }


START = pd.Timestamp("2025-01-01")
DAY = {"demand.house.power": [10] * 24, "source.grid.price": [0.1] * 12 + [0.3] * 12}


@pytest.mark.slow
def test_live_values_give_the_bill_of_the_same_series():
    scenario = heating(days=4, strategy="mpc") | {"time": {"start": START, "stop": "2025-01-05"}}
    result = run(scenario, PEAK)
    series = {"demand.house.power": wavy(4, 50, 15, 1), "source.grid.price": wavy(4, 0.2, 0.08, 2)}
    flows = drive(scenario, PEAK | dict.fromkeys(series, "live"), result, 5, series)
    assert bill_of(flows, result) == approx(result.summary["operating_cost"], rel=1e-7)


def test_a_run_refuses_a_live_value_by_name():
    with pytest.raises(InputError, match=r'demand.house.power: a "live" value'):
        run(live())


def test_a_decision_has_the_plan_and_the_price_of_one_more_kwh():
    dear_now = DAY | {"source.grid.price": [0.3] * 5 + [0.1] * 19}
    decision = Dispatcher(live(soc_end=0.3)).step(START, {"tank": 20}, dear_now)
    assert decision.marginal_prices == approx({"heat": 0.3})
    assert decision.units["grid"] + decision.storages["tank"].q_out == approx(10)
    plan = decision.plan
    assert len(plan) == 24 and plan.index[0] == decision.time == START
    assert plan["tank.energy [kWh]"].iloc[[4, -1]].tolist() == approx([0, 30])
    assert plan["heat.marginal_price [currency/kWh]"].iloc[-1] == approx(0.1)


def test_any_value_that_may_vary_can_be_given_for_one_call():
    dispatcher = Dispatcher(live())
    outage = DAY | {"source.grid.capacity": [0] * 3 + [math.inf] * 21}
    short = dispatcher.step(START, {"tank": 15}, outage)
    assert short.units["grid"] == 0 and short.plan["heat.unmet [kW]"].sum() == approx(15)
    assert short.marginal_prices["heat"] == math.inf and "load is unmet" in short.warnings[0]
    assert not dispatcher.step(START, {"tank": 15}, DAY).warnings


def test_a_series_is_taken_by_its_own_times():
    quarters = pd.Series(
        np.arange(200.0), pd.date_range("2024-12-31 23:00", periods=200, freq="15min")
    )
    decision = Dispatcher(live(capacity=0)).step(
        START, {"tank": 0}, DAY | {"demand.house.power": quarters}
    )
    assert decision.plan["grid.power [kW]"].iloc[:2].tolist() == approx([5.5, 9.5])


def hour(number):
    return START + pd.Timedelta(hours=number)


def test_a_measured_peak_is_free_to_use_and_a_repeated_call_may_correct_it():
    dispatcher = Dispatcher(live(), {"source.grid.monthly_peak_price": 50})
    dispatcher.step(hour(0), {"tank": 0}, DAY)
    cheap_now = DAY | {"source.grid.price": [0.1] + [0.3] * 23}
    assert dispatcher.step(hour(1), {"tank": 0}, cheap_now, {"grid": 60}).units["grid"] == approx(
        60
    )
    assert dispatcher.step(hour(1), {"tank": 0}, cheap_now).units["grid"] == approx(60)
    assert dispatcher.step(hour(1), {"tank": 0}, cheap_now, {"grid": 25}).units["grid"] == approx(
        25
    )


def switched():
    boiler = {"input": "gas", "output": "heat", "capacity": 10, "min_load": 1, "min_up_time": 4}
    return {"source.gas": {"bus": "gas", "price": 0.2}, "converter.boiler": boiler}


@pytest.mark.parametrize(("later", "kw"), [(2, 10), (4, 10), (5, 0), (30, 0)])
def test_a_unit_that_was_seen_to_start_keeps_its_time_over_missed_steps(later, kw):
    dispatcher, cheap = Dispatcher(live(capacity=0), switched()), DAY | {"source.grid.price": 0.1}
    for number in (0, 1):
        assert dispatcher.step(hour(number), {"tank": 0}, cheap).units["boiler"] == 0
    assert dispatcher.step(hour(2), {"tank": 0}, cheap, {"boiler": 9.5}).units["boiler"] == approx(
        10
    )
    assert dispatcher.step(hour(later), {"tank": 0}, cheap).units["boiler"] == approx(kw)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"levels": {"tank": math.nan}}, "levels.tank: nan is not allowed"),
        ({"levels": {}}, "levels.tank: it is missing"),
        ({"levels": {"tank": 1, "tnak": 1}}, "did you mean 'tank'"),
        ({"levels": {"tank": 3.6e7}}, "far outside its 0 to 100 kWh"),
        (
            {"forecasts": DAY | {"demand.house.power": []}},
            "covers no step from 2025-01-01 02:00 on",
        ),
        ({"forecasts": DAY | {"demand.house.power": [1, None] * 12}}, "03:00, it has no value"),
        ({"forecasts": DAY | {"storage.tank.soc_min": 2}}, "must be at most 1"),
        ({"forecasts": DAY | {"source.grid.prize": 1}}, "did you mean 'source.grid.price'"),
        ({"forecasts": {"source.grid.price": 1}}, 'forecasts.demand.house.power: it is "live"'),
        ({"measured": {"grid": math.inf}}, "measured.grid: inf is not allowed"),
        ({"time": hour(0)}, "the last call was for 2025-01-01 01:00"),
        ({"time": "2025-01-01 02:20"}, "give the start of a step"),
        ({"time": "2025-01-01 02:00+01:00"}, "set time.timezone"),
        ({"time": hour(9000), "levels": {}}, "it is missing"),
    ],
)
def test_bad_input_is_named_and_leaves_the_state_as_it_was(change, message):
    one, other = (Dispatcher(live(), {"source.grid.monthly_peak_price": 1}) for _ in range(2))
    for dispatcher in (one, other):
        dispatcher.step(hour(1), {"tank": 20}, DAY)
    call = {"time": hour(2), "levels": {"tank": 30}, "forecasts": DAY}
    with pytest.raises(InputError, match=message):
        one.step(**call | change)
    assert one.state() == other.state()
    assert one.step(**call).units == approx(other.step(**call).units)


def test_a_state_is_only_for_its_own_plant():
    dispatcher = Dispatcher(live())
    assert Dispatcher(live(), state=dispatcher.state()).state() == {"format_version": 2}
    dispatcher.step(START, {"tank": 20}, DAY)
    state = json.loads(json.dumps(dispatcher.state(), allow_nan=False))
    assert state == dispatcher.state() and state["format_version"] == 2
    for changes, wrong, message in [
        ({"storage.tank.capacity": 200}, {}, "storage.tank is a SocTank of 100 kWh"),
        (switched(), {}, "another plant, where source.gas is absent"),
        ({}, {"format_version": 3}, "a later release"),
        ({}, {"origin": "x"}, "damaged at origin"),
    ]:
        with pytest.raises(InputError, match=message):
            Dispatcher(live(), changes, copy.deepcopy(state) | wrong)


def test_a_state_goes_on_under_tomorrows_files():
    def files(first):
        load = pd.Series(10.0, pd.date_range(first, periods=48, freq="h"))
        price = pd.Series([0.1] + [0.3] * 47, load.index)
        return {
            "demand.house.power": load,
            "source.grid.price": price,
            "source.grid.monthly_peak_price": 50,
        }

    dispatcher = Dispatcher(live(), files("2025-01-30"))
    dispatcher.step("2025-01-30 05:00", {"tank": 0}, measured={"grid": 40})
    for day, kw in (("2025-01-31", 40), ("2025-02-01", 10)):  # February has no peak yet
        dispatcher = Dispatcher(live(), files(day), dispatcher.state())
        assert dispatcher.step(day, {"tank": 0}).units["grid"] == approx(kw)


def test_an_open_end_keeps_a_ratchet_and_the_local_clock_from_year_to_year():
    scenario = live() | {"time": {"timezone": "Europe/Berlin"}}
    changes = {
        "demand.house.power": 10,
        "source.grid.price": {"daily": [0.3] * 3 + [0.1] + [0.3] * 20},
    }
    changes["source.grid.peak_charge.demand"] = {"price": 500, "ratchet": 0.5}
    dispatcher = Dispatcher(scenario, changes)
    dispatcher.step("2025-01-15 03:00", {"tank": 0}, measured={"grid": 80})
    for day, kw in (("2025-07-01", 40), ("2025-12-01", 40), ("2027-01-01", 10)):
        dispatcher = Dispatcher(scenario, changes, dispatcher.state())
        bought = dispatcher.step(f"{day} 03:00", {"tank": 0}).units["grid"]
        assert bought == approx(kw) if kw == 10 else 19.9 < bought <= kw + 1e-6


def test_the_hour_that_comes_twice_is_two_steps():
    dispatcher = Dispatcher(live() | {"time": {"timezone": "Europe/Berlin", "step": "30min"}})
    flat = dict.fromkeys(DAY, 1)
    clock = ["02:00", "02:30", "02:00", "02:30", "03:00"]
    times = [dispatcher.step(f"2025-10-26 {at}", {"tank": 0}, flat).time for at in clock]
    assert set(np.diff(times)) == {pd.Timedelta("30min")}


@pytest.mark.slow
def test_memory_and_state_do_not_grow_over_years():
    scenario = live() | {"time": {"step": "1d"}, "control": {"horizon": "5d", "replan": "1d"}}
    dispatcher, sizes = Dispatcher(scenario, {"source.grid.monthly_peak_price": 1}), []
    tracemalloc.start()
    for day in range(1100):
        dispatcher.step(
            hour(24 * day),
            {"tank": 50},
            {"demand.house.power": 5, "source.grid.price": TARIFF["daily"]},
        )
        if day % 365 == 4 and day > 300:
            sizes.append((len(json.dumps(dispatcher.state())), tracemalloc.get_traced_memory()[0]))
    tracemalloc.stop()
    assert sizes[-1][0] < 1.2 * sizes[0][0] and sizes[-1][1] < sizes[0][1] + 1e6


def test_a_released_state_opens_with_its_peak_and_its_running_unit():
    state = json.loads((ROOT / "tests/data/dispatcher_state_1.json").read_text())
    dispatcher = Dispatcher(live(), switched() | {"source.grid.monthly_peak_price": 50}, state)
    cheap_now = DAY | {"source.grid.price": [0.01] + [0.3] * 23}
    assert dispatcher.step(hour(2), {"tank": 0}, cheap_now).units == approx(
        {"grid": 60, "gas": 10, "boiler": 10}
    )
