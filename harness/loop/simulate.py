"""The closed loop: plan, send, step, read, settle, book."""

from collections.abc import Callable, Sequence
from functools import cache

from ..dispatch.rolling import Rolling
from ..dispatch.settlement import Flows, Settlement
from ..dispatch.whole_run import WholeRun
from ..network import Network
from .audit import WrongMapping
from .controller import Controlled, Controller
from .fmu import FmuFailure
from .ledger import Ledger
from .plants import Plant

STEPS_PER_TICK = 64


Strategy = WholeRun | Rolling | Controlled


def strategy_for(
    network: Network,
    plants: Sequence[Plant],
    controller: Controller | None,
    tick: Callable[[int], None],
) -> Strategy:
    if controller:
        return Controlled(network, controller)
    targets = {plant.storage.name: plant.storage.target(plant.start_energy) for plant in plants}
    if network.control.strategy == "perfect":
        return WholeRun(network, targets, tick)
    return Rolling(network, targets)


def simulate(
    strategy: Strategy, plants: Sequence[Plant], ledger: Ledger, tick: Callable[[int], None]
) -> None:
    """Fills the ledger. If an FMU fails, the steps before `ledger.done` stand."""
    timeline = ledger.network.timeline
    by_name = {plant.storage.name: plant for plant in plants}
    sensors = [(s, by_name[s.storage]) for s in ledger.network.sensors if s.storage in by_name]
    # A plan that took another COP asks for slightly wrong flows, and that must not shed load;
    # nor may a unit that must run spill heat that a store has room for.
    commits = bool(ledger.network.committed)
    stretches = (bool(sensors) or commits) and not isinstance(strategy, Controlled)
    settlement = cache(lambda: Settlement(ledger, stretches))  # a run as planned never needs it
    while ledger.done < timeline.count:
        plan = strategy.plan({plant.storage.name: plant.level() for plant in plants}, ledger)
        ledger.enter(plan)
        for offset, planned in enumerate(plan.setpoints):
            now = ledger.done
            wanted: Flows = planned
            planned_on = ledger.on[:, now].copy() if commits else None
            if offset >= plan.booked:
                wanted = settlement().book(planned, plan.guide, fixed=False)
            flowed = []
            for plant, (q_in, q_out) in zip(plants, wanted, strict=True):
                try:
                    flowed.append(plant.step(now, q_in, q_out))
                except FmuFailure as error:
                    what = "seems wrongly mapped" if isinstance(error, WrongMapping) else "failed"
                    raise FmuFailure(
                        f"storage.{plant.storage.name}: its FMU {what} "
                        f"in the step at {timeline.at(now)}: {error}"
                    ) from None
            if not _agree(wanted, flowed):
                settlement().book(flowed, plan.guide, fixed=True)
                if commits and offset < plan.booked and (ledger.on[:, now] != planned_on).any():
                    plan.booked = 0  # its later steps may break a minimum time now
            if flowed:
                ledger.ports[now] = flowed
            ledger.done += 1
            for sensor, plant in sensors:
                sensor.values[now + 1 : now + 2] = plant.temperature(sensor.variable)
            if ledger.done % STEPS_PER_TICK == 0:
                tick(ledger.done)


def _agree(wanted: Flows, flowed: Flows) -> bool:
    for (in_wanted, out_wanted), (q_in, q_out) in zip(wanted, flowed, strict=True):
        if abs(q_in - in_wanted) + abs(q_out - out_wanted) > 1e-7 + 1e-11 * (
            in_wanted + out_wanted
        ):
            return False
    return True
