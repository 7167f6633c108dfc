"""Sources, sinks, converters, heat pumps and chillers: one flow each, tied to buses by factors.

0 <= flow <= capacity
cost = sum over the steps of hours * (price + co2_price * co2 + marginal_cost) * flow

A sink earns its price and its CO2.
"""

import numpy as np

from ...network import Network, Signal, Unit
from ...network.schedule import Booked
from ...network.signal import derived, total
from ..solver.matrix import span
from .block import Block
from .frame import Frame
from .window import Window

CO2 = "CO2"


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
            if items := _prices(unit, frame.network):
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
    def bill(schedule: Booked) -> dict[str, float]:
        costs: dict[str, float] = {}
        for unit, flow in zip(schedule.network.units, schedule.units, strict=True):
            for item, price in _prices(unit, schedule.network).items():
                costs[item] = costs.get(item, 0.0) + schedule.total(flow * schedule.of(price))
        return costs


def price_of(unit: Unit, network: Network) -> Signal:
    """What a kWh of its flow costs in all."""
    return total([Signal(0.0), *_prices(unit, network).values()])


def _prices(unit: Unit, network: Network) -> dict[str, Signal]:
    """What a kWh of its flow costs, by item of the bill."""
    items = {unit.name: unit.price.times(unit.pays)} if unit.price else {}
    if unit.marginal_cost:
        items[f"{unit.name} (running)"] = unit.marginal_cost
    if unit.co2 and network.co2_price:
        emitted = derived(np.multiply, unit.co2, network.co2_price).times(unit.pays)
        items[CO2] = total([emitted, items[CO2]]) if CO2 in items else emitted
    return items
