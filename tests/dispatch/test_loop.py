"""Dispatcher, plant and books are three things, and all that the first remembers is its state."""

from contextlib import ExitStack

import pytest
from plants import heating, hourly, run, wavy
from pytest import approx
from support import ROOT
from test_commitment import random_plant
from test_temperatures import solar

from harness.dispatch.dispatcher import Optimizer
from harness.loop import Loop
from harness.network import assemble
from harness.network.fingerprint import fingerprint
from harness.scenario.load import open_scenario
from harness.simulation import Simulation


def driven(scenario, overrides, stops):
    """The costs by item, if the optimizer is made anew from its state at each of these steps."""
    simulation = Simulation(open_scenario(scenario).with_overrides(overrides), native=False)
    with ExitStack() as stack:
        loop, restored = Loop(Optimizer(simulation.network), *simulation.open_plant(stack)), 0
        while not loop.is_done:
            if loop.readings.step in stops:
                state, loop.decider = loop.decider.state, Optimizer(simulation.network)
                loop.decider.state, restored = state, restored + 1
            loop.turn()
    assert restored
    return loop.books.closed().costs()


@pytest.mark.parametrize("outlook", ["perfect", "none"])
@pytest.mark.parametrize(
    "stops",
    [
        pytest.param([14], id="midway"),
        pytest.param(range(1, 28, 3), id="often"),
    ],
)
@pytest.mark.slow
def test_a_loop_with_peaks_and_commitment_goes_on_from_its_state(outlook, stops):
    plant = random_plant(4, 28)
    plant["source"]["grid"] |= {"monthly_peak_price": 0.4, "price": wavy(2, 0.1, 0.05, seed=4)[:28]}
    plant["sink"]["export"] |= {"meter": "grid"}
    overrides = {"control": {"horizon": 12, "outlook": outlook}}
    whole = run(plant, overrides).summary["costs"]
    assert whole["grid (peaks)"] > 0 and whole.get("chp (starts)", 0) + whole["pump (starts)"] > 0
    assert driven(plant, overrides, stops) == approx(whole, rel=1e-7)


@pytest.mark.parametrize(
    "scenario",
    [
        heating(strategy="mpc", eta_in=0.9, q_in_max=10),
        heating("LayeredStorage", conductivity=10),
        solar("mpc"),
    ],
    ids=["a refill price", "a plan that is left", "a followed COP"],
)
@pytest.mark.sampled(1)
def test_other_loops_go_on_from_their_state_too(scenario):
    whole = run(scenario).summary["costs"]
    assert driven(scenario, {}, range(30, 90, 7)) == approx(whole, rel=1e-6)


def test_a_run_leaves_its_network_as_it_was():
    result = run(solar("mpc"))
    anew = assemble(result.document.validated(), result.document.files).network
    assert fingerprint(result.network) == fingerprint(anew)
    with pytest.raises(AttributeError):
        result.network.outlook = "perfect"


IDLE = {
    "a wasteful converter": {
        "converter.idle": {"input": "gas", "output": "heat", "efficiency": 0.01}
    },
    "a dear source": {"source.idle": {"bus": "heat", "price": 1000}},
}


@pytest.mark.parametrize("idle", IDLE)
@pytest.mark.slow
def test_a_unit_that_never_runs_does_not_move_the_saving(idle):
    example, fortnight = (
        ROOT / "examples/district_heating/scenario.toml",
        {"time.stop": "2025-01-15"},
    )
    without, beside = (run(example, fortnight | more).summary for more in ({}, IDLE[idle]))
    assert beside["units"]["idle"]["output_kwh"] == 0
    assert beside["saving"] == approx(without["saving"], rel=1e-6)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_a_tie_break_outweighs_no_real_gain_in_any_currency(unit):
    """The second hour is dearer by a five-hundredth, and the tank is used for that."""
    scenario = {
        "control": {"horizon": 2},
        "demand": {"house": {"bus": "heat", "power": 10}},
        "source": {"grid": {"bus": "heat", "price": hourly([0.1, 0.1002] * 4) * unit}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 10}},
    }
    assert run(scenario).summary["saving"] == approx(4 * 10 * 0.0002 * unit)
