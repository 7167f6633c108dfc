"""What it is worth that the storages end at other levels than they began.

    level_cost = best cost of ending at the start levels - best cost of ending where the run did

Both are plans of the whole run on the truth. No run costs less than the second, so with this added
none beats the first, which is the plan with foresight.
"""

import logging

from ..dispatch.dispatcher import cost_of_ending_at
from ..loop import Level
from ..network import PlanningForm
from .ledger import Ledger

log = logging.getLogger(__name__)


def level_cost(ledger: Ledger) -> float:
    starts = {store.storage.name: store.start for store in ledger.stores}
    ends = {store.storage.name: store.end for store in ledger.stores}
    levels, has_moved = {}, False
    for storage in ledger.network.storages:
        form = PlanningForm(storage, ledger.network.timeline.step)
        start, end = starts[storage.name], ends[storage.name]
        has_moved |= abs(end - start) > 1e-6 + 1e-8 * form.capacity
        # Heat beyond a limit has its worth too.
        reached = [min(max(energy, 0.0), form.ceiling) for energy in (start, end)]
        levels[storage.name] = Level(reached[0], min(form.low, *reached), max(form.high, *reached))
    if not has_moved:
        return 0.0
    log.info("valuing the final levels")
    return cost_of_ending_at(starts, ends, ledger.network, ledger.view, levels)
