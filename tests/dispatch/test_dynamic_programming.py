"""The shortcut for units that are on or off, held to the MILP that the same run writes."""

import gc
import itertools
import time
import weakref

import numpy as np
import pytest
from plants import heating, run, solved_plainly, wavy
from pytest import approx

from harness.dispatch.solver.simplex import Simplex
from harness.dispatch.stages import effort

ON_OR_OFF = {"min_load": 0.6, "start_cost": 2, "min_up_time": 3, "min_down_time": 2}
SWITCHED = {f"heat_pump.pump.{key}": value for key, value in ON_OR_OFF.items()}
BOILER = {"source.boiler": {"bus": "heat", "price": 0.15}}
SECOND = {"drive": "power", "hot": "heat", "cop": 3.5, "capacity": 40, "min_load": 0.5}
OUTAGE = np.where(np.arange(72) % 31 < 4, 0.0, 150.0)
PLANTS = {
    "a lossy tank": {"storage.tank.eta_in": 0.9, "storage.tank.u_value": 3},
    "ice": {"storage.tank": {"model": "IceStorage", "bus": "heat", "volume": 3, "temp_max": 30}},
    "two units": {"heat_pump.second": SECOND | {"start_cost": 0.5}},
    "a reserve and a free end": {"storage.tank.soc_min": 0.4, "storage.tank.soc_end": "free"},
    "outages": {"heat_pump.pump.capacity": OUTAGE},
    "held at the start": {"heat_pump.pump.on_at_start": True, "heat_pump.pump.hours_in_state": 0},
    "temperatures": {
        "demand.house.temp_supply": 80,
        "demand.house.temp_return": 60,
        "heat_pump.pump.temp_max": 88,
        "heat_pump.pump.min_load": 0.4,
    },
    "no store": {"storage": None, "heat_pump.pump.min_load": 0.3},
}


@pytest.mark.slow
@pytest.mark.parametrize("plant", PLANTS)
def test_with_no_branching_it_is_as_cheap_as_the_milp(plant, tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "FEW_SWITCHES", 0)
    monkeypatch.setattr("harness.dispatch.stages.search._Search._branch", lambda *_: None)
    scenario, model = heating(days=3), tmp_path / "plan.mps"
    summary = run(scenario, SWITCHED | BOILER | PLANTS[plant], write_model=model).summary
    assert summary["total_cost"] == approx(solved_plainly(model, gap=1e-5), rel=5e-4)
    assert summary["gap"] < 1e-3


def test_a_gap_that_is_asked_for_is_proven():
    summary = run(heating(days=1), SWITCHED | BOILER | {"control.gap": 1e-3}).summary
    assert summary["gap_is_proven"] and summary["gap"] <= 1e-3 < summary["lp_gap"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {"storage.other": {"model": "SocTank", "bus": "heat", "capacity": 100}},
        {"source.grid.monthly_peak_price": 0.3},
    ],
)
def test_a_long_run_that_it_cannot_see_whole_costs_no_more_than_one_with_less_freedom(more):
    scenario = heating(days=18)
    wider = run(scenario, SWITCHED | BOILER | more).summary
    narrow = run(scenario, SWITCHED | BOILER)
    peak = narrow.timeseries["grid.power [kW]"].max()
    same_plan = narrow.summary["total_cost"] + more.get("source.grid.monthly_peak_price", 0) * peak
    assert wider["total_cost"] <= same_plan * (1 + 1e-3)


@pytest.mark.parametrize("strategy", ["perfect", "mpc"])
def test_a_clock_that_runs_fast_changes_nothing(strategy, monkeypatch):
    overrides = SWITCHED | BOILER | {"source.grid.monthly_peak_price": 0.3, "control.horizon": 6}
    overrides["source.grid.price"] = wavy(1, 0.2, 0.1, seed=5)
    scenario = heating(days=1, strategy=strategy)
    expected = run(scenario, overrides)
    hours = itertools.count(step=3600.0)
    monkeypatch.setattr(time, "monotonic", lambda: next(hours))
    found = run(scenario, overrides)
    assert found.summary == expected.summary and found.timeseries.equals(expected.timeseries)


def test_a_search_that_runs_out_of_work_says_so(monkeypatch):
    monkeypatch.setattr(effort, "WORK", 1)
    summary = run(heating(days=2), SWITCHED | BOILER).summary
    assert any("work limit" in text for text in summary["warnings"]) and summary["gap"] > 0


def test_no_solver_waits_for_the_garbage_collector(monkeypatch):
    """That of a year holds 200 MB, and the next one is built meanwhile."""
    alive, build = weakref.WeakSet(), Simplex.__init__

    def watched(solver, *arguments):
        alive.add(solver)
        build(solver, *arguments)

    monkeypatch.setattr(Simplex, "__init__", watched)
    gc.disable()
    try:
        summary = run(heating(days=18), SWITCHED | BOILER).summary
        assert summary["costs"]["pump (starts)"] > 0 and not alive
    finally:
        gc.enable()
