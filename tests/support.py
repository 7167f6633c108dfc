"""One way to drive a bare class and an FMU of either version, and to run commands."""

import atexit
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import fmpy
import pytest

ROOT = Path(__file__).parents[1]
KINDS = {"python": {}, "native2": {"native": True}, "native3": {"native": True, "fmi": 3}}
EXCHANGE = {f"me{fmi}": {"native": True, "fmi": fmi, "interface": "me"} for fmi in (2, 3)}
LUMPED = ["StratifiedStorage", "HotWaterStorage", "IceStorage", "SocTank"]
KWH, HOUR, DAY, ZERO = 3.6e6, 3600.0, 86400.0, 273.15


class Bare:
    def __init__(self, model, **values):
        self.slave = model(**values)
        self.slave.exit_initialization_mode()

    def step(self, dt, **inputs):
        for name, value in inputs.items():
            setattr(self.slave, name, value)
        self.slave.do_step(self.slave.time, dt)
        return self

    def __getitem__(self, name):
        return next(v for v in self.slave.vars.values() if v.name == name).getter()

    def __getattr__(self, name):
        return getattr(self.slave, name)


@cache
def description(folder):
    return fmpy.read_model_description(folder, validate=False)


class Loaded:
    def __init__(self, folder, start_time=0.0, **values):
        described = description(folder)
        self.variables = {v.name: v for v in described.modelVariables}
        self.version3 = described.fmiVersion == "3.0"
        self.fmu = fmpy.instantiate_fmu(str(folder), described, "CoSimulation")
        self.start(start_time, **values)

    def start(self, time=0.0, **values):
        self.time = time
        self.set(**values)
        if self.version3:
            self.fmu.enterInitializationMode(startTime=time)
        else:
            self.fmu.setupExperiment(startTime=time)
            self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def set(self, **values):
        for name, value in values.items():
            variable = self.variables[name]
            getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [value])

    def step(self, dt, **inputs):
        self.set(**inputs)
        self.fmu.doStep(self.time, dt)
        self.time += dt
        return self

    def _state_call(self, verb):
        name = f"{verb}FMUState" if self.version3 else f"{verb}FMUstate"
        return getattr(self.fmu, name.replace("deserializeFMUstate", "deSerializeFMUstate"))

    def save(self):
        state = self._state_call("get")()
        data = bytes(self._state_call("serialize")(state))
        self._state_call("free")(state)
        return data

    def restore(self, data):
        state = self._state_call("deserialize")(data)
        self._state_call("set")(state)
        self._state_call("free")(state)

    def outputs(self):
        return {name: self[name] for name, v in self.variables.items() if v.causality == "output"}

    def close(self):
        self.fmu.freeInstance()

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    __getattr__ = __getitem__


def call(*command, status=0, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=1200, **options
    )
    assert done.returncode == status, f"{done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def thermofmu(*arguments, **options):
    done = call(sys.executable, "-m", "harness", *arguments, **options)
    assert "Traceback" not in done.stderr
    return done


def on_a_cluster(words, before_any_worker):
    """Runs a sweep on Dask. The workers start only once the command has read its files."""
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        address = ["--scheduler", cluster.scheduler_address]
        with subprocess.Popen([sys.executable, "-m", "harness", *words, *address]) as process:
            while not cluster.scheduler.clients.keys() - {"fire-and-forget"}:
                assert process.poll() is None
                time.sleep(0.05)
            before_any_worker()
            cluster.scale(2)
    assert process.returncode == 0


@cache
def their_layers():
    """The FMU of someone else's layered tank."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    source = ROOT / "tests/dispatch/their_layers.py"
    call(sys.executable, "-m", "pythonfmu", "build", "-f", source, "-d", folder)
    return Path(folder, "TheirLayers.fmu")


def unlisted_dependencies(folder, **parameters):
    """Of an FMU's initial unknowns on its inputs, found by changing one after the other, twice."""
    about = description(folder)
    fmu, version3 = fmpy.instantiate_fmu(str(folder), about), about.fmiVersion == "3.0"
    get, put = (fmu.getFloat64, fmu.setFloat64) if version3 else (fmu.getReal, fmu.setReal)
    for variable in about.modelVariables:
        if variable.name in parameters:
            put([variable.valueReference], [parameters[variable.name]])
    if not version3:
        fmu.setupExperiment(startTime=0)
    fmu.enterInitializationMode()
    unknowns = [u for u in about.initialUnknowns if u.variable.type in ("Real", "Float64")]
    references, found = [u.variable.valueReference for u in unknowns], []
    for change in (1, 2):
        for given in (v for v in about.modelVariables if v.causality == "input"):
            before = get(references)
            put([given.valueReference], [float(given.start) * (1 - 0.01 * change) + change])
            for unknown, one, other in zip(unknowns, before, get(references), strict=True):
                if one != other and given not in unknown.dependencies:
                    found.append((unknown.variable.name, given.name))
    return found
