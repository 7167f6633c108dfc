"""dispatcher.fmu with live values and measurements, and as the standard has it."""

import json
import shutil

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from plants import TARIFF, run, wavy
from pytest import approx
from support import HOUR, KWH, Loaded, description, thermofmu, unlisted_dependencies

from harness.operation.slave import slave_of

pytestmark = pytest.mark.slow

SCENARIO = """
time = { start = 2025-01-01 }
control = { horizon = 24 }
demand."my house" = { bus = "heat", power = "live" }
source.grid = { bus = "heat", price = "live", monthly_peak_price = 1 }
storage.tank = { model = "SocTank", bus = "heat", capacity = 300, soc_start = 0.5 }
"""
LOAD, PRICE = "demand.my_house.power", "source.grid.price"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("live")
    (out / "plant.toml").write_text(SCENARIO)
    thermofmu("export", out / "plant.toml", "--dispatcher", "--out", out)
    assert validate_fmu(str(out / "dispatcher.fmu")) == []
    for name in ("dispatcher", "tank"):
        shutil.unpack_archive(out / f"{name}.fmu", out / name, "zip")
    return out


@pytest.mark.parametrize("parts", [1, 4])
def test_it_learns_live_values_as_a_run_does(folder, parts):
    load, price = wavy(31, 50, 15, seed=1), wavy(31, 0.2, 0.08, seed=2)
    changes = {'demand."my house".power': load, PRICE: price, "control.forecast": "learned"}
    expected = run(folder / "plant.toml", changes)
    dispatcher, tank, bought = Loaded(folder / "dispatcher"), Loaded(folder / "tank"), []
    for hour in np.repeat(np.arange(72), parts):
        present = {LOAD: 1e3 * load.iloc[hour], PRICE: price.iloc[hour]}
        dispatcher.step(HOUR / parts, **present, **{"tank.energy": tank.energy})
        tank.step(HOUR / parts, **{q: dispatcher[f"tank.{q}"] for q in ("q_in_set", "q_out_set")})
        bought.append(dispatcher["grid.power"] / 1e3)
    assert bought[::parts] == approx(expected.timeseries["grid.power [kW]"].iloc[:72].tolist())


def test_a_peak_that_was_measured_is_free_to_use(folder, capfd):
    dispatcher = Loaded(folder / "dispatcher")
    for kw in (None, 100, 140):  # the first hour's two halves are told as each has ended
        meter = {} if kw is None else {"grid.measured": 1e3 * kw}
        dispatcher.step(HOUR / 2, **{LOAD: 1e4, PRICE: 0.2, "tank.energy": 150 * KWH} | meter)
    state = json.loads(bytes(dispatcher.fmu.serializeFMUstate(dispatcher.fmu.getFMUstate())))
    assert state["own"][0]["before"]["units"]["source.grid"] == approx([120])
    dispatcher.step(HOUR / 2, **{"grid.measured": -5e3})
    for _ in range(4):
        dispatcher.step(HOUR / 2)
    assert "".join(capfd.readouterr()).count("is negative, and counts as 0") == 1


def test_it_goes_on_from_a_state_that_is_set_before_initialisation(folder):
    path, saved = str(folder / "dispatcher.fmu"), []
    given = {"start_values": {LOAD: 4e4, PRICE: 0.2}, "output_interval": HOUR}

    def keep(time, recorder):
        saved.append(recorder.fmu.serializeFMUstate(recorder.fmu.getFMUstate()))
        return True

    whole = fmpy.simulate_fmu(path, stop_time=6 * HOUR, step_finished=keep, **given)
    rest = fmpy.simulate_fmu(
        path, start_time=3 * HOUR, stop_time=6 * HOUR, fmu_state=saved[2], output_interval=HOUR
    )
    assert list(rest["grid.power"]) == approx(list(whole["grid.power"][3:]))


@pytest.mark.parametrize("name", ["dispatcher", "tank"])
def test_a_state_from_just_after_instantiation_starts_it_anew(folder, name):
    fmu = fmpy.instantiate_fmu(str(folder / name), description(folder / name))
    fresh = fmu.getFMUstate()
    for _ in range(2):
        fmu.setupExperiment(startTime=0)
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        fmu.doStep(0, HOUR)
        fmu.setFMUstate(fresh)
    with pytest.raises(FMICallException):
        fmu.doStep(0, HOUR)


