"""Every bill beside a plain recomputation from the result's columns and the local calendar."""

import numpy as np
import pandas as pd
import pytest
from plants import run
from pytest import approx

from harness import InputError

ZONE = "Europe/Berlin"
CHEAP_WEEKEND = {"daily": [0.1] * 6 + [0.3] * 18, "weekend": [0.05] * 24}


def random_charge(dice):
    charge = {"price": dice.uniform(0.5, 6), "period": str(dice.choice(["month", "month", "year"]))}
    options = {
        "hours": dice.choice(24, 2, replace=False).tolist(),
        "days": str(dice.choice(["weekdays", "weekends"])),
        "months": [3, 12] if dice.integers(2) else [4, 1],
        "so_far": dice.uniform(20, 90),
    } | ({"ratchet": dice.uniform(0.5, 1)} if charge["period"] == "month" else {})
    return charge | {key: value for key, value in options.items() if dice.integers(2)}


def random_site(seed):
    """Over the change to summer time and a month's end, or over New Year."""
    dice = np.random.default_rng(seed)
    start = ["2025-03-28", "2025-12-27"][seed % 2]
    times = pd.date_range(start, periods=24 * 7, freq="h", tz=ZONE)
    load = pd.Series(dice.uniform(10, 60, len(times)) * np.linspace(1.5, 0.6, len(times)), times)
    grid = {"bus": "heat", "price": CHEAP_WEEKEND, "co2": 0.4}
    return {
        "time": {"timezone": ZONE},
        "economics": {"co2_price": "90 EUR/t"},
        "demand": {"site": {"bus": "heat", "power": load}},
        "source": {"grid": grid | {"peak_charge": {n: random_charge(dice) for n in "abc"}}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 90, "soc_start": 0.5}},
    }


def charged(power, charge):
    peaks = {}
    for time, kw in power.items():
        begin, end = charge.get("hours", (0, 24))
        counts = begin <= time.hour < end if begin < end else not end <= time.hour < begin
        day = "weekends" if time.weekday() >= 5 else "weekdays"
        counts &= charge.get("days", day) == day
        counts &= time.month in charge.get("months", [time.month])
        period = time.month if charge["period"] == "month" else -time.year
        peaks[period] = max(peaks.get(period, 0 if peaks else charge.get("so_far", 0)), kw * counts)
    total, highest = 0, 0
    for period, peak in peaks.items():
        if period < 0 or period in charge.get("months", [period]):
            total += charge["price"] * max(peak, charge.get("ratchet", 0) * highest)
        highest = max(highest, peak)
    return total


def bill(power, grid):
    times = power.index
    price = np.where(times.day_of_week >= 5, 0.05, np.where(times.hour < 6, 0.1, 0.3))
    items = {f"grid ({name})": charged(power, c) for name, c in grid["peak_charge"].items()}
    return items | {"grid": price @ power, "CO2": 0.09 * 0.4 * power.sum()}


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 24))]
)
@pytest.mark.sampled(1)
def test_bills_are_right_and_no_way_to_run_beats_foresight(seed):
    site = random_site(seed)
    grid, load = site["source"]["grid"], site["demand"]["site"]["power"]
    results = [
        run(site, {"control.strategy": "perfect"}),
        run(site, {"control.horizon": 12}),
        run(site, {"control.horizon": 12, "control.outlook": "perfect"}),
        run(site, controller=lambda seen: {"tank": 35 - seen.loads["site"]}),
    ]
    for result in results:
        summary = result.summary
        assert summary["costs"] == approx(bill(result.timeseries["grid.power [kW]"], grid))
        assert summary["cost_without_storage"] == approx(sum(bill(load, grid).values()))
        assert summary["saving"] <= results[0].summary["saving"] + 1e-6
    best = results[0].summary
    assert best["lp_bound"] == approx(best["total_cost"])  # so the plan minimised this very bill
    assert results[2].summary["saving"] >= 0.97 * best["saving"]


@pytest.mark.parametrize(
    ("charge", "message"),
    [
        ({"period": "year", "ratchet": 0.8}, "`ratchet` ties months together"),
        ({"hours": [6, 6]}, "`hours` begins where it ends"),
        ({"hours": [6.5, 9]}, r"peak_charge\.a\.hours: the step at .* lies partly within"),
        ({"price": "90 EUR/kW/a"}, "`price` is for each `period`"),
        ({"months": [0]}, "months"),
    ],
)
def test_an_unclear_charge_is_refused(charge, message):
    with pytest.raises(InputError, match=message):
        run(random_site(0), {"source.grid.peak_charge.a": {"price": 3} | charge})
