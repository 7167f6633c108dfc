"""min_power, a reserve, hours_in_state, and forecasts as they really are."""

import numpy as np
import pytest
from plants import TARIFF, heating, hourly, run, wavy
from pytest import approx

from harness import InputError

both = pytest.mark.parametrize("strategy", ["perfect", "mpc"])


def plant(strategy="perfect", **tank):
    """10 kW for a day, at 0.3 from 7 to 19 h and at 0.1 otherwise."""
    return {
        "control": {"strategy": strategy},
        "demand": {"house": {"bus": "heat", "power": hourly([10] * 24)}},
        "source": {"grid": {"bus": "heat", "price": TARIFF}},
        "storage": {
            "tank": {"model": "SocTank", "bus": "heat", "capacity": 100, "soc_start": 0.5} | tank
        },
    }


@both
@pytest.mark.parametrize(
    ("reserve", "moved"),
    [
        ({"soc_min": 0.3}, 70),
        ({"soc_min": 0.3, "soc_max": 0.8}, 50),
        ({"soc_min": hourly([0] * 18 + [0.6] + [0] * 5)}, 40),
    ],
)
def test_a_reserve_is_not_traded(strategy, reserve, moved):
    summary = run(plant(strategy, **reserve)).summary
    assert summary["saving"] == approx(0.2 * moved) and not summary["warnings"]


@both
def test_a_reserve_serves_the_load_in_an_outage_and_is_then_put_back(strategy):
    outage = {"source.grid.capacity": hourly([10] * 8 + [0] * 3 + [500] * 13)}
    result = run(plant(strategy, soc_min=0.5), outage)
    assert (
        result.summary["unmet_kwh"] == 0
        and "below soc_min after 3 steps" in result.summary["warnings"][-1]
    )
    assert list(result.timeseries["tank.soc [-]"][10:12]) == approx([0.2, 0.5])


def test_a_store_that_starts_below_its_reserve_is_filled_and_may_end_there():
    result = run(plant(soc_start=0, soc_min=0.4))
    assert result.timeseries["tank.soc [-]"].min() == approx(0.4) and not result.summary["warnings"]


def test_a_controller_cannot_draw_on_a_reserve():
    seen = []
    scenario = heating(days=1, soc_min=0.3)
    result = run(
        scenario, controller=lambda now: seen.append(now) or {"tank": -40 * (now.step < 4)}
    )
    assert result.timeseries["tank.soc [-]"].iloc[3] == approx(0.3)
    assert seen[0].storages["tank"].available_kwh == approx(0.2 * 622.657827)


def test_a_tank_is_sized_with_its_reserve():
    sized = {
        "storage.tank.capacity": None,
        "storage.tank.soc_start": None,
        "storage.tank.size.energy_cost": 3,
    }
    summary = run(plant(soc_min=0.25), sized).summary
    assert summary["storages"]["tank"]["capacity_kwh"] == approx(120 / 0.75)


@both
def test_heat_that_must_be_taken_goes_into_the_store(strategy):
    waste = {"bus": "heat", "price": 1, "min_power": hourly([0] * 10 + [60] + [0] * 13)}
    result = run(plant(strategy), {"source.waste": waste})
    assert result.timeseries["tank.q_in [kW]"].iloc[10] == approx(50)
    assert result.summary["unmet_kwh"] == 0 and result.summary[
        "unmet_without_storage_kwh"
    ] == approx(50)
    assert not result.summary["same_service"]


@both
def test_hours_that_are_sold_are_delivered_after_the_load_and_a_miss_is_told(strategy):
    sold = {"sink.sold": {"bus": "heat", "price": 0, "min_power": 8}, "source.grid.capacity": 15}
    result = run(plant(strategy, capacity=0), sold)
    assert result.timeseries["heat.unmet [kW]"].max() == 0 and result.summary[
        "unmet_kwh"
    ] == approx(72)
    assert any("sink.sold.min_power is missed by 72" in text for text in result.summary["warnings"])


