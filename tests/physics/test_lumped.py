import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from schedules import draw_case
from scipy.integrate import solve_ivp
from support import DAY, HOUR, KWH, LUMPED, ZERO, Bare

from components import MODELS
from harness.verification import physics
from harness.verification.cases import Case

every_model = pytest.mark.parametrize("model", LUMPED)


@every_model
@given(data=st.data(), explicit=st.booleans())
def test_the_balance_closes(model, data, explicit):
    parameters, schedule = draw_case(data, model)
    case = Case(parameters | {"explicit_euler": explicit}, schedule)
    assert physics.balance(MODELS[model], case).share < 1e-13


@every_model
@given(data=st.data())
def test_splitting_a_step_changes_nothing(model, data):
    assert physics.step_size(MODELS[model], Case(*draw_case(data, model))).share < 2e-13


def limits(model, parameters):
    if model == "StratifiedStorage":
        return parameters["min_storage_level"], parameters["max_storage_level"]
    unusable = parameters.get("unusable_fraction", 0)
    return unusable / 2, 1 - unusable / 2


@every_model
@given(data=st.data(), explicit=st.booleans())
def test_the_limits_hold(make, model, data, explicit):
    parameters, schedule = draw_case(data, model)
    parameters["explicit_euler"] = explicit
    assert not physics.bounds(MODELS[model], Case(parameters, schedule)).severity
    store, lossless = make(model, **parameters), None
    if model != "SocTank":  # only the surroundings may take a store past a limit
        lossless = make(
            model, **parameters | {"ua_tank" if "volume" in parameters else "u_value": 0}
        )
    low, high = (share * store.capacity for share in limits(model, parameters))
    slack = 1e-9 * store.capacity
    for inputs in schedule:
        before = (lossless or store).energy
        store.step(**inputs)
        after = lossless.step(**inputs).energy if lossless else store.energy
        assert min(before, low) - slack <= after <= max(before, high) + slack
        assert 0 <= store.soc <= 1 and store.energy >= 0
        assert store.energy_free == approx(max(high - store.energy, 0), abs=slack)
        assert store.energy_available == approx(max(store.energy - low, 0), abs=slack)


def loss_as_published(model, p, capacity, energy, temp_env):
    if model == "IceStorage":
        mass = 1000 * p["volume"]
        warmth = max(0, energy - 334000 * p["ice_fraction_max"] * mass) / (mass * 4186)
        return p["ua_tank"] * (ZERO + warmth - temp_env)
    lid, wall = math.pi * p["diameter"] ** 2 / 4, math.pi * p["diameter"] * p["height"]
    mean = p["temp_c"] + energy / capacity * (p["temp_h"] - p["temp_c"])
    ends = p["temp_h"] + p["temp_c"] if model == "StratifiedStorage" else 2 * mean
    return p["u_value"] * (wall * (mean - temp_env) + lid * (ends - 2 * temp_env))


@pytest.mark.parametrize("model", LUMPED[:3])
@pytest.mark.parametrize(("q_in", "q_out"), [(9e3, 1e3), (1e3, 9e3)])
def test_a_step_equals_an_ode_solver(make, model, q_in, q_out):
    p = {"height": 7.0, "diameter": 2.5, "temp_h": 360.0, "temp_c": 320.0, "u_value": 2.0}
    if model == "IceStorage":  # it thaws, or freezes further
        p = {"volume": 12.0, "ua_tank": 300.0, "ice_fraction_max": 0.6}
        p |= {"temp_start": ZERO, "ice_fraction_start": 0.1}
    store = make(model, eta_in=0.9, eta_out=0.8, **p)
    capacity = store.capacity

    def change(_, energy):
        return [0.9 * q_in - q_out / 0.8 - loss_as_published(model, p, capacity, energy[0], 285)]

    solved = solve_ivp(change, (0, DAY), [store.energy], "DOP853", rtol=1e-13, max_step=300)
    store.step(DAY, q_in_set=q_in, q_out_set=q_out, temp_env=285.0)
    assert store.energy == approx(solved.y[0, -1], abs=1e-9 * capacity)


