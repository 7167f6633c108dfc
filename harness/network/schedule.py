"""What flows in some steps of a run, as it is planned or as it was booked."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Floats
from ..basics.timeline import Timeline
from .parts import Network
from .signal import Signal

RUNNING = 1e-6  # kW; a smaller flow is none


class Flow(NamedTuple):
    """Into and out of a storage, in kW."""

    q_in: float
    q_out: float

    def net(self) -> "Flow":
        return Flow(max(self.q_in - self.q_out, 0.0), max(self.q_out - self.q_in, 0.0))


def row_names(network: Network) -> dict[str, list[str]]:
    """For each table of a schedule, what its rows stand for."""
    storages = [storage.name for storage in network.storages]
    return {
        "units": [unit.key for unit in network.units],
        "on": [network.units[number].key for number in network.committed],
        "q_in": storages,
        "q_out": storages,
        "unmet": network.buses,
        "surplus": network.buses,
    }


@dataclass(slots=True)
class Schedule:
    """Tables in kW, with a column for each step from `first` on, and rows in the network's order.

    A step before the start of the timeline has a negative number.
    """

    network: Network
    first: int
    units: Floats  # of what each one's capacity measures
    on: Floats  # 1 or 0, by committed unit
    q_in: Floats  # by storage
    q_out: Floats
    unmet: Floats  # by bus
    surplus: Floats
    unknown: frozenset[int] = frozenset()
    """The units of which nobody knows the flow, as in steps that a live caller has missed. Their
    rows hold 0."""

    @classmethod
    def empty(cls, network: Network, first: int, count: int) -> "Schedule":
        tables = (np.zeros((len(names), count)) for names in row_names(network).values())
        return cls(network, first, *tables)  # type: ignore[arg-type]

    @classmethod
    def unseen(cls, network: Network, first: int, count: int, on: Any) -> "Schedule":
        """Steps of which nothing is known but which of the committed units were `on`."""
        steps = cls.empty(network, first, count)
        steps.on[:] = np.reshape(on, (-1, 1))
        steps.unknown = frozenset(range(len(network.units)))
        return steps

    @classmethod
    def before_the_start(cls, network: Network, start: int = 0) -> "Schedule":
        """The step before a run's first, as the scenario tells it."""
        on = [network.units[number].on_at_start for number in network.committed]
        return cls.unseen(network, start - 1, 1, on)

    @property
    def count(self) -> int:
        return int(self.units.shape[1])

    @property
    def stop(self) -> int:
        return self.first + self.count

    @property
    def timeline(self) -> Timeline:
        """Of these steps alone."""
        whole = self.network.timeline
        return replace(whole, start=whole.time_of(self.first), count=self.count)

    def part(self, first: int, stop: int) -> "Schedule":
        """Those steps of the run; it shares this one's arrays."""
        at = slice(first - self.first, stop - self.first)
        return Schedule(
            self.network,
            first,
            self.units[:, at],
            self.on[:, at],
            self.q_in[:, at],
            self.q_out[:, at],
            self.unmet[:, at],
            self.surplus[:, at],
            self.unknown,
        )

    def put(self, other: "Schedule") -> None:
        """Write the steps of another schedule into this one."""
        at = slice(other.first - self.first, other.stop - self.first)
        self.units[:, at], self.on[:, at] = other.units, other.on
        self.q_in[:, at], self.q_out[:, at] = other.q_in, other.q_out
        self.unmet[:, at], self.surplus[:, at] = other.unmet, other.surplus

    def storage_flows(self, step: int) -> list[Flow]:
        """Of each storage in one step of the run."""
        at = step - self.first
        return list(map(Flow, self.q_in[:, at].tolist(), self.q_out[:, at].tolist()))

    def is_on(self, unit: int) -> Any:
        """In each step. A unit that is not committed is on while it runs."""
        committed = self.network.committed
        if unit in committed:
            return self.on[committed.index(unit)] > 0.5
        return self.units[unit] > RUNNING

    def of(self, signal: Signal) -> Any:
        """Its true values in these steps. Before the timeline, its first value stands in."""
        if not signal.varies:
            return signal.truth
        if self.first < 0:
            return signal.truth[np.arange(self.first, self.stop).clip(0)]
        return signal.truth[self.first : self.stop]

    def total(self, power: Floats) -> float:
        """In kWh."""
        return float(np.sum(power)) * self.network.timeline.hours

    def falls_short(self) -> bool:
        return bool(self.unmet.max() > RUNNING or self.surplus.max() > RUNNING)

    def imbalance(self) -> float:
        """All that is unmet or left over, in kWh."""
        return self.total(self.unmet) + self.total(self.surplus)