@pytest.mark.parametrize("fault", ["after termination", "step size", "cannot be set"])
def test_it_refuses_what_a_store_refuses(folder, capfd, fault):
    dispatcher = Loaded(folder / "dispatcher")
    if fault == "after termination":
        dispatcher.fmu.terminate()
    with pytest.raises(FMICallException):
        if fault == "cannot be set":
            dispatcher.set(**{"grid.power": 1.0})
        dispatcher.step(-1 if fault == "step size" else HOUR)
    assert fault in "".join(capfd.readouterr())


def test_it_can_be_reset(folder):
    dispatcher, outputs = Loaded(folder / "dispatcher"), []
    for _ in range(2):
        for price in TARIFF["daily"][4:10]:
            dispatcher.step(HOUR, **{LOAD: 3e4, PRICE: price})
        outputs.append(dispatcher["grid.power"])
        dispatcher.fmu.reset()
        dispatcher.start()
    assert outputs[0] == outputs[1]


def test_it_lists_what_its_first_outputs_depend_on_and_that_it_needs_a_tool(folder):
    assert not unlisted_dependencies(folder / "dispatcher")
    assert description(folder / "dispatcher").coSimulation.needsExecutionTool


def test_one_for_pyfmi_claims_to_need_none(folder, tmp_path):
    thermofmu("export", folder / "plant.toml", "--pyfmi", "--out", tmp_path)
    assert not description(tmp_path / "dispatcher.fmu").coSimulation.needsExecutionTool


def test_an_open_end_needs_a_start(folder, tmp_path):
    options = ["--dispatcher", "--set", "time={}", "--out", tmp_path]
    said = thermofmu("export", folder / "plant.toml", *options, status=2).stderr
    assert "time.start" in said and not list(tmp_path.iterdir())


def test_released_value_references_and_states_stay():
    about = {"stores": {"tank": "tank"}, "levels": [0.0], "units": {"grid": ["grid", "grid.power"]}}
    old, new = (slave_of(json.dumps(about | {"format_version": version})) for version in (1, 2))
    names = ["tank.energy", "tank.q_in_set", "tank.q_out_set", "grid.power"]
    assert {at: each.name for at, each in old.references().items()} == dict(enumerate(names))
    assert [new.references()[at].name for at in range(4)] == names
    later = new()
    later._set_fmu_state(new._fmu_state_from_bytes(old._fmu_state_to_bytes(old()._get_fmu_state())))
    assert getattr(later, "grid.measured") == -1


@pytest.mark.parametrize("start", [60.0, -1800.0])
def test_it_may_start_within_a_step_and_takes_the_inputs_of_its_first(folder, start):
    dispatcher = Loaded(folder / "dispatcher", start).step(60, **{LOAD: 3e4, PRICE: 0.2})
    served = dispatcher["grid.power"] + dispatcher["tank.q_out_set"] - dispatcher["tank.q_in_set"]
    assert served == approx(3e4)


def test_it_remembers_a_start_within_a_long_communication_step(tmp_path):
    """The boiler is needed only from 01:00 to 04:00, which is its minimum time."""
    (tmp_path / "plant.toml").write_text(f"""
time = {{ start = 2025-01-01, stop = 2025-01-02 }}
demand.house = {{ bus = "heat", power = 10 }}
source.grid = {{ bus = "heat", price = {{ daily = {[0.1] + [0.9] * 3 + [0.1] * 20} }} }}
source.gas = {{ bus = "gas", price = 0.3 }}
storage.tank = {{ model = "SocTank", bus = "heat", capacity = 0 }}
[converter]
boiler = {{ input = "gas", output = "heat", capacity = 10, min_load = 1, min_up_time = 3 }}
""")
    thermofmu("export", tmp_path / "plant.toml", "--dispatcher", "--out", tmp_path)
    shutil.unpack_archive(tmp_path / "dispatcher.fmu", tmp_path / "dispatcher", "zip")
    dispatcher = Loaded(tmp_path / "dispatcher")
    assert [dispatcher.step(2 * HOUR)["boiler.power"] for _ in range(3)] == approx([5e3, 1e4, 0])
