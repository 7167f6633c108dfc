"""What a plan keeps in hand in a store that may fall short. In the steps where that would be dear,

    level - low + sum of lacking >= sum of widths,  0 <= lacking <= its width
    steering = sum of cost * lacking, which is never booked

The upper limit has the mirror image. The piece at the limit is the dearest, and has no end.
"""

import math

import numpy as np

from .block import Block
from .storage_balance import StorageBalance
from .window import Window

SIDES = {"below": 1.0, "above": -1.0}  # and the way inwards


class StoreMargin(Block):
    def __init__(self, store: StorageBalance, pieces: int) -> None:
        super().__init__(store.frame)
        program, self.store, self._sides = self.program, store, []
        for side, inwards in SIDES.items():
            name = f"{store.name}.{side}_margin"
            rows = program.rows(name, self.frame.count, high=math.inf)
            lacking = np.array([program.in_each_step(f"{name}_{n}") for n in range(pieces)])
            store.enter_level(rows, store.before + 1, inwards)
            program.enter(rows, lacking, 1.0)
            self._sides.append((inwards, rows, lacking))

    def set_window(self, window: Window) -> None:
        program, margin = self.program, window.margins[self.store.name]
        for (inwards, rows, lacking), limit, widths, costs in zip(
            self._sides, margin.limits, margin.widths, margin.costs, strict=True
        ):
            wanted = inwards * (limit - self.store.form.knee) + widths.sum()
            program.row_low[rows] = np.where(costs[0] > 0, wanted, -math.inf)
            program.high[lacking[1:]], program.steering[lacking] = widths[1:, None], costs
