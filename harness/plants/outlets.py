"""Holds someone else's layered tank to `temp_supply_min` and `temp_bottom_max`.

Ours tells how much of its heat is usable. Of another, only the temperatures at its outlets are
known. So a flow is stopped before its outlet passes the limit, and plans are told the level at
which that last happened.
"""

from collections.abc import Sequence

from components.variables import FREEZING

from ..basics.arrays import Floats
from ..basics.notes import Notes
from ..hosting.fmu import Fmu
from ..network import PlanningForm, Storage

NEAR = 0.5  # K; so near its limit, an outlet has nothing more to give
TRIED = 0.05  # of the range: so much more is tried, where an outlet is good that once ran out

# By the limit: the way that its flow moves the level, what shows the outlet, and what is usable.
LIMITS = {
    "temp_supply_min": (-1, ("temp_top", "temp[1]"), "energy_available"),
    "temp_bottom_max": (1, ("temp_bottom", "temp[10]"), "energy_free"),
}


class Outlet:
    """Of the discharge, whose `way` is -1, or of the charge. `column` is its place in a row."""

    def __init__(self, way: int, column: int, limit: float, best: float) -> None:
        self.way, self._column, self._limit = way, column, limit
        self._near = min(NEAR, abs(best - limit) / 2)
        self._ran_out_at: float | None = None  # kWh

    def _to_spare(self, row: Floats) -> float:
        """In K."""
        return float(self.way * (self._limit - row[self._column]))

    def lasts(self, earlier: Floats, now: Floats) -> bool:
        """Whether it will keep its limit for as long again as lies between these two rows."""
        spare = self._to_spare(now)
        return min(spare, 2 * spare - self._to_spare(earlier)) >= 0

    def reach(self, row: Floats, energy: float, intake: float, form: PlanningForm) -> float:
        """The level in kWh to which its flow is expected to take the tank, after this intake."""
        further = self.way * TRIED * (form.high - form.low)
        if self._to_spare(row) <= self._near:
            reach = energy
            if self.way * intake > 0:  # a tank that has mixed at rest tells nothing of later cycles
                self._ran_out_at = energy
        elif self._ran_out_at is None:
            reach = form.high if self.way > 0 else form.low
        else:
            if (self._ran_out_at - energy) / further < 0.1:
                self._ran_out_at = energy + further
            reach = self._ran_out_at
        return min(max(reach, form.low), form.high)


def outlets_of(storage: Storage, fmu: Fmu, row: Sequence[str], notes: Notes) -> list[Outlet]:
    """Those that must be watched and can be. `row` names the outputs that are read."""
    outlets, model = [], storage.lumped_model()
    for key, (way, sensors, own_room) in LIMITS.items():
        if key not in storage.parameters or {key, own_room} <= fmu.links.keys():
            continue
        limit = storage.parameters[key]
        if shown := [name for name in sensors if name in row]:
            best = model.temp_c if way > 0 else model.temp_h  # type: ignore[attr-defined]
            outlets.append(Outlet(way, row.index(shown[0]), limit, best))
            continue
        tell = notes.guess if key in storage.by_default else notes.warn
        tell(
            f"storage.{storage.name}.{key} of {limit - FREEZING:.4g} degC cannot be held, as the "
            "FMU does not show that outlet, so water of any temperature counts; add "
            f"{sensors[0]} to `variables`"
        )
    return outlets
