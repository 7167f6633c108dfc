"""What was booked in each step, and what that costs. Every reported figure comes from here."""

import numpy as np

from ..dispatch.blocks import BILLED
from ..dispatch.plan import Plan
from ..dispatch.schedule import Schedule
from ..network import Network
from ..network.tariffs import PeakCharge
from ..series.arrays import Floats

NOTICEABLE = 1e-3  # kW


class Ledger(Schedule):
    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.planned = np.full((len(network.storages), network.timeline.count), np.nan)
        self.level_cost = 0.0
        self.outlook: list[Floats] = []  # each storage's level in it, after each step
        always = np.ones(network.timeline.count, dtype=bool)
        self._monthly = {
            i: PeakCharge("", 0.0, network.timeline.months, always, always)
            for i, _ in network.charges
        }

    def enter(self, plan: Plan) -> None:
        """Book what the plan made of the truth. It stands unless a storage does something else."""
        now = self.done
        if plan.booked:
            self.flows[:, now : now + plan.booked] = plan.flows
        for planned, levels in zip(self.planned, plan.levels, strict=False):
            planned[now : now + len(levels)] = levels

    def costs(self) -> dict[str, float]:
        """By item; what a sink earns is negative."""
        costs: dict[str, float] = {}
        for item, cost in (entry for block in BILLED for entry in block.bill(self).items()):
            costs[item] = costs.get(item, 0.0) + cost
        return costs

    def monthly_peaks(self) -> dict[str, Floats]:
        """Of each source with a peak charge, whichever steps that counts."""
        return {
            self.network.units[i].name: self.peaks(i, each) for i, each in self._monthly.items()
        }

    def co2(self) -> float:
        pairs = zip(self.network.units, self.units, strict=True)
        return sum(
            unit.pays * self.total(flow * unit.co2.truth) for unit, flow in pairs if unit.co2
        )

    def serves_as(self, other: "Ledger") -> bool:
        """Whether both leave as much load unmet, on each bus."""

        def short(ledger: Ledger, bus: str, sign: int) -> float:
            if bus not in ledger.network.buses:
                return 0.0
            return ledger.total(ledger.flows[self.imbalance_row(ledger.network, bus, sign)])

        slack = NOTICEABLE * self.done * self.network.timeline.hours
        sides = [(bus, sign) for bus in self.network.buses for sign in (1, -1)]
        return all(abs(short(self, *side) - short(other, *side)) <= slack for side in sides)

    def unmet_kwh(self) -> float:
        return self.total(self.unmet) + self.total(self.surplus)
