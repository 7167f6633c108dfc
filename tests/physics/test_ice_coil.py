import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from schedules import draw_case
from scipy.integrate import solve_ivp
from support import DAY, HOUR, ZERO

from components import IceCoilStorage
from harness.verification import physics
from harness.verification.cases import Case


def solved(p, energy, inputs):
    """The energy after a step and the heat through the coil, from the equations."""
    latent, per_kelvin = 334000e3 * p["volume"] * p["ice_fraction_max"], 4186e3 * p["volume"]
    stream = inputs["m_flow"] * 3850

    def flows(energy):
        x, temp = min(max(1 - energy / latent, 0), 1), ZERO + max(energy - latent, 0) / per_kelvin
        ua = p["ua_melt_end"] + x * (p["ua_melt_start"] - p["ua_melt_end"])
        if inputs["temp_in"] < temp:
            ua = p["ua_freeze_start"] + x * (p["ua_freeze_end"] - p["ua_freeze_start"])
        coil = (
            -stream * math.expm1(-ua / stream) * (inputs["temp_in"] - temp) if stream > 1e-9 else 0
        )
        return coil, p["ua_tank"] * (inputs["temp_env"] - temp)

    def frozen(_, y):
        return y[0] + 1e-12 * latent

    frozen.terminal, frozen.direction = True, -1
    options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-11 * latent, "events": frozen}
    found = solve_ivp(
        lambda _, y: [sum(flows(y[0])), flows(y[0])[0]], (0, inputs["dt"]), [energy, 0], **options
    )
    coil, gain = flows(0)
    held = coil if coil > 0 else -max(gain, 0)
    return max(found.y[0, -1], 0), found.y[1, -1] + held * (inputs["dt"] - found.t[-1]), latent


@given(data=st.data())
def test_a_step_equals_an_ode_solver(make, data):
    parameters, schedule = draw_case(data, "IceCoilStorage")
    store = make("IceCoilStorage", **parameters)
    for inputs in schedule:
        energy, heat, latent = solved(parameters, store.energy, inputs)
        store.step(**inputs)
        found = store.energy, (store.q_in - store.q_out) * inputs["dt"]
        assert found == approx((energy, heat), abs=1e-6 * latent)
        assert min(store.q_in, store.q_out, store.energy) >= 0


@given(data=st.data())
def test_the_balance_closes_and_splitting_a_step_changes_nothing(data):
    case = Case(*draw_case(data, "IceCoilStorage"))
    assert physics.balance(IceCoilStorage, case).share < 1e-12
    assert physics.step_size(IceCoilStorage, case).share < 1e-10


def test_the_outlet_follows_the_effectiveness_and_with_no_flow_the_water(make):
    even = {"ua_melt_start": 7700.0, "ua_melt_end": 7700.0, "ua_tank": 0.0}
    store = make("IceCoilStorage", temp_start=ZERO, ice_fraction_start=0.5, **even)
    assert store.step(HOUR, m_flow=2.0, temp_in=ZERO + 10).temp_out == approx(ZERO + 10 / math.e)
    assert store.step(HOUR, m_flow=0.0).temp_out == store.temp == ZERO


@pytest.mark.parametrize(("around", "extracted"), [(10, 200), (-10, 0)])
def test_with_all_the_ice_the_coil_is_cut_first_and_then_the_loss(make, around, extracted):
    store = make("IceCoilStorage", temp_start=ZERO, ice_fraction_start=0.8)
    store.step(DAY, m_flow=3.0, temp_env=ZERO + around)
    assert (store.energy, store.q_out, store.q_loss) == approx((0, extracted, -extracted))
