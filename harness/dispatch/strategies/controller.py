"""A user's own controller, in place of the optimizer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from numbers import Real
from typing import Any, NamedTuple, Protocol

import numpy as np

from fmus.errors import InputError, suggest

from ...basics.arrays import Floats
from ...loop import Commands, Readings
from ...network import Flow, Network, PlanningForm, Schedule, Storage, View
from ..blocks import Window
from ..blocks.rules import looks_ahead
from ..blocks.states import advanced, states_at_start
from ..horizon.length import window_length
from ..horizon.peak_estimator import PeakEstimator
from ..state import Estimate
from .units_alone import LookAhead, check_blocks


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

    def __init__(self, network: Network, controller: Controller) -> None:
        check_blocks(network)
        self.network, self.controller = network, controller
        self._times = list(network.timeline.index)
        self._varying = [(key, each) for key, each in network.signals.items() if each.varies]
        self._constants: dict[str, Floats] = {}
        self._forms = {s.name: PlanningForm(s, network.timeline.step) for s in network.storages}
        self._states, self._estimate = states_at_start(network), Estimate.at_start(network)
        self._past = Schedule.empty(network, 0, network.timeline.count)
        self._peak_estimator = PeakEstimator(network, horizon=0, past=self._past)
        self._looks_ahead = looks_ahead(network)
        self._horizon = window_length(network)
        self._units: LookAhead | None = None
        self._observed: Observation | None = None

    def decide(self, readings: Readings) -> Commands:
        network, now = self.network, readings.step
        setpoints = self._setpoints(self.controller(self.observe(readings)), now)
        peaks = self._peak_estimator.expected(self._estimate, now)
        if self._looks_ahead:
            count = min(self._horizon, network.timeline.count - now)
            view = network.view(now, count, now).with_steady(readings.temperatures)
            if not self._units or self._units.frame.count != count:
                self._units = LookAhead(network, view)
            commands = self._units.around(
                setpoints, Window(view, self._states, peaks, readings.levels)
            )
        else:
            commands = Commands(Schedule.empty(network, now, 1), 1, names_units=False)
            for number, flow in enumerate(setpoints):
                commands.schedule.q_in[number], commands.schedule.q_out[number] = flow
        commands.peaks, commands.by_controller = peaks, True
        commands.reserves = [
            self._reserve(s, readings.levels[s.name].energy, now) for s in network.storages
        ]
        return commands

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

    def observe(self, readings: Readings) -> Observation:
        """After the run's last step, no step begins, so only the storages are new."""
        now, last = readings.step, self._observed
        if last and now == self.network.timeline.count:
            return replace(last, storages=self._storages(readings, View(last.step)))
        if last and last.step == now:
            return last
        if last and self._states:
            self._states = advanced(self._states, readings.flows)
            self._past.put(readings.flows)
        self._observed = self._observation(readings)
        return self._observed

    def _observation(self, readings: Readings) -> Observation:
        network, now, view = self.network, readings.step, View(readings.step)
        units = network.units
        return Observation(
            self._times[now],
            now,
            network.timeline.hours,
            self._storages(readings, view),
            {load.name: float(load.power.seen(view)) for load in network.loads},
            {unit.name: float(unit.price.seen(view)) for unit in units if unit.price},
            {unit.name: float(unit.capacity.seen(view)) for unit in units},
            {units[i].name: self._peak_this_month(i, now) for i, _ in network.charges},
            self._forecasts(now),
        )

    def _peak_this_month(self, unit: int, now: int) -> float:
        months = self.network.timeline.months
        return float(self._past.units[unit, months.searchsorted(months[now]) : now].max(initial=0))

    def _storages(self, readings: Readings, view: View) -> dict[str, StorageState]:
        storages = {}
        for storage in self.network.storages:
            name, form = storage.name, self._forms[storage.name]
            energy, low, high = readings.levels[name]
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
                temperatures=readings.store_temperatures[name],
            )
        return storages

    def _forecasts(self, now: int) -> dict[str, Floats]:
        """Copies, so that none leads on to the rest of its series."""
        count = min(self.network.horizon, self.network.timeline.count - now)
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
        return isinstance(given, float | Real) and math.isfinite(given)

    return isinstance(answer, Mapping) and all(map(sound, answer.values()))
