"""Real years beside oemof.solph and an independent LP. With -s it prints the manual's figures."""

import pytest
from plants import run
from pytest import approx
from stated import assert_as_stated

BEST, WITHOUT = 22_691_560.43, 23_526_188.57
BEST_SIZED = 22_952_891.47
ICE_BOUND, ICE_WITHOUT = 5_259_689, 6_870_066.57


@pytest.fixture
def case(reference):
    def summary(name, overrides=None):
        found = run(reference / "cases" / f"{name}.toml", overrides).summary
        print(f"\n{name} {overrides or ''}: {found['total_cost']:,.2f}")
        assert found["unmet_kwh"] == 0
        return found

    return summary


@pytest.mark.slow
def test_flensburg_gives_the_optimum_of_oemof_solph(case):
    summary = case("flensburg")
    found = (summary["total_cost"], summary["cost_without_storage"])
    assert found == approx((BEST, WITHOUT), rel=1e-6) and summary["plan_deviation_kwh"] < 1


@pytest.mark.slow
def test_flensburg_with_temperatures_gives_the_optimum_of_a_model_with_bands(case):
    summary = case("flensburg_temperatures")
    found = (summary["total_cost"], summary["cost_without_storage"])
    assert found == approx((22_721_730.28, 23_553_952.32), rel=1e-6)


@pytest.mark.slow
def test_flensburg_with_the_prices_as_entsoe_exports_them(case):
    overrides = {}
    for unit in ("source.grid", "sink.export"):
        overrides[f"{unit}.price.file"] = "../data/exports/entsoe_dayahead_2019.csv"
        overrides[f"{unit}.price.column"] = "Day-ahead Price"
    assert case("flensburg", overrides)["total_cost"] == approx(BEST, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("horizon", "kept"), [("48h", 0.95), ("168h", 0.995)])
def test_flensburg_in_closed_loop_keeps_most_of_the_saving(case, horizon, kept):
    summary = case("flensburg_mpc", {"control.horizon": horizon})
    assert summary["plans"] == 8760 and kept <= summary["saving"] / (WITHOUT - BEST) <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "overrides", "cost", "size"),
    [
        ("flensburg_size_ratio", {}, BEST_SIZED, (616_273, 102_712)),
        ("flensburg_size_ratio", {"typical_days.count": 365}, BEST_SIZED, (616_273, 102_712)),
        ("flensburg_size_free", {}, 23_043_866.21, (463_430, 96_941)),
    ],
)
def test_flensburg_is_sized_as_by_oemof_solph(case, name, overrides, cost, size):
    summary = case(name, overrides)
    tank = summary["storages"]["tank"]
    assert summary["total_cost"] == approx(cost, rel=1e-6)
    assert (tank["capacity_kwh"], tank["power_kw"]) == approx(size, rel=0.005)


@pytest.mark.slow
def test_twelve_days_keep_nine_tenths_of_the_best_saving(case):
    summary = case("flensburg_size_ratio", {"typical_days.count": 12})
    assert summary["saving"] >= 0.9 * (WITHOUT - BEST_SIZED)


@pytest.mark.slow
def test_stanford_lies_just_above_its_lp_bound(case):
    summary = case("stanford_ice")
    assert ICE_BOUND <= summary["total_cost"] <= 5_262_800
    found = (summary["lp_bound"], summary["cost_without_storage"])
    assert found == approx((ICE_BOUND, ICE_WITHOUT), rel=1e-6)
    assert summary["lp_gap"] == approx(1 - ICE_BOUND / summary["total_cost"], rel=0.01)


@pytest.mark.slow
def test_stanford_in_closed_loop_keeps_most_of_the_saving(case):
    summary = case("stanford_ice", {"control.strategy": "mpc"})
    assert summary["saving"] >= 0.92 * (ICE_WITHOUT - ICE_BOUND)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flensburg", "stanford_ice"])
