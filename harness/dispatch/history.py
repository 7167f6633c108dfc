"""What the plant's past means for its next steps."""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Floats
from ..network import Network, Unit
from ..network.schedule import Schedule


@dataclass
class History:
    peaks: list[list[float]]  # kW so far, for each peak charge and each of its periods
    on: list[bool]  # for each committed unit
    steps_in_state: list[int]

    @classmethod
    def at_start(cls, network: Network) -> "History":
        """Unless it is held, a unit has been on or off for long enough to switch at once."""
        units = [network.units[i] for i in network.committed]
        return cls(
            [charge.at_start().tolist() for _, charge in network.charges],
            [unit.on_at_start for unit in units],
            [_steps_in_state(unit) for unit in units],
        )

    def add(self, steps: Schedule) -> None:
        """The steps that follow those so far."""
        self.raise_peaks(steps.network, steps.units, steps.first)
        self.switch(steps.on)

    def is_like(self, other: "History") -> bool:
        peaks = zip(self.peaks, other.peaks, strict=True)
        return self.on == other.on and all(np.allclose(ours, theirs) for ours, theirs in peaks)

    def raise_peaks(self, network: Network, flows: Floats, first: int) -> None:
        """With a row in kW for each unit, from the step `first` on."""
        for number, (unit, charge) in enumerate(network.charges):
            self.peaks[number] = charge.raised(self.peaks[number], flows[unit], first).tolist()

    def switch(self, on: Floats) -> None:
        """With a row of 1 or 0 for each committed unit."""
        for number, row in enumerate(on):
            states = np.append(self.on[number], row > 0.5)
            others = np.flatnonzero(states != states[-1])
            self.on[number] = bool(states[-1])
            if len(others):
                self.steps_in_state[number] = len(row) - int(others[-1])
            else:
                self.steps_in_state[number] += len(row)


def _steps_in_state(unit: Unit) -> int:
    rule = unit.commitment
    assert rule
    return (rule.up if unit.on_at_start else rule.down) - unit.steps_held
