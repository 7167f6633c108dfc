"""A step of a kept plan is the one that its window's own program gives."""

import os
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from generator import random_plant
from plants import TARIFF, heating, run, wavy
from pytest import approx

from harness.dispatch.dispatcher import Bill, Optimizer
from harness.loop import Loop
from harness.network import Effort, Shortcut
from harness.scenario.load import open_scenario
from harness.simulation import Simulation

ON_OR_OFF = ("min_load", "start_cost", "min_up_time", "min_down_time", "on_at_start")
NO_KEPT_PLANS = Effort(frozenset(Shortcut) - {Shortcut.KEPT_PLANS})


class Audited:
    """An optimizer that keeps plans wherever it can. Each such step is held to a new plan's."""

    def __init__(self, network):
        self.keeping, self.solving = (
            Optimizer(network),
            Optimizer(replace(network, effort=NO_KEPT_PLANS)),
        )
        self.kept = []

    def decide(self, readings):
        commands = self.keeping.decide(readings)
        state = self.keeping.state
        if commands.expectation and state.plan.first < readings.step:
            self.solving.state = replace(state, estimate=replace(state.estimate), replan_at=0)
            anew = self.solving.decide(readings)
            assert commands.expectation.levels == approx(anew.expectation.levels, abs=1e-5)
            assert cost_of(commands) == approx(cost_of(anew), abs=1e-5)
            self.kept.append(readings.step)
        return commands


def cost_of(commands):
    planned = commands.schedule
    steps = planned.part(planned.first, planned.first + commands.count)
    return sum(cost.sum() for cost in Bill(planned.network).add(steps).values())


def kept_steps(scenario, overrides=None):
    document = open_scenario(scenario).with_overrides(overrides or {})
    simulation = Simulation(document, native=False, effort=Effort(is_eager=True))
    with ExitStack() as stack:
        Loop(audited := Audited(simulation.network), *simulation.open_plant(stack)).run()
    return audited.kept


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
    remove(scenario, {"meter", "soc_min", "soc_max", "ramp_up", "ramp_down"})
    if "sink" in scenario:
        scenario["sink"]["export"]["capacity"] = 15
    store = scenario["storage"]["first"]
    if store["model"].startswith("Ice"):
        remove(store, {"volume", "size", "temp_max", "ua_tank", "m_flow_max", "temp_melt"})
        remove(store, {"temp_start", "ice_fraction_start"})
        store |= {"model": "SocTank", "capacity": 40, "standing_loss": 0.01}
    elif store["model"] == "LayeredStorage":
        store["model"] = "StratifiedStorage"
        remove(store, {"dispersion_length", "conductivity"})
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
def test_random_plants_keep_only_what_is_best(first):
    assert sum(len(kept_steps(closed_loop(seed))) for seed in range(first, first + 40)) > 50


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
@pytest.mark.sampled(3)
def test_many_windows_need_no_program(plant):
    assert len(kept_steps(heating(strategy="mpc"), {"control.horizon": 12} | PLANTS[plant])) >= 5


def test_a_plan_that_is_kept_counts_as_one(logged):
    result = run(heating(strategy="mpc"), {"control.replan": 3}, effort=Effort(is_eager=True))
    assert logged("keeping the last plan") and result.summary["plans"] == 96 / 3


def test_among_equal_plans_none_is_kept():
    """Power costs the same in all cheap hours, and the tank can be filled in any one of them."""
    tariff = {"source.grid.price": {"daily": [0.1] * 6 + [0.3] * 18}, "control.horizon": 24}
    kept = kept_steps(heating("SocTank", strategy="mpc", capacity=60, soc_start=0), tariff)
    assert not [step for step in kept if step % 24 < 5]


@pytest.mark.parametrize(
    "more",
    [
        {"control.forecast": "persistence"},
        {"source.grid.monthly_peak_price": 1},
        {"heat_pump.pump.ramp_down": 0.5},
        {"storage.tank.soc_min": 0.3},
        {"storage.other": {"model": "SocTank", "bus": "heat", "capacity": 100}},
        {"sink.export": {"bus": "power", "price": 0.25, "meter": "grid"}},
        {"storage.tank.eta_in": 0.5, "source.grid.price": wavy(2, -0.2, 0.08, seed=2)},
        {
            f"source.s{n}": {"bus": "heat", "price": 0.02 + n**2 / 9e3, "capacity": 4}
            for n in range(20)
        },
    ],
    ids=[
        "forecast",
        "peaks",
        "ramp",
        "reserve",
        "two stores",
        "meter",
        "burning",
        "too many corners",
    ],
)
@pytest.mark.sampled(2)
def test_where_the_proof_does_not_hold_every_window_is_solved(more):
    assert not kept_steps(heating(days=2, strategy="mpc"), {"control.horizon": 12} | more)


@pytest.mark.parametrize(
    ("storage", "price", "most_solved"),
    [
        pytest.param({}, wavy(35, 0.2, 0.08, seed=2), 250, id="a tank under spot prices"),
        pytest.param({}, TARIFF, 250, id="a tank under a tariff"),
        pytest.param({"u_value": 0}, TARIFF, 840, id="many equal plans"),
    ],
)
@pytest.mark.slow
def test_a_month_is_what_it_is_with_every_window_solved(storage, price, most_solved, logged):
    scenario = heating(days=35, strategy="mpc", **storage)
    found = run(scenario, {"source.grid.price": price}).timeseries
    kept = len(logged("keeping the last plan"))
    assert 840 - kept <= most_solved
    expected = run(scenario, {"source.grid.price": price}, effort=NO_KEPT_PLANS).timeseries
    assert len(logged("keeping the last plan")) == kept and np.allclose(found, expected, atol=1e-6)
