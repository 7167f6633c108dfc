"""The least-cost dispatch of the units in one step, on the truth, around the storages' flows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..dispatch.blocks import Frame, Window, by_name
from ..dispatch.blocks.storage_ports import Request, StoragePorts
from ..dispatch.decision import Decision
from ..dispatch.formulation import Formulation
from ..dispatch.history import History
from ..dispatch.search.options import SearchOptions
from ..dispatch.solver.priorities import Priority
from ..network import Network, View
from ..network.schedule import Flow, Schedule


@dataclass(slots=True)
class Asked:
    """Of one storage. Unless it `has_flowed`, the flow is cut or raised as the buses need it."""

    flow: Flow
    has_flowed: bool = False
    least_change: float = -math.inf  # of its level, in kWh
    most_change: float = math.inf


class Settled(NamedTuple):
    flows: Sequence[Flow]
    schedule: Schedule


class Settlement(Formulation):
    """A store moves more than was asked before load is shed, unless it is run `by_controller`.

    Even then it takes what a unit gives that must stay on.
    """

    def __init__(self, network: Network, by_controller: bool) -> None:
        frame = Frame(network, View(slice(0, 1)))
        insistence = Priority.CONTROLLER if by_controller else Priority.LEVEL
        self.requests = by_name(
            network.storages, lambda s: Request(StoragePorts(frame, s), insistence)
        )
        super().__init__(frame)
        self._has_meter = any(unit.meter for unit in network.units)
        self.options = replace(
            SearchOptions.exact(network, 1),
            switches="keep if harmless",
            is_thorough=False,
            must_answer=True,
        )

    def settle(
        self, view: View, history: History, decision: Decision, asked: Sequence[Asked]
    ) -> Settled:
        fixed = decision.fixed
        for request, changes in zip(self.requests, decision.reserves, strict=False):
            request.keep_reserve(*changes)
        for request, each in zip(self.requests, asked, strict=True):
            ports = request.ports
            if each.has_flowed:
                ports.fix(*each.flow)
                request.ask(*each.flow)
            else:
                ports.allow(ports.form.in_max, ports.form.out_max)
                request.ask(*each.flow, each.least_change, each.most_change)
        if view is not self.frame.view or self._has_meter:  # whose bounds follow the ports'
            self.set_window(Window(view, history, fixed.peaks))
        solution = self.solve(self.options, fixed.choices_from(view.steps.start)).values
        flows = [
            each.flow if each.has_flowed else request.ports.first_flow(solution)
            for request, each in zip(self.requests, asked, strict=True)
        ]
        return Settled(flows, self.schedule(solution, 1))
