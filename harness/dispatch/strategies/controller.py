"""A user's own controller, in place of the optimizer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from numbers import Real
from typing import Any, NamedTuple, Protocol

import numpy as np

from fmus.errors import InputError, suggest

from ...basics.arrays import Floats
from ...network import Network, PlanningForm, Storage, View
from ...network.schedule import Booked, Flow
from ...plants.adapter import StorageAdapter
from ..blocks import Window
from ..decision import Decision, FixedDecisions, Measurements
from ..history import History
from ..horizon.peak_estimator import PeakEstimator
from ..state import Estimate
from .rolling import horizon_and_replan
from .units_alone import UnitsAlone


class Setpoint(NamedTuple):
    """The heat that is asked to flow into a storage, `q_in`, and out of it, `q_out`, in kW."""

    q_in: float = 0.0
    q_out: float = 0.0


@dataclass(frozen=True)
class StorageState:
    """A storage at the start of the step, as its FMU has it.

    It holds `energy_kwh` of its `capacity_kwh`, and `soc` is that share, from 0 to 1. Within its
    limits and its reserve, it can take `free_kwh` and give `available_kwh`, at up to `q_in_max_kw`
    and `q_out_max_kw`. `temperatures` are in degC, by the FMU's output.
    """

    energy_kwh: float
    capacity_kwh: float
    soc: float
    free_kwh: float
    available_kwh: float
    q_in_max_kw: float
    q_out_max_kw: float
    temperatures: Mapping[str, float] = field(default_factory=dict)  # degC, by the FMU's output


@dataclass(frozen=True)
class Observation:
    """What a controller is told: the present step, and of the future only forecasts.

    The step begins at `time`, has the number `step`, and lasts `hours`. By name, `storages` has
    each `StorageState`; `loads`, `capacities` and this month's `peaks` are in kW; and `prices` are
    per kWh. `forecasts` has arrays over the horizon by dotted key, in the unit of a bare number.
    """

    time: datetime
    step: int
    hours: float
    storages: Mapping[str, StorageState]
    loads: Mapping[str, float]  # kW, of demands and cooling loads
    prices: Mapping[str, float]  # per kWh, of sources and sinks
    capacities: Mapping[str, float]  # kW, of all units
    peaks: Mapping[str, float]  # kW so far this month, of sources with a peak price
    forecasts: Mapping[str, Floats] = field(default_factory=dict, compare=False)  # from now on


class Controller(Protocol):
    """A function from an `Observation` to setpoints in kW, which takes the optimizer's place."""

    def __call__(
        self, observation: Observation, /
    ) -> Mapping[str, Setpoint | tuple[float, float] | float]:
        """Setpoints by storage. A number charges if positive; a storage left out rests."""


