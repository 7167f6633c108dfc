"""Plants that are not the planner's model: the layered tank, and users' own FMUs."""

import csv
import json
import sys
import zipfile
from pathlib import Path

import pytest
from plants import heating, run
from pytest import approx
from support import call, thermofmu

from harness import InputError
from harness.hosting.fmu import Fmu

SCENARIO = """
time = {{ start = 2025-01-01, stop = 2025-01-03 }}
demand.house = {{ bus = "heat", power = 30 }}
source.grid = {{ bus = "heat", price = {{ daily = {tariff} }} }}
[storage.tank]
model = "HotWaterStorage"
bus = "heat"
height = 2
u_value = 0
unusable_fraction = 0.5
fmu = '{fmu}'
fmu_parameters.size = 249.0631308
[storage.tank.variables]
q_in_set = "Qin"
q_out_set = "Qout"
q_in = "Pin"
q_out = "Pout"
temp_env = "Tamb"
energy = "E"
"""


@pytest.mark.parametrize("strategy", ["perfect", "mpc"])
def test_a_perfectly_stratified_tank_keeps_the_two_zone_saving(strategy):
    two_zones = run(heating(strategy=strategy, u_value=0)).summary
    ideal = {"u_value": 0, "conductivity": 0, "eta_in": 1, "n_layers": 50}
    layered = run(heating("LayeredStorage", strategy=strategy, **ideal)).summary
    assert layered["saving"] == approx(two_zones["saving"], rel=1e-6)


@pytest.mark.parametrize("strategy", ["perfect", "mpc"])
@pytest.mark.sampled(1)
def test_lukewarm_water_is_neither_supplied_nor_reheated(strategy):
    stirred = {"conductivity": 60, "temp_supply_min": 88, "temp_bottom_max": 70}
    result = run(heating("LayeredStorage", strategy=strategy, **stirred))
    frame, summary = result.timeseries, result.summary
    assert frame["tank.temp_top [degC]"][frame["tank.q_out [kW]"] > 1].min() > 87
    assert frame["tank.temp_bottom [degC]"][frame["tank.q_in [kW]"] > 1].max() < 71
    assert summary["saving"] < run(heating(strategy=strategy)).summary["saving"]
    assert summary["unmet_kwh"] == 0
    if strategy == "mpc":  # each plan asks only for what is usable
        assert list(frame["tank.q_out [kW]"]) == approx(
            list(frame["tank.q_out_set [kW]"]), abs=1e-4
        )


@pytest.fixture(scope="module")
def their_scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("their plant")
    source = Path(__file__).with_name("their_tank.py")
    call(sys.executable, "-m", "pythonfmu", "build", "-f", source, "-d", folder)
    text = SCENARIO.format(fmu="TheirTank.fmu", tariff=[0.1] * 12 + [0.3] * 12)
    (folder / "scenario.toml").write_text(text)
    return folder / "scenario.toml"


@pytest.mark.parametrize("state", [[], ["energy=", "soc=level"]])
@pytest.mark.slow
def test_a_foreign_fmu_with_other_names_and_units_is_the_plant(their_scenario, tmp_path, state):
    settings = [word for key in state for word in ("--set", f"storage.tank.variables.{key}")]
    thermofmu("run", their_scenario, "--out", tmp_path, "--no-report", *settings)
    summary = json.loads((tmp_path / "summary.json").read_text())
    tank = summary["storages"]["tank"]
    assert tank["energy_start_kwh"] == approx(249.0631308 / 2)
    assert tank["loss_kwh"] == approx(2 * 48)  # its own loss, of which the planner knows nothing
    assert summary["plan_deviation_kwh"] == approx(2) and summary["saving"] > 0


@pytest.mark.slow
def test_an_fmu_with_no_states_gets_parts_once_its_flows_prove_to_be_of_the_moment(
    their_scenario, tmp_path
):
    costs = []
    for outputs in ("means", "of the moment"):
        settings = [f"fmu_parameters.outputs={outputs}", "fmu_parameters.size=150", "q_in_max=40"]
        words = [word for setting in settings for word in ("--set", f"storage.tank.{setting}")]
        # It fills late. While it sits full, no flow of the moment shows what makes up its loss.
        falling = [0.1 - 0.001 * hour for hour in range(12)] + [0.3] * 12
        words += ["--set", f"source.grid.price.daily={falling}"]
        thermofmu("run", their_scenario, "--out", tmp_path, "--no-report", *words)
        costs.append(
            json.loads((tmp_path / "summary.json").read_text())["storages"]["tank"]["in_kwh"]
        )
    assert costs[1] == approx(costs[0], rel=0.01)


