"""Plants that feel a store's ports, its coil and its temperature."""

import math

import numpy as np
import pytest
from plants import TARIFF, heating, hourly, run, wavy
from pytest import approx

from harness import InputError

STRATEGIES = pytest.mark.parametrize("strategy", ["perfect", "mpc"])


@STRATEGIES
def test_water_that_the_ports_cannot_reach_saves_nothing(strategy):
    ports = {"charge_in_height": 0.7, "discharge_out_height": 0.7, "charge_out_height": 0.3}
    tank = heating("LayeredStorage", strategy=strategy, u_value=0, conductivity=0, **ports)
    two_zones = heating(strategy=strategy, u_value=0, min_storage_level=0.3, max_storage_level=0.7)
    assert run(tank).summary["saving"] == approx(run(two_zones).summary["saving"], rel=1e-6)


def test_a_scenario_takes_a_start_profile_and_refuses_useless_ports():
    tank = run(heating("LayeredStorage", temp_start=[95] * 2 + [60] * 8)).summary["storages"][
        "tank"
    ]
    assert tank["energy_start_kwh"] == approx(0.2 * tank["capacity_kwh"])
    with pytest.raises(InputError, match="discharge_out_height above"):
        run(heating("LayeredStorage", discharge_out_height=0.1, charge_out_height=0.4))


def cooling(strategy="perfect", **coil):
    ice = {"model": "IceCoilStorage", "bus_in": "water", "bus_out": "glycol", "volume": 10}
    ice |= {"temp_start": 0, "temp_max": 0, "ua_tank": 0, "ice_fraction_start": 0.3}
    ice |= {"temp_freeze": -4, "temp_melt": 8, "m_flow_max": 3}
    ice |= {"ua_freeze_start": 12e3, "ua_freeze_end": 4e3}
    ice |= {"ua_melt_start": 9e3, "ua_melt_end": 2e3}
    return {
        "time": {"start": "2025-07-01", "stop": "2025-07-04"},
        "control": {"strategy": strategy},
        "cooling_load": {"hall": {"bus": "water", "power": 60}},
        "source": {"grid": {"bus": "power", "price": TARIFF}},
        "chiller": {
            "base": {"drive": "power", "cold": "water", "cop": 5},
            "maker": {"drive": "power", "cold": "glycol", "cop": 4},
        },
        "storage": {"ice": {key: v for key, v in (ice | coil).items() if v is not None}},
    }


@STRATEGIES
@pytest.mark.parametrize(
    "more",
    [{}, pytest.param({"temp_max": 12, "ua_tank": 30}, marks=pytest.mark.slow), {"eta_in": 0.9}],
)
@pytest.mark.sampled(1)
def test_plans_ask_of_a_coil_what_it_can_move(strategy, more):
    result = run(cooling(strategy, **more))
    frame = result.timeseries
    # Where the first ice forms within a step, the step's mean level overrates the warm water.
    within = 0.005 * result.summary["storages"]["ice"]["capacity_kwh"] if "temp_max" in more else 2
    assert result.summary["saving"] > 0 and result.summary["plan_deviation_kwh"] < within
    assert frame[["ice.q_in [kW]", "ice.q_out [kW]"]].min(axis=1).max() == 0
    ice = (frame["ice.ice_fraction [-]"] + frame["ice.ice_fraction [-]"].shift()) / 2 / 0.8
    most = -11.55 * 4 * np.expm1(-(12 - 8 * ice) / 11.55)
    assert (frame["ice.q_out [kW]"] / most)[ice.between(0.1, 0.9)].max() == approx(1, abs=0.01)


def test_a_coil_never_freezes_and_melts_at_once_however_well_that_would_pay():
    scenario = cooling()
    scenario["chiller"]["maker"]["cop"] = 20
    scenario["time"]["stop"] = "2025-07-01T12:00"
    for controller in (None, lambda now: {"ice": (20, 30)}):
        frame = run(scenario, controller=controller).timeseries
        assert frame[["ice.q_in [kW]", "ice.q_out [kW]"]].min(axis=1).max() == 0


