"""Holds what a live caller has measured against what the units can do, and were asked to."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from fmus.errors import InputError

from ..basics.timeline import duration_text
from ..network import Network, PlanningForm, Schedule, Unit
from ..network.schedule import RUNNING

ABOVE, FAR_ABOVE = 1.2, 5.0  # times its capacity: worth a warning, and taken for a wrong unit
FAR_ABOVE_LIVE = 50.0  # the same, for a capacity that comes with the calls
OUT_OF_SCALE = 20.0  # times the largest power in the plant, for a unit with no capacity
NOISE = 1e-3  # of that power; a meter may read so far below 0
NOTHING = 0.05  # of what was asked
LONG_SILENCE = 2 * 3600  # s


class Silence(NamedTuple):
    """For how many seconds a unit has given nothing while it was asked to run."""

    asked: float = 0.0  # kW, in the step before a call
    before: float = 0.0  # up to that step
    seconds: float = 0.0  # with it

    def followed_by(self, asked: float) -> "Silence":
        return Silence(asked, self.seconds, self.seconds)

    def as_measured(self, kw: float, seconds: int) -> "Silence":
        if kw > max(NOTHING * self.asked, RUNNING):
            return self._replace(seconds=0.0)
        return self._replace(seconds=self.before + seconds * (self.asked > RUNNING))


def doubts(
    flows: Mapping[int, float], before: Schedule, ahead: slice, scenario: Network
) -> Iterator[str]:
    """Of these kW by the number of the unit, which take the place of those `before`.

    The `scenario` is the same network with no forecasts in it.
    """
    network = before.network
    scale = _largest_power(before, ahead) if flows else 0.0
    for number, kw in flows.items():
        unit, own = network.units[number], scenario.units[number]
        said, capacity = f"measured.{unit.name}: {kw:g} kW is", max(_capacity(unit), _capacity(own))
        # Of a live capacity, only some forecasts are known, and 1 kW stands in for the rest.
        is_live = own.capacity.live
        stand_in = 1.0 if is_live else 0.0
        if kw > (FAR_ABOVE_LIVE if is_live else FAR_ABOVE) * capacity and capacity > stand_in:
            raise InputError(f"{said} far above its capacity of {capacity:g} kW; give it in kW")
        if kw > ABOVE * capacity + NOISE * scale and not is_live:
            yield f"{said} above its capacity of {capacity:g} kW; check both"
        elif kw > OUT_OF_SCALE * scale > 0:
            yield (
                f"{said} far above any other power in the plant, and may have set a peak; if it "
                "is not in kW, repeat this call with the right value"
            )
        elif kw < -NOISE * min(scale, capacity):
            yield f"{said} negative, and counts as 0; check its sign, or name the sink"


def long_silences(silences: Mapping[str, Silence], decided: Schedule) -> Iterator[str]:
    """Of the units that are asked to run again."""
    network = decided.network
    for unit, [kw] in zip(network.units, decided.units, strict=True):
        key, silence = unit.key, silences.get(unit.key, Silence())
        if kw > RUNNING and silence.seconds >= max(LONG_SILENCE, 2 * network.timeline.step):
            yield (
                f"{key} has given nothing for {duration_text(silence.seconds)} in which it was "
                f"asked to run; if it has failed, give {key}.capacity as 0 in the forecasts"
            )


def _capacity(unit: Unit) -> float:
    return max(unit.rating or 0.0, float(np.max(unit.capacity.truth)))


def _largest_power(before: Schedule, ahead: slice) -> float:
    network = before.network
    loads = [
        load.power.truth[ahead] if load.power.varies else load.power.truth for load in network.loads
    ]
    forms = [PlanningForm(storage, network.timeline.step) for storage in network.storages]
    powers = [*map(_capacity, network.units), *(np.abs(load).max() for load in loads)]
    powers += [min(form.in_max, form.capacity / network.timeline.hours) for form in forms]
    return float(max(before.units.max(), *(kw for kw in powers if kw < math.inf), 0.0))
