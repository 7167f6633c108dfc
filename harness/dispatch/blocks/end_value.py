"""What the energy is worth that a window leaves in a store: concave, and linear in pieces.

level(end) = anchor - sum of below + sum of above,  0 <= below, above <= their widths
cost = sum of slope * below - sum of slope * above, which is never booked
"""

import math
from typing import NamedTuple

import numpy as np

from ...series.arrays import Floats
from ..solver.program import span
from .course import Course
from .frame import Block, Window


class Worth(NamedTuple):
    """Between the falling `edges`, and beyond them, a kWh is worth the rising `slopes`.

    At the `anchor` it is worth `price`; `margin` more below it, and less above.
    """

    anchor: float
    price: float
    margin: float
    edges: Floats
    slopes: Floats


class EndValue(Block):
    def __init__(self, course: Course, pieces: int) -> None:
        super().__init__(course.frame)
        self.course, self.row = course, self.program.rows(1)
        columns = self.program.columns(2 * pieces).reshape(2, -1)
        self.below, self.above = map(span, columns)
        course.store.enter_level(self.row, -1, 1.0)
        self.program.enter(self.row, columns, [[1.0], [-1.0]])
        self.worth: Worth | None = None

    def load(self, window: Window) -> None:
        program, worth = self.program, self.worth
        if worth is None or self.course.final:
            program.cost[self.below] = program.cost[self.above] = 0.0
            program.high[self.below] = program.high[self.above] = math.inf
            return
        program.rank[self.course.off_target] = 0.0
        program.row_low[self.row] = program.row_high[self.row] = worth.anchor - self.course.c.knee
        edges = np.concatenate([[math.inf], worth.edges, [-math.inf]])
        program.high[self.below] = -np.diff(np.minimum(edges, worth.anchor))
        program.high[self.above] = -np.diff(np.maximum(edges, worth.anchor))
        program.cost[self.below] = np.maximum(worth.slopes, worth.price + worth.margin)
        program.cost[self.above] = -np.minimum(worth.slopes, worth.price - worth.margin)
