"""What a network is made of."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from components import Slave
from components.balance import LumpedStorage
from components.variables import JOULE, TINY, WATT
from fmus.own.source import is_ours

from ..basics.arrays import Floats
from ..basics.clock import HOUR
from ..basics.timeline import Timeline
from ..scenario.schema import Control, Mapped, TypicalDays, lumped_model_of
from .datasheet import CopGrid
from .effort import Effort
from .investment import Outlay, Sizing
from .planned_model import planned_model, size_parameter_of
from .signal import Signal, View, derived, total
from .span import Span
from .tariffs import PeakCharge

KWH: float = JOULE.from_display(1.0)
KW: float = WATT.from_display(1.0)
CO2 = "CO2"  # as an item of the bill


class Port(NamedTuple):
    """What a unit puts on a bus for each kW of its own flow; `sign` is -1 where it takes."""

    variable: str
    bus: str
    sign: int
    share: Signal
    span: Span | None = None


class Commitment(NamedTuple):
    """What it takes to switch a unit on and off. The times are in steps."""

    min_load: float
    start_cost: float
    up: int
    down: int


class RampLimits(NamedTuple):
    """By which shares of its capacity a unit's flow may rise and fall in one step."""

    up: float
    down: float
    begins_at_zero: bool  # whether a unit that is not committed is said to be off at the start

    @property
    def steps(self) -> int:
        """That the slower of the two takes over the whole capacity."""
        return math.ceil(1 / min(self.up, self.down, 1.0) - 1e-9)


@dataclass
class Unit:
    """A source, sink, converter, heat pump or chiller: one flow, tied to each bus by a factor."""

    name: str
    key: str
    ports: list[Port]
    capacity: Signal
    price: Signal | None = None
    co2: Signal | None = None
    charges: list[PeakCharge] = field(default_factory=list)
    cop: Signal | None = None
    meter: str | None = None  # of a sink: the key of the source that it shares a meter with
    marginal_cost: Signal | None = None
    commitment: Commitment | None = None
    ramps: RampLimits | None = None
    on_at_start: bool = False
    rating: float | None = None  # kW; `capacity` is that times `availability`
    availability: Signal = field(default_factory=lambda: Signal(1.0))
    sizing: Sizing | None = None
    min_power: Signal | None = None
    steps_held: int = 0  # for which it must stay as `on_at_start` has it
    machine: str | None = None  # that it is a mode of
    sized_with: str | None = None  # the key of the mode whose open rating it shares

    def least(self, view: View) -> Any:
        """What it must run at, in kW; an outage lets it off."""
        if not self.min_power:
            return 0.0
        return np.minimum(self.min_power.seen(view), self.capacity.seen(view))

    @property
    def is_open(self) -> bool:
        """Whether sizing is still to choose its rating."""
        return self.sizing is not None and self.rating is None

    def with_rating(self, kw: float) -> "Unit":
        return replace(self, sized_with=None, rating=kw, capacity=self.availability.times(kw))

    def prices(self, co2_price: Signal | None) -> dict[str, Signal]:
        """What a kWh of its flow costs, by item of the bill."""
        items = {self.name: self.price.times(self.pays)} if self.price else {}
        if self.marginal_cost:
            items[f"{self.name} (running)"] = self.marginal_cost
        if self.co2 and co2_price:
            emitted = derived(np.multiply, self.co2, co2_price).times(self.pays)
            items[CO2] = total([emitted, items[CO2]]) if CO2 in items else emitted
        return items

    def outlay(self) -> Outlay:
        return self.sizing.outlay(0.0, self.rating) if self.sizing and self.rating else Outlay()

    @property
    def table(self) -> str:
        return self.key.partition(".")[0]

    @property
    def pays(self) -> int:
        """1 for a source, whose price and CO2 are costs; -1 for a sink, which earns them."""
        return self.ports[0].sign


@dataclass
class Load:
    """A demand takes heat from its bus (`sign` -1); a cooling load puts heat on it (+1)."""

    name: str
    key: str
    bus: str
    sign: int
    power: Signal
    span: Span | None = None


@dataclass(frozen=True)
class ForeignFmu:
    file: str
    content: bytes
    variables: dict[str, Mapped]
    parameters: dict[str, float | str]
    rollback: bool | None  # None leaves it to the FMU
    start_time: float  # s, on its own clock


