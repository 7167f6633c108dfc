"""OpenModelica's FMUs as the plant, and under `fit`."""

import json
import re
import shutil
import sys

import fmpy
import numpy as np
import pytest
from openmodelica import exported, needs_omc
from plants import hourly, run
from pytest import approx
from scipy.integrate import solve_ivp
from support import HOUR, KWH, ROOT, call, thermofmu

import harness
from harness import InputError, RunFailed
from harness.hosting.fmu import Fmu

pytestmark = needs_omc

CASES = ROOT / "tests/cases"
COUNTERS = {"e_in": "E_in", "e_out": "E_out"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    for source in ("openmodelica/NodeTank", "openmodelica/IceTank", "modelica/CoilTank"):
        shutil.copy(exported(CASES / f"{source}.mo", folder / source), folder)
    for source in ("openmodelica/NodeTank", "modelica/CoilTank"):
        shutil.copy(CASES / f"{source}.toml", folder)
    return folder


@pytest.fixture
def counters(monkeypatch):
    """What NodeTank itself has counted, in kWh, once it is closed."""
    found, close = [], Fmu.close

    def read_and_close(fmu):
        references = {v.name: v.valueReference for v in fmu.description.modelVariables}
        found[:] = np.array(fmu._fmu.getReal([references["E_in"], references["E_out"]])) / KWH
        close(fmu)

    monkeypatch.setattr(Fmu, "close", read_and_close)
    return found


@pytest.mark.parametrize("strategy", ["mpc", "perfect"])
@pytest.mark.parametrize(("efficiency", "step"), [(1, "1h"), (1, "15min"), (0.9, "1h")])
@pytest.mark.parametrize("flows", [COUNTERS, {"q_in": "Q_in", "q_out": "Q_out"}, {}])
def test_a_tank_is_booked_as_it_counts_however_it_is_mapped(
    folder, counters, strategy, efficiency, step, flows
):
    tank = {"variables": {"temp_mean": "T_mean"} | flows}
    tank |= {"eta_in": efficiency, "eta_out": efficiency}
    overrides = {f"storage.tank.{key}": value for key, value in tank.items()}
    overrides |= {"control.strategy": strategy, "time.step": step}
    summary = run(folder / "NodeTank.toml", overrides).summary
    booked = summary["storages"]["tank"]
    in_the_tank = booked["in_kwh"] * efficiency, booked["out_kwh"] / efficiency
    assert in_the_tank == approx(tuple(counters), rel=0.005)
    assert summary["saving"] > 0
    if efficiency == 1:
        assert booked["loss_kwh"] == approx(33, abs=3)


def test_the_manuals_example_runs_and_its_state_takes_a_start_value(folder):
    given = {"storage.tank.fmu_parameters": {"kA": 25, "T": 50}}
    tank = run(folder / "CoilTank.toml", given).summary["storages"]["tank"]
    assert tank["energy_start_kwh"] == approx(5.1236e7 * 10 / KWH, rel=1e-3)


def test_the_command_prints_nothing_of_the_fmus_own(folder, tmp_path):
    done = thermofmu("run", folder / "NodeTank.toml", "--out", tmp_path)
    assert "LOG_" not in done.stdout + done.stderr
    assert json.loads((tmp_path / "summary.json").read_text())["complete"]


def cooling(folder, **variables):
    tank = {
        "model": "IceStorage",
        "bus": "cold",
        "volume": 5,
        "temp_max": 0,
        "fmu": folder / "IceTank.fmu",
    }
    return {
        "cooling_load": {"site": {"bus": "cold", "power": hourly([40] * 72)}},
        "source": {"grid": {"bus": "power", "price": {"daily": [0.1] * 8 + [0.3] * 16}}},
        "chiller": {"chiller": {"drive": "power", "cold": "cold", "cop": 3, "capacity": 80}},
        "storage": {"tank": tank | {"variables": variables}},
    }


def test_a_level_that_counts_ice_gets_both_readings(folder, capfd):
    both = "counts ice.*scale = -1, offset = 1.*warmest, the request is reversed.*scale = -1"
    with pytest.raises(RunFailed, match=both):
        run(cooling(folder, q_set="Q", soc="SOC"))
    backwards = run(cooling(folder, q_set={"name": "Q", "scale": -1}, soc="SOC")).summary
    for kind in ("assumptions", "warnings"):
        assert any("scale = -1, offset = 1" in text for text in backwards[kind])
    right = run(cooling(folder, q_set="Q", soc={"name": "SOC", "scale": -1, "offset": 1})).summary
    assert right["saving"] > 0
    (warning,) = [text for text in right["warnings"] if "its FMU warned" in text]
    assert "The ice is thick" in warning
    assert capfd.readouterr().out == ""


def test_the_fmus_clock_may_start_anywhere(folder):
    experiment = {"fmu": folder / "IceTank.fmu", "fmu_start_time": "100d"}
    experiment["run"] = {"rest": {"stop": "2h", "step": "1h"}}
    clock = harness.simulate(experiment).runs["rest"]["clock [s]"]
    assert list(clock) == approx([8_640_000, 8_643_600, 8_647_200])


def test_what_cannot_be_stepped_gets_the_export_flags(folder, tmp_path):
    source, flags = CASES / "modelica/CoilTank.mo", 'fmuType="cs" and --fmiFlags=s:cvode'
    default = exported(source, tmp_path / "me", kind="me", flags="")
    with pytest.raises(InputError, match=flags):
        run(folder / "CoilTank.toml", {"storage.tank.fmu": default})
    euler = exported(source, tmp_path / "euler", kind="me_cs", flags="-d=fmuExperimental")
    assert fmpy.read_model_description(euler).coSimulation.canGetAndSetFMUstate
    stiff = {"storage.tank.fmu": euler, "storage.tank.fmu_parameters": {"UA": 1e7}}
    with pytest.raises(RunFailed, match=f"Euler.*{flags}"):
        run(folder / "CoilTank.toml", stiff)


def node_tank(u_value, charge, discharge):
    """The mean temperature in K after each hour, by an ODE solver."""
    mass, wall = 971.803 * np.pi * 4 / 10, np.pi * 2 * 5 / 10

    def rates(_, temps, down, up):
        above, below = np.r_[353.15, temps[:-1]], np.r_[temps[1:], 313.15]
        loss = u_value * wall * (temps - 288.15) / 4195.52
        return (down * (above - temps) + up * (below - temps) - loss) / mass

    temps, means = np.full(10, 333.15), [333.15]
    for flows in zip(charge[:-1], discharge[:-1], strict=True):
        temps = solve_ivp(rates, (0, HOUR), temps, args=flows, rtol=1e-10, atol=1e-10).y[:, -1]
        means.append(temps.mean())
    return means


@pytest.mark.parametrize("first_guess", [1, 0.1, 12])
def test_a_fit_finds_its_way_through_the_solvers_noise(folder, first_guess):
    hours = np.arange(49)
    charge, discharge = 0.6 * (hours % 12 < 4), 0.5 * (hours % 12 > 7)
    log = {
        "inputs": {"m_flow_charge": charge, "m_flow_discharge": discharge},
        "measured": {"T_mean": node_tank(3.1, charge, discharge)},
        "step": "1h",
    }
    experiment = {"fmu": folder / "NodeTank.fmu", "fit": {"U": first_guess}, "run": {"log": log}}
    summary = harness.fit(experiment).summary
    assert summary["parameters"]["U"] == approx(3.1, rel=0.01)
    assert not summary["warnings"]


def test_the_dispatcher_closes_the_loop_around_a_whole_plant():
    said = call(sys.executable, ROOT / "examples/modelica_plant.py").stdout
    ours, thermostat = (
        [float(x) for x in re.findall(r"\d+\.\d+", line)] for line in said.splitlines()[-2:]
    )
    assert ours[0] < 0.8 * thermostat[0] and 50 < ours[1] < ours[2] < 80
