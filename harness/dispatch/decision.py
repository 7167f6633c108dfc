"""What passes between the two halves: measurements one way, and decisions the other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ..basics.arrays import Floats
from ..network.schedule import Booked, Flow, Schedule
from .blocks import Level


@dataclass(slots=True)
class Measurements:
    """The plant at the start of a step."""

    step: int
    levels: Mapping[str, Level]  # by storage
    temperatures: Mapping[str, float]  # degC, by sensor
    booked: Booked  # the steps since the last measurements


@dataclass(slots=True)
class FixedDecisions:
    """What a plan has decided over many steps, and what one step alone should not overturn."""

    first: int = 0
    peaks: Sequence[Floats] = ()  # kW, for each peak charge and each of its periods
    choices: Mapping[str, Floats] = field(default_factory=dict)  # by binary, from `first` on

    def choices_from(self, step: int) -> dict[str, Floats]:
        return {name: values[step - self.first :] for name, values in self.choices.items()}


@dataclass(slots=True)
class Quality:
    """How near plans are to their bounds, summed over all of them."""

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

    def add(self, other: "Quality") -> None:
        self.plans += other.plans
        self.cost += other.cost
        self.above_bound += other.above_bound
        self.above_best += other.above_best
        self.is_proven &= other.is_proven
        self.timed_out += other.timed_out
        if other.bound is not None:
            self.bound = other.bound


@dataclass(slots=True)
class Decision:
    """What to ask of each storage in each of the next steps, and what the plan makes of that."""

    setpoints: Sequence[Sequence[Flow]]
    schedule: Schedule | None = None  # of those first steps that were planned on the truth
    fixed: FixedDecisions = field(default_factory=FixedDecisions)
    levels: Sequence[Floats] = ()  # kWh, by storage, after each step
    outlook: Sequence[Floats] = ()  # the same in the outlook
    quality: Quality = field(default_factory=Quality)
    by_controller: bool = False  # then a store moves no more than it is asked to
    reserves: Sequence[tuple[float, float]] = ()  # under one, how far each level may change, in kWh
    only_while_on_plan: bool = False  # once a store leaves `levels`, a new decision is due


class Decider(Protocol):
    """The dispatcher, or a user's controller in its place."""

    def decide(self, measured: Measurements) -> Decision: ...
