"""Finds the plan for a window, on programs that are built once and solved warm."""

import logging
from collections.abc import Mapping
from typing import NamedTuple

from ..basics.arrays import Floats
from ..network import Network
from ..network.schedule import Flow
from .blocks import Window
from .blocks.trajectory import is_inside
from .decision import Decision, Quality
from .plan_program import PlanProgram
from .search.options import SearchOptions
from .search.stages import Found
from .solver.priorities import Priority
from .solver.program import Program, outranks
from .solver.simplex import InfeasibleError, OutOfTimeError

log = logging.getLogger(__name__)


class Plan(NamedTuple):
    """It holds until its planner solves again. `solved` is None if time ran out before any."""

    planning: PlanProgram
    solved: Found | None

    def decision(self, steps: int) -> Decision:
        """For its first steps."""
        planning, solved = self
        view, program = planning.frame.view, planning.program
        late = solved is None or solved.late
        quality = Quality(plans=1, timed_out=(view.steps.start,) if late else ())
        if solved is None:
            return Decision([[Flow(0.0, 0.0)] * len(planning.stores)] * steps, quality=quality)
        values = solved.values
        if program.binaries.count and planning.has_bound:
            money = program.money()
            quality.cost = abs(float(money @ values))
            quality.above_bound = max(float(money @ (values - solved.relaxation)), 0.0)
            quality.above_best = min(solved.above_best, quality.above_bound)
            quality.is_proven = solved.is_proven
        known = 1 if planning.cops else view.known or steps
        setpoints = [store.setpoints(values, steps, not solved.valid) for store in planning.stores]
        return Decision(
            list(zip(*setpoints, strict=True)) or [()] * steps,
            planning.schedule(values, min(known, steps)) if solved.valid else None,
            planning.fixed_decisions(values),
            [store.levels(values)[1 : steps + 1] for store in planning.stores],
            quality=quality,
        )

    def beats(self, other: "Plan") -> bool:
        if not (self.solved and self.solved.valid):
            return False
        if not (other.solved and other.solved.valid):
            return True
        ours, theirs = self.planning.program, other.planning.program
        values, others = self.solved.values, other.solved.values
        by_priority = outranks(ours.violations(values), theirs.violations(others))
        if by_priority is not None:
            return by_priority
        return bool(ours.money() @ values < theirs.money() @ others)


class Planner:
    """A plan keeps the stores within their limits. Only if that sheds load may they leave them."""

    def __init__(self, network: Network, whole_run: bool = False) -> None:
        self.network, self.whole_run = network, whole_run
        self._shape: tuple[object, ...] = ()
        self._programs: dict[bool, PlanProgram] = {}

    def plan(
        self,
        window: Window,
        options: SearchOptions,
        suggested: Mapping[str, Floats] | None = None,
        elastic: bool = False,
    ) -> Plan:
        """With `elastic`, it is known that the stores must leave their limits."""
        inside = None
        if not elastic and all(map(is_inside, window.levels.values())):
            inside, stands = self._inside_limits(window, options, suggested)
            if inside and stands:
                return inside
        log.debug("a store may leave its limits")
        planning = self._set(window, options, elastic=True)
        try:
            plan = Plan(
                planning,
                planning.search(planning.first_solution(options, suggested), options, suggested),
            )
        except OutOfTimeError:
            plan = Plan(planning, None)
        return inside if inside and not plan.beats(inside) else plan

    def _inside_limits(
        self, window: Window, options: SearchOptions, suggested: Mapping[str, Floats] | None
    ) -> tuple[Plan | None, bool]:
        """A plan, if any is found, and whether leaving the limits could give no better one."""
        planning = self._set(window, options, elastic=False)
        try:
            relaxation = planning.first_solution(options, suggested)
            if sheds_load(planning.program, relaxation) and planning.may_drift():
                return None, False
            solved = planning.search(relaxation, options, suggested)
        except InfeasibleError:
            return None, False
        except OutOfTimeError:
            return Plan(planning, None), True
        if solved.values is relaxation and solved.valid:
            return Plan(planning, solved), True
        fails = not solved.valid or sheds_load(planning.program, solved.values)
        return Plan(planning, solved), solved.late or not (fails and planning.may_drift())

    def _set(self, window: Window, options: SearchOptions, elastic: bool) -> PlanProgram:
        steps, values = window.view.steps, window.terminal_values
        shape = (steps.stop - steps.start, *((name, len(values[name].slopes)) for name in values))
        if shape != self._shape:
            self._shape, self._programs = shape, {}
        if elastic not in self._programs:
            self._programs[elastic] = PlanProgram(self.network, window, elastic, self.whole_run)
        planning = self._programs[elastic]
        planning.set_window(window)
        planning.start_clock(options)
        return planning


def sheds_load(program: Program, solution: Floats) -> bool:
    """Or misses a min_power, or gives up something that comes before the load."""
    return any(priority >= Priority.MIN_POWER for priority in program.violations(solution))