@every_model
@pytest.mark.sampled(1)
def test_one_day_equals_86400_seconds(model):
    whole, split = Bare(MODELS[model]), Bare(MODELS[model])
    whole.step(DAY, q_in_set=40e3, q_out_set=5e3)
    for _ in range(86400):
        split.step(1, q_in_set=40e3, q_out_set=5e3)
    assert whole.energy_free == 0
    assert split.e_in == approx(whole.e_in, abs=1e-9 * whole.capacity)


def test_heat_passes_through_a_full_store_and_holds_its_level(make):
    tank = make("StratifiedStorage", soc_start=0.95).step(HOUR, q_in_set=1e5, q_out_set=2e4)
    assert (tank.soc, tank.q_out) == approx((0.95, 2e4))
    assert tank.q_in == approx(2e4 + tank.q_loss) and tank.q_loss > 0


def test_heat_passes_through_no_capacity_at_all(make):
    tank = make("SocTank", capacity=0.0).step(HOUR, q_in_set=3e3, q_out_set=5e3)
    assert (tank.q_in, tank.q_out, tank.soc) == (3e3, 3e3, 0)


def test_losses_go_on_below_the_limit_and_stop_at_zero(make):
    tank = make("StratifiedStorage", soc_start=0.04).step(30 * DAY, q_out_set=1e3)
    assert (tank.energy, tank.e_out) == (0, 0)
    assert tank.e_loss == approx(0.04 * tank.capacity)


def test_gains_stop_at_the_capacity_of_a_cylinder(make):
    tank = make("HotWaterStorage", u_value=5).step(1000 * DAY, temp_env=ZERO + 120)
    assert tank.energy == tank.capacity


def test_warm_ground_takes_an_ice_store_above_temp_max(make):
    store = make("IceStorage", temp_max=ZERO + 12).step(1e4 * DAY, temp_env=ZERO + 20)
    assert (store.temp, store.soc) == approx((ZERO + 20, 1))


def test_out_of_service_shuts_the_ports_but_not_the_losses(make):
    tank = make("StratifiedStorage", in_service=False).step(DAY, q_in_set=1e4, q_out_set=5e3)
    assert (tank.q_in, tank.q_out) == (0, 0)
    assert tank.energy / KWH == approx(293.123130, abs=1e-6)


def test_insulation_gives_the_u_value(make):
    layers = {"s_iso": 0.05, "lamb_iso": 0.05, "alpha_inside": 1.0, "alpha_outside": 1.0}
    insulated = make("StratifiedStorage", use_insulation=True, **layers).step(DAY)
    assert insulated.energy == approx(make("StratifiedStorage", u_value=1 / 3).step(DAY).energy)


def test_a_negative_request_counts_as_zero_with_one_warning(capsys):
    tank = Bare(MODELS["SocTank"], soc_start=0.5).step(HOUR, q_in_set=-5e3).step(HOUR)
    assert (tank.soc, tank.q_in) == (0.5, 0)
    assert capsys.readouterr().err.count("q_in_set = -5000 is negative") == 1


@every_model
@given(data=st.data(), explicit=st.booleans())
def test_a_cold_store_loses_cold_in_its_ports(make, model, data, explicit):
    parameters, schedule = draw_case(data, model)
    store = make(model, explicit_euler=explicit, cold_duty=True, **parameters)
    start = store.energy
    for inputs in schedule:
        store.step(**inputs)
        gained = store.e_in / parameters["eta_in"] - store.e_out * parameters["eta_out"]
        assert store.energy - start == approx(gained - store.e_loss, abs=1e-9 * store.capacity)


def test_a_subclass_is_planned_exactly_only_if_it_says_so_itself():
    class Heir(MODELS["SocTank"]):
        pass

    assert MODELS["SocTank"].with_defaults({}).is_planned_exactly and not Heir.is_planned_exactly
