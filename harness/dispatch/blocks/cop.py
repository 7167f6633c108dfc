"""A COP that follows a store's temperature, linearised around a plan.

    T = at_knee + slope * warm at the start of the step;  the units' factors follow from T
    steering on the level = slope * sum over the factors of -(price of the row) flow d factor / dT

The steering is what a warmer store is worth, and is never booked. Frozen water does not get warmer,
so at first the rise is spread over the whole store: else a frozen plan would see no reason to thaw.
"""

from collections.abc import Mapping

import numpy as np

from ...basics.arrays import Floats
from ...network.parts import Sensor
from .frame import Frame
from .storage_balance import StorageBalance

NUDGE = 0.01  # K
WHILE_FROZEN = 0.02  # of the spread rise; it only breaks ties

Temperatures = Mapping[str, Floats]
"""In degC in each step, by sensor."""


class CopLinearisation:
    def __init__(self, store: StorageBalance, sensor: Sensor) -> None:
        self.frame, self.store, self.key, form = store.frame, store, sensor.key, store.form
        self.at_knee, self.slope = form.temperature_line(sensor.variable)
        self.spread = self.slope * (1 - form.knee / (form.capacity or 1.0))

    def _warm(self, solution: Floats) -> Floats:
        return np.maximum(self.store.levels(solution)[:-1] - self.store.form.knee, 0.0)

    def temperatures(self, solution: Floats, measured: float) -> Floats:
        """Those that follow from a plan's levels."""
        planned = self.at_knee + self.slope * self._warm(solution)
        if self.store.storage.foreign:  # we know its temperature only as it is now
            planned += measured - planned[0]
        planned[0] = measured
        return planned

    def worth(self, solution: Floats, prices: Floats, spread: bool) -> Floats:
        """What each step would cost more, were there one kWh more in the store at its start."""
        assumed = assumed_in(self.frame)
        nudged = {**assumed, self.key: assumed[self.key] + NUDGE}
        per_kelvin = cost_of_change(self.frame, solution, prices, nudged) / NUDGE
        if spread and self.store.form.knee:
            return self.spread * per_kelvin
        is_warm = self._warm(solution) > 0
        return np.where(is_warm, self.slope, WHILE_FROZEN * self.spread) * per_kelvin


def assumed_in(frame: Frame) -> Temperatures:
    assert frame.view.temperatures
    return frame.view.temperatures


def cost_of_change(frame: Frame, solution: Floats, prices: Floats, other: Temperatures) -> Floats:
    """What each step of a solution would cost more at other temperatures, at the rows' prices."""
    view, change = frame.view._replace(temperatures=other), np.zeros(frame.count)
    for rows, columns, factor in frame.terms:
        if factor.live:
            more = factor.seen(view) - factor.seen(frame.view)
            change -= prices[rows] * solution[columns] * more
    return change