@dataclass(frozen=True, eq=False)
class Storage:
    name: str
    model: type[Slave]
    parameters: dict[str, Any]  # in SI; only those that are given
    bus_in: str
    bus_out: str
    marginal_cost: Signal
    temp_env: Signal
    sizing: Sizing | None = None
    foreign: ForeignFmu | None = None
    soc_end: float | str | None = None
    fmu_step: float | None = None  # s
    bypass: bool = False  # whether a pipe takes its place where it is not built
    soc_min: Signal | None = None
    soc_max: Signal | None = None
    span: Span | None = None  # its temp_h and temp_c
    by_default: frozenset[str] = frozenset()  # parameters that are set, though nobody gave them

    @cached_property
    def has_wear(self) -> bool:
        """Whether its discharge has a price in any step."""
        return bool(np.any(self.marginal_cost.truth))

    @property
    def has_reserve(self) -> bool:
        return bool(self.soc_min or self.soc_max)

    def reserve(self, view: View) -> tuple[Any, Any]:
        """The least and the most that it is to hold after these steps, as shares."""
        least = self.soc_min.seen(view) if self.soc_min else -math.inf
        return least, self.soc_max.seen(view) if self.soc_max else math.inf

    def within_reserve(self, level: float, capacity: float, view: View) -> float:
        """The nearest level that keeps the reserve after the last of these steps."""
        if not (self.has_reserve and capacity):
            return level
        least, most = (float(np.ravel(share)[-1]) for share in self.reserve(view))
        return min(max(level, least * capacity), most * capacity)

    @property
    def is_open(self) -> bool:
        """Whether sizing has something to choose."""
        size = self.sizing
        return bool(size and (size.chooses_capacity or (size.chooses_power and not size.hours)))

    @property
    def one_way(self) -> bool:
        """Whether heat can only go in or out in a step, and never through."""
        return self.bus_in == self.bus_out or lumped_model_of(self.model).one_way

    @property
    def is_exact(self) -> bool:
        """Whether the FMU does just what plans expect. Only its model can say so."""
        has_plain_limits = lumped_model_of(self.model).power_limits is LumpedStorage.power_limits
        return not self.foreign and self.model.is_planned_exactly and has_plain_limits

    def target(self, start: float) -> float | None:
        """The level at which a run is to end, in kWh, or None for any."""
        if isinstance(self.soc_end, float):
            return self.soc_end * self.lumped_model().capacity / KWH
        return None if self.soc_end else start

    def ends_each_plan(self, network: "Network") -> bool:
        """Whether `soc_end` holds at the end of each plan, as the run has none."""
        return network.is_endless and isinstance(self.soc_end, float)

    def pipe(self) -> Unit:
        ports = [
            Port("q_out", self.bus_out, 1, Signal(1.0), self.span),
            Port("q_in", self.bus_in, -1, Signal(1.0), self.span),
        ]
        return Unit(self.name, f"storage.{self.name}", ports, Signal(math.inf))

    def lumped_model(self) -> LumpedStorage:
        """A new, initialised instance of the model that the optimizer takes for this storage."""
        return planned_model(self.model, self.parameters)

    def changed(self, parameters: dict[str, float]) -> "Storage":
        return replace(self, parameters=self.parameters | parameters)

    @property
    def size(self) -> float:
        """The value of its model's size parameter."""
        name = size_parameter_of(self.model)
        return float(self.parameters.get(name, self.model.variables[name].start))

    @property
    def least_size(self) -> float:
        """Only our own models are known to bear a size of 0."""
        low = self.model.variables[size_parameter_of(self.model)].low
        return low if is_ours(self.model) else max(low, TINY)

    def with_capacity(self, kwh: float) -> "Storage":
        name, before = size_parameter_of(self.model), self.lumped_model()
        size = max(kwh * KWH / self.changed({name: 1.0}).lumped_model().capacity, self.least_size)
        grown = {each: getattr(before, each) * size / self.size for each in before.grows_with_size}
        return self.changed(grown | {name: size})

    def with_power(self, kw: float) -> "Storage":
        return self.changed({"q_in_max": kw * KW, "q_out_max": kw * KW})

    def outlay(self) -> Outlay:
        if not self.sizing:
            return Outlay()
        model = self.lumped_model()
        power = model.q_in_max / KW if self.sizing.chooses_power else 0.0
        return self.sizing.outlay(model.capacity / KWH, power)


@dataclass(frozen=True, eq=False)
class Sensor:
    """A storage's temperature that a COP follows. A `View` has its values, under `key`."""

    key: str
    storage: str
    variable: str
    at_start: Floats  # degC by the planner's model, for each step; for a view that has none


