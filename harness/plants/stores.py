"""The second half of a run: from decisions to measurements and books."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ..books.ledger import Ledger
from ..dispatch.decision import Decider, Decision, Measurements
from ..dispatch.history import History
from ..dispatch.solver.simplex import InfeasibleError
from ..hosting.fmu import FmuFailure
from ..network import Network, View
from ..network.parts import KWH
from ..network.schedule import Flow
from .adapter import StorageAdapter
from .audit import WrongMapping
from .settlement import Asked, Settled, Settlement

STEPS_PER_TICK = 64
MOST_AGREEMENTS = 8
OFF_PLAN = 2e-3  # of the capacity


class Plant:
    """The storages' FMUs and the units around them, on the truth. It knows no forecasts.

    `measure` tells where it stands, and `carry_out` takes it through the steps of a decision:

    1. Where the plan was not made on the truth, or sheds load, the setpoints are settled anew.
    2. Where heat passes through a store, or another store or a unit's state hangs on its flows,
       they are tried first. So nothing gives heat which a store then refuses.
    3. The FMUs are stepped, the least predictable first. If one does something else than it was
       asked, the others and the units make up for it.
    4. What flowed is booked in the `ledger`. If an FMU fails, the steps before it stand.

    `temperatures` are the sensors' at the start, in degC, and stay so where no storage gives them.
    """

    def __init__(
        self,
        network: Network,
        storages: Sequence[StorageAdapter],
        temperatures: Mapping[str, float],
        tick: Callable[[int], None] = lambda done: None,
    ) -> None:
        self.network, self.storages, self.tick = network, storages, tick
        self.ledger = Ledger(network, temperatures)
        self.left_plan: tuple[str, int] | None = None  # the first storage to do so, and the step
        self._temperatures = dict(temperatures)
        self._inexact = [i for i, each in enumerate(storages) if not each.storage.is_exact]
        self._order = sorted(
            range(len(storages)), key=lambda i: (i not in self._inexact, storages[i].storage.name)
        )
        passes_through = not all(each.storage.one_way for each in storages)
        self._interact = len(storages) > 1 or passes_through or bool(network.committed)
        self._settlements: dict[bool, Settlement] = {}  # a run as planned needs none
        self._view = View(None)  # of the step that was last settled
        self._history, self._in_history, self._measured = History.at_start(network), 0, 0

    @property
    def is_done(self) -> bool:
        return self.ledger.done == self.network.timeline.count

    def measure(self) -> Measurements:
        now, since = self.ledger.done, self._measured
        self._measured = now
        levels = {each.storage.name: each.level() for each in self.storages}
        return Measurements(now, levels, self._temperatures, self.ledger.steps.part(since, now))

    def start_levels(self) -> dict[str, float]:
        """In kWh, by storage."""
        return {each.storage.name: each.start_energy for each in self.storages}

    def booked_levels(self) -> dict[str, float]:
        """The same after the last step that is booked."""
        done = self.ledger.done
        return {s.storage.name: s.outputs_after(done).energy / KWH for s in self.storages}

    def carry_out(self, decision: Decision) -> None:
        ledger, planned = self.ledger, decision.schedule
        ledger.enter(decision)
        first, on = ledger.done, ledger.steps.on
        planned_until = first + planned.count if planned else first
        if planned and self.storages and not decision.only_while_on_plan and planned.falls_short():
            planned_until = first  # a store serves now what it can, whatever comes later
        for now, setpoints in enumerate(decision.setpoints, first):
            is_as_planned = self._step(now, setpoints, decision, is_booked=now < planned_until)
            if planned and not is_as_planned and now < planned_until:
                switched = on[:, now].round() != planned.on[:, now - first].round()
                if switched.any():  # the plan's later steps may break a minimum time now
                    planned_until = now
            ledger.done += 1
            if self.network.sensors:
                self._read_sensors()
            if ledger.done % STEPS_PER_TICK == 0:
                self.tick(ledger.done)
            if decision.only_while_on_plan and self._inexact and self._has_left(decision, first):
                return

    def _step(
        self, now: int, setpoints: Sequence[Flow], decision: Decision, is_booked: bool
    ) -> bool:
        """Book one step. True if it went as the ledger had it."""
        ledger, flows, settled = self.ledger, setpoints, None
        asked = [Asked(flow) for flow in setpoints]
        if not is_booked:
            flows, _ = settled = self._settle(decision, asked)
        for number, flow in enumerate(flows):
            ledger.wanted[number, now] = flow.q_in + flow.q_out
        if self._interact:
            settled = self._agreed(decision, asked, flows, settled)
            flows = settled.flows if settled else flows
        for number in self._order:
            storage = self.storages[number]
            with self._blamed(storage):
                flowed = storage.step(now, self._request(storage, flows[number], decision))
            asked[number] = Asked(flowed, has_flowed=True)
            ledger.steps.q_in[number, now], ledger.steps.q_out[number, now] = flowed
            if not _agree(flows[number], flowed):
                flows, _ = settled = self._settle(decision, asked)
        if settled:
            ledger.steps.put(settled.schedule)
        return settled is None

    def _agreed(
        self, decision: Decision, asked: list[Asked], flows: Sequence[Flow], settled: Settled | None
    ) -> Settled | None:
        """Narrow what is `asked` until what the stores would refuse costs no load."""
        now, hours = self.ledger.done, self.network.timeline.hours
        for _ in range(MOST_AGREEMENTS):
            foreseen = []
            for storage, flow in zip(self.storages, flows, strict=True):
                with self._blamed(storage):
                    foreseen.append(storage.foresee(now, self._request(storage, flow, decision)))
            if all(map(_agree, flows, foreseen)):
                break
            expected = settled.schedule if settled else self.ledger.steps.part(now, now + 1)
            outcome = self._settle(decision, [Asked(flow, has_flowed=True) for flow in foreseen])
            if outcome.schedule.imbalance() <= expected.imbalance() + 1e-9:
                break
            before = [
                Asked(each.flow, False, each.least_change, each.most_change) for each in asked
            ]
            for storage, each, flow, seen in zip(
                self.storages, asked, flows, foreseen, strict=True
            ):
                if not _agree(flow, seen):
                    _narrow(each, hours * _stored(storage, flow), hours * _stored(storage, seen))
            try:
                flows, _ = settled = self._settle(decision, asked)
            except InfeasibleError:
                asked[:] = before
                break
        return settled

    def _request(self, storage: StorageAdapter, flow: Flow, decision: Decision) -> Flow:
        return flow if decision.by_controller else storage.request_for(self.ledger.done, flow)

    def _settle(self, decision: Decision, asked: Sequence[Asked]) -> Settled:
        now, by_controller = self.ledger.done, decision.by_controller
        if by_controller not in self._settlements:
            self._settlements[by_controller] = Settlement(self.network, by_controller)
        if self._in_history < now and (self.network.charges or self.network.committed):
            self._history.add(self.ledger.steps.part(self._in_history, now))
            self._in_history = now
        if self._view.steps != slice(now, now + 1):
            temperatures = {key: np.array([value]) for key, value in self._temperatures.items()}
            self._view = View(slice(now, now + 1), temperatures=temperatures)
        return self._settlements[by_controller].settle(self._view, self._history, decision, asked)

    def _read_sensors(self) -> None:
        self._temperatures = {**self._temperatures, **read_sensors(self.network, self.storages)}
        for key, value in self._temperatures.items():
            self.ledger.temperatures[key][self.ledger.done : self.ledger.done + 1] = value

    def _has_left(self, decision: Decision, first: int) -> bool:
        """Whether a store is off its planned level, or cannot use all that the plan counts on."""
        for number in self._inexact if decision.levels else ():
            storage, planned = self.storages[number], decision.levels[number]
            level, form = storage.level(), storage.form
            off = abs(level.energy - planned[self.ledger.done - 1 - first])
            unusable = max(level.low - form.low, form.high - level.high)
            if max(off, unusable) > OFF_PLAN * form.capacity and not self.is_done:
                self.left_plan = storage.storage.name, self.ledger.done
                return True
        return False

    @contextmanager
    def _blamed(self, storage: StorageAdapter) -> Iterator[None]:
        try:
            yield
        except FmuFailure as error:
            what = "seems wrongly mapped" if isinstance(error, WrongMapping) else "failed"
            raise FmuFailure(
                f"storage.{storage.storage.name}: its FMU {what} "
                f"in the step at {self.network.timeline.at(self.ledger.done)}: {error}"
                f"{storage.fmu.advice}"
            ) from None


def close_the_loop(decider: Decider, plant: Plant) -> None:
    while not plant.is_done:
        plant.carry_out(decider.decide(plant.measure()))


def read_sensors(network: Network, storages: Sequence[StorageAdapter]) -> dict[str, float]:
    """In degC, by sensor."""
    return {
        sensor.key: storage.temperature(sensor.variable)
        for sensor in network.sensors
        for storage in storages
        if storage.storage.name == sensor.storage
    }


def _stored(storage: StorageAdapter, flow: Flow) -> float:
    return storage.form.gain_in * flow.q_in - flow.q_out / storage.form.gain_out


def _narrow(asked: Asked, wanted: float, possible: float) -> None:
    """By changes of the level, in kWh."""
    if possible > wanted:
        asked.least_change, asked.most_change = possible, max(asked.most_change, possible)
    else:
        asked.least_change, asked.most_change = min(asked.least_change, possible), possible


def _agree(wanted: Flow, flowed: Flow) -> bool:
    difference = abs(flowed.q_in - wanted.q_in) + abs(flowed.q_out - wanted.q_out)
    return difference <= 1e-7 + 1e-11 * (wanted.q_in + wanted.q_out)
