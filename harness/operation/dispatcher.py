"""The optimizer for someone who owns the clock."""

from collections.abc import Mapping
from datetime import datetime, tzinfo
from functools import partial
from typing import Any

import numpy as np

from fmus.errors import InputError

from ..basics.clock import shown
from ..basics.zones import name_of, zone_named
from ..dispatch import decision as inner
from ..dispatch.blocks import Level
from ..dispatch.dispatcher import Dispatcher as Planning
from ..dispatch.strategies.controller import Setpoint
from ..dispatch.strategies.rolling import check_horizon, horizon_and_replan
from ..network import PlanningForm, View
from ..network.schedule import Booked, Flow, Schedule
from ..plants.settlement import Asked, Settlement
from ..plants.stores import OFF_PLAN
from ..scenario.load import Document, Source, open_scenario
from . import given
from .decision import Decision, warnings_of
from .feeds import Feeds
from .held import Held
from .memory import FORMAT_VERSION, Memory, Step
from .stretch import LOOK_BACK, Stretch, Stretches


class Dispatcher:
    """Decides what the storages and units of a scenario do, for a caller who has the plant.

    `scenario` is the path of a TOML file, or a dict. `overrides` maps dotted keys to values.
    `state` is what `state()` of an earlier dispatcher returned. Bad input raises InputError.
    """

    def __init__(
        self,
        scenario: Source | Document,
        overrides: Mapping[str, Any] | None = None,
        state: Mapping[str, Any] | None = None,
    ) -> None:
        document = scenario if isinstance(scenario, Document) else open_scenario(scenario)
        with document.blamed():
            self._document = document.with_overrides(overrides or {})
            self._stretches = stretches = Stretches(self._document)
            self.live = stretches.live
            """The keys that every call must give."""
            self._memory = memory = None if state is None else Memory.from_plain(state)
            start, zone = stretches.scenario.time.start, stretches.scenario.time.timezone
            self._zone: tzinfo | None = zone or (start.tzinfo if start else None)
            if memory and memory.zone and not self._zone:
                self._zone = zone_named(memory.zone)
            fed = [*stretches.live, *(memory.fed if memory else ())]
            self._use(stretches.make(fed, memory.origin if memory else 0, self._zone))
            if memory:
                memory.check_plant(self._network)
                self._memory = self._on_the_timeline(memory)
            check_horizon(self._stretch.plain, notes := self._stretch.notes)
        self.warnings, self.assumptions = notes.warnings, notes.guessed
        """Of the scenario, as a run's summary has them."""

    def state(self) -> dict[str, Any]:
        """All that it remembers, as plain data that JSON can hold."""
        return self._memory.as_plain() if self._memory else {"format_version": FORMAT_VERSION}

    def time_of(self, step: int) -> datetime:
        """The start of a step of the scenario's period, counted from 0."""
        timeline = self._network.timeline
        if self._stretches.is_endless or not 0 <= step < timeline.count:
            raise InputError(f"{self._document.name}: its period has no step {step}")
        time: datetime = timeline.index[step]
        return time

    def step(
        self,
        time: datetime | str,
        levels: Mapping[str, float] | None = None,
        forecasts: Mapping[str, Any] | None = None,
        measured: Mapping[str, float] | None = None,
    ) -> Decision:
        """Decide the step that begins at `time`. After an error, the state is as it was.

        `levels` is what each storage holds now, in kWh. `forecasts` gives values by their dotted
        keys, from `time` on, in the unit of a bare number: each as a list with one for each step,
        or as a pandas Series. `measured` is what units really did in the step before, in kW.
        """
        stretch, zone = self._stretch, self._zone
        try:
            with self._document.blamed():
                return self._step(
                    given.moment_of(time),
                    given.mapping("levels", levels),
                    given.mapping("forecasts", forecasts),
                    given.mapping("measured", measured),
                )
        except BaseException:
            self._zone = zone
            self._use(stretch)
            raise

    def _use(self, stretch: Stretch) -> None:
        self._stretch, self._network = stretch, stretch.network
        self._forms = [PlanningForm(s, self._network.timeline.step) for s in self._network.storages]
        self._planning: Planning | None = None
        self._settlement: Settlement | None = None
        back = LOOK_BACK // self._network.timeline.step if self._network.charges else 0
        self._feeds = Feeds(stretch.feeds, self.live, back)

    def _on_the_timeline(self, memory: Memory) -> Memory:
        timeline = self._network.timeline
        is_same = (memory.origin, memory.count) == (timeline.start, timeline.count)
        return memory if is_same else memory.moved_to(self._network)

    def _step(
        self,
        time: datetime,
        levels: Mapping[str, Any],
        forecasts: Mapping[str, Any],
        measured: Mapping[str, Any],
    ) -> Decision:
        for key in self._stretches.live:
            if key not in forecasts:
                raise InputError(f'forecasts.{key}: it is "live", so give it in every call')
        kinds = {key: self._stretches.value_of(key).kind for key in forecasts}
        now = self._arrive(time, {*forecasts})
        network, timeline = self._network, self._network.timeline
        count = min(horizon_and_replan(network)[0], timeline.count - now)
        ahead = {
            key: given.forecast_of(key, values, kinds[key], timeline, now, count)
            for key, values in forecasts.items()
        }
        unbuilt = set(self._stretches.scenario.storage) - {s.name for s in network.storages}
        energies = given.levels_of(levels, network, self._forms, unbuilt)
        flows = given.flows_of(measured, network)

        plant = self._measurements(now, energies)
        memory, is_as_planned = self._remembered(plant, flows)
        memory.fed, is_news = self._feeds.write(memory.fed, now, ahead)
        is_as_planned &= not is_news and memory.checksum == self._stretch.checksum
        held = memory.held
        if not (held and is_as_planned and now < held.until):
            if not is_as_planned:
                memory.inner.last_plan.branch_at = 0
            held = self._plan(memory, plant)
        setpoints, schedule = self._settled(held, memory, plant)
        memory.held, memory.checksum = held, self._stretch.checksum
        memory.decided, memory.levels = Step.of(schedule), energies
        memory.expected = self._after(now, energies, setpoints)
        self._memory = memory
        names = [storage.name for storage in network.storages]
        return Decision(
            timeline.index[now],
            dict.fromkeys(unbuilt, Setpoint())
            | {n: Setpoint(*q) for n, q in zip(names, setpoints, strict=True)},
            {unit.name: kw for unit, kw in zip(network.units, memory.decided.flows, strict=True)},
            dict(zip(network.buses, held.prices_at(now), strict=True)),
            list(warnings_of(held, network, now)),
            partial(held.table, network, now, setpoints, schedule),
        )

    def _arrive(self, time: datetime, keys: set[str]) -> int:
        """The step at this time, on a stretch that holds it and can be fed these keys."""
        stretches, memory, timeline = self._stretches, self._memory, self._network.timeline
        last = None
        if memory and memory.decided:
            last = memory.origin + memory.decided.number * timeline.step
        if stretches.is_endless and not memory and not self._zone and time.tzinfo:
            self._zone = zone_named(name_of(time))
        zone = self._zone if stretches.is_endless else timeline.zone
        seconds, origin = given.seconds_at(time, zone, last), timeline.start
        if last is not None and seconds < last:
            raise InputError(
                f"time: the last call was for {shown(last, zone)}, which is later; go on from "
                "there, or start from an earlier state"
            )
        if stretches.is_endless and (
            not memory or seconds + stretches.look_ahead() > timeline.stop
        ):
            start = stretches.scenario.time.start
            grid = origin if memory else given.seconds_at(start, zone, None) if start else seconds
            origin = stretches.origin_before(seconds - (seconds - grid) % timeline.step)
        if origin != timeline.start or keys - self._stretch.feeds.keys():
            self._use(stretches.make([*self._stretch.feeds, *sorted(keys)], origin, zone))
        return given.step_at(seconds, self._network.timeline)

    def _measurements(self, now: int, energies: list[float]) -> inner.Measurements:
        """A temperature that a COP follows is the planner's at that level."""
        network, levels, temperatures = self._network, {}, {}
        for storage, form, energy in zip(network.storages, self._forms, energies, strict=True):
            levels[storage.name] = Level(energy, form.low, form.high)
            for sensor in network.sensors:
                if sensor.storage == storage.name:
                    at_knee, slope = form.temperature_line(sensor.variable)
                    temperatures[sensor.key] = at_knee + slope * max(energy - form.knee, 0.0)
        return inner.Measurements(now, levels, temperatures, Booked.empty(network, now, 0))

    def _remembered(
        self, plant: inner.Measurements, flows: Mapping[int, float]
    ) -> tuple[Memory, bool]:
        """A copy of the memory with all steps before this one, and whether they went as planned."""
        network, memory = self._network, self._memory and self._on_the_timeline(self._memory).copy()
        if (
            memory
            and memory.decided
            and not (memory.is_first and memory.decided.number == plant.step)
        ):
            allowed = [OFF_PLAN * form.capacity for form in self._forms]
            return memory, memory.go_to(network, plant, flows, allowed)
        first = Memory.at_start(network, plant, flows, memory.before if memory else None)
        first.fed = memory.fed if memory else {}
        if self.live or network.is_endless:
            first.inner.estimate.known_from = plant.step
        return first, False

    def _plan(self, memory: Memory, plant: inner.Measurements) -> Held:
        if self._planning is None:
            self._planning = Planning(self._network, expected=self._stretch.plain)
        plan, decision = self._planning.plan_from(memory.inner, plant)
        return Held.of(plan, decision)

    def _settled(
        self, held: Held, memory: Memory, plant: inner.Measurements
    ) -> tuple[list[Flow], Schedule]:
        """As the plant of a run does it, where the plan was not made on the truth."""
        network, now, flows = self._network, plant.step, held.flows(plant.step)
        if now < held.exact_until:
            return flows, held.schedule(network, now)
        self._settlement = self._settlement or Settlement(network, by_controller=False)
        temperatures = {key: np.array([value]) for key, value in plant.temperatures.items()}
        view, asked = View(slice(now, now + 1), temperatures=temperatures), []
        for storage, form, flow in zip(network.storages, self._forms, flows, strict=True):
            level, temp_env = plant.levels[storage.name], storage.temp_env.seen(View(now))
            asked.append(
                Asked(flow, False, *form.room(level.energy, form.low, form.high, temp_env))
            )
        decision = inner.Decision([flows], fixed=held.fixed())
        settled = self._settlement.settle(view, memory.inner.history, decision, asked)
        return list(settled.flows), settled.schedule

    def _after(self, now: int, energies: list[float], flows: list[Flow]) -> list[float]:
        return [
            form.step(min(max(energy, 0.0), form.ceiling), *flow, storage.temp_env.seen(View(now)))[
                0
            ]
            for storage, form, energy, flow in zip(
                self._network.storages, self._forms, energies, flows, strict=True
            )
        ]
