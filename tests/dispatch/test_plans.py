import numpy as np
import pytest
from plants import STORES, TARIFF, heating, hourly, run, solved_plainly, wavy
from pytest import approx
from support import LUMPED

from harness import InputError

STRATEGIES = pytest.mark.parametrize("strategy", ["perfect", "mpc"])
TWO_DAYS = {"start": "2025-01-01", "stop": "2025-01-03"}


def flat(**tables):
    """10 kW for two days, at a day and night tariff."""
    return {
        "time": TWO_DAYS,
        "control": {"strategy": "perfect"},
        "demand": {"house": {"bus": "heat", "power": 10}},
        "source": {"grid": {"bus": "heat", "price": TARIFF, "co2": 0.5}},
    } | tables


@STRATEGIES
@pytest.mark.parametrize("step", ["5min", "15min", "1h"])
@pytest.mark.sampled(2)
def test_a_lossless_store_moves_its_capacity_from_night_to_day(strategy, step):
    tank = {"model": "SocTank", "bus": "heat", "capacity": 50, "marginal_cost": 0.01}
    overrides = {"time.step": step, "control.strategy": strategy}
    summary = run(flat(storage={"tank": tank}), overrides).summary
    assert summary["cost_without_storage"] == approx(2 * 10 * (12 * 0.1 + 12 * 0.3))
    assert summary["saving"] == approx(2 * 50 * (0.3 - 0.1 - 0.01))
    assert summary["co2_kg"] == approx(0.5 * 480)
    assert summary["storages"]["tank"]["full_cycles"] == approx(2)


@STRATEGIES
@pytest.mark.parametrize("explicit", [False, True])
@pytest.mark.parametrize("model", LUMPED)
@pytest.mark.sampled(5)
def test_plan_and_fmu_agree_and_the_run_ends_where_it_began(model, explicit, strategy):
    ports = {"eta_in": 0.95, "eta_out": 0.9, "explicit_euler": explicit}
    summary = run(heating(model, strategy=strategy, **ports)).summary
    tank = summary["storages"]["tank"]
    assert summary["plan_deviation_kwh"] < 1e-4 and summary["saving"] > 0
    assert tank["energy_end_kwh"] == approx(tank["energy_start_kwh"], abs=1e-4)
    assert summary["warnings"] == []


@pytest.mark.parametrize("model", STORES)
@pytest.mark.slow
def test_native_fmus_give_the_same_run(model):
    python, native = (run(heating(model), native=native).timeseries for native in (False, True))
    assert native.to_numpy() == approx(python.to_numpy(), abs=1e-6)


@pytest.mark.slow
def test_where_pythonfmu_has_no_binary_the_native_fmus_are_used(monkeypatch, tmp_path):
    monkeypatch.setattr("harness.plants.opening.PLATFORMS", [])
    monkeypatch.setenv("THERMOFMU_CACHE", str(tmp_path))
    assert run(heating()).summary["saving"] > 0
    assert [folder.name.split("-")[1] for folder in tmp_path.iterdir()] == ["native"]


@STRATEGIES
@pytest.mark.parametrize(("step", "days"), [("1min", 1), ("1d", 20)])
@pytest.mark.sampled(1)
def test_steps_from_a_minute_to_a_day(strategy, step, days):
    overrides = {"time.step": step, "control.horizon": "6h" if days == 1 else "5d"}
    summary = run(heating(days=days, strategy=strategy), overrides).summary
    assert summary["steps"] == (1440 if days == 1 else 20)
    assert summary["plan_deviation_kwh"] < 1e-4 and summary["unmet_kwh"] == 0


