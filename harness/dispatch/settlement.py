"""The least-cost dispatch of the units in one step, on the truth, around given storage flows."""

from collections.abc import Sequence

import numpy as np

from ..network import View
from .blocks import Frame, Guide, Window
from .blocks.ports import Ports
from .formulation import Formulation
from .schedule import Schedule

Flows = Sequence[tuple[float, float]]


class Settlement(Formulation):
    def __init__(self, schedule: Schedule) -> None:
        frame, self.schedule = Frame(schedule.network, View(slice(0, 1))), schedule
        self.ports = [Ports(frame, storage) for storage in schedule.network.storages]
        super().__init__(frame, self.ports)

    def book(self, flows: Flows, guide: Guide, fixed: bool) -> Flows:
        """Book the next step. Unless `fixed`, the flows are cut to what the buses can carry."""
        now = self.schedule.done
        for ports, both in zip(self.ports, flows, strict=True):
            ports.set(np.array(both)[:, None], fixed)
        self.load(Window(View(slice(now, now + 1)), self.schedule, guide=guide))
        solution = self.optimum()
        self.schedule.flows[:, now : now + 1] = self.flows(solution, 1)
        admitted = (np.maximum(solution[ports.columns[:, 0]], 0.0).tolist() for ports in self.ports)
        return [(q_in, q_out) for q_in, q_out in admitted]
