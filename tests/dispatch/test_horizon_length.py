"""A window sees to the end of what it commits a unit to."""

import pytest
from driving import bill_of, drive
from plants import run
from pytest import approx

from harness import Dispatcher


def short_sighted(load, horizon=2, replan=1, **unit):
    """The cheap unit's heat has nowhere to go when the load ends. The boiler can serve it all."""
    cheap = {"input": "gas", "output": "heat", "capacity": 80}
    return {
        "time": {"start": "2025-02-03", "stop": "2025-02-04"},
        "control": {"horizon": horizon, "replan": replan},
        "demand": {"site": {"bus": "heat", "power": {"daily": load + [0] * (24 - len(load))}}},
        "source": {"gas": {"bus": "gas", "price": 0.04}, "boiler": {"bus": "heat", "price": 0.2}},
        "converter": {"cheap": cheap | unit},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 10}},
    }


PLANTS = {
    "a minimum time on": short_sighted([0, 0, 50, 50, 50, 50], min_load=0.5, min_up_time=9),
    "the same, followed for hours": short_sighted(
        [0, 0, 0] + [50] * 5, horizon=6, replan=4, min_load=0.5, min_up_time=6
    ),
    "a slow ramp down": short_sighted([0] + [80] * 9, ramp_down=0.125),
    "a minimum time off": short_sighted(
        [40, 40, 5, 5] + [80] * 8, min_load=0.1, min_down_time=10, on_at_start=True
    ),
}


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.sampled(2)
def test_a_short_horizon_is_lengthened_and_dumps_no_heat(name):
    result = run(PLANTS[name])
    summary, best = result.summary, run(PLANTS[name], {"control": {"strategy": "perfect"}}).summary
    assert any("control.horizon is lengthened" in text for text in summary["warnings"])
    assert summary["unmet_kwh"] == approx(0, abs=1e-6)
    assert summary["total_cost"] <= 1.1 * best["total_cost"]
    assert bill_of(drive(PLANTS[name], {}, result), result) == approx(summary["operating_cost"])


def test_a_caller_who_gives_values_for_the_horizon_alone_is_served():
    scenario = PLANTS["a minimum time on"]
    decision = Dispatcher(scenario).step(
        "2025-02-03", {"tank": 0}, {"source.gas.price": [0.04] * 2}
    )
    assert len(decision.plan) == 9


def test_a_shortage_that_a_plan_has_foreseen_starts_no_unit_that_would_dump_heat():
    scenario = short_sighted([50], horizon=6, min_load=0.5, min_up_time=3)
    del scenario["source"]["boiler"]
    frame = run(scenario).timeseries
    assert frame["heat.surplus [kW]"].max() == 0 and frame["cheap.output [kW]"].max() == 0
