"""Simulates and exports with OpenModelica's compiler, which must be on the PATH."""

import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

needs_omc = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("omc"), reason="needs omc")]

STAND_IN = Path(__file__).parent / "cases/openmodelica/Modelica.mo"
IMPORT_FLAGS = "--allowNonStandardModelica=reinitInAlgorithms"
EXPORT_FLAGS = "--fmiFlags=s:cvode"

CYLINDER = {"height": 10.0, "diameter": 1.5, "temp_h": 330.0, "temp_c": 300.0, "soc_start": 0.3}
HEAT = {"q_in_set": (60e3, 0.0), "q_out_set": (5e3, 90e3)}
# Each model's changed parameters, and its inputs before and after six hours.
CASES = {
    "StratifiedStorage": (CYLINDER | {"use_insulation": True}, HEAT),
    "HotWaterStorage": (CYLINDER | {"eta_in": 0.9}, HEAT),
    "IceStorage": ({"volume": 3.0, "ua_tank": 50.0}, HEAT),
    "SocTank": ({"capacity": 1e9, "soc_start": 0.4, "standing_loss": 1e-6}, HEAT),
    "IceCoilStorage": ({"volume": 2.0}, {"m_flow": (1.0, 0.5), "temp_in": (266.0, 283.0)}),
    "LayeredStorage": (
        CYLINDER | {"n_layers": 30, "sample_period": 120.0},
        {"m_flow_charge": (0.3, 0.0), "m_flow_discharge": (0.0, 0.4), "temp_return": (300, 300)},
    ),
}


class SimulationFailed(Exception):
    pass


def omc(folder, *lines):
    """Run these lines as a script in the folder, and return all that was printed."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "run.mos").write_text("".join(f"{line}; getErrorString();\n" for line in lines))
    environment = os.environ | {"CC": "gcc", "CXX": "g++"}
    done = subprocess.run(
        ["omc", "run.mos"], cwd=folder, env=environment, capture_output=True, text=True, timeout=900
    )
    return done.stdout + done.stderr


def imported(fmu, folder):
    """The lines that import an FMU, as the class NAME_me_FMU."""
    own = folder / fmu.stem
    own.mkdir(parents=True)
    return [f'importFMU("{fmu}", workdir="{own}")', f'loadFile("{own}/{fmu.stem}_me_FMU.mo")']


class Built:
    """A model that is compiled once, and simulated as often as need be."""

    def __init__(self, folder, name, *lines, text=""):
        self.folder, self.name = folder, name
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "model.mo").write_text(text)
        load = ['loadFile("model.mo", uses=false)'] if text else []
        build = f'buildModel({name}, outputFormat="csv", tolerance=1e-9, cflags="-O0")'
        self.log = omc(folder, *lines, *load, build)
        assert (folder / name).exists(), self.log

    def simulate(self, stop, step, start=0, flags=(), **values):
        """A table by time, with the last row of each event."""
        given = ",".join(f"{name}={value}" for name, value in values.items())
        times = [f"-startTime={start}", f"-stopTime={stop}", f"-stepSize={step}"]
        command = [self.folder / self.name, "-r=result.csv", *times, *flags]
        command += [f"-override={given}"] if given else []
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=900)
        self.log = done.stdout + done.stderr
        if done.returncode:
            raise SimulationFailed(self.log)
        return pd.read_csv(self.folder / "result.csv").groupby("time").last()


def exported(source, folder, kind="cs", flags=EXPORT_FLAGS):
    """The FMU of a model that needs no library."""
    name = source.stem
    options = [f'setCommandLineOptions("{flags}")'] if flags else []
    build = f'buildModelFMU({name}, version="2.0", fmuType="{kind}", platforms={{"static"}})'
    log = omc(folder, f'loadFile("{source}")', *options, build)
    assert (folder / f"{name}.fmu").exists(), log
    return folder / f"{name}.fmu"
