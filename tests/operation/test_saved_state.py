"""A dispatcher's state: every released version loads, and no plan outlives what it rests on."""

import copy
import json
import math
import sys

import pandas as pd
import pytest
from pytest import approx
from saved_cases import CASES, PLANT, SWITCHED, call
from support import ROOT
from support import call as command

from harness import Dispatcher, InputError


def pinned(version, case):
    return json.loads((ROOT / f"tests/data/dispatcher_states_{version}.json").read_text())[case]


def through_json(dispatcher):
    return json.loads(json.dumps(dispatcher.state(), allow_nan=False))


@pytest.mark.parametrize("saved_again", [False, True])
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("case", CASES)
def test_a_released_state_gives_the_decisions_that_it_gave(case, version, saved_again):
    scenario, released = CASES[case]["scenario"], pinned(version, case)
    dispatcher = Dispatcher(scenario, state=released["state"])
    if saved_again:
        assert dispatcher.state()["format_version"] == 2
        dispatcher = Dispatcher(scenario, state=through_json(dispatcher))
    for given, expected in zip(CASES[case]["then"], released["then"], strict=True):
        decision = call(dispatcher, given)
        assert decision.units == approx(expected["units"], abs=1e-6)
        assert decision.storages["tank"] == approx(expected["storages"]["tank"], abs=1e-6)


def test_the_state_of_a_dispatcher_that_was_never_called_loads_in_both_versions():
    for version in (1, 2):
        assert call(Dispatcher(PLANT, state={"format_version": version}), ("2025-03-01", 20))


@pytest.mark.parametrize("case", CASES)
def test_a_state_is_written_as_it_was_read(case):
    dispatcher = Dispatcher(CASES[case]["scenario"])
    for given in CASES[case]["calls"]:
        call(dispatcher, given)
    state = through_json(dispatcher)
    assert Dispatcher(CASES[case]["scenario"], state=state).state() == state
    assert keys_of(state) == keys_of(pinned(2, case)["state"])


def keys_of(state):
    return {key: list(part) if isinstance(part, dict) else None for key, part in state.items()}


def test_it_has_a_vector_for_each_store_and_an_entry_for_each_block():
    dispatcher = Dispatcher(SWITCHED, {"converter.boiler.ramp_down": 0.1})
    call(dispatcher, ("2025-03-01 00:00", 20, {"boiler": 11}))
    state = dispatcher.state()
    assert state["stores"]["tank"]["measured"] == [20]
    assert state["blocks"] == {
        "commitment": {"converter.boiler": {"on": True, "steps": 5}},
        "ramps": {"converter.boiler": {"flow": 11, "on": True, "capacity": 12}},
    }


def test_a_ramp_that_is_added_begins_at_the_flow_that_was_last_decided():
    case = "a unit that has just started"
    state = pinned(1, case)["state"]
    assert state["decided"]["flows"][2] == approx(9.6)
    changes = {"converter.boiler.ramp_up": 0.05, "source.gas.price": 0.01, "demand.house.power": 20}
    dispatcher = Dispatcher(CASES[case]["scenario"], changes, state)
    assert call(dispatcher, ("2025-03-01 02:00", 0)).units["boiler"] == approx(9.6 + 0.6)


def test_the_order_of_the_tables_may_change_under_a_state():
    case = "a unit that has just started"
    turned = SWITCHED | {"source": dict(reversed(SWITCHED["source"].items()))}
    decision = call(Dispatcher(turned, state=pinned(2, case)["state"]), CASES[case]["then"][0])
    assert decision.units == approx(pinned(2, case)["then"][0]["units"])
    with pytest.raises(InputError, match="in another order"):
        Dispatcher(turned, state=pinned(1, case)["state"])


HELD = {
    "control": {"horizon": "24h", "replan": "24h"},
    "demand": {"site": {"bus": "heat", "power": 60}},
    "source": {
        "grid": {"bus": "power", "price": 0.1, "peak_charge": {"demand": {"price": 0.01}}},
        "gas": {"bus": "heat", "price": 0.2},
    },
    "sink": {"export": {"bus": "power", "price": 0.01}},
    "heat_pump": {
        "pump": {"drive": "power", "hot": "heat", "cop": 3, "capacity": 150, "min_load": 0.1}
    },
    "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 300}},
}


def after_a_restart(changes):
    """The decision in the second step of a plan that is to be followed for a day."""
    before = Dispatcher(HELD)
    q_in, q_out = before.step("2025-01-06 00:00", {"tank": 150}).storages["tank"]
    return Dispatcher(HELD, changes, through_json(before)).step(
        "2025-01-06 01:00", {"tank": 150 + q_in - q_out}
    )


