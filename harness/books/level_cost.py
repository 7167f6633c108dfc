"""What it is worth that the storages end at other levels than they began.

    level_cost = best cost of ending at the start levels - best cost of ending where the run did

Both are plans of the whole run on the truth. No run costs less than the second, so with this added
none beats the first, which is the plan with foresight.

Where the best switching of units is not found quickly, they may be partly on in both plans: the
errors of two searches would drown the difference.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace

from ..dispatch.blocks import Level, Window
from ..dispatch.planner import Planner
from ..dispatch.search import options as efforts
from ..dispatch.search.options import SearchOptions
from ..network import Network, PlanningForm, View

log = logging.getLogger(__name__)

SWITCHING_WORK = efforts.WORK / 4


def level_cost(
    network: Network, view: View, starts: Mapping[str, float], ends: Mapping[str, float]
) -> float:
    """Over the run's first steps, which `view` shows as they were booked. The levels are in kWh."""
    levels, has_moved = {}, False
    for storage in network.storages:
        form = PlanningForm(storage, network.timeline.step)
        start, end = starts[storage.name], ends[storage.name]
        has_moved |= abs(end - start) > 1e-6 + 1e-8 * form.capacity
        # Heat beyond a limit has its worth too.
        reached = [min(max(energy, 0.0), form.ceiling) for energy in (start, end)]
        levels[storage.name] = Level(reached[0], min(form.low, *reached), max(form.high, *reached))
    if not has_moved:
        return 0.0
    log.info("valuing the final levels")
    count = view.steps.stop
    network = replace(network, timeline=replace(network.timeline, count=count))
    planner = Planner(network, whole_run=True)

    def difference(options: SearchOptions) -> float | None:
        costs = []
        for targets in (starts, ends):
            planning, solved = planner.plan(Window(view, levels=levels, targets=targets), options)
            assert solved
            if (solved.late or not solved.valid) and options.switches != "relax":
                return None
            costs.append(float(planning.program.cost @ solved.values))
        return costs[0] - costs[1]

    options, found = replace(SearchOptions.exact(network, count), must_answer=True), None
    if network.committed and count <= efforts.SHORT:
        found = difference(replace(options, work=SWITCHING_WORK, trusts=False))
    if found is None:
        found = difference(replace(options, switches="relax"))
    assert found is not None
    return found
