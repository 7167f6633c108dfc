"""A user's model goes wherever ours go, and needs its file no longer."""

import json
import math
import re
import shutil
import sys
import zipfile

import fmpy
import numpy as np
import pandas as pd
import pytest
from fmpy.util import read_csv
from fmpy.validation import validate_fmu
from openmodelica import STAND_IN, Built, needs_omc
from plants import TARIFF
from pytest import approx
from support import DAY, EXCHANGE, HOUR, KINDS, ROOT, Loaded, call, on_a_cluster, thermofmu

from components import MODELS
from fmus.export import build
from harness import InputError

KIND_OPTIONS = [
    pytest.param(options, id=kind, marks=[pytest.mark.slow] * (kind != "python"))
    for kind, options in (KINDS | EXCHANGE).items()
]
PLANT = f"""
time = {{ start = 2025-01-01, stop = 2025-01-03 }}
demand.house = {{ bus = "heat", power = 100 }}
source.grid = {{ bus = "heat", price.daily = {TARIFF["daily"]} }}
storage.tank = {{ model = "sand.py:SandBed", bus = "heat", mass = 5000 }}
"""


def silo_after(seconds, mass=1e5):
    """Its temperature at rest, from half full."""
    return 283.15 + 290 * math.exp(-seconds * 0.2 * 5.54 * (mass / 1600) ** (2 / 3) / (830 * mass))


@pytest.mark.parametrize("options", KIND_OPTIONS)
def test_each_kind_of_fmu_runs_with_the_source_deleted(folder, options):
    models, defaults = ["sand.py:SandBed", "unusual.py:Slab"], {"SandBed.mass": "2 t"}
    sand, slab = map(str, build("out", models=models, defaults=defaults, **options))
    for path in folder.glob("*.py"):
        path.unlink()
    assert validate_fmu(sand) == validate_fmu(slab) == []
    assert fmpy.simulate_fmu(sand)["temp"][-1] == approx(silo_after(DAY, 2000), abs=0.02)
    result = fmpy.simulate_fmu(slab, start_values={"heating": -1e3})
    assert result["temp"][-1] == approx(270 + 30 * math.exp(-DAY * 50 / 2e7), abs=1e-3)
    assert result["e_out"][-1] == approx(1e3 * DAY)


@pytest.mark.parametrize("options", KIND_OPTIONS)
def test_a_negative_request_reaches_the_model_as_zero(folder, options):
    [path] = build("out", models=["unusual.py:Mixed"], **options)
    assert fmpy.simulate_fmu(str(path), start_values={"m_flow": -1.0})["temp"][-1] == 313.15


@pytest.mark.slow
def test_the_export_of_a_model_with_one_signed_input_replays_its_run(write):
    write("warm.py", "from unusual import *\nclass Warm(CoreAndShell):\n    temp_env = c.TEMP_ENV")
    write(
        "plant.toml", PLANT.replace("sand.py:SandBed", "warm.py:Warm").replace(", mass = 5000", "")
    )
    thermofmu("export", "plant.toml")
    inputs, expected = (read_csv(f"export/tank_{name}.csv") for name in ("in", "ref"))
    found = fmpy.simulate_fmu("export/tank.fmu", input=inputs, output_interval=HOUR)
    assert inputs["q_set"].min() < 0 and found["energy"] == approx(expected["energy"])


def test_a_name_that_the_modelica_package_needs_is_refused(write):
    write("total.py", "import sand\nclass Total(sand.SandBed): pass")
    with pytest.raises(InputError, match="Modelica needs the name `Total` itself"):
        build("out", models=["total.py:Total"], modelica=True)


@pytest.mark.slow
def test_a_python_fmu_needs_no_thermofmu_in_its_host(write):
    write("heir.py", "import components.variables\nimport sand\nclass Heir(sand.SandBed): pass")
    [path] = build("out", models=["heir.py:Heir"])
    script = f"""
import sys, fmpy
sys.modules.update(dict.fromkeys(["components", "fmus", "harness", "pythonfmu", "sand"]))
print(fmpy.simulate_fmu({str(path)!r})["temp"][-1])
"""
    assert float(call(sys.executable, "-c", script).stdout) == approx(silo_after(DAY))


def test_the_packages_that_a_model_imports_are_named_in_its_fmu(write):
    write("heir.py", "import math, numpy.linalg, sand\nclass Heir(sand.SandBed): pass")
    with zipfile.ZipFile(build("out", models=["heir.py:Heir"])[0]) as fmu:
        assert b"newer, with numpy, in" in fmu.read("documentation/externalDependencies.txt")


