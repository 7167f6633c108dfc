"""The same plant with no storage, which a saving is measured from."""

from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from threading import Event

import numpy as np

from ..basics.threads import on_second_core
from ..dispatch.blocks import Window, couples
from ..dispatch.dispatcher import Dispatcher
from ..dispatch.plan_program import PlanProgram
from ..dispatch.search.options import SearchOptions
from ..dispatch.strategies.controller import Controlled
from ..network import Network, View
from ..plants.stores import Plant, close_the_loop
from .ledger import Ledger


def without_storage(
    bare: Network, temperatures: Mapping[str, float], controlled: bool, has_failed: Event
) -> Future[Ledger]:
    """It is mostly solved on a second core meanwhile, and given up once the run `has_failed`."""

    def go_on(step: int) -> None:
        if has_failed.is_set():
            raise CancelledError

    if bare.committed and bare.control.strategy == "perfect" and not controlled:
        # The run's own plan takes both cores, so this is sooner done before it.
        done = Future[Ledger]()
        done.set_result(_as_the_run(bare, temperatures, controlled, go_on))
        return done
    if couples(bare):
        return on_second_core(_as_the_run, bare, temperatures, controlled, go_on)
    return on_second_core(_step_by_step, bare, temperatures)


def _as_the_run(
    bare: Network, temperatures: Mapping[str, float], controlled: bool, tick: Callable[[int], None]
) -> Ledger:
    """Where its steps hang together, it knows no more of the future than the run does."""
    plant = Plant(bare, [], temperatures, tick)
    decider = Controlled(bare, lambda _: {}) if controlled else Dispatcher(bare, tick=tick)
    close_the_loop(decider, plant)
    return plant.ledger


def _step_by_step(bare: Network, temperatures: Mapping[str, float]) -> Ledger:
    ledger = Ledger(bare, temperatures)
    ends = bare.timeline.month_ends.tolist()  # small programs are solved sooner
    for first, stop in zip([0, *ends], ends, strict=False):
        steady = {key: np.full(stop - first, value) for key, value in temperatures.items()}
        view = View(slice(first, stop), temperatures=steady)
        month = PlanProgram(bare, Window(view), elastic=True, whole_run=True)
        month.set_window(Window(view))
        solved = month.solve(replace(SearchOptions.exact(bare, stop - first), must_answer=True))
        ledger.steps.put(month.schedule(solved.values, stop - first))
        if solved.late:
            ledger.quality.timed_out += (first,)
    ledger.done = bare.timeline.count
    return ledger
