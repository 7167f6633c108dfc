"""A rule from outside the package counts wherever ours do. The manual's two examples are tried."""

import json
import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from plants import heating, hourly, run, wavy
from pytest import approx
from support import ROOT

from harness import Dispatcher, Environment
from harness.dispatch.dispatcher import Bill, Block, LinkingBlock, advanced, states_at_start
from harness.network import Effort, Schedule

MANUAL = {"__name__": __name__}
for source in re.findall(r"```py\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S):
    exec(source, MANUAL)
Excess, Quota = MANUAL["Excess"], MANUAL["Quota"]
NO_SHORTCUTS, ALL_SHORTCUTS = Effort(shortcuts=frozenset()), Effort(is_eager=True)
SHORTCUTS = ("dynamic programming", "keeping the last plan", "the LP starts from", "cutting planes")


def plant(load, **tank):
    """Heat at 0.1 from the grid, and at 0.3 from a backup."""
    return {
        "control": {"strategy": "perfect"},
        "demand": {"house": {"bus": "heat", "power": hourly(load, "2025-01-31")}},
        "source": {"grid": {"bus": "heat", "price": 0.1}, "backup": {"bus": "heat", "price": 0.3}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 30} | tank},
    }


WAYS = {
    "one plan": {},
    "closed loop": {"control": {"horizon": 6}},
    "wrong forecasts": {"control": {"horizon": 6, "replan": 3, "forecast": "persistence"}},
    "sized": {"storage.tank.capacity": None, "storage.tank.size.energy_cost": 10},
    "controller": {},
}


@pytest.mark.parametrize("way", [way for way in WAYS if way != "wrong forecasts"])
def test_a_rule_with_no_memory_counts_in_every_way_to_plan(way):
    resting = (lambda now: {}) if way == "controller" else None
    changes = WAYS[way] | {"source.backup": None}
    summary = run(plant([50] * 47 + [130]), changes, controller=resting, blocks=[Excess]).summary
    assert summary["costs"]["excess"] == approx(15 if resting else 0)
    assert summary["storages"]["tank"]["capacity_kwh"] == approx(30)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.sampled(1)
def test_a_rule_with_a_memory_does_too(way):
    """Beyond the first 1,000 kWh, the backup is cheaper than the grid."""
    load, resting = (
        wavy(2, 50, 10, seed=1).to_numpy(),
        (lambda now: {}) if way == "controller" else None,
    )
    summary = run(plant(load), WAYS[way], controller=resting, blocks=[Quota]).summary
    best = 0.1 * 1000 + 0.3 * (load.sum() - 1000)
    assert summary["operating_cost"] + summary["level_cost"] == approx(best)
    assert summary["cost_without_storage"] == approx(best)


LOAD = hourly([50] * 48, "2025-01-31")
SETTLED = {
    "one plan on a forecast": {"demand.house.power": {"values": LOAD, "forecast": LOAD}},
    "a plan that is held": {
        "demand.house.power": {"values": LOAD, "forecast": LOAD},
        "control": {"horizon": 48, "replan": 24},
    },
    "controller": {"control": {"horizon": 48}},
}


@pytest.mark.parametrize("way", SETTLED)
def test_a_settled_step_does_not_use_up_what_the_plan_keeps_for_later(way):
    """The quota is for the last 20 hours, in which the backup is dear."""
    changes = SETTLED[way] | {
        "source.backup.price": hourly([0.15] * 28 + [0.55] * 20, "2025-01-31")
    }
    resting = (lambda now: {}) if way == "controller" else None
    summary = run(plant([50] * 48, capacity=0), changes, controller=resting, blocks=[Quota]).summary
    assert summary["total_cost"] == approx(28 * 50 * 0.15 + 1000 * 0.1)


def test_its_one_bill_gives_the_costs_the_months_and_the_reward():
    """The 1,000 kWh are used up in the twentieth hour of January's last day."""
    scenario, alone = plant([50] * 48), {"source.backup": None}
    result = run(scenario, alone, controller=lambda now: {}, blocks=[Quota])
    assert result.summary["costs"] == approx({"grid": 240, "beyond the quota": 700})
    assert list(result.months["Operating cost [currency]"]) == approx([120 + 100, 120 + 600])
    env = Environment(scenario, alone, blocks=[Quota])
    assert [-env.step([0.0])[1] for _ in range(48)] == approx([5] * 20 + [30] * 28)


def test_its_state_survives_a_restart():
    scenario, state, drawn = plant([50] * 30, capacity=0) | {"control": {"horizon": 1}}, None, []
    for time in pd.date_range("2025-01-31", periods=30, freq="h"):
        dispatcher = Dispatcher(scenario, state=state, blocks=[Quota])
        drawn.append(dispatcher.step(time, {"tank": 0}).units["grid"])
        state = json.loads(json.dumps(dispatcher.state()))
    assert drawn == approx([50] * 20 + [0] * 10) and state["blocks"] == {"quota": approx(1000)}


BACKUP = {"source.backup": {"bus": "heat", "price": wavy(4, 0.15, 0.02, seed=5)}}
SWITCHED = {
    "heat_pump.pump.min_load": 0.6,
    "heat_pump.pump.start_cost": 1,
    "time.stop": "2025-01-02",
}
BESIDE_SHORTCUTS = {
    "the LP starts from": {},
    "keeping the last plan": {"control": {"horizon": 12}},
    "dynamic programming": SWITCHED
    | {"demand.house.power": wavy(1, 150, 45, 1), "heat_pump.pump.cop": 2},
    "cutting planes": {"storage.tank.height": None, "storage.tank.size.energy_cost": 2},
}


