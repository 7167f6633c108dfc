"""The closed loop looks past its horizon, and buys no peak that does not pay."""

import numpy as np
import pandas as pd
import pytest
from plants import STORES, TARIFF, heating, hourly, run, wavy
from pytest import approx
from support import ROOT

from harness import InputError

SEEDS = [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 40))]


def slow_stores(seed):
    """Prices that drift over days; hot and cold stores, and for odd seeds a peak charge."""
    dice = np.random.default_rng(seed)
    scenario = heating(dice.choice(["SocTank", "StratifiedStorage", "HotWaterStorage"]), days=8)
    drift = np.repeat(dice.uniform(0.3, 2, 8), 24)
    scenario["source"]["grid"]["price"] = wavy(8, 0.2, 0.05, seed) * drift
    scenario["source"]["grid"]["monthly_peak_price"] = seed % 2 * dice.uniform(0.5, 8)
    scenario["storage"]["tank"] |= {"q_in_max": 25, "eta_in": dice.choice([1, 0.9])}
    scenario["storage"]["second"] = {"model": "SocTank", "bus": "heat", "capacity": 2000}
    scenario["cooling_load"] = {"hall": {"bus": "cold", "power": wavy(8, 30, 10, seed + 1)}}
    scenario["chiller"] = {"chiller": {"drive": "power", "cold": "cold", "cop": 4, "capacity": 70}}
    ice = {"model": "IceStorage", "bus": "cold", "volume": 15, "temp_start": 0, "temp_max": 0}
    scenario["storage"]["ice"] = ice | {"ice_fraction_start": 0.3, "eta_out": 0.9}
    scenario["control"] = {"horizon": "6h", "replan": "3h"}
    return scenario


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.sampled(1)
def test_a_true_outlook_keeps_the_saving_of_foresight(seed):
    best = run(slow_stores(seed), {"control.strategy": "perfect"}).summary
    summary = run(slow_stores(seed), {"control.outlook": "perfect"}).summary
    assert summary["saving"] == approx(best["saving"], rel=2e-3) and summary["outlook"] == "perfect"


def two_years(later=1.0):
    """Daily steps. After its 20th day this year is `later` times as dear and as cold."""
    days = pd.date_range("2024-01-01", periods=364 + 400)
    dice, season = np.random.default_rng(0), np.cos(np.arange(len(days)) / 364 * 2 * np.pi)
    price, load = (
        pd.Series(mean * (1 + 0.5 * season + dice.uniform(0, 0.2, len(days))), days)
        for mean in (0.1, 10)
    )
    price.iloc[364 + 20 :] *= later
    load.iloc[364 + 20 :] *= later
    return {
        "time": {"start": days[364]},
        "control": {"outlook": "last year"},
        "demand": {"house": {"bus": "heat", "power": load}},
        "source": {"grid": {"bus": "heat", "price": price, "monthly_peak_price": 1}},
        "storage": {"pit": {"model": "SocTank", "bus": "heat", "capacity": 2e4, "soc_start": 0.5}},
    }


def test_nothing_of_this_year_beyond_the_horizon_leaks_into_last_years_outlook():
    one, other = (run(two_years(later)) for later in (1.0, 3.0))
    assert one.timeseries.iloc[:19].equals(other.timeseries.iloc[:19])
    assert one.timeseries["pit.energy_outlook [kWh]"].equals(
        other.timeseries["pit.energy_outlook [kWh]"]
    )
    assert not one.timeseries["pit.q_in [kW]"].equals(other.timeseries["pit.q_in [kW]"])
    assert (
        one.summary["saving"]
        > 0.8 * run(two_years(), {"control": {"strategy": "perfect"}}).summary["saving"]
    )


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"time": None}, "begins at 2024-01-01"),
        ({"demand.house.power": [10] * 400}, "has no dates"),
    ],
)
def test_a_series_that_does_not_reach_back_is_named(overrides, cause):
    with pytest.raises(
        InputError, match=f'demand.house.power: control.outlook = "last year".*{cause}'
    ):
        run(two_years(), overrides)


