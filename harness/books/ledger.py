"""What was booked in each step, and what that costs. Every reported figure comes from here."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from ..basics.arrays import Floats
from ..dispatch.dispatcher import Bill, Costs, breaches, check_bills
from ..loop import Commands, Expectation, Quality, Readings, StoreLog
from ..network import Network, Schedule, View

NOTICEABLE = 1e-3  # kW
NOISE = 1e-7  # kW; the solver's tolerance


class Ledger:
    """The flows and costs of a run, step by step. The first `done` steps are booked."""

    def __init__(self, network: Network, temperatures: Mapping[str, float]) -> None:
        """`temperatures` are the sensors' at the start, in degC."""
        count = network.timeline.count
        self.network, self.done = network, 0
        self.temperatures = {key: np.full(count, value) for key, value in temperatures.items()}
        self.planned = np.full((len(network.storages), count), np.nan)  # kWh, after each step
        self.outlook: Floats | None = None  # the same in the outlook
        self.quality = Quality()
        self.left_plan: tuple[str, int] | None = None  # the first storage to do so, and the step
        self.stores: Sequence[StoreLog] = ()
        self._steps = Schedule.empty(network, 0, count)
        self._ports = np.zeros((len(network.ports), count))
        self._bill, self._billed = Bill(network), 0
        items = Bill(network).add(self._steps.part(0, 1))  # a run that fails at once has them too
        self._costs = defaultdict(
            lambda: np.zeros(count), {item: np.zeros(count) for item in items}
        )

    def enter(self, commands: Commands, readings: Readings) -> None:
        if commands.expectation:
            self._expect(commands.expectation)
        steps, self.done = slice(self.done, readings.step), readings.step
        self._steps.put(readings.flows)
        self._ports[:, steps] = readings.ports
        for key, values in readings.temperatures_met.items():
            self.temperatures[key][steps] = values

    def _expect(self, expectation: Expectation) -> None:
        now, (quality, levels, outlook, left_plan) = self.done, expectation
        self.quality = self.quality.plus(quality)
        if levels is not None:
            self.planned[:, now : now + levels.shape[1]] = levels
        if outlook is not None and len(outlook):
            if self.outlook is None:
                self.outlook = np.full_like(self.planned, np.nan)
            self.outlook[:, now : now + outlook.shape[1]] = outlook
        if left_plan:
            self.left_plan = left_plan, now

    def price_new_steps(self) -> Costs:
        """Bill the steps that have been booked since the last call, and return what they cost."""
        if self._billed >= self.done:
            return {}
        steps, at = self._steps.part(self._billed, self.done), slice(self._billed, self.done)
        for kw in (steps.table, self._ports[:, at]):
            kw[np.abs(kw) < NOISE] = 0.0
        costs, self._billed = self._bill.add(steps), self.done
        for item, cost in costs.items():
            self._costs[item][at] = cost
        return costs

    def closed(self, stores: Sequence[StoreLog] = (), steps: int | None = None) -> "Ledger":
        """As it stands, for the results: billed, and with the storages' logs.

        With `steps`, only so many first steps count.
        """
        self.price_new_steps()
        check_bills(self.booked)
        closed = copy(self)
        closed.stores, closed.done = stores, self.done if steps is None else steps
        return closed

    @property
    def booked(self) -> Schedule:
        return self._steps.part(0, self.done)

    @property
    def ports(self) -> Floats:
        """In kW, with a row for each of the network's `ports`."""
        return self._ports[:, : self.done]

    def ports_of(self, unit: int) -> dict[str, Floats]:
        """The same for one unit, by variable."""
        ports = zip(self.network.ports, self.ports, strict=True)
        return {port.variable: kw for (number, port), kw in ports if number == unit}

    @property
    def view(self) -> View:
        """The steps that are done, with their true values."""
        temperatures = {key: values[: self.done] for key, values in self.temperatures.items()}
        return View(slice(0, self.done), temperatures=temperatures)

    def costs(self) -> dict[str, float]:
        """By item; what a sink earns is negative."""
        return {item: float(cost[: self.done].sum()) for item, cost in self._costs.items()}

    def cost_by_step(self) -> Floats:
        """Of all items. A peak counts in the step in which it is set."""
        return sum((cost[: self.done] for cost in self._costs.values()), np.zeros(self.done))

    def starts(self, unit: int) -> int:
        is_on = self.booked.is_on(unit)
        was_on = np.append(self.network.units[unit].on_at_start, is_on)[:-1]
        return int((is_on & ~was_on).sum())

    def breaches(self) -> list[str]:
        """A warning for each rule that the plant could not keep."""
        return list(breaches(self.booked))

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

    def below_min_power(self, first: int = 0) -> dict[str, Floats]:
        """What each unit with a `min_power` lacks of it from the step `first` on, in kW, by key."""
        at = slice(first, self.done)
        return {
            unit.key: np.maximum(unit.least(View(at)) - self._steps.units[number, at], 0.0)
            for number, unit in enumerate(self.network.units)
            if unit.min_power
        }

    def unmet(self, first: int = 0) -> float:
        """All that was asked of the plant from the step `first` on, and not done, in kWh."""
        steps = self._steps.part(first, self.done)
        return steps.imbalance() + sum(map(steps.total, self.below_min_power(first).values()))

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
