"""All that the public dispatcher remembers, and its form as JSON."""

import json
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from fmus.errors import InputError

from ..basics.timeline import duration_text
from ..basics.zones import name_of
from ..dispatch.decision import Measurements
from ..dispatch.history import History
from ..dispatch.state import DispatcherState, LastPlan
from ..network import Network
from ..network.parts import KWH
from ..network.schedule import RUNNING, Schedule
from .feeds import Fed
from .held import Held

FORMAT_VERSION = 1
IDLE = 0.02  # of its least output while on: up to this, a meter's reading counts as off


@dataclass(frozen=True)
class Step:
    """What the units did in one step, or were told to."""

    number: int
    flows: list[float]  # kW
    on: list[float]  # by committed unit

    def as_measured(self, network: Network, measured: Mapping[int, float]) -> "Step":
        on = list(self.on)
        for place, number in enumerate(network.committed):
            unit = network.units[number]
            if number in measured and unit.commitment:
                least = unit.commitment.min_load * (unit.rating or 0.0)
                is_idling = not unit.commitment.min_load and on[place] > 0.5
                on[place] = float(measured[number] > max(IDLE * least, RUNNING) or is_idling)
        flows = [measured.get(number, flow) for number, flow in enumerate(self.flows)]
        return Step(self.number, flows, on)

    def add_to(self, history: History, network: Network, repeats: int = 1) -> None:
        """With `repeats`, the units stayed on or off for so many steps, and set no later peak."""
        if self.number < 0:  # it lies before the timeline, and so in none of its periods
            flows = np.zeros((len(self.flows), 0))
        else:
            flows = np.reshape(self.flows, (-1, 1))
        history.raise_peaks(network, flows, max(self.number, 0))
        history.switch(np.repeat(np.reshape(self.on, (-1, 1)), repeats, axis=1))

    @classmethod
    def of(cls, schedule: Schedule) -> "Step":
        flows, on = schedule.units[:, 0].clip(0.0), schedule.on[:, 0].round()
        return cls(schedule.first, flows.tolist(), on.tolist())


