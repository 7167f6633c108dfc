"""How time and memory grow with ten times the steps, ten storages, and ten times the rows.

python benchmarks/scaling.py
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import EXAMPLE, Measured, machine, measure, thermofmu_run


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
    for strategy in ("mpc", "perfect"):
        setting = f"control.strategy={strategy}"
        base = thermofmu_run(one, folder, setting)
        report(f"{strategy}: ten times the steps", base, thermofmu_run(ten, folder, setting))
        report(f"{strategy}: ten storages", base, thermofmu_run(one, folder, setting, *more))
    files = (write_years(folder / f"quarters {n}", n, "15min") for n in (1, 10))
    checks = (measure(sys.executable, "-m", "harness", "check", file) for file in files)
    report("check: ten times the quarter hours", *checks)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
