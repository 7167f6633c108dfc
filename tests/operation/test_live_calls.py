"""What callers really send: other forms of forecasts, late calls, and doubtful measurements."""

import json
import math
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from driving import bill_of
from plants import run
from pytest import approx

from harness import Dispatcher, InputError

PRICE, ZONE = "source.grid.price", "America/New_York"
HOURS = pd.date_range("2025-11-01 18:00", periods=30, freq="h", tz=ZONE)  # over a change of clock
PRICES = pd.Series(0.1 + np.arange(30) / 100, HOURS)
NOW = HOURS[4]


def plant(**time):
    """With no room in the tank, the plan's marginal price is the one that it was given."""
    return {
        "time": {"timezone": ZONE} | time,
        "control": {"horizon": 12},
        "demand": {"site": {"bus": "heat", "power": 10}},
        "source": {"grid": {"bus": "heat", "price": "live"}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 0}},
    }


def decide(forecast, time=NOW, dispatcher=None):
    return (dispatcher or Dispatcher(plant())).step(time, {"tank": 0}, {PRICE: forecast})


def seen(decision):
    return decision.plan["heat.marginal_price [currency/kWh]"].tolist()


FORMS = {
    "a dict by text in UTC": {
        f"{t.tz_convert('UTC'):%Y-%m-%dT%H:%MZ}": p for t, p in PRICES.items()
    },
    "a dict by time": {t.tz_convert("UTC").to_pydatetime(): p for t, p in PRICES.items()},
    "text with offsets": PRICES.set_axis([t.isoformat(" ") for t in HOURS]),
    "mixed offsets": PRICES.set_axis([datetime.fromisoformat(t.isoformat()) for t in HOURS]),
    "the local clock": PRICES.tz_localize(None),
    "local text": PRICES.set_axis(HOURS.strftime("%Y-%m-%d %H:%M")),
    "periods": PRICES.tz_localize(None).to_period("h"),
    "newest first": PRICES[::-1],
    "newest first, by the clock": PRICES.tz_localize(None)[::-1],
    "every sixth row": pd.Series(np.repeat(PRICES.to_numpy()[4:], 6))[::6],
    "a row that is repeated": pd.concat([PRICES, PRICES.iloc[5:6]]),
    "time from now": PRICES.set_axis(HOURS - NOW),
    "rows of a table": PRICES.reset_index(drop=True)[4:],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_forecast_is_read_by_its_stamps_in_any_form(form):
    decision = decide(FORMS[form])
    assert seen(decision) == approx(PRICES.iloc[4:16].tolist()) and not decision.warnings


@pytest.mark.parametrize("form", ["a dict by text in UTC", "text with offsets", "mixed offsets"])
@pytest.mark.sampled(1)
def test_and_so_is_a_series_of_a_run(form):
    changes = {PRICE: {"values": FORMS[form]}, "time.start": NOW, "time.stop": HOURS[16]}
    assert run(plant(), changes).summary["total_cost"] == approx(10 * PRICES.iloc[4:16].sum())


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        ({t.timestamp(): p for t, p in PRICES.items()}, "times that are numbers"),
        (PRICES.set_axis(np.arange(30) * 15), "times that are numbers"),
        (PRICES.set_axis(HOURS.strftime("%d.%m.%Y %H:%M")), "is not a time"),
        ({0: 0.1, 6: 0.3, 22: 0.1}, "times that are numbers"),
        ({"22:00": 0.1, "23:00": 0.2}, "is not a time"),
        ({"2025-11-01 22:00": 0.1, "2025-11-02 03:00Z": 0.2}, "only some of its times have a zone"),
        ([{"start": str(NOW), "value": 0.1}], "a dict of them by time"),
        (list(PRICES.items()), "a dict of them by time"),
        (PRICES.iloc[:3], "covers no step from 2025-11-01 22:00-04:00 on"),
        (PRICES.iloc[6:], "at 2025-11-01 22:00-04:00, it has no value"),
        (pd.concat([PRICES, PRICES.iloc[5:6] + 1]), "23:00-04:00 twice"),
    ],
)
def test_what_cannot_be_placed_in_time_is_refused(forecast, message):
    with pytest.raises(InputError, match=f"forecasts.{PRICE}: .*{message}"):
        decide(forecast)


