"""Sizes of units and stores, chosen together, on plants that can be worked out by hand."""

import pytest
from plants import run
from pytest import approx

from harness import InputError

YEARS = 2 / 365
ANNUITY = 0.05 * 1.05**20 / (1.05**20 - 1)
BOUGHT = {"lifetime": 20, "maintenance": 0.01}
PER_CAPEX = (ANNUITY + 0.01) * YEARS


def plant():
    """The load is 30 kW for 8 hours a day. A pump of 10 kW serves that with a tank of 160 kWh."""
    pump = {"drive": "power", "hot": "heat", "cop": 3, "size": BOUGHT | {"power_capex": 900}}
    return {
        "time": {"start": "2025-01-06", "stop": "2025-01-08"},
        "control": {"strategy": "perfect"},
        "economics": {"interest": 0.05},
        "demand": {"site": {"bus": "heat", "power": {"daily": [0] * 8 + [30] * 8 + [0] * 8}}},
        "source": {"grid": {"bus": "power", "price": 0.3}},
        "heat_pump": {"pump": pump},
        "storage": {
            "tank": {"model": "SocTank", "bus": "heat", "size": BOUGHT | {"energy_capex": 20}}
        },
    }


@pytest.mark.parametrize(
    "way", [{}, {"control.strategy": "mpc", "control.horizon": 6}, {"typical_days.count": 1}]
)
def test_a_tank_makes_the_heat_pump_smaller(way):
    summary = run(plant(), way).summary
    pump = summary["units"]["pump"]
    assert (pump["capacity_kw"], summary["storages"]["tank"]["capacity_kwh"]) == approx((10, 160))
    assert (pump["full_load_hours"], pump["investment"]) == approx((48, 9000 * PER_CAPEX))
    assert summary["units_without_storage"]["pump"]["capacity_kw"] == approx(30)
    assert summary["total_cost"] == approx(48 + (9000 + 3200) * PER_CAPEX)
    assert summary["cost_without_storage"] == approx(48 + 27_000 * PER_CAPEX)
    assert summary["payback_years"] == 0  # the plant with the tank is the cheaper one to buy


@pytest.mark.parametrize(("fixed", "built"), [(14_000, True), (15_000, False)])
def test_a_fixed_cost_is_paid_only_if_it_is_built(fixed, built):
    summary = run(plant(), {"storage.tank.size.fixed_capex": fixed}).summary
    assert summary["storages"]["tank"]["capacity_kwh"] == approx(160 * built)
    assert summary["saving"] == approx((27_000 - 12_200 - fixed) * PER_CAPEX * built, abs=1e-9)


@pytest.mark.parametrize(("fixed", "built"), [(17_000, True), (18_000, False)])
def test_a_unit_with_a_fixed_cost_competes_with_one_that_is_there(fixed, built):
    """Its 10 kW save 480 kWh * 0.0306, which repays 29,720 of capex: 17,520 are left."""
    overrides = {"source.backup": {"bus": "heat", "price": 0.1306}}
    summary = run(plant(), overrides | {"heat_pump.pump.size.fixed_capex": fixed}).summary
    assert summary["units"]["pump"]["capacity_kw"] == approx(10 * built)
    with_pump = 48 + (12_200 + fixed) * PER_CAPEX
    assert summary["total_cost"] == approx(with_pump if built else 480 * 0.1306)


def test_payback_is_the_capex_over_what_a_year_saves_after_maintenance():
    tariff = {"daily": [0.15] * 8 + [0.3] * 8 + [0.15] * 8}
    pump = {"drive": "power", "hot": "heat", "cop": 3, "capacity": 30}
    summary = run(plant(), {"source.grid.price": tariff, "heat_pump.pump": pump}).summary
    assert summary["storages"]["tank"]["capacity_kwh"] == approx(240)
    assert summary["payback_years"] == approx(4800 / (365 * 240 * 0.05 - 48))


def test_limits_on_a_unit_hold():
    for key, kw in (("min_capacity", 12), ("max_capacity", 10)):
        summary = run(plant(), {f"heat_pump.pump.size.{key}": kw}).summary
        assert summary["units"]["pump"]["capacity_kw"] == approx(kw)
    assert not summary["same_service"] and summary["payback_years"] is None


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"heat_pump.pump.size.lifetime": None}, "`power_capex` is spread over a `lifetime`"),
        ({"heat_pump.pump.size": {"fixed_cost": 9}}, r"pump\.size: nothing limits it"),
        ({"source.grid.availability": 0.5}, r"grid\.availability: it is a share of the capacity"),
        ({"economics.interest": 5}, r"economics\.interest"),
    ],
)
def test_an_unclear_investment_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        run(plant(), overrides)
