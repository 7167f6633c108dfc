"""The one loop that joins a dispatcher, a plant and the books, and what passes between them.

    dispatcher:  readings  ->  commands
    plant:       commands  ->  readings
    books:       readings  ->  the bill

A run, a user's controller, the live `Dispatcher` and the `Environment` differ only in what they
put into these three places.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from .basics.arrays import Floats
from .network import Schedule, Storage
from .network.parts import KWH


class Level(NamedTuple):
    """What a storage holds, and the limits between which it can be used now, in kWh."""

    energy: float
    low: float
    high: float

    @property
    def is_inside(self) -> bool:
        """Of its limits, but for a solver's noise."""
        margin = 1e-6 + 1e-12 * self.high
        return self.low - margin <= self.energy <= self.high + margin


@dataclass(slots=True)
class Readings:
    """What a plant tells at the start of a step: how it stands, and what it has just done."""

    levels: Mapping[str, Level]  # by storage
    temperatures: Mapping[str, float]  # degC, by sensor
    flows: Schedule
    """Of the steps since the last readings. The first readings have the step before the start."""
    ports: Floats | None = None  # kW in those steps, for each of the network's `ports`
    temperatures_met: Mapping[str, Floats] = field(default_factory=dict)  # in those steps
    store_temperatures: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # degC
    asked: Floats | None = None  # kW, by storage, port and step; None if that is in the flows

    @property
    def step(self) -> int:
        return self.flows.stop


class StoreLog(NamedTuple):
    """What a storage's FMU was told and what it did, which the plant hands over after a run."""

    storage: Storage
    start: float  # kWh
    setpoints: Floats  # kW in each step; a row for q_in and one for q_out
    wanted: Floats  # kW in and out together, before what it would refuse was taken off
    outputs: Mapping[str, Floats]  # in SI, after each step
    sent: Mapping[str, Floats]  # its inputs in each step, in SI
    returned: Mapping[str, Floats]  # its outputs as it gave them, at the start and after each step

    @property
    def end(self) -> float:
        """Its level after the last step, in kWh."""
        energy = self.outputs["energy"]
        return float(energy[-1]) / KWH if len(energy) else self.start


class Quality(NamedTuple):
    """How near some plans are to their bounds, summed over all of them."""

    plans: int = 0
    cost: float = 0.0
    above_bound: float = 0.0  # of the LP
    above_best: float = 0.0  # by the best bound that is known, or else by an estimate
    is_proven: bool = True  # whether none of that is estimated
    bound: float | None = None  # of the whole run's cost
    timed_out: tuple[int, ...] = ()  # the steps at which those plans begin

    @property
    def lp_gap(self) -> float:
        return self.above_bound / self.cost if self.cost else 0.0

    @property
    def gap(self) -> float:
        return self.above_best / self.cost if self.cost else 0.0

    def plus(self, other: "Quality") -> "Quality":
        return Quality(
            self.plans + other.plans,
            self.cost + other.cost,
            self.above_bound + other.above_bound,
            self.above_best + other.above_best,
            self.is_proven and other.is_proven,
            self.bound if other.bound is None else other.bound,
            self.timed_out + other.timed_out,
        )


class Expectation(NamedTuple):
    """What the dispatcher expects of a new plan, for the books to set beside what happened."""

    quality: Quality
    levels: Floats | None = None  # kWh, by storage, after each step
    outlook: Floats | None = None  # the same in the outlook
    left_plan: str | None = None  # the storage that has made the plan of the whole run void


@dataclass(slots=True)
class Commands:
    """What the storages and the units are to do in the next `count` steps."""

    schedule: Schedule  # from the present step on, and as far as it is planned
    count: int
    names_units: bool = True  # if not, the plant runs its units at the least cost
    exact_steps: int = 0  # so many first steps were planned on the truth, and need no settling
    foreseen_steps: int = 0  # so many were planned on the truth, though they may shed load
    peaks: Sequence[Floats] = ()  # kW that are paid for anyway, by peak charge and its period
    choices: Mapping[str, Floats] = field(default_factory=dict)  # by binary, as far as planned
    by_controller: bool = False  # then a store moves no more than it is asked to
    reserves: Sequence[tuple[float, float]] = ()  # under one, how far each level may change, in kWh
    expectation: Expectation | None = None


class Decider(Protocol):
    """The dispatcher's place in the loop: the optimizer's, or a user's controller's."""

    def decide(self, readings: Readings) -> Commands: ...


class Plant(Protocol):
    """Whatever takes commands and gives readings."""

    def carry_out(self, commands: Commands) -> None:
        """At least their first step. It may stop early, as when a step goes otherwise."""

    def read(self) -> Readings: ...


class Bookkeeper(Protocol):
    def enter(self, commands: Commands, readings: Readings) -> None:
        """What the plant has made of these commands."""


class Loop:
    """A dispatcher, a plant and the books, turn by turn."""

    def __init__(self, decider: Decider, plant: Plant, books: Bookkeeper) -> None:
        self.decider, self.plant, self.books = decider, plant, books
        self.readings = plant.read()

    @property
    def is_done(self) -> bool:
        return self.readings.step == self.readings.flows.network.timeline.count

    def turn(self) -> None:
        """One decision. If the plant fails on the way, the steps before that are booked."""
        commands = self.decider.decide(self.readings)
        try:
            self.plant.carry_out(commands)
        finally:
            self.readings = self.plant.read()
            self.books.enter(commands, self.readings)

    def run(self) -> None:
        while not self.is_done:
            self.turn()
