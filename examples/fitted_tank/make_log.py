"""Writes synthetic_log.csv: four days of a tank with u_value 0.9 and eta_in 0.93."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from components import StratifiedStorage

random = np.random.default_rng(7)
tank = StratifiedStorage(height=6, diameter=3, u_value=0.9, eta_in=0.93, soc_start=0.4)
rows = []
for i, time in enumerate(pd.date_range("2025-03-03", periods=4 * 96 + 1, freq="15min")):
    works = time.day < 5  # then it stands idle, which tells the two losses apart
    charge, draw = 150 * (works and time.hour < 6), 70 * (works and 8 <= time.hour < 18)
    around = round(8 - 5 * np.cos(2 * np.pi * i / 96), 1)
    level = 100 * tank.soc if i else 40
    rows.append((time, charge, draw, around, round(level + random.normal(0, 0.2), 2)))
    tank.q_in_set, tank.q_out_set, tank.temp_env = 1e3 * charge, 1e3 * draw, 273.15 + around
    tank.do_step(900 * i, 900)
log = pd.DataFrame(rows, columns=["time", "charge [kW]", "draw [kW]", "air [degC]", "level [%]"])
path = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("synthetic_log.csv")
path.write_text("# Synthetic data\n" + log.to_csv(index=False, lineterminator="\n"))
