"""What the live dispatcher remembers of its last call, and what the next call makes of that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..dispatch.dispatcher import OptimizerState, States, advanced, are_alike, initial_states
from ..loop import Commands, Readings
from ..network import Schedule
from ..network.schedule import RUNNING
from .feeds import Fed
from .measurements import Silence
from .stretch import Stretch

# Of its least output while on: up to this, a meter's reading counts as off. One that was told to be
# off may well run on for a while.
IDLE, RUNNING_ON = 0.02, 0.25


class Past(NamedTuple):
    """The step before a call, which a repeated call may still correct, and all before that."""

    step: Schedule
    earlier: States | None  # of the blocks; None in the first call
    silences: Mapping[str, Silence] = MappingProxyType({})  # by the unit's key

    def states(self) -> States:
        """Of the blocks, at the time of the call."""
        return (
            initial_states(self.step) if self.earlier is None else advanced(self.earlier, self.step)
        )

    def as_measured(self, flows: Mapping[int, float]) -> "Past":
        """With these kW, by the number of the unit, in the place of what was known."""
        unknown = self.step.unknown - flows.keys()
        step = replace(self.step, table=self.step.table.copy(), unknown=unknown)
        network, units, on = step.network, step.units, step.on
        silences = dict(self.silences)
        for number, kw in flows.items():
            units[number], unit = max(kw, 0.0), network.units[number]
            silence = silences.get(unit.key, Silence())
            silences[unit.key] = silence.as_measured(kw, network.timeline.step)
            if unit.commitment:
                place, min_load = network.committed.index(number), unit.commitment.min_load
                is_idling = not min_load and on[place, 0] > 0.5
                was_off = self.earlier is not None and not silence.asked
                share = RUNNING_ON if was_off else IDLE
                on[place] = kw > max(share * min_load * (unit.rating or 0.0), RUNNING) or is_idling
        return self._replace(step=step, silences=silences)


@dataclass
class Memory:
    """What a dispatcher remembers of one call. In the loop it takes the place of the books."""

    stretch: Stretch
    past: Past
    levels: list[float]  # kWh, as the call gave them
    fed: dict[str, Fed]
    optimizer: OptimizerState = field(init=False)
    decided: Schedule = field(init=False)  # the call's own step
    expected: list[float] = field(init=False)  # kWh, after that

    def enter(self, commands: Commands, readings: Readings) -> None:
        self.decided = readings.flows
        self.expected = [level.energy for level in readings.levels.values()]

    def past_of(self, now: int) -> Past:
        """Of a call in this step, if all went as decided. Missed steps have no known flows."""
        decided, states, network = self.decided, self.optimizer.blocks, self.stretch.network
        if now == decided.first:
            return self.past
        silences = {
            unit.key: self.past.silences.get(unit.key, Silence()).followed_by(
                kw * (now == decided.stop)
            )
            for unit, kw in zip(network.units, decided.units[:, 0].tolist(), strict=True)
        }
        if now == decided.stop:
            return Past(decided, states, silences)
        first = max(decided.stop, now - 1 - network.timeline.count)  # no rule looks further back
        missed = Schedule.unseen(network, first, now - first, decided.on)
        earlier = advanced(advanced(states, decided), missed.part(first, now - 1))
        return Past(missed.part(now - 1, now), earlier, silences)

    def foresaw(self, past: Past, levels: Sequence[float], allowed: Sequence[float]) -> bool:
        """Whether a call finds the plant as expected, with levels off by what is `allowed`."""
        now = past.step.stop
        if now == self.decided.first:
            are_levels_met = levels == self.levels
        else:
            is_near = np.abs(np.subtract(levels, self.expected)) <= allowed
            are_levels_met = now == self.decided.stop and bool(is_near.all())
        return are_levels_met and are_alike(self.past_of(now).states(), past.states())

    def optimizer_for(self, past: Past) -> OptimizerState | None:
        """A copy of its state, from before the step that it is about to take in."""
        if past.earlier is None:
            return None
        return replace(
            self.optimizer, blocks=past.earlier, estimate=replace(self.optimizer.estimate)
        )
