"""Plants that are compiled from Modelica, beside their own equations under an ODE solver."""

import json
import shutil
import zipfile

import numpy as np
import pytest
from modelica import compiled
from plants import heating, run
from pytest import approx
from scipy.integrate import solve_ivp
from support import KWH, ROOT, thermofmu

from harness import InputError, RunFailed

# TaperTank with another sign and other units, counters that start above 0, and a valve that lags.
OWN = """model {name}
  parameter Real band = {band};
  parameter Real UA(unit = "W/K") = 15.7;
  input Real P(unit = "MW", start = 0) "Discharge is positive";
  output Real P_now(unit = "MW");
  output Real level(unit = "%");
  output Real W_in(unit = "kWh", start = 5000, fixed = true);
  output Real W_out(unit = "kWh", start = 70, fixed = true);
  Real x(start = 0.5, fixed = true);
  Real valve(start = 0, fixed = true);
equation
  der(valve) = (P - valve) / {lag};
  P_now = max(valve, 0) * min(1, max(0, x / band)) + min(valve, 0) * min(1, max(0, (1 - x) / band));
  level = 100 * x;
  der(W_in) = max(-P_now, 0) / 3.6;
  der(W_out) = max(P_now, 0) / 3.6;
  der(x) = (-1e6 * P_now - UA * (40 + 40 * x)) / 3.6e9;
end {name};
"""
MIXED = """model Mixed "Mass flows through two stirred halves"
  input Real m_in(unit = "kg/s", start = 0);
  input Real m_out(unit = "kg/s", start = 0);
  output Real Q_in(unit = "W");
  output Real Q_out(unit = "W");
  output Real U(unit = "J");
  Real top(start = 85, fixed = true);
  Real low(start = 55, fixed = true);
equation
  Q_in = m_in * 4195.52 * (90 - low);
  Q_out = m_out * 4195.52 * (top - 50);
  U = 10733 * 4195.52 * (top + low - 100);
  der(top) = (m_in * (90 - top) + m_out * (low - top)) / 10733;
  der(low) = (m_in * (top - low) + m_out * (50 - low)) / 10733;
end Mixed;
"""
VARIANTS = {"Soft": {"band": 0.2, "lag": 120}, "Stiff": {"band": 0.002, "lag": 15}}
SIGNED = {"q_set": {"name": "P", "scale": -1}, "soc": "level"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modelica")
    shutil.copytree(ROOT / "tests/cases/modelica", folder, dirs_exist_ok=True)
    for name, numbers in VARIANTS.items():
        (folder / f"{name}.mo").write_text(OWN.format(name=name, **numbers))
    (folder / "Mixed.mo").write_text(MIXED)
    for source in folder.glob("*.mo"):
        compiled(source)
    return folder


def taper(q_in, q_out, x, _, band=0.1):
    flows = q_in * np.clip((1 - x) / band, 0, 1), q_out * np.clip(x / band, 0, 1)
    return *flows, (flows[0] - flows[1] - 15.7 * (40 + 40 * x)) / 3.6e9, 0


def coil(q_in, q_out, temp, _):
    out = np.clip(q_out - q_in, -25e3 * max(0, 82 - temp), 25e3 * max(0, temp - 38))
    return max(-out, 0), max(out, 0), (-out - 15.708 * (temp - 15)) / 5.1236e7, 0


def lagging(band, lag):
    def rates(q_in, q_out, x, valve):
        return *taper(max(-valve, 0), max(valve, 0), x, 0, band)[:3], (q_out - q_in - valve) / lag

    return rates


def assert_booked_as_solved(result, rates, start):
    """The truth is the run's own setpoints, replayed through the equations."""
    state = [0, 0, start, 0]
    for asked in 1e3 * result.timeseries[["tank.q_in_set [kW]", "tank.q_out_set [kW]"]].to_numpy():
        options = {
            "method": "LSODA",
            "rtol": 1e-8,
            "atol": [1, 1, 1e-9, 1e-3],
            "args": tuple(asked),
        }
        state = solve_ivp(lambda _, y, *q: rates(*q, *y[2:]), (0, 3600), state, **options).y[:, -1]
    tank = result.summary["storages"]["tank"]
    assert (tank["in_kwh"], tank["out_kwh"]) == approx(tuple(state[:2] / KWH), rel=0.005)


@pytest.mark.parametrize("strategy", ["mpc", "perfect"])
@pytest.mark.parametrize(
    ("name", "rates", "start", "saving"),
    [("TaperTank", taper, 0.5, 876), ("CoilTank", coil, 60, 529)],
)
@pytest.mark.sampled(1)
def test_what_is_booked_is_what_flowed(folder, strategy, name, rates, start, saving):
    result = run(folder / f"{name}.toml", {"control.strategy": strategy})
    assert_booked_as_solved(result, rates, start)
    assert result.summary["saving"] >= 0.97 * saving


@pytest.mark.parametrize("name", VARIANTS)
@pytest.mark.parametrize(
    "flows", [{"e_in": "W_in", "e_out": "W_out"}, {"q": {"name": "P_now", "scale": -1}}]
)
@pytest.mark.slow
def test_other_signs_units_counters_and_stiffness(folder, name, flows):
    overrides = {"storage.tank.fmu": f"{name}.fmu", "storage.tank.variables": SIGNED | flows}
    assert_booked_as_solved(
        run(folder / "TaperTank.toml", overrides), lagging(**VARIANTS[name]), 0.5
    )


def test_a_state_takes_its_start_value_and_a_plant_may_lose_much_more(folder):
    given = {"storage.tank.fmu_parameters": {"x": 0.2, "UA": 2000}}
    tank = run(folder / "TaperTank.toml", given).summary["storages"]["tank"]
    assert tank["energy_start_kwh"] == approx(200) and tank["loss_kwh"] > 3000


def test_mass_flows_need_no_rollback(folder):
    variables = {"m_flow_charge": "m_in", "m_flow_discharge": "m_out", "energy": "U"}
    tank = {"model": "LayeredStorage", "unusable_fraction": None, "fmu": "Mixed.fmu"}
    tank |= {
        "variables": variables | {"q_in": "Q_in", "q_out": "Q_out"},
        "min_storage_level": 0.3,
        "max_storage_level": 0.7,
    }
    result = run(folder / "TaperTank.toml", {f"storage.tank.{key}": v for key, v in tank.items()})
    frame, figures = result.timeseries, result.summary["storages"]["tank"]
    assert list(frame["tank.q_out [kW]"]) == approx(list(frame["tank.q_out_set [kW]"]), abs=1)
    assert abs(figures["loss_kwh"]) < 0.005 * figures["in_kwh"] and result.summary["saving"] > 0


def scaled(name, scale):
    return {"name": name, "scale": scale}


@pytest.mark.parametrize("strategy", ["mpc", "perfect"])
@pytest.mark.parametrize(
    ("name", "wrong", "message"),
    [
        ("TaperTank", {"q_in": "Q_out", "q_out": "Q_in"}, r"variables.q_in \('Q_out'\).*swap them"),
        ("TaperTank", {"q_in_set": "Q_discharge", "q_out_set": "Q_charge"}, "q_in_set.*swap them"),
        ("TaperTank", {"q_out": scaled("Q_out", -1)}, r"variables.q_out .*scale = 1\b"),
        ("TaperTank", {"q_in": scaled("Q_in", 1000)}, r"variables.q_in .*scale = 1\b"),
        ("TaperTank", {"q_in": scaled("Q_in", 1e-3)}, r"variables.q_in .*scale = 1\b"),
        ("TaperTank", {"energy": scaled("U", 2)}, r"variables.energy .*scale = 1\b"),
        ("TaperTank", {"energy": scaled("U", 0.5)}, r"variables.energy .*scale = "),
        ("TaperTank", {"energy": scaled("U", 1 / 3.6e6)}, "variables.energy"),
        (
            "TaperTank",
            {"energy": scaled("U", -1) | {"offset": 3.6e9}},
            r"variables.energy .*scale = 1\b",
        ),
        (
            "TaperTank",
            {"q_in_set": scaled("Q_charge", 1e3), "q_out_set": scaled("Q_discharge", 1e3)},
            "variables.q_",
        ),
        ("CoilTank", {"q_set": "Q_flow"}, "variables.q_set .*scale = -1"),
        ("CoilTank", {"q_set": scaled("Q_flow", -1e-3)}, "variables.q_set .*unit"),
        ("CoilTank", {"q_set": scaled("Q_flow", -1e3)}, "variables.q_set .*unit"),
    ],
)
@pytest.mark.sampled(8)
def test_a_wrong_mapping_ends_the_run_and_is_named(folder, strategy, name, wrong, message):
    overrides = {f"storage.tank.variables.{key}": value for key, value in wrong.items()}
    with pytest.raises(RunFailed, match=f"wrongly mapped.*{message}") as failure:
        run(folder / f"{name}.toml", overrides | {"control.strategy": strategy})
    assert not failure.value.result.summary["complete"]


@pytest.mark.slow
def test_swapped_outputs_fail_run_and_check_and_leave_no_complete_summary(folder, tmp_path):
    swap = [
        w for x in ("q_in=Q_out", "q_out=Q_in") for w in ("--set", f"storage.tank.variables.{x}")
    ]
    assert "Flowed in" in thermofmu("check", folder / "TaperTank.toml").stdout
    assert "swap them" in thermofmu("check", folder / "TaperTank.toml", *swap, status=2).stderr
    done = thermofmu("run", folder / "TaperTank.toml", *swap, "--out", tmp_path, status=1)
    assert "Saving" not in done.stdout
    assert json.loads((tmp_path / "summary.json").read_text())["complete"] is False


def test_a_missing_variable_lists_lines_to_paste(folder):
    with pytest.raises(InputError, match=r'Its inputs:\n +q_in_set = "Q_charge"  # W\n'):
        run(folder / "TaperTank.toml", {"storage.tank.variables": {"energy": "U"}})
    with pytest.raises(InputError, match=r'temp_mean = "T"  # degC'):
        run(folder / "CoilTank.toml", {"storage.tank.variables.temp_mean": "Temperature"})


def edited(source, target, *changes):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            for before, after in changes if name == "modelDescription.xml" else ():
                assert before.encode() in content
                content = content.replace(before.encode(), after.encode())
            new.writestr(name, content)
    return target


def test_an_fmu_that_cannot_vary_its_step_gets_its_own(folder):
    rigid = ('StepSize="true"', 'StepSize="false"')
    declared = ("<ModelVariables>", '<DefaultExperiment stepSize="7"/><ModelVariables>')
    fmu = edited(folder / "TaperTank.fmu", folder / "rigid.fmu", rigid, declared)
    with pytest.raises(InputError, match="cannot vary its step of 7 s"):
        run(folder / "TaperTank.toml", {"storage.tank.fmu": fmu})
    assert run(
        folder / "TaperTank.toml", {"storage.tank.fmu": fmu, "storage.tank.fmu_step": 30}
    ).summary["complete"]


@pytest.mark.parametrize("kind", ["native2", "native3"])
@pytest.mark.parametrize("fmu_step", [None, "5min"])
@pytest.mark.slow
def test_means_are_booked_exactly_with_no_counters_and_no_start_values(
    built, tmp_path, kind, fmu_step
):
    hidden = [(f'name="e_{way}"', f'name="sum_{way}"') for way in ("in", "out")]
    fmu = edited(
        built(kind) / "SocTank.fmu", tmp_path / "a.fmu", *hidden, ('Tool="thermofmu"', 'Tool="x"')
    )
    own = heating("SocTank", capacity=100, soc_start=0)

    def greedy(now):  # so that it fills and empties within steps
        return {"tank": 70 if now.step % 6 < 3 else -33}

    foreign = run(
        own,
        {"storage.tank.fmu": fmu} | ({"storage.tank.fmu_step": fmu_step} if fmu_step else {}),
        controller=greedy,
    )
    assert foreign.summary["total_cost"] == approx(
        run(own, controller=greedy).summary["total_cost"], rel=1e-12
    )


@pytest.mark.slow
def test_an_enumeration_is_set_by_its_name(built, tmp_path):
    items = '<Item name="coarse" value="2"/><Item name="fine" value="40"/>'
    grid = f'<SimpleType name="grid"><Enumeration>{items}</Enumeration></SimpleType>'
    types = f"<TypeDefinitions>{grid}</TypeDefinitions>"
    changes = [
        ("<LogCategories>", f"{types}<LogCategories>"),
        ("<Integer ", '<Enumeration declaredType="grid" '),
    ]
    fmu = edited(built("native2") / "LayeredStorage.fmu", tmp_path / "a.fmu", *changes)
    passed = {name: name for name in ("temp_supply_min", "temp_bottom_max")}
    foreign = heating(
        "LayeredStorage", fmu=fmu, variables=passed, fmu_parameters={"n_layers": "coarse"}
    )
    assert run(foreign).summary["saving"] == approx(
        run(heating("LayeredStorage", n_layers=2)).summary["saving"]
    )
    with pytest.raises(InputError, match="did you mean 'coarse'"):
        run(foreign, {"storage.tank.fmu_parameters.n_layers": "corse"})
