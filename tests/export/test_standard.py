"""Logging, the order of calls and the stop time, as the standard has them."""

import sys

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException, printLogMessage
from fmpy.util import read_csv
from support import KINDS, call, description, unlisted_dependencies

from components import MODELS, SocTank
from components.variables import KELVIN, TEMP_ENV, output
from fmus.dependencies import inputs_at_start
from fmus.native.compiler import fmi_headers


def started(folder, stop=None, logging=True):
    # fmpy keeps the last logger for the whole process, so it is named each time.
    fmu = fmpy.instantiate_fmu(
        str(folder),
        description(folder),
        debug_logging=logging,
        logger=None if description(folder).fmiVersion == "3.0" else printLogMessage,
    )
    if description(folder).fmiVersion == "2.0":
        fmu.setupExperiment(startTime=0, stopTime=stop)
        fmu.enterInitializationMode()
    else:
        fmu.enterInitializationMode(startTime=0, stopTime=stop)
    return fmu


@pytest.mark.parametrize("kind", KINDS)
def test_a_step_past_the_stop_time_warns_once(built, capfd, kind):
    fmu = started(built(kind) / "SocTank", stop=0.3, logging=kind != "python")
    fmu.exitInitializationMode()
    for step in range(6):
        assert ("past the stop time" in "".join(capfd.readouterr())) == (step == 4)
        fmu.doStep(0.1 * step, 0.1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("when", ["during initialisation", "after termination"])
def test_a_step_out_of_turn_is_refused(built, capfd, kind, when):
    fmu = started(built(kind) / "SocTank")
    if when == "after termination":
        fmu.exitInitializationMode()
        fmu.terminate()
    with pytest.raises(FMICallException):
        fmu.doStep(0, 1)
    assert f"a step is not allowed {when}" in "".join(capfd.readouterr())


@pytest.mark.parametrize("kind", ["native2", "native3"])
@pytest.mark.parametrize(
    ("on", "categories", "warns"),
    [
        (True, [], True),
        (False, [], False),
        (True, ["logStatusError"], False),
        (False, ["logStatusError"], True),
    ],
)
def test_warnings_obey_the_switch_and_errors_are_always_told(
    built, capfd, kind, on, categories, warns
):
    fmu = started(built(kind) / "SocTank")
    fmu.exitInitializationMode()
    fmu.setDebugLogging(on, categories)
    (fmu.setReal if kind == "native2" else fmu.setFloat64)([0], [-1.0])
    fmu.doStep(0, 1)
    assert ("is negative" in "".join(capfd.readouterr())) == warns
    with pytest.raises(FMICallException):
        fmu.doStep(1, -1)
    logged, printed = capfd.readouterr()
    logs_errors = kind == "native2" or on  # FMI 3 allows no call of the logger while it is off
    assert ("step size" in logged) == logs_errors and "step size" in logged + printed


def test_the_sources_of_fmi_2_have_a_prefix_of_their_own(built, tmp_path):
    header = "#define JOIN(a, b) a##b\n#define NAMED(a, b) JOIN(a, b)\n"
    header += (
        "#define fmi2DoStep NAMED(FMI2_FUNCTION_PREFIX, fmi2DoStep)\n"  # as the standard's does
    )
    (tmp_path / "fmi2Functions.h").write_text(header)
    source = built("native2") / "SocTank/sources/fmi2.c"
    compiler = [sys.executable, "-m", "ziglang", "cc", "-E", "-I", tmp_path, "-I", fmi_headers()]
    assert "SocTank_fmi2DoStep" in call(*compiler, source).stdout


def test_a_python_fmu_says_what_it_needs(built):
    assert (
        "Python 3.11"
        in (built("python") / "SocTank/documentation/externalDependencies.txt").read_text()
    )


@pytest.mark.parametrize("model", MODELS)
def test_hosts_that_hold_and_that_interpolate_see_the_same_reference_inputs(built, model):
    table = read_csv(built("native2") / model / f"documentation/{model}_in.csv")
    starts = np.arange(0, 86400, 900)
    assert (np.diff(table["time"]) > 0).all()
    for name in table.dtype.names[1:]:
        held = table[name][np.searchsorted(table["time"], starts, "right") - 1]
        assert list(np.interp(starts + 450, table["time"], table[name])) == list(held)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("model", MODELS)
def test_initial_unknowns_list_each_input_that_moves_them(built, kind, model):
    assert not unlisted_dependencies(built(kind) / model, coil1_ua=500.0)


def test_no_level_is_said_to_depend_on_an_input():
    """Beside a controller that reads the level, that would be an algebraic loop."""
    assert not any(inputs_at_start(model)["energy"] for model in MODELS.values())


class Skin(SocTank):
    temp_env: float = TEMP_ENV
    temp_skin: float = output(KELVIN, "Between the inside and the room")
    temp_lid: float = output(KELVIN, "Colder while it is charged")

    def initialise(self):
        super().initialise()
        self.temp_skin = self.halfway(350.0)
        self.cool_the_lid()

    def halfway(self, inside):
        around = self.temp_env
        return (inside + around) / 2

    def cool_the_lid(self):
        if self.q_in_set == 0:
            return
        self.temp_lid = 300.0


class Handed(Skin):
    def cool_the_lid(self):
        vars(self).update(temp_lid=300.0)


def test_dependencies_are_followed_through_calls_and_conditions():
    found = inputs_at_start(Skin)
    assert [found[n] for n in ("temp_skin", "temp_lid", "soc")] == [["temp_env"], ["q_in_set"], []]
    assert inputs_at_start(Handed)["soc"] == list(Handed.declared("input"))


def fill(array, value):
    array[0] = value


class Layers(Skin):
    temp: list[float] = output(KELVIN, "Two layers", size=2)


class ByAnIndex(Layers):
    def cool_the_lid(self):
        self.temp[int(self.temp_env > 0)] = 300.0


class ByAnotherName(Layers):
    def cool_the_lid(self):
        layers = self.temp
        layers[0] = self.temp_env


class ByAFunction(Layers):
    def cool_the_lid(self):
        self.temp_lid = fill(self.temp, self.temp_env) or 0.0


@pytest.mark.parametrize("model", [ByAnIndex, ByAnotherName, ByAFunction])
def test_and_into_arrays(model):
    assert "temp_env" in inputs_at_start(model)["temp"]
