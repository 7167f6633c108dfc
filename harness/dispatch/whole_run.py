"""The "perfect" strategy: one plan for the whole run."""

from collections.abc import Mapping

from ..network import Network
from .blocks import Level, Window
from .plan import Plan, Planning, Quality, Targets
from .schedule import Schedule


class WholeRun:
    def __init__(self, network: Network, targets: Targets) -> None:
        self.network, self.targets, self.quality = network, targets, Quality()

    def plan(self, levels: Mapping[str, Level], past: Schedule) -> Plan:
        count = self.network.timeline.count
        view = self.network.view(0, count, now=0)
        planning = Planning(self.network, view, self.targets)
        plan = planning.plan(Window(view, past, levels), count, self.quality, exact=True)
        if planning.relaxation is not None and not self.network.sensors:
            self.quality.bound = float(planning.program.cost @ planning.relaxation)
        return plan
