"""Small random cases beside a MILP with a binary in every step, written here from the equations."""

import numpy as np
import pytest
from plants import hourly, run
from pytest import approx
from scipy.optimize import LinearConstraint, milp

from harness.network import Effort

STEPS = 36
BIG = 1e4


def optimum(price, load, most, store):
    """Buys at `price` up to `most` for `load`. With `sign` -1, what is bought takes heat away."""
    eye, before, zero = np.eye(STEPS), np.eye(STEPS, k=-1), np.zeros((STEPS, STEPS))
    keep, first = 1 - store["rate"], np.eye(STEPS)[0]
    warm, ice, sign = store["warm"], store["ice"], store["sign"]
    gain = store["gain"] + first * (keep * warm - ice)
    last = np.eye(STEPS)[-1:]
    # Columns: bought, in, out, warm, ice, "is charging", "is warm"
    eta = store["eta"] ** sign  # a cold store's ports lose cold
    balance = [zero, -eta * eye, eye / eta, eye - keep * before, before - eye]
    rows = [
        ([sign * eye, -eye, eye, zero, zero, zero, zero], sign * load, sign * load),
        ([*balance, zero, zero], gain, gain),
        ([zero, eye, zero, zero, zero, -BIG * eye, zero], -np.inf, 0),
        ([zero, zero, eye, zero, zero, BIG * eye, zero], -np.inf, BIG),
        ([zero, zero, zero, eye, zero, zero, -BIG * eye], -np.inf, 0),
        ([zero, zero, zero, zero, eye, zero, BIG * eye], -np.inf, BIG),
        ([last * factor for factor in (0, 0, 0, 1, -1, 0, 0)], warm - ice, warm - ice),
    ]
    highs = [most, store["power"], store["power"], store["most_warm"], store["most_ice"], 1, 1]
    found = milp(
        np.concatenate([price, np.zeros(6 * STEPS)]),
        constraints=[LinearConstraint(np.hstack(row), low, high) for row, low, high in rows],
        bounds=(0, np.repeat(highs, STEPS)),
        integrality=np.repeat([0, 0, 0, 0, 0, 1, 1], STEPS),
        options={"mip_rel_gap": 1e-7},
    )
    assert found.success
    return found.fun


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 40))]
)
def test_an_ice_plan_is_within_a_thousandth_of_the_optimum(seed):
    dice = np.random.default_rng(seed)
    price, load = dice.uniform(0.05, 0.4, STEPS), dice.uniform(5, 40, STEPS)
    volume, ua, around = dice.uniform(0.5, 3), dice.uniform(20, 300), dice.uniform(5, 25)
    warmest, eta = dice.uniform(4, 20), dice.choice([1, 0.95])
    temp, frozen = (dice.uniform(0, warmest), 0) if seed % 2 else (0, dice.uniform(0, 0.6))
    ice = {"model": "IceStorage", "bus": "cold", "volume": volume, "ua_tank": ua}
    ice |= {"temp_env": around, "temp_max": warmest, "temp_start": temp, "explicit_euler": True}
    ice |= {"ice_fraction_start": frozen, "q_in_max": 30, "q_out_max": 30}
    result = run(
        {
            "control": {"strategy": "perfect"},
            "cooling_load": {"hall": {"bus": "cold", "power": hourly(load)}},
            "source": {"grid": {"bus": "power", "price": hourly(price)}},
            "chiller": {"chiller": {"drive": "power", "cold": "cold", "cop": 4, "capacity": 55}},
            "storage": {"ice": ice | {"eta_in": eta, "eta_out": eta}},
        }
    )
    per_kelvin, latent = volume * 4186 / 3600, volume * 334000 / 3600  # kWh
    store = {"sign": -1, "eta": eta, "power": 30, "rate": ua / 1000 / per_kelvin}
    store |= {"gain": ua / 1000 * around, "warm": per_kelvin * temp, "ice": latent * frozen}
    store |= {"most_warm": per_kelvin * warmest, "most_ice": 0.8 * latent}
    best = optimum(price / 4, load, 55, store)
    assert result.summary["total_cost"] == approx(best, rel=1e-3)
    assert result.summary["lp_bound"] <= best * (1 + 1e-9)
    assert result.summary["plan_deviation_kwh"] < 1e-4  # so no plan has ice and warm water at once


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("is_long", [False, True], ids=["short", "as if long"])
@pytest.mark.sampled(5)
def test_a_plan_that_may_not_burn_heat_is_still_optimal(logged, seed, is_long):
    dice = np.random.default_rng(seed)
    price, load = dice.uniform(-0.3, 0.3, STEPS), dice.uniform(5, 20, STEPS)
    tank = {"model": "SocTank", "bus": "heat", "capacity": 40, "soc_start": 0.5}
    tank |= {"eta_in": 0.8, "eta_out": 0.8, "q_in_max": 30, "q_out_max": 30}
    result = run(
        {
            "control": {"strategy": "perfect"},
            "demand": {"house": {"bus": "heat", "power": hourly(load)}},
            "source": {"grid": {"bus": "heat", "price": hourly(price), "capacity": 60}},
            "storage": {"tank": tank},
        },
        effort=Effort(short_run=0, few_binaries=0) if is_long else None,
    )
    store = {"sign": 1, "eta": 0.8, "power": 30, "rate": 0, "gain": 0, "warm": 20, "ice": 0}
    best = optimum(price, load, 60, store | {"most_warm": 40, "most_ice": 0})
    assert result.summary["total_cost"] == approx(best, rel=1e-4 if is_long else 1e-6)
    assert bool(logged("dynamic programming")) == is_long