@pytest.mark.parametrize(("kw_in_frost", "steps"), [(60, 23), (120, 24)])
def test_a_held_plan_is_dropped_if_a_curve_over_a_live_value_changes(kw_in_frost, steps):
    def load(kw):
        return {"demand.site.power": {"curve": [[-10, kw], [0, 40], [15, 0]], "of": "live"}}

    before = Dispatcher(HELD, load(60))
    frost = {before.live[0]: -10}
    q_in, q_out = before.step("2025-01-06 00:00", {"tank": 150}, frost).storages["tank"]
    restored = Dispatcher(HELD, load(kw_in_frost), through_json(before))
    decision = restored.step("2025-01-06 01:00", {"tank": 150 + q_in - q_out}, frost)
    assert len(decision.plan) == steps


def test_a_held_plan_is_followed_after_a_restart():
    assert len(after_a_restart({}).plan) == 23


@pytest.mark.parametrize(
    ("key", "value"),
    {
        "heat_pump.pump.min_load": 0.9,
        "heat_pump.pump.start_cost": 5,
        "heat_pump.pump.min_down_time": 3,
        "heat_pump.pump.ramp_up": 0.1,
        "heat_pump.pump.cop": 2.9,
        "source.grid.peak_charge.demand.price": 0.02,
        "source.grid.peak_charge.demand.hours": [8, 20],
        "source.grid.peak_charge.demand.ratchet": 0.5,
        "sink.export.meter": "grid",
        "storage.tank.q_out_max": 10,
        "storage.tank.soc_end": "free",
        "storage.tank.soc_min": 0.2,
        "control.forecast": "learned",
        "control.gap": 0.01,
    }.items(),
)
@pytest.mark.sampled(4)
def test_it_is_dropped_when_anything_in_the_scenario_has_changed(key, value):
    decision = after_a_restart({key: value})
    assert len(decision.plan) >= 24
    if key.endswith("min_load"):
        assert not 1e-6 < decision.units["pump"] < 135 - 1e-6


@pytest.mark.slow
def test_another_process_finds_the_same_scenario_unchanged():
    dispatcher = Dispatcher(HELD)
    dispatcher.step("2025-01-06 00:00", {"tank": 150})
    script = (
        f"import harness; d = harness.Dispatcher({HELD}); d.step('2025-01-06', {{'tank': 150}})"
    )
    printed = command(
        sys.executable, "-c", f"{script}; print(d.state()['plan']['scenario'])"
    ).stdout
    assert printed.strip() == dispatcher.state()["plan"]["scenario"]


def test_a_capacity_without_limit_survives_json():
    dispatcher = Dispatcher(PLANT)
    call(dispatcher, ("2025-03-01", 20, {}, {"source.grid.capacity": [5] + [math.inf] * 7}))
    assert Dispatcher(PLANT, state=through_json(dispatcher)).state() == dispatcher.state()


def files_from(day):
    load = pd.Series(10.0, pd.date_range(day, periods=24, freq="h"))
    return {
        "demand.house.power": load,
        "source.grid.price": pd.Series([0.1] + [0.3] * 23, load.index),
    }


@pytest.mark.parametrize(
    ("yesterday", "today", "kw"),
    [("2025-01-30", "2025-01-31", 50), ("2025-01-31", "2025-02-01", 25)],
)
def test_a_peak_in_the_last_step_of_yesterdays_files_counts_today(yesterday, today, kw):
    charge = {"source.grid.peak_charge.demand": {"price": 500, "ratchet": 0.5}}
    dispatcher = Dispatcher(PLANT, charge | files_from(yesterday))
    dispatcher.step(f"{yesterday} 23:00", {"tank": 60})
    dispatcher = Dispatcher(PLANT, charge | files_from(today), dispatcher.state())
    assert dispatcher.step(today, {"tank": 0}, measured={"grid": 50}).units["grid"] == approx(kw)


@pytest.mark.parametrize(
    ("version", "path", "value"),
    [
        (2, "stores.tank.measured", [1, 2]),
        (2, "stores.tank", None),
        (2, "blocks.commitment", {}),
        (2, "blocks.commitment", {"converter.boiler": "on"}),
        (2, "decided.units", {}),
        (2, "decided.unknown", ["nothing"]),
        (2, "plan.steps.on", {"converter.boiler": [1]}),
        (2, "estimate.due", math.nan),
        (1, "decided.flows", [1]),
        (1, "inner.history", None),
    ],
)
def test_a_damaged_state_is_refused(version, path, value):
    dispatcher = Dispatcher(SWITCHED)
    call(dispatcher, ("2025-03-01 00:00", 20))
    state = (
        dispatcher.state() if version == 2 else pinned(1, "a unit that has just started")["state"]
    )
    *parents, last = path.split(".")
    part = state = copy.deepcopy(state)
    for key in parents:
        part = part[key]
    part[last] = value
    with pytest.raises(InputError, match="is damaged"):
        Dispatcher(SWITCHED, state=state)
