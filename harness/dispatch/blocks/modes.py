"""The modes of one machine share its time in each step.

    sum of flow / capacity <= 1;  or, while it is sized,  sum of flow / availability <= rating

`overtime` is shut, unless the modes' past forces them to run for longer than that together.
"""

import math
from typing import Any

import numpy as np

from ...network import Network
from ...network.modes import modes_of
from ...network.signal import derived
from ..solver.priorities import Priority
from .block import Block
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


class _Machine:
    """Its rows are in kW of its largest mode."""

    def __init__(self, frame: Frame, name: str, numbers: list[int]) -> None:
        self.frame, program = frame, frame.program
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
        self.times = {
            n: derived(self._time_for_a_kw, x) for n, x in zip(numbers, limits, strict=True)
        }
        for number, time in self.times.items():
            frame.connect(rows, frame.flows[number], time)
        self.may_be_forced = any(number in frame.on or number in frame.spills for number in numbers)
        if self.may_be_forced:
            self.overtime = program.in_each_step(f"{name}.overtime", high=0.0)
            program.enter(rows, program.slack(self.overtime, Priority.FACT), -1.0)

    def _time_for_a_kw(self, limit: Any) -> Any:
        return np.where(limit > 0, self.kw, 0.0)[()] / np.where(limit > 0, limit, 1.0)[()]

    def allow_overtime(self) -> None:
        if self.may_be_forced:
            forced, view = self.frame.forced, self.frame.view
            taken = sum(forced.get(n, 0.0) * time.seen(view) for n, time in self.times.items())
            self.frame.program.high[self.overtime] = np.maximum(taken - self.kw, 0.0)
