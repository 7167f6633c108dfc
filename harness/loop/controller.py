"""A user's own controller, in place of the optimizer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from numbers import Real
from typing import NamedTuple, Protocol

from fmus.errors import InputError, suggest

from ..dispatch.blocks import Level
from ..dispatch.blocks.store import Coefficients
from ..dispatch.experience import Experience
from ..dispatch.plan import Plan
from ..dispatch.switching_ahead import SwitchingAhead
from ..network import Network, View
from .ledger import Ledger


class Setpoint(NamedTuple):
    """Heat requested into and out of a storage, in kW."""

    q_in: float = 0.0
    q_out: float = 0.0


@dataclass(frozen=True)
class StorageState:
    """From the FMU, at the start of the step; `free` and `available` reach to the limits."""

    energy_kwh: float
    capacity_kwh: float
    soc: float
    free_kwh: float
    available_kwh: float
    q_in_max_kw: float
    q_out_max_kw: float


@dataclass(frozen=True)
class Observation:
    """The present step, and nothing of the future. Each mapping is by name."""

    time: datetime
    step: int
    hours: float
    storages: Mapping[str, StorageState]
    loads: Mapping[str, float]  # kW, of demands and cooling loads
    prices: Mapping[str, float]  # per kWh, of sources and sinks
    capacities: Mapping[str, float]  # kW, of all units
    peaks: Mapping[str, float]  # kW so far this month, of sources with a peak price


class Controller(Protocol):
    def __call__(
        self, observation: Observation, /
    ) -> Mapping[str, Setpoint | tuple[float, float] | float]:
        """Setpoints by storage. A number charges if positive; a storage left out rests."""


class Controlled:
    """Asks the controller for one step at a time."""

    quality = None

    def __init__(self, network: Network, controller: Controller) -> None:
        self.network, self.controller = network, controller
        step, self._experience = network.timeline.step, Experience(network)
        self._switching = SwitchingAhead(network) if network.committed else None
        self._limits = {s.name: Coefficients.of(s.planner(), step) for s in network.storages}

    def plan(self, levels: Mapping[str, Level], ledger: Ledger) -> Plan:
        now = ledger.done
        answer = self.controller(self._observe(now, levels, ledger))
        if not _is_sound(answer):
            place = f"controller, at {self.network.timeline.at(now)}"
            raise InputError(
                f"{place}: it returned {answer!r:.80}; return {{storage: Setpoint(q_in, q_out)}} "
                "with finite flows of at least 0 kW"
            )
        for name in answer.keys() - self._limits.keys():
            raise InputError(
                f"controller: there is no storage {name!r}; {suggest(str(name), self._limits)}"
            )
        setpoints = []
        for storage in self.network.storages:
            given, c = answer.get(storage.name, 0.0), self._limits[storage.name]
            q_in, q_out = given if isinstance(given, tuple) else (max(given, 0.0), max(-given, 0.0))
            if storage.one_way:
                q_in, q_out = max(q_in - q_out, 0.0), max(q_out - q_in, 0.0)
            setpoints.append((min(q_in, c.in_max), min(q_out, c.out_max)))
        guide = self._experience.expected(ledger, {})
        if self._switching:
            guide = {**guide, **self._switching.around(setpoints, ledger, guide)}
        return Plan([tuple(setpoints)], guide=guide)

    def _observe(self, now: int, levels: Mapping[str, Level], ledger: Ledger) -> Observation:
        network, view = self.network, View(now)
        storages = {
            name: StorageState(
                level.energy,
                c.capacity,
                min(level.energy / c.capacity, 1.0) if c.capacity else 0.0,
                max(min(c.high, level.high) - level.energy, 0.0),
                max(level.energy - max(c.low, level.low), 0.0),
                c.in_max,
                c.out_max,
            )
            for (name, c), level in zip(self._limits.items(), levels.values(), strict=True)
        }
        units = network.units
        return Observation(
            network.timeline.index[now],
            now,
            network.timeline.hours,
            storages,
            {load.name: float(load.power.seen(view)) for load in network.loads},
            {unit.name: float(unit.price.seen(view)) for unit in units if unit.price},
            {unit.name: float(unit.capacity.seen(view)) for unit in units},
            {
                name: float(peaks[network.timeline.months[now]])
                for name, peaks in ledger.monthly_peaks().items()
            },
        )


def _is_sound(answer: object) -> bool:
    def sound(given: object) -> bool:
        if isinstance(given, tuple):
            return len(given) == 2 and all(
                isinstance(q, Real) and 0 <= float(q) < math.inf for q in given
            )
        return isinstance(given, Real) and math.isfinite(given)

    return isinstance(answer, Mapping) and all(map(sound, answer.values()))
