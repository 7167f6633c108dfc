import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from schedules import draw_case
from support import DAY, HOUR, ZERO, Bare

from components import LayeredStorage

HOT, COLD = ZERO + 95, ZERO + 60
MASS = math.pi * 5 * 971.803


def sensors(tank):
    return [tank[f"temp[{k}]"] for k in range(1, 11)]


@pytest.mark.parametrize("steps_per_volume", [1, 3, 7, 20, 33, 100, 777, 5000])
def test_a_full_tank_delivers_94_percent_before_its_outlet_drops(make, steps_per_volume):
    tank = make("LayeredStorage", soc_start=1.0, conductivity=0.0, u_value=0.0)
    dt = 0.94 * MASS / steps_per_volume
    for _ in range(steps_per_volume):
        assert tank.step(dt, m_flow_discharge=1.0).temp_top > HOT - 0.1 * (HOT - COLD)
    assert tank.step(0.2 * MASS).soc == approx(0, abs=1e-12)


@given(data=st.data())
def test_the_balance_closes_and_temperatures_stay_ordered_and_in_range(make, data):
    parameters, schedule = draw_case(data, "LayeredStorage")
    tank = make("LayeredStorage", **parameters)
    start, met = tank.energy, [parameters["temp_h"], parameters["temp_c"]]
    for inputs in schedule:
        tank.step(**inputs)
        met += [inputs[name] for name in ("temp_charge", "temp_return", "temp_env")]
        balance = tank.e_in - tank.e_out - tank.e_loss
        assert tank.energy - start == approx(balance, abs=1e-9 * tank.capacity)
        profile = sensors(tank)
        assert profile == approx(sorted(profile, reverse=True), abs=1e-10)
        for temp in (*profile, tank.temp_top, tank.temp_bottom):
            assert min(met) - 1e-10 <= temp <= max(met) + 1e-10


@given(data=st.data())
def test_no_inversion_survives_between_any_two_cells(data):
    parameters, schedule = draw_case(data, "LayeredStorage")
    tank = Bare(LayeredStorage, **parameters)
    for inputs in schedule:
        cells = tank.step(**inputs).cell[: parameters["n_layers"] + 1]
        assert cells == sorted(cells, reverse=True)


def test_conduction_across_a_sharp_front_follows_the_error_function(make):
    tank = make("LayeredStorage", height=1.0, n_layers=100, u_value=0.0).step(DAY)
    width = 2 * math.sqrt(0.66 / (971.803 * 4195.52) * DAY)
    # The lid and the floor, which let nothing through, mirror the front.
    exact = [
        sum((-1) ** m * math.erf((0.5 + m - (k + 0.5) / 10) / width) for m in (-1, 0, 1))
        for k in range(10)
    ]
    expected = [(HOT + COLD) / 2 + (HOT - COLD) / 2 * share for share in exact]
    assert sensors(tank) == approx(expected, abs=0.02)


@pytest.mark.parametrize("steps", [1, 50])
def test_an_idle_tank_ends_at_ambient_temperature(make, steps):
    tank = make("LayeredStorage", n_layers=6)
    for _ in range(steps):
        tank.step(3000 * DAY / steps, temp_env=ZERO + 15)
    assert sensors(tank) == approx([ZERO + 15] * 10, abs=1e-6)


def test_it_starts_hot_above_the_height_that_soc_start_gives(make):
    tank = make("LayeredStorage", soc_start=0.33)
    assert tank.soc == approx(0.33)
    assert sensors(tank) == [HOT] * 3 + [COLD] * 7


def test_any_flow_and_step_leave_it_at_the_inlet_temperature(make):
    tank = make("LayeredStorage", u_value=0.0).step(1e3 * HOUR, m_flow_charge=1e4)
    assert sensors(tank) == approx([HOT] * 10)
