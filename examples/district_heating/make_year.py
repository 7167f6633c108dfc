"""Writes synthetic_year.csv: a made-up, seeded year of weather, loads and prices.

None of it is measured. It has the seasons, daily shapes and spells that a storage lives on.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

SEED = 2025
LATITUDE = np.radians(52)


def synthetic_year() -> pd.DataFrame:
    random = np.random.RandomState(SEED)  # the one generator whose stream numpy never changes
    time = pd.date_range("2025-01-01", "2026-01-01", freq="h", inclusive="left", name="time")
    hour, day = time.hour.to_numpy() + 0.5, time.dayofyear.to_numpy()
    workday = time.dayofweek.to_numpy() < 5

    def spells(hours: float) -> np.ndarray:
        """Noise with a standard deviation of 1 that lasts about this long."""
        noise = pd.Series(random.normal(size=len(time) + 1000)).ewm(alpha=1 / hours).mean()[1000:]
        return ((noise - noise.mean()) / noise.std()).to_numpy()

    def around(centre: float, width: float) -> np.ndarray:
        return np.exp(-(((hour - centre) / width) ** 2))

    winter = np.cos(2 * np.pi * (day - 20) / 365)
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (day + 10) / 365)
    sun = np.sin(LATITUDE) * np.sin(declination)
    sun += np.cos(LATITUDE) * np.cos(declination) * np.cos(np.pi * (hour - 12) / 12)
    irradiance = 950 * np.maximum(sun, 0) * np.clip(0.55 + 0.25 * spells(30), 0.15, 1)
    temp = 10 - 9 * winter + (3.5 - 1.5 * winter) * np.cos(np.pi * (hour - 15) / 12)
    temp += 3 * spells(90)
    habit = 0.9 + 0.3 * around(7, 2) + 0.2 * around(19, 3)
    heat = (1.5 + 0.55 * np.maximum(16 - temp, 0)) * habit * (1 + 0.04 * spells(3))
    offices = around(14, 4.5) * np.where(workday, 1, 0.4)
    cooling = 150 + offices * (250 + 70 * np.maximum(temp - 13, 0)) * (1 + 0.05 * spells(3))
    price = 82 + 10 * winter + 12 * workday + 30 * around(8, 2) + 50 * around(19, 2.5)
    price += 26 * spells(40) + 7 * spells(2) - 0.11 * irradiance
    columns = {
        "air temperature [degC]": temp.round(1),
        "irradiance [W/m2]": irradiance.round().astype(int),
        "heat [MW]": heat.round(3),
        "cooling [kW]": cooling.round().astype(int),
        "price [EUR/MWh]": price.round(2),
    }
    return pd.DataFrame(columns, index=time)


if __name__ == "__main__":
    path = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("synthetic_year.csv")
    table = synthetic_year().to_csv(date_format="%Y-%m-%d %H:%M", lineterminator="\n")
    path.write_bytes(f"# Synthetic data, made by make_year.py\n{table}".encode())
