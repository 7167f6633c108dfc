"""The plant of a run: the storages' FMUs, and around them units that do as they are told."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from ..basics.arrays import Floats
from ..dispatch.dispatcher import Asked, looks_ahead
from ..hosting.fmu import FmuFailure
from ..loop import Commands, Readings, StoreLog
from ..network import Flow, Network, Schedule, View
from .adapter import StorageAdapter
from .audit import WrongMapping
from .settlement import Settlement, agree

STEPS_PER_TICK = 64


class StorePlant:
    """The simulated plant, which meets the true series and knows no forecasts. In each step:

    1. Where the plan was not made on the truth, or sheds load, the setpoints are settled anew,
       within the room that the stores are known to have.
    2. Where heat passes through a store, or another store or a unit's state hangs on its flows,
       they are tried first. So nothing gives heat which a store then refuses.
    3. The FMUs are stepped, the least predictable first. If one does something else than it was
       asked, the others and the units make up for it.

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
        count = network.timeline.count
        self._done, self._now = Schedule.empty(network, 0, count), 0
        self._last_read: int | None = None
        self._settlement = Settlement(self._done)
        self._temperatures = temperatures
        self._met = {key: np.full(count, value) for key, value in temperatures.items()}
        self._wanted = np.zeros((len(storages), 2, count))
        self._order = sorted(
            range(len(storages)),
            key=lambda i: (storages[i].storage.is_exact, storages[i].storage.name),
        )
        passes_through = not all(each.storage.one_way for each in storages)
        self._interact = len(storages) > 1 or passes_through or looks_ahead(network)
        self._unit_of_port = np.array([number for number, _ in network.ports])
        self._shares = np.array([np.broadcast_to(p.share.truth, count) for _, p in network.ports])
        self._followers = [(i, p.share) for i, (_, p) in enumerate(network.ports) if p.share.live]

    def read(self) -> Readings:
        since, self._last_read = self._last_read, self._now
        levels = {each.storage.name: each.level() for each in self.storages}
        inside = {each.storage.name: each.temperatures() for each in self.storages}
        if since is None:
            before = Schedule.before_the_start(self.network)
            return Readings(levels, self._temperatures, before, store_temperatures=inside)
        flows = self._done.part(since, self._now)
        met = {key: values[since : self._now] for key, values in self._met.items()}
        ports, asked = self._ports(flows, met), self._wanted[:, :, since : self._now]
        return Readings(levels, self._temperatures, flows, ports, met, inside, asked)

    def _ports(self, flows: Schedule, temperatures: Mapping[str, Floats]) -> Floats:
        steps = slice(flows.first, flows.stop)
        for row, share in self._followers:
            self._shares[row, steps] = share.seen(View(steps, temperatures=temperatures))
        return np.asarray(flows.units.take(self._unit_of_port, 0) * self._shares[:, steps])

    def logs(self) -> list[StoreLog]:
        """Of each storage, over the steps that are done."""
        return [
            each.log(wanted[:, : self._now].sum(axis=0))
            for each, wanted in zip(self.storages, self._wanted, strict=True)
        ]

    def carry_out(self, commands: Commands) -> None:
        """It stops after a step that was planned on the truth and went otherwise."""
        first, exact_until = self._now, self._now + commands.exact_steps
        if commands.exact_steps:
            self._done.put(commands.schedule.part(first, exact_until))
        if not self.storages:  # then nothing can go otherwise
            self._now = exact_until
        for now in range(self._now, first + commands.count):
            is_as_commanded = self._step(commands, is_on_truth=now < exact_until)
            self._now += 1
            if self.network.sensors:
                self._temperatures = {
                    **self._temperatures,
                    **read_sensors(self.network, self.storages),
                }
                for key, value in self._temperatures.items():
                    self._met[key][self._now : self._now + 1] = value
            if self._now % STEPS_PER_TICK == 0:
                self.tick(self._now)
            if now < exact_until and not is_as_commanded:
                return

    def _step(self, commands: Commands, is_on_truth: bool) -> bool:
        """True if it needed no settling."""
        now, settled = self._now, None
        flows = commands.schedule.storage_flows(now)
        asked = [Asked(flow) for flow in flows]
        if not is_on_truth:
            if not commands.by_controller:
                rooms = [each.room(now) for each in self.storages]
                asked = [Asked(flow, False, *room) for flow, room in zip(flows, rooms, strict=True)]
            settled = self._settlement_for(commands).settle(asked)
            flows = settled.storage_flows(now)
        for number, flow in enumerate(flows):
            self._wanted[number, :, now] = flow
        if self._interact and not all(
            map(agree, flows, foreseen := self._foresee(commands, flows))
        ):
            step, foresee = (
                settled or self._done.part(now, now + 1),
                partial(self._foresee, commands),
            )
            settled = self._settlement_for(commands).agreed(asked, step, foreseen, foresee)
            flows = settled.storage_flows(now)
        for number in self._order:
            flowed = self._call(self.storages[number].step, number, flows[number], commands)
            asked[number] = Asked(flowed, has_flowed=True)
            if not agree(flows[number], flowed):
                settled = self._settlement_for(commands).settle(asked)
                flows = settled.storage_flows(now)
        if settled:
            self._done.put(settled)
        for number, each in enumerate(asked):
            self._done.q_in[number, now], self._done.q_out[number, now] = each.flow
        return settled is None

    def _settlement_for(self, commands: Commands) -> Settlement:
        self._settlement.go_to(self._now, self._temperatures, commands)
        return self._settlement

    def _foresee(self, commands: Commands, flows: list[Flow]) -> list[Flow]:
        storages = enumerate(self.storages)
        return [self._call(each.foresee, i, flows[i], commands) for i, each in storages]

    def _call(
        self, act: Callable[[int, Flow], Flow], number: int, flow: Flow, commands: Commands
    ) -> Flow:
        """Let a storage act on the request for this flow, and name it if its FMU fails."""
        storage, now = self.storages[number], self._now
        try:
            return act(now, flow if commands.by_controller else storage.request_for(now, flow))
        except FmuFailure as error:
            what = "seems wrongly mapped" if isinstance(error, WrongMapping) else "failed"
            raise FmuFailure(
                f"storage.{storage.storage.name}: its FMU {what} "
                f"in the step at {self.network.timeline.at(now)}: {error}{storage.fmu.advice}"
            ) from None


def read_sensors(network: Network, storages: Sequence[StorageAdapter]) -> dict[str, float]:
    """In degC, by sensor."""
    return {
        sensor.key: storage.temperature(sensor.variable)
        for sensor in network.sensors
        for storage in storages
        if storage.storage.name == sensor.storage
    }
