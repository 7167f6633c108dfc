"""Sources, sinks, converters, heat pumps and chillers: one flow each, tied to buses by factors.

0 <= flow <= capacity
cost = sum over the steps of hours * price * flow, which a sink earns
"""

from ...network.signal import total
from ..schedule import Schedule
from ..solver.program import span
from .frame import Block, Frame, Window


class Units(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.prices, self.capacities = [], []
        for unit, flow in zip(frame.network.units, frame.flows, strict=True):
            for bus in dict.fromkeys(port.bus for port in unit.ports):
                shares = [port.share.times(port.sign) for port in unit.ports if port.bus == bus]
                frame.connect(bus, flow, total(shares))
            self.capacities.append((span(flow), unit.capacity))
            if unit.price:
                self.prices.append((span(flow), unit.price.times(unit.pays)))

    def load(self, window: Window) -> None:
        frame, program = self.frame, self.program
        for flow, price in self.prices:
            program.cost[flow] = (seen := price.seen(window.view)) * frame.hours
            frame.see_price(seen)
        for flow, capacity in self.capacities:
            program.high[flow] = capacity.seen(window.view)
        self.prices = [entry for entry in self.prices if entry[1].varies]  # the rest is written
        self.capacities = [entry for entry in self.capacities if entry[1].varies]

    @staticmethod
    def bill(schedule: Schedule) -> dict[str, float]:
        return {
            unit.name: unit.pays * schedule.total(flow * unit.price.truth)
            for unit, flow in zip(schedule.network.units, schedule.units, strict=True)
            if unit.price
        }
