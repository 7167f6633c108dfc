"""The plant under a caller who owns the controller."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from plants import heating, run
from pytest import approx

from harness import Environment, InputError
from harness.hosting.fmu import FmuFailure
from harness.network import Flow

LIMITS = {"q_in_max": 80, "q_out_max": 60}
FEATURES = {"source.grid.monthly_peak_price": 3, "storage.tank.marginal_cost": 0.01}
FEATURES |= {"heat_pump.pump.min_load": 0.3, "heat_pump.pump.start_cost": 2, "control.horizon": 6}
FEATURES |= {"storage.tank.size.energy_cost": 5, "source.backup": {"bus": "heat", "price": 0.5}}


@pytest.mark.filterwarnings("ignore:.*not having a spec")
@pytest.mark.parametrize("model", ["SocTank", "LayeredStorage"])
def test_it_passes_gymnasiums_checks(model):
    check_env(Environment(heating(model, days=1)))


@pytest.mark.parametrize("changes", [{}, FEATURES])
@pytest.mark.slow
def test_an_episode_sums_to_the_cost_of_the_same_controller_in_a_run(changes):
    scenario, actions = heating(days=2, **LIMITS), np.random.default_rng(1).uniform(-1, 1, (48, 1))
    env = Environment(scenario, changes)
    for _ in range(2):
        env.reset()
        _, rewards, _, ends, _ = zip(*map(env.step, actions), strict=True)

    def controller(now):
        share = actions[now.step, 0]
        return {"tank": share * (80 if share > 0 else 60)}

    result = run(scenario, changes, controller=controller)
    assert -sum(rewards) == approx(result.summary["total_cost"]) and ends == (False,) * 47 + (True,)
    assert env.result().summary == result.summary

    frame = result.timeseries
    costs = frame["grid.power [kW]"] * frame["grid.price [currency/kWh]"]
    if changes:
        peaks, on = frame["grid.power [kW]"].cummax(), frame["pump.on [-]"]
        costs += 3 * (peaks - peaks.shift(fill_value=0)) + 2 * (on > on.shift(fill_value=0))
        costs += 0.5 * frame["backup.power [kW]"] + 0.01 * frame["tank.q_out [kW]"]
        costs += result.summary["investment_cost"] / 48
    assert [-reward for reward in rewards] == approx(list(costs))


def test_unmet_load_has_its_price_and_a_result_may_come_early():
    env = Environment(
        heating(days=1), {"heat_pump.pump.capacity": 0, "demand.house.power": 7}, unmet_price=2
    )
    env.reset()
    assert env.step([0.0])[1::3] == (approx(-14), {"cost": 0, "unmet_kwh": approx(7)})
    assert (env.result().summary["steps"], env.result().summary["complete"]) == (1, False)
    with pytest.raises(InputError, match="from -1 to 1 for each of tank"):
        env.step([np.nan])


def test_a_controller_sees_the_stores_temperatures():
    seen = []
    result = run(
        heating("LayeredStorage", days=1), controller=lambda now: seen.append(now) or {"tank": 30}
    )
    found = [now.storages["tank"].temperatures["temp[7]"] for now in seen[1:]]
    assert (
        found == approx(list(result.timeseries["tank.temp[7] [degC]"][:-1])) and np.ptp(found) > 20
    )


@pytest.mark.parametrize("native", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_closed_environment_calls_no_freed_fmu(native):
    with Environment(heating("LayeredStorage", days=1), native=native) as env:
        env.step([0.5])
        [adapter] = env._plant.storages
    env.close()
    with pytest.raises(InputError, match="closed; call reset"):
        env.step([0.5])
    for act in (adapter.step, adapter.foresee):
        with pytest.raises(FmuFailure, match="it has been closed"):
            act(1, Flow(5.0, 0.0))
    assert len(env.result().timeseries) == 1
    env.reset()
    assert env.step([0.5])[1] < 0


def test_gymnasium_can_make_it():
    gymnasium.register("Tank-v0", entry_point="harness:Environment")
    env = gymnasium.make("Tank-v0", scenario=heating(days=1), render_mode=None)
    assert env.reset()[0].shape == env.observation_space.shape
    env.close()
