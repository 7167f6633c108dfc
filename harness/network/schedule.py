"""What flows in some steps, as planned or as booked."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Floats
from . import Network, Signal

RUNNING = 1e-6  # kW


class Flow(NamedTuple):
    """Into and out of a storage, in kW."""

    q_in: float
    q_out: float

    def net(self) -> "Flow":
        return Flow(max(self.q_in - self.q_out, 0.0), max(self.q_out - self.q_in, 0.0))


@dataclass(slots=True)
class Schedule:
    """In kW, with a column for each step from `first` on, and rows in the network's order."""

    network: Network
    first: int
    units: Floats
    unmet: Floats  # by bus
    surplus: Floats  # by bus
    on: Floats  # 1 or 0, by committed unit

    @classmethod
    def empty(cls, network: Network, first: int, count: int) -> "Schedule":
        sizes = len(network.units), len(network.buses), len(network.buses), len(network.committed)
        return cls(network, first, *(np.zeros((size, count)) for size in sizes))

    @property
    def count(self) -> int:
        return int(self.units.shape[1])

    def part(self, first: int, stop: int) -> "Schedule":
        """Those steps of the run; it shares this one's arrays."""
        at = slice(first - self.first, stop - self.first)
        return Schedule(self.network, first, *self.rows(at))

    def rows(self, at: slice) -> tuple[Floats, Floats, Floats, Floats]:
        return self.units[:, at], self.unmet[:, at], self.surplus[:, at], self.on[:, at]

    def put(self, other: "Schedule") -> None:
        at = slice(other.first - self.first, other.first - self.first + other.count)
        self.units[:, at], self.on[:, at] = other.units, other.on
        self.unmet[:, at], self.surplus[:, at] = other.unmet, other.surplus

    def of(self, signal: Signal) -> Any:
        """Its true values in these steps."""
        return signal.truth[self.first : self.first + self.count] if signal.varies else signal.truth

    def total(self, power: Floats) -> float:
        """In kWh."""
        return float(np.sum(power)) * self.network.timeline.hours

    def falls_short(self) -> bool:
        return bool(self.unmet.max() > RUNNING or self.surplus.max() > RUNNING)

    def imbalance(self) -> float:
        """All that is unmet or left over, in kWh."""
        return self.total(self.unmet) + self.total(self.surplus)

    def starts(self, unit: int) -> int:
        """Of a schedule that begins with the run."""
        committed = self.network.committed
        on = (
            self.on[committed.index(unit)] > 0.5
            if unit in committed
            else self.units[unit] > RUNNING
        )
        before = np.append(self.network.units[unit].on_at_start, on)
        return int((on & ~before[:-1]).sum())


@dataclass(slots=True)
class Booked(Schedule):
    """With what flowed into and out of each storage."""

    q_in: Floats
    q_out: Floats

    @classmethod
    def empty(cls, network: Network, first: int, count: int) -> "Booked":
        plain, ports = Schedule.empty(network, first, count), (len(network.storages), count)
        return cls(network, first, *plain.rows(slice(None)), np.zeros(ports), np.zeros(ports))

    def part(self, first: int, stop: int) -> "Booked":
        at = slice(first - self.first, stop - self.first)
        return Booked(self.network, first, *self.rows(at), self.q_in[:, at], self.q_out[:, at])

    def put(self, other: Schedule) -> None:
        Schedule.put(self, other)
        if isinstance(other, Booked):
            own = self.part(other.first, other.first + other.count)
            own.q_in[:], own.q_out[:] = other.q_in, other.q_out
