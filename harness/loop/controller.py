"""A user's own controller, in place of the optimizer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from numbers import Real
from typing import Any, NamedTuple, Protocol

import numpy as np

from fmus.errors import InputError, suggest

from ..dispatch.blocks import Window
from ..dispatch.decision import Decision, FixedDecisions, Measurements
from ..dispatch.history import History
from ..dispatch.peak_estimator import PeakEstimator
from ..dispatch.schedule import Booked, Flow
from ..dispatch.state import Estimate
from ..dispatch.switching_ahead import SwitchingAhead
from ..network import Network, PlanningForm, View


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
    """Takes the dispatcher's place: it asks the controller for one step at a time."""

    def __init__(self, network: Network, controller: Controller) -> None:
        self.network, self.controller = network, controller
        self._forms = {s.name: PlanningForm(s, network.timeline.step) for s in network.storages}
        self._history, self._estimate = History.at_start(network), Estimate.at_start(network)
        self._past = Booked.empty(network, 0, network.timeline.count)
        self._peak_estimator = PeakEstimator(network, horizon=0, past=self._past)
        self._switching = SwitchingAhead(network) if network.committed else None

    def decide(self, measured: Measurements) -> Decision:
        network, now = self.network, measured.step
        self._history.add(measured.booked)
        self._past.put(measured.booked)
        setpoints = self._setpoints(self.controller(self._observe(measured)), now)
        fixed = FixedDecisions(now, self._peak_estimator.expected(self._estimate, now, {}))
        if self._switching:
            count = min(self._switching.horizon, network.timeline.count - now)
            steady = {key: np.full(count, value) for key, value in measured.temperatures.items()}
            view = network.view(now, count, now)._replace(temperatures=steady)
            window = Window(view, self._history, fixed.peaks, measured.levels)
            setpoints, fixed = self._switching.around(setpoints, window)
        return Decision([setpoints], fixed=fixed, by_controller=True)

    def _setpoints(self, answer: Mapping[str, Any], now: int) -> list[Flow]:
        if not _is_sound(answer):
            place = f"controller, at {self.network.timeline.at(now)}"
            raise InputError(
                f"{place}: it returned {answer!r:.80}; return {{storage: Setpoint(q_in, q_out)}} "
                "with finite flows of at least 0 kW"
            )
        for name in answer:
            if name not in self._forms:
                raise InputError(
                    f"controller: there is no storage {name!r}; {suggest(str(name), self._forms)}"
                )
        setpoints = []
        for storage in self.network.storages:
            given, form = answer.get(storage.name, 0.0), self._forms[storage.name]
            flow = Flow(*given) if isinstance(given, tuple) else Flow(given, 0.0).net()
            if storage.one_way:
                flow = flow.net()
            setpoints.append(Flow(min(flow.q_in, form.in_max), min(flow.q_out, form.out_max)))
        return setpoints

    def _observe(self, measured: Measurements) -> Observation:
        network, now, view = self.network, measured.step, View(measured.step)
        storages = {}
        for name, (energy, low, high) in measured.levels.items():
            form = self._forms[name]
            storages[name] = StorageState(
                energy_kwh=energy,
                capacity_kwh=form.capacity,
                soc=min(energy / form.capacity, 1.0) if form.capacity else 0.0,
                free_kwh=max(high - energy, 0.0),
                available_kwh=max(energy - low, 0.0),
                q_in_max_kw=form.in_max,
                q_out_max_kw=form.out_max,
            )
        units, months = network.units, network.timeline.months
        this_month = self._past.units[:, np.searchsorted(months, months[now]) : now]
        return Observation(
            network.timeline.index[now],
            now,
            network.timeline.hours,
            storages,
            {load.name: float(load.power.seen(view)) for load in network.loads},
            {unit.name: float(unit.price.seen(view)) for unit in units if unit.price},
            {unit.name: float(unit.capacity.seen(view)) for unit in units},
            {units[i].name: float(this_month[i].max(initial=0.0)) for i, _ in network.charges},
        )


def _is_sound(answer: object) -> bool:
    def sound(given: object) -> bool:
        if isinstance(given, tuple):
            return len(given) == 2 and all(
                isinstance(q, Real) and 0 <= float(q) < math.inf for q in given
            )
        return isinstance(given, Real) and math.isfinite(given)

    return isinstance(answer, Mapping) and all(map(sound, answer.values()))
