"""Parameters are recovered from synthetic logs, which the bare classes write."""

import re
import sys
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import ROOT, ZERO, Bare, call, thermofmu

import harness
from components import MODELS

EXAMPLE = ROOT / "examples/fitted_tank"
HEAT = {"q_in_set": (0, 40e3), "q_out_set": (0, 30e3)}
CASES = {  # the truth and the ranges of the inputs in SI; what is measured
    "StratifiedStorage": ({"u_value": 1.1, "eta_in": 0.9}, HEAT, "soc"),
    "HotWaterStorage": ({"u_value": 1.1, "eta_out": 0.85}, HEAT, "soc"),
    "IceStorage": ({"ua_tank": 300.0, "volume": 14.0}, {"q_out_set": (0, 20e3)}, "soc"),
    "SocTank": ({"eta_in": 0.8, "soc_start": 0.3}, {"q_in_set": (0, 1e3)}, "soc"),
    "LayeredStorage": (
        {"u_value": 1.5, "conductivity": 9.0},
        {"m_flow_charge": (0, 0.1), "m_flow_discharge": (0, 0.1)},
        "temp[4]",
    ),
    "IceCoilStorage": (
        {"ua_freeze_start": 7e3, "ua_freeze_end": 2e3},
        {"m_flow": (1, 3), "temp_in": (ZERO - 7, ZERO - 2)},
        "temp_out",
    ),
}
SCALES = {"soc": ("1", 0.001), "temp[4]": ("K", 0.05), "temp_out": ("K", 0.02)}


def synthetic(model, rows=200):
    truth, ranges, output = CASES[model]
    random, tank = np.random.default_rng(3), Bare(MODELS[model], **truth)
    steps = random.integers(300, 1200, rows)
    index = pd.to_timedelta(np.cumsum(steps) - steps, unit="s")
    busy = np.arange(rows) < rows / 2 if "q_in_set" in ranges else 1
    inputs = {name: busy * random.uniform(*span, rows) for name, span in ranges.items()}
    values = []
    for i, step in enumerate(steps):
        before = tank[output]
        tank.step(float(step), **{name: column[i] for name, column in inputs.items()})
        values.append(tank[output] if output == "temp_out" else before)
    unit, noise = SCALES[output]
    values = values + random.normal(0, noise, rows)
    values[5::17] = np.nan
    run = {
        "inputs": {
            name: {
                "values": pd.Series(column, index),
                "unit": MODELS[model].variables[name].unit.name,
            }
            for name, column in inputs.items()
        },
        "measured": {output: {"values": pd.Series(values, index), "unit": unit}},
    }
    guesses = {name: 0.7 * value for name, value in truth.items()}
    return {"model": model, "fit": guesses, "run": {"log": run}}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.sampled(1)
def test_parameters_are_recovered_from_a_noisy_log(model):
    summary = harness.fit(synthetic(model)).summary
    truth, _, output = CASES[model]
    assert summary["parameters"] == approx(truth, rel=0.02) and summary["warnings"] == []
    assert summary["runs"]["log"]["rmse"][output] == approx(SCALES[output][1], rel=0.15)


@pytest.mark.parametrize(
    ("changes", "warnings"),
    [
        ({"fit.s_iso": 80}, ["s_iso has no effect"]),
        (
            {"fit.density": 900, "fit.heat_capacity": 4000},
            ["density trades against .*heat_capacity", "heat_capacity trades against .*density"],
        ),
        ({"fit.u_value": {"start": 0.5, "max": 0.8}}, ["u_value ends on its upper bound, 0.8 "]),
        ({"fit.eta_in": {"start": 0.7, "max": 5}, "parameters.eta_out": 0.7}, ["upper bound, 1;"]),
    ],
)
@pytest.mark.sampled(1)
def test_it_says_what_the_data_cannot_tell(changes, warnings):
    found = harness.fit(synthetic("StratifiedStorage"), overrides=changes).summary["warnings"]
    assert all(any(re.search(pattern, text) for text in found) for pattern in warnings), found


