"""Holds someone else's layered tank to `temp_supply_min` and `temp_bottom_max`.

Ours tells how much of its heat is usable. Of another, only the temperatures at its outlets are
known. So a flow is stopped before its outlet passes the limit, and plans are told the level at
which that last happened.
"""

from collections.abc import Iterator, Sequence

from components.variables import FREEZING

from ..basics.arrays import Floats
from ..basics.notes import Notes
from ..hosting.fmu import Fmu
from ..network import PlanningForm, Storage

NEAR = 0.5  # K; so near its limit, an outlet has nothing more to give
REACHED = 0.005  # of the range; so near a level, the tank is at it
TRIED = 0.05  # of the range: so much more is tried, where an outlet is good that once ran out

# By the limit: the way that its flow moves the level, what shows the outlet, and what is usable.
LIMITS = {
    "temp_supply_min": (-1, ("temp_top", "temp[1]"), "energy_available"),
    "temp_bottom_max": (1, ("temp_bottom", "temp[10]"), "energy_free"),
}


class Outlet:
    """Of the discharge, whose `way` is -1, or of the charge. `column` is its place in a row."""

    def __init__(
        self, key: str, column: int, limit: float, best: float, form: PlanningForm
    ) -> None:
        self._key, self._column, self._limit, self._form = key, column, limit, form
        self.way = way = LIMITS[key][0]
        self._most_beyond = 0.0  # K
        self.reach = form.high if way > 0 else form.low
        """The level in kWh to which its flow is expected to take the tank."""
        self._near = min(NEAR, abs(best - limit) / 2)
        self._ran_out_at: float | None = None  # kWh

    def _to_spare(self, row: Floats) -> float:
        """In K."""
        return float(self.way * (self._limit - row[self._column]))

    def lasts(self, earlier: Floats, now: Floats) -> bool:
        """Whether it will keep its limit for as long again as lies between these two rows."""
        spare = self._to_spare(now)
        return min(spare, 2 * spare - self._to_spare(earlier)) >= 0

    def has_run(self, row: Floats) -> None:
        """After a part of a step in which its flow was not stopped."""
        self._most_beyond = max(self._most_beyond, -self._to_spare(row))

    def doubts(self) -> Iterator[str]:
        if self._most_beyond > NEAR:
            yield (
                f"{self._key} was passed by up to {self._most_beyond:.3g} K, as a flow can be "
                "stopped only between two parts of a step; shorten fmu_step"
            )

    def observe(self, row: Floats, energy: float, intake: float) -> None:
        """After a step with this intake, which has left so many kWh. It sets `reach`."""
        form = self._form
        further = self.way * TRIED * (form.high - form.low)
        if self._to_spare(row) <= self._near:
            reach = energy
            if self.way * intake > 0:  # a tank that has mixed at rest tells nothing of later cycles
                self._ran_out_at = energy
        elif self._ran_out_at is None:
            reach = form.high if self.way > 0 else form.low
        else:
            if self.way * (self._ran_out_at - energy) < REACHED * (form.high - form.low):
                self._ran_out_at = energy + further
            reach = self._ran_out_at
        self.reach = min(max(reach, form.low), form.high)


def outlets_of(
    storage: Storage, form: PlanningForm, fmu: Fmu, row: Sequence[str], notes: Notes
) -> list[Outlet]:
    """Those that must be watched and can be. `row` names the outputs that are read."""
    outlets, model = [], storage.lumped_model()
    for key, (way, sensors, own_room) in LIMITS.items():
        if key not in storage.parameters or {key, own_room} <= fmu.links.keys():
            continue
        limit = storage.parameters[key]
        if shown := [name for name in sensors if name in row]:
            best = model.temp_c if way > 0 else model.temp_h  # type: ignore[attr-defined]
            outlets.append(Outlet(key, row.index(shown[0]), limit, best, form))
            continue
        tell = notes.guess if key in storage.by_default else notes.warn
        tell(
            f"storage.{storage.name}.{key} of {limit - FREEZING:.4g} degC cannot be held, as the "
            "FMU does not show that outlet, so water of any temperature counts; add "
            f"{sensors[0]} to `variables`"
        )
    return outlets
