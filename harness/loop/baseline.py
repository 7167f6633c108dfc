"""The same plant with no storage, which a saving is measured from."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..dispatch.blocks import FLOWS, RULES, Frame, Window
from ..dispatch.dispatcher import Dispatcher
from ..dispatch.formulation import Formulation
from ..dispatch.stages.effort import Effort
from ..network import Network, View
from .controller import Controlled
from .ledger import Ledger
from .plant import Plant, close_the_loop


def without_storage(
    bare: Network,
    temperatures: Mapping[str, float],
    controlled: bool,
    tick: Callable[[int], None],
) -> Future[Ledger]:
    """Where each step stands for itself, it is solved on a second core meanwhile."""
    if not any(block.couples(bare) for block in (*FLOWS, *RULES)):
        second_core = ThreadPoolExecutor(1)
        solving = second_core.submit(_step_by_step, bare, temperatures)
        second_core.shutdown(wait=False)
        return solving
    # Where its steps hang together, it knows no more of the future than the run does.
    plant, done = Plant(bare, [], temperatures, tick), Future[Ledger]()
    close_the_loop(
        Controlled(bare, lambda _: {}) if controlled else Dispatcher(bare, tick=tick), plant
    )
    done.set_result(plant.ledger)
    return done


def _step_by_step(bare: Network, temperatures: Mapping[str, float]) -> Ledger:
    ledger = Ledger(bare, temperatures)
    ends = bare.timeline.month_ends.tolist()  # small programs are solved sooner
    for first, stop in zip([0, *ends], ends, strict=False):
        steady = {key: np.full(stop - first, value) for key, value in temperatures.items()}
        view = View(slice(first, stop), temperatures=steady)
        month = Formulation(Frame(bare, view))
        month.set_window(Window(view))
        solved = month.solve(replace(Effort.exact(bare, stop - first), must_answer=True))
        ledger.steps.put(month.schedule(solved.values, stop - first))
        if solved.late:
            ledger.quality.timed_out += (first,)
    ledger.done = bare.timeline.count
    return ledger
