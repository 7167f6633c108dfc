"""Units that are on or off: beside a MILP written here, and checked against their rules."""

import itertools

import numpy as np
import pytest
from plants import STORES, hourly, run, wavy
from pytest import approx
from scipy.optimize import LinearConstraint, milp

from harness import InputError
from harness.network import Effort

GAS, FEE = 0.05, 0.08


def random_plant(seed, steps, scale=1.0):
    dice = np.random.default_rng(seed)

    def rules(capacity):
        return {
            "capacity": scale * capacity,
            "min_load": dice.uniform(0.3, 0.9),
            "start_cost": scale * dice.choice([0, 1, 4]),
            "min_up_time": int(dice.integers(1, 6)),
            "min_down_time": int(dice.integers(1, 5)),
            "marginal_cost": dice.choice([0, 0.01]),
            "on_at_start": bool(dice.integers(2)),
        }

    wave = np.sin(np.arange(steps) / 3.8 + dice.uniform(0, 6))
    price = hourly(0.08 + 0.05 * wave + dice.normal(0, 0.02, steps))
    chp = {"input": "gas", "output": "heat", "efficiency": 0.5, "coproducts": {"power": 0.35}}
    eta = dice.choice([1, 0.9])
    tank = {"model": "SocTank", "bus": "heat", "capacity": scale * dice.uniform(30, 200)}
    tank |= {"soc_start": 0.5, "eta_in": eta, "eta_out": eta}
    return {
        "control": {"strategy": "perfect"},
        "demand": {"site": {"bus": "heat", "power": hourly(scale * dice.uniform(10, 70, steps))}},
        "source": {
            "gas": {"bus": "gas", "price": GAS},
            "grid": {"bus": "power", "price": price + FEE},
        },
        "sink": {"export": {"bus": "power", "price": price}},
        "converter": {
            "boiler": {"input": "gas", "output": "heat", "efficiency": 0.7},
            "chp": chp | rules(dice.uniform(40, 100)),
        },
        "heat_pump": {"pump": {"drive": "power", "hot": "heat", "cop": 3} | rules(30)},
        "storage": {"tank": tank | {"q_in_max": scale * 50, "q_out_max": scale * 50}},
    }


def switched(plant):
    return {"chp": plant["converter"]["chp"], "pump": plant["heat_pump"]["pump"]}


def optimum(plant, power):
    """With minimum times stated pair by pair, and a binary for the tank's direction."""
    load, tank = plant["demand"]["site"]["power"].to_numpy(), plant["storage"]["tank"]
    price, steps = plant["sink"]["export"]["price"].to_numpy(), len(load)
    eye, first, rows = np.eye(steps), np.eye(steps)[0], []
    change, eta = eye - np.eye(steps, k=-1), tank["eta_in"]
    costs = {"boiler": GAS / 0.7, "buy": price + FEE, "sell": -price}
    highs = {"in": power, "out": power, "level": tank["capacity"], "charging": 1}

    def row(low, high, **terms):
        rows.append((terms, low, high))

    row(load, load, boiler=eye, chp=eye, pump=eye, out=eye, **{"in": -eye})
    row(0, 0, buy=eye, sell=-eye, chp=0.7 * eye, pump=-eye / 3)
    half = tank["capacity"] / 2
    row(half * first, half * first, level=change, out=eye / eta, **{"in": -eta * eye})
    row(half, half, level=eye[-1:])
    row(-np.inf, 0, charging=-power * eye, **{"in": eye})
    row(-np.inf, power, charging=power * eye, out=eye)
    for name, unit in switched(plant).items():
        on, start, was_on = f"{name}_on", f"{name}_start", unit["on_at_start"] * first
        costs |= {name: unit["marginal_cost"] + (name == "chp") * GAS / 0.5}
        costs[start], highs[on] = unit["start_cost"], 1
        row(-np.inf, 0, **{name: eye, on: -unit["capacity"] * eye})
        row(0, np.inf, **{name: eye, on: -unit["min_load"] * unit["capacity"] * eye})
        row(-was_on, np.inf, **{start: eye, on: -change})
        for lag in range(1, unit["min_up_time"]):
            row(-np.inf, was_on[:-lag], **{on: change[:-lag] - eye[lag:]})
        for lag in range(1, unit["min_down_time"]):
            row(-np.inf, 1 - was_on[:-lag], **{on: eye[lag:] - change[:-lag]})
    names = list(costs | highs)

    def matrix(terms):
        zero = np.zeros_like(next(iter(terms.values())))
        return np.hstack([terms.get(name, zero) for name in names])

    found = milp(
        np.concatenate([np.broadcast_to(costs.get(name, 0), steps) for name in names]),
        constraints=[LinearConstraint(matrix(terms), low, high) for terms, low, high in rows],
        bounds=(0, np.repeat([highs.get(name, np.inf) for name in names], steps)),
        integrality=np.repeat([name.endswith(("_on", "charging")) for name in names], steps),
        options={"mip_rel_gap": 1e-8},
    )
    assert found.success
    return found.fun


