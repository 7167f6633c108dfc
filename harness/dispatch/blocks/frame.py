"""What the blocks of one program share."""

from typing import Any, NamedTuple

import numpy as np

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


class TemperatureRows(NamedTuple):
    """The rows of one temperature on a bus, and the shares of a kWh that lie beyond it."""

    bus: str
    rows: Indices
    uphill: int
    of_loads: Signal
    of_storages: dict[str, Signal]


class Frame:
    """A row for each bus and a column for each unit, in each step of a view or of `periods`.

    If it `settles`, it is for one step of a plan that the plant could not follow as it stood.
    """

    def __init__(
        self, network: Network, view: View, periods: Periods | None = None, settles: bool = False
    ) -> None:
        self.network, self.view, self.periods, self.settles = network, view, periods, settles
        self.count = count = len(view.indices)
        self.program = program = Program(count)
        self.is_cyclic = bool(periods and count < network.timeline.count)
        """Whether each run of steps follows on itself, as a typical day does, and has no past."""
        self.dt = network.timeline.hours
        self.hours = self.dt * (periods.step_weights if periods else 1.0)  # that a step stands for
        self.prices = PriceScale()
        self.buses = {bus: program.rows(f"{bus}.balance", count) for bus in sorted(network.buses)}
        self.flows = by_name(
            network.units, lambda u: program.in_each_step(f"{u.name}.{u.ports[0].variable}")
        )
        self.ports: dict[str, tuple[Indices, Indices]] = {}  # by storage, its q_in and q_out
        self.temperature_rows: list[TemperatureRows] = []
        self.terms: list[Term] = []
        self.unmet: list[Imbalance] = []
        self.surplus: list[Imbalance] = []
        self.ratings: dict[int, int] = {}  # by unit, the column of a rating that is open
        self.on: dict[int, Indices] = {}  # by committed unit
        self.forced: dict[
            int, Any
        ] = {}  # by unit, the kW that its past forces on it in this window
        self.spills: dict[int, list[tuple[Indices, Signal]]] = {}  # by unit; see `allow_forcing`

    @property
    def lateness(self) -> float:
        """The tie-break for a kWh that is put back in the last step, and not in the first.

        There is none with an outlook, which tells what is safe beyond the window.
        """
        has_outlook = self.network.outlook != "none" or self.network.control.strategy == "perfect"
        return 0.0 if has_outlook else self.prices.lateness(self.count)

    def numbered_units(self) -> list[tuple[int, Unit]]:
        """In the order of their names, in which blocks are to add their rows and columns."""
        return sorted(enumerate(self.network.units), key=lambda entry: entry[1].name)

    def earlier_steps(self, lag: int) -> Indices:
        """For each step, the one `lag` steps before it; negative where that is not in the frame."""
        steps = np.arange(self.count)
        if not (self.is_cyclic and self.periods):
            return steps - lag
        lengths = np.array([len(run) for run in self.periods.runs])
        first, length = (np.repeat(each, lengths) for each in (lengths.cumsum() - lengths, lengths))
        return np.where(lag < length, first + (steps - first - lag) % length, -1)

    def enter_earlier(self, rows: Indices, columns: Indices, factor: float, lag: int = 1) -> None:
        """Put into each step's row the column of the step `lag` before it, where there is one."""
        earlier = self.earlier_steps(lag)
        self.program.enter(rows[earlier >= 0], columns[earlier[earlier >= 0]], factor)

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
        for level in self.temperature_rows:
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
        columns = self.program.in_each_step(f"{name}.{kind}", high=0.0)
        self.program.enter(self.buses[bus], self.program.slack(columns, priority, self.hours), sign)
        known.append(Imbalance(bus, span(columns), priority))
        return columns

    def allow_forcing(self, number: int) -> None:
        """Let a window `force` this unit to run, even where its buses cannot balance that."""
        unit = self.network.units[number]
        if number not in self.spills:
            self.spills[number] = [
                (
                    self.imbalance(f"{unit.name}.{p.variable}", p.bus, -p.sign, Priority.FACT),
                    p.share,
                )
                for p in unit.ports
            ]

    def force(self, number: int, kw: Any) -> None:
        """Tell that the unit's past leaves it no way but to run at this flow or more."""
        self.forced[number] = kw = np.maximum(kw, self.forced.get(number, 0.0))
        for columns, share in self.spills.get(number, ()):
            self.program.high[columns] = kw * share.seen(self.view)
