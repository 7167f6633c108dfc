"""What the energy is worth that a window leaves in a store: concave, and linear in pieces.

level(end) = anchor - sum of below + sum of above,  0 <= below, above <= their widths
steering = sum of slope * below - sum of slope * above, which is never booked
"""

from ..solver.matrix import span
from .block import Block
from .storage_balance import StorageBalance
from .window import TerminalValue, Window


class TerminalCost(Block):
    def __init__(self, store: StorageBalance, pieces: int) -> None:
        super().__init__(store.frame)
        program, self.store = self.program, store
        self.row = program.row(f"{store.name}.terminal_value")
        below = program.columns(f"{store.name}.end_below", pieces)
        above = program.columns(f"{store.name}.end_above", pieces)
        store.enter_level(self.row, -1, 1.0)
        program.enter(self.row, [below, above], [[1.0], [-1.0]])
        self.below, self.above = span(below), span(above)
        self._written: TerminalValue | None = None

    def set_window(self, window: Window) -> None:
        program, value = self.program, window.terminal_values[self.store.name]
        if value is self._written:
            return
        self._written = value
        program.row_low[self.row] = program.row_high[self.row] = value.anchor - self.store.form.knee
        widths, costs = value.pieces()
        program.high[self.below], program.high[self.above] = widths
        program.steering[self.below], program.steering[self.above] = costs
        self.frame.prices.see_worth(self.store.name, value.slopes)
