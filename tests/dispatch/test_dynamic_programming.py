"""The shortcut for units that are on or off, held to the MILP that the same run writes."""

import gc
import itertools
import time

import numpy as np
import pytest
from plants import heating, run, solved_plainly, wavy
from pytest import approx
from scipy.ndimage import minimum_filter1d

from harness.dispatch.search.dynamic_programming import moving_minimum
from harness.dispatch.solver.simplex import Simplex
from harness.network import Effort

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
def test_with_no_branching_it_is_as_cheap_as_the_milp(plant, tmp_path, logged):
    scenario, model = heating(days=3), tmp_path / "plan.mps"
    summary = run(
        scenario,
        SWITCHED | BOILER | PLANTS[plant],
        write_model=model,
        effort=Effort(few_binaries=0, branches=False),
    ).summary
    assert logged("dynamic programming") and not logged("branch and bound")
    assert summary["total_cost"] == approx(solved_plainly(model, gap=1e-5), rel=5e-4)
    assert summary["gap"] < 1e-3


RESALE = {"sink.export": {"bus": "power", "price": wavy(2, 0.22, 0.1, seed=7), "meter": "grid"}}
RESALE |= {"source.sun": {"bus": "power", "capacity": 30, "availability": wavy(2, 0.5, 0.25, 8)}}
BURNING = {"storage.tank.eta_in": 0.7, "source.grid.price": wavy(2, -0.02, 0.1, seed=2)}
BURNING |= {"storage.tank.height": 2}
WAYS = {
    "a meter": RESALE,
    "a lossy tank": BURNING,
    "both": RESALE | BURNING,
    "both, and a unit that is on or off": RESALE | BURNING | SWITCHED | {"time.stop": "2025-01-02"},
}


@pytest.mark.slow
@pytest.mark.parametrize("plant", WAYS)
def test_the_ways_of_meter_and_store_are_as_cheap_as_the_milps(plant, tmp_path, logged):
    as_if_long = Effort(short_run=0, few_binaries=0, branches=False)
    scenario, model = heating(days=2), tmp_path / "plan.mps"
    summary = run(scenario, BOILER | WAYS[plant], write_model=model, effort=as_if_long).summary
    assert logged("dynamic programming") and not logged("branch and bound")
    assert summary["total_cost"] == approx(solved_plainly(model, gap=1e-5), rel=5e-4)
    assert summary["gap"] < 2e-3 < summary["lp_gap"]


@pytest.mark.slow
def test_a_long_run_that_would_resell_needs_no_branching(logged):
    export = {"bus": "power", "price": wavy(18, 0.4, 0.1, seed=7), "meter": "grid"}
    plant = SWITCHED | BOILER | {"source.sun": {"bus": "power", "capacity": 10}}
    first, again = (run(heating(days=18), plant | {"sink.export": export}) for _ in range(2))
    frame = first.timeseries
    assert np.minimum(frame["grid.power [kW]"], frame["export.power [kW]"]).max() < 1e-6
    summary = first.summary
    turnover = sum(map(abs, summary["costs"].values()))
    assert summary["gap"] * abs(summary["total_cost"]) <= 1e-3 * turnover
    assert summary == again.summary and not logged("branch and bound")


def test_without_storage_a_meter_takes_its_cheaper_way_in_each_step():
    """It sells what the sun leaves over, or buys for all that the heat pump can take."""
    days = 40
    load, sun = wavy(days, 50, 15, seed=1), wavy(days, 12, 6, seed=3)
    buy, sell = wavy(days, 0.2, 0.08, seed=2), wavy(days, 0.3, 0.1, seed=7)
    overrides = {
        "storage.tank": {"model": "SocTank", "bus": "apart", "capacity": 1},
        "source.boiler": {"bus": "heat", "price": 0.08},
        "source.sun": {"bus": "power", "capacity": sun},
        "sink.export": {"bus": "power", "price": sell, "meter": "grid"},
    }
    own_use = np.minimum(sun, load / 3)
    buying = (load / 3 - own_use) * np.minimum(buy, 3 * 0.08)
    selling = 0.08 * load - sell * sun - own_use * np.maximum(3 * 0.08 - sell, 0)
    assert 200 < (buying < selling).sum() < 24 * days - 200
    summary = run(heating(days=days), overrides, effort=Effort(branches=False)).summary
    assert summary["cost_without_storage"] == approx(np.minimum(buying, selling).sum(), rel=1e-9)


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
@pytest.mark.sampled(1)
def test_a_clock_that_runs_fast_changes_nothing(strategy, monkeypatch):
    overrides = SWITCHED | BOILER | {"source.grid.monthly_peak_price": 0.3, "control.horizon": 6}
    overrides["source.grid.price"] = wavy(1, 0.2, 0.1, seed=5)
    scenario = heating(days=1, strategy=strategy)
    expected = run(scenario, overrides)
    hours = itertools.count(step=3600.0)
    monkeypatch.setattr(time, "monotonic", lambda: next(hours))
    found = run(scenario, overrides)
    assert found.summary == expected.summary and found.timeseries.equals(expected.timeseries)


def test_a_search_that_runs_out_of_work_says_so():
    summary = run(heating(days=2), SWITCHED | BOILER, effort=Effort(work=1)).summary
    assert any("work limit" in text for text in summary["warnings"]) and summary["gap"] > 0


@pytest.mark.slow
def test_no_solver_waits_for_the_garbage_collector():
    """That of a year holds 200 MB, and the next one is built meanwhile."""

    def solvers():
        return sum(type(each) is Simplex for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = solvers()
        summary = run(heating(days=18), SWITCHED | BOILER).summary
        assert summary["costs"]["pump (starts)"] > 0 and solvers() == before
    finally:
        gc.enable()


@pytest.mark.parametrize("width", [1, 2, 3, 7, 8, 20])
def test_the_moving_minimum_is_scipys(width):
    rows = np.random.default_rng(width).normal(size=(3, 20))
    expected = minimum_filter1d(rows, width, origin=-(width // 2))[:, : 21 - width]
    assert np.array_equal(moving_minimum(rows, width), expected)
