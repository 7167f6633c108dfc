"""Under a controller: which units to run now, by a plan of the units alone over the horizon.

The stores take the controller's setpoints in the present step, and rest after it. So no unit is
started that could only keep its minimum time if the controller went on as it does now.
"""

import math

import numpy as np

from ..network import Network
from .blocks import Frame, Guide, Window
from .blocks.commitment import ON
from .blocks.ports import Ports
from .formulation import Formulation
from .schedule import Schedule
from .settlement import Flows


class SwitchingAhead:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.horizon = math.ceil(float(network.control.horizon) / network.timeline.hours)
        self._plan: Formulation | None = None

    def around(self, setpoints: Flows, past: Schedule, guide: Guide) -> Guide:
        network, now = self.network, past.done
        count = min(self.horizon, network.timeline.count - now)
        view = network.view(now, count, now)
        if not self._plan or self._plan.frame.count != count:
            frame = Frame(network, view)
            self._ports = [Ports(frame, storage) for storage in network.storages]
            self._plan = Formulation(frame, self._ports)
        for ports, both in zip(self._ports, setpoints, strict=True):
            ports.set(np.outer(both, np.arange(count) == 0), fixed=False)
        self._plan.load(Window(view, past, guide=guide))
        solution = self._plan.solve(1).values
        return {} if solution is None else {ON: self._plan.decided(solution)[ON]}
