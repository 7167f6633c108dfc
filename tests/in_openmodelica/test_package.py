"""The Modelica package in OpenModelica, with stand-ins for the standard library."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from openmodelica import CASES, STAND_IN, Built, SimulationFailed, needs_omc
from pytest import approx
from support import HOUR, ZERO, Bare, thermofmu

from components import MODELS
from fmus.export import build

pytestmark = needs_omc


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    build(out := tmp_path_factory.mktemp("package"), modelica=True)
    return f'loadFile("{out}/ThermoFMU/package.mo")'


def block(name, model, **values):
    """Inputs that are not given keep their defaults."""
    values = {key: v.start for key, v in MODELS[model].declared("input").items()} | values
    modifiers = ", ".join(f"{key} = {str(value).lower()}" for key, value in values.items())
    return f"  ThermoFMU.Blocks.{model} {name}({modifiers});\n"


@pytest.fixture(scope="module")
def blocks(package, tmp_path_factory):
    text = "model Plant\n  parameter Real begin = 0, inlet = 300;\n"
    for model, (parameters, inputs) in CASES.items():
        courses = {k: f"if time < begin + 21600 then {a} else {b}" for k, (a, b) in inputs.items()}
        text += block(f"the{model}", model, **parameters, **courses)
    draws = "if mod(time, 600) > 10 and mod(time, 600) < 50 then 0.1 else 0"
    cold = "if mod(time, 600) > 10 and mod(time, 600) < 50 then inlet else 360"
    text += block("tapped", "LayeredStorage", soc_start=1, m_flow_discharge=draws, temp_return=cold)
    heater = "if heats then 9e3 else 0"
    text += block("store", "SocTank", capacity=3.6e7, soc_start=0.5, q_in_set=heater, q_out_set=3e3)
    loop = {"m_flow_charge": 0.2, "temp_charge": "looped.temp_bottom + 10"}
    text += block("looped", "LayeredStorage", soc_start=0, u_value=0, **loop)
    text += "  Boolean heats(start = false, fixed = true);\nequation\n"
    text += "  heats = store.soc < 0.2 or (pre(heats) and store.soc < 0.8);\nend Plant;\n"
    folder = tmp_path_factory.mktemp("blocks")
    return Built(folder, "Plant", f'loadFile("{STAND_IN}")', package, text=text)


@pytest.mark.parametrize("start", [0, 100_013])
def test_every_block_equals_its_class(blocks, start):
    end = blocks.simulate(start + 12 * HOUR, 600, start, begin=start).iloc[-1]
    assert "violated" not in blocks.log
    for model, (parameters, inputs) in CASES.items():
        period = parameters.get("sample_period", 60)
        exact = Bare(MODELS[model], **{k: v for k, v in parameters.items() if k != "sample_period"})
        for half in (0, 1):
            for _ in range(round(6 * HOUR / period)):
                exact.step(period, **{key: values[half] for key, values in inputs.items()})
        for name, variable, _ in MODELS[model].scalars():
            if variable.causality == "output":
                allowed = 1e-6 * (exact.capacity if variable.unit.name == "J" else 1)
                assert end[f"the{model}.{name}"] == approx(exact[name], rel=1e-6, abs=allowed), name


@pytest.mark.parametrize("start", [0, 6000])
def test_draws_between_two_samples_deliver_their_heat(blocks, start):
    end = blocks.simulate(start + HOUR, 600, start).iloc[-1]
    assert end["tapped.e_out"] == approx(6 * 40 * 0.1 * 4195.52 * (ZERO + 95 - 300), rel=1e-3)


def test_feedback_needs_no_flags(blocks):
    result = blocks.simulate(12 * HOUR, 60)
    assert (result["store.soc"].min(), result["store.soc"].max()) == approx((0.2, 0.8), abs=0.011)
    assert result["looped.e_in"].iloc[-1] == approx(0.2 * 4195.52 * 10 * 12 * HOUR, rel=5e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"theHotWaterStorage.height": -1}, "theHotWaterStorage: height = -1 m is not allowed"),
        ({"theLayeredStorage.temp_h": 290}, "temp_h = 290 K is not allowed: it must be above"),
        ({"inlet": 20}, "tapped.*: temp_return = 20 K is not allowed.*in kelvin"),
    ],
)
def test_a_bad_value_ends_the_simulation_with_our_message(blocks, values, message):
    with pytest.raises(SimulationFailed, match=message):
        blocks.simulate(HOUR, 600, **values)


TANK = {"height": 1.0, "diameter": math.sqrt(1.2 / math.pi), "temp_c": ZERO + 20}
PIPED = """model Piped
  package Glycol = Modelica.Media.Interfaces.PartialMedium(cp = 3600);
  model Tank = ThermoFMU.Fluid.LayeredStorage({tank});
  model Pipes = Modelica.Fluid.Pipes;

  Tank counterflow(soc_start = 0, u_value = 0, conductivity = 0, coil2_ua = 1667,
    coil2_in_height = 0, coil2_out_height = 1);
  Pipes down(m_flow = -200 / 3600, T_forward = 363.15);
  Pipes up(m_flow = 600 / 3600, T_forward = 293.15);

  Tank turned(soc_start = 0.5, use_q_heater = true, q_heater = 300);
  Pipes turning(m_flow = if time < 1830 then 0.03 else -0.02,
    T_forward = 368.15, T_backward = 293.15);

  Tank cycled(redeclare package Medium_coil1 = Glycol,
    soc_start = 0.2, coil1_ua = 500, u_value = 2);
  Pipes solar(cp = 3600, m_flow = max(0.1 * sin(time / 77), 0),
    T_forward = 340 + 20 * sin(time / 50));
  Pipes taps(m_flow = if mod(time, 500) < 45 then 0.15 else 0, T_forward = 283.15);
  Modelica.Thermal.HeatTransfer.Room room;

  ThermoFMU.Fluid.IceCoilStorage ice(redeclare package Medium = Glycol, volume = 2, ua_tank = 0);
  Pipes glycol(cp = 3600, m_flow = sin(time / 5000), T_forward = 266, T_backward = 280);
