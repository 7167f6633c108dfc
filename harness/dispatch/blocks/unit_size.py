"""A unit whose rating is a column of the program.

flow <= availability * rating,  min_capacity <= rating <= max_capacity
cost = power_cost * rating

The modes of one machine have one rating.
"""

from ...network import Network
from .block import Block
from .frame import Frame


class UnitSizes(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        for _, unit in frame.numbered_units():
            if unit.is_open and (sizing := unit.sizing):
                name, program = f"{unit.name}.capacity", self.program
                rating = program.column(name, sizing.power_cost, sizing.least, sizing.most)
                for number, mode in frame.numbered_units():
                    if mode is unit or mode.sized_with == unit.key:
                        frame.ratings[number] = rating
                        share, flow = mode.availability.seen(frame.view), frame.flows[number]
                        program.at_most(f"{mode.name}.capacity_limit", (1, flow), (-share, rating))
                frame.prices.surcharge += sizing.power_cost / frame.dt

    @staticmethod
    def applies(network: Network) -> bool:
        return any(unit.is_open for unit in network.units)
