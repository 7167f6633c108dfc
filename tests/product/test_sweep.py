import csv
import shutil
import signal
import socket
import subprocess
import sys
import time
from functools import partial

import pytest
from pytest import approx
from support import on_a_cluster, thermofmu

import harness
from harness.sweep import split_values

GRID = ["--vary", "storage.tank.height=4,-1,16", "--vary", "control.horizon=12h,48h"]


def table(folder):
    return list(csv.DictReader((folder / "sweep.csv").read_text().splitlines()))


@pytest.fixture(scope="module")
def local(week, tmp_path_factory):
    out = tmp_path_factory.mktemp("sweep")
    thermofmu("sweep", week, *GRID, "--out", out, "--jobs", 2)
    return out


@pytest.mark.slow
def test_each_point_is_a_row_that_equals_a_run_or_gives_its_reason(week, local):
    rows = table(local)
    assert [row["status"] for row in rows] == ["ok", "ok", "failed", "failed", "ok", "ok"]
    assert rows[2]["storage.tank.height"] == "-1" and "-1 m is not allowed" in rows[2]["error"]
    alone = harness.run(week, overrides={"storage.tank.height": 16, "control.horizon": "12h"})
    assert float(rows[4]["total_cost"]) == approx(alone.summary["total_cost"], rel=1e-12)
    assert "control.horizon = 48h" in (local / "sweep.html").read_text()


def test_values_may_hold_commas():
    assert split_values("k", '1, "a,b",{ x = [1, 2] },60 MW') == [
        "1",
        '"a,b"',
        "{ x = [1, 2] }",
        "60 MW",
    ]


@pytest.mark.slow
def test_a_misspelt_key_is_bad_input(week, tmp_path):
    done = thermofmu("sweep", week, "--vary", "storage.tank.hight=1,2", "--out", tmp_path, status=2)
    assert "did you mean 'height'" in done.stderr and "already done" not in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes(week, tmp_path, how):
    words = ["sweep", week, "--vary", "storage.tank.height=2,4,6,8", "--out", tmp_path, "--jobs", 1]
    words += ["--set", "time.stop=2025-07-01"]
    command = [sys.executable, "-m", "harness", *map(str, words)]
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with subprocess.Popen(command, preexec_fn=heeding) as process:
        while not list(tmp_path.glob("points/*.json")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(how)
    stored = {path: path.stat().st_mtime_ns for path in tmp_path.glob("points/*.json")}
    assert 0 < len(stored) < 4
    assert f"{len(stored)} of 4 points are already done" in thermofmu(*words).stdout
    assert all(path.stat().st_mtime_ns == written for path, written in stored.items())
    assert [row["status"] for row in table(tmp_path)] == ["ok"] * 4


@pytest.mark.slow
def test_changed_data_is_not_taken_for_done(week, local, tmp_path):
    shutil.copytree(week.parent, tmp_path / "plant")
    shutil.copytree(local, tmp_path / "out")
    words = ["sweep", tmp_path / "plant" / week.name, *GRID, "--out", tmp_path / "out"]
    assert "4 of 6 points are already done" in thermofmu(*words).stdout
    data = tmp_path / "plant/synthetic_year.csv"
    data.write_text(data.read_text().replace("EUR/MWh", "EUR/GJ"))
    thermofmu(*words)
    assert table(tmp_path / "out")[0]["total_cost"] != table(local)[0]["total_cost"]


@pytest.mark.slow
def test_a_dask_cluster_without_our_files_gives_the_same_table(week, local, tmp_path):
    plant = shutil.copytree(week.parent, tmp_path / "plant")
    words = ["sweep", plant / week.name, *GRID, "--out", tmp_path / "out"]
    on_a_cluster(words, lambda: shutil.rmtree(plant))
    assert table(tmp_path / "out") == table(local)


@pytest.mark.slow
@pytest.mark.parametrize("address", ["bad://x", "tcp://127.0.0.1:{}"])
def test_an_address_with_no_scheduler_is_bad_input(week, tmp_path, address):
    with socket.socket() as taken:  # ours, and not listening
        taken.bind(("127.0.0.1", 0))
        words = ["--out", tmp_path, "--scheduler", address.format(taken.getsockname()[1])]
        assert "check the address" in thermofmu("sweep", week, *GRID, *words, status=2).stderr


@pytest.mark.slow
def test_a_sweep_over_the_co2_price_draws_cost_against_co2(week, tmp_path):
    thermofmu("sweep", week, "--vary", "economics.co2_price=0,900 EUR/t", "--out", tmp_path)
    free, priced = table(tmp_path)
    assert float(priced["co2_kg"]) < float(free["co2_kg"])
    assert "cost without the CO2 price" in (tmp_path / "sweep.html").read_text(encoding="utf-8")