class Controlled:
    """Takes the dispatcher's place: it asks the controller for one step at a time."""

    def __init__(
        self, network: Network, controller: Controller, storages: Sequence[StorageAdapter] = ()
    ) -> None:
        self.network, self.controller = network, controller
        self._adapters = {each.storage.name: each for each in storages}
        self._times = list(network.timeline.index)
        self._varying = [(key, each) for key, each in network.signals.items() if each.varies]
        self._constants: dict[str, Floats] = {}
        self.horizon, _ = horizon_and_replan(network)
        self._forms = {s.name: PlanningForm(s, network.timeline.step) for s in network.storages}
        self._history, self._estimate = History.at_start(network), Estimate.at_start(network)
        self._past = Booked.empty(network, 0, network.timeline.count)
        self._peak_estimator = PeakEstimator(network, horizon=0, past=self._past)
        self._switching = UnitsAlone(network) if network.committed else None

    def decide(self, measured: Measurements) -> Decision:
        return self.decision(measured, self.controller(self.observe(measured)))

    def decision(self, measured: Measurements, answer: Mapping[str, Any]) -> Decision:
        """From the controller's answer to what it has just observed."""
        network, now = self.network, measured.step
        setpoints = self._setpoints(answer, now)
        fixed = FixedDecisions(now, self._peak_estimator.expected(self._estimate, now, {}))
        if self._switching:
            count = min(self._switching.horizon, network.timeline.count - now)
            steady = {key: np.full(count, value) for key, value in measured.temperatures.items()}
            view = network.view(now, count, now)._replace(temperatures=steady)
            window = Window(view, self._history, fixed.peaks, measured.levels)
            setpoints, fixed = self._switching.around(setpoints, window)
        reserves = [self._reserve(s, measured.levels[s.name].energy, now) for s in network.storages]
        return Decision([setpoints], fixed=fixed, by_controller=True, reserves=reserves)

    def _reserve(self, storage: Storage, energy: float, now: int) -> tuple[float, float]:
        """By how much the ports may change the level, in kWh."""
        form = self._forms[storage.name]
        if not (storage.has_reserve and form.capacity):
            return -math.inf, math.inf
        least, most = (share * form.capacity for share in storage.reserve(View(now)))
        return form.room(energy, least, most, storage.temp_env.seen(View(now)))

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

    def observe(self, measured: Measurements) -> Observation:
        """Once for each step, as it also takes in what was booked."""
        network, now, view = self.network, measured.step, View(measured.step)
        if network.charges or network.committed:
            self._history.add(measured.booked)
            self._past.put(measured.booked)
        units, months = network.units, network.timeline.months
        this_month = self._past.units[:, months.searchsorted(months[now]) : now]
        return Observation(
            self._times[now],
            now,
            network.timeline.hours,
            self._storages(measured, view),
            {load.name: float(load.power.seen(view)) for load in network.loads},
            {unit.name: float(unit.price.seen(view)) for unit in units if unit.price},
            {unit.name: float(unit.capacity.seen(view)) for unit in units},
            {units[i].name: float(this_month[i].max(initial=0.0)) for i, _ in network.charges},
            self._forecasts(now),
        )

    def at_the_end(self, measured: Measurements, last: Observation) -> Observation:
        """The last observation, with the levels that its step has left."""
        return replace(last, storages=self._storages(measured, View(last.step)))

    def _storages(self, measured: Measurements, view: View) -> dict[str, StorageState]:
        storages = {}
        for storage in self.network.storages:
            name, form = storage.name, self._forms[storage.name]
            energy, low, high = measured.levels[name]
            if storage.has_reserve and form.capacity:
                least, most = (float(share) * form.capacity for share in storage.reserve(view))
                low, high = max(low, least), min(high, most)
            storages[name] = StorageState(
                energy_kwh=energy,
                capacity_kwh=form.capacity,
                soc=min(energy / form.capacity, 1.0) if form.capacity else 0.0,
                free_kwh=max(high - energy, 0.0),
                available_kwh=max(energy - low, 0.0),
                q_in_max_kw=form.in_max,
                q_out_max_kw=form.out_max,
                temperatures=self._adapters[name].temperatures(),
            )
        return storages

    def _forecasts(self, now: int) -> dict[str, Floats]:
        """Copies, so that none leads on to the rest of its series."""
        count = min(self.horizon, self.network.timeline.count - now)
        view = self.network.view(now, count, now)
        if len(next(iter(self._constants.values()), ())) != count:
            for key, signal in self.network.signals.items():
                if not signal.varies:
                    self._constants[key] = np.broadcast_to(signal.truth, count)  # read-only
        return self._constants | {key: np.array(each.seen(view)) for key, each in self._varying}


def _is_sound(answer: object) -> bool:
    def sound(given: object) -> bool:
        if isinstance(given, tuple):
            return len(given) == 2 and all(
                isinstance(q, Real) and 0 <= float(q) < math.inf for q in given
            )
        return isinstance(given, Real) and math.isfinite(given)

    return isinstance(answer, Mapping) and all(map(sound, answer.values()))
