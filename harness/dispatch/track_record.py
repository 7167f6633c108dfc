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
REFUSED = 0.01  # of what was asked; less than that is drift
LEVEL_NOISE = 0.02  # of the range; the same, where only a live caller's levels show what flowed
COMPARABLE = 0.5  # of the most that it has delivered; less shows nothing about a level
CLEARANCE = 0.02  # of the range: how far plans keep from a level at which it has refused
DRIFTS = np.array([1.0, 2.0, 6.0])  # the widths of the margin's pieces after the refusal
CHANCES = np.array([0.5, 0.02, 3e-3, 3e-4])  # that a kWh in each of its pieces is needed


class Side(NamedTuple):
    """In kWh."""

    drift: float
    refusal: float = 0.0
    proven: float = 0.0  # the most that it has lately delivered in full, between two decisions

    @property
    def widths(self) -> Floats:
        """Of the margin's pieces, from the limit inwards."""
        return np.append(self.refusal, self.drift * DRIFTS)

    def after(
        self,
        asked: float,
        stayed: float,
        vanished: float,
        left: float,
        span: float,
        is_metered: bool,
    ) -> "Side":
        """All in kWh, and counted towards this side.

        So much was `asked` for. The store has `stayed` so far from where plans expected it, and of
        what was usable, so much more has `vanished`, and so much is `left`.
        """
        kept = math.exp(-FADING * max(asked, 0.0) / span)
        drift = self.drift * kept + max(vanished, 0.0)
        side = self._replace(drift=min(drift, MOST_DRIFT * span))
        if asked <= 0:
            return side
        if stayed <= (REFUSED * asked if is_metered else LEVEL_NOISE * span):
            is_a_test = asked >= COMPARABLE * self.proven
            refusal = min(self.refusal, left) if is_a_test else self.refusal
            return side._replace(refusal=refusal, proven=max(self.proven * kept, asked))
        refused = min(stayed, asked)
        if is_metered and asked <= (1 + REFUSED) * self.proven:  # so its level is at fault
            refusal = left + min(refused, CLEARANCE * span)
        else:
            refusal = min(self.refusal + refused, left)
        return side._replace(refusal=max(self.refusal, refusal))


class TrackRecord(NamedTuple):
    """Of one store, as far as the start of `step`, in which it had this `level`."""

    step: int
    level: Level
    lower: Side
    upper: Side
    earlier: "TrackRecord | None" = None  # which a live caller's corrected level goes on from

    @classmethod
    def at_start(cls, form: PlanningForm, step: int, level: Level) -> "TrackRecord":
        unknown = Side(FIRST_DRIFT * (form.high - form.low))
        return cls(step, level, unknown, unknown)

    def after(self, readings: Readings, number: int, form: PlanningForm) -> "TrackRecord":
        """With the steps that these readings add. `number` is that of its storage."""
        flows, span = readings.flows, form.high - form.low
        storage, hours = flows.network.storages[number], flows.network.timeline.hours
        if readings.step == self.step and self.earlier:
            return self.earlier.after(readings, number, form)
        before, now, earlier = (
            self.level,
            readings.levels[storage.name],
            self._replace(earlier=None),
        )
        if flows.first != self.step or flows.unknown or span <= 0:  # as after a missed call
            return earlier._replace(step=readings.step, level=now)
        q_in, q_out = flows.q_in[number], flows.q_out[number]
        if readings.asked is not None:
            q_in, q_out = readings.asked[number]
        expected = min(max(before.energy, 0.0), form.ceiling)
        for each in np.broadcast(q_in, q_out, flows.of(storage.temp_env)):
            expected, _, _ = form.step(expected, *map(float, each))
        intake, flowed = (
            hours * float(np.sum(form.gain_in * into - out_of / form.gain_out))
            for into, out_of in ((q_in, q_out), (flows.q_in[number], flows.q_out[number]))
        )
        is_metered = readings.asked is not None
        excess = flowed - intake if is_metered else now.energy - expected
        heat, room = max(now.energy - now.low, 0.0), max(now.high - now.energy, 0.0)
        lower = self.lower.after(
            -intake, excess, expected - before.low - heat, heat, span, is_metered
        )
        upper = self.upper.after(
            intake, -excess, before.high - expected - room, room, span, is_metered
        )
        return TrackRecord(readings.step, now, lower, upper, earlier)
