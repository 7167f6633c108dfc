"""Whole hosts, each in a process of its own: several of the traps are segmentation faults."""

import importlib.util
import os
import shutil
import sys
import sysconfig
from pathlib import Path

import c_host
import pytest
from pytest import approx
from support import ROOT, Bare, call

from components import MODELS
from fmus.export import build

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the hosts are set up for Linux")
needs_libcosim = pytest.mark.skipif(
    not importlib.util.find_spec("libcosimpy"), reason="no libcosim"
)
STEPS = 100
HERE = Path(__file__).parent


def expected():
    energies = []
    for name, model in MODELS.items():
        store, (charge, discharge, flow) = Bare(model), c_host.requests(name)
        for step in range(STEPS):
            store.step(900, **{charge: flow * (step // 40 % 2 == 0), discharge: 0.3 * flow})
        energies.append(store.energy)
    return energies


def numbers(done):
    lines = [line for line in done.stdout.splitlines() if not line.startswith("[")]  # a host's log
    return [float(word) for line in lines for word in line.split()]


@pytest.fixture(scope="module")
def stranger(tmp_path_factory):
    """Runs a Python that has the hosts, but neither this project nor pythonfmu."""
    folder = tmp_path_factory.mktemp("stranger")
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if entry.name not in ("components", "fmus", "harness", "pythonfmu"):
            (folder / entry.name).symlink_to(entry)
    options = {"env": os.environ | {"PYTHONPATH": str(folder), "TMPDIR": str(folder)}}
    for package in ("components", "pythonfmu"):
        call(sys.executable, "-S", "-c", f"import {package}", status=1, cwd=folder, **options)
    return lambda *words, cwd=folder: call(sys.executable, "-S", *words, cwd=cwd, **options)


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    return c_host.compile_host(tmp_path_factory.mktemp("host") / "host")


@pytest.mark.parametrize("kind", ["python", "native2"])
@pytest.mark.parametrize("name", ["fmpy", pytest.param("libcosim", marks=needs_libcosim)])
@pytest.mark.sampled(1)
def test_python_hosts_run_all_fmus_together(built, stranger, name, kind):
    words = [w for m in MODELS for w in (built(kind) / f"{m}.fmu", *c_host.requests(m))]
    found = numbers(stranger(HERE / "python_hosts.py", name, STEPS, *words))
    assert found == approx(expected(), rel=1e-12)


@pytest.mark.skipif(".so" not in c_host.LIBPYTHON.suffixes, reason="no shared libpython")
def test_a_c_host_runs_all_python_fmus_with_libpython_preloaded(built, host, tmp_path):
    words = [word for model in MODELS for word in c_host.arguments(built("python") / model)]
    assert numbers(call(host, STEPS, *words, env=c_host.with_python(), cwd=tmp_path)) == expected()


@pytest.mark.slow
def test_a_c_host_runs_all_native_fmus_with_no_python(built, host):
    folders = [built(kind) / model for kind in ("native2", "native3") for model in MODELS]
    words = [word for folder in folders for word in c_host.arguments(folder)]
    assert numbers(call(host, STEPS, *words, env={})) == approx(2 * expected(), rel=1e-12)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("wine"), reason="wine is not installed")
@pytest.mark.parametrize("fmi", [2, 3])
def test_the_windows_binaries_give_the_same_numbers_under_wine(tmp_path, fmi):
    words = []
    for path in build(tmp_path, native=True, fmi=fmi, platforms=["x86_64-windows"]):
        shutil.unpack_archive(path, tmp_path / path.stem, "zip")
        words += c_host.arguments(tmp_path / path.stem, "*/*.dll")
    program = c_host.compile_host(tmp_path / "host.exe", "-target", "x86_64-windows-gnu")
    wine = os.environ | {"WINEPREFIX": str(tmp_path / "wine"), "WINEDEBUG": "-all"}
    assert numbers(call("wine", program, STEPS, *words, env=wine)) == approx(expected(), rel=1e-12)


@needs_libcosim
@pytest.mark.parametrize("kind", ["python", "native2"])
@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [("height", -1, "height = -1 m is not allowed"), ("q_in_set", "nan", "q_in_set = nan W")],
)
@pytest.mark.sampled(1)
def test_libcosim_survives_a_failure_and_the_user_learns_why(
    built, stranger, kind, name, value, reason
):
    case = [built(kind) / "StratifiedStorage.fmu", name, "q_out_set", value]
    done = stranger(HERE / "python_hosts.py", "libcosim", 3, *case)
    assert "a step failed" in done.stdout and reason in done.stdout + done.stderr


@pytest.mark.slow
def test_simulate_fmu_fails_loudly_and_the_host_goes_on(built, stranger):
    script = f"""
import fmpy
path = {str(built("python") / "StratifiedStorage.fmu")!r}
for _ in range(20):
    try:
        fmpy.simulate_fmu(path, start_values={{"temp_h": 95}})
    except Exception:
        print("raised")
print(len(fmpy.simulate_fmu(path)))
"""
    done = stranger("-c", script)
    assert done.stdout.count("raised") == 20 and done.stdout.split()[-1] == "97"
    assert "temp_h = 95 K is not allowed" in done.stderr and "kelvin" in done.stderr


@pytest.mark.slow
def test_two_releases_and_the_hosts_own_package_each_run_their_own_code(built, stranger, tmp_path):
    other, own = tmp_path / "other", tmp_path / "host" / "components"
    for name in ("components", "fmus"):
        shutil.copytree(ROOT / name, other / name, ignore=shutil.ignore_patterns("dist", "__pyc*"))
    model = other / "components" / "soc_tank.py"
    model.write_text(model.read_text().replace("advance(dt, 0.0)", "advance(dt, 1.0)"))
    call(sys.executable, shutil.copy(ROOT / "build_fmus.py", other), "--out", other, cwd=other)
    own.mkdir(parents=True)
    (own / "__init__.py").write_text("OWNER = 'host'")
    script = """
import sys, components, fmpy
for path in sys.argv[1:]:
    print(fmpy.simulate_fmu(path, start_values={"soc_start": 1})["e_loss"][-1])
import components
print(components.OWNER)
"""
    paths = [built("python") / "SocTank.fmu", other / "SocTank.fmu"] * 2
    done = stranger("-c", script, *paths, cwd=own.parent)
    assert done.stdout.split() == ["0.0", "86400.0", "0.0", "86400.0", "host"]


ENDURANCE = """
import os, sys, fmpy
folder, cycles, steps = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
described = fmpy.read_model_description(folder)

def resident():
    return int(open("/proc/self/statm").read().split()[1]) * os.sysconf("SC_PAGE_SIZE")

paths = len(sys.path)
for _ in range(cycles):
    fmu = fmpy.instantiate_fmu(folder, described)
    fmu.setupExperiment(startTime=0)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    for step in range(steps):
        fmu.setReal([0, 1], [step % 7 * 1e4, 3e4])
        fmu.doStep(step * 60.0, 60.0)
        fmu.getReal([3, 4, 5])
        if step == steps // 10:
            early = resident()
    growth = resident() - early
    fmu.terminate()
    fmu.freeInstance()
print(growth, len(sys.path) - paths)
"""


@pytest.mark.parametrize("kind", ["python", "native2"])
@pytest.mark.slow
def test_a_thousand_instances_leave_the_host_as_it_was(built, stranger, kind):
    assert numbers(stranger("-c", ENDURANCE, built(kind) / "IceStorage", 1000, 1))[1] == 0


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["python", "native2"])
def test_memory_is_flat_over_a_million_steps(built, stranger, kind):
    growth, _ = numbers(stranger("-c", ENDURANCE, built(kind) / "IceStorage", 1, 10**6))
    assert growth < 900_000  # less than a byte a step


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is not installed")
def test_a_python_fmu_touches_no_freed_memory_when_its_host_exits(built):
    script = f"import fmpy; fmpy.simulate_fmu({str(built('python') / 'SocTank')!r})"
    done = call("valgrind", "--undef-value-errors=no", sys.executable, "-c", script)
    assert "ERROR SUMMARY" in done.stderr and "finalizePythonInterpreter" not in done.stderr


def test_a_python_fmu_imports_only_the_standard_library(built):
    resources = built("python") / "LayeredStorage" / "resources"
    entry = (resources / "slavemodule.txt").read_text()
    script = f"import sys; sys.path.append({str(resources)!r}); import {entry} as e; print(e.Slave)"
    assert "LayeredStorage" in call(sys.executable, "-S", "-I", "-B", "-c", script).stdout


@pytest.mark.slow
def test_a_c_host_integrates_all_model_exchange_fmus(built, host):
    folders = [built(kind) / f"{model}_me" for kind in ("me2", "me3") for model in MODELS]
    words = [word for folder in folders for word in c_host.arguments(folder)]
    assert numbers(call(host, STEPS, *words, env={})) == approx(2 * expected(), rel=1e-3)
