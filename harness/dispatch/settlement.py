"""The least-cost dispatch of the units in one step, on the truth, around given storage flows."""

import math
from collections.abc import Sequence

import numpy as np

from ..network import View
from .blocks import Frame, Guide, Window
from .blocks.ports import Ports
from .formulation import Formulation
from .schedule import Schedule

Flows = Sequence[tuple[float, float]]


class Settlement(Formulation):
    def __init__(self, schedule: Schedule, stretches: bool = False) -> None:
        """If it `stretches`, a store moves more than was asked before load is left unmet."""
        frame, self.schedule = Frame(schedule.network, View(slice(0, 1))), schedule
        self.ports = [Ports(frame, storage) for storage in schedule.network.storages]
        self.more = [Ports(frame, storage) for storage in schedule.network.storages if stretches]
        super().__init__(frame, self.ports)

    def book(self, flows: Flows, guide: Guide, fixed: bool) -> Flows:
        """Book the next step. Unless `fixed`, the flows are cut to what the buses can carry."""
        now = self.schedule.done
        for ports, both in zip(self.ports, flows, strict=True):
            ports.set(np.array(both)[:, None], fixed)
        for ports in self.more:
            ports.offer(0.0 if fixed else math.inf)
        self.load(Window(View(slice(now, now + 1)), self.schedule, guide=guide))
        solution = self.optimum()
        self.schedule.flows[:, now : now + 1] = self.flows(solution, 1)
        columns = np.reshape(
            [ports.columns for ports in self.ports + self.more], (-1, len(flows) or 1, 2)
        )
        return [
            (q_in, q_out)
            for q_in, q_out in solution[columns.astype(int)].clip(0.0).sum(axis=0).tolist()
        ][: len(flows)]