def test_two_models_with_one_name_get_two_files_and_two_blocks(write):
    write("a.py", "import components\nclass SocTank(components.SocTank):\n    soc_start = 0.25")
    models = ["a.py:SocTank", "SocTank", "a.py:SocTank"]
    paths = build("out", models=models, defaults={"SocTank_2.capacity": 1e6})
    assert [path.name for path in paths] == ["SocTank_2.fmu", "SocTank.fmu"]
    assert [fmpy.simulate_fmu(str(path))["energy"][-1] for path in paths] == [0.25e6, 0]
    blocks = [
        path.name for path in build("out", models=models, modelica=True) if "Blocks" in path.parts
    ]
    assert {"SocTank.mo", "SocTank_2.mo"} <= set(blocks)


def test_one_model_with_two_sets_of_defaults_would_share_a_file_and_is_refused(folder):
    with pytest.raises(InputError, match="two sets of defaults"):
        build("out", models=["SocTank", MODELS["SocTank"].with_defaults({"capacity": 1.0})])


def test_no_python_in_fmus_names_a_model():
    texts = [path.read_text(encoding="utf-8") for path in (ROOT / "fmus").rglob("*.py")]
    assert not re.search("|".join([*MODELS, '"energy"']), "".join(texts))


@pytest.mark.slow
def test_an_export_and_its_dispatcher_need_the_file_no_longer(write, folder):
    write("plant.toml", PLANT)
    thermofmu("run", "plant.toml")
    thermofmu("export", "plant.toml", "--dispatcher", "--modelica")
    (folder / "sand.py").unlink()
    assert (folder / "export/ThermoFMU/Blocks/SandBed.mo").exists()
    for name in ("dispatcher", "tank"):
        shutil.unpack_archive(f"export/{name}.fmu", name, "zip")
    dispatcher, tank, bought = Loaded(folder / "dispatcher"), Loaded(folder / "tank"), []
    for _ in range(48):
        dispatcher.step(HOUR, **{"tank.energy": tank.energy})
        tank.step(
            HOUR, q_in_set=dispatcher["tank.q_in_set"], q_out_set=dispatcher["tank.q_out_set"]
        )
        bought.append(dispatcher["grid.power"] / 1e3)
    dispatcher.close()
    tank.close()
    summary = json.loads((folder / "results/summary.json").read_text())
    assert np.dot(bought, TARIFF["daily"] * 2) == approx(summary["total_cost"], rel=1e-7)


SWEEP = ["sweep", "plant.toml", "--vary", "storage.tank.u_value=0.2,2"]


def savings(out="results"):
    return pd.read_csv(f"{out}/sweep.csv")["saving"].to_numpy()


@pytest.mark.slow
def test_a_sweep_runs_its_points_again_only_after_an_edit(write, folder):
    write("plant.toml", PLANT)
    thermofmu(*SWEEP)
    before = savings()
    assert "2 of 2 points are already done" in thermofmu(*SWEEP).stdout
    write("sand.py", (folder / "sand.py").read_text().replace("830.0", "900.0"))
    assert "already done" not in thermofmu(*SWEEP).stdout and (savings() > before).all()


@pytest.mark.slow
def test_dask_workers_get_the_model_from_the_client(write, folder):
    write("plant.toml", PLANT)
    thermofmu(*SWEEP, "--out", "local")
    on_a_cluster(SWEEP, (folder / "sand.py").unlink)
    assert list(savings()) == list(savings("local"))


@pytest.mark.parametrize("_", [pytest.param(None, marks=needs_omc)])
def test_its_block_runs_in_openmodelica(folder, _):
    build(folder, models=["sand.py:SandBed", "unusual.py:Slab"], modelica=True)
    text = """model Plant
      ThermoFMU.Blocks.SandBed silo(q_in_set = 0, q_out_set = 0, temp_env = 283.15);
      ThermoFMU.Blocks.Slab slab(heating = -1000);
    end Plant;"""
    load = [f'loadFile("{path}")' for path in (STAND_IN, folder / "ThermoFMU/package.mo")]
    end = Built(folder / "omc", "Plant", *load, text=text).simulate(DAY + 1, HOUR).iloc[-1]
    assert end["silo.temp"] == approx(silo_after(DAY), abs=1e-6)
    assert end["slab.temp"] == approx(270 + 30 * math.exp(-DAY * 50 / 2e7), abs=1e-6)


@pytest.mark.slow
def test_the_example_passes_its_own_tests_and_is_sized(tmp_path):
    thermofmu("init", tmp_path, "--example", "own_model")
    assert "11 passed" in call(sys.executable, "-m", "pytest", "-q", cwd=tmp_path).stdout
    assert "SandBed" in thermofmu("run", "scenario.toml", cwd=tmp_path).stdout