def test_a_true_outlook_is_made_of_the_forecast_columns():
    scenario = heating("SocTank", days=2, strategy="mpc")
    foreseen = hourly([0.1] * 24 + [0.3] * 24)
    scenario["source"]["grid"]["price"] = {"values": 0.4 - foreseen, "forecast": foreseen}
    frame = run(scenario, {"control.outlook": "perfect", "control.horizon": "2h"}).timeseries
    assert frame["tank.energy_outlook [kWh]"].iloc[23] == approx(600)


def test_a_store_that_is_too_slow_for_the_horizon_names_the_key():
    (warning,) = run(heating("SocTank", strategy="mpc", q_in_max=5)).summary["warnings"]
    assert "120 h" in warning and "control.outlook" in warning


def month(**grid):
    return {
        "time": {"start": "2025-01-01", "stop": "2025-02-01", "step": "4h"},
        "demand": {"house": {"bus": "heat", "power": 100}},
        "source": {"grid": {"bus": "heat", "monthly_peak_price": 10} | grid},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 1200}},
    }


def test_a_peak_that_pays_over_the_month_is_bought_from_the_start():
    """A kW at night gains 2.4 a day: less than its price in a horizon, and more in a month."""
    tariff = {"daily": [0.1] * 12 + [0.3] * 12}
    assert run(month(price=tariff)).summary["saving"] == approx(31 * 240 - 1000)


@pytest.mark.parametrize("day", [0, 1, 7, 29])
@pytest.mark.sampled(1)
def test_one_cheap_day_buys_no_peak_whenever_it_comes(day):
    price = pd.Series(0.1, pd.date_range("2025-01-01", periods=31))
    price.iloc[day] = 0
    assert run(month(price=price)).summary["monthly_peaks_kw"]["grid"] == approx([100])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.sampled(1)
def test_under_a_peak_charge_a_lossless_store_does_no_harm(seed):
    dice = np.random.default_rng(seed)
    load = wavy(31, 100, dice.uniform(0, 30), seed) * np.linspace(1, dice.uniform(0.7, 1.3), 744)
    overrides = {"demand.house.power": load, "storage.tank.soc_start": dice.choice([0, 0.5, 1])}
    overrides["storage.tank.capacity"] = dice.choice([200, 2000, 8000])
    summary = run(month(price=TARIFF if seed % 2 else 0.1), overrides).summary
    assert summary["saving"] >= -0.002 * summary["total_cost"]


@pytest.mark.parametrize("controller", [None, lambda now: {}])
@pytest.mark.parametrize("forecast", ["perfect", "persistence"])
@pytest.mark.sampled(1)
def test_a_store_that_can_do_nothing_saves_nothing_under_a_peak_charge(forecast, controller):
    overrides = {"source.gas": {"bus": "heat", "price": 0.21}, "control.forecast": forecast}
    scenario = month(price=wavy(31, 0.2, 0.1, seed=3))
    result = run(scenario, overrides | {"storage.tank.in_service": False}, controller=controller)
    assert result.summary["saving"] == approx(0, abs=1e-6)


@pytest.mark.parametrize("model", STORES)
@pytest.mark.parametrize(
    "control", [{"strategy": "perfect"}, {"outlook": "perfect", "horizon": "6h"}, {}]
)
@pytest.mark.sampled(4)
def test_a_run_ends_at_soc_end_and_its_saving_is_net_of_that(model, control):
    result = run(heating(model, soc_end=0.2), {"control": control})
    assert result.timeseries["tank.soc [-]"].iloc[-1] == approx(0.2, abs=0.01)
    assert result.summary["level_cost"] > 0 and result.summary["warnings"] == []


def test_a_free_end_is_no_free_heat():
    summary = run(ROOT / "tests/cases/loop_free_end.toml").summary
    assert (summary["level_cost"], summary["saving"]) == approx((12, 2))


@pytest.mark.parametrize(("given", "message"), [(0.99, "from 0.05 to 0.95"), ("full", '"free"')])
def test_a_bad_end_level_is_named(given, message):
    with pytest.raises(InputError, match=f"soc_end.*{message}"):
        run(heating(soc_end=given))


def test_the_report_draws_and_names_the_outlook(tmp_path):
    run(heating(strategy="mpc"), {"control.outlook": "perfect"}).write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert '"name":"outlook"' in page and "own series beyond that" in page
