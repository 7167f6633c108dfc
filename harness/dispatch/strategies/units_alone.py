"""Under a controller: which units to run now, by a plan of the units alone over the horizon.

The stores take the controller's setpoints in the present step. After it they may go on so, as far
as their room lasts. So a unit is started only if the stores can take its output for its minimum
time, whatever the controller does next.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...network import Network
from ...network.schedule import Flow
from ..blocks import Frame, Window, by_name
from ..blocks.storage_ports import Request, StoragePorts
from ..decision import FixedDecisions
from ..formulation import Formulation
from ..search.options import SearchOptions
from ..solver.priorities import Priority


class UnitsAlone:
    def __init__(self, network: Network) -> None:
        self.network = network
        longest = max(unit.commitment.up for unit in network.units if unit.commitment)
        hours = float(network.control.horizon)
        self.horizon = max(math.ceil(hours / network.timeline.hours), longest)
        self._plan: Formulation | None = None

    def around(
        self, setpoints: Sequence[Flow], window: Window
    ) -> tuple[list[Flow], FixedDecisions]:
        """The setpoints as far as the units' minimum times allow them, and the units' states."""
        network, count = self.network, len(window.view.indices)
        if not self._plan or self._plan.frame.count != count:
            frame = Frame(network, window.view)
            self._requests = by_name(
                network.storages, lambda s: Request(StoragePorts(frame, s), Priority.CONTROLLER)
            )
            self._plan = Formulation(frame)
        for request, flow in zip(self._requests, setpoints, strict=True):
            self._ask(request, flow, window)
        self._plan.set_window(window)
        solved = self._plan.solve(
            replace(SearchOptions.window(network, count, 1), must_answer=True)
        )
        fixed = replace(self._plan.fixed_decisions(solved.values), peaks=window.expected_peaks)
        return [request.ports.first_flow(solved.values) for request in self._requests], fixed

    def _ask(self, request: Request, flow: Flow, window: Window) -> None:
        """The standing loss makes room in the present step; later it is not counted on."""
        ports, level = request.ports, window.levels[request.ports.storage.name]
        temp_env = np.ravel(ports.storage.temp_env.seen(window.view))[0]
        lost = self.network.timeline.hours * ports.form.loss(level.energy, temp_env)
        least = min(level.low - level.energy, 0.0) + min(lost, 0.0)
        most = max(level.high - level.energy, 0.0) + max(lost, 0.0)
        ports.allow(ports.form.in_max, ports.form.out_max)
        request.ask(*flow, least, most)