def test_a_tariff_holds_from_one_change_to_the_next():
    changes = {"2025-10-01": 0.3, "2025-11-01 23:30": 0.1, "2025-11-02 06:00": 0.4}
    decision = decide(changes)
    assert seen(decision) == approx([0.3, 0.2] + [0.1] * 7 + [0.4] * 3) and not decision.warnings


def test_a_hole_in_an_hourly_series_is_told():
    decision = decide(PRICES.drop(HOURS[9:12]))
    assert seen(decision)[4:9] == approx([0.18] * 4 + [0.22])
    assert "no stamp between 2025-11-02 01:00-05:00 and 2025-11-02 05:00" in decision.warnings[0]


@pytest.mark.parametrize(
    "cut", [lambda day: day, lambda day: day.reindex(HOURS[:16].union(day.index))]
)
def test_prices_that_end_early_go_on_as_the_days_before_did(cut):
    times = pd.date_range(end=HOURS[5], periods=72, freq="h")
    by_hour = pd.Series(0.1 + np.arange(72) % 24 / 100, times)
    decision = decide(cut(by_hour))
    assert seen(decision) == approx([0.32, 0.33, *(0.1 + np.arange(10) / 100)])
    [warning] = decision.warnings
    assert "it ends at 2025-11-02 00:00-04:00, so the rest of the horizon is learned" in warning


def test_a_value_that_the_scenario_has_goes_on_as_there():
    decision = decide([0.5, 0.6], dispatcher=Dispatcher(plant(), {PRICE: 0.2}))
    assert seen(decision) == approx([0.5, 0.6] + [0.2] * 10)
    assert "the scenario's own values count from there on" in decision.warnings[0]


@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("zone", [ZONE, "Asia/Kolkata"])
def test_a_call_that_is_a_little_late_or_early_belongs_to_its_step(zone, step):
    dispatcher = Dispatcher(plant(step=step, timezone=zone))
    for start, off in zip(
        pd.date_range("2025-06-01 10:00", periods=4, freq=step, tz=zone),
        (47.3, 0, -7.5, 130),
        strict=True,
    ):
        decision = decide(0.1, start + pd.Timedelta(seconds=off), dispatcher)
        assert decision.time == start and not decision.warnings


def test_a_first_call_well_off_the_clock_says_that_it_sets_the_steps():
    decision = decide(0.1, "2025-06-01 10:30:04")
    assert decision.time.minute == 30 and decision.time.second == 0
    assert "steps begin at 2025-06-01 10:30-04:00" in decision.warnings[0]


def test_the_second_time_that_an_hour_comes_is_a_step_of_its_own():
    dispatcher = Dispatcher(plant(), {"source.grid.monthly_peak_price": 5})
    clock = ["00:00:03", "01:00:02", "01:00:04", "02:00:01"]
    decisions = []
    for at, load in zip(clock, [10, 90, 10, 10], strict=True):
        forecasts = {PRICE: 0.1, "demand.site.power": load}
        decisions.append(dispatcher.step(f"2025-11-02 {at}", {"tank": 0}, forecasts))
    assert [each.time for each in decisions] == list(HOURS[6:10])
    assert [bool(each.warnings) for each in decisions] == [False, False, True, False]
    assert "90.0" in json.dumps(dispatcher.state()["blocks"]["peaks"])


def test_with_no_zone_at_all_a_repeated_hour_of_such_a_night_is_told():
    dispatcher = Dispatcher(plant(), {"time.timezone": None})
    for day, is_told in (("2025-10-19", False), ("2025-10-26", True)):
        _, again = (decide(0.1, f"{day} 02:00", dispatcher) for _ in range(2))
        assert any("set time.timezone" in text for text in again.warnings) == is_told


