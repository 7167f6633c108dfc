"""A user's model is planned, sized and fitted as ours are."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from plants import TARIFF, heating, hourly, run
from pytest import approx
from ramping import assert_ramps_hold

import harness
from harness import Dispatcher, InputError, RunFailed

SAND = {"model": "sand.py:SandBed", "bus": "heat"}


def with_store(days=4, strategy="perfect", **keys):
    return heating(days=days, strategy=strategy) | {"storage": {"tank": {"bus": "heat"} | keys}}


@pytest.mark.parametrize("strategy", ["perfect", "mpc"])
def test_sand_that_starts_at_the_temperature_around_it_is_a_tank_with_a_standing_loss(
    folder, strategy
):
    mass, u_value = 8000, 2
    sand = SAND | {"mass": mass, "u_value": u_value, "temp_empty": 20, "temp_env": 20}
    rate = u_value * 5.54 * (mass / 1600) ** (2 / 3) / (mass * 830) * 3600
    tank = {"model": "SocTank", "capacity": mass * 830 * 480 / 3.6e6, "standing_loss": rate}
    found, expected = (run(with_store(2, strategy, soc_start=0.5, **keys)) for keys in (sand, tank))
    assert found.summary["saving"] == approx(expected.summary["saving"], rel=1e-7)
    temperatures = 20 + 480 * found.timeseries["tank.soc [-]"]
    assert list(found.timeseries["tank.temp [degC]"]) == approx(list(temperatures))


@pytest.mark.parametrize("u_value", [0.2, 4])
def test_no_other_size_is_cheaper_though_its_surface_grows_less_than_its_mass(folder, u_value):
    keys = SAND | {"u_value": u_value, "size": {"energy_cost": 4}}
    best = run(with_store(**keys)).summary
    store = best["storages"]["tank"]
    mass, soc = store["capacity_kwh"] * 3.6e6 / 830 / 400, store["energy_start_kwh"]
    assert best["saving"] > 0
    for factor in (0.8, 0.95, 1.05, 1.25):
        given = {"mass": factor * mass, "soc_start": min(soc / store["capacity_kwh"], 1)}
        assert run(with_store(**keys | given)).summary["total_cost"] > best["total_cost"] - 1e-6


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("size_parameter = None", "it has no `size_parameter`"),
        ("size_parameter = 'temp_full'", "its capacity is not proportional to `temp_full`"),
        ("def measure(self): self.q_in_max = self.mass", "its q_in_max or q_out_max follows"),
    ],
)
def test_a_model_that_sizing_would_get_wrong_is_refused(write, line, message):
    write("odd.py", f"from sand import SandBed\nclass Odd(SandBed):\n    {line}\n")
    with pytest.raises(InputError, match=f"storage.tank.size: Odd cannot be sized: {message}"):
        run(with_store(model="odd.py:Odd", size={"energy_cost": 4}))


def test_a_cop_follows_its_temperature_as_it_does_that_of_our_tank(folder):
    sand = SAND | {"mass": 1e5, "temp_empty": 40, "temp_full": 70, "u_value": 0}
    water = {"model": "HotWaterStorage", "temp_c": 40, "temp_h": 70, "u_value": 0, "height": 1}
    water |= {"diameter": 2, "density": 1e5 / math.pi, "heat_capacity": 830, "unusable_fraction": 0}
    costs = []
    for keys, variable in ((sand, "temp"), (water, "temp_mean")):
        cop = {
            "carnot_share": 0.4,
            "temp_cold": 0,
            "temp_hot": {"storage": "tank", "variable": variable},
        }
        costs.append(run(with_store(2, **keys), {"heat_pump.pump.cop": cop}).summary["total_cost"])
    assert costs[0] == approx(costs[1], rel=1e-6)


def test_a_model_with_two_states_is_followed_in_closed_loop(folder):
    result = run(with_store(model="unusual.py:CoreAndShell"))
    summary, frame = result.summary, result.timeseries
    assert summary["storages"]["tank"]["capacity_kwh"] == approx(600)
    assert (
        any("leaves its plan" in text for text in summary["assumptions"]) and summary["plans"] > 1
    )
    net = (frame["tank.q_in [kW]"] - frame["tank.q_out [kW]"]).cumsum()
    assert list(frame["tank.energy [kWh]"]) == approx(list(300 + net))
    assert 0 < summary["saving"] < run(heating("SocTank")).summary["saving"]


def test_a_model_is_sized_by_its_own_parameter_where_plans_take_another(folder):
    found, expected = (
        run(with_store(2, model=model, size={"energy_cost": 4})).summary["storages"]["tank"]
        for model in ("unusual.py:CoreAndShell", "SocTank")
    )
    assert found["capacity_kwh"] == approx(expected["capacity_kwh"]) and found["capacity_kwh"] > 10


def test_a_cost_below_the_bound_is_told(folder):
    summary = run(with_store(model="unusual.py:Fed", capacity=600, soc_start=0.5)).summary
    assert summary["operating_cost"] < summary["lp_bound"]
    assert any("below lp_bound: storage.tank is unlike" in text for text in summary["warnings"])


def test_a_false_claim_to_be_exact_stops_the_run(folder):
    with pytest.raises(RunFailed, match=r"says is_planned_exactly, but ends 0.02 kWh off"):
        run(with_store(model="faulty.py:LeakyAndProud", soc_start=0.5))


def test_a_controller_may_ask_for_more_than_its_power_limits(folder):
    scenario = with_store(1, model="unusual.py:Brick", capacity=100)
    frame = run(scenario, controller=lambda now: {"tank": 80}).timeseries
    assert list(frame["tank.q_in [kW]"][:3]) == approx([50, 25, 12.5])


def test_a_parameter_that_only_its_planner_has_is_refused_or_told(folder):
    with pytest.raises(InputError, match="eta_in: CoreAndShell has no such parameter"):
        run(with_store(1, model="unusual.py:CoreAndShell", eta_in=0.9))
    summary = run(with_store(1, model="unusual.py:CoreAndShell", q_in_max=9)).summary
    assert any("q_in_max counts only in plans" in text for text in summary["assumptions"])


def test_an_input_that_no_plan_sets_is_an_assumption(write):
    write(
        "windy.py",
        "from components import *\nclass Windy(SocTank):\n  rain = signal(2, KG_PER_S, '')",
    )
    assumptions = run(with_store(1, model="windy.py:Windy")).summary["assumptions"]
    assert "storage.tank: no plan sets its input rain, which stays at 2 kg/s" in assumptions


def test_ramps_hold_in_the_steps_after_one_in_which_a_store_failed_its_plan(folder):
    """The boiler makes up for that hour, and cannot then fall back to its planned flow at once."""
    boiler = {
        "bus": "heat",
        "capacity": 100,
        "ramp_down": 0.1,
        "price": hourly([1] * 8 + [0.1] * 4),
    }
    tank = {"model": "unusual.py:Hiccup", "bus": "heat", "capacity": 1000, "soc_start": 0.9}
    scenario = {
        "control": {"horizon": 12, "replan": 12},
        "demand": {"site": {"bus": "heat", "power": 40}},
        "source": {"boiler": boiler},
        "storage": {"tank": tank | {"soc_end": "free"}},
    }
    result = run(scenario)
    assert list(result.timeseries["boiler.power [kW]"][:8]) == approx([0, 0, 0, 40, 30, 20, 10, 0])
    assert_ramps_hold(result)


def test_a_held_plan_is_dropped_when_the_model_is_edited(folder):
    scenario = with_store(**SAND, mass=8000) | {"control": {"horizon": 24, "replan": 24}}
    before = Dispatcher(scenario)
    level = before.step(before.time_of(0), {"tank": 300}).plan["tank.energy [kWh]"].iloc[0]
    state, path, lengths = json.loads(json.dumps(before.state())), folder / "sand.py", []
    for surface in ("5.54", "5.55"):
        path.write_text(path.read_text().replace("5.54", surface))
        lengths.append(
            len(Dispatcher(scenario, state=state).step(before.time_of(1), {"tank": level}).plan)
        )
    assert lengths == [23, 24]


@pytest.mark.parametrize(
    ("model", "true", "cooling"),
    [
        ("sand.py:SandBed", {"u_value": 0.7}, 0.7 * 5.54 * 62.5 ** (2 / 3) / 830e5),
        ("unusual.py:Slab", {"ua": 80}, 80 / 2e7),
    ],
)
def test_a_fit_finds_the_loss_from_a_log_of_its_cooling(folder, model, true, cooling):
    """The log is synthetic, from Newton's law."""
    times = pd.date_range("2025-01-01", periods=50, freq="6h")
    around = 10 if "sand" in model else 290 - 273.15
    temperatures = around + (380 - around) * np.exp(-cooling * 6 * 3600 * np.arange(50))
    log = {"initial": "measured", "measured": {"temp": pd.Series(temperatures, times)}}
    guess = {name: 2 * value for name, value in true.items()}
    outcome = harness.fit({"model": model, "fit": guess, "run": {"cooling": log}})
    assert {name: outcome.summary["parameters"][name] for name in true} == approx(true, rel=1e-5)
    assert outcome.write(folder / "out")


def test_the_report_shows_a_class_by_its_name(folder):
    from components import SocTank

    class Mine(SocTank):
        """<script>alert(1)</script>"""

    scenario = with_store(1, model=Mine) | {"source": {"grid": {"bus": "power", "price": TARIFF}}}
    run(scenario).write(folder / "out")
    page = (folder / "out/report.html").read_text(encoding="utf-8")
    assert ">Mine<" in page and "alert(1)" not in page and "&lt;class" not in page