@STRATEGIES
@pytest.mark.parametrize("reward", ["negative prices", "chp"])
@pytest.mark.slow
def test_a_lossy_store_never_burns_heat(strategy, reward):
    scenario = heating(strategy=strategy, days=3, eta_in=0.8, eta_out=0.8, height=1, q_in_max=90)
    if reward == "chp":
        chp = {"input": "gas", "output": "heat", "efficiency": 0.5, "coproducts": {"power": 0.4}}
        scenario["converter"] = {"chp": chp | {"capacity": 120}}
        scenario["source"]["gas"] = {"bus": "gas", "price": 0.06}
        scenario["sink"] = {"export": {"bus": "power", "price": wavy(3, 0.19, 0.08, seed=2)}}
    else:
        scenario["source"]["grid"]["price"] = wavy(3, 0.02, 0.1, seed=2)
    result = run(scenario)
    assert result.timeseries[["tank.q_in [kW]", "tank.q_out [kW]"]].min(axis=1).max() == 0
    assert result.summary["lp_gap"] > 1e-3  # burning would have paid
    assert result.summary["plan_deviation_kwh"] < 1e-4


@STRATEGIES
@pytest.mark.parametrize("soc", [0.0, 0.02, 0.99, 1.0])
@pytest.mark.sampled(2)
def test_a_start_outside_the_limits_is_planned_as_it_happens(strategy, soc):
    summary = run(heating(strategy=strategy, soc_start=soc, q_in_max=5, q_out_max=5)).summary
    assert summary["unmet_kwh"] == 0 and summary["plan_deviation_kwh"] < 1e-3


@STRATEGIES
@pytest.mark.parametrize("eta_in", [0.9, 0.99])
@pytest.mark.sampled(1)
def test_a_lossy_store_that_starts_full_cannot_burn_its_way_down(strategy, eta_in):
    """It is to end empty, but the house takes only 48 of its 600 kWh."""
    scenario = heating("SocTank", 2, strategy, soc_start=1, soc_end=0, eta_in=eta_in)
    result = run(scenario, {"demand.house.power": 1})
    assert result.timeseries["tank.energy_planned [kWh]"].iloc[-1] == approx(552)
    assert result.summary["storages"]["tank"]["energy_end_kwh"] == approx(552)
    above_its_limit = heating(strategy=strategy, days=2, soc_start=1, eta_in=eta_in)
    late_load = {"demand.house.power": hourly([0] * 4 + [10] * 44)}
    assert run(above_its_limit, late_load).summary["plan_deviation_kwh"] < 1e-3


def test_a_plan_spills_no_heat_to_meet_its_final_level():
    summary = run(heating(soc_start=1, u_value=0, in_service=False)).summary
    assert summary["plan_deviation_kwh"] < 1e-6


@STRATEGIES
def test_an_empty_store_with_nothing_to_cover_its_losses(strategy):
    tank = {"model": "StratifiedStorage", "bus": "heat", "soc_start": 0.05}
    overrides = {"source.grid.capacity": 10, "control.strategy": strategy}
    summary = run(flat(storage={"tank": tank}), overrides).summary
    assert summary["unmet_kwh"] == 0 and summary["plan_deviation_kwh"] < 1e-3
    assert summary["storages"]["tank"]["energy_end_kwh"] < 5


@STRATEGIES
def test_unmet_load_is_reported_with_its_time_and_bus(strategy):
    load = hourly([10] * 30 + [25] + [10] * 17)
    overrides = {"demand.house.power": load, "source.grid.capacity": 20}
    summary = run(flat(control={"strategy": strategy}), overrides).summary
    assert summary["unmet_kwh"] == approx(5)
    assert "'heat'" in summary["warnings"][0] and "2025-01-02 06:00" in summary["warnings"][0]


@STRATEGIES
def test_several_stores_on_several_buses(strategy):
    scenario = heating(strategy=strategy)
    scenario["cooling_load"] = {"servers": {"bus": "cold", "power": 20}}
    scenario["chiller"] = {"chiller": {"drive": "power", "cold": "cold", "hot": "heat", "cop": 4}}
    scenario["storage"]["ice"] = {"model": "IceStorage", "bus": "cold", "volume": 2}
    scenario["storage"]["second"] = {"model": "SocTank", "bus": "heat", "q_in_max": 10}
    result = run(scenario)
    assert all(storage["out_kwh"] > 0 for storage in result.summary["storages"].values())
    frame = result.timeseries
    assert list(frame["chiller.hot [kW]"]) == approx(list(1.25 * frame["chiller.cold [kW]"]))
    assert result.summary["plan_deviation_kwh"] < 1e-4


