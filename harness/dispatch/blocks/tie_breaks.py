"""Among equal plans, a window takes the one that is safest for the steps beyond it. In this order:

1. It leaves no store short.
2. It stays below a peak that is only expected (see `peak_charge`).
3. It refills its stores early, and draws on them late.
4. It cycles them least, so that none is emptied for nothing just before a surprise.

Before all that, it sheds load as late as it can, as the plant does. A plan of the whole run has
nothing beyond it. It takes the fourth alone, and only where it might shed load in one step to serve
as much in another.
"""

from collections.abc import Sequence

import numpy as np

from ...network import PlanningForm
from .block import Block
from .frame import Frame
from .storage_balance import StorageBalance
from .terminal_value import TerminalCost
from .window import Window

LEAST_LOST = 5e-6  # of a stored kWh, in a step; the solver can hardly tell less from none
SHORT = 5.0  # times the latest refill


def loses_by_waiting(form: PlanningForm) -> bool:
    return form.keep / form.hold <= 1 - LEAST_LOST


class TieBreaks(Block):
    def __init__(
        self,
        frame: Frame,
        stores: Sequence[StorageBalance],
        terminal_costs: Sequence[TerminalCost],
        whole_run: bool,
    ) -> None:
        super().__init__(frame)
        self.stores, self.whole_run, self._written = stores, whole_run, (0.0, 0.0)
        self._ends = {each.store.name: each for each in terminal_costs}

    def set_window(self, window: Window) -> None:
        self.write(0.0 if self.whole_run else self.frame.prices.tie)

    def write(self, tie: float) -> None:
        """With this cost for a kWh that is drawn."""
        frame, ties = self.frame, self.program.ties
        latest = 0.0 if self.whole_run else frame.lateness
        if (tie, latest) == self._written:
            return
        self._written, steps, per_step = (tie, latest), np.arange(frame.count), latest / frame.count
        for store in self.stores:
            ties[store.q_in], ties[store.q_out] = 0.0, tie * frame.dt
            if self.whole_run or (loses_by_waiting(store.form) and not frame.network.charges):
                continue
            is_cold = store.form.cold_duty
            refills, serves = (store.q_out, store.q_in) if is_cold else (store.q_in, store.q_out)
            ties[refills] += per_step * frame.dt * steps
            ties[serves] += frame.dt * (2 * latest - per_step * steps)
            if end := self._ends.get(store.name):
                ties[end.above if is_cold else end.below] = SHORT * latest
        if not self.whole_run:
            for imbalance in (*frame.unmet, *frame.surplus):
                ties[imbalance.columns] = (tie + 2 * per_step) * frame.dt * steps[::-1]
