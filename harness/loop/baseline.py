"""The same plant with no storage, which a saving is measured from."""

from dataclasses import replace

from ..dispatch.blocks import Frame, Window
from ..dispatch.formulation import Formulation
from ..network import Network, View
from .ledger import Ledger


def without_storage(network: Network) -> Ledger:
    """The best dispatch, month by month: only peaks tie its steps together."""
    bare = replace(network, storages=[])
    ledger, ends = Ledger(bare), network.timeline.month_ends.tolist()
    for first, stop in zip([0, *ends], ends, strict=False):
        view = View(slice(first, stop))
        month = Formulation(Frame(bare, view))
        month.load(Window(view))
        solution = month.solve(stop - first, exact=True, timed=False).values
        assert solution is not None
        ledger.flows[:, first:stop] = month.flows(solution, stop - first)
    ledger.done = network.timeline.count
    return ledger
