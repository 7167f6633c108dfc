"""Plans a plant whose steps do not hang together, such as most plants without their storages."""

from dataclasses import replace

from ...loop import Commands, Expectation, Readings
from ...network import Network, Shortcut, View
from ..blocks import Window
from ..blocks.rules import may_take
from ..planner import Planner
from ..search.options import SearchOptions


class MonthByMonth:
    """Each step has its own optimum whatever is known of the others, and small programs are solved
    sooner than a large one."""

    def __init__(self, network: Network) -> None:
        self.network = network

    @staticmethod
    def applies(network: Network) -> bool:
        return not network.storages and may_take(Shortcut.SEPARATE_MONTHS, network)

    def decide(self, readings: Readings) -> Commands:
        network, now = self.network, readings.step
        count = int(network.timeline.month_ends[network.timeline.months[now]]) - now
        window = Window(View(slice(now, now + count)).with_steady(readings.temperatures), {})
        options = replace(SearchOptions.exact(network, count), must_answer=True)
        plan = Planner(network, whole_run=True).solve(window, options, elastic=True).plan(count)
        return replace(plan.commands(now, count), expectation=Expectation(plan.quality))
