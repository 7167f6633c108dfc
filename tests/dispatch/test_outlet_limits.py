"""The limits of temperature hold for someone else's layered tank too."""

import pytest
from plants import TARIFF, heating, run
from pytest import approx
from support import their_layers

from harness import InputError

BY_MASS = {"m_flow_charge": "mCharge", "m_flow_discharge": "mDraw"}
OUTLETS = {"temp_top": "TTop", "temp_bottom": "TBottom"}


def theirs(variables, **keys):
    tank = {
        "model": "LayeredStorage",
        "bus": "heat",
        "height": 7.027,
        "diameter": 2,
        "fmu": their_layers(),
    }
    tank |= {"temp_h": 55, "temp_c": 35, "u_value": 0, "q_in_max": 80, "q_out_max": 80} | keys
    tank["variables"] = {"temp_mean": "TMean", "e_in": "EIn", "e_out": "EOut"} | variables
    return {
        "time": {"start": "2025-01-06", "stop": "2025-01-08"},
        "demand": {"site": {"bus": "heat", "power": 50}},
        "source": {"grid": {"bus": "heat", "price": TARIFF}},
        "storage": {"tank": tank},
    }


def extremes(frame, top="temp_top", bottom="temp_bottom"):
    """The coldest outlet after a discharge, and the warmest after a charge."""
    return (
        frame[f"tank.{top} [degC]"][frame["tank.q_out [kW]"] > 0.01].min(),
        frame[f"tank.{bottom} [degC]"][frame["tank.q_in [kW]"] > 0.01].max(),
    )


@pytest.mark.parametrize("strategy", ["mpc", "perfect"])
@pytest.mark.parametrize("request_by", [BY_MASS, {"q_set": "QSet"}], ids=["mass", "heat"])
@pytest.mark.sampled(2)
def test_no_water_passes_an_outlet_beyond_its_limit(request_by, strategy):
    scenario = theirs(request_by | OUTLETS, temp_supply_min=50, temp_bottom_max=47)
    result = run(scenario, {"control.strategy": strategy})
    coldest, warmest = extremes(result.timeseries)
    assert 49.99 < coldest < 50.5 and 46.5 < warmest < 47.01
    assert result.summary["saving"] > 40 and result.summary["unmet_kwh"] == 0


def test_the_end_layers_serve_as_outlets_and_a_controller_is_held_too():
    layers = {"temp[1]": "TTop", "temp[10]": "TBottom"}

    def to_the_full(now):
        return {"tank": (80, 0) if now.time.hour < 12 else (0, 50)}

    result = run(theirs(BY_MASS | layers), controller=to_the_full)
    assert extremes(result.timeseries, *layers) == approx((51, 51), abs=0.2)


def test_a_limit_that_cannot_be_held_is_told():
    scenario = theirs(BY_MASS, temp_supply_min=50)
    summary = run(scenario, {"time.stop": "2025-01-06 04:00"}).summary
    assert any("temp_supply_min of 50 degC cannot be held" in t for t in summary["warnings"])
    assert any("temp_bottom_max of 50 degC cannot be held" in t for t in summary["assumptions"])


@pytest.mark.slow
def test_they_hold_for_a_tank_that_rolls_back_and_is_not_told_them(built):
    stirred = {"conductivity": 60, "temp_supply_min": 88, "temp_bottom_max": 70}
    scenario = heating("LayeredStorage", days=2, strategy="mpc", **stirred)
    scenario["storage"]["tank"] |= {
        "fmu": built("native3") / "LayeredStorage.fmu",
        "variables": {name: name for name in ("height", "diameter", "conductivity")},
    }
    frame = run(scenario).timeseries
    asked, flowed = (
        frame[[f"tank.q_in{s} [kW]", f"tank.q_out{s} [kW]"]].sum(axis=1) for s in ("_set", "")
    )
    is_cut = flowed < asked - 0.1  # then it rests, and this tank soon mixes
    coldest, warmest = extremes(frame[~is_cut])
    assert is_cut.any() and coldest > 87.95 and warmest < 70.05


def test_a_limit_that_is_passed_within_a_long_part_is_told():
    scenario = theirs(BY_MASS | OUTLETS, temp_supply_min=52.5, fmu_step="1h")
    warnings = run(scenario, {"demand.site.power": 80}).summary["warnings"]
    assert any("temp_supply_min was passed by up to" in text for text in warnings)


def test_what_is_a_fixed_parameter_there_is_set_only_at_the_start():
    fixed = {"temp_env": "TRoom", "temp_charge": "TFeed"}
    scenario = theirs(BY_MASS | OUTLETS | fixed, temp_env={"daily": [5] * 2 + [15] * 22})
    summary = run(scenario, {"time.stop": "2025-01-06 09:00"}).summary
    assert any(
        "temp_env varies, but 'TRoom' is a fixed parameter" in t for t in summary["warnings"]
    )
    with pytest.raises(InputError, match=r"variables.q_set: 'TRoom' is a fixed parameter"):
        run(theirs({"q_set": "TRoom"}))