def test_a_tank_is_built_for_heat_that_must_be_taken():
    waste = {"bus": "heat", "min_power": hourly([0] * 10 + [60] + [0] * 13), "price": 1}
    sized = {
        "storage.tank.capacity": None,
        "storage.tank.soc_start": None,
        "storage.tank.size.energy_cost": 900,
    }
    assert run(plant(), sized | {"source.waste": waste}).summary["storages"]["tank"][
        "capacity_kwh"
    ] == approx(50)


@both
@pytest.mark.parametrize(
    ("on", "hours", "runs"),
    [(True, 1.5, [1, 1, 1, 0]), (True, 9, [0] * 4), (False, 3, [0, 1, 1, 1])],
)
@pytest.mark.sampled(2)
def test_a_unit_keeps_what_is_left_of_its_minimum_time(strategy, on, hours, runs):
    boiler = {"input": "gas", "output": "heat", "capacity": 10, "min_load": 1, "on_at_start": on}
    boiler |= {"min_up_time": 4, "min_down_time": 4, "hours_in_state": hours}
    changes = {"source.gas": {"bus": "gas", "price": 1 if on else 0.01}, "converter.boiler": boiler}
    assert list(run(plant(strategy, capacity=0), changes).timeseries["boiler.on [-]"][:4]) == runs


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"storage.tank.soc_min": 0.6, "storage.tank.soc_max": 0.5}, "soc_min: .* above soc_max"),
        ({"storage.tank.soc_min": 0.6, "storage.tank.soc_end": 0.5}, "soc_end: 0.5 is outside"),
        (
            {"source.grid.min_power": 9, "source.grid.capacity": 5},
            "min_power: it is above the capacity",
        ),
        ({"source.grid.price": {"values": [1] * 24, "published": 13}}, 'write it like "13:00"'),
    ],
)
def test_what_cannot_be_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        run(plant(), changes)


def forecasts_seen(prices, **control):
    seen = []
    scenario = heating(days=4, strategy="mpc")
    changes = {"source.grid.price": prices} | {f"control.{k}": v for k, v in control.items()}
    run(scenario, changes, controller=lambda now: seen.append(now.forecasts) or {})
    return [each["source.grid.price"] for each in seen]


@pytest.mark.parametrize("forecast", ["perfect", "persistence", "learned"])
def test_a_published_series_is_known_to_the_end_of_the_last_day_that_is_out(forecast):
    prices = wavy(4, 0.2, 0.08, seed=2)
    seen = forecasts_seen({"values": prices, "published": "13:00"}, forecast=forecast)
    for now, known in ((12, 12), (13, 35), (24, 24)):
        assert list(seen[now][:known]) == list(prices[now : now + known])
        assert seen[now][known] != prices.iloc[now + known]


def test_a_day_that_repeats_is_learned():
    prices = hourly(TARIFF["daily"] * 4)
    assert list(forecasts_seen(prices, forecast="learned")[30]) == approx(list(prices[30:78]))


@pytest.mark.parametrize(
    ("published", "known_at"),
    [({}, 72), ({"published": "13:00"}, 61)],
    ids=["learned", "published"],
)
@pytest.mark.sampled(1)
def test_nothing_of_the_future_leaks(published, known_at):
    flows = []
    for factor in (1, 3):
        prices, load = wavy(5, 0.2, 0.08, seed=2), wavy(5, 50, 15, seed=1)
        prices.iloc[72:] *= factor
        load.iloc[known_at:] /= factor
        changes = {"source.grid.price": {"values": prices} | published, "demand.house.power": load}
        changes |= {"control.forecast": "learned", "source.grid.monthly_peak_price": 1}
        flows.append(run(heating(days=5, strategy="mpc"), changes).timeseries["pump.hot [kW]"])
    assert np.abs(flows[0] - flows[1])[:known_at].max() < 1e-6 < np.abs(flows[0] - flows[1]).max()