def assert_kept_rules(result, plant, per_hour=1):
    frame, summary = result.timeseries, result.summary
    for (name, unit), column in zip(switched(plant).items(), ("output", "hot"), strict=True):
        flow, on = frame[f"{name}.{column} [kW]"], frame[f"{name}.on [-]"]
        assert set(on) <= {0, 1}
        assert (flow <= unit["capacity"] * on + 1e-6).all()
        assert (flow >= unit["min_load"] * unit["capacity"] * on - 1e-6).all()
        spells = [(s, len(list(run))) for s, run in itertools.groupby([unit["on_at_start"], *on])]
        for state, length in spells[1:-1]:
            assert length >= per_hour * unit["min_up_time" if state else "min_down_time"]
        starts = sum(state for state, _ in spells[1:])
        assert summary["units"][name]["starts"] == starts
        assert summary["costs"].get(f"{name} (starts)", 0) == approx(starts * unit["start_cost"])
        running = summary["costs"].get(f"{name} (running)", 0)
        assert running == approx(flow.sum() / per_hour * unit["marginal_cost"])
        assert summary["units"][name]["output_kwh"] == approx(flow.sum() / per_hour)


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(s, marks=pytest.mark.slow) for s in range(quick, slow))]


@pytest.mark.parametrize("seed", seeds(3, 30))
@pytest.mark.sampled(1)
def test_a_short_run_is_the_optimum_in_any_unit(seed):
    scale = (1, 1000, 0.1)[seed % 3]
    result = run(plant := random_plant(seed, 20, scale))
    assert_kept_rules(result, plant)
    found = (result.summary["total_cost"], result.summary["cost_without_storage"])
    best = (scale * optimum(random_plant(seed, 20), power) for power in (50, 0))
    assert found == approx(tuple(best), rel=1e-6)
    assert result.summary["lp_bound"] <= found[0] + 1e-6 and not result.summary["warnings"]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_a_long_run_in_windows_comes_near_the_optimum(logged, seed):
    effort = Effort(shortcuts=frozenset(), short_run=24, window_steps=12)
    result = run(plant := random_plant(seed, 48), effort=effort)
    assert logged("windows of")
    assert_kept_rules(result, plant)
    summary, best = result.summary, optimum(plant, 50)
    assert summary["lp_bound"] <= best <= summary["total_cost"] + 1e-6 <= best + 0.02 * abs(best)
    assert summary["lp_gap"] == approx(1 - summary["lp_bound"] / summary["total_cost"], abs=1e-4)


def thermostat(seen):
    return {"tank": 40.0 if seen.step % 9 < 4 else -40.0}


