"""How time and memory grow with ten times the steps, the storages, the units and the rows.

python benchmarks/scaling.py
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import EXAMPLE, Measured, machine, measure, thermofmu_run

WAYS = {
    "one plan": ["control.strategy=perfect"],
    "closed loop": [],
    "outlook": ["control.outlook=perfect"],
}


def write_years(folder: Path, years: int, step: str) -> Path:
    """The example, on its synthetic year repeated."""
    year = pd.read_csv(EXAMPLE.with_name("synthetic_year.csv"), skiprows=1, index_col=0)
    rows = np.tile(np.arange(len(year)).repeat(pd.Timedelta("1h") // pd.Timedelta(step)), years)
    index = pd.date_range("2025-01-01", periods=len(rows), freq=step, name="time")
    folder.mkdir()
    year.iloc[rows].set_index(index).to_csv(folder / "synthetic_year.csv")
    (folder / EXAMPLE.name).write_text(EXAMPLE.read_text())
    return folder / EXAMPLE.name


def report(what: str, small: Measured, large: Measured) -> None:
    print(
        f"{what:36} {small.seconds:5.1f} s to {large.seconds:5.1f} s: "
        f"{large.seconds / small.seconds:4.1f} x;  {small.megabytes:4.0f} MB to "
        f"{large.megabytes:4.0f} MB: {large.megabytes / small.megabytes:.1f} x",
        flush=True,
    )


def main(folder: Path) -> None:
    print(machine())
    one, ten = (write_years(folder / f"hours {n}", n, "1h") for n in (1, 10))
    more = [
        f'storage.extra{n}={{model="StratifiedStorage", bus="heat", height={4 + n}, diameter=4, '
        f"q_in_max={200 * n}, q_out_max={200 * n}}}"
        for n in range(1, 10)
    ]
    units = [
        f'heat_pump.extra{n}={{drive="electricity", hot="heat", cop={2 + n / 20}, capacity=100}}'
        for n in range(27)
    ]
    for name, settings in WAYS.items():
        base = thermofmu_run(one, folder, *settings)
        report(f"{name}: ten times the steps", base, thermofmu_run(ten, folder, *settings))
        report(f"{name}: ten storages", base, thermofmu_run(one, folder, *settings, *more))
        report(f"{name}: ten times the units", base, thermofmu_run(one, folder, *settings, *units))

    # Five weeks are solved in windows already.
    rules = {"min_load": 0.5, "start_cost": 50, "min_up_time": 4}
    committed = ["control.strategy=perfect", *(f"converter.chp.{k}={v}" for k, v in rules.items())]
    weeks = [*committed, "time.start=2025-03-01", "time.stop=2025-04-06"]
    switched = [f"heat_pump.extra{n}.{k}={v}" for n in range(9) for k, v in rules.items()]
    base = thermofmu_run(one, folder, *weeks)
    report("commitment: ten times the steps", base, thermofmu_run(one, folder, *committed))
    report("commitment: ten storages", base, thermofmu_run(one, folder, *weeks, *more))
    large = thermofmu_run(one, folder, *weeks, *units[:9], *switched)
    report("commitment: ten committed units", base, large)
    files = (write_years(folder / f"quarters {n}", n, "15min") for n in (1, 10))
    checks = (measure(sys.executable, "-m", "harness", "check", file) for file in files)
    report("check: ten times the quarter hours", *checks)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
