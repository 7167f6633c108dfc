import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import pytest
from pytest import approx
from support import ROOT, call, thermofmu

import harness


def test_run_writes_three_files_that_agree_with_each_other(week, tmp_path):
    cache = os.environ | {"THERMOFMU_CACHE": str(tmp_path / "cache with spaces ü")}
    done = thermofmu("run", week, "--set", "storage.tank.height=8", cwd=tmp_path, env=cache)
    out = tmp_path / "results"
    assert sorted(p.name for p in out.iterdir()) == [
        "report.html",
        "summary.json",
        "timeseries.csv",
    ]
    summary = json.loads((out / "summary.json").read_text())
    frame, tank = pd.read_csv(out / "timeseries.csv"), summary["storages"]["tank"]
    assert (summary["format_version"], tank["height_m"], len(frame)) == (1, 8, 168)
    assert frame["time"][0] == "2025-04-01 00:00:00"
    assert frame["tank.energy [kWh]"].iloc[-1] == approx(tank["energy_end_kwh"])
    paid = {n: frame[f"{n}.power [kW]"] @ frame[f"{n}.price [EUR/kWh]"] for n in summary["costs"]}
    assert summary["total_cost"] == approx(paid["gas"] + paid["grid"] - paid["export"])
    assert f"{summary['total_cost']:,.2f} EUR" in done.stdout


def test_released_result_names_stay(week):
    released = json.loads((ROOT / "tests/data/results_1.json").read_text())
    result = harness.run(week)
    assert set(released["summary"]) <= set(result.summary)
    assert set(released["storage"]) <= set(result.summary["storages"]["tank"])
    assert set(released["columns"]) <= set(result.timeseries)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(week, tmp_path):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "harness", "run", week, "--no-report", "--out", tmp_path]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(ours, 4096):
                shown += chunk
    assert "━" in shown.decode() and "100%" in shown.decode()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "storage.tank.heigth=3"], "scenario.toml: storage.tank.heigth: unknown key"),
        (["--set", "storage.tank.height"], "write it as KEY=VALUE"),
        (["--set", "demand.town.power.file=gone.csv"], "gone.csv: no such file"),
        (["--set", "demand.town.power.unit=kW"], "says MW, but `unit` says kW"),
        (["--out", ROOT / "pyproject.toml"], "is not a folder"),
    ],
)
@pytest.mark.sampled(1)
def test_bad_input_gets_one_line_status_2_and_no_files(week, tmp_path, words, message):
    done = thermofmu("run", week, *words, status=2, cwd=tmp_path)
    assert message in done.stderr and len(done.stderr.splitlines()) == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.slow
def test_a_scenario_as_windows_saves_it(week, tmp_path, encoding):
    (tmp_path / "new").mkdir()
    shutil.copy(week.with_name("synthetic_year.csv"), tmp_path / "new" / "table.csv")
    text = week.read_text().replace('"synthetic_year.csv"', '".\\new\\table.csv"')
    (tmp_path / "plant.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert harness.run(tmp_path / "plant.toml").summary == harness.run(week).summary


@pytest.mark.slow
def test_check_shows_how_each_series_was_understood(week):
    shown = " ".join(thermofmu("check", week).stdout.split())
    heat = pd.read_csv(week.with_name("synthetic_year.csv"), skiprows=1, index_col=0)["heat [MW]"]
    heat = heat["2025-04-01":"2025-04-08"]
    assert (
        "demand.town.power file synthetic_year.csv column heat [MW] unit MW zone none stated, no "
        "summer time step 1 h span 2025-01-01 00:00 to 2026-01-01 00:00 min / mean / max "
        f"{heat.min()} / {heat.mean():.8g} / {heat.max()} MW"
    ) in shown


def test_init_overwrites_nothing(week):
    before = week.read_bytes()
    assert "would be overwritten" in thermofmu("init", week.parent, status=2).stderr
    assert week.read_bytes() == before


def test_help_imports_neither_pandas_nor_the_solver():
    done = call(sys.executable, "-X", "importtime", "-m", "harness", "--help")
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"pandas", "numpy", "highspy", "fmpy"}
    assert all(name in done.stdout for name in ("run", "sweep", "check", "init", "build"))


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout(tmp_path, source):
    if source == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        package = next(tmp_path.glob("*.whl"))
    else:
        copy = tmp_path / "repository"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "dist"))
        git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for words in (["init"], ["add", "."], ["commit", "-m", "All"]):
            call(*git, *words)
        package = f"git+{copy.as_uri()}"
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    scripts = tmp_path / "venv" / "bin"
    call(scripts / "pip", "install", "--quiet", package)
    call(scripts / "thermofmu", "init", "my-plant", cwd=tmp_path)
    done = call(scripts / "thermofmu", "run", "my-plant/scenario.toml", cwd=tmp_path)
    assert "8,760 steps" in done.stdout and (tmp_path / "results/report.html").exists()
    native = call(scripts / "thermofmu", "build", "--native", cwd=tmp_path, status=2)
    assert "pip install" in native.stderr  # the extra is not installed

    call(scripts / "pip", "install", "--quiet", "ziglang")
    for line, written in [
        ("init chp --example committed_chp", "chp/synthetic_year.csv"),
        ("check chp/scenario.toml", "chp"),
        ("sweep chp/scenario.toml --vary economics.co2_price=0,0.1", "results/sweep.html"),
        ("export chp/scenario.toml", "export/system.ssp"),
        ("init log --example fitted_tank", "log/fit.toml"),
        ("simulate log/fit.toml --out simulated", "simulated/report.html"),
        ("fit log/fit.toml --out fitted", "fitted/parameters.toml"),
        ("build --out built", "built/IceCoilStorage.fmu"),
    ]:
        call(scripts / "thermofmu", *line.split(), cwd=tmp_path)
        assert (tmp_path / written).exists()
