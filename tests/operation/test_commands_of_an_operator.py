"""`thermofmu plan`, and dispatcher.fmu beside an exported store."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from fmpy.validation import validate_fmu
from plants import TARIFF, wavy
from pytest import approx
from support import HOUR, KWH, Loaded, thermofmu

import harness

SCENARIO = f"""
time = {{ start = 2025-01-01, stop = 2025-01-04 }}
demand.house = {{ bus = "heat", power = {{ file = "load.csv" }} }}
source.grid = {{ bus = "heat", price = {{ daily = {TARIFF["daily"]} }}, monthly_peak_price = 1 }}
storage.tank = {{ model = "StratifiedStorage", bus = "heat" }}
"""


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    wavy(3, 50, 15, seed=1).rename("load [kW]").rename_axis("time").to_csv(folder / "load.csv")
    (folder / "plant.toml").write_text(SCENARIO)
    return folder / "plant.toml"


@pytest.mark.slow
def test_plan_goes_on_from_its_state_file_and_a_mistake_leaves_that_alone(scenario, tmp_path):
    options = ["--state", tmp_path / "state.json", "--out", tmp_path]
    dispatcher = harness.Dispatcher(scenario)
    for at, level, kwh in (("2025-01-01 05:00", "0.3 MWh", 300), ("2025-01-01T06:00", "350", 350)):
        said = thermofmu("plan", scenario, "--at", at, "--level", f"tank={level}", *options).stdout
        expected = dispatcher.step(at, {"tank": kwh}).plan.filter(like=" [kW")
        assert pd.read_csv(tmp_path / "plan.csv", index_col=0)[
            expected.columns
        ].to_numpy() == approx(expected.to_numpy())
    assert "2025-01-03 05:00" in said and "tank.energy [kWh]" in said
    state = (tmp_path / "state.json").read_text()
    assert json.loads(state)["decided"]["time"] == pd.Timestamp(at).timestamp()
    done = thermofmu("plan", scenario, "--at", at, "--level", "tank=5 kW", *options, status=2)
    assert "--level tank" in done.stderr and (tmp_path / "state.json").read_text() == state


@pytest.fixture(scope="module")
def exported(scenario, tmp_path_factory):
    out = tmp_path_factory.mktemp("export")
    thermofmu("export", scenario, "--dispatcher", "--out", out)
    assert validate_fmu(str(out / "dispatcher.fmu")) == []
    for name in ("dispatcher", "tank"):
        shutil.unpack_archive(out / f"{name}.fmu", out / name, "zip")
    return out


@pytest.mark.slow
@pytest.mark.parametrize("step", [HOUR, 900, 2700, 3 * HOUR])
def test_the_fmu_runs_beside_an_exported_store_at_any_step(scenario, exported, step):
    dispatcher, tank = Loaded(exported / "dispatcher"), Loaded(exported / "tank")
    bought = []
    for count in range(round(72 * HOUR / step)):
        if count == 10:
            dispatcher.restore(dispatcher.save())
        dispatcher.step(step, **{"tank.energy": tank.energy})
        q_in, q_out = dispatcher["tank.q_in_set"], dispatcher["tank.q_out_set"]
        tank.step(step, q_in_set=q_in, q_out_set=q_out)
        bought.append(dispatcher["grid.power"] / 1e3)
    quarters, result = np.repeat(bought, round(step / 900)), harness.run(scenario)
    cost = quarters @ np.repeat(TARIFF["daily"] * 3, 4) / 4 + quarters.max()
    served = quarters.sum() / 4 + (tank.e_out - tank.e_in) / KWH
    assert served == approx(result.timeseries["house.power [kW]"].sum(), rel=1e-3)
    assert cost < result.summary["cost_without_storage"]
    if HOUR % step == 0:  # a longer step blurs the plan
        assert cost == approx(result.summary["total_cost"], rel=1e-7)
    dispatcher.close()
    tank.close()