def test_a_run_that_is_held_out_is_scored_and_not_fitted_on():
    experiment = synthetic("SocTank")
    alone = harness.fit(experiment).summary["parameters"]
    other = {"stop": "2h", "step": "1h", "measured": {"soc": [1, 1, 1]}, "held_out": True}
    summary = harness.fit(experiment, overrides={"run.other": other}).summary
    assert summary["parameters"] == alone
    assert summary["runs"]["other"]["bias"]["soc"] == approx(alone["soc_start"] - 1)


def test_weights_and_spreads_decide_between_two_measurements():
    soc, energy = [0.1, 0.3, 0.1, 0.3], [40, 80, 40, 80]  # levels of 0.2 +- 0.1 and 0.6 +- 0.2
    measured = {"soc": soc, "energy": {"values": energy, "weight": 12}}
    experiment = {"model": "SocTank", "parameters": {"capacity": 100}, "fit": {"soc_start": 0.9}}
    outcome = harness.fit(experiment | {"run": {"a": {"step": "1h", "measured": measured}}})
    assert outcome.summary["parameters"]["soc_start"] == approx((100 * 0.2 + 300 * 0.6) / 400)


@pytest.mark.slow
def test_any_fmu_is_fitted_in_its_own_names_and_units(built, tmp_path):
    with zipfile.ZipFile(tmp_path / "coil.fmu", "w") as archive:
        for path in (folder := built("native3") / "IceCoilStorage").rglob("*"):
            archive.write(path, path.relative_to(folder))
    changes = {"model": None, "fmu": tmp_path / "coil.fmu", "fit.temp_start": "6 degC"}
    outcome = harness.fit(synthetic("IceCoilStorage"), overrides=changes)
    truth = CASES["IceCoilStorage"][0] | {"temp_start": MODELS["IceCoilStorage"]().temp_start}
    assert outcome.summary["parameters"] == approx(truth, rel=0.02)
    outcome.write(tmp_path, report=False)
    pasted = tomllib.loads((tmp_path / "parameters.toml").read_text())
    assert pasted == {"fmu_parameters": outcome.summary["parameters"]}


@pytest.mark.slow
def test_the_example_is_fitted_and_its_parameters_paste_into_a_scenario(tmp_path):
    thermofmu("fit", EXAMPLE / "fit.toml", "--out", tmp_path)
    scenario = tomllib.loads(
        'time = { start = 2025-01-01, stop = 2025-01-02 }\ndemand.a = { bus = "h", power = 1 }\n'
        'source.b = { bus = "h", price = 1 }\n[storage.tank]\nmodel = "StratifiedStorage"\n'
        f'bus = "h"\n{(tmp_path / "parameters.toml").read_text()}'
    )
    tank = scenario["storage"]["tank"]
    assert (tank["u_value"], tank["eta_in"]) == approx((0.9, 0.93), rel=0.01)
    assert harness.run(scenario).summary["storages"]["tank"]["height_m"] == 6


@pytest.mark.slow
def test_the_example_scripts(tmp_path):
    call(sys.executable, EXAMPLE / "make_log.py", tmp_path / "log.csv")
    assert (tmp_path / "log.csv").read_text() == (EXAMPLE / "synthetic_log.csv").read_text()
    said = call(sys.executable, EXAMPLE / "fit_then_run.py").stdout
    sheet, fitted = (int(n.replace(",", "")) for n in re.findall(r"saves ([\d,]+)", said))
    assert 0 < fitted < sheet


@pytest.mark.slow
def test_the_melting_of_the_nist_tank(reference):
    summary = harness.fit(reference / "cases/fit_nist_ice.toml").summary
    found = [summary["parameters"][name] for name in ("ua_melt_start", "ua_melt_end")]
    assert found == approx([9354, 3260], rel=0.03) and summary["warnings"] == []
    errors = [run["rmse"]["temp_out"] for run in summary["runs"].values()]
    assert errors == approx([1.23, 0.16, 0.62], abs=0.005)
