"""No saving is reported that cannot be had."""

import numpy as np
import pytest
from plants import STORES, hourly, run
from pytest import approx
from support import ROOT, thermofmu

from harness import InputError

CASES = ROOT / "tests/cases"
STEPS = 30
SEEDS = [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 120))]


def random_plant(seed, flat):
    """Hot or cold, on one bus, in series or beside a second unit. `flat` has nothing to gain."""
    dice = np.random.default_rng(seed)
    cold, layout = seed % 2, ["one bus", "series", "beside"][seed // 2 % 3]
    model = dice.choice(["SocTank", "StratifiedStorage", "HotWaterStorage", "IceStorage"])
    soc = dice.uniform(0.06, 0.94) if not flat else dice.choice([0, 1, dice.uniform()])
    leak = 0 if flat else dice.uniform()
    store = {"model": model, "eta_in": dice.choice([1, 0.9]), "eta_out": dice.choice([1, 0.8])}
    if model == "IceStorage":
        store |= {"volume": 1, "ua_tank": 30 * leak, "temp_start": 0, "explicit_euler": True}
        store |= {"ice_fraction_start": 0.8 * soc}
    elif model == "SocTank":
        store |= {"capacity": dice.uniform(20, 200), "soc_start": soc}
    else:
        store |= {"height": dice.uniform(0.5, 2), "u_value": leak, "soc_start": soc}
    far = "site" if layout == "one bus" else "plant"
    store |= dict(zip(["bus_in", "bus_out"], ["site", far][:: 1 if cold else -1], strict=True))
    side = "cold" if cold else "hot"
    units = {"main": {"drive": "power", side: far, "cop": 3, "capacity": 200}}
    if layout == "beside":
        units["second"] = units["main"] | {side: "site"}
    price = 0.2 if flat else hourly(dice.uniform(0.02, 0.4, STEPS))
    return {
        "control": {"strategy": "perfect", "horizon": "8h"},
        "cooling_load" if cold else "demand": {
            "load": {"bus": "site", "power": hourly(dice.uniform(5, 40, STEPS))}
        },
        "source": {"grid": {"bus": "power", "price": price}},
        "chiller" if cold else "heat_pump": units,
        "storage": {"tank": store | {"marginal_cost": dice.choice([0, 0.002])}},
    }


def all_ways(scenario, seed):
    """Foresight, the closed loop with and without true forecasts, and a controller that dices."""
    wishes = np.random.default_rng(seed).uniform(-30, 30, (STEPS, 2))
    cold, store = "cooling_load" in scenario, scenario["storage"]["tank"]

    def dicing(now):
        if store["bus_in"] == store["bus_out"]:
            return {"tank": wishes[now.step, 0]}
        load, other = now.loads["load"], 2 * now.loads["load"] + wishes[now.step, 1] / 3
        return {"tank": (load, other) if cold else (other, load)}

    blind = {"control.strategy": "mpc", "control.forecast": "persistence"}
    results = [run(scenario), run(scenario, {"control.strategy": "mpc"}), run(scenario, blind)]
    return [*results, run(scenario, controller=dicing)]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.sampled(4)
def test_a_store_saves_nothing_under_one_price(seed):
    scenario = random_plant(seed, flat=True)
    summaries = [result.summary for result in all_ways(scenario, seed)]
    # A tank in series that starts beyond its limit passes nothing on at first.
    assert (
        summaries[0]["same_service"] or abs(scenario["storage"]["tank"]["soc_start"] - 0.5) > 0.45
    )
    for summary in summaries:
        assert summary["saving"] <= 1e-6 or not summary["same_service"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.sampled(3)
def test_nothing_saves_more_than_foresight_and_the_items_add_up(seed):
    best, *others = all_ways(random_plant(seed, flat=False), seed)
    assert best.summary["level_cost"] == 0 and best.summary["same_service"]
    for result in (best, *others):
        summary, frame = result.summary, result.timeseries
        paid = frame["grid.power [kW]"] @ frame["grid.price [currency/kWh]"]
        paid += (
            frame["tank.q_out [kW]"].sum()
            * result.document.tables["storage"]["tank"]["marginal_cost"]
        )
        assert summary["total_cost"] == approx(paid) == sum(summary["costs"].values())
        assert summary["saving"] == approx(
            summary["cost_without_storage"] - summary["total_cost"] - summary["level_cost"]
        )
        inside = frame["tank.soc [-]"].min() >= 0.05 - 1e-9
        if summary["same_service"] and inside:
            assert summary["saving"] <= best.summary["saving"] + 1e-5


def flat_price(**tank):
    return {
        "time": {"start": "2025-01-01", "stop": "2025-01-03"},
        "demand": {"house": {"bus": "heat", "power": 10}},
        "source": {"grid": {"bus": "heat", "price": 0.2}},
        "storage": {"tank": {"bus": "heat"} | tank},
    }


@pytest.mark.parametrize(("soc", "wish", "cost"), [(1, -10, 60), (0, 10, -60)])
def test_draining_a_tank_saves_nothing_and_filling_it_loses_nothing(soc, wish, cost):
    scenario = flat_price(model="SocTank", capacity=300, soc_start=soc)
    summary = run(scenario, controller=lambda now: {"tank": wish}).summary
    assert (summary["total_cost"], summary["level_cost"]) == approx((96 - cost, cost))
    assert summary["saving"] == approx(0, abs=1e-9)


def test_a_layered_tank_is_valued_as_its_planner():
    scenario = flat_price(model="LayeredStorage", u_value=0, **STORES["LayeredStorage"])
    summary = run(scenario, controller=lambda now: {"tank": -3}).summary
    assert summary["level_cost"] == approx(0.2 * 3 * 48) and abs(summary["saving"]) < 1e-6


def test_a_level_that_is_met_costs_no_solve(logged):
    assert run(CASES / "books_store_in_series.toml").summary["level_cost"] == 0
    assert not logged("valuing the final levels")
    run(flat_price(model="SocTank"), controller=lambda now: {"tank": 1})
    assert logged("valuing the final levels")


@pytest.mark.slow
def test_check_shows_the_duty_that_the_plant_suggests():
    shown = thermofmu("check", CASES / "books_cold_store_flat_price.toml").stdout
    assert "cold_duty = true, as it serves cooling_load.hall" in shown


def test_a_lossy_store_that_serves_both_needs_the_key():
    both = {"heat_pump.pump": {"drive": "electricity", "hot": "heat", "cold": "cold", "cop": 3}}
    both["demand.flats"] = {"bus": "heat", "power": 30}
    with pytest.raises(InputError, match=r"cooling_load\.hall and heat_pump\.pump.* cold_duty"):
        run(CASES / "books_cold_store_flat_price.toml", both)
    told = run(CASES / "books_cold_store_flat_price.toml", both | {"storage.tank.cold_duty": True})
    assert told.summary["saving"] == approx(0, abs=1e-6)


def test_heat_behind_a_chiller_does_not_vanish_either():
    tower = {"chiller.main.hot": "warm", "sink.tower": {"bus": "warm", "price": -0.01}}
    summary = run(
        CASES / "books_cold_store_flat_price.toml", tower | {"storage.tank.bus": "warm"}
    ).summary
    assert summary["saving"] == approx(0, abs=1e-6)


def test_a_store_in_series_that_is_not_built_leaves_a_pipe():
    dear = {"storage.tank.capacity": None, "storage.tank.size.energy_cost": 1e4}
    summary = run(CASES / "books_store_in_series.toml", dear | {"storage.tank.eta_in": 0.9}).summary
    assert (summary["total_cost"], summary["saving"]) == approx((96, 0))


def test_what_a_pipe_would_save_is_named():
    backup = {"source.backup": {"bus": "network", "price": 0.5}}
    (warning,) = run(CASES / "books_store_in_series.toml", backup).summary["warnings"]
    assert "144.00 of the saving" in warning and "storage.tank" in warning


@pytest.mark.slow
def test_different_service_gets_no_headline_saving(tmp_path):
    weak = ["--set", "storage.tank.q_out_max=8", "--out", tmp_path]
    shown = thermofmu("run", CASES / "books_store_in_series.toml", *weak).stdout
    for text in (shown, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "Not comparable" in text and "Saving" not in text.split("<script>")[0]


@pytest.mark.parametrize("how", ["perfect", "mpc", "controller", "sized"])
@pytest.mark.parametrize("limit", [10, None])
@pytest.mark.sampled(2)
def test_one_meter_never_buys_and_sells_at_once(how, limit):
    tank = {"model": "SocTank", "bus": "electricity", "q_in_max": 3, "q_out_max": 3}
    tank |= {"size": {"energy_cost": 10}} if how == "sized" else {"capacity": 8}
    overrides = {"storage.battery": tank, "control.strategy": "mpc" if how == "mpc" else "perfect"}
    overrides |= {"source.grid.capacity": limit, "sink.feed_in.capacity": limit}
    controller = (lambda now: {"battery": 3 - 6 * (now.step % 2)}) if how == "controller" else None
    result = run(CASES / "books_one_meter.toml", overrides, controller=controller)
    assert result.timeseries[["grid.power [kW]", "feed_in.power [kW]"]].min(axis=1).max() == 0
    assert result.summary["cost_without_storage"] == approx(3.72)


def test_without_the_key_resale_is_allowed_and_the_key_is_named():
    summary = run(CASES / "books_one_meter.toml", {"sink.feed_in.meter": None}).summary
    assert summary["total_cost"] == approx(1.02)
    assert 'sink.feed_in.meter = "grid"' in summary["warnings"][0]
    with pytest.raises(InputError, match="did you mean 'grid'"):
        run(CASES / "books_one_meter.toml", {"sink.feed_in.meter": "grit"})
