"""What the blocks of one program share, and what a block is."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...network import Network, Signal, View
from ...series.arrays import Floats, Indices
from ..schedule import Schedule
from ..solver.either_or import Pair
from ..solver.program import Program
from ..solver.split import Switch
from ..typical_days import Periods

Guide = Mapping[Hashable, Floats]
"""What one program decided and a later one takes as given, under keys of its blocks."""


class Level(NamedTuple):
    """In kWh. `low` and `high` narrow the model's limits where a plant knows better."""

    energy: float
    low: float = 0.0
    high: float = math.inf


@dataclass(slots=True)
class Window:
    """The steps to plan, and what is known when they begin."""

    view: View
    past: Schedule | None = None
    levels: Mapping[str, Level] = field(default_factory=dict)
    guide: Guide = field(default_factory=dict)

    @property
    def now(self) -> int:
        return self.past.done if self.past else 0


class Frame:
    """A row for each bus and a column for each unit, in each step of a view or of `periods`."""

    def __init__(self, network: Network, view: View, periods: Periods | None = None) -> None:
        self.network, self.view, self.periods = network, view, periods
        self.program = program = Program()
        self.count = count = len(view.indices)
        self.dt = network.timeline.hours
        self.hours = self.dt * (periods.step_weights if periods else 1.0)  # that a step stands for
        self.buses = {bus: program.rows(count) for bus in network.buses}
        self.flows = [program.columns(count) for _ in network.units]
        self.terms: list[tuple[str, Indices, Signal]] = []
        self.booked: list[tuple[int, Indices]] = list(enumerate(self.flows))  # by schedule's row
        self.imbalances: list[Indices] = []
        self.ratings: dict[int, int] = {}  # by unit, the column of a rating that is open
        # The penalty comes only from what has been seen, so that not even it knows the future.
        self.highest_price = 0.0
        self.surcharge = 0.0  # the most that all else adds to a kWh
        self.gearing = 1.0  # the most kWh that one kWh takes

    def connect(self, bus: str, columns: Indices, factor: Signal) -> None:
        """Put factor * columns on a bus."""
        self.program.enter(self.buses[bus], columns, seen := factor.seen(self.view))
        self.terms.append((bus, columns, factor))
        self.gearing = max(self.gearing, np.abs(seen).max())

    def rewrite(self, view: View, only_live: bool = False) -> None:
        """Put in the factors of other steps, or of other temperatures."""
        self.view = view
        for bus, columns, factor in self.terms:
            if factor.live or (factor.varies and not only_live):
                self.program.change(self.buses[bus], columns, seen := factor.seen(view))
                self.gearing = max(self.gearing, np.abs(seen).max())

    def imbalance(self, bus: str, sign: int, rank: float) -> Indices:
        """Columns that are booked as unmet load (`sign` 1) or surplus (-1). They start shut."""
        columns = self.program.columns(self.count, high=0.0, rank=rank * self.hours)
        self.program.enter(self.buses[bus], columns, sign)
        self.booked.append((Schedule.imbalance_row(self.network, bus, sign), columns))
        self.imbalances.append(columns)
        return columns

    def see_price(self, price: Any) -> None:
        self.highest_price = max(self.highest_price, np.abs(price).max())


class Block:
    """One piece of the formulation. It adds its rows and columns when it is made."""

    pairs: Sequence[Pair] = ()
    switches: Sequence[Switch] = ()

    def __init__(self, frame: Frame) -> None:
        self.frame, self.program = frame, frame.program

    @staticmethod
    def applies(network: Network) -> bool:
        return True

    @staticmethod
    def couples(network: Network) -> bool:
        """Whether it ties steps together even in a plant with no storage."""
        return False

    @staticmethod
    def bill(schedule: Schedule) -> dict[str, float]:
        """Its items of the costs, from what was booked."""
        return {}

    def load(self, window: Window) -> None:
        """Write the costs, bounds and coefficients that depend on the window."""

    def hold(self) -> None:
        """Allow no more than the guide has decided, so that each step stands for itself."""

    def decided(self, solution: Floats) -> Guide:
        return {}

    def iterate(self, solution: Floats, turn: int) -> bool:
        """Linearise anew around a solution. True if the program must be solved again."""
        return False

    def release(self, solution: Floats) -> bool:
        """Loosen what physics would not keep. True if the program must be solved anew."""
        return False

    def correct(self, solution: Floats, steps: int) -> bool:
        """Mend the error of a linear row in the first `steps`. True if anything changed."""
        return False
