"""What the blocks of one program share."""

from typing import NamedTuple

from ...basics.arrays import Floats, Indices
from ...network import Network, Signal, Storage, Unit, View
from ..solver.matrix import span
from ..solver.priorities import Priority
from ..solver.program import Program
from .order import by_name
from .periods import Periods
from .prices import PriceScale


class Term(NamedTuple):
    """factor * columns in some rows, one for each step."""

    rows: Indices
    columns: Indices
    factor: Signal


class Imbalance(NamedTuple):
    bus: str
    columns: slice
    priority: Priority


class LevelRows(NamedTuple):
    """The rows of one temperature on a bus, and the shares of a kWh that lie beyond it."""

    bus: str
    rows: Indices
    uphill: int
    of_loads: Signal
    of_storages: dict[str, Signal]


class Frame:
    """A row for each bus and a column for each unit, in each step of a view or of `periods`."""

    def __init__(self, network: Network, view: View, periods: Periods | None = None) -> None:
        self.network, self.view, self.periods = network, view, periods
        self.program = program = Program()
        self.count = count = len(view.indices)
        self.dt = network.timeline.hours
        self.hours = self.dt * (periods.step_weights if periods else 1.0)  # that a step stands for
        self.prices = PriceScale()
        self.buses = {bus: program.rows(f"{bus}.balance", count) for bus in sorted(network.buses)}
        self.flows = by_name(
            network.units, lambda u: program.columns(f"{u.name}.{u.ports[0].variable}", count)
        )
        self.ports: dict[str, tuple[Indices, Indices]] = {}  # by storage, its q_in and q_out
        self.levels: list[LevelRows] = []
        self.terms: list[Term] = []
        self.unmet: list[Imbalance] = []
        self.surplus: list[Imbalance] = []
        self.ratings: dict[int, int] = {}  # by unit, the column of a rating that is open

    def numbered_units(self) -> list[tuple[int, Unit]]:
        """In the order of their names, in which blocks are to add their rows and columns."""
        return sorted(enumerate(self.network.units), key=lambda entry: entry[1].name)

    def connect(self, rows: Indices, columns: Indices, factor: Signal) -> None:
        """Put factor * columns into rows, such as a bus's, and keep the factor up to date."""
        self.program.enter(rows, columns, seen := factor.seen(self.view))
        self.prices.see_ratio(len(self.terms), seen)
        self.terms.append(Term(rows, columns, factor))

    def connect_storage(self, storage: Storage, q_in: Indices, q_out: Indices) -> None:
        self.connect(self.buses[storage.bus_in], q_in, Signal(-1.0))
        self.connect(self.buses[storage.bus_out], q_out, Signal(1.0))
        self.ports[storage.name] = q_in, q_out

    def marginal_prices(self, duals: Floats, bus: str, storage: str | None = None) -> Floats:
        """Of one more kWh from a bus, at the temperatures of a storage or else of its loads."""
        prices = duals[self.buses[bus]]
        for level in self.levels:
            if level.bus == bus:
                share = level.of_storages[storage] if storage else level.of_loads
                prices = prices + level.uphill * share.seen(self.view) * duals[level.rows]
        return prices / self.dt

    def look_through(self, view: View) -> None:
        """Put in the factors of other steps, or of other temperatures."""
        same_steps = view.steps is self.view.steps
        self.view = view
        for number, (rows, columns, factor) in enumerate(self.terms):
            if factor.live or (factor.varies and not same_steps):
                self.program.lp.change_entries(rows, columns, seen := factor.seen(view))
                self.prices.see_ratio(number, seen)

    def imbalance(self, name: str, bus: str, sign: int, priority: Priority) -> Indices:
        """Columns that are booked as unmet load (`sign` 1) or surplus (-1). They start shut."""
        kind, known = ("unmet", self.unmet) if sign > 0 else ("surplus", self.surplus)
        columns = self.program.slack(f"{name}.{kind}", self.count, priority, self.hours, high=0.0)
        self.program.enter(self.buses[bus], columns, sign)
        known.append(Imbalance(bus, span(columns), priority))
        return columns
