"""A step of a kept plan is the one that its window's own program gives."""

import os

import numpy as np
import pandas as pd
import pytest
from generator import random_plant
from plants import TARIFF, heating, run, wavy
from pytest import approx

from harness.dispatch.blocks import bill
from harness.dispatch.planner import Plan, Planner
from harness.dispatch.search import kept_plan
from harness.dispatch.search.options import SearchOptions
from harness.dispatch.strategies.rolling import Rolling
from harness.network.schedule import Booked

ON_OR_OFF = ("min_load", "start_cost", "min_up_time", "min_down_time", "on_at_start")


@pytest.fixture
def kept(monkeypatch):
    """The steps in which a plan was kept. Each is held to its window, solved from nothing."""
    steps, decision_for = [], kept_plan.KeptPlan.decision_for

    def audited(self, window, count):
        if decision := decision_for(self, window, count):
            assert_is_best(decision, window)
            steps.append(window.view.steps.start)
        return decision

    monkeypatch.setattr(kept_plan.KeptPlan, "decision_for", audited)
    monkeypatch.setattr(kept_plan, "LEAST_OVERLAP", 3)
    monkeypatch.setattr(kept_plan, "PROBED_AT_ONCE", 0)
    monkeypatch.setattr(kept_plan, "LEAST_LOST", 0)
    return steps


def assert_is_best(decision, window):
    """To hold the store to the decision makes the window no dearer."""
    network, count = decision.schedule.network, len(decision.setpoints)
    effort = SearchOptions.exact(network, len(window.view.indices))
    planning, free = Planner(network).plan(window, effort)
    program, [store] = planning.program, planning.stores
    flows = np.transpose([flow for [flow] in decision.setpoints])
    ports = [store.q_in[:count], store.q_out[:count]]
    program.low[ports], program.high[ports] = np.maximum(flows - 1e-9, 0), flows + 1e-9
    held = Plan(planning, planning.solve(effort))
    assert program.objective(held.solved.values) == approx(program.objective(free.values), abs=1e-5)
    assert cost_of(decision) == approx(cost_of(held.decision(count)), abs=1e-6)
    assert decision.levels[0] == approx(held.decision(count).levels[0], abs=1e-6)


def cost_of(decision):
    planned = decision.schedule
    booked = Booked.empty(planned.network, planned.first, planned.count)
    booked.put(planned)
    booked.q_in[0], booked.q_out[0] = np.transpose([flow for [flow] in decision.setpoints])
    return sum(bill(booked).values())


def closed_loop(seed):
    """A random plant, without most of the features that rule out a kept plan."""
    scenario, dice = random_plant(seed, count=60).scenario, np.random.default_rng(seed)
    price = scenario["source"]["grid"]["price"]
    hours = 1.0
    if isinstance(price, dict):
        hours = price["values"].index.freq / pd.Timedelta("1h")
    scenario["control"] = {
        "horizon": hours * dice.integers(6, 14),
        "replan": hours * dice.choice([1, 1, 2]),
        "outlook": str(dice.choice(["none", "perfect"])),
    }
    scenario["storage"]["first"] |= [{}, {}, {"soc_end": "free"}, {"marginal_cost": 0.01}][seed % 4]
    scenario["storage"].pop("second", None)
    remove(scenario, {*ON_OR_OFF, "hours_in_state", "peak_charge", "forecast", "published"})
    remove(scenario, {"meter", "soc_min", "soc_max"})
    if "sink" in scenario:
        scenario["sink"]["export"]["capacity"] = 15
    store = scenario["storage"]["first"]
    if store["model"].startswith("Ice"):
        remove(store, {"volume", "size", "temp_max", "ua_tank", "m_flow_max", "temp_melt"})
        remove(store, {"temp_start", "ice_fraction_start"})
        store |= {"model": "SocTank", "capacity": 40, "standing_loss": 0.01}
    elif store["model"] == "LayeredStorage":
        store["model"] = "StratifiedStorage"
        store.pop("dispersion_length", None)
    for machine in (*scenario.get("heat_pump", {}).values(), *scenario.get("chiller", {}).values()):
        if isinstance(machine["cop"], dict) and "values" not in machine["cop"]:
            machine["cop"] = 3
    return scenario


