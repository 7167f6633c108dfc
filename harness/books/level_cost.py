"""What it is worth that the storages end at other levels than they began.

    level_cost = best cost of ending at the start levels - best cost of ending where the run did

Both are plans of the whole run on the truth. No run costs less than the second, so with this added
none beats the first, which is the plan with foresight.

A store may begin at a level that it is not allowed to end at. In the first plan it then begins and
ends at the nearest one that is, so the heat in between counts for what it has saved or cost.
"""

import logging

from ..dispatch.dispatcher import Course, difference_in_cost
from ..loop import Level
from ..network import PlanningForm
from .ledger import Ledger

log = logging.getLogger(__name__)


def level_cost(ledger: Ledger) -> float:
    closed, as_run, has_moved = Course({}, {}), Course({}, {}), False
    for store in ledger.stores:
        name, form = store.storage.name, PlanningForm(store.storage, ledger.network.timeline.step)
        has_moved |= abs(store.end - store.start) > 1e-6 + 1e-8 * form.capacity
        start, end = (min(max(energy, 0.0), form.ceiling) for energy in (store.start, store.end))
        low, high = min(form.low, end), max(form.high, end)  # heat beyond a limit has its worth too
        level = form.no_fuller_than_allowed(min(max(start, low), high), ledger.view)
        closed.starts[name], closed.ends[name] = Level(level, low, high), level
        as_run.starts[name], as_run.ends[name] = Level(start, low, high), end
    if not has_moved:
        return 0.0
    log.info("valuing the final levels")
    return difference_in_cost(closed, as_run, ledger.network, ledger.view)
