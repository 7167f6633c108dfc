"""The same plant with no storage, which a saving is measured from."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from ..dispatch.blocks import PLANT, Frame, Window
from ..dispatch.formulation import Formulation
from ..network import Network, View
from .ledger import Ledger
from .simulate import simulate, strategy_for


def without_storage(
    bare: Network, controlled: bool, tick: Callable[[int], None], stack: ExitStack
) -> Callable[[], Ledger]:
    """Gives a function that waits for it. The plain kind is solved on a second core meanwhile."""
    if any(block.couples(bare) for block in PLANT):
        ledger = _as_the_run(bare, controlled, tick)
    elif bare.sensors:  # the run will change their values
        ledger = _step_by_step(bare)
    else:
        return stack.enter_context(ThreadPoolExecutor(1)).submit(_step_by_step, bare).result
    return lambda: ledger


def _as_the_run(bare: Network, controlled: bool, tick: Callable[[int], None]) -> Ledger:
    """Where its steps hang together, it knows no more of the future than the run does."""
    strategy = strategy_for(bare, [], (lambda _: {}) if controlled else None, tick)
    simulate(strategy, [], ledger := Ledger(bare), tick)
    if strategy.quality and strategy.quality.timed_out:
        bare.notes.warn(
            "the dispatch without storage reached the solver's time limit, so the saving may "
            "be too high; raise control.time_limit"
        )
    return ledger


def _step_by_step(bare: Network) -> Ledger:
    ledger = Ledger(bare)
    ends = bare.timeline.month_ends.tolist()  # small programs are solved sooner
    for first, stop in zip([0, *ends], ends, strict=False):
        view = View(slice(first, stop))
        month = Formulation(Frame(bare, view))
        month.load(Window(view))
        ledger.flows[:, first:stop] = month.flows(month.optimum(), stop - first)
    ledger.done = bare.timeline.count
    return ledger
