"""What was booked in each step, and what that costs. Every reported figure comes from here."""

from collections.abc import Mapping

import numpy as np

from ..basics.arrays import Floats
from ..dispatch.blocks import bill
from ..dispatch.decision import Decision, Quality
from ..network import Network, View
from ..network.schedule import Booked

NOTICEABLE = 1e-3  # kW


class Ledger:
    """`steps` has room for the whole run, and the first `done` of them stand."""

    def __init__(self, network: Network, temperatures: Mapping[str, float]) -> None:
        """`temperatures` are the sensors' at the start, in degC."""
        count, storages = network.timeline.count, len(network.storages)
        self.network, self.steps, self.done = network, Booked.empty(network, 0, count), 0
        self.temperatures = {key: np.full(count, value) for key, value in temperatures.items()}
        self.planned = np.full((storages, count), np.nan)  # kWh, after each step
        self.outlook: Floats | None = None  # the same in the outlook
        self.wanted = np.zeros((storages, count))  # kW, in and out together
        self.quality = Quality()

    def enter(self, decision: Decision) -> None:
        """Book what a plan made of the truth. It stands unless a storage does something else."""
        now = self.done
        if decision.schedule:
            self.steps.put(decision.schedule)
        for number, levels in enumerate(decision.levels):
            self.planned[number, now : now + len(levels)] = levels
        for number, levels in enumerate(decision.outlook):
            if self.outlook is None:
                self.outlook = np.full_like(self.planned, np.nan)
            self.outlook[number, now : now + len(levels)] = levels
        self.quality.add(decision.quality)

    @property
    def booked(self) -> Booked:
        return self.steps.part(0, self.done)

    @property
    def view(self) -> View:
        """The steps that are done, with their true values."""
        temperatures = {key: values[: self.done] for key, values in self.temperatures.items()}
        return View(slice(0, self.done), temperatures=temperatures)

    def costs(self) -> dict[str, float]:
        """By item; what a sink earns is negative."""
        return bill(self.booked)

    def monthly_peaks(self) -> dict[str, list[float]]:
        """In kW, of each source with a peak charge, whichever steps that counts."""
        months, peaks = self.network.timeline.months[: self.done], {}
        for i, _ in self.network.charges:
            highest = np.zeros(months.max(initial=-1) + 1)
            np.maximum.at(highest, months, self.booked.units[i])
            peaks[self.network.units[i].name] = highest.tolist()
        return peaks

    def co2(self) -> float:
        booked = self.booked
        flows = zip(self.network.units, booked.units, strict=True)
        return sum(
            unit.pays * booked.total(flow * booked.of(unit.co2)) for unit, flow in flows if unit.co2
        )

    def below_min_power(self) -> dict[str, Floats]:
        """What each unit with a `min_power` lacks of it, in kW, by key."""
        flows = zip(self.network.units, self.booked.units, strict=True)
        return {u.key: np.maximum(u.least(self.view) - q, 0.0) for u, q in flows if u.min_power}

    def unmet(self) -> float:
        """All that was asked of the plant and not done, in kWh."""
        lacking = sum(self.booked.total(kw) for kw in self.below_min_power().values())
        return self.booked.imbalance() + lacking

    def serves_as(self, other: "Ledger") -> bool:
        """Whether both leave as much load unmet, on each bus."""
        ours, theirs = self._shortfalls(), other._shortfalls()
        slack = NOTICEABLE * self.done * self.network.timeline.hours
        return all(np.abs(ours[bus] - theirs.get(bus, 0.0)).max() <= slack for bus in ours)

    def _shortfalls(self) -> dict[str, Floats]:
        """What is unmet and what is left over on each bus, and lacks of a min_power, in kWh."""
        booked = self.booked
        lacking = {key: np.array([booked.total(kw)]) for key, kw in self.below_min_power().items()}
        return lacking | {
            bus: np.array([booked.total(unmet), booked.total(surplus)])
            for bus, unmet, surplus in zip(
                self.network.buses, booked.unmet, booked.surplus, strict=True
            )
        }