def with_a_boiler():
    boiler = {"input": "gas", "output": "heat", "capacity": 30}
    more = {"source.gas": {"bus": "gas", "price": 0.05}, "converter.boiler": boiler}
    return plant(), more | {PRICE: 0.3}


@pytest.mark.parametrize(
    ("measured", "said"),
    [
        ({"boiler": 45}, "45 kW is above its capacity of 30 kW"),
        ({"grid": 10_000}, "10000 kW is far above any other power"),
        ({"gas": -0.5}, "-0.5 kW is negative"),
        ({"boiler": 31, "grid": None, "gas": 200}, None),
    ],
)
def test_a_doubtful_measurement_is_told(measured, said):
    warnings = Dispatcher(*with_a_boiler()).step(NOW, {"tank": 0}, measured=measured).warnings
    assert [said in text for text in warnings] == ([True] if said else [])


def test_one_in_watts_is_refused():
    with pytest.raises(InputError, match=r"measured.boiler: 9500 kW is far above .* give it in kW"):
        Dispatcher(*with_a_boiler()).step(NOW, {"tank": 0}, measured={"boiler": 9500})


def test_a_unit_that_gives_nothing_for_hours_is_told_until_it_does():
    state, told = None, []
    for hour, kw in [(0, 10), (1, 0), (1, 0), (2, 0.01), (3, 0), (3, 10), (4, 0)]:
        dispatcher = Dispatcher(*with_a_boiler(), state)
        told += [dispatcher.step(HOURS[hour], {"tank": 0}, measured={"boiler": kw}).warnings]
        state = json.loads(json.dumps(dispatcher.state()))
    assert [len(each) for each in told] == [0, 0, 0, 1, 1, 0, 0]
    assert "converter.boiler has given nothing for 3 h in which it was asked" in told[4][0]


@pytest.mark.slow
@pytest.mark.parametrize("start", ["2025-03-01", "2025-10-01"])
def test_a_month_of_careless_calls_has_the_bill_of_a_clean_run(start):
    """Late calls by the local clock, day-ahead prices as text, and a restart on most days."""
    random = np.random.default_rng(7)
    times = pd.date_range(start, periods=31 * 24 - 1, freq="h", tz="Europe/Berlin")
    wave = np.sin(2 * math.pi * (times.hour - 8) / 24)
    price = pd.Series(0.2 + 0.08 * wave + random.normal(0, 0.02, len(times)), times)
    load = pd.Series(50 + 15 * wave + random.normal(0, 4, len(times)), times)
    scenario = {
        "time": {"timezone": "Europe/Berlin"},
        "control": {"horizon": 36},
        "demand": {"site": {"bus": "heat", "power": load}},
        "source": {"grid": {"bus": "heat", "monthly_peak_price": 2}},
        "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 400, "soc_start": 0.5}},
    }
    clean = run(scenario, {PRICE: {"values": price, "published": "13:00"}})
    live = dict.fromkeys([PRICE, "demand.site.power"], "live")
    dispatcher, level, bought = Dispatcher(scenario, live), 200.0, []
    for number, time in enumerate(times):
        if random.random() < 1 / 20:
            dispatcher = Dispatcher(scenario, live, json.loads(json.dumps(dispatcher.state())))
        known = price[times.date <= time.date() + pd.Timedelta(days=int(time.hour >= 13))][-48:]
        forecasts = {PRICE: {t.isoformat(): p for t, p in known.items()}}
        forecasts["demand.site.power"] = load.iloc[number : number + 36].tolist()
        called = time.tz_localize(None) + pd.Timedelta(seconds=random.uniform(0, 90))
        decision = dispatcher.step(called, {"tank": level}, forecasts)
        assert decision.time == time
        level += decision.storages["tank"].q_in - decision.storages["tank"].q_out
        bought.append(decision.units)
    bill = bill_of(pd.DataFrame(bought, times), clean) + (200 - level) * price.mean()
    summary = clean.summary
    assert bill == approx(summary["total_cost"] + summary["level_cost"], rel=0.01)
    assert summary["saving"] > 0.05 * bill


