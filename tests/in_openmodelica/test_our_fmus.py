"""Our Model Exchange FMUs, imported by OpenModelica."""

import re
import shutil

import pytest
from openmodelica import (
    CASES,
    IMPORT_FLAGS,
    STAND_IN,
    Built,
    SimulationFailed,
    imported,
    needs_omc,
    omc,
)
from pytest import approx
from support import HOUR, ROOT, Bare

from components import MODELS

pytestmark = needs_omc


def instance(name, model, parameters, **inputs):
    """The declaration and the equations of an FMU. Other inputs keep their defaults."""
    modifiers = ", ".join(f"{key} = {str(value).lower()}" for key, value in parameters.items())
    inputs = {key: v.start for key, v in MODELS[model].declared("input").items()} | inputs
    equations = "".join(f"  {name}.{key} = {value};\n" for key, value in inputs.items())
    return f"  {model}_me_me_FMU {name}({modifiers});\n", equations


def build(built, folder, instances, declarations="", equations=""):
    text = "model Plant\n" + declarations + "".join(each for each, _ in instances)
    text += "equation\n" + equations + "".join(each for _, each in instances) + "end Plant;\n"
    lines = [f'setCommandLineOptions("{IMPORT_FLAGS}")', f'loadFile("{STAND_IN}")']
    for model in MODELS:
        if f"  {model}_me_me_FMU" in text:
            lines += imported(built("me2") / f"{model}_me.fmu", folder)
    return Built(folder, "Plant", *lines, text=text)


@pytest.fixture(scope="module")
def all_models(built, tmp_path_factory):
    instances = []
    for model, (parameters, inputs) in CASES.items():
        courses = {
            key: f"if time < begin + 21600 then {a} else {b}" for key, (a, b) in inputs.items()
        }
        instances.append(instance(f"the{model}", model, parameters, **courses))
    draws = "if mod(time, 600) > 10 and mod(time, 600) < 50 then 0.1 else 0"
    instances.append(instance("tapped", "LayeredStorage", {"soc_start": 1}, m_flow_discharge=draws))
    return build(built, tmp_path_factory.mktemp("all"), instances, "  parameter Real begin = 0;\n")


@pytest.mark.parametrize("start", [0, 100_020])
def test_every_model_takes_its_parameters_and_equals_its_class(all_models, start):
    end = all_models.simulate(start + 12 * HOUR, 600, start, begin=start).iloc[-1]
    for model, (parameters, inputs) in CASES.items():
        period = parameters.get("sample_period", 6 * HOUR)
        given = {key: value for key, value in parameters.items() if key != "sample_period"}
        exact = Bare(MODELS[model], **given)
        for half in (0, 1):
            for _ in range(round(6 * HOUR / period)):
                exact.step(period, **{key: values[half] for key, values in inputs.items()})
        share = 1e-4 if model == "LayeredStorage" else 1e-6
        for name in ("energy", "e_in", "e_out"):
            found = end[f"the{model}.{name}"]
            assert found == approx(exact[name], abs=share * exact.capacity), (model, name)


@pytest.mark.parametrize("start", [0, 6000])
def test_draws_between_two_samples_deliver_their_heat(all_models, start):
    end = all_models.simulate(start + HOUR, 600, start).iloc[-1]
    assert end["tapped.e_out"] == approx(6 * 40 * 0.1 * 4195.52 * 35, rel=2e-3)


def test_a_bad_parameter_ends_the_simulation_with_our_message(all_models):
    with pytest.raises(SimulationFailed, match="height = -1 m is not allowed"):
        all_models.simulate(HOUR, 600, **{"theHotWaterStorage.height": -1})


@pytest.fixture(scope="module")
def feedback(built, tmp_path_factory):
    """A thermostat on soc, and a heater that lifts a tank's outlet by some kelvin."""
    store = {"capacity": 3.6e7, "soc_start": 0.5}
    loop = {"m_flow_charge": 0.2, "temp_charge": "tank.temp_bottom + lift"}
    instances = [
        instance("store", "SocTank", store, q_in_set="if heats then 9e3 else 0", q_out_set=3e3),
        instance("tank", "LayeredStorage", {"soc_start": 0, "u_value": 0}, **loop),
    ]
    declarations = "  parameter Real lift = 10;\n  Boolean heats(start = false, fixed = true);\n"
    thermostat = "  heats = store.soc < 0.2 or (pre(heats) and store.soc < 0.8);\n"
    return build(built, tmp_path_factory.mktemp("feedback"), instances, declarations, thermostat)


def test_feedback_works_with_the_flag_of_the_manual(feedback):
    result = feedback.simulate(12 * HOUR, 300, flags=["-nlssMaxDensity=0"])
    assert (result["store.soc"].min(), result["store.soc"].max()) == approx((0.2, 0.8), abs=1e-6)
    assert result["tank.e_in"].iloc[-1] == approx(0.2 * 4195.52 * 10 * 12 * HOUR, rel=5e-3)


def test_an_input_is_refused_once_a_step_is_accepted_on_it(feedback):
    with pytest.raises(SimulationFailed, match=r"temp_charge = .* is not allowed"):
        feedback.simulate(HOUR, 300, flags=["-nlssMaxDensity=0"], lift=-200)


def test_the_manuals_script_runs(built, tmp_path):
    script = re.findall(r"```modelica\n(.*?)```", (ROOT / "docs/fmus.md").read_text(), re.S)[0]
    shutil.copytree(built("me2"), tmp_path / "fmus/dist")
    with_stand_in = script.replace("loadModel(Modelica)", f'loadFile("{STAND_IN}")')
    log = omc(tmp_path, with_stand_in + "val(tank.soc, 259200)")
    assert "The simulation finished successfully" in log
    assert 0.2 < float(re.findall(r"^0\.\d+$", log, re.M)[-1]) < 0.8