def remove(table, keys):
    for key in list(table):
        if key in keys:
            del table[key]
        elif isinstance(table[key], dict):
            remove(table[key], keys)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, int(os.environ.get("THERMOFMU_PLANTS", 120)), 40))
def test_random_plants_keep_only_what_is_best(first, kept, monkeypatch):
    monkeypatch.setattr("harness.simulation.level_cost", lambda *_: 0.0)  # it can take a minute
    for seed in range(first, first + 40):
        print("seed", seed)
        run(closed_loop(seed))
    assert len(kept) > 50


PLANTS = {
    "a tank": {},
    "slow ports": {"storage.tank.q_in_max": 20, "storage.tank.q_out_max": 30},
    "a leaky tank": {"storage.tank.u_value": 15, "storage.tank.explicit_euler": True},
    "a lossy tank": {"storage.tank.eta_in": 0.5, "storage.tank.eta_out": 0.8},
    "prices at which it would burn heat": {
        "storage.tank.eta_in": 0.9,
        "source.grid.price": wavy(4, 0.1, 0.08, seed=2),
    },
    "a shortage": {"heat_pump.pump.capacity": 62},
    "an outlook": {"control.outlook": "perfect"},
    "a free end": {"storage.tank.soc_end": "free"},
    "three steps at a time": {"control.replan": 3},
}


@pytest.mark.parametrize("plant", PLANTS)
def test_many_windows_need_no_program(plant, kept):
    summary = run(heating(strategy="mpc"), {"control.horizon": 12} | PLANTS[plant]).summary
    assert len(kept) >= 5
    assert summary["plans"] == 96 / PLANTS[plant].get("control.replan", 1)


def test_among_equal_plans_none_is_kept(kept):
    """Power costs the same in all cheap hours, and the tank can be filled in any one of them."""
    tariff = {"source.grid.price": {"daily": [0.1] * 6 + [0.3] * 18}, "control.horizon": 24}
    run(heating("SocTank", strategy="mpc", capacity=60, soc_start=0), tariff)
    assert not [step for step in kept if step % 24 < 5]


@pytest.mark.parametrize(
    "more",
    [
        {"control.forecast": "persistence"},
        {"source.grid.monthly_peak_price": 1},
        {"storage.tank.soc_min": 0.3},
        {"storage.other": {"model": "SocTank", "bus": "heat", "capacity": 100}},
        {"sink.export": {"bus": "power", "price": 0.25, "meter": "grid"}},
        {"storage.tank.eta_in": 0.5, "source.grid.price": wavy(2, -0.2, 0.08, seed=2)},
        {
            f"source.s{n}": {"bus": "heat", "price": 0.02 + n**2 / 9e3, "capacity": 4}
            for n in range(20)
        },
    ],
    ids=["forecast", "peaks", "reserve", "two stores", "meter", "burning", "too many corners"],
)
def test_where_the_proof_does_not_hold_every_window_is_solved(more, kept):
    run(heating(days=2, strategy="mpc"), {"control.horizon": 12} | more)
    assert not kept


@pytest.mark.parametrize(
    ("storage", "price", "most_solved"),
    [
        pytest.param({}, wavy(35, 0.2, 0.08, seed=2), 250, id="a tank under spot prices"),
        pytest.param({}, TARIFF, 250, id="a tank under a tariff"),
        pytest.param({"u_value": 0}, TARIFF, 840, id="many equal plans"),
    ],
)
def test_a_month_is_what_it_is_with_every_window_solved(storage, price, most_solved, monkeypatch):
    solved, plan = [], Rolling.plan
    monkeypatch.setattr(Rolling, "plan", lambda *given: solved.append(1) or plan(*given))
    scenario = heating(days=35, strategy="mpc", **storage)
    found = run(scenario, {"source.grid.price": price}).timeseries
    assert len(solved) <= most_solved
    monkeypatch.setattr(kept_plan.KeptPlan, "applies", lambda *_: False)
    expected = run(scenario, {"source.grid.price": price}).timeseries
    assert np.allclose(found, expected, atol=1e-6)
