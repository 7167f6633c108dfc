"""How the time of a fit grows with the rows of its log, which is synthetic.

python benchmarks/fit.py
"""

import time

import numpy as np
from measure import machine

import harness


def seconds(rows: int) -> float:
    inlet = 8 + 3 * np.sin(np.arange(rows) * 20 / rows)
    run = {"step": f"{32_000 // rows}s", "inputs": {"temp_in": inlet, "m_flow": 1.5}}
    start = {"temp_start": 0, "ice_fraction_start": 0.7}
    coil = {"model": "IceCoilStorage", "parameters": start, "run": {"log": run}}
    outlet = harness.simulate(coil).runs["log"]["temp_out [degC]"].to_numpy()
    run["measured"] = {"temp_out": outlet + np.random.default_rng(1).normal(0, 0.05, rows)}
    started = time.perf_counter()
    harness.fit(coil | {"fit": {"ua_melt_start": 5000, "ua_melt_end": 5000}})
    return time.perf_counter() - started


if __name__ == "__main__":
    print(machine())
    seconds(100)  # the imports
    few, many = seconds(3200), seconds(32_000)
    print(f"ten times the rows: {few:.1f} s to {many:.1f} s, {many / few:.1f} x")