@dataclass(frozen=True)
class Network:
    """The plant and what it meets. Nothing in it changes during a run."""

    timeline: Timeline
    control: Control
    loads: list[Load]
    units: list[Unit]
    storages: list[Storage]
    typical_days: TypicalDays | None
    currency: str
    series: list[Floats]  # all that were read, each on the timeline
    has_forecasts: bool = False  # whether any has a forecast column
    outlook: str = "none"
    sensors: list[Sensor] = field(default_factory=list)
    co2_price: Signal | None = None
    has_weekends: bool = False  # whether a profile tells them from weekdays
    has_published: bool = False  # whether a plan knows some series only as far as it is published
    signals: Mapping[str, Signal] = field(default_factory=dict)  # all that may vary, by key
    is_endless: bool = False  # whether the timeline is only the present stretch of an open end
    datasheets: Mapping[str, CopGrid] = field(default_factory=dict)  # by the key of their COP
    effort: Effort = field(default_factory=Effort)
    blocks: tuple[type[Any], ...] = ()  # rules that a caller adds to the formulation

    @cached_property
    def replan(self) -> int:
        """For how many steps a plan is followed in closed loop."""
        return self.whole_steps(float(self.control.replan))

    @cached_property
    def horizon(self) -> int:
        """How many steps such a plan covers."""
        return max(self.whole_steps(float(self.control.horizon)), self.replan)

    def whole_steps(self, hours: float) -> int:
        return max(1, math.ceil(round(hours * HOUR) / self.timeline.step))

    @property
    def has_a_past(self) -> bool:
        """Whether its values are known for the steps before a live caller's first."""
        return not (self.is_endless or any(signal.live for signal in self.signals.values()))

    @property
    def is_foreseen(self) -> bool:
        """Whether no step brings news of those that a plan has seen."""
        return self.has_a_past and self.view(0, 1, 0).known is None

    @cached_property
    def ports(self) -> list[tuple[int, Port]]:
        """Of all units, each with the number of its unit."""
        return [(i, port) for i, unit in enumerate(self.units) for port in unit.ports]

    @cached_property
    def prices(self) -> list[dict[str, Signal]]:
        """For each unit, what a kWh of its flow costs, by item of the bill."""
        return [unit.prices(self.co2_price) for unit in self.units]

    @cached_property
    def committed(self) -> list[int]:
        """The numbers of the units that are switched on and off."""
        return [i for i, unit in enumerate(self.units) if unit.commitment]

    @cached_property
    def charges(self) -> list[tuple[int, PeakCharge]]:
        """Each with the number of its unit."""
        return [(i, charge) for i, unit in enumerate(self.units) for charge in unit.charges]

    @property
    def is_open(self) -> bool:
        """Whether sizing has something to choose."""
        return any(s.is_open for s in self.storages) or any(u.is_open for u in self.units)

    def outlay(self) -> Outlay:
        each = [*(unit.outlay() for unit in self.units), *(s.outlay() for s in self.storages)]
        return Outlay(*map(sum, zip(*each, strict=True)))

    def with_only(self, storages: list[Storage]) -> "Network":
        """With these storages in the place of its own."""
        kept = {storage.name for storage in storages}
        pipes = [s.pipe() for s in self.storages if s.bypass and s.name not in kept]
        return replace(self, storages=storages, units=self.units + pipes)

    @cached_property
    def buses(self) -> list[str]:
        names = [load.bus for load in self.loads]
        names += [bus for storage in self.storages for bus in (storage.bus_in, storage.bus_out)]
        names += [port.bus for unit in self.units for port in unit.ports]
        return list(dict.fromkeys(names))

    @cached_property
    def row_names(self) -> dict[str, list[str]]:
        """What the rows of a schedule stand for, by their kind."""
        storages = [storage.name for storage in self.storages]
        return {
            "units": [unit.key for unit in self.units],
            "on": [self.units[number].key for number in self.committed],
            "q_in": storages,
            "q_out": storages,
            "unmet": self.buses,
            "surplus": self.buses,
        }

    @cached_property
    def row_ranges(self) -> dict[str, slice]:
        edges = pairwise(accumulate(map(len, self.row_names.values()), initial=0))
        return {kind: slice(*ends) for kind, ends in zip(self.row_names, edges, strict=True)}

    @cached_property
    def net_loads(self) -> dict[str, Signal]:
        """For each bus with a load: its demands less its cooling loads."""
        terms: dict[str, list[Signal]] = {}
        for load in self.loads:
            terms.setdefault(load.bus, []).append(load.power.times(-load.sign))
        return {bus: total(signals) for bus, signals in terms.items()}

    def view(self, first: int, count: int, now: int) -> View:
        """`count` steps from `first`, as a plan sees them in the step `now`."""
        steps, known = slice(first, first + count), max(now - first + 1, 0)
        forecast = self.control.forecast if self.control.strategy == "mpc" else "perfect"
        if forecast == "persistence":
            # The latest known step at the same time of day; on the first day, the present one.
            day, wanted = self.timeline.day, np.arange(first, first + count)
            recalled = np.minimum(wanted, now - (now - wanted) % day)
            return View(steps, known, np.where(recalled >= 0, recalled, now), now=now)
        if forecast == "learned" or self.has_published:
            return View(steps, known, now=now, learns=forecast == "learned")
        return View(steps, known if self.has_forecasts else None)