@pytest.mark.parametrize("first", [1, 5])
def test_a_forecast_by_the_clock_may_begin_within_the_hour_that_comes_twice(first):
    times = pd.date_range(HOURS[7], periods=60, freq="15min")
    quarters = pd.Series(0.1 + np.arange(60) / 100, times)[first:]
    decision = decide(quarters.tz_localize(None), times[first], Dispatcher(plant(step="15min")))
    assert seen(decision)[:8] == approx(quarters.iloc[:8].tolist()) and not decision.warnings


def test_an_old_last_change_holds_with_a_warning():
    decision = decide({"2024-01-01": 0.5})
    assert seen(decision) == approx([0.5] * 12)
    assert "its last stamp is 2024-01-01 00:00" in decision.warnings[0]


def test_one_stray_stamp_makes_no_tariff_of_an_hourly_series():
    decision = decide(pd.concat([pd.Series(9.0, [HOURS[0] - pd.Timedelta("9D")]), PRICES[4:7]]))
    assert max(seen(decision)) == approx(0.16) and "it ends at" in decision.warnings[0]


def test_a_price_that_the_scenario_leaves_out_is_learned_too():
    decision = decide([0.4, 0.5], dispatcher=Dispatcher(plant(), {PRICE: None}))
    assert min(seen(decision)) >= 0.4 and "learned" in decision.warnings[0]


def test_an_outage_that_is_given_silences_the_warning_and_not_the_refusal():
    dispatcher, outage = Dispatcher(*with_a_boiler()), {"converter.boiler.capacity": 0}
    for hour in range(3):
        dispatcher.step(HOURS[hour], {"tank": 0}, measured={"boiler": 0})
    assert not dispatcher.step(HOURS[3], {"tank": 0}, outage, {"boiler": 0}).warnings
    with pytest.raises(InputError, match="give it in kW"):
        dispatcher.step(HOURS[4], {"tank": 0}, outage, {"boiler": 9500})


def test_a_period_holds_to_its_end():
    decision = decide(pd.Series([0.2], pd.PeriodIndex(["2025-11"], freq="M")))
    assert seen(decision) == approx([0.2] * 12) and not decision.warnings


def test_a_value_for_an_hour_that_the_clock_skips_moves_no_other():
    by_the_clock = pd.date_range("2025-03-08", periods=96, freq="h")
    decision = decide(pd.Series(0.1 + by_the_clock.hour / 100, by_the_clock), "2025-03-10 06:00")
    assert seen(decision)[:2] == approx([0.16, 0.17]) and not decision.warnings


def test_a_clock_that_was_taken_from_the_first_call_tells_when_the_offset_changes():
    dispatcher = Dispatcher(plant(), {"time.timezone": None})
    assert not decide(0.1, "2025-03-29T03:00+01:00", dispatcher).warnings
    assert "set time.timezone" in decide(0.1, "2025-03-31T03:00+02:00", dispatcher).warnings[0]


@pytest.mark.parametrize(("kw", "is_held_on"), [(1.0, False), (10.0, True)])
def test_a_trickle_from_a_unit_that_was_told_to_be_off_is_no_start(kw, is_held_on):
    scenario, changes = with_a_boiler()
    changes["converter.boiler"] |= {"min_load": 0.3, "min_up_time": 3}
    dispatcher = Dispatcher(scenario, changes | {PRICE: 0.01})
    dispatcher.step(HOURS[0], {"tank": 0})
    decision = dispatcher.step(HOURS[1], {"tank": 0}, measured={"boiler": kw})
    assert (decision.units["boiler"] > 0) == is_held_on
