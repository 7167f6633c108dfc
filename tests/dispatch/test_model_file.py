"""A written model, solved by plain highspy, has the plan's cost."""

import logging
import re
import shutil

import highspy
import pytest
from plants import heating, hourly, run, solved_plainly
from pytest import approx
from support import ROOT, call, thermofmu
from test_commitment import random_plant
from test_temperatures import cooling

from harness import InputError

PLANTS = {
    "an LP": heating(days=2),
    "ice": heating("IceStorage", days=2, ua_tank=200, eta_in=0.95),
    "a coil": cooling(temp_max=12, ua_tank=30)
    | {"time": {"start": "2025-07-01", "stop": "2025-07-02"}},
    "commitment": random_plant(1, 24),
    "a start beyond the limits": heating(days=1, soc_start=0, q_in_max=5),
    "a meter": ROOT / "tests/cases/check_meter_sizing_is_not_unbounded.toml",
    "a missed end level": ROOT / "tests/cases/check_on_off_pump_sheds_load_for_the_end_level.toml",
    "a shortage": heating(days=1) | {"demand": {"house": {"bus": "heat", "power": 170}}},
}


@pytest.mark.parametrize("suffix", [".mps", pytest.param(".lp", marks=pytest.mark.slow)])
@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.sampled(1)
def test_the_written_model_has_the_plans_cost(tmp_path, plant, suffix):
    summary = run(PLANTS[plant], write_model=(path := tmp_path / f"plan{suffix}")).summary
    assert solved_plainly(path) == approx(summary["operating_cost"], rel=1e-5)


def solved_by(solver, path):
    if solver == "cbc":
        said = call("cbc", path, "ratio", "0", "solve").stdout
        return float(re.findall(r"(?:Objective value:|Optimal objective)\s+(\S+)", said)[-1])
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    call("glpsol", form, path, "-o", report := path.with_suffix(".txt"))
    assert "OPTIMAL" in report.read_text()
    return float(re.search(r"Objective:.*= (\S+)", report.read_text())[1])


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["cbc", "glpsol"])
@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("plant", [*PLANTS, "a window", "a held unit"])
def test_other_solvers_read_the_same_cost(tmp_path, plant, suffix, solver):
    if not shutil.which(solver):
        pytest.skip(f"needs {solver}")
    others = {
        "a window": heating(days=2) | {"control": {"horizon": 12}},
        "a held unit": ROOT / "tests/cases/plan_held_unit_burns_heat.toml",
    }
    run((PLANTS | others)[plant], write_model=(path := tmp_path / f"plan{suffix}"))
    assert solved_by(solver, path) == approx(solved_plainly(path), rel=1e-5)


def test_a_window_is_written_with_its_value_of_the_last_heat(tmp_path):
    """Without that value it would drain the tank, and cost less than the 48 h at rest."""
    case = ROOT / "tests/cases/check_loop_drains_a_lossy_tank_at_a_flat_price.toml"
    run(case, write_model=tmp_path / "window.mps")
    assert solved_plainly(tmp_path / "window.mps") == approx(48 * 10 * 0.1)


def names_in(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))


@pytest.mark.parametrize("model", ["StratifiedStorage", "IceStorage"])
@pytest.mark.parametrize(
    ("suffix", "name"), [(".mps", "tank.level[17]"), (".lp", "tank.level(17)")]
)
def test_a_level_is_found_by_its_name(tmp_path, model, suffix, name):
    frame = run(heating(model, days=1), write_model=(path := tmp_path / f"a{suffix}")).timeseries
    assert names_in(path)[name] == approx(frame["tank.energy [kWh]"].iloc[16], abs=1e-3)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_any_name_can_be_written(tmp_path, suffix):
    names = ["2 <= x", "inflow", "Wärme", "Wörme", "a\nb", "e1", "free"]
    sources = {
        name: {"bus": "a: b", "price": 0.1 + i, "capacity": 1} for i, name in enumerate(names)
    }
    scenario = {"demand": {"end": {"bus": "a: b", "power": hourly([7, 7])}}, "source": sources}
    run(scenario, write_model=(path := tmp_path / f"a{suffix}"))
    assert solved_plainly(path) == approx(2 * (0.7 + 21))


@pytest.mark.slow
def test_the_command_writes_the_model_and_logs_the_stages(tmp_path):
    case = ROOT / "tests/cases/plant_min_load.toml"
    done = thermofmu(
        "run", case, "--out", tmp_path, "--write-model", tmp_path / "a.lp", "--verbose"
    )
    assert "a.lp" in done.stdout and "relaxation: cost" in done.stderr
    assert solved_plainly(tmp_path / "a.lp") == approx(run(case).summary["total_cost"])


def test_from_python_the_stages_go_through_logging(caplog):
    with caplog.at_level(logging.INFO, "harness"):
        run(random_plant(1, 24))
    assert any(text.startswith("dynamic programming") for text in caplog.messages)


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.mps or \.lp"):
        run(heating(), write_model=tmp_path / "a.txt")
    with pytest.raises(InputError, match="a controller makes no plan"):
        run(heating(), controller=lambda now: {}, write_model=tmp_path / "a.lp")
    assert not list(tmp_path.iterdir())
