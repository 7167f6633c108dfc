import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from schedules import draw_case
from support import DAY, HOUR, ZERO, Bare

from components import LayeredStorage
from harness.verification import physics
from harness.verification.cases import Case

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
def test_the_balance_closes(data):
    assert physics.balance(LayeredStorage, Case(*draw_case(data, "LayeredStorage"))).share < 1e-11


@given(data=st.data())
def test_temperatures_stay_ordered_and_in_range(make, data):
    parameters, schedule = draw_case(data, "LayeredStorage")
    tank = make("LayeredStorage", **parameters)
    met = [parameters["temp_h"], parameters["temp_c"]]
    for inputs in schedule:
        tank.step(**inputs)
        met += [inputs[name] for name in ("temp_charge", "temp_return", "temp_env")]
        profile = sensors(tank)
        assert profile == approx(sorted(profile, reverse=True), abs=1e-10)
        for temp in (*profile, tank.temp_top, tank.temp_bottom):
            assert min(met) - 1e-10 <= temp <= max(met) + 1e-10


@given(data=st.data())
def test_no_inversion_survives_between_any_two_cells(data):
    parameters, schedule = draw_case(data, "LayeredStorage")
    tank = Bare(LayeredStorage, **parameters)
    for inputs in schedule:
        cells = tank.step(**inputs).cell[: tank.last() + 1]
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


IDEAL = {"conductivity": 0.0, "u_value": 0.0}


@pytest.mark.parametrize("steps", [1, 7, 100, 400])
@pytest.mark.parametrize(
    ("inlet", "outlet", "layers"), [(0.13, 0.77, 20), (0.31, 0.95, 7), (0, 0.5, 100)]
)
@pytest.mark.sampled(3)
def test_only_the_water_between_the_ports_moves_and_its_front_stays_sharp(
    make, steps, inlet, outlet, layers
):
    ports = {"discharge_in_height": inlet, "discharge_out_height": outlet, "n_layers": layers}
    tank = make("LayeredStorage", soc_start=1.0, **ports, **IDEAL)
    assert tank.energy_available == approx((outlet - inlet) * tank.capacity)
    # Cold water that enters above hot water sinks and mixes, so all below the outlet takes part.
    share = outlet if inlet == 0 else 0.02
    for _ in range(steps):
        tank.step(0.97 * share * MASS / steps, m_flow_discharge=1.0)
        assert tank.temp_top == approx(HOT, abs=1e-6)
    assert tank.step(50 * MASS).soc == approx(1 - outlet, abs=1e-6)


@pytest.mark.parametrize("steps", [1, 9, 400])
def test_hot_water_fills_the_span_between_its_ports_as_a_plug(make, steps):
    ports = {"charge_in_height": 0.7, "charge_out_height": 0.23}
    tank = make("LayeredStorage", soc_start=0.3, **ports, **IDEAL)
    assert tank.energy_free == approx(0.47 * tank.capacity)
    for _ in range(steps):
        assert tank.step(0.46 * MASS / steps, m_flow_charge=1.0).temp_bottom == approx(COLD)
    assert tank.step(MASS).soc == approx(0.77) and sensors(tank) == approx([HOT] * 8 + [COLD] * 2)


def test_where_both_flows_pass_only_their_difference_moves(make):
    ports = {"charge_in_height": 0.9, "discharge_out_height": 0.8, "charge_out_height": 0.1}
    tank = make("LayeredStorage", discharge_in_height=0.2, **ports, **IDEAL)
    tank.step(2 * MASS, m_flow_charge=1.1, m_flow_discharge=1.0)
    assert (tank.soc, tank.temp_top, tank.temp_bottom) == approx((0.7, HOT, COLD))


def test_ports_a_hair_from_the_ends_act_as_at_the_ends(make):
    ends, near = (make("LayeredStorage", charge_in_height=height) for height in (1.0, 1 - 1e-7))
    for flows in [(0.5, 0.1), (0, 0), (0.2, 0.9), (0.4, 0.4)] * 3:
        for tank in (ends, near):
            tank.step(3 * HOUR, m_flow_charge=flows[0], m_flow_discharge=flows[1])
        assert near.soc == approx(ends.soc, abs=3e-3)


def test_a_heater_warms_the_water_above_it_and_counts_as_heat_in(make):
    tank = make("LayeredStorage", soc_start=0.0, heater_height=0.4, **IDEAL).step(
        HOUR, q_heater=3e4
    )
    rise = 3e4 * HOUR / (0.6 * MASS * 4195.52)
    assert sensors(tank) == approx([COLD + rise] * 6 + [COLD] * 4)
    assert (tank.q_in, tank.energy) == approx((3e4, 3e4 * HOUR))


@pytest.mark.parametrize("kind", ["python", "native3"])
@pytest.mark.parametrize("layers", [7, 10, 40])
def test_it_starts_from_a_profile(load, layers, kind):
    profile = [HOT - 0.3 * k * k for k in range(10)]
    given = {f"temp_start[{k}]": temp for k, temp in enumerate(profile, 1)}
    tank = load(kind, "LayeredStorage", use_temp_start=True, n_layers=layers, **given)
    assert tank.soc == approx((sum(profile) / 10 - COLD) / (HOT - COLD))
    if layers % 10 == 0:
        assert sensors(tank) == approx(profile, abs=1e-9)
    else:  # a layer straddles two tenths, so a sensor reads between its neighbours
        between = zip([HOT, *profile], sensors(tank), [*profile[1:], profile[-1]], strict=False)
        assert all(above >= read >= below for above, read, below in between)


@pytest.mark.parametrize("height", [1e-6, 1e-3, 0.03, 0.1, 0.3])
def test_a_tiny_tank_takes_few_parts(monkeypatch, height):
    tank, parts = Bare(LayeredStorage, height=height), []
    monkeypatch.setattr(tank.slave, "mix_inversions", lambda: parts.append(1))
    tank.step(HOUR)
    assert len(parts) < 500
