"""Plans see forecasts, controllers see the present, and the plant sees the truth."""

import pytest
from plants import STORES, TARIFF, heating, hourly, run, wavy
from pytest import approx

from harness import InputError, Setpoint

NOW = 50


def uncertain(forecast, model="StratifiedStorage", later=1.0):
    """Every series is `later` times as large after NOW, which no plan may know until then."""

    def series(mean, swing, seed):
        truth = wavy(4, mean, swing, seed)
        truth.iloc[NOW + 1 :] *= later
        if forecast == "persistence":
            return truth
        return {"values": truth, "forecast": wavy(4, mean, swing, seed + 10)}

    scenario = heating(model, strategy="mpc", eta_in=0.95)
    scenario["control"]["forecast"] = "persistence" if forecast == "persistence" else "perfect"
    scenario["demand"]["house"]["power"] = series(50, 15, 1)
    scenario["source"]["grid"] |= {"price": series(0.2, 0.08, 2), "monthly_peak_price": 2}
    scenario["source"]["sun"] = {"bus": "heat", "capacity": series(12, 4, 3)}
    cop = {"carnot_share": 0.5, "temp_hot": 60, "temp_cold": series(5, 4, 4)}
    scenario["heat_pump"]["pump"]["cop"] = cop
    if model != "SocTank":
        scenario["storage"]["tank"]["temp_env"] = series(8, 3, 5)
    return scenario


@pytest.mark.parametrize("replan", ["1h", "7h"])
@pytest.mark.parametrize("forecast", ["persistence", "column"])
@pytest.mark.sampled(1)
def test_no_future_value_leaks_into_a_plan(forecast, replan):
    one, other = (
        run(uncertain(forecast, later=later), {"control.replan": replan}).timeseries
        for later in (1.0, 1.7)
    )
    assert one.iloc[: NOW + 1].equals(other.iloc[: NOW + 1])
    assert not one["tank.q_in [kW]"].equals(other["tank.q_in [kW]"])


@pytest.mark.parametrize("model", STORES)
@pytest.mark.parametrize("forecast", ["persistence", "column"])
@pytest.mark.parametrize("control", [{"replan": "6h"}, {"strategy": "perfect"}])
@pytest.mark.sampled(4)
def test_wrong_forecasts_are_settled_and_every_bus_balances(model, forecast, control):
    overrides = {f"control.{key}": value for key, value in control.items()}
    result = run(uncertain(forecast, model, later=0.4), overrides)
    assert result.summary["unmet_kwh"] == 0
    frame = result.timeseries
    assert (frame["sun.power [kW]"] <= result.network.units[1].capacity.truth + 1e-7).all()
    bought = frame["grid.power [kW]"]
    paid = (bought * frame["grid.price [currency/kWh]"]).sum() + 2 * bought.max()
    assert result.summary["total_cost"] == approx(paid)


def test_the_present_step_is_known():
    scenario = heating("SocTank", days=1, strategy="mpc")
    spike = hourly([50] * 10 + [300] + [50] * 13)
    scenario["demand"]["house"]["power"] = {"values": spike, "forecast": hourly([50] * 24)}
    scenario["source"]["grid"]["price"] = 0.2
    assert run(scenario).summary["unmet_kwh"] == 0


def test_persistence_is_right_about_days_that_repeat():
    scenario = heating(days=5, strategy="mpc")
    scenario["demand"]["house"]["power"] = 50
    scenario["source"]["grid"]["price"] = hourly(TARIFF["daily"] * 5)
    blind, seeing = (
        run(scenario, {"control.forecast": forecast}).timeseries["grid.power [kW]"]
        for forecast in ("persistence", "perfect")
    )
    assert list(blind[72:]) == approx(list(seeing[72:]), abs=1e-5)


@pytest.mark.parametrize("model", STORES)
@pytest.mark.sampled(2)
def test_a_controller_that_replays_the_plan_is_booked_alike(model):
    planned = run(heating(model))
    setpoints = planned.timeseries[["tank.q_in [kW]", "tank.q_out [kW]"]].to_numpy()
    replayed = run(heating(model), controller=lambda now: {"tank": Setpoint(*setpoints[now.step])})
    assert replayed.summary["total_cost"] == approx(planned.summary["total_cost"])


def test_a_controller_sees_the_present_and_gets_only_what_the_plant_can_do():
    seen = []

    def greedy(now):
        seen.append(now)
        return {"tank": 1e6 if now.step < 10 else -1e6}

    result = run(heating("SocTank", days=1), controller=greedy)
    frame = result.timeseries
    assert [now.loads["house"] for now in seen] == list(frame["house.power [kW]"])
    assert [now.storages["tank"].soc for now in seen[1:]] == approx(
        list(frame["tank.soc [-]"][:-1])
    )
    assert frame["pump.hot [kW]"].iloc[0] == approx(150)
    assert frame["tank.q_out [kW]"].iloc[10] == approx(frame["house.power [kW]"].iloc[10])
    assert result.summary["unmet_kwh"] == 0


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"tnak": 1}, "did you mean 'tank'"),
        (None, "returned None"),
        ({"tank": (-1, 0)}, "at least"),
    ],
)
def test_a_controllers_bad_answer_is_named(answer, message):
    with pytest.raises(InputError, match=message):
        run(heating(), controller=lambda now: answer)