def test_the_cases_balance_under_persistence(case, name):
    control = {"forecast": "persistence", "replan": "4h"}
    assert case(name, {"control": control})["saving"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(("published", "kept"), [((), 0.8), (("source.grid", "sink.export"), 0.86)])
def test_forecasts_from_the_past_keep_most_of_the_saving(case, published, kept):
    overrides = {f"{unit}.price.published": "13:00" for unit in published}
    summary = case("flensburg_mpc", overrides | {"control.forecast": "learned"})
    assert kept <= summary["saving"] / (WITHOUT - BEST) < 0.95


PIT, PIT_2017 = (19_455_120.35, 20_398_292.51), (17_736_004.44, 18_444_364.15)


@pytest.mark.slow
def test_the_seasonal_pit_gives_the_optimum_of_an_independent_lp(case):
    summary = case("seasonal_pit", {"control.strategy": "perfect"})
    assert (summary["total_cost"], summary["cost_without_storage"]) == approx(PIT, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "outlook", "overrides", "costs", "kept"),
    [
        ("seasonal_pit", "perfect", {}, PIT, 0.99),
        ("seasonal_pit", "last year", {}, PIT, 0.75),
        (
            "seasonal_pit",
            "last year",
            {"time.start": "2017-01-01", "time.stop": "2018-01-01"},
            PIT_2017,
            0.85,
        ),
        # The reference steps explicitly; the exact step's optimum is slightly lower.
        ("flensburg_mpc", "perfect", {"storage.tank.explicit_euler": True}, (BEST, WITHOUT), 0.995),
        ("stanford_ice", "perfect", {"control.strategy": "mpc"}, (ICE_BOUND, ICE_WITHOUT), 0.98),
    ],
)
def test_an_outlook_keeps_most_of_the_saving(case, name, outlook, overrides, costs, kept):
    summary = case(name, overrides | {"control.outlook": outlook})
    print(f"keeps {(share := summary['saving'] / (costs[1] - costs[0])):.2%}")
    assert kept <= share <= 1 + 1e-6


@pytest.mark.parametrize(
    "name", ["stanford_ice_coil", pytest.param("solar_ice_cop", marks=pytest.mark.slow)]
)
def test_a_coil_and_a_cop_that_follows_its_store(case, reference, name):
    assert_as_stated(reference / "cases" / f"{name}.toml", case(name))


@pytest.mark.slow
def test_a_fortnight_of_commitment_gives_the_optimum_of_pypsa(case):
    summary = case("flensburg_commitment_may")
    found = (summary["total_cost"], summary["cost_without_storage"])
    assert found == approx((745_191.21, 821_687.33), rel=1e-5)
    assert 0 < summary["gap"] < 1e-3 and not summary["gap_is_proven"] and summary["lp_gap"] > 0.08


@pytest.mark.slow
def test_a_year_of_commitment_lies_near_its_lp_bound(case):
    summary = case("flensburg_commitment")
    assert summary["lp_bound"] == approx(23_376_962, rel=1e-6)
    assert summary["lp_bound"] <= summary["total_cost"] <= 24_110_000


@pytest.mark.slow
def test_the_units_and_the_tank_are_sized_as_by_pypsa(case):
    summary = case("flensburg_size_plant")
    found = (summary["total_cost"], summary["cost_without_storage"])
    assert found == approx((24_004_547.06, 24_602_412.53), rel=1e-6)
    sizes = [summary["units"][name]["capacity_kw"] for name in ("electrode", "fjord")]
    sizes.append(summary["storages"]["tank"]["capacity_kwh"])
    assert sizes == approx([43_067, 118_540, 578_792], rel=0.005)


@pytest.mark.parametrize(
    "name",
    ["stanford_chilled_layers", "stanford_mild_august"],
)
@pytest.mark.slow
def test_a_chilled_tank_in_layers_and_a_mild_month_after_a_hot_one(case, reference, name):
    assert_as_stated(reference / "cases" / f"{name}.toml", case(name))
