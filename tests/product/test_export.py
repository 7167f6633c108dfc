"""From a scenario to FMUs that replay it elsewhere."""

import importlib.util
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.util import read_csv
from lxml import etree
from pytest import approx
from support import KWH, ROOT, call, thermofmu

import harness

TWO = """
time = { start = 2025-01-01, stop = 2025-01-04, step = "30min" }
demand.house = { bus = "heat", power = 30 }
source.grid = { bus = "heat", price.daily = [1,1,1,1,1,1,2,3,3,2,2,1,1,1,2,2,3,3,4,3,2,1,1,1] }
storage."a/<b> ü" = { model = "LayeredStorage", bus = "heat", height = 2, eta_in = 0.9 }
[storage.ice]
model = "IceStorage"
bus = "heat"
ua_tank = 0
size = { energy_cost = 20, hours = 4, max_capacity = 60 }
"""


def assert_replays(out, name, capacity, share=1e-6, suffix=""):
    inputs, expected = (read_csv(out / f"{name}_{kind}.csv") for kind in ("in", "ref"))
    result = fmpy.simulate_fmu(
        str(out / f"{name}{suffix}.fmu"), input=inputs, output_interval=expected["time"][1]
    )
    found = np.interp(expected["time"], result["time"], result["energy"])
    assert (
        found == approx(expected["energy"], abs=share * capacity) and np.ptp(found) > capacity / 2
    )


def assert_replays_in_libcosim(out, name, capacity):
    if not importlib.util.find_spec("libcosimpy"):
        pytest.skip("no libcosim")
    expected = read_csv(out / f"{name}_ref.csv")["energy"][1:]
    script = ROOT / "tests/hosts/python_hosts.py"
    lines = call(sys.executable, script, "ssp", out / "system.ssp", len(expected), name).stdout
    found = [float(line) for line in lines.splitlines() if not line.startswith("[")]
    assert found == approx(list(expected), abs=1e-6 * capacity)


@pytest.mark.parametrize("fmi", [2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_two_stores_replay_from_their_files_and_as_a_system(tmp_path, fmi):
    (tmp_path / "two.toml").write_text(TWO, encoding="utf-8")
    thermofmu("export", "two.toml", "--out", "out", "--fmi", fmi, cwd=tmp_path)
    out, result = tmp_path / "out", harness.run(tmp_path / "two.toml")
    for name, stem in (("a/<b> ü", "a__b_ ü"), ("ice", "ice")):
        capacity = result.summary["storages"][name]["capacity_kwh"] * KWH
        booked = result.timeseries[f"{name}.energy [kWh]"].to_numpy() * KWH
        assert read_csv(out / f"{stem}_ref.csv")["energy"][1:] == approx(booked)
        assert_replays(out, stem, capacity)
        assert_replays(out, stem, capacity, 1e-4 if stem == "ice" else 1e-2, "_me")
        table = np.loadtxt(out / f"{stem}_in.txt", comments=["#", "double"])
        assert table.tolist() == list(map(list, read_csv(out / f"{stem}_in.csv").tolist()))
    schema = etree.XMLSchema(
        file=Path(fmpy.__file__).parent / "ssp/schema/SystemStructureDescription.xsd"
    )
    with zipfile.ZipFile(out / "system.ssp") as package:
        schema.assertValid(etree.fromstring(package.read("SystemStructure.ssd")))
    assert_replays_in_libcosim(out, stem, capacity)


@pytest.mark.slow
def test_the_sizing_example_replays(tmp_path):
    scenario = ROOT / "examples/sizing/scenario.toml"
    thermofmu("export", scenario, "--out", tmp_path)
    capacity = harness.run(scenario).summary["storages"]["tank"]["capacity_kwh"] * KWH
    assert_replays(tmp_path, "tank", capacity)
    assert_replays_in_libcosim(tmp_path, "tank", capacity)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("storage=", "no storage"),
        ("storage.tank.fmu=x.fmu", "your own"),
        ('storage.tank_me={model="SocTank",bus="heat"}', "share a file"),
    ],
)
@pytest.mark.slow
def test_what_cannot_be_exported_is_refused_and_nothing_is_written(
    week, tmp_path, setting, message
):
    assert message in thermofmu("export", week, "--set", setting, status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())
