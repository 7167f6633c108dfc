"""What a store that is not planned exactly has really delivered, and the margin that follows.

Each side of a store is watched: the heat that it can still give, and the room that it still has.

- Its `drift` is how much of that has vanished beyond what plans expect, in about the last cycle.
- Its `refusal` is how much was left there, by its level, when it gave less than it was asked for.

A plan keeps these in hand in the steps where a shortfall would be dear. Each further kWh is less
likely to be needed, and so is worth less.
"""

import math
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats
from ..loop import Level, Readings
from ..network import PlanningForm

FIRST_DRIFT, MOST_DRIFT = 0.1, 0.3  # of the range between the limits
FADING = 2.0  # of a drift's logarithm, as the store delivers that range once
REFUSED = 0.02  # of what was asked; less than that is drift
DRIFTS = np.array([1.0, 2.0, 6.0])  # the widths of the margin's pieces after the refusal
CHANCES = np.array([0.5, 0.02, 3e-3, 3e-4])  # that a kWh in each of its pieces is needed


class Side(NamedTuple):
    """In kWh."""

    drift: float
    refusal: float = 0.0

    @property
    def widths(self) -> Floats:
        """Of the margin's pieces, from the limit inwards."""
        return np.append(self.refusal, self.drift * DRIFTS)


class TrackRecord(NamedTuple):
    """Of one store, as far as the start of `step`, in which it had this `level`."""

    step: int
    level: Level
    sides: tuple[Side, Side]  # the lower and the upper

    @classmethod
    def at_start(cls, form: PlanningForm, step: int, level: Level) -> "TrackRecord":
        unknown = Side(FIRST_DRIFT * (form.high - form.low))
        return cls(step, level, (unknown, unknown))

    def after(self, readings: Readings, number: int, form: PlanningForm) -> "TrackRecord":
        """With the steps that these readings add. `number` is that of its storage."""
        flows, span = readings.flows, form.high - form.low
        storage, hours = flows.network.storages[number], flows.network.timeline.hours
        before, level = self.level, readings.levels[storage.name]
        if flows.first != self.step or flows.unknown or span <= 0:  # a repeated or a missed call
            return self._replace(step=readings.step, level=level)
        q_in, q_out = (
            (flows.q_in[number], flows.q_out[number])
            if readings.asked is None
            else readings.asked[number]
        )
        expected = min(max(before.energy, 0.0), form.ceiling)
        for each in np.broadcast(q_in, q_out, flows.of(storage.temp_env)):
            expected, _, _ = form.step(expected, *map(float, each))
        intakes = hours * (form.gain_in * q_in - q_out / form.gain_out)
        sides = []
        for side, inwards, limit, last_limit in zip(
            self.sides, (1, -1), (level.low, level.high), (before.low, before.high), strict=True
        ):
            left = max(inwards * (level.energy - limit), 0.0)
            vanished = max(inwards * (expected - last_limit) - left, 0.0)
            asked, stayed = -inwards * intakes.sum(), inwards * (level.energy - expected)
            refused = stayed if stayed > REFUSED * asked > 0 else 0.0
            kept = math.exp(-FADING * np.maximum(-inwards * intakes, 0.0).sum() / span)
            drift = min(kept * side.drift + vanished, MOST_DRIFT * span)
            sides.append(Side(drift, min(side.refusal + min(refused, max(asked, 0.0)), left)))
        return TrackRecord(readings.step, level, (sides[0], sides[1]))
