"""The modes of one machine share its time in each step.

    sum of flow / capacity <= 1;  or, while it is sized,  sum of flow / availability <= rating

`overtime` is shut, unless modes have been measured as on together that must now stay so.
"""

import math
from typing import Any

import numpy as np

from ...network import Network
from ...network.modes import modes_of
from ...network.signal import derived
from ..solver.priorities import Priority
from .block import Block
from .commitment import switch_name
from .frame import Frame
from .window import Window


class Modes(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        machines = modes_of(frame.network.units).items()
        self.machines = [_Machine(frame, name, modes) for name, modes in machines if len(modes) > 1]

    @staticmethod
    def applies(network: Network) -> bool:
        return any(unit.machine for unit in network.units)

    def set_window(self, window: Window) -> None:
        for machine in self.machines:
            machine.allow_overtime()

    def decouple(self) -> None:
        for machine in self.machines:
            if machine.held:
                self.program.high[machine.overtime] = math.inf


class _Machine:
    """Its rows are in kW of its largest mode."""

    def __init__(self, frame: Frame, name: str, numbers: list[int]) -> None:
        self.program = program = frame.program
        modes = [frame.network.units[number] for number in numbers]
        rating = next((frame.ratings[n] for n in numbers if n in frame.ratings), None)
        if rating is None:
            limits = [mode.capacity for mode in modes]
            self.kw = max(float(np.max(limit.truth)) for limit in limits) or 1.0
            rows = program.rows(f"{name}.time", frame.count, -math.inf, self.kw)
        else:
            limits, self.kw = [mode.availability for mode in modes], 1.0
            rows = program.rows(f"{name}.time", frame.count, -math.inf, 0.0)
            program.enter(rows, rating, -1.0)
        for number, limit in zip(numbers, limits, strict=True):
            frame.connect(rows, frame.flows[number], derived(self._time_for_a_kw, limit))
        switches = {switch.name: switch.on for switch in program.switches}
        self.held = [
            (mode.commitment.min_load, switches[switch_name(mode)])
            for mode in modes
            if mode.commitment
        ]
        if self.held:
            self.overtime = program.slack(f"{name}.overtime", frame.count, Priority.FACT, high=0.0)
            program.enter(rows, self.overtime, -1.0)

    def _time_for_a_kw(self, limit: Any) -> Any:
        return np.where(limit > 0, self.kw, 0.0)[()] / np.where(limit > 0, limit, 1.0)[()]

    def allow_overtime(self) -> None:
        if self.held:
            least = sum(min_load * self.program.low[on] for min_load, on in self.held)
            self.program.high[self.overtime] = self.kw * np.maximum(least - 1.0, 0.0)
