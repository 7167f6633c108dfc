"""Model Exchange under hosts that go about it in their own way."""

import json

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from pytest import approx
from support import ROOT, Bare, description

from components import MODELS

pytestmark = pytest.mark.slow


class Host:
    """Euler steps, with the states set as plain values."""

    def __init__(self, folder, **values):
        self.described, self.time = description(folder), 0.0
        self.references = {v.name: v.valueReference for v in self.described.modelVariables}
        self.fmu = fmpy.instantiate_fmu(str(folder), self.described, "ModelExchange")
        self.fmu.setupExperiment(startTime=0)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        self.set(**values)
        self.fmu.newDiscreteStates()
        self.fmu.enterContinuousTimeMode()

    def __getitem__(self, name):
        return self.fmu.getReal([self.references[name]])[0]

    def set(self, **values):
        self.fmu.setReal([self.references[name] for name in values], list(values.values()))

    def signs(self):
        indicators = np.zeros(self.described.numberOfEventIndicators)
        self.fmu.getEventIndicators(np.ctypeslib.as_ctypes(indicators), len(indicators))
        return list(indicators > 0)

    def step(self, seconds):
        before, self.time = self.signs(), self.time + seconds
        states = {
            each.variable.derivative.name: each.variable.name for each in self.described.derivatives
        }
        moved = {name: self[name] + seconds * self[rate] for name, rate in states.items()}
        self.fmu.setTime(self.time)
        self.set(**moved)
        self.fmu.completedIntegratorStep()
        if self.signs() != before:
            self.fmu.enterEventMode()
            self.fmu.newDiscreteStates()
            self.fmu.enterContinuousTimeMode()


def test_a_host_that_sets_states_as_values_and_watches_gets_its_event(built):
    host = Host(built("me2") / "SocTank_me", capacity=1e6, soc_start=0.5, q_in_set=1e3)
    for _ in range(10):
        host.step(130)
    assert host["energy"] == approx(1e6)


def test_parameters_are_taken_until_time_moves(built):
    host = Host(built("me2") / "HotWaterStorage_me", height=10.0)
    assert host["capacity"] == approx(Bare(MODELS["HotWaterStorage"], height=10).capacity)
    host.step(1)
    with pytest.raises(FMICallException):
        host.set(height=5.0)


def test_a_trial_input_is_refused_only_with_its_step(built):
    host = Host(built("me2") / "IceCoilStorage_me")
    host.set(temp_in=0.0)
    assert np.isfinite(host["temp_out"])
    with pytest.raises(FMICallException):
        host.fmu.completedIntegratorStep()


@pytest.mark.parametrize("model", ["LayeredStorage", "IceStorage"])
def test_a_released_state_opens(built, model):
    stored = bytes.fromhex(
        json.loads((ROOT / "tests/data/exchange_states_4.json").read_text())[model]
    )
    fmu = Host(built("me2") / f"{model}_me").fmu
    fmu.setFMUstate(fmu.deSerializeFMUstate(stored))
    again = bytes(fmu.serializeFMUstate(fmu.getFMUstate()))
    assert again[12 : len(stored) - 4] == stored[12:-4]