def test_a_cop_as_a_share_of_carnot():
    scenario, cold = heating(days=1), hourly(np.linspace(-10, 58, 24))
    scenario["heat_pump"]["pump"]["cop"] = {"carnot_share": 0.4, "temp_hot": 55, "temp_cold": cold}
    frame = run(scenario).timeseries
    expected = 0.4 * 328.15 / np.maximum(55 - cold.to_numpy(), 5)
    assert list(frame["pump.hot [kW]"]) == approx(list(expected * frame["pump.drive [kW]"]))


@STRATEGIES
def test_peaks_are_paid_by_local_calendar_month_and_remembered(strategy):
    load = hourly([10] * 96, "2025-01-30")
    load.iloc[[2, 30, 60]] = 100, 60, 40
    overrides = {"demand.house.power": load, "source.grid.monthly_peak_price": 7}
    overrides |= {"source.grid.price": 0.1, "control.strategy": strategy, "control.horizon": "12h"}
    tank = {"model": "SocTank", "bus": "heat", "capacity": 20, "marginal_cost": 0.01}
    result = run(flat(time={"timezone": "Asia/Tokyo"}, storage={"tank": tank}), overrides)
    assert result.summary["monthly_peaks_kw"]["grid"] == approx([80, 20])
    assert result.timeseries["tank.q_out [kW]"].iloc[30] == 0  # below the month's peak so far
    wear = 0.01 * result.timeseries["tank.q_out [kW]"].sum()
    assert result.summary["total_cost"] == approx(0.1 * load.sum() + 7 * 100 + wear)


@STRATEGIES
def test_a_time_limit_gives_a_warning_and_a_balanced_run(strategy):
    summary = run(heating(strategy=strategy), {"control.time_limit": 1e-9}).summary
    assert summary["complete"] and summary["unmet_kwh"] == 0
    assert any("time limit" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"storage.tank.hieght": 3}, "storage.tank.hieght: unknown key; did you mean 'height'"),
        ({"contrl.strategy": "mpc"}, "contrl: unknown key; did you mean 'control'"),
        ({"storage.tank.model": "Ice"}, "did you mean 'IceStorage'"),
        ({"storage.tank.height": -1}, "storage.tank.height: -1 m is not allowed"),
        ({"storage.tank.temp_h": 50}, "temp_h = 50 degC .* above temp_c = 60 degC"),
        ({"storage.tank.q_in_max": "3 kWh"}, "q_in_max: the unit 'kWh' does not convert"),
        ({"storage.tank.bus_in": "heat"}, "either `bus`, or both"),
        ({"heat_pump.pump.cop": None}, "heat_pump.pump.cop: this key is missing"),
        ({"demand.house.bus": "heet"}, "nothing can serve the bus 'heet'; did you mean 'heat'"),
        ({"sink.out": {"bus": "power", "price": 1}}, "unbounded.* source.grid and sink.out"),
        ({"time.step": "10s"}, 'from "1min" to "1d"'),
        (
            {"source.a": {"bus": "heat", "price": "1 USD/kWh"}, "source.grid.price": "1 EUR/kWh"},
            "one currency",
        ),
    ],
)
def test_bad_input_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        run(heating(), overrides)


LONG_RUNS = {
    "a tank": {},
    "ice": {"storage.tank": {"model": "IceStorage", "bus": "heat", "volume": 5, "ua_tank": 0}},
    "a shortage": {"heat_pump.pump.capacity": 52},
    "a piece that cannot cover the losses": {
        "heat_pump.pump.capacity": np.where(np.arange(2160) % 150 < 3, 0.0, 150.0)
    },
}


@pytest.mark.parametrize("plant", LONG_RUNS)
@pytest.mark.sampled(1)
def test_a_long_plan_that_starts_from_its_pieces_is_the_optimum(plant, tmp_path, logged):
    model = tmp_path / "plan.mps"
    summary = run(heating(days=90), LONG_RUNS[plant], write_model=model).summary
    assert summary["total_cost"] == approx(solved_plainly(model), rel=1e-7)
    pieces = 0 if plant == "a piece that cannot cover the losses" else 15
    assert logged("the LP starts from")[0] == f"the LP starts from {pieces} pieces"
