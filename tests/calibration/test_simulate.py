import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import ROOT, thermofmu

import harness
from harness import InputError

TANK = {"model": "SocTank", "parameters": {"capacity": 100, "soc_start": 0}}


def logged(tmp_path, text, **columns):
    (tmp_path / "log.csv").write_text(text)
    run = {"inputs": {}, "measured": {}}
    for name, column in columns.items():
        series = column if isinstance(column, dict) else {"column": column}
        table = "inputs" if name.endswith("_set") else "measured"
        run[table][name] = {"file": str(tmp_path / "log.csv"), **series}
    return TANK | {"run": {"a": run}}


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("time [s]", [0, 7, 20, 50]),
        ("time", [0, 7, 20, 50]),
        ("t", [107, 114, 127, 157]),
        ("time [s]", [7, 14, 27, 57]),
        ("when", ["13:59:53", "14:00:00", "14:00:13", "14:00:43"]),
        ("when", [f"2025-01-01 00:00:{s:02}" for s in (7, 14, 27, 57)]),
    ],
)
def test_an_input_holds_until_its_next_stamp(tmp_path, header, stamps):
    rows = "".join(f"{t},{q}\n" for t, q in zip(stamps, [3.6, 0, 7.2, 9], strict=True))
    frame = harness.simulate(logged(tmp_path, f"{header},q [MW]\n{rows}", q_in_set="q")).runs["a"]
    assert list(frame["energy [kWh]"]) == approx([0, 7, 7, 67])
    assert list(frame["q_in [kW]"]) == approx([3600, 0, 7200, math.nan], nan_ok=True)


def test_stamps_may_be_ends(tmp_path):
    log = logged(tmp_path, "time [h],q\n1,5\n2,7\n3,1\n", q_in_set={"column": 2, "stamps": "end"})
    assert list(harness.simulate(log).runs["a"]["energy [kWh]"]) == approx([0, 5, 12, 13])


def test_a_state_is_compared_at_its_stamp_and_a_mean_over_its_interval_and_gaps_are_skipped():
    def series(values, every):
        return pd.Series(values, pd.to_timedelta(np.arange(len(values)) * every, unit="min"))

    measured = {"q_in": series([16, np.nan, 5], 60), "energy": series([0, 12.5, np.nan, 34], 45)}
    run = {"inputs": {"q_in_set": series([10, 20, 20, 10, 4, 4, 0], 30)}, "measured": measured}
    scores = harness.simulate(TANK | {"run": {"a": run}}).summary["runs"]["a"]
    assert scores["count"] == {"q_in": 2, "energy": 3}
    assert scores["bias"] == approx({"q_in": -1, "energy": (0 - 2.5 - 3) / 3})
    assert scores["rmse"]["q_in"] == approx(1)


def test_constants_need_only_a_stop():
    run = {"stop": "24h", "step": "1h", "inputs": {"q_out_set": 20, "temp_env": 15}}
    ice = {"model": "IceStorage", "parameters": {"ua_tank": 50}, "run": {"day": run}}
    frame = harness.simulate(ice).runs["day"]
    assert len(frame) == 25 and frame["mass_ice [kg]"].iloc[-1] == approx(3742.347)


LOG = "time [s],q [kW],soc\n0,1,0\n10,,0\n20,3,\n30,4,0\n"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "log.csv: row 3 has no value.*fill"),
        ({"model": "Soc"}, "no model 'Soc'"),
        ({"fmu": "a.fmu"}, "either `model`"),
        ({"parameters.capacty": 1}, "parameters.capacty: .*did you mean 'capacity'"),
        ({"parameters.soc_start": 2}, "at most 1"),
        ({"fit.capacity": 5}, "fixed in"),
        ({"fit.in_service": 1}, "only a real number"),
        ({"fit.eta_in": {"start": 0.5, "min": 0.6}}, "between `min` and `max`"),
        ({"run.a.inputs.energy": 1}, "no input 'energy'"),
        ({"run.a.measured.soc.fill": 0}, "never filled"),
        ({"run.a.inputs.q_in_set.time_column": False}, "has no times"),
        ({"run.a.inputs.q_in_set": 1, "run.a.stop": "9000d", "fmu_step": 1}, "limit of 5,000,000"),
        ({"run.A": {}}, "would share a file"),
    ],
)
def test_bad_input_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        harness.simulate(logged(tmp_path, LOG, q_in_set="q", soc="soc"), overrides=change)


@pytest.mark.slow
def test_the_commands_write_their_files_and_keep_names_as_text(tmp_path):
    file, name = ROOT / "examples/fitted_tank/fit.toml", "<b>/x"
    thermofmu("simulate", file, "--out", tmp_path, "--set", f'run."{name}".stop=1h')
    assert {path.name for path in tmp_path.iterdir()} == {
        "march.csv", "_b__x.csv", "summary.json", "report.html",
    }  # fmt: skip
    assert "<h2>&lt;b&gt;/x" in (tmp_path / "report.html").read_text(encoding="utf-8")
    summary = json.loads((tmp_path / "summary.json").read_text())
    table = pd.read_csv(tmp_path / "march.csv")
    errors = table["soc [-]"] - table["soc measured [-]"]
    assert summary["runs"]["march"]["rmse"]["soc"] == approx((errors**2).mean() ** 0.5)
    assert summary["format_version"] == 1 and summary["parameters"]["u_value"] == 0.3
    assert (
        "fit.toml: fit.u_valu" in thermofmu("fit", file, "--set", "fit.u_valu=1", status=2).stderr
    )
