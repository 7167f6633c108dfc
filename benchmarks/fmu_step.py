"""Set, step and get: our FMUs beside an empty pythonfmu slave, and native beside Python.

python benchmarks/fmu_step.py
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import fmpy
from measure import machine

from components import MODELS
from fmus.export import build

sys.path.append(str(Path(__file__).parents[1] / "tests" / "hosts"))
import c_host

ROUNDS, STEPS = 9, 4000
EMPTY = """from pythonfmu import Fmi2Causality, Fmi2Slave, Real

class Empty(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.q_in_set = self.q_out_set = self.energy = self.q_in = self.q_out = 0.0
        for name in ("q_in_set", "q_out_set"):
            self.register_variable(Real(name, causality=Fmi2Causality.input))
        for name in ("energy", "q_in", "q_out"):
            self.register_variable(Real(name, causality=Fmi2Causality.output))

    def do_step(self, time, dt):
        return True
"""


def unpacked(path: Path) -> Path:
    shutil.unpack_archive(path, path.with_suffix(""), "zip")
    return path.with_suffix("")


def through_fmpy(folder: Path) -> float:
    """Seconds for each step: two inputs set, three outputs read."""
    described = fmpy.read_model_description(folder, validate=False)
    references = {v.name: v.valueReference for v in described.modelVariables}
    *requests, flow = c_host.requests(described.modelName)
    inputs = [references[name] for name in requests]
    outputs = [references[name] for name in ("energy", "q_in", "q_out")]
    fmu = fmpy.instantiate_fmu(str(folder), described)
    fmu.setupExperiment(startTime=0)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    started = time.perf_counter()
    for step in range(STEPS):
        fmu.setReal(inputs, [0.0 if step // 40 % 2 else flow, 0.3 * flow])
        fmu.doStep(900.0 * step, 900.0)
        fmu.getReal(outputs)
    seconds = time.perf_counter() - started
    fmu.terminate()
    fmu.freeInstance()
    return seconds / STEPS


def from_c(host: Path, folder: Path, steps: int) -> float:
    command = map(str, [host, steps, *c_host.arguments(folder)])
    done = subprocess.run(list(command), env=c_host.with_python(), capture_output=True, check=True)
    return float(done.stderr) / steps


def main(folder: Path) -> None:
    (folder / "empty.py").write_text(EMPTY)
    stock = [sys.executable, "-m", "pythonfmu", "build", "-f", folder / "empty.py", "-d", folder]
    subprocess.run(stock, check=True)
    empty = unpacked(folder / "Empty.fmu")
    python = [unpacked(path) for path in build(folder / "python")]
    native = [unpacked(path) for path in build(folder / "native", native=True)]
    host = c_host.compile_host(folder / "host")

    # In turns, and the best of each: a busy machine only ever adds time.
    rounds = [[through_fmpy(fmu) for fmu in (empty, *python)] for _ in range(ROUNDS)]
    floor, *ours = map(min, zip(*rounds, strict=True))
    print(f"{machine()}\n\nthrough fmpy, beside an empty slave's {1e6 * floor:.1f} us")
    for name, seconds in zip(MODELS, ours, strict=True):
        print(f"  {name:18} {1e6 * seconds:6.1f} us: {seconds / floor:.2f} x")
    print("\nfrom the C host, native beside Python")
    for name, slow, fast in zip(MODELS, python, native, strict=True):
        rounds = [[from_c(host, slow, STEPS), from_c(host, fast, 50 * STEPS)] for _ in range(5)]
        before, after = map(min, zip(*rounds, strict=True))
        print(f"  {name:18} {1e6 * after:6.3f} us, {1e6 * before:5.1f} us: {before / after:.0f} x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