WAYS = {
    "closed loop": {"control": {"horizon": 8}},
    "seldom replanned": {"control": {"horizon": 8, "replan": 7}},
    "an outlook": {"control": {"horizon": 8, "outlook": "perfect"}},
    "wrong forecasts": {"control": {"horizon": 6, "forecast": "persistence"}},
    "a peak charge": {"control": {"horizon": 8}, "source.grid.monthly_peak_price": 0.5},
    "half hours": {"control": {"horizon": 6}, "time.step": "30min"},
    "a tank unlike its plan": {
        "storage.tank": {"model": "LayeredStorage", "bus": "heat", "height": 2, "diameter": 1}
    },
    "ice": {"storage.tank": {"model": "IceStorage", "bus": "heat", "volume": 1, "temp_max": 9}},
    "no time": {"control.time_limit": 0.001},
    "a sized tank": {"storage.tank.capacity": None, "storage.tank.size": {"energy_cost": 4}},
    "a controller": {"control": {"horizon": 8}},
}


@pytest.mark.parametrize("seed", seeds(1, 6))
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.sampled(1)
def test_every_booked_schedule_keeps_the_rules(way, seed):
    plant, controller = random_plant(seed, 26), thermostat if way == "a controller" else None
    result = run(plant, WAYS[way], controller=controller)
    assert_kept_rules(result, plant, per_hour=2 if way == "half hours" else 1)
    assert result.summary["complete"]
    assert result.timeseries["heat.unmet [kW]"].max() == 0  # the boiler has no limit
    if way not in ("wrong forecasts", "a tank unlike its plan"):
        assert result.summary["unmet_kwh"] == 0


@pytest.mark.parametrize("strategy", ["perfect", "mpc"])
def test_with_no_store_to_speak_of_nothing_is_saved(strategy):
    shut = {"storage.tank.q_in_max": 0, "storage.tank.q_out_max": 0}
    summary = run(random_plant(3, 24), shut | {"control.strategy": strategy}).summary
    assert summary["saving"] == approx(0, abs=1e-3 * summary["total_cost"])


@pytest.mark.slow
def test_a_long_run_keeps_its_best_plan_when_time_runs_out():
    result = run(plant := random_plant(1, 450), {"control.time_limit": 0.01})
    assert_kept_rules(result, plant)
    assert result.summary["unmet_kwh"] == 0 and result.summary["lp_gap"] > 0
    assert any("time_limit" in text for text in result.summary["warnings"])


@pytest.mark.slow
def test_typical_days_size_a_tank_beside_committed_units():
    plant = random_plant(2, 24 * 20)
    plant["storage"]["tank"] = {"model": "SocTank", "bus": "heat", "size": {"energy_cost": 3}}
    with pytest.raises(InputError, match=r"converter\.chp: .*typical_days"):
        run(plant)
    result = run(plant, {"typical_days.count": 2})
    assert_kept_rules(result, plant)
    assert result.summary["saving"] > 0


def test_a_committed_heat_pump_whose_cop_follows_its_store():
    pump = {"drive": "power", "cold": "brine", "hot": "heat", "capacity": 20, "min_load": 0.6}
    pump["cop"] = {
        "carnot_share": 0.4,
        "temp_hot": 35,
        "temp_cold": {"storage": "ice", "variable": "temp"},
    }
    result = run(
        {
            "control": {"horizon": 6},
            "demand": {"house": {"bus": "heat", "power": wavy(1, 13, 4, seed=1)}},
            "source": {
                "grid": {"bus": "power", "price": 0.2},
                "backup": {"bus": "heat", "price": 0.3},
                "sun": {"bus": "brine", "capacity": 10},
            },
            "heat_pump": {"pump": pump | {"min_up_time": 2}},
            "storage": {"ice": {"model": "IceStorage", "bus": "brine"} | STORES["IceStorage"]},
        }
    )
    heat = result.timeseries["pump.hot [kW]"]
    assert heat.max() > 12 and ((heat == 0) | (heat >= 12 - 1e-6)).all()
    assert result.summary["unmet_kwh"] == 0


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"converter.chp.capacity": None}, r"chp\.min_load: it needs a `capacity`"),
        (
            {"converter.chp.capacity": None, "converter.chp.size": {"power_cost": 9}},
            r"chp\.min_load: it does not work on a unit whose `size` is chosen",
        ),
        ({"converter.chp.min_load": 50}, r"chp\.min_load"),
        ({"converter.chp.start_cost": -1}, r"chp\.start_cost"),
    ],
)
def test_what_cannot_be_committed_is_refused_by_name(overrides, message):
    with pytest.raises(InputError, match=message):
        run(random_plant(0, 4), overrides)


