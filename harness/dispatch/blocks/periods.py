"""Runs of steps that stand for a whole period."""

from dataclasses import dataclass

import numpy as np

from ...basics.arrays import Floats, Indices
from ...basics.timeline import Timeline


@dataclass
class Periods:
    """Runs of steps. Each is cyclic, unless `linked` carries the level from one to the next."""

    runs: list[Indices]
    weights: Floats  # how often each counts
    order: Indices  # the run that stands for each real day
    places: Indices | None = None  # for each real step, where in `steps` its stand-in is
    linked: bool = False

    @classmethod
    def of(cls, steps: Indices) -> "Periods":
        return cls([steps], np.ones(1), np.zeros(1, dtype=int))

    @property
    def steps(self) -> Indices:
        return np.concatenate(self.runs)

    @property
    def run_of(self) -> Indices:
        return np.repeat(np.arange(len(self.runs)), [len(run) for run in self.runs])

    @property
    def step_weights(self) -> Floats:
        return self.weights[self.run_of]

    def dates(self, timeline: Timeline) -> dict[str, float]:
        days = (np.datetime64(int(timeline.days[run[0]]), "D") for run in self.runs)
        return {
            str(day): round(float(weight), 3)
            for day, weight in zip(days, self.weights, strict=True)
        }
