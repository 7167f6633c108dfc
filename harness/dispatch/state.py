"""All that the dispatcher remembers from one decision to the next, as plain data."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from ..basics.arrays import Floats
from ..network import Network
from .blocks import Level
from .decision import FixedDecisions, Measurements
from .history import History


@dataclass
class Estimate:
    """What is expected beyond the horizon, where there is no outlook."""

    peaks: list[float]  # kW, by peak charge
    prices: list[float]  # of a stored kWh, by storage
    due: int = 0  # the step in which it is made anew
    known_from: int = 0  # the first step whose values can be looked back on

    @classmethod
    def at_start(cls, network: Network) -> "Estimate":
        return cls([0.0] * len(network.charges), [0.0] * len(network.storages))


@dataclass
class LastPlan:
    """What the next window builds on. The lists begin at the step `first`."""

    first: int = 0
    choices: dict[str, list[float | None]] = field(default_factory=dict)  # by binary; None is open
    temperatures: dict[str, list[float]] = field(default_factory=dict)  # degC, by sensor
    lacking: dict[str, float] = field(default_factory=dict)  # kWh, of each storage's target
    branch_at: int = 0  # the step from which its choices are no longer built on

    def remember(self, fixed: FixedDecisions) -> None:
        self.choices = {
            name: [None if math.isnan(choice) else choice for choice in values.tolist()]
            for name, values in fixed.choices.items()
        }

    def choices_from(self, step: int) -> dict[str, Floats]:
        return {
            name: np.array(values[step - self.first :], dtype=float)
            for name, values in self.choices.items()
        }


@dataclass
class DispatcherState:
    start_levels: dict[str, Level]  # by storage; the targets and the outlook follow from them
    start_temperatures: dict[str, float]
    history: History
    estimate: Estimate
    last_plan: LastPlan = field(default_factory=LastPlan)

    @classmethod
    def at_start(cls, network: Network, measured: Measurements) -> "DispatcherState":
        start = dict(measured.levels), dict(measured.temperatures)
        return cls(*start, History.at_start(network), Estimate.at_start(network))

    def targets(self, network: Network) -> dict[str, float | None]:
        """The level at which each storage is to end the run, in kWh; None leaves it free."""
        return {s.name: s.target(self.start_levels[s.name].energy) for s in network.storages}

    def as_plain(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "DispatcherState":
        return TypeAdapter(cls).validate_python(plain)
