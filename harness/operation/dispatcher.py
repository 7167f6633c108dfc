"""The optimizer for someone who owns the clock."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import Any

import numpy as np

from fmus.errors import InputError

from ..basics.clock import index_of
from ..basics.notes import Notes
from ..basics.zones import name_of, zone_named
from ..dispatch.dispatcher import OFF_PLAN, Block, Optimizer, check_horizon, window_length
from ..loop import Loop
from ..network import Effort, Schedule
from ..scenario.load import Document, Source, open_scenario
from . import clock, given
from .callers_plant import CallersPlant
from .decision import Decision, decision_of
from .feeds import Feeds
from .forecasts import Forecast, forecast_of
from .measurements import doubts, long_silences
from .memory import Memory, Past
from .saved.restoring import restored, validated
from .saved.saving import saved
from .saved.schema import FORMAT_VERSION
from .stretch import LOOK_BACK, Stretch, Stretches

LEARNED = "the rest of the horizon is learned from its past"
AS_IN_THE_SCENARIO = "the scenario's own values count from there on"


class Dispatcher:
    """Decides what the storages and units of a scenario do, for a caller who has the plant.

    `scenario` is the path of a TOML file, or a dict. `overrides` maps dotted keys to values.
    `state` is what `state()` of an earlier dispatcher returned. Bad input raises InputError.
    `effort` and `blocks` are as for `run`.
    """

    def __init__(
        self,
        scenario: Source | Document,
        overrides: Mapping[str, Any] | None = None,
        state: Mapping[str, Any] | None = None,
        *,
        effort: Effort | None = None,
        blocks: Sequence[type[Block]] = (),
    ) -> None:
        document = scenario if isinstance(scenario, Document) else open_scenario(scenario)
        with document.blamed():
            self._document = document.with_overrides(overrides or {})
            self._stretches = stretches = Stretches(self._document, effort, blocks)
            self.live = stretches.live
            """The keys that every call must give."""
            kept = None if state is None else validated(state)
            start, zone = stretches.scenario.time.start, stretches.scenario.time.timezone
            self._zone: tzinfo | None = zone or (start.tzinfo if start else None)
            if kept and kept.timezone and not self._zone:
                self._zone = zone_named(kept.timezone)
            fed = [*stretches.live, *(kept.forecasts if kept else ())]
            self._use(stretches.make(fed, kept.origin if kept else 0, self._zone))
            self._memory = restored(kept, self._stretch) if kept else None
            check_horizon(self._stretch.plain, notes := self._stretch.notes)
        self.warnings, self.assumptions = notes.warnings, notes.guessed
        """Of the scenario, as a run's summary has them."""

    def state(self) -> dict[str, Any]:
        """All that it remembers, as plain data that JSON can hold."""
        if not self._memory:
            return {"format_version": FORMAT_VERSION}
        return saved(self._memory).model_dump(mode="json")

    def time_of(self, step: int) -> datetime:
        """The start of a step of the scenario's period, counted from 0."""
        timeline, start = self._network.timeline, self._stretches.scenario.time.start
        if self._stretches.is_endless and start:
            timeline = replace(timeline, start=clock.readings_of(start, self._zone)[0])
        elif self._stretches.is_endless or not 0 <= step < timeline.count:
            raise InputError(f"{self._document.name}: its period has no step {step}")
        time: datetime = index_of(np.array([timeline.time_of(step)]), timeline.zone)[0]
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
        or as a pandas Series or a dict by time. `measured` is what units really did in the step
        before, in kW.
        """
        stretch, zone = self._stretch, self._zone
        try:
            with self._document.blamed():
                return self._step(
                    clock.moment_of(time),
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
        self._optimizer = Optimizer(stretch.network, scenario=stretch.plain)
        self._plant = CallersPlant(stretch.network)
        timeline = self._network.timeline
        self._feeds = Feeds(
            stretch.feeds, self._stretches.learned, LOOK_BACK // timeline.step, timeline.day
        )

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
        for key in forecasts:
            self._stretches.value_of(key)
        notes = Notes()
        now = self._arrive(time, {*forecasts}, notes)
        network = self._network
        steps = range(now, min(now + window_length(network), network.timeline.count))
        read = {key: self._read(key, each, steps, notes) for key, each in forecasts.items()}
        unbuilt = set(self._stretches.scenario.storage) - {s.name for s in network.storages}
        energies = given.levels_of(levels, network, self._plant.forms, unbuilt)
        memory = self._decide(steps, energies, read, given.flows_of(measured, network), notes)
        plan, past = memory.optimizer.plan, memory.past
        assert plan
        doubtful = [*notes.warnings, *long_silences(past.silences, memory.decided)]
        decision = decision_of(past.step, memory.decided, plan, unbuilt, doubtful)
        self._memory = memory
        return decision

    def _read(self, key: str, values: Any, steps: range, notes: Notes) -> Forecast:
        """For a plan of these steps."""
        timeline, own, now = self._network.timeline, Notes(), steps.start
        of_use = range(max(now - self._feeds.back, 0), steps.stop)
        try:
            found = forecast_of(
                values, self._stretches.value_of(key).kind, timeline, of_use, now, own
            )
        except InputError as error:
            raise InputError(f"forecasts.{key}: {error}") from None
        if (end := now + len(found.ahead)) < steps.stop:
            rest = LEARNED if key in self._stretches.learned else AS_IN_THE_SCENARIO
            own.warn(f"it ends at {timeline.at(end)}, so {rest}")
        for text in own.warnings:
            notes.warn(f"forecasts.{key}: {text}")
        return found

    def _decide(
        self,
        steps: range,
        energies: list[float],
        forecasts: Mapping[str, Forecast],
        measured: Mapping[int, float],
        notes: Notes,
    ) -> Memory:
        """One turn of the loop, which leaves the memory of the last call as it is."""
        last, optimizer, now = self._memory, self._optimizer, steps.start
        if last and last.stretch is not self._stretch:
            last = restored(saved(last), self._stretch)
        fed, is_news = self._feeds.write(last.fed if last else {}, steps, forecasts)
        past = (
            last.past_of(now) if last else Past(Schedule.before_the_start(self._network, now), None)
        )
        notes.warnings += doubts(measured, past.step, slice(now, steps.stop), self._stretch.plain)
        past = past.as_measured(measured)
        optimizer.state = last.optimizer_for(past) if last else None
        allowed = [OFF_PLAN * form.capacity for form in self._plant.forms]
        if last and optimizer.state and (is_news or not last.foresaw(past, energies, allowed)):
            optimizer.state.plan_anew()
        memory = Memory(self._stretch, past, energies, fed)
        self._plant.stands_at(energies, past)
        Loop(optimizer, self._plant, memory).turn()
        assert optimizer.state
        memory.optimizer = optimizer.state
        return memory

    def _arrive(self, time: datetime, keys: set[str], notes: Notes) -> int:
        """The step at this time, on a stretch that holds it and can be fed these keys."""
        stretches, memory, timeline = self._stretches, self._memory, self._network.timeline
        if stretches.is_endless and not memory:
            if not self._zone and time.tzinfo:
                self._zone = zone_named(name_of(time))
            timeline = replace(timeline, start=self._first_step(time, notes), zone=self._zone)
        is_guessed = stretches.is_endless and not stretches.scenario.time.timezone
        if (
            is_guessed
            and time.utcoffset()
            and self._zone
            and time.utcoffset() != time.astimezone(self._zone).utcoffset()
        ):
            notes.warn(
                f"time: its offset from UTC is no longer that of the first call, and the clock "
                f"stays at {self._zone}; set time.timezone"
            )
        last = timeline.time_of(memory.decided.first) if memory else None
        seconds, origin = clock.start_of_call(time, timeline, last, notes), timeline.start
        if stretches.is_endless and (
            not memory or seconds + stretches.look_ahead() > timeline.stop
        ):
            origin = stretches.origin_before(seconds - (seconds - origin) % timeline.step)
        is_laid_out = (origin, timeline.zone) == (
            self._network.timeline.start,
            self._network.timeline.zone,
        )
        if not is_laid_out or keys - self._stretch.feeds.keys():
            self._use(stretches.make([*self._stretch.feeds, *sorted(keys)], origin, timeline.zone))
        return clock.step_at(seconds, self._network.timeline)

    def _first_step(self, time: datetime, notes: Notes) -> int:
        """Of an open end, in s since 1970. All others are counted from it."""
        if start := self._stretches.scenario.time.start:
            return clock.readings_of(start, self._zone)[0]
        seconds = clock.readings_of(time, self._zone)[0]
        return clock.first_step_at(seconds, self._network.timeline.step, self._zone, notes)