def ice_plant(days, min_load):
    chiller = {"drive": "power", "cold": "cold", "cop": 4, "capacity": 100, "min_load": min_load}
    ice = {"model": "IceStorage", "bus": "cold", "volume": 8, "temp_start": 0, "temp_max": 0}
    return {
        "control": {"strategy": "perfect"},
        "cooling_load": {"hall": {"bus": "cold", "power": wavy(days, 43, 20, seed=1)}},
        "source": {"grid": {"bus": "power", "price": wavy(days, 0.2, 0.08, seed=2)}},
        "chiller": {"chiller": chiller | {"start_cost": 2, "min_up_time": 3}},
        "storage": {"ice": ice | {"ice_fraction_start": 0.3}},
    }


@pytest.mark.slow
def test_units_are_switched_anew_if_a_store_must_leave_its_limits():
    """In steps of a day, the chiller makes more than the load and the store can take for long."""
    result = run(ice_plant(8, 0.5), {"time.step": "1d"})
    cooling = result.timeseries["chiller.cold [kW]"]
    assert result.summary["complete"] and ((cooling == 0) | (cooling >= 50 - 1e-6)).all()


def test_valuing_a_level_that_no_switching_can_reach_keeps_the_time_limit():
    """With one output, the best final level is a knapsack problem that is very slow to prove."""
    summary = run(ice_plant(2, 1), {"control.time_limit": 0.3}).summary
    ice = summary["storages"]["ice"]
    melted = ice["energy_end_kwh"] - ice["energy_start_kwh"]
    assert 0.05 / 4 < summary["level_cost"] / melted < 0.5 / 4  # between the prices, over the COP


@pytest.mark.parametrize("way", ["perfect", "mpc", "controller"])
@pytest.mark.parametrize("eta", [0.3, 0.8, 0.99])
@pytest.mark.parametrize("is_cold", [False, True])
@pytest.mark.sampled(6)
def test_no_store_burns_what_a_unit_gives_that_must_stay_on(is_cold, eta, way):
    """In the one hour for which it is held, the store has no room, so 10 kWh are left over."""
    held = {"capacity": 100, "min_load": 1, "min_up_time": 3, "on_at_start": True}
    held |= {"hours_in_state": 2, "drive": "power", "cop": 3}
    table, port = ("chiller", "cold") if is_cold else ("heat_pump", "hot")
    tank = {"model": "SocTank", "bus": "site", "capacity": 100, "soc_start": float(not is_cold)}
    scenario = {
        "time": {"start": "2025-01-06", "stop": "2025-01-06 04:00"},
        "control": {"strategy": "perfect" if way == "perfect" else "mpc"},
        "cooling_load" if is_cold else "demand": {"site": {"bus": "site", "power": 90}},
        "source": {"grid": {"bus": "power", "price": 0.3}},
        table: {"held": held | {port: "site"}, "free": {"drive": "power", port: "site", "cop": 4}},
        "storage": {"tank": tank | {"eta_in": eta, "eta_out": eta}},
    }
    result = run(scenario, controller=(lambda now: {}) if way == "controller" else None)
    frame = result.timeseries
    assert frame[["tank.q_in [kW]", "tank.q_out [kW]"]].min(axis=1).max() < 1e-6
    assert result.summary["unmet_kwh"] == approx(10)
