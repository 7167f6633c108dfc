"""Model Exchange: the same physics, integrated by the host."""

import math

import casadi
import fmpy
import numpy as np
import pytest
from fmpy.util import read_csv
from fmpy.validation import validate_fmu
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from schedules import draw_case
from support import EXCHANGE, HOUR, LUMPED, ZERO, Bare, description

from components import MODELS, SocTank

both = pytest.mark.parametrize("kind", EXCHANGE)
CONTINUOUS = [name for name, model in MODELS.items() if model.for_exchange().is_continuous()]


@both
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_it_validates_has_the_variables_of_co_simulation_and_meets_its_reference(
    built, kind, model
):
    folder = built(kind) / f"{model}_me"
    assert validate_fmu(f"{folder}.fmu") == []
    ours, theirs = (
        {
            (v.name, v.valueReference, v.unit, v.start, v.causality)
            for v in description(f).modelVariables
        }
        for f in (folder, built(f"native{kind[-1]}") / model)
    )
    assert theirs < ours and description(folder).coSimulation is None
    inputs, expected = (
        read_csv(folder / f"documentation/{model}_me_{n}.csv") for n in ("in", "ref")
    )
    result = fmpy.simulate_fmu(str(folder), input=inputs, output_interval=900)
    found = np.interp(expected["time"], result["time"], result["soc"])
    assert found == approx(expected["soc"], abs=1e-4 if model in CONTINUOUS else 1e-2)


def integrated(folder, parameters, schedule):
    """The result under CVode, and the times of the events."""
    names, edges = (
        [n for n in schedule[0] if n != "dt"],
        np.cumsum([0, *(s["dt"] for s in schedule)]),
    )
    rows = [
        (edges[i + end], *map(step.get, names)) for i, step in enumerate(schedule) for end in (0, 1)
    ]
    signals, events = np.array(rows, [(name, float) for name in ("time", *names)]), []
    result = fmpy.simulate_fmu(
        str(folder),
        input=signals,
        start_values=parameters,
        stop_time=edges[-1],
        output_interval=edges[-1],
        model_description=description(folder),
        fmi_call_logger=lambda text: "EnterEventMode" in text and events.append(text),
    )
    return result, len(events)


