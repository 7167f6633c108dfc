"""Values from oemof.thermal, pandaprosumer, a high-order ODE solver and difference equations."""

import math

import numpy as np
import pytest
from pytest import approx
from support import DAY, HOUR, KWH, ZERO

import components

CYLINDERS = ["StratifiedStorage", "HotWaterStorage"]


def test_u_value():
    assert components.calculate_storage_u_value(50, 0.05, 1, 1) == approx(1 / 3, rel=1e-12)


def test_dimensions():
    found = components.calculate_storage_dimensions(10, 10)
    assert found == approx((250 * math.pi, 150 * math.pi), rel=1e-12)


def test_capacities():
    assert components.calculate_capacities(1000, 100, 50) == approx(56.62804059111111, rel=1e-12)


def test_losses():
    expected = (3.531819182e-4, 2.825455346e-4, 0.010210176124)
    assert components.calculate_losses(1, 10, 100, 50, 10) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("sequence", [list, np.array])
def test_losses_take_many_temperatures(sequence):
    _, relative, absolute = components.calculate_losses(1, 10, 100, 50, sequence([10, 50]))
    assert list(relative) == approx([2.825455346e-4, 0])
    assert list(absolute) == approx([0.010210176124, 0.010210176124 * 50 / 130])


@pytest.mark.parametrize("model", CYLINDERS)
def test_default_capacity(make, model):
    assert make(model).capacity / KWH == approx(622.657827, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "explicit", "idle", "busy"),
    [
        ("StratifiedStorage", False, 293.123130, 446.027253),
        ("StratifiedStorage", True, 293.118336, 446.062907),
        ("HotWaterStorage", False, 293.146209, 445.998723),
        ("HotWaterStorage", True, 293.140471, 446.041494),
    ],
)
def test_a_day_at_rest_and_four_busy_hours(make, model, explicit, idle, busy):
    tank = make(model, explicit_euler=explicit)
    for _ in range(24):
        tank.step(HOUR)
    assert tank.energy / KWH == approx(idle, abs=1e-6)
    tank = make(model, explicit_euler=explicit, eta_in=0.9, eta_out=0.95)
    for _ in range(4):
        tank.step(HOUR, q_in_set=50e3, q_out_set=10e3)
    assert tank.energy / KWH == approx(busy, abs=1e-6)


def test_freezing_starts_inside_a_step(make):
    def after(seconds):
        return make("IceStorage", ua_tank=50).step(seconds, q_out_set=20e3, temp_env=ZERO + 15)

    before, later = after(21467.83), after(21467.85)
    assert before.mass_ice == 0 and before.temp > ZERO
    assert later.mass_ice > 0 and later.temp == ZERO
    assert after(DAY).mass_ice == approx(3742.347, abs=1e-3)


def test_soc_tank_as_in_pandaprosumer(make):
    tank = make("SocTank", capacity=100 * KWH, soc_start=0.5)
    assert tank.step(1, q_in_set=10e3, q_out_set=100e3).soc == approx(0.49975, abs=1e-12)
