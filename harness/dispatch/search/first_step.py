"""Whether a step is the only best one for a window with one store, shown without an LP.

It is if a kWh more in the store is worth less than it would cost in that step, and a kWh less is
worth more than it would save. To compare that worth with a price, let each later step take in all
that costs less than the price. If the store then overflows before it runs dry, a kWh in it is worth
less. If it does neither, the value of what the window leaves behind decides.
"""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...network import PlanningForm
from ..blocks import TerminalValue


class Ahead(NamedTuple):
    """A window's steps, each with the straight pieces of its cost against the store's intake."""

    corners: Floats  # kWh, rising
    widths: Floats  # kWh, of the pieces between those
    slopes: Floats  # for a kWh: before the first corner, in each piece, and after the last corner
    losses: Floats  # kWh in each step, of an empty store

    def part(self, steps: slice) -> "Ahead":
        return Ahead(*(each[steps] for each in self))


class FirstStep:
    """For a store with no knee. Levels within `near`, in kWh, count as the same."""

    def __init__(self, form: PlanningForm, horizon: int, near: float) -> None:
        self.form, self.near = form, near
        self._retained = (form.keep / form.hold) ** np.arange(horizon)  # of a kWh, step by step

    def is_best(
        self, before: float, after: float, ahead: Ahead, left: TerminalValue, margin: float
    ) -> bool:
        """Whether a step to any other level than `after` costs `margin` more for each kWh."""
        form, near, corners, slopes = self.form, self.near, ahead.corners[0], ahead.slopes[0]
        intake = form.hold * after - form.keep * before + ahead.losses[0]
        saving = slopes[corners.searchsorted(intake - near)]
        cost = slopes[corners.searchsorted(intake + near)]
        more_pays = not self._is_worth_less(after + near, cost - margin, ahead, left)
        return not (more_pays or self._is_worth_less(after - near, saving + margin, ahead, left))

    def _is_worth_less(self, level: float, price: float, ahead: Ahead, left: TerminalValue) -> bool:
        """Whether one more kWh in the first step, to this `level`, is worth less than `price`."""
        form, retained = self.form, self._retained[: len(ahead.losses)]
        prices = price / retained
        is_taken = ahead.slopes[:, 1:-1] < prices[:, None]
        intakes = ahead.corners[:, 0] + (ahead.widths * is_taken).sum(axis=1)
        changes = (intakes - ahead.losses) / form.hold
        changes[0] = level
        levels = retained * (changes / retained).cumsum()
        is_beyond = (levels > form.high) | (levels < form.low)
        first = is_beyond.argmax()
        if is_beyond[first]:
            return bool(levels[first] > form.high)
        return bool(levels[-1] > left.level_at(prices[-1] * form.hold))
