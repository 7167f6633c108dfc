"""All that the optimizer remembers from one decision to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..loop import Level, Readings
from ..network import Network
from .blocks import States
from .blocks.states import initial_states
from .plan import Plan
from .track_record import TrackRecord


@dataclass
class Estimate:
    """What is expected beyond the horizon, where there is no outlook."""

    peaks: list[float]  # kW, by peak charge
    prices: list[float]  # of a stored kWh, by storage
    lacking: Mapping[str, float] = field(default_factory=dict)  # kWh, of each storage's target
    due: int = 0  # the step in which it is made anew
    known_from: int = 0  # the first step whose values can be looked back on

    @classmethod
    def at_start(cls, network: Network) -> "Estimate":
        return cls([0.0] * len(network.charges), [0.0] * len(network.storages))


@dataclass
class OptimizerState:
    start_levels: Mapping[str, Level]  # by storage; the targets and the outlook follow from them
    start_temperatures: Mapping[str, float]  # degC, by sensor
    blocks: States
    estimate: Estimate
    plan: Plan | None = None  # the last one
    replan_at: int = 0  # the step in which the next is due
    branch_at: int = 0  # the step from which the next no longer builds on its choices
    records: Mapping[str, TrackRecord] = field(default_factory=dict)  # of each inexact storage

    @classmethod
    def at_start(cls, readings: Readings) -> "OptimizerState":
        blocks, estimate = initial_states(readings.flows), Estimate.at_start(readings.flows.network)
        return cls(readings.levels, readings.temperatures, blocks, estimate)

    def targets(self, network: Network) -> dict[str, float | None]:
        """The level at which each storage is to end the run, in kWh; None leaves it free."""
        return {s.name: s.target(self.start_levels[s.name].energy) for s in network.storages}

    def plan_anew(self) -> None:
        """Let the next decision come from a new plan, which builds on none of the last choices."""
        self.replan_at = self.branch_at = 0
