"""In the user's process and on the user's machine."""

import errno
import os
import pickle
import signal
import subprocess
import sys
import textwrap
import time
import zipfile
from pathlib import Path

import pytest
from plants import heating, run
from support import ROOT

import harness
from components import StratifiedStorage
from fmus import cache, units
from harness import InputError
from harness.scenario.files import Files
from harness.sweep import workers

EXAMPLE = ROOT / "examples/district_heating/scenario.toml"
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")


def python(code, **options):
    script = f"import sys; sys.path += [{str(ROOT)!r}, {str(ROOT / 'tests')!r}]\n"
    command = [sys.executable, "-c", script + textwrap.dedent(code)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


def test_a_run_needs_no_logging_proxy_of_fmpys(monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy.logging", None)
    assert run(heating(days=1)).summary["complete"]


def test_a_pint_that_does_not_load_is_not_taken_for_a_missing_unit(monkeypatch, file):
    monkeypatch.setitem(sys.modules, "pint", None)
    monkeypatch.setattr(units, "_registry", units._registry.__wrapped__)
    units.measure.cache_clear()
    path = file("time,air [°F]", ["2025-01-01 00:00", "2025-01-01 01:00"], [50, 50])
    with pytest.raises(RuntimeError, match="pip install -U pint"):
        harness.run(heating(temp_env={"file": str(path)}))


def test_the_working_folder_is_never_left(monkeypatch):
    monkeypatch.setattr(os, "chdir", None)
    assert run(heating(days=1)).summary["complete"]


def test_the_working_folder_is_kept_where_a_library_does_not_load(built, tmp_path):
    with zipfile.ZipFile(built("python") / "SocTank.fmu") as good:
        files = {name: good.read(name) for name in good.namelist()}
    with zipfile.ZipFile(tmp_path / "broken.fmu", "w") as broken:
        for name, content in files.items():
            broken.writestr(name, b"no library" if name.startswith("binaries") else content)
    before = Path.cwd()
    with pytest.raises(InputError, match="does not start"):
        harness.run(heating("SocTank", fmu=str(tmp_path / "broken.fmu")))
    assert Path.cwd() == before


@on_posix
def test_ctrl_c_inside_a_python_fmu_is_no_failure_of_the_fmu():
    done = python("""
        import os, signal, harness
        from plants import heating

        def interrupt(frame, event, argument):
            if frame.f_code.co_name == "do_step":
                sys.setprofile(None)
                os.kill(os.getpid(), signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        sys.setprofile(interrupt)
        try:
            harness.run(heating(days=1))
        except KeyboardInterrupt:
            print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
    """)
    assert (done.stdout, done.stderr) == ("True\n", "")


SWITCHED = ["converter.chp.min_load=0.5", "converter.chp.start_cost=500", "control.gap=1e-9"]
LONG = {
    "a MILP": [
        "run",
        EXAMPLE,
        "--set",
        "control.strategy=perfect",
        *(f"--set={s}" for s in SWITCHED),
    ],
    "a loop": ["run", EXAMPLE, "--set", "control.horizon=14d"],
    "a sweep": ["sweep", EXAMPLE, "--vary", "control.horizon=14d,15d"],
}


@on_posix
@pytest.mark.slow
@pytest.mark.parametrize("job", LONG)
def test_ctrl_c_ends_a_command_with_no_traceback_and_no_litter(job, tmp_path):
    (temp := tmp_path / "temp").mkdir()
    command = [sys.executable, "-m", "harness", *LONG[job], "--out", tmp_path / "out"]
    process = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(temp)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    time.sleep(6)
    process.send_signal(signal.SIGINT)
    _, said = process.communicate(timeout=5)
    assert process.returncode == 130 and "Traceback" not in said and not any(temp.iterdir())


def test_a_result_survives_pickle_and_still_writes_its_report(tmp_path):
    result = run(heating(days=1))
    again = pickle.loads(pickle.dumps(result))
    assert again.summary == result.summary and again.timeseries.equals(result.timeseries)
    one, other = result.write(tmp_path / "one"), again.write(tmp_path / "other")
    assert [path.read_bytes() for path in one] == [path.read_bytes() for path in other]
    failure = pickle.loads(pickle.dumps(harness.RunFailed("it failed", result)))
    assert failure.result.summary == result.summary


@on_posix
@pytest.mark.slow
def test_a_forked_child_solves_after_its_parent_has_used_several_threads():
    done = python("""
        import multiprocessing, highspy, harness
        from plants import heating

        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 4)
        highs.minimize(highs.addIntegral(0.5, 2))

        def cost(days):
            switched = {"heat_pump.pump.min_load": 0.6, "heat_pump.pump.start_cost": 2}
            return harness.run(heating(days=days), overrides=switched).summary["total_cost"]

        expected = cost(1)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply_async(cost, [1]).get(40) == expected)
    """)
    assert done.stdout == "True\n"


def test_a_sweep_takes_only_the_cores_that_it_may_use(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3}, raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    assert workers.usable_cores() == 1


def test_a_worker_with_other_code_gives_no_point():
    outcome = workers._run_with(None, Files(None), lambda document: {}, "other code")
    assert "another version" in str(outcome)


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"")])
def test_the_cache_mends_itself(damage, tmp_path, monkeypatch):
    monkeypatch.setenv("THERMOFMU_CACHE", str(tmp_path))
    folder = cache.unpacked(StratifiedStorage, native=False)
    whole = (file := folder / "resources/slavemodule.txt").read_bytes()
    damage(file)
    assert cache.unpacked(StratifiedStorage, native=False) == folder
    assert file.read_bytes() == whole and list(tmp_path.iterdir()) == [folder]
    (tmp_path / "usual").mkdir()  # others may read it as they may any folder of this user's
    assert folder.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_cache_that_cannot_be_written_gives_way_to_a_temp_folder(tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setenv("THERMOFMU_CACHE", str(tmp_path / "a file" / "cache"))
    assert run(heating(days=1)).summary["complete"]


def test_a_full_disk_names_the_file_and_leaves_the_earlier_run_whole(tmp_path, monkeypatch):
    earlier = {path: path.read_bytes() for path in run(heating(days=1)).write(tmp_path)}
    result, write = run(heating(days=2)), Path.write_bytes

    def until_full(path, content):
        if "report" in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", until_full)
    with pytest.raises(OSError, match=r"report\.html cannot be written: No space"):
        result.write(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == earlier


def test_a_file_that_is_held_open_is_written_beside_it(tmp_path, monkeypatch, caplog):
    replace = Path.replace

    def unless_held(draft, path):
        if path.suffix == ".csv":
            raise PermissionError(errno.EACCES, "in use")
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", unless_held)
    written = run(heating(days=1)).write(tmp_path, report=False)
    assert [path.name for path in written] == ["timeseries (2).csv", "summary.json"]
    assert all(path.exists() for path in written) and "is in use" in caplog.text


@pytest.mark.parametrize("name", ["components", "fmus"])
def test_a_users_file_that_hides_a_package_is_named(name, tmp_path):
    (tmp_path / f"{name}.py").touch()
    said = python("import harness", cwd=tmp_path).stderr.splitlines()[-1]
    assert f"{name}.py hides thermofmu's own package" in said and "rename it" in said


def test_a_number_that_the_solver_cannot_take_is_named():
    overrides = {"heat_pump.pump.capacity": 1e16, "heat_pump.pump.min_load": 0.5}
    with pytest.raises(InputError, match=r"heat_pump\.pump\.capacity: .* 1e15"):
        harness.run(heating(days=1), overrides=overrides)
