"""What every kind of FMU does for its host."""

import json
import math
import re

import pytest
from fmpy.fmi1 import FMICallException
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from schedules import draw_case
from support import HOUR, KINDS, LUMPED, ROOT, ZERO

from components import MODELS, snapshot

pytestmark = pytest.mark.parametrize("kind", KINDS)
every_model = pytest.mark.parametrize("model", MODELS)


def work(fmu):
    charges = {"m_flow_charge": 0.37, "m_flow": 0.37, "q_in_set": 7e3}
    return fmu.step(1234.5, **{name: q for name, q in charges.items() if name in fmu.variables})


@pytest.fixture
def said(capfd):
    """What the last call told the user, through the host's log or directly."""
    return lambda: "".join(capfd.readouterr())


@every_model
@given(data=st.data(), explicit=st.booleans())
@pytest.mark.sampled(1)
def test_it_equals_the_bare_class(load, kind, model, data, explicit):
    parameters, schedule = draw_case(data, model)
    if model in LUMPED:
        parameters["explicit_euler"] = explicit
    bare, fmu = load("class", model, **parameters), load(kind, model, **parameters)
    share = 0 if kind == "python" else 1e-9 if model == "LayeredStorage" else 1e-12
    for inputs in schedule:
        bare.step(**inputs)
        for name, value in fmu.step(**inputs).outputs().items():
            unit = fmu.variables[name].unit
            scale = {"J": bare.capacity, "W": bare.capacity / inputs["dt"]}.get(unit, 1 + value)
            assert abs(value - bare[name]) <= share * abs(scale), name


@every_model
def test_outputs_are_right_before_the_first_step(load, kind, model):
    start = {"temp_start": ZERO + 30} if "Ice" in model else {"soc_start": 1.0}
    fmu = load(kind, model, **start)
    assert (fmu.soc, fmu.energy) == approx((1, fmu.capacity))


@every_model
@pytest.mark.parametrize("other_kind", KINDS)
@pytest.mark.sampled(6)
def test_a_state_continues_bit_for_bit_in_another_instance(load, kind, other_kind, model):
    size = {
        "SocTank": "capacity",
    }.get(model, "volume" if "Ice" in model else "height")
    first = work(work(load(kind, model, **{size: 3e8 if model == "SocTank" else 7.0})))
    second = load(other_kind, model)
    second.restore(state := first.save())
    assert second.save() == state
    second.time = first.time
    expected = first.step(HOUR).outputs()
    found = second.step(HOUR).outputs()
    assert found == (expected if kind == other_kind else approx(expected, rel=1e-12))


@pytest.mark.parametrize("model", [*LUMPED, "LayeredStorage"])
def test_states_of_format_1_still_open(load, kind, model):
    stored = json.loads((ROOT / "tests/data/states_1.json").read_text())[model]
    fmu = load(kind, model)
    fmu.restore(bytes.fromhex(stored))
    assert fmu.step(HOUR).outputs() == approx(work(load(kind, model)).step(HOUR).outputs())


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda state, _: state[:-9], snapshot.DAMAGED),
        (lambda state, _: state[:6], snapshot.DAMAGED),
        (lambda state, _: state[:20] + b"x" + state[21:], snapshot.DAMAGED),
        (lambda state, _: b'{"energy": 1}', snapshot.FOREIGN),
        (lambda state, _: state[:4] + b"\x09" + state[5:], snapshot.NEWER),
        (lambda _, other: other, snapshot.OTHER_MODEL),
    ],
)
def test_foreign_or_cut_bytes_are_refused(load, said, kind, spoil, reason):
    fmu = load(kind, "StratifiedStorage")
    with pytest.raises(FMICallException):
        fmu.restore(spoil(fmu.save(), load(kind, "HotWaterStorage").save()))
    assert reason in said()


@every_model
def test_reset_and_a_late_start_change_nothing(load, kind, model):
    fmu = load(kind, model)
    expected = work(fmu).outputs()
    work(fmu).fmu.reset()
    fmu.start(time=1e7)
    assert work(fmu).step(0.0).outputs() == expected


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        ("StratifiedStorage", {"height": -1.0}, "height = -1 m .* between 1e-06 m and"),
        ("LayeredStorage", {"temp_h": 300.0}, "temp_h = 300 K .* above temp_c = 333.15 K"),
        ("HotWaterStorage", {"temp_h": 95.0, "temp_c": 60.0}, "temp_h = 95 K .* in kelvin"),
        ("StratifiedStorage", {"min_storage_level": 0.96}, "min_storage_level = 0.96 .* = 0.95"),
        ("IceStorage", {"ice_fraction_start": 0.2}, "temp_start = 283.15 K .* 273.15 K"),
        ("SocTank", {"eta_in": math.nan}, "eta_in = nan .* between"),
        ("LayeredStorage", {"n_layers": 101}, "n_layers = 101 .* between 2 and 100"),
        ("SocTank", {"q_in_set": math.nan}, "q_in_set = nan W .* finite"),
        ("SocTank", {"q_out_set": math.inf}, "q_out_set = inf W .* finite"),
        ("IceStorage", {"temp_env": 10.0}, "temp_env = 10 K .* in kelvin"),
    ],
)
def test_a_bad_value_fails_the_step_and_is_named(load, said, kind, model, values, message):
    fmu = load(kind, model, **values)  # initialisation must not fail: some hosts would abort
    said()
    with pytest.raises(FMICallException):
        fmu.step(60)
    assert re.search(message, said())


@pytest.mark.parametrize("dt", [-1.0, math.nan, math.inf])
def test_a_bad_step_size_fails(load, said, kind, dt):
    with pytest.raises(FMICallException):
        load(kind, "SocTank").step(dt)
    assert f"the step size {dt:g} s is not allowed" in said()


@pytest.mark.parametrize(("name", "reason"), [("height", "fixed"), ("energy", "computed")])
def test_only_inputs_and_tunable_parameters_change_between_steps(load, said, kind, name, reason):
    fmu = load(kind, "StratifiedStorage").step(60, q_in_set=1e3, in_service=False)
    assert fmu.q_in == 0
    with pytest.raises(FMICallException):
        fmu.set(**{name: 3.0})
    assert reason in said()
