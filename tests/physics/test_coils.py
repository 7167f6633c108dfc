"""The layered tank's immersed coils, beside closed forms."""

import math

import fmpy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plants import heating, run
from pytest import approx
from schedules import draw_case_with_coils
from support import EXCHANGE, HOUR, ZERO, Bare

from components import LayeredStorage
from harness import InputError
from harness.verification import physics
from harness.verification.cases import Case

# 300 kg at 20 degC, with no loss and no conduction
TANK = {"height": 1.0, "diameter": math.sqrt(1.2 / math.pi), "density": 1000.0, "soc_start": 0.0}
TANK |= {"temp_c": ZERO + 20, "u_value": 0.0, "conductivity": 0.0, "heat_capacity": 4181.0}


def coil(number, **values):
    return {f"coil{number}_{name}": x for name, x in ({"heat_capacity": 4181.0} | values).items()}


def counterflow(number=1):
    """The benchmark of EN 12977-3: its values, its length, and its steady outlets."""
    values = coil(number, ua=1667.0, in_height=1.0, out_height=0.0)
    values |= coil(number, m_flow=200 / HOUR, temp_in=ZERO + 90)
    values |= {"m_flow_discharge": 600 / HOUR, "temp_return": ZERO + 20}
    return TANK | values, 6 * HOUR, {f"coil{number}_temp_out": 20.391, "temp_top": 43.203}


def heating_up(number=1):
    """All above the coil's lower end is one mixed volume."""
    values = coil(number, ua=500.0, in_height=0.1, out_height=0.4, m_flow=0.1, temp_in=ZERO + 60)
    return TANK | values, HOUR, {"temp[1]": 44.219, "temp[9]": 44.219, "temp[10]": 20.0}


@pytest.mark.parametrize("case", [counterflow, heating_up])
@pytest.mark.parametrize(("number", "step"), [(1, 20.0), (2, HOUR)])
@pytest.mark.sampled(1)
def test_the_exact_cases(make, case, number, step):
    values, seconds, exact = case(number)
    tank = make("LayeredStorage", **values)
    for _ in range(round(seconds / step)):
        tank.step(step)
    assert {name: tank[name] - ZERO for name in exact} == approx(exact, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("case", [counterflow, heating_up])
@pytest.mark.parametrize("kind", EXCHANGE)
def test_the_exact_cases_in_model_exchange(built, kind, case):
    values, seconds, exact = case()
    folder = str(built(kind) / "LayeredStorage_me")
    end = fmpy.simulate_fmu(folder, start_values=values, stop_time=seconds)[-1]
    assert {name: end[name] - ZERO for name in exact} == approx(exact, abs=0.06)


def mixed_volume(kg, conductance, rate, seconds):
    """The share of its first distance from the inlet that is left."""
    return math.exp(-rate * -math.expm1(-conductance / rate) * seconds / (kg * 4181))


@pytest.mark.parametrize("lower_end", [0.6, 0.9])  # the second is flat
def test_a_coil_for_tap_water_cools_all_below_it_and_counts_as_heat_out(lower_end):
    tap = coil(2, ua=800.0, in_height=0.9, out_height=lower_end, m_flow=0.1, temp_in=ZERO + 10)
    tank = Bare(LayeredStorage, **TANK | tap | {"temp_c": ZERO + 60}).step(600)
    exact = 10 + 50 * mixed_volume(270, 800, 418.1, 600)
    assert [tank[f"temp[{k}]"] - ZERO for k in (1, 2, 10)] == approx([60, exact, exact], abs=0.1)
    assert (tank.q_in, tank.q_out) == approx((0, -tank.coil2_q))
    assert tank.q_out == approx(418.1 * (tank.coil2_temp_out - ZERO - 10))


def test_the_conductance_follows_the_flow_and_the_fluid_is_its_own():
    values = heating_up()[0] | coil(1, flow_rated=0.4, exponent=0.5, heat_capacity=3600.0)
    tank = Bare(LayeredStorage, **values).step(HOUR)
    assert tank["temp[1]"] - ZERO == approx(60 - 40 * mixed_volume(270, 250, 360, HOUR), abs=0.05)


def test_a_coil_at_rest_reads_the_water_and_one_with_no_conductance_its_inlet():
    tank = Bare(LayeredStorage, **TANK | coil(1, ua=500.0) | coil(2, m_flow=1.0)).step(HOUR)
    assert (tank.coil1_temp_out, tank.coil2_temp_out) == (ZERO + 20, tank.coil2_temp_in)
    assert (tank.coil1_q, tank.coil2_q, tank.energy) == (0, 0, 0)


@given(data=st.data())
def test_the_balance_closes(data):
    assert physics.balance(LayeredStorage, Case(*draw_case_with_coils(data))).share < 1e-11


@pytest.mark.parametrize("kind", ["class", "native2"])
@given(data=st.data())
def test_random_schedules_keep_the_bounds(load, kind, data):
    parameters, schedule = draw_case_with_coils(data)
    tank = load(kind, "LayeredStorage", **parameters)
    met = [parameters["temp_h"], parameters["temp_c"]]
    for inputs in schedule:
        tank.step(**inputs)
        met += [value for name, value in inputs.items() if "temp" in name]
        profile = [tank[f"temp[{k}]"] for k in range(1, 11)]
        assert profile == approx(sorted(profile, reverse=True), abs=1e-9)
        outlets = ("temp_top", "temp_bottom", "coil1_temp_out", "coil2_temp_out")
        for temp in (*profile, *(tank[name] for name in outlets)):
            assert min(met) - 1e-9 <= temp <= max(met) + 1e-9


@pytest.mark.parametrize("keys", [{"coil1_ua": 500}, {"variables": {"coil2_m_flow": "m"}}])
def test_a_scenario_refuses_them_by_name(keys):
    with pytest.raises(InputError, match=r"storage.tank: coil\d_\w+: a scenario cannot run"):
        run(heating("LayeredStorage", **keys))
