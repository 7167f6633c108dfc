"""The same plant with no storage, which a saving is measured from."""

from ..dispatch.blocks import Frame, Window
from ..dispatch.formulation import Formulation
from ..network import Network, View
from .ledger import Ledger


def without_storage(network: Network) -> Ledger:
    """The best dispatch, month by month: only peaks tie its steps together."""
    bare = network.with_only([])
    ledger, ends = Ledger(bare), network.timeline.month_ends.tolist()
    for first, stop in zip([0, *ends], ends, strict=False):
        view = View(slice(first, stop))
        month = Formulation(Frame(bare, view))
        month.load(Window(view))
        ledger.flows[:, first:stop] = month.flows(month.optimum(), stop - first)
    ledger.done = network.timeline.count
    return ledger