def cut_at_samples(schedule, period=60):
    time = 0.0
    for inputs in schedule:
        end = time + inputs["dt"]
        samples = np.arange(time // period + 1, end / period) * period
        yield from (inputs | {"dt": dt} for dt in np.diff([time, *samples, end]).tolist())
        time = end


@pytest.mark.slow
@both
@pytest.mark.parametrize("model", MODELS)
@given(data=st.data(), cold=st.booleans())
def test_cvode_agrees_with_the_exact_step_in_few_events(built, kind, model, data, cold):
    parameters, schedule = draw_case(data, model)
    parameters |= {"cold_duty": cold} if model in LUMPED else {}
    if model not in CONTINUOUS:  # its outputs stand still between two samples
        schedule[-1]["dt"] += -sum(inputs["dt"] for inputs in schedule) % 60
    exact = Bare(MODELS[model], **parameters)
    for inputs in schedule if model in CONTINUOUS else cut_at_samples(schedule):
        exact.step(**inputs)
    result, events = integrated(built(kind) / f"{model}_me", parameters, schedule)
    share = 1e-4
    assert result["energy"][-1] == approx(exact.energy, abs=share * exact.capacity)
    if model in CONTINUOUS:
        assert events <= 10 * len(schedule)
        for name in ("e_in", "e_out", "e_loss"):
            assert result[name][-1] == approx(exact[name], rel=share, abs=share * exact.capacity)


@pytest.mark.parametrize("model", CONTINUOUS)
@given(data=st.data())
@pytest.mark.sampled(1)
def test_the_exact_step_begins_as_the_right_hand_side_says(model, data):
    parameters, schedule = draw_case(data, model)
    store = Bare(MODELS[model].for_exchange(), **parameters)
    for inputs in schedule:
        store.step(**inputs)
        store.slave.choose()
        store.slave.derive()
        now = [store.q_in, store.q_out, store.q_loss]
        if min(store.to_bottom, store.to_top) > 1e-9 or store.bottom == store.top:
            store.step(1e-6)
            assert [store.q_in, store.q_out, store.q_loss] == approx(now, rel=1e-6, abs=1e-3)


@both
def test_only_flows_depend_on_the_inputs(built, kind):
    described = description(built(kind) / "IceStorage_me")
    unknowns = [*described.outputs, *described.derivatives]
    found = {u.variable.name: {v.name for v in u.dependencies} for u in unknowns}
    knowns = {"energy", "q_in_set", "q_out_set", "temp_env"}
    tunable = {"in_service"} if kind == "me3" else set()
    assert found["q_in"] == found["der(energy)"] == knowns | tunable
    assert found["temp"] == found["energy"] == {"energy"} and found["e_in"] == {"e_in"}


def test_a_model_with_a_step_of_its_own_is_sampled():
    class Leaky(SocTank):
        def step(self, dt):
            self.advance(dt, 5.0)

    assert Leaky.for_exchange().variables["sample_period"].start == 60
    assert not Leaky.for_exchange().is_continuous() and SocTank.for_exchange().is_continuous()


@both
def test_a_sampled_model_keeps_its_period(built, kind):
    schedule = [{"m_flow_charge": 0.1, "dt": HOUR}]
    assert integrated(built(kind) / "LayeredStorage_me", {"sample_period": 300}, schedule)[1] == 12


def casadi_rate(folder):
    dae = casadi.DaeBuilder("store", str(folder))
    function = dae.create("f", ["x", "u"], ["ode"])
    x, u = casadi.MX.sym("x", dae.nx()), casadi.MX.sym("u", dae.nu())
    at = dae.x().index("energy")
    rate = function(x, u)[at]
    outputs = [rate, casadi.jacobian(rate, x)[at], casadi.jacobian(rate, u)]
    evaluate = casadi.Function("g", [x, u], outputs)
    return lambda energy, inputs: np.concatenate(
        [y.full().ravel() for y in evaluate(np.eye(4)[at] * energy, [inputs[n] for n in dae.u()])]
    ), dae.u()


@both
@pytest.mark.parametrize("model", MODELS)
def test_casadi_loads_it(built, kind, model):
    dae = casadi.DaeBuilder("store", str(built(kind) / f"{model}_me"))
    inputs = set(MODELS[model].declared("input"))
    assert dae.nx() == (4 if model in CONTINUOUS else len(inputs)) and set(dae.u()) == inputs


@both
@pytest.mark.parametrize(
    ("model", "energy"),
    [("IceStorage", 1e9), ("IceStorage", 3e9), ("SocTank", 1e8), ("HotWaterStorage", 5e8)],
)
def test_casadis_derivative_and_jacobian_are_the_closed_form(built, kind, model, energy):
    ua, per_kelvin, temp = 0.0, math.inf, 0.0
    if model == "IceStorage":
        ua, latent = 20, 0.8 * 1e4 * 334000
        per_kelvin = 1e4 * 4186 if energy > latent else math.inf
        temp = ZERO + (energy - latent) / per_kelvin
    if model == "HotWaterStorage":
        ua, per_kelvin = 0.3 * 12 * math.pi, 5 * math.pi * 971.803 * 4195.52
        temp = ZERO + 60 + energy / per_kelvin
    rate, names = casadi_rate(built(kind) / f"{model}_me")
    slopes = {"q_in_set": 1, "q_out_set": -1, "temp_env": ua}
    found = rate(energy, {"q_in_set": 7e3, "q_out_set": 2e3, "temp_env": 290.0})
    expected = [5e3 - ua * (temp - 290), -ua / per_kelvin, *map(slopes.get, names)]
    assert list(found) == approx(expected, rel=1e-5, abs=1e-12)
