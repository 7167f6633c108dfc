"""What flows in some steps of a run, as it is planned or as it was booked."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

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


def _rows(kind: str) -> Floats:
    """A property of a schedule: the rows of this kind, which share its table."""
    return cast(Floats, property(lambda steps: steps.table[steps.network.row_ranges[kind]]))


@dataclass(slots=True)
class Schedule:
    """A table in kW, with a column for each step from `first` on, and the network's `row_names`.

    A step before the start of the timeline has a negative number.
    """

    network: Network
    first: int
    table: Floats
    unknown: frozenset[int] = frozenset()
    """The units of which nobody knows the flow, as in steps that a live caller has missed. Their
    rows hold 0."""

    units = _rows("units")  # of what each one's capacity measures
    on = _rows("on")  # 1 or 0, by committed unit
    q_in = _rows("q_in")  # by storage
    q_out = _rows("q_out")
    unmet = _rows("unmet")  # by bus
    surplus = _rows("surplus")

    @classmethod
    def empty(cls, network: Network, first: int, count: int) -> "Schedule":
        return cls(network, first, np.zeros((network.row_ranges["surplus"].stop, count)))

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
        return int(self.table.shape[1])

    @property
    def stop(self) -> int:
        return self.first + int(self.table.shape[1])

    @property
    def timeline(self) -> Timeline:
        """Of these steps alone."""
        whole = self.network.timeline
        return replace(whole, start=whole.time_of(self.first), count=self.count)

    def part(self, first: int, stop: int) -> "Schedule":
        """Those steps of the run; it shares this one's table."""
        table = self.table[:, first - self.first : stop - self.first]
        return Schedule(self.network, first, table, self.unknown)

    def put(self, other: "Schedule") -> None:
        """Write the steps of another schedule into this one."""
        self.table[:, other.first - self.first : other.stop - self.first] = other.table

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
        return float(power.sum()) * self.network.timeline.hours

    def falls_short(self) -> bool:
        return bool(self.unmet.max() > RUNNING or self.surplus.max() > RUNNING)

    def imbalance(self) -> float:
        """All that is unmet or left over, in kWh."""
        return self.total(self.table[self.network.row_ranges["unmet"].start :])
