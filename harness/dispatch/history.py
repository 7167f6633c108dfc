"""What the plant's past means for its next steps."""

from dataclasses import dataclass

import numpy as np

from ..network import Network
from .schedule import Schedule


@dataclass
class History:
    peaks: list[list[float]]  # kW so far, for each peak charge and each of its periods
    on: list[bool]  # for each committed unit
    steps_in_state: list[int]

    @classmethod
    def at_start(cls, network: Network) -> "History":
        """Each unit has been on or off for long enough to switch at once."""
        units = [network.units[i] for i in network.committed]
        return cls(
            [charge.at_start().tolist() for _, charge in network.charges],
            [unit.on_at_start for unit in units],
            [max(unit.commitment.up, unit.commitment.down) for unit in units if unit.commitment],
        )

    def add(self, steps: Schedule) -> None:
        """The steps that follow those so far."""
        for number, (unit, charge) in enumerate(steps.network.charges):
            raised = charge.raised(self.peaks[number], steps.units[unit], steps.first)
            self.peaks[number] = raised.tolist()
        for number in range(len(self.on) if steps.count else 0):
            states = np.append(self.on[number], steps.on[number] > 0.5)
            others = np.flatnonzero(states != states[-1])
            self.on[number] = bool(states[-1])
            if len(others):
                self.steps_in_state[number] = steps.count - int(others[-1])
            else:
                self.steps_in_state[number] += steps.count
