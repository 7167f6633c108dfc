"""A test rig's log as it is. The logs are synthetic."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import ZERO, Bare

import harness
from components import LayeredStorage
from harness import InputError

TANK = {"height": 1.0, "diameter": 0.5, "density": 990.0, "n_layers": 10}
SENSORS = {f"T{k}": 1.05 - k / 10 for k in range(1, 11)}


@pytest.fixture
def rig(tmp_path):
    """A draw, a rest in which the outlet's sensor cools to the room, and a draw."""
    tank = Bare(LayeredStorage, **TANK, u_value=1.5, soc_start=0.7, temp_return=ZERO + 30)
    rows = []
    for row in range(60):
        litres = 0.0 if 5 <= row < 55 else 0.6
        sensors = [temp - ZERO for temp in tank.temp]
        tank.step(600, m_flow_discharge=litres / 60 * 0.99)
        outlet = tank.temp_top - ZERO if litres else 10.0
        rows.append([600 * row, litres or 0.002 * (row % 2), outlet, *sensors])
    columns = ["time [s]", "flow [l/min]", "out [degC]", *(f"{name} [degC]" for name in SENSORS)]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "rig.csv", index=False)
    every_run = {
        "inputs": {"m_flow_discharge": {"column": "flow"}, "temp_return": 30},
        "measured": {"temp_top": {"column": "out"}},
        "sensors": SENSORS,
        "initial": "measured",
    }
    runs = {"all": {"file": tmp_path / "rig.csv"}}
    runs["rest"] = runs["all"] | {"start": "2h", "stop": "8h", "held_out": True}
    experiment = {"model": "LayeredStorage", "parameters": TANK, "fit": {"u_value": 0.5}}
    return experiment | {"every_run": every_run, "run": runs}


def test_it_is_fitted_as_it_is(rig):
    outcome = harness.fit(rig)
    summary = outcome.summary
    assert summary["parameters"]["u_value"] == approx(1.5, rel=0.02) and not summary["warnings"]
    whole, rest = summary["runs"].values()
    assert whole["count"] == {"temp_top": 9} | dict.fromkeys(SENSORS, 60)
    assert set(rest["rmse"]) == set(SENSORS) and summary["units"]["T1"] == "degC"
    at_its_start = outcome.runs["rest"].filter(like="residual").iloc[0]
    assert list(at_its_start) == approx([0] * 10, abs=1e-9)


def test_any_measurement_may_be_tied_to_an_input_and_an_outlet_may_be_freed(rig):
    changes = {"every_run.measured.temp_top.only_while": False}
    changes["every_run.sensors.T1"] = {"height": 0.95, "only_while": "m_flow_discharge"}
    del rig["run"]["rest"]
    count = harness.simulate(rig, overrides=changes).summary["runs"]["all"]["count"]
    assert (count["temp_top"], count["T1"]) == (59, 10)


def test_a_start_that_is_far_from_the_first_measurement_is_warned_of(rig):
    warnings = harness.simulate(rig, overrides={"every_run.initial": None}).summary["warnings"]
    assert "run.all: T" in warnings[0] and 'initial = "measured"' in warnings[0]


def test_a_sensor_between_two_tenths_reads_between_them():
    profile = {"temp_start": list(range(90, 40, -5)), "u_value": 0, "conductivity": 0}
    sensors = {"a": {"height": 0.52, "values": [68.5] * 2}, "b": {"height": 1, "values": [90] * 2}}
    run = {"step": "1h", "sensors": sensors}
    outcome = harness.simulate(
        {"model": "LayeredStorage", "parameters": profile, "run": {"r": run}}
    )
    assert outcome.summary["runs"]["r"]["rmse"] == approx({"a": 0, "b": 0}, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        ("IceCoilStorage", "mass_ice", 700),
        ("IceCoilStorage", "temp", 14),
        ("IceStorage", "soc", 0.3),
        ("IceStorage", "ice_fraction", 0.25),
        ("HotWaterStorage", "temp_mean", 70),
        ("StratifiedStorage", "thermocline_height", 1.2),
        ("SocTank", "energy", 20),
        ("LayeredStorage", "temp[3]", 71),
        ("LayeredStorage", "soc", 0.8),
    ],
)
@pytest.mark.sampled(3)
def test_a_run_starts_from_what_is_measured_between_two_rows(model, name, value):
    run = {"step": "2h", "start": "3h", "measured": {name: [0.5 * value, 0.9 * value, 1.1 * value]}}
    outcome = harness.simulate({"model": model, "run": {"r": run | {"initial": "measured"}}})
    assert outcome.runs["r"].filter(like=f"{name} [").iloc[0, 0] == approx(value)