@dataclass
class Memory:
    """Steps are counted on the timeline that `origin` and `count` give."""

    plant: dict[str, str]
    origin: int  # s since 1970
    count: int
    zone: str | None  # of an open end
    periods: list[int]  # for each peak charge, the calendar's number of its first
    inner: DispatcherState
    is_first: bool = True  # whether only one step has been seen, whose levels are the targets
    decided: Step | None = None  # in the last call; it is not yet in the history
    before: Step | None = None  # the step before that, which is the last in the history
    earlier: History | None = None  # without that one, for a call that is repeated
    levels: list[float] = field(default_factory=list)  # kWh, as the last call gave them
    expected: list[float] = field(default_factory=list)  # and as its decision leaves them
    held: Held | None = None
    checksum: int = 0  # of the scenario that the held plan was made for
    fed: dict[str, Fed] = field(default_factory=dict)

    @classmethod
    def at_start(
        cls, network: Network, plant: Measurements, flows: Mapping[int, float], before: Step | None
    ) -> "Memory":
        """`so_far`, `on_at_start` and `hours_in_state` are of the time of the first call.

        `flows` were measured in the step before it, of which a repeated call knows `before`.
        """
        now, timeline = plant.step, network.timeline
        state = DispatcherState.at_start(network, plant)
        history = state.history
        for peaks, (_, charge) in zip(history.peaks, network.charges, strict=True):
            peaks.insert(int(charge.periods[now]), peaks.pop(0))
        before = before or Step(now - 1, [0.0] * len(network.units), [*map(float, history.on)])
        before = before.as_measured(network, flows)
        before.add_to(history, network, repeats=0)
        for place, on in enumerate(before.on):
            if history.on[place] != bool(on):  # it has switched, and nobody knows how long ago
                history.on[place], history.steps_in_state[place] = bool(on), timeline.count
        zone = name_of(timeline.index[now]) if network.is_endless and timeline.zone else None
        span = timeline.start, timeline.count
        return cls(plant_of(network), *span, zone, periods_of(network), state, before=before)

    def go_to(
        self,
        network: Network,
        plant: Measurements,
        flows: Mapping[int, float],
        allowed: Sequence[float],
    ) -> bool:
        """Take in the steps up to the plant's, with the `flows` that were measured in the last.

        True if all went as it was decided, and each level is off by no more than is `allowed`.
        """
        decided, now = self.decided, plant.step
        assert decided
        levels = [level.energy for level in plant.levels.values()]
        if decided.number == now:  # the call is repeated
            is_as_decided = levels == self.levels
        else:
            is_as_decided = bool(np.all(np.abs(np.subtract(levels, self.expected)) <= allowed))
            self.is_first, self.before, self.earlier = False, decided, deepcopy(self.inner.history)
            if missed := now - decided.number - 1:
                decided.add_to(self.earlier, network, missed)
                self.before = Step(now - 1, [0.0] * len(decided.flows), decided.on)
                is_as_decided = False
        assert self.before and self.earlier
        as_decided, self.inner.history = deepcopy(self.earlier), deepcopy(self.earlier)
        self.before.add_to(as_decided, network)
        self.before = self.before.as_measured(network, flows)
        self.before.add_to(self.inner.history, network)
        return is_as_decided and as_decided.is_like(self.inner.history)

    def copy(self) -> "Memory":
        """One that shares only what is frozen."""
        return replace(self, inner=deepcopy(self.inner))

    def as_plain(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            **json.loads(json.dumps(_ADAPTER.dump_python(self))),
        }

    @classmethod
    def from_plain(cls, plain: Any) -> "Memory | None":
        """None for the state of a dispatcher that had not been called yet."""
        version = plain.get("format_version") if isinstance(plain, Mapping) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(f"state: its format_version, {version}, is of a later release; update")
        if version == FORMAT_VERSION and len(plain) == 1:
            return None
        try:
            return _ADAPTER.validate_python(plain if version == FORMAT_VERSION else None)
        except ValidationError as error:
            place = ".".join(map(str, error.errors()[0]["loc"]))
            where = f" at {place}" if place else ""
            raise InputError(
                f"state: it is no dispatcher's state, or is damaged{where}; "
                "give what `state()` returned, or start without one"
            ) from None

    def check_plant(self, network: Network) -> None:
        ours = plant_of(network)
        for key in {**ours, **self.plant}:
            if (was := self.plant.get(key)) != (now := ours.get(key)):
                raise InputError(
                    f"state: it belongs to another plant, where {key} is {was or 'absent'} and not "
                    f"{now or 'absent'}; start without a state"
                )
        if list(ours) != list(self.plant):
            raise InputError("state: its plant has its tables in another order; put them back")

    def moved_to(self, network: Network) -> "Memory":
        """The same on another timeline, such as that of tomorrow's files. No plan is kept."""
        timeline = network.timeline
        shift, rest = divmod(timeline.start - self.origin, timeline.step)
        if rest:
            raise InputError(
                "state: its steps begin at other times than the scenario's; align them"
            )

        def moved(history: History) -> History:
            peaks = []
            for kept, first, (_, charge) in zip(
                history.peaks, self.periods, network.charges, strict=True
            ):
                by_period = dict(enumerate(kept, first - charge.first_period))
                peaks.append([by_period.get(i, 0.0) for i in range(len(charge.ends))])
            return replace(deepcopy(history), peaks=peaks)

        def step(kept: Step | None) -> Step | None:
            return kept and replace(kept, number=kept.number - shift)

        estimate = self.inner.estimate
        estimate = replace(estimate, due=0, known_from=max(estimate.known_from - shift, 0))
        inner = replace(
            self.inner, history=moved(self.inner.history), estimate=estimate, last_plan=LastPlan()
        )
        return replace(
            self,
            origin=timeline.start,
            count=timeline.count,
            periods=periods_of(network),
            inner=inner,
            decided=step(self.decided),
            before=step(self.before),
            earlier=self.earlier and moved(self.earlier),
            held=None,
            fed={key: replace(fed, first=fed.first - shift) for key, fed in self.fed.items()},
        )


_ADAPTER = TypeAdapter(Memory)


def periods_of(network: Network) -> list[int]:
    return [charge.first_period for _, charge in network.charges]


def plant_of(network: Network) -> dict[str, str]:
    """What a state rests on. Prices, loads and the units' capacities may change under it."""
    plant = {"time.step": duration_text(network.timeline.step)}
    for storage in network.storages:
        kwh = storage.lumped_model().capacity / KWH
        plant[f"storage.{storage.name}"] = f"a {storage.model.identifier} of {kwh:.6g} kWh"
    for unit in network.units:
        buses = " and ".join(port.bus for port in unit.ports)
        plant[unit.key] = f"{'switched ' if unit.commitment else ''}on the bus {buses}"
        for charge in unit.charges:
            period = "year" if charge.is_yearly else "month"
            plant[f"{unit.key}.peak_charge.{charge.name}"] = f"billed for each {period}"
    return plant | {sensor.key: f"that of storage.{sensor.storage}" for sensor in network.sensors}
