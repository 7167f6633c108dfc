"""A reserve in a store: `soc_min`, with `soc_max` as its mirror image. After each step,

    level + lacking >= soc_min capacity,  drawn >= lacking - lacking of the step before

Both count against the priority LEVEL. So a reserve is drawn on only for what comes before that,
such as the load, and is then put back as soon as may be.
"""

import math

import numpy as np

from ...basics.arrays import Indices
from ...network import Signal
from ..solver.priorities import Priority
from .block import Block
from .storage_balance import StorageBalance
from .window import Window

# What a lacking kWh counts in one step, and throughout, where it must stay below one of load.
IN_A_STEP, THROUGHOUT = 0.5, 60.0


class Reserve(Block):
    """`capacity` is its column, if that is being chosen."""

    def __init__(self, store: StorageBalance, capacity: int | None = None) -> None:
        super().__init__(store.frame)
        self.store, self.capacity = store, capacity
        self._sides: list[tuple[Indices, float, Signal]] = []
        self.misses: list[tuple[Indices, float]] = []  # columns, and the kWh that each counts as
        self.top: Indices | None = None  # the rows of soc_max, as lower bounds
        if share := store.storage.soc_min:
            self._add("soc_min", 1.0, share)
        if share := store.storage.soc_max:
            self.top = self._add("soc_max", -1.0, share)

    def _add(self, key: str, sign: float, share: Signal) -> Indices:
        program, store, count = self.program, self.store, self.frame.count
        name, form = f"{store.name}.{key}", store.form
        kwh = min(IN_A_STEP, THROUGHOUT / count)
        lacking = program.slack(program.in_each_step(f"{name}_lacking"), Priority.LEVEL, kwh)
        drawn = program.slack(program.in_each_step(f"{name}_drawn"), Priority.LEVEL)
        self.misses += [(lacking, kwh), (drawn, 1.0)]
        rows = program.rows(name, count, high=math.inf)
        store.enter_level(rows, store.before + 1, sign)
        program.enter(rows, lacking, 1.0)
        rises = program.at_most(f"{name}_drawn_is", (1, lacking), (-1, drawn))
        program.enter(rises[1:], lacking[:-1], -1.0)
        if self.capacity is None:
            self._sides.append((rows, sign, share))
        else:
            shares = np.clip(share.seen(self.frame.view) * form.capacity, form.low, form.high)
            program.enter(rows, self.capacity, sign * (form.knee - shares) / (form.capacity or 1.0))
        return rows

    def set_window(self, window: Window) -> None:
        form = self.store.form
        for rows, sign, share in self._sides:
            level = np.clip(share.seen(window.view) * form.capacity, form.low, form.high)
            self.program.row_low[rows] = sign * (level - form.knee)