@pytest.mark.slow
def test_a_coil_grows_with_its_store():
    sized = cooling(volume=None, ice_fraction_start=None, temp_start=None, size={"energy_cost": 3})
    chosen = run(sized).summary
    factor = chosen["storages"]["ice"]["volume_m3"] / 10
    assert not math.isclose(factor, 1, rel_tol=0.1) and chosen["plan_deviation_kwh"] < 3
    for other in (0.85, 1.15):
        fixed = dict.fromkeys(
            ["min_capacity", "max_capacity"], other * chosen["storages"]["ice"]["capacity_kwh"]
        )
        assert (
            run(sized, {f"storage.ice.size.{k}": v for k, v in fixed.items()}).summary["total_cost"]
            > chosen["total_cost"]
        )


def solar(strategy="perfect", model="IceStorage", variable="temp", **store):
    sun = hourly(np.tile([0] * 8 + [60] * 8 + [0] * 8, 6) * np.repeat([1, 0, 0, 1, 1, 0.2], 24))
    cop = {"carnot_share": 0.5, "temp_hot": 50}
    cop["temp_cold"] = {"storage": "source", "variable": variable, "offset": -3}
    store = store or {"volume": 8, "temp_max": 25, "temp_start": 8}
    return {
        "control": {"strategy": strategy, "horizon": "12h"},
        "demand": {"flats": {"bus": "heat", "power": wavy(6, 12, 3, seed=1)}},
        "source": {
            "grid": {"bus": "power", "price": 0.3},
            "sun": {"bus": "brine", "capacity": sun},
        },
        "heat_pump": {"pump": {"drive": "power", "hot": "heat", "cold": "brine", "cop": cop}},
        "storage": {"source": {"model": model, "bus": "brine", "soc_end": "free"} | store},
    }


TANK = {"temp_h": 35, "temp_c": 5, "soc_start": 0.9, "height": 8}


@STRATEGIES
@pytest.mark.parametrize(
    ("model", "variable", "store"),
    [
        ("IceStorage", "temp", {}),
        ("IceCoilStorage", "temp", {"temp_melt": 30, "temp_max": 25}),
        ("HotWaterStorage", "temp_mean", TANK),
        ("LayeredStorage", "temp[2]", TANK),
    ],
)
@pytest.mark.sampled(2)
def test_each_step_is_booked_with_the_temperature_at_its_start_and_sheds_no_load(
    strategy, model, variable, store
):
    result = run(solar(strategy, model, variable, **store))
    frame = result.timeseries
    cop = 0.5 * 323.15 / (50 + 3 - frame[f"source.{variable} [degC]"].shift())
    assert list(frame["pump.cop [-]"][1:]) == approx(list(cop[1:]))
    assert list(frame["pump.hot [kW]"]) == approx(
        list(frame["pump.cop [-]"] * frame["pump.drive [kW]"])
    )
    assert result.summary["unmet_kwh"] == approx(0, abs=1e-6)


@STRATEGIES
def test_a_plan_harvests_for_a_warmer_source_as_the_plain_rule_does(strategy):
    def harvest_all(now):
        cop = 0.5 * 323.15 / (53 - max(now.storages["source"].energy_kwh - 593.78, 0) / 9.302)
        return {"source": now.capacities["sun"] - now.loads["flats"] * (1 - 1 / cop) * 1.001}

    rule = run(solar(), controller=harvest_all).summary
    assert run(solar(strategy)).summary["total_cost"] == approx(rule["total_cost"], rel=2e-3)


@pytest.mark.slow
def test_a_foreign_fmus_own_temperature_is_followed(built, tmp_path):
    from test_modelica_plants import edited

    fmu = edited(
        built("native2") / "IceStorage.fmu", tmp_path / "a.fmu", ('name="temp"', 'name="T_w"')
    )
    passed = {name: name for name in ("volume", "temp_max", "temp_start")}
    backup = {"source.heater": {"bus": "heat", "price": 1}}  # so that neither keeps a margin
    theirs = {"storage.source.fmu": fmu, "storage.source.variables": passed}
    foreign = run(solar(variable="T_w"), backup | theirs)
    assert foreign.summary["total_cost"] == approx(run(solar(), backup).summary["total_cost"])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"heat_pump.pump.cop.temp_cold.storage": "sorce"}, "did you mean 'source'"),
        ({"heat_pump.pump.cop.temp_cold.variable": "soc"}, "no temperature output 'soc'"),
        ({"storage.source.size.power_cost": 1}, "does not work with `size`"),
    ],
)
def test_what_cannot_be_followed_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        run(solar(), overrides)
