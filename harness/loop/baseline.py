"""The same plant with no storage, which a saving is measured from."""

from collections.abc import Callable

from ..dispatch.blocks import PLANT, Frame, Window
from ..dispatch.formulation import Formulation
from ..network import Network, View
from .ledger import Ledger
from .simulate import simulate, strategy_for


def without_storage(bare: Network, controlled: bool, tick: Callable[[int], None]) -> Ledger:
    """Where its steps hang together, it knows no more of the future than the run does."""
    network, ledger = bare, Ledger(bare)
    if any(block.couples(bare) for block in PLANT):
        strategy = strategy_for(bare, [], (lambda _: {}) if controlled else None, tick)
        simulate(strategy, [], ledger, tick)
        if strategy.quality and strategy.quality.timed_out:
            network.notes.warn(
                "the dispatch without storage reached the solver's time limit, so the saving may "
                "be too high; raise control.time_limit"
            )
        return ledger
    ends = network.timeline.month_ends.tolist()  # small programs are solved sooner
    for first, stop in zip([0, *ends], ends, strict=False):
        view = View(slice(first, stop))
        month = Formulation(Frame(bare, view))
        month.load(Window(view))
        ledger.flows[:, first:stop] = month.flows(month.optimum(), stop - first)
    ledger.done = network.timeline.count
    return ledger
