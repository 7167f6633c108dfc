"""What the best plan of a run costs more if it must end at some levels than at others.

Where the best switching of units is not found quickly, they may be partly on in both plans: the
errors of two searches would drown the difference.
"""

from dataclasses import replace
from typing import NamedTuple

from ...loop import Level
from ...network import Network, View
from ..blocks import Window
from ..blocks.states import states_at_start
from ..planner import Planner
from ..search.options import SearchOptions

FOR_SWITCHING = 0.25  # of the work


class Course(NamedTuple):
    """Where the stores begin and end, by name and in kWh."""

    starts: dict[str, Level]
    ends: dict[str, float]


def difference_in_cost(one: Course, other: Course, network: Network, view: View) -> float:
    """What the first costs more, over the run's first steps."""
    count, states = view.steps.stop, states_at_start(network)
    network = replace(network, timeline=replace(network.timeline, count=count))
    planner = Planner(network, whole_run=True)

    def difference(options: SearchOptions) -> float | None:
        costs = []
        for starts, ends in (one, other):
            formulation, found = planner.solve(Window(view, states, (), starts, ends), options)
            assert found
            if (found.late or not found.valid) and options.switches != "relax":
                return None
            costs.append(float(formulation.program.cost @ found.values))
        return costs[0] - costs[1]

    options, cost = replace(SearchOptions.exact(network, count), must_answer=True), None
    if network.committed and options.is_short:
        cost = difference(replace(options, work=FOR_SWITCHING * network.effort.work, trusts=False))
    if cost is None:
        cost = difference(replace(options, switches="relax"))
    assert cost is not None
    return cost
