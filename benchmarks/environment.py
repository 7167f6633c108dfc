"""The steps that the Gymnasium environment takes in a second, on the district heating example.

python benchmarks/environment.py
"""

import statistics
import time

import numpy as np
from measure import EXAMPLE, machine

import harness

MONTH = 730


def rates(native: bool) -> list[float]:
    """Of each month of one episode, on random actions."""
    env, found = harness.Environment(EXAMPLE, native=native), []
    env.reset()
    for actions in np.random.default_rng(1).uniform(-1, 1, (12, MONTH, 1)):
        started = time.perf_counter()
        for action in actions:
            env.step(action)
        found.append(MONTH / (time.perf_counter() - started))
    return found


if __name__ == "__main__":
    print(machine())
    for kind in ("Python", "native"):
        found = rates(kind == "native")
        spread = f"{min(found):,.0f} to {max(found):,.0f}"
        print(f"{kind} FMU: {statistics.median(found):,.0f} steps a second ({spread})")
