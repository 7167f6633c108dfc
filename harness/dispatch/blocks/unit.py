"""Sources, sinks, converters, heat pumps and chillers: one flow each, tied to buses by factors.

0 <= flow <= capacity
cost = sum over the steps of hours * (price + co2_price * co2 + marginal_cost) * flow

A sink earns its price and its CO2.
"""

from ...network.schedule import Schedule
from ...network.signal import total
from ..solver.matrix import span
from .block import Block, Costs
from .frame import Frame
from .window import Window


class Units(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.prices, self.capacities = [], []
        for i, unit in frame.numbered_units():
            flow = frame.flows[i]
            for bus in dict.fromkeys(port.bus for port in unit.ports):
                shares = [port.share.times(port.sign) for port in unit.ports if port.bus == bus]
                frame.connect(frame.buses[bus], flow, total(shares))
            self.capacities.append((span(flow), unit.capacity))
            if items := frame.network.prices[i]:
                self.prices.append((span(flow), total(list(items.values()))))

    def set_window(self, window: Window) -> None:
        frame, program = self.frame, self.program
        for flow, price in self.prices:
            program.cost[flow] = (seen := price.seen(window.view)) * frame.hours
            frame.prices.see_price(flow.start, seen)
        for flow, capacity in self.capacities:
            program.high[flow] = capacity.seen(window.view)
        # The rest is written once and for all.
        self.prices = [(flow, price) for flow, price in self.prices if price.varies]
        self.capacities = [(flow, most) for flow, most in self.capacities if most.varies]

    @staticmethod
    def bill(steps: Schedule) -> Costs:
        costs: Costs = {}
        flows, hours = steps.units, steps.network.timeline.hours
        for number, prices in enumerate(steps.network.prices):
            for item, price in prices.items():
                cost = flows[number] * (hours * steps.of(price))
                costs[item] = costs[item] + cost if item in costs else cost
        return costs