equation
{connections}  connect(room.port, cycled.heatPort);
end Piped;
"""
CIRCUITS = {"down": "counterflow.coil2", "up": "counterflow.discharge", "turning": "turned.charge"}
CIRCUITS |= {"solar": "cycled.coil1", "taps": "cycled.discharge", "glycol": "ice.coil"}


@pytest.fixture(scope="module")
def piped(package, tmp_path_factory):
    connections = "".join(
        f"  connect({pipes}.supply, {ports}_in);\n  connect({pipes}.back, {ports}_out);\n"
        for pipes, ports in CIRCUITS.items()
    )
    tank = ", ".join(f"{name} = {value}" for name, value in TANK.items())
    text = PIPED.format(tank=tank, connections=connections)
    stand_in = f'loadFile("{STAND_IN.with_name("WithPipes.mo")}")'
    built = Built(tmp_path_factory.mktemp("piped"), "Piped", stand_in, package, text=text)
    return built.simulate(24 * HOUR, 600, flags=["-tolerance=1e-7"])


def test_a_coil_in_reverse_meets_the_counterflow_benchmark(piped):
    outlets = piped[["down.T_supply", "up.T_back"]].iloc[-1] - ZERO
    assert list(outlets) == approx([20.391, 43.203], abs=0.06)


def test_a_flow_that_turns_enters_at_its_outlet(piped):
    exact = Bare(MODELS["LayeredStorage"], **TANK, density=1000, heat_capacity=4181, q_heater=300)
    for seconds in [60] * 30 + [30]:
        exact.step(seconds, m_flow_charge=0.03)
    for seconds in [30] + [60] * 149:
        exact.step(seconds, m_flow_charge=0, m_flow_discharge=0.02, temp_return=ZERO + 20)
    found = piped.loc[3 * HOUR]
    assert found["turned.energy"] == approx(exact.energy, abs=2e-3 * exact.capacity)
    assert found["turning.T_supply"] == approx(exact.temp_top, abs=1)


@pytest.mark.parametrize(
    ("store", "ports"), [("cycled", ["solar", "taps", "room"]), ("ice", ["glycol"])]
)
def test_the_pipes_and_the_store_keep_one_balance(piped, store, ports):
    piped = piped[piped.index % 600 == 0]  # where the stores have just stepped
    given = sum(piped[f"{name}.heat"] for name in ports)
    taken = piped[f"{store}.energy"] - piped[f"{store}.energy"].iloc[0]
    moved = (piped[f"{store}.e_in"] + piped[f"{store}.e_out"]).iloc[-1]
    assert list(given - taken) == approx(list(piped[f"{store}.energy_gap"]), abs=1e-4 * moved)
    assert np.abs(given - taken).max() < 2e-3 * moved  # what one period moves, and it does not grow


SCENARIO = """
time = { start = 2025-01-06, stop = 2025-01-09 }
demand.site = { bus = "heat", power = 200 }
source.grid = { bus = "heat", price = { daily = %s } }
storage.'2nd "tank"; end' = { model = "LayeredStorage", bus = "heat", height = 4, n_layers = 12 }
[storage.model]
model = "StratifiedStorage"
bus = "heat"
size = { energy_cost = 1, max_capacity = 900 }
"""


def test_an_exported_plant_repeats_its_run(tmp_path):
    (tmp_path / "plant.toml").write_text(SCENARIO % ([0.1] * 7 + [0.3] * 12 + [0.1] * 5))
    said = thermofmu("export", tmp_path / "plant.toml", "--modelica", "--out", tmp_path).stdout
    assert len(re.findall(r"\.mo\b", said)) == 1
    loads = f'loadFile("{STAND_IN}")', f'loadFile("{tmp_path}/ThermoFMU/package.mo")'
    result = Built(tmp_path / "built", "ThermoFMU.Plant", *loads).simulate(72 * HOUR, HOUR)
    for name, file in (("store_2nd__tank___end", "2nd _tank__ end"), ("model_", "model")):
        energy = pd.read_csv(tmp_path / f"{file}_ref.csv")["energy"]
        assert np.ptp(energy) > 1e9
        assert list(result[f"{name}.energy"]) == approx(list(energy), abs=1e-6 * energy.max())