@pytest.mark.slow
def test_the_results_up_to_a_failing_step_are_kept(their_scenario, tmp_path):
    setting = "storage.tank.fmu_parameters.fails_at=36000"
    done = thermofmu("run", their_scenario, "--out", tmp_path, "--set", setting, status=1)
    assert "storage.tank" in done.stderr and "2025-01-01 10:00" in done.stderr
    assert "the pump has stalled | giving up" in done.stderr
    assert len((tmp_path / "timeseries.csv").read_text().splitlines()) == 11
    assert json.loads((tmp_path / "summary.json").read_text())["complete"] is False


@pytest.mark.slow
def test_its_warnings_are_counted_and_its_clock_is_its_own(their_scenario, tmp_path):
    settings = ["fmu_parameters.complains=1", "fmu_start_time=100d"]
    words = [word for setting in settings for word in ("--set", f"storage.tank.{setting}")]
    done = thermofmu("run", their_scenario, "--out", tmp_path, "--no-report", *words)
    assert "its FMU warned 48 times, first: the level is 50.0 at 8.64e+06 s" in done.stderr
    assert done.stderr.count("the level is") == 1 and "of its own" not in done.stdout


@pytest.mark.slow
def test_an_fmu_that_crashes_takes_only_its_own_point_of_a_sweep(their_scenario, tmp_path):
    vary = "storage.tank.fmu_parameters.crashes=1,0"
    thermofmu("sweep", their_scenario, "--out", tmp_path, "--vary", vary, "--jobs", 1)
    crashed, fine = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
    assert "process died" in crashed["error"] and fine["status"] == "ok"


def repacked(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            if (content := change(name, old.read(name))) is not None:
                new.writestr(name, content)
    return target


@pytest.mark.parametrize("model", ["IceStorage", "LayeredStorage"])
@pytest.mark.slow
def test_an_fmi_3_fmu_is_a_plant_too(built, tmp_path, model):
    def renamed(_, content):
        return content.replace(b'name="energy"', b'name="tank.U"')

    fmu = repacked(built("native3") / f"{model}.fmu", tmp_path / "other.fmu", renamed)
    own = heating(model)
    given = [key for key in own["storage"]["tank"] if key not in ("model", "bus")]
    given += ["temp_supply_min", "temp_bottom_max"] * (model == "LayeredStorage")
    variables = {"energy": "tank.U"} | {name: name for name in given}
    foreign = run(heating(model, fmu=fmu, variables=variables)).summary
    assert foreign["total_cost"] == approx(run(own).summary["total_cost"])


@pytest.mark.slow
def test_a_rollback_is_not_used_if_it_is_not_trusted(built, monkeypatch):
    given = ("height", "diameter", "temp_supply_min", "temp_bottom_max")
    tank = {"fmu": built("native2") / "LayeredStorage.fmu", "variables": {n: n for n in given}}
    rolled_back = run(heating("LayeredStorage", days=1, **tank)).summary
    monkeypatch.delattr(Fmu, "saved_state")
    steered = run(heating("LayeredStorage", days=1, fmu_rollback=False, fmu_step=300, **tank))
    assert steered.summary["saving"] == approx(rolled_back["saving"], rel=0.01)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"variables.q_in": "Pinn"},
            "variables.q_in: it has no variable 'Pinn'; did you mean 'Pin'",
        ),
        ({"variables.q_out": None}, 'no variable for q_out; add q_out = "its name"'),
        ({"variables.energy": "Tamb"}, "'Tamb' is in degC, which does not convert to J"),
        ({"variables.q_in_set": "Pin"}, "'Pin' is no input"),
        ({"fmu_rollback": True}, "fmu_rollback: it cannot save its state"),
        ({"fmu": "scenario.toml"}, "not a readable FMU"),
        ({"fmu": "no binary.fmu"}, "no binary for this machine"),
        ({"fmu": "Their.fmu"}, "did you mean 'TheirTank.fmu'"),
    ],
)
def test_a_foreign_fmu_that_does_not_fit_is_named(their_scenario, overrides, message):
    fmu = their_scenario.with_name("TheirTank.fmu")
    repacked(fmu, fmu.with_name("no binary.fmu"), lambda n, c: None if "binaries" in n else c)
    with pytest.raises(InputError, match=message):
        run(their_scenario, {f"storage.tank.{key}": value for key, value in overrides.items()})
