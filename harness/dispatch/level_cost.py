"""What it is worth that the storages end at other levels than they began.

    level_cost = best cost of ending at the start levels - best cost of ending where the run did

Both are plans of the whole run on the truth. No run costs less than the second, so with this added
none beats the first, which is the plan with foresight.

Where the best switching of units is not found quickly, they may be partly on in both plans: the
errors of two searches would drown the difference.
"""

from collections.abc import Mapping
from dataclasses import replace

from ..network import Network, View
from ..network.parts import KWH
from .blocks import Level, Window
from .formulation import SHORT
from .plan import Planning

SWITCHING_SECONDS = 10.0


def level_cost(
    network: Network, steps: int, starts: Mapping[str, float], ends: Mapping[str, float]
) -> float:
    """Over the first `steps`; the levels are in kWh."""
    if all(
        abs(ends[s.name] - starts[s.name]) <= 1e-6 + 1e-8 * s.planner().capacity / KWH
        for s in network.storages
    ):
        return 0.0
    view = View(slice(0, steps))
    network = replace(network, timeline=replace(network.timeline, count=steps))
    planning = Planning(network, view, starts)
    planning.whole_switches = steps <= SHORT
    if network.committed:
        planning.limit = min(planning.limit, SWITCHING_SECONDS)
    window = Window(view, levels={name: Level(energy) for name, energy in starts.items()})
    costs: list[float] = []
    booked = [sensor.values.copy() for sensor in network.sensors]
    while len(costs) < 2:
        for name, course in zip(starts, planning.courses, strict=True):
            # Heat beyond a limit has its worth too.
            levels = (*course.limits, max(starts[name], 0.0), max(ends[name], 0.0))
            course.limits = min(levels), max(levels)
            course.target = (starts, ends)[len(costs)][name]
        planning.load(window)
        solution, _, late = planning.solve(steps, exact=True, timed=False)
        assert solution is not None
        costs.append(float(planning.program.cost @ solution))
        if late and network.committed and planning.whole_switches:
            planning.whole_switches, costs = False, []
    for sensor, values in zip(network.sensors, booked, strict=True):
        sensor.values[:] = values
    return costs[0] - costs[1]
