"""The states of a plant's linking blocks and the bill of all its blocks, step by step."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from ...network import Network, Schedule
from .block import Block, Costs, LinkingBlock
from .rules import linking_rules, rules_of
from .storage_balance import StorageBalance
from .window import States


def initial_states(before: Schedule) -> States:
    """From the step before the first."""
    return {rule: rule.initial(before) for rule in linking_rules(before.network)}


def states_at_start(network: Network) -> States:
    """As the scenario has them."""
    return initial_states(Schedule.before_the_start(network))


def advanced(states: States, steps: Schedule) -> States:
    if not (states and steps.count):
        return states
    return {rule: rule.advance(state, steps)[0] for rule, state in states.items()}


def are_alike(states: States, others: States) -> bool:
    """Whether they differ by no more than a solver's noise."""
    return all(_is_close(*to_jsonable_python([states[rule], others[rule]])) for rule in states)


def _is_close(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_close(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_is_close, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-6)
    return bool(one == other)


class Bill:
    """Prices a run from its first step on, one stretch after the other."""

    def __init__(self, network: Network) -> None:
        self._blocks: list[type[Block]] = [*rules_of(network), StorageBalance]
        self._states = dict(states_at_start(network))

    def add(self, steps: Schedule) -> Costs:
        """What these steps cost, which follow those so far."""
        costs: Costs = {}
        for block in self._blocks:
            items = block.bill(steps)
            if issubclass(block, LinkingBlock):
                self._states[block], linked = block.advance(self._states[block], steps)
                items = items | linked
            for item, cost in items.items():
                costs[item] = costs[item] + cost if item in costs else cost
        return costs


def check_bills(run: Schedule) -> None:
    """Refuse a caller's block whose bill depends on how the run is cut, as one with no state."""
    if not run.network.blocks or run.count < 2:
        return
    whole, bill, middle = Bill(run.network).add(run), Bill(run.network), run.count // 2
    halves = [bill.add(run.part(*steps)) for steps in ((0, middle), (middle, run.count))]
    for item, costs in whole.items():
        if np.shape(costs) != (run.count,):
            raise TypeError(f"the bill for {item!r} must be an array, with the cost of each step")
        if not np.isclose(np.sum(costs), sum(np.sum(half.get(item, 0.0)) for half in halves)):
            raise TypeError(
                f"the bill for {item!r} links steps and keeps no state; work it out in the "
                "`advance` of a LinkingBlock"
            )


def breaches(run: Schedule) -> Iterator[str]:
    """The warnings of all blocks, for these steps."""
    for rule in rules_of(run.network) if run.count else ():
        yield from rule.breaches(run)