@pytest.mark.parametrize("shortcut", BESIDE_SHORTCUTS)
@pytest.mark.sampled(1)
def test_it_costs_the_same_with_and_without_the_shortcuts(shortcut, logged):
    scenario, changes = heating(), BACKUP | BESIDE_SHORTCUTS[shortcut]
    found, exact = (
        run(scenario, changes, blocks=[Quota], effort=effort).summary
        for effort in (ALL_SHORTCUTS, NO_SHORTCUTS)
    )
    assert not any(map(logged, SHORTCUTS))
    for key in ("total_cost", "cost_without_storage"):
        assert found[key] == approx(exact[key], rel=1e-9)
    free = run(scenario, changes, effort=ALL_SHORTCUTS).summary
    assert logged(shortcut) and free["total_cost"] < 0.99 * found["total_cost"]


@pytest.mark.parametrize("shortcut", BESIDE_SHORTCUTS)
@pytest.mark.sampled(1)
def test_beside_a_rule_with_no_memory_the_shortcuts_stay_on_and_cost_no_more(shortcut, logged):
    class Surcharge(Block):
        def __init__(self, frame):
            super().__init__(frame)
            extra = self.program.in_each_step("grid.extra", cost=0.05 * frame.hours)
            self.program.at_most("grid.plain", (0.5, frame.flows[0]), (-1, extra))

        @staticmethod
        def bill(steps):
            return {"surcharge": 0.025 * steps.units[0] * steps.network.timeline.hours}

    found, exact = (
        run(heating(), BACKUP | BESIDE_SHORTCUTS[shortcut], blocks=[Surcharge], effort=effort)
        for effort in (ALL_SHORTCUTS, NO_SHORTCUTS)
    )
    assert logged(shortcut) and found.summary["costs"]["surcharge"] > 0
    assert found.summary["total_cost"] == approx(exact.summary["total_cost"], rel=1e-6)


class Stateless(LinkingBlock):
    pass


class Gradient(Block):
    """It would hold in one plan, and be forgotten between two windows."""

    def __init__(self, frame):
        super().__init__(frame)
        flow = frame.flows[0]
        rows = self.program.rows("grid.gradient", frame.count - 1, -5, 5)
        self.program.enter(rows, [flow[1:], flow[:-1]], [[1], [-1]])


class Total(Block):
    def __init__(self, frame):
        super().__init__(frame)
        self.program.at_most("grid.top", (1, frame.flows[0]), (-1, self.program.column("top", 1.0)))


class Delay(Block):
    """It has no row of its own, but puts a step's flow on the bus in the next."""

    def __init__(self, frame):
        super().__init__(frame)
        self.program.enter(frame.buses["heat"][1:], frame.flows[0][:-1], 0.1)


class Tiers(Block):
    @staticmethod
    def bill(steps):
        return {"Tiers": np.diff(np.maximum(np.cumsum([0, *steps.units[0]]), 100))}


def test_a_bill_must_have_a_cost_for_each_step():
    class Summed(Excess):
        @staticmethod
        def bill(steps):
            return {"excess": Excess.bill(steps)["excess"].sum()}

    with pytest.raises(TypeError, match="the cost of each step"):
        run(plant([150] * 6), blocks=[Summed])


def test_a_cost_that_is_planned_and_not_billed_is_told():
    class Unbilled(Excess):
        bill = staticmethod(Block.bill)

    [warning] = run(plant([150] * 6), {"source.backup": None}, blocks=[Unbilled]).summary[
        "warnings"
    ]
    assert "150.00 below lp_bound: Unbilled bills less" in warning


def test_a_bill_with_a_memory_and_no_state_is_refused():
    with pytest.raises(TypeError, match="the bill for 'Tiers' links steps and keeps no state"):
        run(plant([50] * 6), blocks=[Tiers])


@pytest.mark.parametrize("controller", [None, lambda now: {}], ids=["optimizer", "controller"])
@pytest.mark.parametrize("block", [Stateless, Gradient, Total, Delay])
def test_a_block_that_links_steps_and_keeps_no_state_is_refused(block, controller):
    with pytest.raises(TypeError, match=f"{block.__name__} links steps and keeps no state"):
        run(plant([50] * 6), {"control": {"horizon": 1}}, controller=controller, blocks=[block])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.sampled(1)
def test_states_and_costs_are_the_same_however_a_run_is_cut(seed):
    changes = {
        "source.grid.peak_charge.demand": {
            "price": 3,
            "ratchet": 0.9,
            "so_far": 0.5,
            "hours": [0, 12],
        }
    }
    changes |= {
        "heat_pump.pump.min_load": 0.5,
        "heat_pump.pump.start_cost": 2,
        "heat_pump.pump.ramp_up": 0.5,
    }
    changes |= {
        "demand.house.power": 0,
        "source.grid.price": 0.1,
        "control": {"horizon": 12, "replan": 12},
    }
    changes |= {"time": {"start": "2025-01-31", "stop": "2025-02-03", "step": "12h"}}
    network, dice = run(heating(), changes).network, np.random.default_rng(seed)
    steps = Schedule.empty(network, 0, 6)
    steps.units[:], steps.on[:] = dice.random(steps.units.shape), dice.integers(2, size=6)
    bill, states, parts = Bill(network), states_at_start(network), []
    cuts = [0, *sorted(dice.choice(range(1, 6), 3, replace=False)), 6]
    for first, stop in pairwise(cuts):
        parts.append(bill.add(steps.part(first, stop)))
        states = advanced(states, steps.part(first, stop))
    assert len(states) == 3 and states == advanced(states_at_start(network), steps)
    for item, costs in Bill(network).add(steps).items():
        assert np.concatenate([part[item] for part in parts]) == approx(costs)
