"""Rounds the units that an LP has partly on."""

import numpy as np

from ...basics.arrays import Floats
from ..solver.program import Program


def rounded(program: Program, states: Floats) -> Floats:
    """All switches to the nearer state, but for their minimum times."""
    on, shape = program.binaries.on, (len(program.switches), -1)
    low, high = program.low[on].reshape(shape), program.high[on].reshape(shape)
    whole = np.clip(states.reshape(shape).round(), low, high)
    for switch, row, free in zip(program.switches, whole, low < high, strict=True):
        step = int(np.argmax(free))
        while step < len(row) and max(switch.up, switch.down) > 1:
            held = 1
            if step == 0 or row[step] != row[step - 1]:
                held = switch.up if row[step] else switch.down
            row[step : step + held] = row[step]
            step += held
    return np.asarray(whole.ravel())