def test_a_measured_mass_of_ice_stays_that_while_the_volume_is_fitted(file):
    log = file("time [h],ice [kg]", [0, 1, 2], [700, 700, 700])
    measured = {"mass_ice": {"column": "ice"}, "ice_fraction": {"values": [np.nan] * 2 + [0.35]}}
    run = {"file": log, "step": "1h", "initial": "measured", "measured": measured}
    experiment = {"model": "IceStorage", "parameters": {"ua_tank": 0}, "fit": {"volume": 5}}
    summary = harness.fit(experiment | {"run": {"r": run}}).summary
    assert summary["parameters"]["volume"] == approx(2)


@pytest.mark.parametrize(
    ("unit", "litres_a_second"),
    [("l/min", 1 / 60), ("m3/h", 1 / 3.6), ("m³/h", 1 / 3.6), ("gal/min", 3.785411784 / 60)],
)
@pytest.mark.sampled(1)
def test_a_volume_flows_with_the_density_of_its_fluid(file, unit, litres_a_second):
    log = file(f"time [s],flow [{unit}]", [0, 60], [2, 2])
    inputs = {"m_flow_charge": {"column": "flow"}, "m_flow_discharge": f"2 {unit}"}
    inputs |= {"coil1_m_flow": {"column": "flow", "density": 1040}, "coil2_m_flow": {"column": 2}}
    experiment = {"model": "LayeredStorage", "parameters": {"density": 990}}
    outcome = harness.simulate(experiment | {"run": {"r": {"file": log, "inputs": inputs}}})
    first, litres = outcome.runs["r"].iloc[0], 2 * litres_a_second
    assert (first["m_flow_charge [kg/s]"], first["coil1_m_flow [kg/s]"]) == approx(
        (0.99 * litres, 1.04 * litres)
    )
    assert first["q_out [kW]"] == approx(0.99 * litres * 4.19552 * 35, rel=1e-3)
    (warning,) = outcome.summary["warnings"]
    assert "coil2_m_flow is a flow by volume" in warning


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"run.all.file": None}, "run.all.inputs.m_flow_discharge: a series needs either `file`"),
        ({"every_run.sensors.T1": 95}, "every_run.sensors.T1.height: .*less than or equal to 1"),
        ({"every_run.sensors.temp_top": 1}, "has a variable of this name"),
        ({"every_run.sensors.T11": 1}, "no column 'T11'"),
        ({"every_run.intial": 1}, "every_run.intial: unknown key; did you mean 'initial'"),
        ({"every_run.measured.temp_top.only_while": "flow"}, "only_while: .* no input 'flow'"),
        ({"every_run.sensors": None}, "run.all.initial: nothing that is measured tells the start"),
        ({"every_run.measured.temp_top.density": 990}, "`density` is for a flow by volume"),
    ],
)
def test_bad_input_is_named(rig, change, message):
    with pytest.raises(InputError, match=message):
        harness.simulate(rig, overrides=change)


@pytest.mark.slow
def test_the_report_of_many_long_runs_stays_small(tmp_path):
    index = pd.date_range("2025-01-01", periods=4000, freq="min")
    noise = np.random.default_rng(1).normal(70, math.pi, len(index))
    sensors = {
        name: {"height": h, "values": pd.Series(noise, index)} for name, h in SENSORS.items()
    }
    experiment = {"model": "LayeredStorage", "every_run": {"sensors": sensors}}
    outcome = harness.simulate(experiment | {"run": {str(n): {} for n in range(8)}}, native=True)
    assert outcome.write(tmp_path)[-1].stat().st_size < 8e6
