"""Plans of the units alone, around flows that are asked of the storages.

The plant settles one step in this way. Under a controller, such a plan looks over the horizon: the
stores take the setpoints in the present step, and may then go on so as far as their room lasts.
So a unit runs only as far as they can take its output for its minimum time and its way down.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...basics.arrays import Indices
from ...loop import Commands
from ...network import Flow, Network, Schedule, View
from ..blocks import Frame, States, Window, by_name
from ..blocks.prices import OFF_COURSE
from ..blocks.rules import linking_rules
from ..blocks.storage_ports import Request, StoragePorts
from ..formulation import Formulation
from ..search.options import SearchOptions
from ..solver.priorities import Priority


@dataclass(slots=True)
class Asked:
    """Of one storage. Unless it `has_flowed`, the flow is cut or raised as the buses need it."""

    flow: Flow
    has_flowed: bool = False
    least_change: float = -math.inf  # of its level, in kWh
    most_change: float = math.inf


class _UnitsAlone(Formulation):
    """A store moves more than was asked before load is shed, unless it is run `by_controller`.

    Even then it takes what a unit gives that cannot stop.
    """

    def __init__(self, frame: Frame, by_controller: bool) -> None:
        insistence = Priority.CONTROLLER if by_controller else Priority.LEVEL
        self.requests = by_name(
            frame.network.storages, lambda s: Request(StoragePorts(frame, s), insistence)
        )
        super().__init__(frame)

    def _ask(self, asked: Sequence[Asked]) -> None:
        for request, each in zip(self.requests, asked, strict=True):
            ports = request.ports
            if each.has_flowed:
                ports.fix(*each.flow)
            else:
                ports.allow(ports.form.in_max, ports.form.out_max)
            request.ask(*each.flow, each.least_change, each.most_change)


class _AsCommanded:
    """Holds units at their commanded flows, for a rule whose later steps one step cannot see."""

    def __init__(self, frame: Frame) -> None:
        self.frame, program, count = frame, frame.program, len(frame.flows)
        self.rows = program.rows("commanded", count, -math.inf, math.inf)
        self.gaps = np.array(
            [program.columns(f"{way}_command", count) for way in ("below", "over")]
        )
        program.enter(self.rows, [np.ravel(frame.flows), *self.gaps], [[1.0], [1.0], [-1.0]])

    def keep(self, planned: Schedule | None, bound: Sequence[Indices]) -> None:
        """Only the units whose flow is among the `bound` columns or, if there is none, all."""
        frame, program = self.frame, self.frame.program
        is_bound = np.isin(np.ravel(frame.flows), np.concatenate([[], *bound]))
        program.row_bounds[:, self.rows] = planned.units[:, 0] if planned else 0.0
        price = OFF_COURSE * frame.prices.dearest * frame.dt if planned else 0.0
        program.steering[self.gaps] = price * (is_bound | ~is_bound.any())


class StepProgram(_UnitsAlone):
    """The least-cost dispatch in one step, on the truth."""

    def __init__(self, network: Network, by_controller: bool) -> None:
        frame = Frame(network, View(slice(0, 1)), settles=True)
        is_guided = all(rule.guides_settlement for rule in linking_rules(network))
        self._commanded = None if is_guided else _AsCommanded(frame)
        self._bound = [i for i, unit in frame.numbered_units() if unit.commitment or unit.ramps]
        self._caps = frame.program.rows("as_planned", len(self._bound), -math.inf, math.inf)
        frame.program.enter(self._caps, np.ravel(frame.flows)[self._bound], 1.0)
        super().__init__(frame, by_controller)
        self._has_meter = any(unit.meter for unit in network.units)
        exact = SearchOptions.exact(network, 1)
        self._options = replace(
            exact, switches="keep if harmless", is_thorough=False, must_answer=True
        )

    def settle(
        self, view: View, states: States, commands: Commands, asked: Sequence[Asked]
    ) -> Schedule:
        """The one step of the `view`, which is one of those that are commanded."""
        now, planned = view.steps.start, commands.schedule
        for request, changes in zip(self.requests, commands.reserves, strict=False):
            request.keep_reserve(*changes)
        self._ask(asked)
        if view is not self.frame.view or self._has_meter:  # whose bounds follow the ports'
            ahead = planned.part(now, planned.stop) if commands.names_units else None
            self.set_window(Window(view, states, commands.peaks, planned=ahead))
            if self._commanded:
                self._commanded.keep(ahead, self.unguided_columns)
        step = planned.part(now, now + 1)
        is_as_foreseen = now < planned.first + commands.foreseen_steps and not any(
            each.has_flowed for each in asked
        )
        # Such a plan has weighed what a start or a ramp would bring after this step.
        is_held = is_as_foreseen and step.falls_short()
        self.program.row_high[self._caps] = step.units[self._bound, 0] if is_held else math.inf
        choices = {name: row[now - planned.first :] for name, row in commands.choices.items()}
        return self.schedule(self.solve(self._options, choices).values)


class LookAhead(_UnitsAlone):
    """Under a controller, for windows as long as this view."""

    def __init__(self, network: Network, view: View) -> None:
        super().__init__(Frame(network, view), by_controller=True)
        self._options = replace(
            SearchOptions.window(network, self.frame.count, 1), must_answer=True
        )

    def around(self, setpoints: Sequence[Flow], window: Window) -> Commands:
        """For one step: the units, and the setpoints as far as the units' rules allow them."""
        rooms = [_room(request.ports, window) for request in self.requests]
        self._ask([Asked(flow, False, *room) for flow, room in zip(setpoints, rooms, strict=True)])
        self.set_window(window)
        solution = self.solve(self._options).values
        return Commands(self.schedule(solution), 1, choices=self.choices(solution))


def check_blocks(network: Network) -> None:
    """Refuse a caller's block that links steps and keeps no state. One step would not show it."""
    if network.blocks:
        LookAhead(network, View(slice(0, min(network.timeline.count, network.timeline.day + 2))))


def _room(ports: StoragePorts, window: Window) -> tuple[float, float]:
    """In kWh. The standing loss makes room in the present step; later it is not counted on."""
    energy, low, high = window.levels[ports.storage.name]
    temp_env = np.ravel(ports.storage.temp_env.seen(window.view))[0]
    lost = ports.frame.dt * ports.form.loss(energy, temp_env)
    return min(low - energy, 0.0) + min(lost, 0.0), max(high - energy, 0.0) + max(lost, 0.0)
